from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pysal_ppp import InputError
from pysal_ppp._core.periods import is_calendar, timeline

MONTHS = pd.date_range("2019-11-01", periods=15, freq="MS")
SPELLINGS = [
    *("%Y-%m", "%Y/%m", "%Y.%m", "%YM%m", "%Y%m", "%m/%Y", "%b %Y", "%B %Y", "%Y-%b"),
    *("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"),
    *("%B %d, %Y", "%Y-%m-%d %H:%M:%S", "cpi_%Y_%m"),
]
MONTHLY = [
    *(list(MONTHS.strftime(spelling)) for spelling in SPELLINGS),
    list(MONTHS),
    list(MONTHS.date),
    list(MONTHS + pd.offsets.MonthEnd()),
    list(MONTHS.tz_localize("Europe/Madrid")),
    list(MONTHS.to_period("M")),
    list(MONTHS.strftime("%Y%m").astype(int)),
    list(MONTHS.strftime("%Y.%m").astype(float)),
]
OTHERS = [
    [1918, 1919, 1920],
    ["1918", " 1919", 1920.0],
    [1990, 1995, 2000],
    ["-1", "0", "1"],
    ["8", "9", "10"],
    ["t8", "t9", "t10"],
    [2020.0, 2020.25, 2020.5],
    [2020.0, 2020.083, 2020.167, 2020.25],
    ["2019Q4", "2020Q1", "2020Q2"],
    ["Q4 2019", "Q1 2020", "Q2 2020"],
    ["2019-S2", "2020-S1", "2020-S2"],
    ["1998/99", "1999/00", "2000/01"],
    ["2020-W52", "2020-W53", "2021-W01"],
    ["2016 [YR2016]", "2017 [YR2017]", "2018 [YR2018]"],
    [date(1600, 7, 1), date(1601, 7, 1), date(1602, 7, 1)],
    list(pd.period_range("2019Q3", periods=5, freq="Q")),
    list(pd.date_range("2020-01-05", periods=20, freq="28D")),
    list(pd.date_range("2020-03-27", periods=5, tz="Europe/Madrid")),
    list(pd.to_timedelta([1, 2, 3], unit="D")),
]


@pytest.mark.parametrize("labels", MONTHLY + OTHERS, ids=lambda x: str(x[0]))
def test_shuffled_labels_come_back_in_time_order(labels):
    order = np.random.default_rng(0).permutation(len(labels))
    found = timeline([labels[i] for i in order], "prices")
    assert found.labels.tolist() == labels
    assert found.codes.tolist() == order.tolist()
    assert found.even


@pytest.mark.parametrize("labels", MONTHLY, ids=lambda x: str(x[0]))
def test_months_have_a_calendar(labels):
    found = timeline(labels, "prices")
    assert found.months.tolist() == MONTHS.month.tolist()
    np.testing.assert_allclose(found.years, MONTHS.year + (MONTHS.month - 1) / 12)


@pytest.mark.parametrize(
    "labels", [[2019, 2020], ["2020Q1"], pd.period_range("2020", periods=2, freq="Q")]
)
def test_longer_periods_have_no_month(labels):
    assert timeline(labels, "prices").months is None


@given(st.lists(st.integers(0, 40), min_size=1))
def test_codes_point_at_the_labels(numbers):
    labels = [f"t{number}" for number in numbers]
    found = timeline(pd.Series(labels), "quotes")
    assert found.labels[found.codes].tolist() == labels
    assert found.ticks.tolist() == sorted(set(numbers))


def test_an_ordered_categorical_sets_the_order():
    seasons = pd.CategoricalDtype(["spring", "summer", "autumn"], ordered=True)
    found = timeline(pd.Series(["autumn", "spring", "summer"], dtype=seasons), "x")
    assert found.labels.tolist() == ["spring", "summer", "autumn"]
    assert found.even
    assert not timeline(pd.Categorical([2000, 2001, 2003], ordered=True), "x").even


@pytest.mark.parametrize(
    "labels",
    [[1918, 1919, 1920, 1922], ["2020-01", "2020-02", "2020-04"], MONTHS.delete(3)],
)
def test_a_gap_is_named(labels):
    found = timeline(labels, "prices")
    assert not found.even
    with pytest.raises(InputError, match="evenly spaced.*(1920 to 1922|2020-0)"):
        found.require_even("prices")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["before", "after"], "time order: found 'before', 'after'"),
        (["Jan", "Feb"], "time order"),
        (["1918", "1919", "total"], "'total' among '1918', '1919'"),
        (["2020-01", "2020-02", "2020Q1"], "'2020Q1' among"),
        (["2020-12", "2020-13"], "time order"),
        (["01/02/2020", "01/03/2020", "01/04/2020"], "day or the month first"),
        (["t-3", "t-2", "t-1"], "forwards or backwards"),
        (["2020-1", "2020-01"], "two labels for one period"),
        ([2020, None], "no label, at position 1"),
        ([pd.Period("2020"), pd.Period("2021-01")], "mix the frequencies"),
        ([], "no periods"),
    ],
)
def test_labels_that_cannot_be_ordered(labels, message):
    with pytest.raises(InputError, match=message):
        timeline(labels, "prices")


def test_is_calendar():
    assert is_calendar(["1918", "1919"])
    assert not is_calendar(["city1", "city2"])
    assert not is_calendar(["Boston", "Chicago"])
