"""New items, higher levels, rates, contributions and a year as the base."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pysal_ppp as pp

pytestmark = pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
CELL = ["area", "item"]
NAN = np.nan


@pytest.mark.parametrize("chain", [False, True, "december"])
@pytest.mark.parametrize("zeros", [False, True])
def test_items_join_and_leave_with_the_weights(as_quotes, chain, zeros):
    prices = {
        "stays": [1, 1.1, 1.1, 1.1],
        "old": [1, 1.3, NAN, NAN],
        "new": [NAN, 5, 6, 7],
    }
    fit = pp.KrigedIndex(as_quotes(prices, start="2024-11"), by="item", chain=chain)
    sets = {"2024-11": {"stays": 1, "old": 1}, "2024-12": {"stays": 1, "new": 1}}
    weights = pd.DataFrame(sets).rename_axis(index="item", columns="period")
    weights = (weights.fillna(0) if zeros else weights).stack().dropna()
    total = fit.aggregate(weights)
    assert_allclose(total["index"], [1, 1.2, 1.2 * 1.1, 1.2 * 1.2])
    assert (total["coverage"] == 1).all()
    for new in (fit.output[:4], fit.aggregate(weights, by="item")[:4]):
        assert new["index"].isna().all()
        assert_allclose(new["rate"], [NAN, NAN, 0.2, 1 / 6])


def test_weights_dated_by_their_year_or_by_its_january(as_quotes):
    quotes = as_quotes({"a": [1, 2, 3]}, start="2024-11")
    fit = pp.KrigedIndex(quotes, by="item", chain="december")
    weights = pd.DataFrame({"item": "a", "period": ["2024-11", "2025-01"], "w": 1})
    with pytest.warns(pp.EstimationWarning, match="weights change in '2025-01'"):
        fit.aggregate(weights)
    with pytest.raises(pp.InputError, match="the December before its year"):
        fit.aggregate(weights.assign(period=[2024, 2025]))


def test_an_item_that_is_priced_late_moves_with_its_parent_until_then(as_quotes):
    quotes = as_quotes({"a": [1, 2, 2], "b": [NAN, 10, 15]})
    total = pp.KrigedIndex(quotes, by="item").aggregate({"a": 1, "b": 1})
    assert_allclose(total["index"], [1, 2, 2.5])
    assert_allclose(total["coverage"], [0.5, 0.5, 1])


@pytest.mark.parametrize("chain", [True, "december"])
@pytest.mark.parametrize(("base", "unit"), [("2023-12", 1), ("2024-04", 2.65)])
def test_a_cell_whose_outlets_are_all_replaced_carries_on(as_quotes, chain, base, unit):
    replaced = [[1, NAN], [1.1, NAN], [NAN, 50], [NAN, 75], [NAN, 100]]
    quotes = as_quotes({"a": replaced, "b": [1, 1, 2, 1, 0.9]})
    fit = pp.KrigedIndex(quotes, by="item", chain=chain, base=base)
    assert_allclose(fit.output["rate"][:5], [NAN, 0.1, NAN, 0.5, 1 / 3])
    assert fit.output["index"][:5].count() == (2 if unit == 1 else 3)
    # The parent carries it over the break, where prices double.
    a, b = np.array([1, 1.1, 2.2, 3.3, 4.4]), np.array([1, 1, 2, 1, 0.9])
    weights = pd.DataFrame({"item": ["a", "b"], "period": "2023-12", "weight": 1})
    total = fit.aggregate(weights)
    assert_allclose(total["index"], (a + b) / 2 / unit)
    assert_allclose(total["coverage"], [1, 1, 0.5, 1, 1])


def test_a_missing_cell_moves_with_its_nearest_priced_parent(as_quotes):
    items = {"bread": [1, NAN, NAN], "rice": [1, 1.2, NAN], "bus": [1, 1, 1.5]}
    tables = {("N", k): v for k, v in items.items()}
    tables |= {("S", k): [1, 1, 1] for k in items}
    fit = pp.KrigedIndex(as_quotes(tables, CELL), by=CELL, chain=True)
    weights = pd.DataFrame(list(tables), columns=CELL).assign(spent=1.0)
    weights["class"] = np.where(weights["item"] == "bus", 7, 1)
    cells = fit.aggregate(weights, by=CELL).set_index(CELL)["index"].sort_index()
    assert_allclose(cells["N", "bread"], [1, 1.2, 1.8])
    assert_allclose(fit.aggregate(weights, by="class")["index"][:3], [1, 1.1, 1.4])
    flat = fit.aggregate(weights.drop(columns="class"), by="area")
    assert flat["index"][1] == pytest.approx(1.1)
    with pytest.raises(pp.InputError, match="no 'division' to group"):
        fit.aggregate(weights, by="division")
    with pytest.raises(pp.InputError, match="one 'class'"):
        fit.aggregate(weights.assign(**{"class": ["x", None] * 3}))


def gappy_country(as_quotes, seed, **options):
    rng = np.random.default_rng(seed)
    levels = np.exp(rng.normal(0.01, 0.05, (8, 16)).cumsum(axis=1))
    levels[1:][rng.random((7, 16)) < 0.25] = NAN
    cells = pd.MultiIndex.from_product([["N", "S"], list("abcd")], names=CELL)
    quotes = as_quotes(dict(zip(cells, levels, strict=True)), CELL)
    weights = cells.to_frame(index=False).assign(spent=rng.uniform(1, 3, 8))
    weights["class"] = np.where(weights["item"] < "c", "food", "fuel")
    return pp.KrigedIndex(quotes, by=CELL, chain=True, **options), weights


@pytest.mark.parametrize("base", ["2024-06", 2024])
def test_aggregates_agree_at_every_level(as_quotes, base):
    fit, weights = gappy_country(as_quotes, 1, base=base)
    total = fit.aggregate(weights)["index"]
    for by in ("area", "item", "class"):
        parts = fit.aggregate(weights, by=by).set_index([by, "period"])["index"]
        shares = weights.groupby(by)["spent"].sum() / weights["spent"].sum()
        assert_allclose(shares @ parts.unstack(), total)


@settings(max_examples=3)
@given(st.integers(0, 10_000), st.sampled_from([None, 2024]))
def test_contributions_add_up_across_new_weights(as_quotes, seed, base):
    fit, old = gappy_country(as_quotes, seed, base=base)
    new = old.assign(spent=old["spent"].to_numpy()[::-1], period="2024-12")
    weights = pd.concat([old[:-1].assign(period="2023-12"), new])
    total = fit.aggregate(weights, by="area").set_index(["area", "period"])
    parts = fit.contributions(weights, by="class", within="area")
    sums = parts.drop(columns="class").groupby(["area", "period"]).sum(min_count=1)
    expected = total[["index", "rate", "annual_rate"]] - [1, 0, 0]
    assert_allclose(sums, expected, atol=1e-12)
    index = total.loc["N", "index"]
    assert_allclose(total.loc["N", "annual_rate"], index / index.shift(12) - 1)


def test_a_contribution_is_a_weight_times_a_change(as_quotes):
    fit = pp.KrigedIndex(as_quotes({"a": [1, 2, 3], "b": [1, 1, 1]}), by="item")
    parts = fit.contributions({"a": 1, "b": 3})
    assert_allclose(parts["to_rate"], [NAN, 0.25, 0.25 / 1.25, NAN, 0, 0])


def test_weights_are_price_updated(as_quotes):
    quotes = as_quotes({"a": [1] * 11 + [13, 26], "b": [1] * 13}, start="2024-01")
    fit = pp.KrigedIndex(quotes, by="item", base="2024-12")
    # The mean price of a in 2024 was 2, so its weight grows 6.5 times.
    for update in (2024, "2024", {"2024-12": 2024}):
        total = fit.aggregate({"a": 1, "b": 1}, price_update=update)
        assert total["index"].iloc[-1] == pytest.approx((6.5 * 2 + 1) / 7.5)
    with pytest.raises(pp.InputError, match="sets of weights begin in '2024-12'"):
        fit.aggregate({"a": 1, "b": 1}, price_update={"2024-06": 2024})
    with pytest.raises(pp.InputError, match="2023 is not a period"):
        fit.aggregate({"a": 1, "b": 1}, price_update=2023)


def test_a_years_mean_as_the_base():
    quotes = pp.datasets.simulate_quotes(10, 15).quotes
    plain = pp.KrigedIndex(quotes, chain=True).output
    fit = pp.KrigedIndex(quotes, chain=True, base=2025)
    for column in ("index", "classical"):
        assert_allclose(fit.output[column], plain[column] / plain[column][1:13].mean())
    assert_allclose(fit.output["rate_std_err"], plain["rate_std_err"])
    assert (fit.output["std_err"] > 0).all()
    assert "mean of 2025" in fit.summary
    assert "only 2 of its 12" in " ".join(pp.KrigedIndex(quotes, base="2026").notes)


def test_a_rate_has_the_error_of_its_own_comparison():
    quotes = pp.datasets.simulate_quotes(12, 6).quotes
    quotes = quotes[quotes["period"] != "2025-02"]
    out = pp.KrigedIndex(quotes, chain=True, impute=False).output
    last = pp.KrigedIndex(quotes[quotes["period"] >= "2025-04"]).output.iloc[-1]
    assert out["rate"].iloc[-1] == pytest.approx(last["index"] - 1)
    assert out["rate_std_err"].iloc[-1] == pytest.approx(last["std_err"])
    assert out["rate"].isna().tolist() == [True, False, True, False, False]


def test_the_table_and_the_map_of_areas(country):
    fit = pp.KrigedIndex(country.quotes, by=["item", "area"])
    table = fit.to_frame(period="2025-02")
    layer = country.areas.rename(columns={"area": "NAME"})[::-1]

    def drawn(**options):
        ax = fit.plot_map(layer, period="2025-02", **options)
        return ax.get_title(), np.sort(ax.collections[0].get_array())

    title, values = drawn(column="rate", where={"item": "item 2"})
    assert title == "item 2, 2025-02"
    assert_allclose(values, np.sort(100 * table.loc["item 2", "rate"]))
    areas = fit.aggregate(country.expenditures, by="area")[2::4]
    assert_allclose(drawn(weights=country.expenditures)[1], np.sort(areas["index"]))
    with pytest.raises(pp.InputError, match="no areas to map"):
        pp.KrigedIndex(country.quotes[:40]).plot_map(layer)
