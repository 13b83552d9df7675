"""The validation tables, and the simulator."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp


def test_a_slipped_digit_is_named_used_and_first(quotes):
    quotes.index = [f"q{i}" for i in range(len(quotes))]
    right = quotes.loc["q40", "price"]
    quotes.loc["q40", "price"] *= 10
    with pytest.warns(pp.EstimationWarning, match=r"unit or a digit.*\(row 'q40'\)"):
        checks = pp.RegionalParities(quotes, heading="heading").validation
    first = checks.worst(3).iloc[0]
    assert (first.name, first["flagged"]) == ("q40", True)
    assert first["price"] == pytest.approx(10 * right)
    assert checks.quotes["flagged"].sum() == 1

    rest = pp.RegionalParities(quotes.drop("q40"), heading="heading").validation.quotes
    same = rest[(rest[["region", "item"]] == first[["region", "item"]]).all(axis=1)]
    assert first["expected"] == pytest.approx(same["fitted"].iloc[0])
    assert checks.by_item["spread"].idxmax() == (first["heading"], first["item"])


def test_quotes_keep_their_rows_and_are_standardised(simulate):
    quotes = simulate(40, 2, 6)[0].sample(frac=1, random_state=0)
    quotes.iloc[3, -1] = np.nan
    checks = pp.RegionalParities(quotes, heading="heading", controls="shop").validation
    names = ["region", "heading", "item", "price"]
    pd.testing.assert_frame_equal(checks.quotes[names], quotes[names].dropna())
    assert checks.quotes["z"].std() == pytest.approx(1, abs=0.05)
    assert (
        checks.worst()["z"].abs().tolist()
        == checks.quotes["z"].abs().nlargest(10).tolist()
    )


def test_the_tables_equal_their_definitions(simulate):
    quotes = simulate(6, 2, 3, repeats=1, gaps=0)[0]
    model = pp.RegionalParities(quotes, heading="heading")
    checks = model.validation
    logs = np.log(
        quotes.pivot(index=["heading", "item"], columns="region", values="price")
    )

    def centred(table):
        return table.sub(table.mean(axis=1), axis=0)

    overall = centred(logs - np.log(model.ppp))
    own = centred(logs.sub(np.log(model.by_heading.T), level="heading"))
    assert_allclose(checks.dikhanov, overall)
    assert_allclose(checks.quaranta["ppp_ratio"].unstack(), 100 * np.exp(own))
    for table, axis in (checks.by_item, 1), (checks.by_region, 0):
        assert_allclose(table["spread"], own.std(axis=axis))
        assert_allclose(table["overall_spread"], overall.std(axis=axis))


def test_quaranta_describes_repeated_quotes(quotes):
    table = pp.RegionalParities(quotes).validation.quaranta
    prices = quotes.groupby(["item", "region"])["price"]
    assert_allclose(
        table[["quotes", "lowest", "highest"]], prices.agg(["size", "min", "max"])
    )
    assert_allclose(table["variation"], prices.std() / prices.mean())
    assert_allclose(table["price"], prices.agg(lambda p: np.exp(np.log(p).mean())))


def test_it_works_as_other_parities_do(simulate):
    quotes, data = simulate(12, 3, 4)
    model = pp.RegionalParities(quotes, heading="heading")
    assert_allclose(model.std_err**2, np.diag(model.vm))
    assert_allclose(model.predy + model.u, np.log(quotes[["price"]]))
    assert_allclose(model.residuals.mean(), 0, atol=1e-12)
    w = pp.weights.contiguity(data.districts, ids="name")
    assert "Meat" in model.moran(w, permutations=19).summary
    assert len(pp.compare({"one": model, "other": model.rebase("D03")})) == 12
    assert f"{model.levels()['level'].max():.2f}" in model.summary
    assert model.effects.empty
    assert model.plot().get_title() == "RegionalParities"


def test_labels_stay_text(quotes):
    model = pp.RegionalParities(quotes.assign(item="<b>" + quotes["item"]))
    assert "&lt;b&gt;" in model.validation._repr_html_()
    assert "<b>" not in model.validation._repr_html_()


def test_the_simulated_truth_is_what_a_survey_without_errors_finds():
    options = {"unvisited": 0.25, "item_sd": 0, "quote_sd": 0, "n_periods": 3}
    data = pp.datasets.simulate_survey(20, 3, 6, **options)
    model = pp.RegionalParities(
        data.quotes,
        region="district",
        item="product",
        heading="group",
        period="month",
        controls="shop",
        expenditures=data.shares,
    )
    visited = data.districts.query("visited")["name"]
    assert model.ppp.index.tolist() == visited.tolist()
    assert len(visited) == 15
    assert_allclose(model.levels()["level"], data.levels[visited], rtol=1e-4)
    assert_allclose(
        model.by_heading,
        data.by_heading.loc[visited, model.by_heading.columns],
        rtol=1e-4,
    )
    assert_allclose(model.effects["coefficient"], data.shop_effect, atol=1e-4)
    assert pp.weights.contiguity(data.districts, ids="name").n_components == 1
    assert model.plot_map(data.districts).get_title().startswith("Price levels")
