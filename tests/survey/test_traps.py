"""Surveys that could give a confident wrong answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp


def grid(**levels):
    index = pd.MultiIndex.from_product(map(range, levels.values()), names=list(levels))
    table = index.to_frame(index=False)
    return table.assign(price=np.random.default_rng(0).lognormal(0, 0.15, len(table)))


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_a_tariff_does_not_lend_its_variance_to_all_other_headings():
    quotes = grid(region=20, item=12)
    quotes["heading"] = quotes["item"].clip(upper=10)
    quotes.loc[quotes["heading"] == 10, "price"] = 1.0
    errors = pp.RegionalParities(quotes, heading="heading").levels()["std_err"]
    assert errors.mean() == pytest.approx(100 * 0.15 * 10**0.5 / 11, rel=0.2)


def test_codes_stay_codes_when_an_empty_row_has_made_them_floats():
    quotes = grid(region=6, item=5, shop=3).query("region % 3 != shop")
    quotes["price"] *= np.where(quotes["shop"] == 1, 1.5, 1)
    expected = pp.RegionalParities(quotes, controls="shop").ppp
    holed = pd.concat([quotes, pd.DataFrame({"region": [0], "item": [0]})])
    assert_allclose(pp.RegionalParities(holed, controls="shop").ppp, expected)
    with pytest.warns(pp.EstimationWarning, match="look like codes"):
        pp.RegionalParities(holed.dropna(), controls="shop")


def test_months_beside_a_column_of_years_warn():
    quotes = grid(region=4, item=4, year=2, month=3)
    with pytest.warns(pp.EstimationWarning, match="mix several values of 'year'"):
        pp.RegionalParities(quotes, period="month")


def test_weights_with_no_labels_warn_of_the_sorted_order():
    model = pp.RegionalParities(grid(region=4, item=6))
    with pytest.warns(pp.EstimationWarning, match="sorted order"):
        model.levels(weights=[1, 2, 3, 4])


@pytest.mark.parametrize("column", ["region", "item", "heading", "period", "shop"])
def test_a_label_in_two_spellings_warns(column):
    quotes = grid(region=3, item=3, heading=2, period=2, shop=2, visit=2)
    quotes[column] = np.where(quotes["visit"], "No ", " no  ") + quotes[column].map(str)
    with pytest.warns(pp.EstimationWarning) as caught:
        pp.RegionalParities(quotes, heading="heading", period="period", controls="shop")
    assert f"{column!r} of quotes spells" in str(caught[0].message)
    assert "' no  0' and 'No 0'" in str(caught[0].message)


def test_a_blank_label_is_a_missing_one():
    quotes = grid(region=4, item=4, shop=3)
    blank, missing = (quotes["shop"].map({0: x, 1: "a", 2: "b"}) for x in (" ", None))
    one, other = (
        pp.RegionalParities(quotes.assign(shop=x), controls="shop")
        for x in (blank, missing)
    )
    pd.testing.assert_frame_equal(one.effects, other.effects)
    with pytest.raises(pp.InputError, match="16 prices with no region"):
        pp.RegionalParities(quotes.assign(region=blank))


def test_an_item_in_two_units_warns():
    quotes = grid(region=4, item=4).assign(Unit="kg")
    quotes.loc[quotes["item"] == 0, "Unit"] = "litre"
    quotes.loc[2, "Unit"] = "500 g"
    with pytest.warns(pp.EstimationWarning, match=r"varies within 1 item: 2\."):
        pp.RegionalParities(quotes)


def test_one_item_priced_month_after_month_asks_for_the_period():
    with pytest.warns(pp.EstimationWarning, match="far too small.*period='month'"):
        pp.RegionalParities(grid(region=4, item=1, shop=3, month=6))


def test_a_control_that_barely_varies_within_regions_warns():
    quotes = grid(region=6, item=5, shop=3)
    quotes["latitude"] = quotes["region"] + quotes["shop"] / 100
    with pytest.warns(pp.EstimationWarning, match="cannot be told.*'latitude'"):
        pp.RegionalParities(quotes, controls="latitude")


def test_national_shares_may_be_a_row_and_their_faults_name_no_region():
    quotes, shares = grid(region=4, heading=2, item=3), pd.Series([1.0, 3.0])

    def fit(spent):
        return pp.RegionalParities(quotes, heading="heading", expenditures=spent)

    assert_allclose(fit(shares.to_frame("nation").T).ppp, fit(shares).ppp)
    with pytest.raises(pp.InputError, match=r"for 'all regions' in column 1\. Write"):
        fit(shares.where(shares < 2))
