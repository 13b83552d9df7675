from types import SimpleNamespace

import numpy as np
import pytest

import pysal_ppp as pp


@pytest.fixture(scope="module")
def world():
    """The 1985 data as printed, with relatives at US prices, as in spdep.R."""
    icp = pp.datasets.load_icp1985(as_printed=True)
    quantities = icp.expenditures / icp.prices
    income = quantities.sum(axis=1)
    return SimpleNamespace(
        relatives=icp.prices.div(icp.expenditures.sum(axis=1) / income, axis=0),
        income=income,
        quantities=quantities,
        regions=icp.regions,
        borders=pp.weights.contiguity(icp.borders, ids=income.index),
        nearest=pp.weights.knn(icp.regions, 5),
    )


@pytest.fixture
def small():
    """Six values with a tie, on uneven one-way weights with an island."""
    rng = np.random.default_rng(3)
    w = rng.random((6, 6)) * (rng.random((6, 6)) < 0.7) * (1 - np.eye(6))
    w /= w.sum(axis=1, keepdims=True)
    w[5] = 0
    return np.array([0.2, 1.5, 0.2, 4.0, 2.5, -1.0]), w
