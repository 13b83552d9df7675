"""The simulator of clustered outlets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import pdist

import pysal_ppp as pp

simulate = pp.datasets.simulate_quotes


def test_a_seed_fixes_the_draws():
    assert_frame_equal(simulate(5, 2, seed=1).quotes, simulate(5, 2, seed=1).quotes)
    assert not simulate(5, 2, seed=1).quotes.equals(simulate(5, 2, seed=2).quotes)


def test_the_truth_is_the_index_of_a_census():
    data = simulate(15, 3, n_areas=2, n_items=2, n_frame=15)
    out = pp.KrigedIndex(data.quotes, by=["area", "item"]).output
    assert_allclose(out["classical"], data.truth["index"])


def test_clustering_and_turnover():
    near, far = (simulate(20, 1, clustered=c).quotes.get_coordinates() for c in (1, 0))
    assert np.median(pdist(near)) < np.median(pdist(far)) / 2
    quotes = simulate(20, 6, turnover=0.2).quotes
    assert set(quotes.groupby("period").size()) == {20}
    assert quotes["outlet"].nunique() > 30
    with pytest.raises(pp.InputError, match="n_frame"):
        simulate(20, n_frame=10)
