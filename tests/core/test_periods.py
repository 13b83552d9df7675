from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pysal_ppp import EstimationWarning, InputError
from pysal_ppp._core.errors import Notes
from pysal_ppp._core.period_parser import respell
from pysal_ppp._core.periods import is_calendar, timeline

MONTHS = pd.date_range("2019-11-01", periods=15, freq="MS")
SPELLINGS = [
    *("%Y-%m", "%Y/%m", "%Y.%m", "%YM%m", "%Y%m", "%m/%Y", "%b %Y", "%B %Y", "%Y-%b"),
    *("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"),
    *("%B %d, %Y", "%Y-%m-%d %H:%M:%S", "cpi_%Y_%m"),
    *("%b-%y", "%y-%b", "%m.%y", "%m/%y", "%y.%m", "%y-%m", "%yM%m", "%m%Y", "%m%y"),
    *("%y-%m-%d", "%y/%m/%d", "%d.%m.%y", "%d%m%Y", "%Y-%m (p)"),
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
    list(MONTHS.strftime("%m.%y").astype(float)),
    list(MONTHS.strftime("%y.%m").astype(float)),
    list(MONTHS.strftime("%m%Y").astype(int)),
    [f"{month.year}.{month.month}" for month in MONTHS],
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
    [2019.3, 2019.4, 2020.1, 2020.2],
    [2024.8, 2024.9, 2024.1, 2024.11],
    [2024.8, 2024.9, 2024.1],
    [2023.11, 2023.12, 2024.1, 2024.2],
    [1.25, 1.5, 1.75, 2.0],
    [1.1, 1.2, 1.3],
    [11.19, 12.19, 1.2, 2.2],
    [9.09, 9.1, 9.11, 9.12, 10.01],
    [12.1999, 1.2, 2.2],
    [1109, 1209, 110, 210],
    [9911, 9912, 1, 2],
    ["07.23", "10.23", "01.24", "04.24"],
    ["2023M12 [2023M12]", "2024M01 [2024M01]"],
    list(range(100, 260)),
    ["12.23", "01.24"],
    ["9911", "9912", "0001"],
    ["23Q4", "24Q1", "24Q2"],
    ["24/01/30", "24/01/31", "24/02/01"],
    ["2022", "2023 r", "2024*"],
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
        ([2023.1, 2023.2, 2023.9, 2023.11], "January or October"),
        ([2020.4, 2020.1, 2021.4, 2022.4], "January or October"),
        (["Jan 15", "Jan 22", "Jan 29", "Feb 05"], "years or days"),
        (["11/23", "11/30", "12/07"], "time order"),
        (["2024-02-28", "2024-02-30"], "no day 30 of month 2"),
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
    assert is_calendar(["Jan-15", "Feb-15"])
    assert not is_calendar([12001, 12003, 22001, 22003])
    assert not is_calendar(range(1001, 1061, 2))


@pytest.mark.parametrize(
    "labels", [["Dec 2023", "Jan 2024", "Feb 2024"], ["t8", "t9", "t10"]]
)
def test_categories_sorted_by_the_alphabet_give_way(labels):
    notes = Notes()
    with pytest.warns(EstimationWarning, match="contradicts.*calendar order"):
        found = timeline(pd.Categorical(labels, ordered=True), "quotes", notes)
    assert (found.labels.tolist(), len(notes)) == (labels, 1)


def test_categories_with_no_year_keep_their_order():
    months = pd.Categorical([1, 11, 12], [11, 12, 1], ordered=True)
    assert timeline(months, "x").labels.tolist() == [11, 12, 1]
    with pytest.warns(EstimationWarning, match="contradicts.*was kept"):
        timeline(pd.Categorical(["Jan", "Feb", "Mar", "Apr"], ordered=True), "x")


@pytest.mark.parametrize(
    "labels", [["11.23", "12.23", "03.24"], ["15/01/24", "15/02/24", "15/03/24"]]
)
def test_a_doubtful_reading_is_announced(labels):
    with pytest.warns(EstimationWarning, match="was read as 202[34].*four digits"):
        assert timeline(labels[::-1], "x").labels.tolist() == labels


@pytest.mark.parametrize(
    ("iso", "spellings"),
    [
        ("2024-03", "März 2024|Mrz 24|mars-24|marzo de 2024|março/2024|2024 Maerz"),
        ("2024-08", "août 2024|ago-24|Agosto 2024|2024M08*|Aug. 2024 (p)|2024-08 P"),
        ("2024-07", "juil.-24|luglio 2024|julho de 2024|Juli 2024¹"),
        ("2024-05-01", "1er mai 2024|1 de mayo de 2024|1. Mai 2024|1º maggio 2024"),
        ("2024Q3", "2024T3|T3 2024|3T24|3. Quartal 2024|3e trimestre 2024|2024 Q03"),
        ("2024Q3", "III trimestre 2024|3.º Trimestre de 2024|tercer trimestre 2024"),
        ("2024Q3", "2024 3. Vierteljahr|2024 Trimestre III|3rd quarter 2024"),
        ("2024H2", "2. Halbjahr 2024|2º semestre 2024|2024-S2"),
        ("2024", "2024p|2024 (provisional)|2024 1)|2024 [r]|2024(e)|2024 vorläufig"),
    ],
)
def test_languages_and_marks(iso, spellings):
    for text in spellings.split("|"):
        assert respell([text], None, "x", note=[].append) == {text: iso}


@pytest.mark.parametrize(
    "text", ["jui 2024", "2024 (USD)", "01.11", "t110", "market 2024", "1101-01"]
)
def test_what_only_looks_like_a_period_stays(text):
    assert respell([text], None, "x") == {text: text}


@given(
    st.integers(1990 * 12, 2022 * 12),
    st.integers(3, 40),
    st.sampled_from(["%m.%y", "%y.%m", "%y/%m/%d", "%y-%b", "%m%Y", "%Y.%m", "%m%y"]),
)
@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_a_run_of_months_is_in_order_or_refused(start, n, spelling):
    months = [date(m // 12, m % 12 + 1, 1) for m in range(start, start + n)]
    labels = [month.strftime(spelling) for month in months]
    try:
        found = timeline(sorted(labels), "x").labels.tolist()
    except InputError:
        return
    assert found == labels


@pytest.mark.parametrize("spelling", ["%Y.%m", "%y.%m", "%m.%y", "%m.%Y", "%y%m"])
@pytest.mark.parametrize(("n", "step"), [(3, 1), (14, 1), (5, 3)])
def test_months_that_lost_their_zeros_are_in_order_or_refused(spelling, n, step):
    refused = 0
    for year in (1999, 2009, 2019):
        for start in range(12 * year, 12 * year + 18):
            run = range(start, start + n * step, step)
            labels = [
                float(date(m // 12, m % 12 + 1, 1).strftime(spelling)) for m in run
            ]
            try:
                assert timeline(sorted(labels), "x").labels.tolist() == labels
            except InputError:
                refused += 1
    assert refused < 6


@pytest.mark.parametrize(
    "labels",
    [[101, 102, 103, 201, 202, 203], [1.1, 1.2, 2.1, 2.2, 3.1], [1, 2, 3], [101, 102]],
)
def test_numbered_rounds_stay_numbers(labels):
    found = timeline(labels, "x")
    assert (found.labels.tolist(), found.years) == (labels, None)


def test_single_precision_keeps_october():
    labels = pd.Index([2024.8, 2024.9, 2024.1, 2024.11], dtype="float32")
    assert timeline(labels, "x").months.tolist() == [8, 9, 10, 11]
