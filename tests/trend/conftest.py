import warnings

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


@pytest.fixture(scope="session")
def quiet():
    """Fit a panel on which some doubt is expected, and is beside the point."""

    def fit(prices, w, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pp.EstimationWarning)
            return pp.CommonTrendGMM(prices, w, **{"draws": 19} | options)

    return fit
