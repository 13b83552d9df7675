from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pysal_ppp as pp


def _simulate(n=40, rho=0.6, seed=3):
    """Return a map whose last quarter is not measured, and whose first 5 are exact."""
    rng = np.random.default_rng(seed)
    index = pd.Index([f"area {i}" for i in range(n)], name="area")
    places = pd.DataFrame(1000 * rng.random((n, 2)), index)
    w = pp.weights.knn(places, 4)
    x = pd.DataFrame({"income": rng.normal(size=n)}, index)
    u = np.linalg.solve(np.eye(n) - rho * w.full()[0], rng.normal(size=n))
    errors = pd.Series(rng.uniform(0.3, 0.9, n) * (np.arange(n) >= 5), index)
    y = (20 + x["income"] + u + errors * rng.normal(size=n)).rename("y")
    m = 3 * n // 4
    return SimpleNamespace(y=y[:m], errors=errors[:m], x=x, w=w, places=places)


@pytest.fixture(scope="session")
def simulate():
    return _simulate


@pytest.fixture
def data():
    return _simulate()


@pytest.fixture(scope="session")
def model():
    data = _simulate()
    return pp.SmallArea(data.y, data.w, data.x, data.errors)
