"""Panels that would mislead: thin seasons and loadings, and interpolated prices."""

import numpy as np
import pandas as pd
import pytest

import pysal_ppp as pp


def test_a_season_that_is_never_priced_has_no_effect(quiet):
    data = pp.datasets.simulate_common_trend(8, 96, gamma=0.3, seed=1)
    months = pd.period_range("2001-04", periods=96, freq="M")
    prices = data.prices.set_axis(months, axis=1)
    prices.iloc[0, months.month % 2 == 1] = np.nan
    prices.iloc[1, months.month == 2] = np.nan
    prices.iloc[2, :30] = np.nan
    model = quiet(prices, data.w, seasons=12)
    priced = prices.T.groupby(months.month).count().T > 0
    assert (model.seasonal_effects.notna() == priced).all(axis=None)
    (note,) = (note for note in model.notes if "seasonal_effects" in note)
    assert [repr(city) in note for city in prices.index[:3]] == [True, True, False]
    assert model.filled.notna().all(axis=None)
    assert model.to_frame().notna().all(axis=None)


def test_a_loading_from_a_short_stretch_of_the_trend_is_doubted(quiet):
    data = pp.datasets.simulate_common_trend(seed=1)
    prices = data.prices.copy()
    prices.iloc[0, :-12] = np.nan
    prices.iloc[1, :30] = np.nan
    prices.iloc[2, 6:-6] = np.nan  # as few prices, but at both ends
    with pytest.warns(pp.EstimationWarning) as caught:
        pp.CommonTrendGMM(prices, data.w, loadings=True, draws=19)
    (text,) = (str(w.message) for w in caught if "trend's range" in str(w.message))
    assert [repr(city) in text for city in prices.index[:3]] == [True, False, False]
    assert not any("trend's range" in note for note in quiet(prices, data.w).notes)


@pytest.mark.parametrize("form", ["prices", "logarithms", "rounded"])
def test_interpolated_prices_are_doubted(quiet, prices, w, form):
    hidden = np.random.default_rng(0).uniform(size=prices.shape) < 0.3
    hidden[2] = False
    given = {"logarithms": np.log(prices), "rounded": prices.round(1)}.get(form, prices)
    filled = given.mask(hidden).interpolate(axis=1)
    model = quiet(np.exp(filled) if form == "logarithms" else filled, w)
    (text,) = (note for note in model.notes if "looks interpolated" in note)
    assert text.startswith("Warning")
    assert [repr(city) in text for city in prices.index[:3]] == [True, True, False]


@pytest.mark.parametrize("digits", [0, 1])
def test_steps_that_rounding_makes_equal_are_not(quiet, prices, w, digits):
    rounded = prices.round(digits)
    for table in (rounded, rounded.div(rounded[1990], axis=0)):
        assert "looks interpolated" not in str(quiet(table, w).notes)
