"""A sheet's periods: in its header, in one column, or as years beside months."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from .._core.errors import count, name_some
from .._core.period_parser import is_period, parse, respell
from .._core.period_words import full_year, meanings, plain
from .._core.wording import option
from ._cells import key
from ._column import Column
from ._sheet import Sheet

YEAR = ("year", "yr", "jahr", "année", "annee", "año", "anno", "ano")
#: The names of a year's parts, the likelier first, and the letter of their numbers.
PARTS = {
    name: letter
    for letter, names in [
        ("", "month months monat mois mes mês mese period"),
        ("Q", "quarter qtr quartal trimestre"),
        ("H", "half semester semestre halbjahr"),
        ("W", "week woche semaine semana settimana"),
    ]
    for name in names.split()
}
DATED = (
    *(name for name, letter in PARTS.items() if letter in "Q"),
    *("date", "time", "time_period", "ref_date", "datum", "fecha", "zeit"),
    *("periodo", "período", "période", "perioden"),
)
#: What stands for the whole year among its months: the BLS's codes, and words.
_AVERAGE = re.compile(
    r"0|m?13|s03|q05|an?01|total|year|jahr|annee|ann?o"
    r"|.*(annual|annuel|anual|annu[ao]|average|avg|durchschnitt|moyenne|medi[ao]).*"
)


def is_dated(sheet: Sheet, column: str) -> bool:
    """Tell whether a column holds periods, by its name or by its labels."""
    return column in sheet.named(YEAR + DATED) or all(
        map(is_period, sheet.column(column).labels)
    )


def dated_columns(names: list[str]) -> list[str]:
    """Return the names that are periods; 2024.10 or 11.23 is one only in a series."""
    if dated := [name for name in names if is_period(name)]:
        return dated
    if dated := [n for n in names if "dotted?" in meanings(n)]:
        return dated if len(dated) > 1 else []
    dated = [n for n in names if is_period(n, True) and not re.match(r"\d\d\.\d$", n)]
    parsed = parse(dated, "The header", ask=True) if len(dated) > 2 else None
    return dated if parsed and not parsed.doubt else []


def year_part(year: str, part: str) -> str | None:
    """Return a year and its month or quarter as one label, or None if they are not."""
    names = (part, re.sub(r"^\d+\W+", "", part))  # As in "01 - January".
    for name in names if _frequency(year) == 1 else ():
        if _frequency(text := f"{meanings(year)[''].year} {name}") > 1:
            return text
    return None


def is_part(text: str) -> bool:
    """Tell whether a text names a month, a quarter or a half, with no year."""
    return not re.match(r"[-\d.,]*$|.*\d{4}", text) and bool(year_part("2000", text))


def filled_down(labels: pd.Series) -> pd.Series:
    """Give each empty cell the label above it, as merged cells mean."""
    above = np.where(labels != "", np.arange(len(labels)), 0)
    return labels.iloc[np.maximum.accumulate(above)].set_axis(labels.index)


def with_one_period(sheet: Sheet, named: list[str], stack: bool = False) -> Sheet:
    """Join years and their parts as ``period``, unless an option names one of them.

    ``stack`` asks for a long table even if that adds no periods to the header's.
    """
    taken = {key(name) for name in named} - {"period"}
    if taken & {*YEAR, *PARTS, "time"} or any(
        is_part(name) or is_period(name) or _is_average(name) for name in taken
    ):
        return sheet
    sheet = _stacked(_with_years(sheet), stack)
    years = sheet.named(YEAR) or sheet.named(("time", "zeit"))
    parts = sheet.named(PARTS) or [
        c
        for c in (sheet.columns if years else ())
        if is_part(first := sheet.column(c).labels[0])
        and all(is_part(t) or _is_average(t) for t in sheet.column(c).labels)
        and len(first) > 2  # T1 or S2 may be a shop.
    ]
    letter = min((PARTS.get(key(c), "") for c in parts), key="_QHW".find, default="")
    parts = [c for c in parts if PARTS.get(key(c), "") == letter]
    if len(years) != 1 or len(parts) != 1 or set(sheet.named(["period"])) - set(parts):
        return sheet
    if taken & {key(years[0]), key(parts[0])}:
        return sheet
    return _joined(sheet, years[0], parts[0], letter)


def _joined(sheet: Sheet, years: str, parts: str, letter: str) -> Sheet:
    year, part = sheet.column(years), sheet.column(parts)
    if "" in year.labels:  # A year may stand only beside its first month.
        year = Column(filled_down(sheet.labels(years)))
    whole = [str(full_year(t)) if re.fullmatch(r"\d\d", t) else t for t in year.labels]
    numbers = [bool(re.fullmatch(r"\d+|[IV]+", text)) for text in part.labels]
    names = [
        f"{letter}{text:0>2}" if letter == "W" else f"{letter} {text}".strip()
        for text in part.labels
    ]
    names = [n if k else t for n, k, t in zip(names, numbers, part.labels, strict=True)]
    known = [bool(year_part("2000", name)) for name in names]
    averages = [not k and _is_average(t) for k, t in zip(known, names, strict=True)]
    # Periods 1 to 4 may be months or quarters.
    if (key(parts) == "period" and all(numbers)) or not all(map(is_period, whole)):
        return sheet
    # Months in another language still tell the rows of a year apart.
    foreign = len(whole) > 1 and not any(known) and all(map(str.isalpha, names))
    foreign = foreign and key(parts) != "period"
    if not (any(known) or all(averages) or foreign):
        return sheet
    codes, pairs = pd.factorize(year.codes * len(names) + part.codes)
    pairs = list(zip(*np.divmod(pairs, len(names)), strict=True))
    texts = [
        year_part(whole[i], names[j]) or whole[i] + f" {names[j]}" * (not averages[j])
        for i, j in pairs
    ]
    for text, (_, j) in zip(texts, pairs, strict=True):
        if not (_frequency(text) or foreign or known[j]):
            remedy = sheet.adding("drop", [part.cells[j]])
            problem = ", which is not a month or quarter like the others. Correct it"
            problem += f", or leave its rows out with {remedy}."
            raise sheet.error(
                sheet.row_of(parts, part.cells[j]), parts, problem, remedy
            )
    periods = pd.Series(np.array(texts, object)[codes], sheet.cells.index, object)
    cells = sheet.cells.drop(columns=parts).rename(columns={years: "period"})
    frequencies = np.array([_frequency(text) or 99 for text in texts])
    coarse = (frequencies < frequencies[frequencies < 99].max(initial=0))[codes]
    _note_averages(sheet, sheet.labels(parts)[coarse], "row")
    return replace(sheet, cells=cells.assign(period=periods)).rows(~coarse)


def _with_years(sheet: Sheet) -> Sheet:
    """Add the year to the first column's "Feb", under "2024 Jan"."""
    labels = [t for name in sheet.columns[:1] for t in sheet.column(name).labels[:13]]
    if not (labels and is_period(labels[0]) and any(map(is_part, labels))):
        return sheet
    texts = sheet.labels(sheet.columns[0])
    years = filled_down(texts.str.extract(r"(\d{4}|$)")[0])
    joined = [year_part(year, t) or t for year, t in zip(years, texts, strict=True)]
    times = [meanings(text).get("") for text in joined]
    rising = {a < b for a, b in pairwise(times) if a and b and a[:2] == b[:2]}
    if len(rising) > 1:  # A January that has not been given its new year.
        return sheet
    return replace(sheet, cells=sheet.cells.assign(**{str(texts.name): joined}))


