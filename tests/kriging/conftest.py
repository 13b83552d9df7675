import numpy as np
import pytest

import pysal_ppp as pp


@pytest.fixture
def pair():
    """One cell in two periods."""
    return pp.datasets.simulate_quotes(30, 2, n_frame=120)


@pytest.fixture
def country():
    return pp.datasets.simulate_quotes(20, 4, n_areas=3, n_items=2, n_frame=80)


@pytest.fixture
def field():
    """Log price changes and their coordinates, in metres."""
    quotes = pp.datasets.simulate_quotes(60, 2, n_frame=200).quotes
    before, after = quotes["price"].to_numpy().reshape(2, -1)
    return np.log(after / before), quotes.get_coordinates().to_numpy()[:60]
