"""Which of a sheet's names and labels are periods, and which average others."""

import re
from collections.abc import Iterable
from itertools import pairwise

import pandas as pd

from .._core.errors import count, name_some
from .._core.period_parser import is_period, parse, respell
from .._core.period_words import meanings, plain
from .._core.wording import option
from ._cells import key
from ._sheet import Sheet

YEAR = ("year", "yr", "jahr", "année", "annee", "año", "anno", "ano")
#: The names of a year's parts, the likelier first, and the letter of their numbers.
PARTS = {
    name: letter
    for letter, names in [
        ("M", "month months monat mois mes mês mese"),
        ("", "period"),
        ("Q", "quarter qtr quartal trimestre"),
        ("H", "half semester semestre halbjahr"),
        ("W", "week woche semaine semana settimana"),
    ]
    for name in names.split()
}
DATED = (
    *(name for name, letter in PARTS.items() if letter in ("M", "", "Q")),
    *("date", "time", "time_period", "ref_date", "datum", "fecha", "zeit"),
    *("periodo", "período", "période", "perioden"),
)
_NUMERALS = "I II III IV V VI VII VIII IX X XI XII"
_ROMAN = {text: n for n, text in enumerate(_NUMERALS.split(), 1)}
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
    for name in names if frequency(year) == 1 else ():
        if frequency(text := f"{meanings(year)[''].year} {name}") > 1:
            return text
    return None


def is_part(text: str) -> bool:
    """Tell whether a text names a month, a quarter or a half, with no year."""
    return not re.match(r"[-\d.,]*$|.*\d{4}", text) and bool(year_part("2000", text))


def lettered(parts: list[str], name: str = "") -> list[str]:
    """Spell a year's numbered parts as M01 or Q1, or as P1 if they could be either."""
    numbers = {t: int(t) if t.isdecimal() else _ROMAN.get(t, 0) for t in parts}
    letter = PARTS.get(key(name))
    if not letter:
        roman = "Q" if _ROMAN.keys() & numbers else "P"
        letter = "M" if max(numbers.values(), default=0) > 4 else roman
    width = 2 if letter in "MW" else 1
    return [f"{letter}{numbers[t]:0{width}}" if numbers[t] else t for t in parts]


def parts_of_a_year(names: list[str]) -> list[str]:
    """Return the names that are a run of months or quarters, or their averages."""
    found = {
        n: meanings(t)[""] for n in names if is_part(n) if (t := year_part("2000", n))
    }
    most = max((stretch.per_year for stretch in found.values()), default=0)
    run = [stretch.part for stretch in found.values() if stretch.per_year == most]
    if len(run) < 2 or any((b - a) % most != 1 for a, b in pairwise(run)):
        return []  # AGO and MAR are Angola and Morocco.
    averages = {n for n in names if n and is_average(n) and key(n) not in YEAR}
    return [name for name in names if name in found or name in averages]


def without_averages(sheet: Sheet, column: str) -> Sheet:
    """Leave out the rows of years or quarters that are stacked with their months."""
    if not is_dated(sheet, column):
        return sheet
    if not (averages := _coarser(sheet.column(column).labels)):
        return sheet
    labels = sheet.labels(column)
    coarse = labels.isin(averages).to_numpy()
    note_averages(sheet, labels[coarse], "row")
    return sheet.rows(~coarse)


def finest(sheet: Sheet, columns: list[str]) -> list[str]:
    """Leave out the columns of years or quarters that stand beside their months."""
    if bare := parts_of_a_year(columns):
        coarse = [text[5:] for text in _coarser([f"2000 {name}" for name in bare])]
    else:
        coarse = _coarser(columns)
    note_averages(sheet, pd.Series(coarse, dtype=object), "column")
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
    kinds = {frequency(text): text for text in spelling.values()}
    if len(kinds) > 1 and 0 not in kinds and not all(map(str.isdigit, spelling)):
        sheet.notes.add(
            f"{sheet.place(column)} has periods of different lengths, such as "
            f"{name_some(kinds.values())}, which were all kept."
        )
    return spelling


def is_average(part: str) -> bool:
    """Tell whether a text among months stands for their whole year."""
    return not part or bool(_AVERAGE.fullmatch(plain(part)))


def frequency(text: str) -> int:
    """Return how many such periods a year has, or 0 for a day or another text."""
    stretch = meanings(text).get("") if is_period(text) else None
    return stretch.per_year if stretch else 0


def _coarser(texts: list[str]) -> list[str]:
    """Return the years or quarters, such as 2024 or 2024M13, if some span others."""
    found = {t: n for t in texts if 1 <= (n := frequency(t)) <= 12}
    most = max(found.values(), default=1)
    if most == 1:
        return []
    years = {meanings(t)[""].year for t, n in found.items() if n == most}
    longer = {t for t, n in found.items() if n < most}
    stacked = any(meanings(t)[""].year in years for t in longer)

    def names_average(text: str) -> bool:
        worded = re.search(r"\d{4}", text) and re.search(r"[^\W\d]", text)
        part = re.sub(r"\W*\d{4}\W*", "", text)
        return bool(worded) and not is_period(text) and is_average(part)

    return [t for t in texts if (stacked and t in longer) or names_average(t)]


def note_averages(sheet: Sheet, labels: pd.Series, noun: str) -> None:
    """Note the labels of the rows or columns that were left out as averages."""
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
