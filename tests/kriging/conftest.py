import geopandas as gpd
import numpy as np
import pandas as pd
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


@pytest.fixture(scope="session")
def as_quotes():
    """Turn tables of period by outlet, one for each cell, into monthly quotes."""

    def build(tables, by=("item",), start="2023-12"):
        parts = []
        for cell, prices in tables.items():
            prices = np.asarray(prices, dtype=float).reshape(len(prices), -1)
            t, outlet = np.nonzero(~np.isnan(prices))
            months = pd.period_range(start, periods=len(prices), freq="M").astype(str)
            part = {"outlet": outlet, "period": months[t], "price": prices[t, outlet]}
            labels = dict(zip(by, np.atleast_1d(cell).tolist(), strict=True))
            parts.append(pd.DataFrame(labels | part))
        table = pd.concat(parts, ignore_index=True)
        xy = np.random.default_rng(0).uniform(0, 5e4, (200, 2))[table["outlet"]]
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*xy.T), crs=25830)

    return build
