"""Awkward and faulty surveys."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

SHARES = pd.Series({"Meat": 1.0, "Cereals": 3.0})


def fit(quotes, **options):
    return pp.RegionalParities(quotes, **{"heading": "heading", **options})


def warns(pattern):
    return pytest.warns(pp.EstimationWarning, match=pattern)


def test_national_shares_in_any_form(quotes):
    model = fit(quotes, expenditures=SHARES, formula="tornqvist")
    mean = np.exp(np.log(model.by_heading) @ (SHARES / 4))
    assert_allclose(model.levels()["level"], mean)
    assert model.real_expenditure is None
    regional = pd.DataFrame([SHARES] * 9, ["unvisited", *model.ppp.index[::-1]])
    for spent in dict(SHARES), SHARES.to_frame("share"), regional:
        other = fit(quotes, expenditures=spent, formula="tornqvist")
        assert_allclose(other.levels(), model.levels())
    coded = quotes.assign(heading=(quotes["heading"] == "Meat") + 11)
    other = fit(coded, expenditures=SHARES.set_axis(["12", "11"]), formula="tornqvist")
    assert_allclose(other.ppp, model.ppp)


def test_spending_that_plays_no_part_is_named(quotes):
    with warns("in 'Rent', with 50.0% of the expenditures"):
        model = fit(quotes, expenditures={**SHARES, "Rent": 4})
    assert_allclose(model.levels(), fit(quotes, expenditures=SHARES).levels())
    with warns("weights headings equally"):
        fit(quotes, expenditures=SHARES, formula="jevons")
    model = fit(quotes, expenditures={"Meat": 0, "Cereals": 1})
    assert_allclose(model.levels()["level"], model.by_heading["Cereals"])


def test_a_cut_off_region_is_named_and_changes_nothing(quotes):
    local = quotes.query("region == 'D1'").assign(region="Isle", item="Own")
    both = pd.concat([local.query("heading == 'Meat'"), quotes])
    with warns("1 region cut off from the other 8: 'Isle'"):
        model = fit(both)
    assert model.cut_off.tolist() == ["Isle"]
    pd.testing.assert_frame_equal(model.levels(), fit(quotes).levels())
    with warns("cut off"), pytest.raises(pp.InputError, match="'Isle' is cut off"):
        fit(both, base="Isle")
    late = quotes.assign(month=np.where(quotes["region"] == "D3", 2, 1))
    with warns("'D3'. They share .* in the same period"):
        fit(late, period="month")
    with warns("cut off from the other 7: 'D3'"):
        fit(
            quotes.query("region != 'D3' or heading == 'Meat'"),
            expenditures={"Meat": 0, "Cereals": 1},
        )


def test_regions_with_their_own_items_lose_that_heading(quotes):
    apart = quotes["region"].isin(["D1", "D2"]) & (quotes["heading"] == "Meat")
    quotes.loc[apart, "item"] += " (local)"
    with warns("'Meat' in 'D1'; 'Meat' in 'D2'"):
        model = fit(quotes)
    assert model.by_heading["Meat"].isna().tolist() == [True] * 2 + [False] * 6
    assert_allclose(model.levels(), fit(quotes[~apart]).levels())


def test_thin_regions_are_named(quotes):
    with warns(r"little to stand on .* 'D2' \(1 item"):
        model = fit(quotes.query("region != 'D2' or item == 'Meat-1'"))
    assert model.levels()["std_err"].idxmax() == "D2"
    with warns(r"'D2' \(4 items, in headings with 25% of the weight"):
        fit(quotes.query("region != 'D2' or heading == 'Meat'"), expenditures=SHARES)


def test_doubts_are_warnings(quotes):
    with warns("no price in any row: 'D2'"):
        fit(quotes.assign(price=quotes["price"].mask(quotes["region"] == "D2")))
    moved = (quotes["region"] < "D3") & (quotes["item"] == "Meat-1")
    with warns("more than one heading: 'Meat-1'"):
        fit(quotes.assign(heading=quotes["heading"].mask(moved, "Cereals")))
    with warns("Pass period='Month'"):
        fit(quotes.assign(Month=quotes["region"] < "D3"))
    with warns("no standard errors"):
        model = fit(quotes.query("item == 'Meat-1'").drop_duplicates("region"))
    assert model.levels()["std_err"].isna().all()
    assert np.isfinite(model.ppp).all()


def test_item_codes_may_restart_in_each_heading(quotes):
    numbered = quotes.assign(item=quotes["item"].str[-1])
    assert_allclose(fit(numbered).levels(), fit(quotes).levels())


def test_controls_that_follow_the_regions(quotes):
    plain = fit(quotes, controls="shop")
    with warns("cannot be told from the regions' own levels: 'urban'"):
        model = fit(
            quotes.assign(urban=quotes["region"] < "D4"), controls=["urban", "shop"]
        )
    assert_allclose(model.levels(), plain.levels())
    assert model.effects["coefficient"].isna().tolist() == [True, False] * 2

    # A type of shop found in one region alone counts as an average shop, whatever
    # its place among the categories.
    found = []
    for name in "a kiosk", "van":
        shop = quotes["shop"].mask(quotes["region"] == "D1", name)
        with warns("'shop' in 'Cereals', 'Meat'"):
            found.append(fit(quotes.assign(shop=shop), controls="shop").levels())
    assert_allclose(*found)


def test_a_control_that_follows_the_items_is_harmless(quotes):
    model = fit(
        quotes.assign(fresh=quotes["item"] == "Meat-1", one=1.0),
        controls=["fresh", "one"],
    )
    assert_allclose(model.levels(), fit(quotes).levels())
    assert model.effects["coefficient"].isna().all()


def test_codes_are_never_a_slope(quotes):
    kind = np.arange(len(quotes)) % 3
    quotes["price"] *= np.exp(np.array([0, 0.3, 0.1])[kind])
    text = fit(quotes.assign(kind=kind.astype(str)), controls="kind")
    for column in kind, pd.Categorical(kind), np.where(kind == 2, np.nan, kind):
        model = fit(quotes.assign(kind=column), controls="kind")
        assert_allclose(model.effects["coefficient"], text.effects["coefficient"])
    with warns("look like codes"):
        assert len(fit(quotes.assign(kind=kind * 1.0), controls="kind").effects) == 2
    with warns("entered as a slope"):
        fit(quotes.assign(kind=np.arange(len(quotes)) % 31), controls="kind")


def test_identical_prices_have_no_error(quotes):
    with pytest.warns(pp.EstimationWarning, match="exactly proportional"):
        model = fit(quotes.assign(price=2.0), controls="shop")
    assert_allclose(model.levels(), [[100, 0, 100, 100]] * 8, atol=1e-9)
    assert "Quotes to look at" in model.validation.summary


def test_other_column_types_are_read_and_left_alone(quotes):
    order = [f"D{j}" for j in range(9, 0, -1)]
    other = quotes.astype({"price": "Float64", "item": "category", "heading": object})
    other["region"] = pd.Categorical(other["region"], order)
    before = other.copy()
    model = pickle.loads(pickle.dumps(fit(other)))
    pd.testing.assert_frame_equal(other, before)
    assert model.ppp.index.tolist() == order[1:]
    assert_allclose(model.levels().iloc[::-1], fit(quotes).levels())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"region": "Region"}, "no column 'Region'.*'Region' ~ 'region'"),
        ({}, {"controls": ["region"]}, "named by both region= and controls="),
        ({}, {"formula": "paasche"}, "formula must be one of"),
        ({}, {"base": "d1"}, "Did you mean 'D1'"),
        ({"price": 0}, {}, "has 1 that is not: 0 in row 5"),
        ({"price": np.inf}, {}, "inf in row 5"),
        ({"item": None}, {}, "1 price with no item.*rows 5"),
        ({}, {"expenditures": {"meat": 1, "Cereals": 1}}, "'Meat' ~ 'meat'"),
        ({}, {"expenditures": -SHARES}, "must not be negative"),
        ({}, {"expenditures": SHARES * [np.nan, 1]}, "wherever there are quotes"),
        ({}, {"expenditures": SHARES * 0}, "are 0 wherever there are quotes"),
        ({}, {"expenditures": SHARES.to_frame("D1").T}, "lacks 7 regions"),
        ({}, {"expenditures": [1, 2]}, "must have labels"),
        ({}, {"expenditures": SHARES, "heading": None}, "with heading="),
    ],
)
def test_faults_are_named(quotes, change, options, message):
    for column, value in change.items():
        quotes.loc[5, column] = value
    with pytest.raises(pp.InputError, match=message):
        fit(quotes, **options)


def test_tables_that_hold_no_survey(quotes):
    for wrong, message in [
        (quotes.to_numpy(), "must be a pandas DataFrame"),
        (quotes.iloc[:0], "has no prices"),
        (quotes.assign(price="n/a"), "must hold numbers"),
        (quotes.query("region == 'D1'"), "need two regions"),
    ]:
        with pytest.raises(pp.InputError, match=message):
            fit(wrong)