def _stacked(sheet: Sheet, always: bool) -> Sheet:
    """Stack months that run across beside a column of years, or the reverse."""
    years, parts = sheet.named(YEAR), sheet.named(PARTS)
    if len(years + parts) != 1 or sheet.named(["value"]):
        return sheet
    if years:
        across = _parts_of_a_year(sheet.columns)
    else:
        monthly = any(map(is_part, sheet.column(parts[0]).labels))
        across = [c for c in sheet.columns if monthly and _frequency(c) == 1]
    rest = [c for c in sheet.columns if c not in across]
    varying = [c for c in rest if across and len(sheet.column(c).cells) > 1]
    if not across or not (always or set(varying) > {*years, *parts}):
        return sheet
    values = sheet.numbers(finest(sheet, across))
    rows = np.repeat(np.arange(len(values)), values.shape[1])
    cells = sheet.cells[rest].iloc[rows].assign(value=values.to_numpy().ravel())
    cells["month" if years else "year"] = np.tile(values.columns, len(values))
    shapes = None if sheet.geometry is None else sheet.geometry.iloc[rows]
    return replace(sheet, cells=cells, geometry=shapes, unselected=None)


def _parts_of_a_year(names: list[str]) -> list[str]:
    """Return the names that are a run of months or quarters, or their averages."""
    found = {
        n: meanings(t)[""] for n in names if is_part(n) if (t := year_part("2000", n))
    }
    most = max((stretch.per_year for stretch in found.values()), default=0)
    run = [stretch.part for stretch in found.values() if stretch.per_year == most]
    if len(run) < 2 or any((b - a) % most != 1 for a, b in pairwise(run)):
        return []  # AGO and MAR are Angola and Morocco.
    averages = {n for n in names if n and _is_average(n) and key(n) not in YEAR}
    return [name for name in names if name in found or name in averages]


