"""Gaps, seasons and loadings on the command line."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

LINE = "trend p.csv --layer cities.geojson --draws 19"


@pytest.fixture
def panel(tmp_path):
    """Quarterly prices with a late start and regional seasons, and their weights."""
    cities = pp.datasets.load_us_city_cpi().regions[:8]
    w = pp.weights.inverse_distance(cities, power=2)
    prices = pp.datasets.simulate_common_trend(n_periods=60, gamma=0.3, w=w).prices
    prices *= np.exp(np.random.default_rng(0).normal(0, 0.01, (8, 4)))[
        :, [0, 1, 2, 3] * 15
    ]
    prices.columns = pd.period_range("2000Q1", periods=60, freq="Q").astype(str)
    prices.iloc[0, :9] = np.nan
    prices.rename_axis("city").to_csv(tmp_path / "p.csv")
    cities.to_file(tmp_path / "cities.geojson")
    return prices, w


def test_a_failed_check_names_its_flag(run, panel):
    assert "pass --seasons 4" in " ".join(run(LINE).out.split())


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_the_options_reach_the_model_and_the_filled_prices_a_file(run, panel):
    model = pp.CommonTrendGMM(*panel, seasons=4, loadings=True, draws=19)
    run(f"{LINE} --seasons 4 --loadings --filled -o o.csv")
    assert_allclose(pd.read_csv("o.csv", index_col=0), model.filled)
    run(f"{LINE} --seasons 4 --loadings -o o.gpkg")
    mapped = gpd.read_file("o.gpkg", layer="trend_map")
    assert_allclose(
        mapped[["loading", "excess"]], model.to_frame()[["loading", "excess"]]
    )


def test_the_papers_estimator_refuses_gaps(run, panel):
    assert "Leave out --published" in run(f"{LINE} --published", 1).err
