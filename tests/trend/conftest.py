import pytest

import pysal_ppp as pp


@pytest.fixture(scope="session")
def cpi():
    return pp.datasets.load_us_city_cpi()


@pytest.fixture
def prices(cpi):
    """The paper's sample."""
    return cpi.prices.loc[:, :2011].copy()


@pytest.fixture(scope="session")
def w(cpi):
    return pp.weights.inverse_distance(cpi.regions, power=2)


@pytest.fixture(scope="session")
def published(cpi, w):
    return pp.CommonTrendGMM(cpi.prices.loc[:, :2011], w, lags=(1, 3), published=True)


@pytest.fixture(scope="session")
def default(cpi, w):
    return pp.CommonTrendGMM(cpi.prices.loc[:, :2011], w, lags=(1, 3))
