"""The screen for gross errors."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysal_ppp as pp
from pysal_ppp._core import screen
from pysal_ppp._core.errors import Notes


def said(function, table):
    notes, before = Notes(), table.copy()
    with warnings.catch_warnings(action="ignore"):
        function(table, "prices", notes)
    pd.testing.assert_frame_equal(table, before)
    return " ".join(notes)


def table(rows, columns, sigma=0.1):
    rng = np.random.default_rng(1)
    logs = rng.normal(0, 3, (rows, 1)) + rng.normal(0, 2, columns)
    return pd.DataFrame(np.exp(logs + rng.normal(0, sigma, (rows, columns))))


def test_italys_rent_is_found_and_changes_no_number(icp):
    printed = pp.datasets.load_icp1985(as_printed=True)
    with pytest.warns(pp.EstimationWarning, match="1 price.*83 for 'Italy'.*'Rent'"):
        fit = pp.GEKS(printed.prices, printed.expenditures)
    assert fit.ppp["Italy"] < 0.8 * pp.GEKS(icp.prices, icp.expenditures).ppp["Italy"]


@pytest.mark.parametrize("shape", [(30, 6), (3, 8), (8, 3), (4, 4), (2, 20), (20, 2)])
@given(
    row=st.integers(0, 29),
    column=st.integers(0, 19),
    power=st.sampled_from([-2, -1, 1, 3]),
)
def test_a_slipped_digit_is_named(shape, row, column, power):
    prices, row, column = table(*shape), row % shape[0], column % shape[1]
    assert not said(screen.screen_table, prices)
    prices.iloc[row, column] *= 10.0**power
    text = said(screen.screen_table, prices)
    assert "has 1 price" in text
    assert re.search(rf" for {row} in column {column}\b", text)
    assert ("unless" in text) == (2 in shape)


def test_a_wrong_unit_shows_only_where_prices_keep_close():
    for sigma, found in ((0.04, True), (0.4, False)):
        prices = table(30, 6, sigma)
        prices.iloc[4, 2] *= 2.2  # a kilogram for a pound
        assert bool(said(screen.screen_table, prices)) == found


@pytest.mark.parametrize("year", [1918, 1919, 1970, 2016, 2017])
@pytest.mark.parametrize("factor", [0.1, 1.4, 100])
def test_a_spike_in_a_series_is_named(year, factor):
    prices = pp.datasets.load_us_city_cpi().prices
    prices.loc["Boston", year] *= factor
    text = said(screen.screen_panel, prices)
    assert "has 1 price" in text
    assert f"'Boston' in column {year}" in text
    assert "jump" not in text


@pytest.mark.parametrize("cities", [2, 3, 17])
@pytest.mark.parametrize("factor", [0.4, 1.5])
def test_a_new_base_is_named(cities, factor):
    prices = pp.datasets.load_us_city_cpi().prices.iloc[:cities].copy()
    assert not said(screen.screen_panel, prices)
    prices.loc[prices.index[1], 1990:] *= factor
    text = said(screen.screen_panel, prices)
    assert "has 1 jump" in text
    assert f"{prices.index[1]!r} in column 1990" in text


def test_a_new_unit_for_every_series_is_named_and_high_inflation_is_not():
    prices = table(8, 12, 0.01).iloc[:, [0] * 12].set_axis(range(12), axis=1)
    assert not said(screen.screen_panel, prices * 9.0 ** np.arange(12))
    prices.loc[:, 7:] /= 1000
    assert "in column 7, and the series beside" in said(screen.screen_panel, prices)


def test_a_new_base_after_a_gap_or_for_every_city_is_named():
    prices = pp.datasets.load_us_city_cpi().prices
    rebased = prices.loc[:, 1998:].div(prices[1998], axis=0) * 100
    together = prices.loc[:, :1997].join(rebased)
    assert "column 1998, and the series beside" in said(screen.screen_panel, together)
    prices.loc["Boston", 1993:1997] = np.nan
    assert not said(screen.screen_panel, prices)
    prices.loc["Boston", 1998:] = rebased.loc["Boston"]
    assert "to 100 for 'Boston' in column 1998" in said(screen.screen_panel, prices)


def test_gaps_and_sales_are_quiet_and_hide_no_typo():
    rng = np.random.default_rng(0)
    prices = rng.lognormal(0, 1, (40, 1)) * 1.1 ** np.arange(24)
    prices[rng.random(prices.shape) < 0.05] *= 0.5
    rows, columns = np.nonzero(rng.random(prices.shape) > 0.3)
    quotes, notes = prices[rows, columns], Notes()
    screen.screen_series(quotes, rows, columns, str, "quotes", notes)
    assert not notes
    quotes[200] *= 100
    with pytest.warns(pp.EstimationWarning, match="1 price.* for 200,"):
        screen.screen_series(quotes, rows, columns, str, "quotes", notes)


def test_real_tables_are_quiet(external):
    long = pd.read_csv(external / "icp2017" / "coicop12.csv")
    icp = long.pivot(index="iso3", columns="coicop", values="price_level")
    assert not said(screen.screen_table, icp)
    canada = pd.read_csv(external / "panels" / "canada_cpi.csv", index_col=0)
    assert not said(screen.screen_panel, canada.iloc[:, 2:])


def test_the_message_suggests_the_price_that_was_meant():
    prices = pd.DataFrame(np.outer([1, 2, 4, 8], [3.0, 5, 7, 11]))
    prices.loc[2, 1] *= 100
    text = said(screen.screen_table, prices)
    assert "2000 for 2 in column 1, where the others suggest about 20." in text


def test_small_tables_of_scattered_prices_are_seldom_doubted():
    # Medians absorb much of a small table's scatter; unless that is allowed for,
    # ordinary prices stand out.
    rng = np.random.default_rng(0)
    tables = [pd.DataFrame(rng.lognormal(0, 0.6, (5, 4))) for _ in range(100)]
    assert sum(bool(said(screen.screen_table, prices)) for prices in tables) <= 10


def test_one_variable_is_screened_only_if_it_seems_to_be_a_price():
    bunched, spread = np.linspace(10, 12, 30), np.geomspace(1, 4, 30)
    for values, name, doubted in (
        (bunched, None, True),
        (spread, "rain", False),
        (spread, "Price", True),
    ):
        notes = Notes()
        with warnings.catch_warnings(action="ignore"):
            screen.screen_values(pd.Series([*values, 1e3], name=name), False, notes)
        assert bool(notes) == doubted
