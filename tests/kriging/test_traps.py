"""Inputs on which an index could be quietly wrong."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

NUGGET = pp.Covariance("spherical", 0, 1, 0.02**2)
CLASSES = pd.DataFrame(
    {"item": list("abcd"), "class": list("xyyx"), "weight": [0.1, 0.25, 0.25, 0.4]}
)


def walks(items, n_periods, sd=0.02):
    """Return random walks, for items given as (outlets, monthly drift)."""
    rng, tables = np.random.default_rng(0), []
    periods = pd.period_range("2024-12", periods=n_periods, freq="M")
    for item, (n, drift) in items.items():
        logs = rng.normal(drift, sd, (n, n_periods)).cumsum(axis=1)
        x, y = rng.uniform(1e5, 2e5, (2, n)).repeat(n_periods, axis=1)
        columns = {
            "item": item,
            "outlet": np.repeat([f"{item}{i}" for i in range(n)], n_periods),
            "period": periods[np.tile(np.arange(n_periods), n)],
            "price": 10 * np.exp(logs.ravel()),
        }
        places = gpd.points_from_xy(x, y, crs=6933)
        tables.append(gpd.GeoDataFrame(columns, geometry=places))
    return pd.concat(tables, ignore_index=True)


@pytest.fixture(scope="module")
def quotes():
    return walks({"a": (4, 0.1), "b": (4, 0), "c": (4, 0)}, 3, 0.001)


@pytest.fixture(scope="module")
def fit(quotes):
    return pp.KrigedIndex(quotes, by="item", covariance=NUGGET)


def test_decimal_class_codes_are_not_quietly_taken_for_money(fit):
    table = pd.DataFrame(
        {"item": list("abc"), "coicop": [1.1, 1.1, 7.2], "per_mille": [700, 200, 100]}
    )
    with pytest.warns(pp.EstimationWarning, match="'coicop' is taken as the exp"):
        fit.aggregate(table)
    named = fit.aggregate(table.rename(columns={"per_mille": "weight"}))
    assert_allclose(named["index"], fit.aggregate({"a": 7, "b": 2, "c": 1})["index"])


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_one_thin_month_does_not_blur_later_rates():
    quotes = walks({"a": (40, 0), "b": (40, 0)}, 10)
    thin = (quotes["item"] == "a") & (quotes["period"] == "2025-01")
    quotes = quotes[~thin | (quotes["outlet"] == "a0")]
    fit = pp.KrigedIndex(quotes, by="item", chain=True, impute=False, covariance=NUGGET)
    assert fit.aggregate({"a": 1, "b": 0})["rate_std_err"].iloc[-1] < 0.01


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
@pytest.mark.parametrize("by", ["item", ["area", "item"]])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_an_item_never_priced_moves_with_its_class(quotes, by, dtype):
    kept = None if by == "item" else "area"
    if kept:
        south = quotes.assign(area="south", price=quotes["price"] ** 2)
        quotes = pd.concat([quotes.assign(area="north"), south])
    base = quotes[(quotes["item"] == "a") & (quotes["period"] == "2024-12")]
    never, once = (
        pp.KrigedIndex(q.astype({"item": dtype}), by=by, covariance=NUGGET)
        for q in (quotes, pd.concat([quotes, base.assign(item="d")]))
    )
    with pytest.warns(pp.EstimationWarning, match="no quotes at all.* 40.0%"):
        found = never.aggregate(CLASSES, by=kept)
    assert_allclose(found["coverage"], 0.6)
    for name in ("index", "std_err", "rate_std_err", "classical"):
        assert_allclose(found[name], once.aggregate(CLASSES, by=kept)[name], atol=1e-12)
    parts = (one.contributions(CLASSES, within=kept) for one in (never, once))
    pd.testing.assert_frame_equal(*parts)


def test_without_classes_the_lost_weight_is_named(fit):
    with pytest.warns(pp.EstimationWarning, match="40.0%.*'d'.*leave them out"):
        fit.aggregate(CLASSES.drop(columns="class"))


@pytest.mark.parametrize("year", [2024, "2024"])
def test_one_month_does_not_quietly_stand_for_a_year(quotes, fit, year):
    with pytest.warns(pp.EstimationWarning, match="only 1 of its 12"):
        pp.KrigedIndex(quotes, by="item", base=year, covariance=NUGGET)
    with pytest.warns(pp.EstimationWarning, match="only 1 of its 12"):
        fit.aggregate({"a": 1, "b": 1, "c": 1}, price_update=year)


@pytest.mark.parametrize("chain", [False, True])
def test_only_a_chain_counts_imputed_prices(quotes, chain):
    fit = pp.KrigedIndex(
        quotes.drop(index=1), by="item", chain=chain, covariance=NUGGET
    )
    assert fit.output["imputed"].sum() == chain


@pytest.mark.parametrize(
    ("n", "options"),
    [(12, {}), (70, {}), (12, {"chain": True}), (12, {"group": "brand"})],
)
def test_cells_at_the_same_outlets_get_the_results_they_have_alone(n, options):
    """Work is handed from cell to cell, and must not outlive a change of places."""
    data = pp.datasets.simulate_quotes(n, 3, n_areas=2, n_items=17, n_brands=3)
    quotes = data.quotes.drop(index=data.quotes.index[[-1]])
    options = {"by": ["area", "item"], **options}
    columns = ["index", "std_err", "rate_std_err"]
    together = pp.KrigedIndex(quotes, **options).output
    for item in quotes["item"].unique()[[1, -1]]:
        alone = pp.KrigedIndex(quotes[quotes["item"] == item], **options).output
        found = together[together["item"] == item]
        assert_allclose(found[columns], alone[columns], rtol=1e-8)


def test_an_outlet_that_always_quotes_in_cents_is_named_where_it_matters():
    quotes = pp.datasets.simulate_quotes(30, 3).quotes
    outlet = quotes["outlet"].iloc[0]
    cents = quotes.assign(
        price=quotes["price"] * (1 + 99 * (quotes["outlet"] == outlet))
    )
    right, found = (pp.KrigedIndex(table).output["index"] for table in (quotes, cents))
    assert found.tolist() == pytest.approx(right.tolist())
    with pytest.warns(pp.EstimationWarning) as caught:
        pp.KrigedIndex(cents, formula="dutot")
    assert "out by a unit" in str(caught[0].message)
    assert f"for outlet {outlet} in" in str(caught[0].message)
