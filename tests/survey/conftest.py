import pytest

import pysal_ppp as pp

NAMES = {"district": "region", "product": "item", "group": "heading"}


@pytest.fixture(scope="session")
def simulate():
    """Return a simulator of surveys whose columns have the default names."""

    def survey(*args, **options):
        data = pp.datasets.simulate_survey(*args, **options)
        return data.quotes.rename(columns=NAMES), data

    return survey


@pytest.fixture
def quotes(simulate):
    return simulate(8, 2, 4, gaps=0)[0]
