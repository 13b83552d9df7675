"""Periods in their many spellings, rewritten in the ISO one, which sorts."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from .._core.errors import InputError
from .._core.periods import DATES, PARTS, YEAR, part_number
from ._sheet import Sheet

#: Each spelling, with the number of such periods in a year; 0 for a day.
_SPELLINGS = [
    (1, YEAR),
    *PARTS,
    *((0, pattern) for pattern in DATES),
    (0, rf"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.]{YEAR}"),
]
#: What adds nothing to a date: the World Bank's tag, midnight, and the "st" of 1st.
_PADDING = re.compile(
    r" \[yr\d{4}]$|(?:[ t]0?0:00(?::00(?:\.0+)?)?z?| 12:00(?::00)? am)$"
    r"|(?<=\d)(?:st|nd|rd|th)\b"
)
_SHORT_YEAR = r"((?:\d\d?\.?[-/ ]?)?[a-z]{3,9}\.?[-/ ]?|\d\d?/\d\d?/)(\d\d)"
#: Outside a column of periods this could be a code, such as 10.11.12.
_SHORT_DATE = r"(\d\d?[-.]\d\d?[-.])(\d\d)"


def is_period(text: str, expected: bool = False) -> bool:
    """Tell whether a text is spelled like a year, a part of one or a day."""
    return _parts(text, expected) is not None


def is_financial_year(text: str) -> bool:
    """Tell whether a text could be two years in a row, such as 2011/12."""
    match = re.fullmatch(r"(\d{4})[-/](\d\d)", text)
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def iso_periods(
    texts: Iterable[str], dayfirst: bool | None, place: str, expected: bool = False
) -> dict[str, str]:
    """Map each text to its ISO spelling, or to itself unless all are periods.

    ``expected`` says that the texts are known to be periods, and not codes.
    """
    found = {text: _parts(text, expected) for text in texts}
    parts = {text: part for text, part in found.items() if part is not None}
    if (
        len(parts) < len(found)
        or all(map(str.isdigit, found))
        or (len(found) > 1 and all(map(is_financial_year, found)))
    ):
        return {text: text for text in found}
    numeric = {text: (p["a"], p["b"]) for text, p in parts.items() if "a" in p}
    if dayfirst is None:
        dayfirst = _day_is_first(numeric, place)
    for text, (a, b) in numeric.items():
        parts[text] |= {"day": a, "part": b} if dayfirst else {"day": b, "part": a}
    return {text: _write(text, part, place) for text, part in parts.items()}


def with_one_period(sheet: Sheet) -> Sheet:
    """Join a column of years and one of months or quarters as ``period``."""
    columns = sheet.named(["year"]) + sheet.named(["month", "quarter"])
    if len(columns) != 2 or not sheet.named(["year"]) or sheet.named(["period"]):
        return sheet
    years, parts = map(sheet.labels, columns)
    if sheet.named(["quarter"]):
        parts = "Q" + parts.str.lstrip("Qq")
    periods = years + " " + parts
    if not all(map(is_period, periods.unique())):
        return sheet
    cells = sheet.cells.assign(**{columns[0]: periods}).drop(columns=columns[1])
    return replace(sheet, cells=cells.rename(columns={columns[0]: "period"}))


def refuse_serial_dates(sheet: Sheet, column: str) -> None:
    """Refuse days counted from 1900 or 1904, as an unformatted spreadsheet has them."""
    if sheet.labels(column).drop_duplicates().str.fullmatch(r"[2-5]\d{4}").all():
        raise sheet.error(
            sheet.cells.index[0],
            column,
            ", which looks like a spreadsheet's serial number for a date. Format the "
            "column as dates and save the file again.",
        )


def _parts(text: str, expected: bool) -> dict[str, int] | None:
    text = _PADDING.sub("", " ".join(text.lower().split()))
    short = re.fullmatch(_SHORT_YEAR, text)
    if short := short or (re.fullmatch(_SHORT_DATE, text) if expected else None):
        # Prices are from the past, so 65 is 1965.
        latest = dt.date.today().year + 1
        text = f"{short[1]}{latest - (latest - int(short[2])) % 100}"
    for per_year, pattern in _SPELLINGS:
        if not (match := re.fullmatch(pattern, text)):
            continue
        fields = match.groupdict()
        with suppress(ValueError):
            if "name" in fields:
                fields["part"] = str(part_number(fields))
            parts = {k: int(value) for k, value in fields.items() if k != "name"}
            # 2012-13 is a financial year, and 1101-01 a code.
            fits = not per_year or 1 <= parts.get("part", 1) <= per_year
            if fits and 1600 <= parts["year"] < 2200:
                return parts | {"per_year": per_year}
    return None


def _day_is_first(dates: dict[str, tuple[int, int]], place: str) -> bool:
    day = next((text for text, (a, _) in dates.items() if a > 12), None)
    month = next((text for text, (_, b) in dates.items() if b > 12), None)
    if day and month:
        raise InputError(
            f"{place} has the day first in {day!r} and the month first in {month!r}. "
            "Write the dates in one way."
        )
    doubtful = [text for text, (a, b) in dates.items() if a != b]
    if doubtful and not (day or month):
        raise InputError(
            f"{place} has the date {doubtful[0]!r}, which is ambiguous. Pass "
            "dayfirst=True if the day comes first, or dayfirst=False if the month does."
        )
    return bool(day)


def _write(text: str, parts: dict[str, int], place: str) -> str:
    year, part = parts["year"], parts.get("part", 1)
    if parts["per_year"]:
        endings = {1: "", 2: f"H{part}", 4: f"Q{part}", 12: f"-{part:02}"}
        return f"{year}{endings[parts['per_year']]}"
    try:
        return dt.date(year, part, parts["day"]).isoformat()
    except ValueError:
        raise InputError(
            f"{place} has {text!r}, but there is no day {parts['day']} of month "
            f"{part} in {year}. Correct the date."
        ) from None
