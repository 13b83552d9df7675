"""Indices of areas and of all items."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pysal_ppp as pp
from pysal_ppp.kriging._hierarchy import WeightSets, chain_means, complete

CELL = ["area", "item"]


@pytest.fixture
def fit(country):
    return pp.KrigedIndex(country.quotes, by=CELL, chain=True)


def wide(fit, column):
    return fit.output.pivot(index=CELL, columns="period", values=column)


def test_weighted_means_and_independent_errors(country, fit):
    shares = country.expenditures / country.expenditures.sum()
    total = fit.aggregate(country.expenditures, independent=True)
    for column in ("index", "classical"):
        assert_allclose(total[column], shares @ wide(fit, column))
    assert_allclose(total["std_err"] ** 2, shares**2 @ wide(fit, "std_err") ** 2)
    assert set(total["assumes"]) == {"weights known; cells independent"}


def test_areas_add_up_to_the_whole(country, fit):
    spent = country.expenditures.groupby("area").sum()
    shares = spent / spent.sum()
    areas = fit.aggregate(country.expenditures, by="area").set_index(["area", "period"])
    total = fit.aggregate(country.expenditures)
    assert_allclose(total["index"], shares @ areas["index"].unstack())
    assert_allclose(total["std_err"] ** 2, shares**2 @ areas["std_err"].unstack() ** 2)


def test_a_copy_of_an_item_adds_no_precision_unless_it_is_elsewhere(pair):
    one = pp.KrigedIndex(pair.quotes).output["std_err"]
    copy = pair.quotes.assign(item="copy")
    for other, gain in [(copy, 1), (copy.set_geometry(copy.translate(1e6)), 2**0.5)]:
        fit = pp.KrigedIndex(pd.concat([pair.quotes, other]), by="item")
        assert_allclose(fit.aggregate({"item 1": 1, "copy": 1})["std_err"], one / gain)


def test_weights_in_any_form(country, fit):
    spent = country.expenditures
    expected = fit.aggregate(spent)
    tables = spent.reset_index(), spent.to_frame(), spent.unstack()
    for weights in (dict(spent), spent.swaplevel()[::-1], *tables):
        assert_frame_equal(fit.aggregate(weights), expected)
    assert_frame_equal(
        fit.aggregate({"item 1": 1, "item 2": 1}, by="area"),
        fit.aggregate(spent**0, by="area"),
    )


def test_new_weights_are_chained_in(country, fit):
    old = country.expenditures / country.expenditures.sum()
    new, index = pd.Series(1 / 6, old.index), wide(fit, "index")
    both = pd.concat({"2024-12": old, "2025-02": new}, names=["period"])
    expected = old @ index
    expected["2025-03"] = expected["2025-02"] * (
        new @ (index["2025-03"] / index["2025-02"])
    )
    assert_allclose(fit.aggregate(both)["index"], expected)

    # Weights that are only price-updated change nothing, but that they count as known.
    updated = {"2024-12": old, "2025-02": old * index["2025-02"]}
    same = fit.aggregate(pd.concat(updated, names=["period"]))
    assert_allclose(same["index"], old @ index)
    assert_allclose(same["std_err"], fit.aggregate(old)["std_err"], rtol=0.005)


@pytest.mark.filterwarnings("ignore:In 1 row")
def test_missing_and_one_quote_cells_are_reported(country):
    quotes = country.quotes.query("item == 'item 1'")
    gone = (quotes["area"] == "area 1") & (quotes["period"] == "2025-03")
    thin = (quotes["area"] == "area 2") & quotes.duplicated(["area", "period"])
    with pytest.warns(pp.EstimationWarning):
        fit = pp.KrigedIndex(quotes[~gone & ~thin], by="area")
    with pytest.warns(pp.EstimationWarning, match="at worst 50.0%"):
        total = fit.aggregate({"area 1": 2, "area 2": 1, "area 3": 1}).iloc[-1]
    cells = fit.output[3::4]
    before, others = fit.output["index"][2::4], cells["index"].sum()
    level = np.average(before, weights=[2, 1, 1])
    assert total["index"] == pytest.approx(level * others / before[1:].sum())
    assert (total["n"], total["coverage"]) == (2, 0.5)
    assert total["std_err"] > cells["std_err"].max() / 2  # area 3's part alone
    lone = fit.aggregate({"area 1": 0, "area 2": 1, "area 3": 0}).iloc[-1]
    logs = np.log(quotes.set_index(["area", "outlet", "period"])["price"]).unstack()
    spread = (logs["2025-03"] - logs["2024-12"])["area 3"].std()
    assert lone["std_err"] == pytest.approx(lone["index"] * spread)
    assert "one-quote cells" in total["assumes"]


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
@pytest.mark.parametrize("base", ["2024-12", "2025-03"])
def test_a_cell_that_goes_missing_is_not_read_as_a_change_in_prices(country, base):
    quotes, spent = country.quotes, country.expenditures
    dear = (quotes["item"] == "item 1") & (quotes["period"] > "2024-12")
    quotes = quotes.assign(price=1.0 + dear)
    gap = dear & (quotes["period"] == "2025-02")
    whole, gappy = (
        pp.KrigedIndex(q, by=CELL, base=base) for q in (quotes, quotes[~gap])
    )
    renewed = pd.concat({"2024-12": spent, "2025-02": 1 / spent}, names=["period"])
    for weights in (spent, renewed):
        for by in (None, "area"):
            found, expected = (f.aggregate(weights, by=by) for f in (gappy, whole))
            assert_allclose(found[["index", "classical"]], expected[["index"] * 2])
            assert ((found["coverage"] < 1) == (found["period"] == "2025-02")).all()
    lost = gappy.aggregate(renewed, by="item").iloc[2]
    assert lost["coverage"] == 0
    assert "moves with its parent" in lost["assumes"]


def test_the_derivatives_of_an_aggregate_pass_through_its_gaps():
    rng = np.random.default_rng(0)
    index = np.exp(rng.normal(0, 1e-3, (6, 6)))
    index[0, 2:5] = index[1, 3] = index[4, 0] = index[5, 4:] = np.nan
    index[2, :3] = index[3:, 2] = np.nan  # one joins late, and a whole parent is lost
    sets, group = WeightSets(np.array([1, 3]), rng.random((6, 2))), np.arange(6) % 2
    run = np.zeros((6, 6), int)
    run[1, 4:] = run[3, 4:] = 4  # two cells start afresh

    def levels(index):
        cells = complete(index, run, sets, [np.arange(6) // 3, np.zeros(6, int)], True)
        means = chain_means(cells, sets, group)
        return means.level.ravel(), cells.by_own_indices(means.slopes)

    level, slopes = levels(index)
    step = np.where(np.isnan(index), 0, rng.normal(0, 1e-7, index.shape))
    moved = levels(index * np.exp(step))[0]
    assert np.isfinite(level).all()
    assert_allclose(slopes @ step.ravel(), np.log(moved / level), atol=5e-10)


def test_weights_that_do_not_match(country, fit):
    spent = country.expenditures
    for weights, message in [
        (spent[1:], r"nothing for \('area 1', 'item 1'\)"),
        (-spent, "not negative"),
        (pd.concat([spent, spent]), "duplicate"),
        (spent.groupby("item").sum(), "by 'area' too"),
        ({"item 1": 1, "item 2": 1}, "has 1 unnamed level"),
        (np.ones(6), "must be a Series"),
    ]:
        with pytest.raises(pp.InputError, match=message):
            fit.aggregate(weights)
    with pytest.warns(pp.EstimationWarning, match="no quotes at all"):
        fit.aggregate(dict(spent) | {("area 9", "item 1"): 1})
