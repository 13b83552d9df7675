import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pysal_ppp as pp
from tests.reference.cpd import additive_by_iteration

GROUPS = {f"c{i}": "ba"[i % 2] for i in range(8)}


@pytest.fixture
def data():
    return pp.datasets.simulate_prices(10, 8, sigma=0.4, gaps=0.1)


@pytest.mark.parametrize("variant", ["gk", "idb"])
def test_headings_follow_equations_3_and_4(data, variant):
    prices, spent = data.prices, data.expenditures.where(data.prices.notna())
    real = spent / prices * additive_by_iteration(prices, spent, variant)[1]
    overall = spent.sum(axis=1) / real.sum(axis=1)
    result = pp.price_relatives(prices, spent, GROUPS, variant=variant)
    assert list(result.columns) == ["b", "a"]
    for heading in result:
        items = [item for item in GROUPS if GROUPS[item] == heading]
        parity = spent[items].sum(axis=1) / real[items].sum(axis=1)
        assert_allclose(result[heading], parity / overall, rtol=1e-9)


def test_items_follow_footnote_3_and_keep_their_gaps(data):
    ppp, world = additive_by_iteration(data.prices, data.expenditures, "gk")
    result = pp.price_relatives(data.prices, data.expenditures)
    pd.testing.assert_frame_equal(result, data.prices / np.outer(ppp, world))


def test_relatives_ignore_currencies_units_and_order(data):
    factors = np.outer(np.arange(1, 11), np.ones(8))
    prices = data.prices * factors * np.arange(1, 9)
    spent = data.expenditures * factors
    groups = pd.Series(GROUPS | {"unused": "z"})[::-1]
    pd.testing.assert_frame_equal(
        pp.price_relatives(prices[::-1], spent.iloc[:, ::-1], groups)[::-1],
        pp.price_relatives(data.prices, data.expenditures, GROUPS),
    )


@pytest.mark.parametrize("kind", [list, np.array, pd.Index])
def test_groups_without_labels_follow_the_columns(data, kind):
    tables = data.prices, data.expenditures
    pd.testing.assert_frame_equal(
        pp.price_relatives(*tables, kind(list(GROUPS.values()))),
        pp.price_relatives(*tables, GROUPS),
    )


def test_groups_with_row_numbers_follow_the_columns_with_a_warning(data):
    tables = data.prices, data.expenditures
    with pytest.warns(pp.EstimationWarning, match="groups only numbers its columns"):
        found = pp.price_relatives(*tables, pd.Series(list(GROUPS.values())))
    pd.testing.assert_frame_equal(found, pp.price_relatives(*tables, GROUPS))


def test_a_heading_priced_but_not_bought_is_a_plain_mean(data):
    spent = data.expenditures.copy()
    spent.iloc[3, ::2] = 0
    items = pp.price_relatives(data.prices, spent)
    headings = pp.price_relatives(data.prices, spent, GROUPS)
    assert headings["b"].iloc[3] == pytest.approx(items.iloc[3, ::2].mean())


def test_a_heading_with_no_price_is_reported(data):
    data.prices.iloc[3, ::2] = np.nan
    with pytest.warns(pp.EstimationWarning, match=r"1 relative is NaN.*'r03', 'b'"):
        result = pp.price_relatives(data.prices, data.expenditures, GROUPS)
    assert result.isna().sum().sum() == 1


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({k.replace("c7", "C7"): v for k, v in GROUPS.items()}, "'c7' ~ 'C7'"),
        (GROUPS | {"c2": np.nan}, "no heading for 'c2'"),
        ({"a": ["c0", "c1"]}, "Turn it round"),
        ("abababab", "a Series or a list"),
        (list("abab"), "8 columns, but groups has 4"),
        (pd.Series(["a", "b"], ["c0", "c0"]), "duplicate"),
    ],
)
def test_bad_groups(data, groups, message):
    with pytest.raises(pp.InputError, match=message):
        pp.price_relatives(data.prices, data.expenditures, groups)


def test_table_4(data):
    relatives = pp.price_relatives(data.prices, data.expenditures)
    table = pp.describe_relatives(relatives)
    for item, (mean, cv, n) in table.iterrows():
        values = relatives[item].dropna().to_numpy()
        expected = values.mean(), 100 * stats.variation(values, ddof=1), len(values)
        assert_allclose((mean, cv, n), expected)
    with pytest.raises(pp.InputError, match="not their logs"):
        pp.describe_relatives(np.log(relatives))
    with pytest.warns(pp.EstimationWarning, match="Fewer than two"):
        pp.describe_relatives(relatives.iloc[:1])
