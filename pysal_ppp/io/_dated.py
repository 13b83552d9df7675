"""A sheet's periods: in its header, in one column, or as years beside months."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.errors import count, name_some
from .._core.period_parser import is_period, parse, respell
from .._core.period_words import MARK, meanings, plain
from .._core.wording import option
from ._sheet import Sheet

YEAR = ("year", "jahr", "année", "annee", "año", "anno", "ano")
PART = ("month", "monat", "mois", "mes", "mês", "mese", "period")
QUARTER = ("quarter", "quartal", "trimestre")
DATED = (
    *(*PART, *QUARTER, "date", "time", "time_period", "datum", "fecha", "zeit"),
    *("periodo", "período", "période"),
)
#: What stands for the whole year among its months: the BLS's codes, and words.
_AVERAGE = re.compile(
    r"m?13|s03|q05|an?01|total|year|jahr|annee|ann?o"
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
    text = f"{MARK.sub('', year)} {part}"
    return text if is_period(year) and is_period(text) and plain(part) else None


def is_part(text: str) -> bool:
    """Tell whether a text names a month, a quarter or a half, with no year."""
    return not re.match(r"[-\d.,]*$|.*\d{4}", text) and bool(year_part("2000", text))


def with_one_period(sheet: Sheet) -> Sheet:
    """Join a column of years and one of months or quarters as ``period``."""
    years = sheet.named(YEAR) or sheet.named(("time", "zeit"))
    if len(years) != 1:
        return sheet
    parts = sheet.named(PART + QUARTER) or [
        c
        for c in sheet.columns
        if any(map(is_part, sheet.column(c).labels[:1]))
        and all(is_part(t) or _is_average(t) for t in sheet.column(c).labels)
        and len(sheet.column(c).labels[0]) > 2  # T1 or S2 may be a shop.
    ]
    parts = [c for c in parts if c not in sheet.named(QUARTER)] or parts
    if len(parts) != 1 or set(sheet.named(["period"])) - set(parts):
        return sheet
    year, part = sheet.column(years[0]), sheet.column(parts[0])
    prefix = "Q " * (parts[0] in sheet.named(QUARTER))
    names = [prefix * bool(re.fullmatch(r"\d|[IV]+", t)) + t for t in part.labels]
    known = [bool(year_part("2000", name)) for name in names]
    averages = [not k and _is_average(t) for k, t in zip(known, names, strict=True)]
    numbered = parts[0] in sheet.named(["period"]) and all(map(str.isdigit, names))
    if numbered or not all(map(is_period, year.labels)):
        return sheet
    # Months in another language still tell the rows of a year apart.
    foreign = len(year.labels) > 1 and not any(known) and all(map(str.isalpha, names))
    foreign = foreign and not sheet.named(["period"])
    if not (any(known) or all(averages) or foreign):
        return sheet
    for cell, *kinds in zip(part.cells, known, averages, strict=True):
        if not (any(kinds) or foreign):
            remedy = sheet.adding("drop", [cell])
            problem = ", which is not a month or quarter like the others. Correct it"
            problem += f", or leave its rows out with {remedy}."
            raise sheet.error(sheet.row_of(parts[0], cell), parts[0], problem, remedy)
    codes, pairs = pd.factorize(year.codes * len(names) + part.codes)
    texts = [
        year_part(year.labels[i], names[j])
        or year.labels[i] + f" {names[j]}" * (not averages[j])
        for i, j in zip(*np.divmod(pairs, len(names)), strict=True)
    ]
    periods = pd.Series(np.array(texts, object)[codes], sheet.cells.index, object)
    cells = sheet.cells.drop(columns=parts).rename(columns={years[0]: "period"})
    joined = replace(sheet, cells=cells.assign(period=periods))
    coarse = periods.isin(_coarser(texts)).to_numpy()
    if not all(averages):
        coarse = coarse | np.array(averages)[part.codes]
    _note_averages(sheet, sheet.labels(parts[0])[coarse], "row")
    return joined.rows(~coarse)


def without_averages(sheet: Sheet, column: str) -> Sheet:
    """Leave out the rows of a year or quarter whose months are also there."""
    if not is_dated(sheet, column):
        return sheet
    if not (averages := _coarser(sheet.column(column).labels)):
        return sheet
    labels = sheet.labels(column)
    coarse = labels.isin(averages).to_numpy()
    _note_averages(sheet, labels[coarse], "row")
    return sheet.rows(~coarse)


def finest(sheet: Sheet, columns: list[str]) -> list[str]:
    """Leave out the columns of a year or quarter whose months are also there."""
    coarse = _coarser(columns)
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
    return respell(texts, dayfirst, sheet.place(column), expected, sheet.notes.add)


def _is_average(part: str) -> bool:
    return not part or bool(_AVERAGE.fullmatch(plain(part)))


def _coarser(texts: list[str]) -> list[str]:
    """Return the periods that span others among the texts, such as 2024 or 2024M13."""
    found = {t: meanings(t).get("") for t in texts if is_period(t)}
    parts = {t: s for t, s in found.items() if s and 1 <= s.per_year <= 12}
    most = max((s.per_year for s in parts.values()), default=1)
    years = {s.year for s in parts.values() if s.per_year == most}
    averages = [
        text
        for text in (texts if most > 1 else ())
        if not is_period(text)
        and re.search(r"\d{4}", text)
        and re.search(r"[^\W\d]", text)
        and _is_average(re.sub(r"\W*\d{4}\W*", "", text))
    ]
    return averages + [
        t for t, s in parts.items() if s.per_year < most and s.year in years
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
