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
