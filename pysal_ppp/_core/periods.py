"""Period labels: their order in time, their spacing and their calendar month."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import takewhile
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, name_some, show
from .stored import Stored
from .types import Floats, Ints

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
YEAR = r"(?P<year>[12]\d{3})"
_SEP = r"[-_/.:, ]*"
_NAME = r"(?P<name>[a-z]{3,9})"
_DAY = r"(?P<day>\d\d?)"
#: Spellings of a part of a year, with the number of parts in a year.
PARTS = (
    (12, rf"{YEAR}(?:[-_/ ]|{_SEP}m)(?P<part>\d\d?)"),
    (12, r"(?P<year>(?:1[89]|2[01])\d\d)(?P<part>\d\d)"),
    (12, rf"m?(?P<part>\d\d?)[-_/. ]{YEAR}"),
    (12, rf"{_NAME}{_SEP}{YEAR}"),
    (12, rf"{YEAR}{_SEP}{_NAME}"),
    (4, rf"{YEAR}{_SEP}q(?P<part>\d)"),
    (4, rf"q(?P<part>\d){_SEP}{YEAR}"),
    (2, rf"{YEAR}{_SEP}[hs](?P<part>\d)"),
    (2, rf"[hs](?P<part>\d){_SEP}{YEAR}"),
)
DATES = (
    rf"{YEAR}[-_/.](?P<part>\d\d?)[-_/.]{_DAY}",
    r"(?P<year>(?:1[89]|2[01])\d\d)(?P<part>\d\d)(?P<day>\d\d)",
    rf"{_DAY}{_SEP}{_NAME}{_SEP}{YEAR}",
    rf"{_NAME}{_SEP}{_DAY}[-_/., ]+{YEAR}",
)
_REMEDY = (
    "Use numbers, dates, pandas periods, text such as '2020-01' or '2020Q1' in one "
    "spelling, or an ordered Categorical; read_table and read_quotes convert others."
)


@dataclass(frozen=True, eq=False)
class Timeline(Stored):
    """Distinct periods in time order.

    Attributes
    ----------
    labels : Index
        The periods as the user wrote them, each once, earliest first.
    codes : array of int
        For each label that was given, its place in ``labels``.
    ticks : array of float
        The times of ``labels`` on a scale whose steps can be compared.
    years : array of float or None
        The same times as decimal years, where the labels belong to a calendar.
    months : array of int or None
        The calendar months, 1 to 12, of labels that are months or dates.
    """

    labels: pd.Index
    codes: Ints
    ticks: Floats
    years: Floats | None = None
    months: Ints | None = None

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def even(self) -> bool:
        """Whether every step from one period to the next is the same."""
        return not _odd_steps(self.ticks).size

    def require_even(self, name: str) -> None:
        """Refuse periods that are unevenly spaced, naming the first odd step."""
        odd = _odd_steps(self.ticks)
        if odd.size:
            usual = np.setdiff1d(np.arange(len(self) - 1), odd)[0]
            found, expected = (
                f"from {show(self.labels[i])} to {show(self.labels[i + 1])}"
                for i in (odd[0], usual)
            )
            raise InputError(
                f"The periods of {name} must be evenly spaced, but the step {found} "
                f"differs from the step {expected}. Add the missing periods, keep a "
                "run with no gap or, if none is missing, number them 1, 2, 3."
            )


@dataclass(frozen=True)
class _Times:
    ticks: Floats
    years: Floats | None = None
    months: Ints | None = None


def timeline(labels: Any, name: str) -> Timeline:
    """Put period labels in time order; a label may be given many times."""
    given = pd.Index(labels, tupleize_cols=False).to_flat_index()
    if not len(given):
        raise InputError(f"{name} has no periods.")
    if given.hasnans:
        raise InputError(
            f"{name} has a period with no label, at position "
            f"{name_some(np.flatnonzero(given.isna()))} (counting from 0). Label it "
            "or drop it."
        )
    codes, distinct = given.factorize()
    times = _read(distinct, name)
    order = np.argsort(times.ticks, kind="stable")
    ordered, ticks = distinct[order].rename(given.name), times.ticks[order]
    for i in np.flatnonzero(np.diff(ticks) == 0)[:1]:
        raise InputError(
            f"{name} has two labels for one period: {show(ordered[i])} and "
            f"{show(ordered[i + 1])}. Spell each period one way."
        )
    years = None if times.years is None else times.years[order]
    months = None if times.months is None else times.months[order]
    return Timeline(ordered, np.argsort(order)[codes], ticks, years, months)


def is_calendar(labels: Any) -> bool:
    """Tell whether labels are years, parts of years or dates."""
    try:
        return timeline(labels, "labels").years is not None
    except InputError:
        return False


def _odd_steps(ticks: Floats) -> Ints:
    steps = np.diff(ticks)
    if not steps.size:
        return np.array([], dtype=np.intp)
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    # Decimal years are usually rounded, so they get some slack.
    slack = 0 if (ticks == np.round(ticks)).all() else 0.02 * usual
    return np.flatnonzero(np.abs(steps - usual) > slack)


def _read(labels: pd.Index, name: str) -> _Times:
    values = labels.tolist()
    if not (isinstance(labels, pd.CategoricalIndex) and labels.ordered):
        return _from_values(values, name)
    with suppress(InputError):
        times = _from_values(values, name)
        if (np.diff(times.ticks[np.argsort(labels.codes)]) > 0).all():
            return times
    return _Times(labels.codes.astype(float))


def _from_values(values: list[Any], name: str) -> _Times:
    if all(isinstance(v, pd.Period) for v in values):
        return _from_periods(values, name)
    if all(isinstance(v, date | np.datetime64) for v in values):
        return _from_dates(values)
    if all(isinstance(v, pd.Timedelta) for v in values):
        return _Times(np.array([v.total_seconds() for v in values]))
    texts = [_text(value) for value in values]
    for times in _readings(texts, name):
        return times
    for times in _readings(_without_stem(texts), name):
        if times.years is None and texts[0].startswith("t-"):
            raise InputError(
                f"The periods of {name} are ambiguous: {name_some(values, 3)} could "
                "count forwards or backwards. Number them in time order."
            )
        return times
    # Name the labels that are not written like most of the others.
    shapes = pd.Series([re.sub(r"\d+", "0", re.sub("[a-z]+", "a", t)) for t in texts])
    odd = [v for v, s in zip(values, shapes != shapes.mode()[0], strict=True) if s]
    found = f"{name_some(odd, 4)} among " if odd else ""
    rest = [value for value in values if value not in odd]
    raise InputError(
        f"The periods of {name} cannot be put in time order: found {found}"
        f"{name_some(rest, 4)}. {_REMEDY}"
    )


def _text(value: Any) -> str:
    if isinstance(value, int):
        return str(value)
    if isinstance(value, Real):
        return np.format_float_positional(float(value), trim="-")
    # The World Bank writes a year as "2017 [YR2017]".
    return re.sub(r"\s*\[yr\w+\]$", "", str(value).strip().casefold())


def _without_stem(texts: list[str]) -> list[str]:
    """Drop the words that all labels share, as in "t10" or "cpi_2020"."""
    stems = {re.split(r"(?=\d)", text, maxsplit=1)[0] for text in texts}
    if len(stems) > 1:
        return texts
    stem = stems.pop()
    return [text.removeprefix(stem) for text in texts]


def _readings(texts: list[str], name: str) -> Iterator[_Times]:
    """Yield each way in which all the labels can be read, likeliest first."""

    def fields(pattern: str) -> list[dict[str, str]]:
        found = list(takewhile(bool, map(re.compile(pattern).fullmatch, texts)))
        return [m.groupdict() for m in found if m] if len(found) == len(texts) else []

    def attempt(read: Callable[[Any], _Times], pattern: str) -> Iterator[_Times]:
        if found := fields(pattern):
            with suppress(ValueError):
                yield read(found)

    yield from attempt(_from_spans, rf"{YEAR}[-/–](?P<end>\d\d|\d{{4}})")
    yield from attempt(_from_dotted, rf"{YEAR}\.(?P<part>0[1-9]|1[0-2]?)")
    for per_year, pattern in PARTS:
        yield from attempt(partial(_from_parts, per_year=per_year), pattern)
    if fields(r"-?\d+(\.\d+)?") and not fields(DATES[1]):
        yield _from_numbers(np.array(texts, dtype=float))
    for pattern in DATES:
        yield from attempt(_from_fields, pattern)
    yield from attempt(_from_weeks, rf"{YEAR}{_SEP}w(?P<week>\d\d?)")
    yield from attempt(_from_stamps, r"(?P<stamp>\d{4}-\d\d-\d\d(?:[t ]\d\d:.+)?)")
    either = [
        *attempt(_from_fields, rf"{_DAY}[-/.](?P<part>\d\d?)[-/.]{YEAR}"),
        *attempt(_from_fields, rf"(?P<part>\d\d?)[-/]{_DAY}[-/]{YEAR}"),
    ]
    if len(either) == 2 and not np.array_equal(either[0].ticks, either[1].ticks):
        either = [t for t in either if not _odd_steps(np.sort(t.ticks)).size]
        if len(either) != 1:
            raise InputError(
                f"The periods of {name} are ambiguous: {name_some(texts, 3)} could "
                "have the day or the month first. Convert them with "
                "pandas.to_datetime(..., dayfirst=True) or dayfirst=False."
            )
    yield from either
    if fields(r"\d{8}"):
        yield _from_numbers(np.array(texts, dtype=float))


def _from_numbers(numbers: Floats) -> _Times:
    years = ((numbers >= 1200) & (numbers <= 2200)).all()
    return _Times(numbers, numbers if years else None)


def _from_spans(fields: list[dict[str, str]]) -> _Times:
    """Read years that straddle two, such as "2019/20"."""
    if not all(str(int(f["year"]) + 1).endswith(f["end"]) for f in fields):
        raise ValueError("not consecutive years")
    return _from_numbers(np.array([f["year"] for f in fields], dtype=float))


def part_number(field: dict[str, str]) -> int:
    """Return the month, quarter or half that a matched spelling names."""
    if "name" not in field:
        return int(field["part"])
    return [month.startswith(field["name"]) for month in _MONTH_NAMES].index(True) + 1


def _from_parts(fields: list[dict[str, str]], per_year: int) -> _Times:
    parts = np.array([part_number(field) for field in fields])
    if parts.min() < 1 or parts.max() > per_year:
        raise ValueError("no such part of a year")
    ticks = np.array([float(f["year"]) for f in fields]) * per_year + parts - 1
    return _Times(ticks, ticks / per_year, parts if per_year == 12 else None)


def _from_dotted(fields: list[dict[str, str]]) -> _Times:
    """Read months such as 2020.01, among which the number 2020.1 is October."""
    return _from_parts([f | {"part": f["part"].ljust(2, "0")} for f in fields], 12)


def _from_fields(fields: list[dict[str, str]]) -> _Times:
    return _from_dates(
        [date(int(f["year"]), part_number(f), int(f["day"])) for f in fields]
    )


def _from_weeks(fields: list[dict[str, str]]) -> _Times:
    weeks = [(int(f["year"]), int(f["week"])) for f in fields]
    return _from_dates([date.fromisocalendar(*week, 4) for week in weeks])


def _from_stamps(fields: list[dict[str, str]]) -> _Times:
    return _from_dates([field["stamp"].upper() for field in fields])


def _from_dates(values: Sequence[Any]) -> _Times:
    # Local clock times, so that a change to summer time leaves days evenly spaced.
    stamps = [pd.Timestamp(value).tz_localize(None) for value in values]
    clock = np.array([s.to_datetime64() for s in stamps], dtype="datetime64[s]")
    seconds, months = clock.astype(float), clock.astype("datetime64[M]").astype(np.intp)
    years = 1970 + seconds / (365.2425 * 86400)
    # Months differ in length, so dates a month or more apart are counted in months.
    monthly = (
        len(set(months)) == len(months)
        and (np.diff(np.sort(seconds)) >= 20 * 86400).all()
        and not (_odd_steps(np.sort(months)).size > _odd_steps(np.sort(seconds)).size)
    )
    if monthly:
        return _Times(months.astype(float), 1970 + months / 12, months % 12 + 1)
    return _Times(seconds, years, months % 12 + 1)


def _from_periods(values: list[pd.Period], name: str) -> _Times:
    frequencies = sorted({period.freqstr for period in values})
    if len(frequencies) > 1:
        raise InputError(
            f"The periods of {name} mix the frequencies {name_some(frequencies)}. "
            "Convert them to one with asfreq."
        )
    days = [period.asfreq("D", "start") for period in values]
    starts = _from_dates([date(day.year, day.month, day.day) for day in days])
    long = frequencies[0].lstrip("0123456789")[0] in "YAQ"
    ticks = np.array([period.ordinal for period in values], dtype=float)
    return _Times(ticks, starts.years, None if long else starts.months)
