"""Periods in their many spellings, rewritten in the ISO one, which sorts."""

import datetime as dt
import re
from collections.abc import Iterable

from .._core.errors import InputError
from ._sheet import Sheet

_YEAR = r"(?P<year>(?:1[6-9]|2[01])\d\d)"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_TIME = r"(?:[ t]0?0:00(?::00(?:\.0+)?)?z?| 12:00(?::00)? am)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in [
        rf"{_YEAR}(?: \[yr\d{{4}}])?",
        rf"{_YEAR}[- ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[-/ ]?{_YEAR}",
        rf"{_YEAR}(?:[-/_ ]|[-_ ]?m)(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/.]{_YEAR}",
        rf"{_NAME}[-/ ]?{_ANY_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}",
        rf"{_YEAR}[-/._ ](?P<month>\d\d?)[-/._ ]{_DAY}{_TIME}",
        rf"{_DAY}\.?[-/ ]?{_NAME}[-/, ]*{_ANY_YEAR}{_TIME}",
        rf"{_NAME} {_DAY},? {_YEAR}{_TIME}",
        rf"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.]{_YEAR}{_TIME}",
        # With points and a short year it could be a code, such as 01.1.11.
        rf"(?P<a>\d\d?)/(?P<b>\d\d?)/(?P<year>\d\d){_TIME}",
    ]
]
_MONTHS = (
    "january february march april may june july august september october november "
    "december"
)


def is_period(text: str) -> bool:
    """Tell whether a text is spelled like a year, a quarter, a month or a day."""
    return _parts(text) is not None


def iso_periods(
    texts: Iterable[str], dayfirst: bool | None, place: str
) -> dict[str, str]:
    """Map each text to its ISO spelling, or to itself unless all are periods."""
    found = {text: _parts(text) for text in texts}
    parts = {text: part for text, part in found.items() if part is not None}
    if len(parts) < len(found):
        return {text: text for text in found}
    numeric = {text: (p["a"], p["b"]) for text, p in parts.items() if "a" in p}
    if dayfirst is None:
        dayfirst = _day_is_first(numeric, place)
    for text, (a, b) in numeric.items():
        parts[text] |= {"day": a, "month": b} if dayfirst else {"day": b, "month": a}
    return {text: _write(text, part, place) for text, part in parts.items()}


def refuse_serial_dates(sheet: Sheet, column: str) -> None:
    """Refuse days counted from 1900 or 1904, as an unformatted spreadsheet has them."""
    if sheet.labels(column).drop_duplicates().str.fullmatch(r"[2-5]\d{4}").all():
        raise sheet.error(
            sheet.cells.index[0],
            column,
            ", which looks like a spreadsheet's serial number for a date. Format the "
            "column as dates and save the file again.",
        )


def _parts(text: str) -> dict[str, int] | None:
    lower = " ".join(text.lower().split())
    for spelling in _SPELLINGS:
        if not (match := spelling.fullmatch(lower)):
            continue
        fields = match.groupdict()
        name = fields.pop("name", None)
        parts = {field: int(value) for field, value in fields.items()}
        if name:
            months = [month.startswith(name) for month in _MONTHS.split()]
            if not any(months):
                continue
            parts["month"] = months.index(True) + 1
        if parts["year"] < 100:
            parts["year"] += 2000 if parts["year"] < 69 else 1900
        # 2012-13 is a financial year, not a month.
        if "day" in parts or 1 <= parts.get("month", 1) <= 12:
            return parts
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
    year = parts["year"]
    if "quarter" in parts:
        return f"{year}Q{parts['quarter']}"
    if "day" not in parts:
        return f"{year}-{parts['month']:02}" if "month" in parts else str(year)
    try:
        return dt.date(year, parts["month"], parts["day"]).isoformat()
    except ValueError:
        raise InputError(
            f"{place} has {text!r}, but there is no day {parts['day']} of month "
            f"{parts['month']} in {year}. Correct the date."
        ) from None