def without_averages(sheet: Sheet, column: str) -> Sheet:
    """Leave out the rows of years or quarters that are stacked with their months."""
    if not is_dated(sheet, column):
        return sheet
    if not (averages := _coarser(sheet.column(column).labels)):
        return sheet
    labels = sheet.labels(column)
    coarse = labels.isin(averages).to_numpy()
    _note_averages(sheet, labels[coarse], "row")
    return sheet.rows(~coarse)


def finest(sheet: Sheet, columns: list[str]) -> list[str]:
    """Leave out the columns of years or quarters that stand beside their months."""
    texts = {f"2000 {c}": c for c in _parts_of_a_year(columns)} or {
        c: c for c in columns
    }
    coarse = [texts[text] for text in _coarser(list(texts))]
    _note_averages(sheet, pd.Series(coarse, dtype=object), "column")
    return [column for column in columns if column not in coarse]


def spelled(
    sheet: Sheet,
    texts: Iterable[str],
    column: str | None,
    dayfirst: bool | None,
    expected: bool,
) -> dict[str, str]:
    """Map the periods of a column, or of the header, to their ISO spelling."""
    if expected and column is not None:
        _refuse_serial_dates(sheet, column)
    spelling = respell(texts, dayfirst, sheet.place(column), expected, sheet.notes.add)
    kinds = {_frequency(text): text for text in spelling.values()}
    if len(kinds) > 1 and 0 not in kinds and not all(map(str.isdigit, spelling)):
        sheet.notes.add(
            f"{sheet.place(column)} has periods of different lengths, such as "
            f"{name_some(kinds.values())}, which were all kept."
        )
    return spelling


def _is_average(part: str) -> bool:
    return not part or bool(_AVERAGE.fullmatch(plain(part)))


def _frequency(text: str) -> int:
    """Return how many such periods a year has, or 0 for a day or another text."""
    stretch = meanings(text).get("") if is_period(text) else None
    return stretch.per_year if stretch else 0


def _coarser(texts: list[str]) -> list[str]:
    """Return the years or quarters, such as 2024 or 2024M13, if some span others."""
    found = {t: n for t in texts if 1 <= (n := _frequency(t)) <= 12}
    most = max(found.values(), default=1)
    fine, coarse = (
        {meanings(t)[""].year for t, n in found.items() if (n == most) == wanted}
        for wanted in (True, False)
    )
    return [
        text
        for text in (texts if most > 1 else ())
        if (fine & coarse and found.get(text, most) < most)
        or not is_period(text)
        and re.search(r"\d{4}", text)
        and re.search(r"[^\W\d]", text)
        and _is_average(re.sub(r"\W*\d{4}\W*", "", text))
    ]


def _note_averages(sheet: Sheet, labels: pd.Series, noun: str) -> None:
    choice = option("where" if noun == "row" else "values")
    if len(labels):
        sheet.notes.add(
            f"Left out {count(len(labels), noun)} of {sheet.name} for "
            f"{name_some(labels.unique(), 5)}, as averages of shorter periods. To read "
            f"them, select them alone with {choice}."
        )


def _refuse_serial_dates(sheet: Sheet, column: str) -> None:
    """Refuse days counted from 1900 or 1904, as an unformatted spreadsheet has them."""
    if all(re.fullmatch(r"[2-5]\d{4}", text) for text in sheet.column(column).labels):
        raise sheet.error(
            sheet.cells.index[0],
            column,
            ", which looks like a spreadsheet's serial number for a date. Format the "
            "column as dates and save the file again.",
        )
