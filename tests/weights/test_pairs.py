import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp
from tests.reference.pairs import published_pair_matrix, standardised


@pytest.mark.parametrize("published", [True, False])
def test_operator_equals_the_built_matrix(published):
    w = np.random.default_rng(0).random((6, 6)) * (1 - np.eye(6))
    w[3] = 0  # an island
    w[4, 1:] = 0  # its one neighbour is the second of no pair
    rows = standardised(w)
    block = published_pair_matrix(w) if published else np.kron(rows, rows)
    expected = np.kron(np.eye(3), block)
    star = pickle.loads(pickle.dumps(pp.weights.PairWeights(w, 3, published=published)))
    identity = np.eye(len(expected))
    assert_allclose(star @ identity, expected, atol=1e-15)
    assert_allclose(star.T @ identity, expected.T, atol=1e-15)
    assert_allclose(star.to_W().full()[0], expected, atol=1e-15)
    assert star.labels[-1] == ((2, 4, 5) if published else (2, 5, 5))
    assert star.labels[1] == ((0, 0, 2) if published else (0, 0, 1))


@pytest.mark.parametrize("published", [True, False])
def test_a_large_operator_applies_but_is_not_built(published):
    w = pp.weights.inverse_distance(np.random.default_rng(0).random((200, 2)))
    star = pp.weights.PairWeights(w, 12, published=published)
    assert_allclose(star @ np.ones(star.shape[0]), 1)
    with pytest.raises(pp.InputError, match="limit is 8 GB"):
        star.to_W()
