"""Periods in time order, with their spacing and their calendar month."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, Notes, name_some, show
from .period_parser import odd_steps, parse
from .period_words import Stretch, month_number, plain
from .stored import Stored
from .types import Floats, Ints

_REMEDY = (
    "Use numbers, dates, pandas periods, text such as '2020-01' or '2020Q1', or an "
    "ordered Categorical."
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
        return not odd_steps(self.ticks).size

    def require_even(self, name: str) -> None:
        """Refuse periods that are unevenly spaced, naming the first odd step."""
        odd = odd_steps(self.ticks)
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
    doubt: str | None = None


def timeline(labels: Any, name: str, notes: Notes | None = None) -> Timeline:
    """Put period labels in time order; a label may be given many times.

    A doubt about their order is a warning, which ``notes`` also records.
    """
    line, doubt = _ordered(labels, name)
    if doubt:
        (Notes() if notes is None else notes).warn(doubt)
    return line


def is_calendar(labels: Any) -> bool:
    """Tell whether labels are years, parts of years or dates."""
    try:
        line, doubt = _ordered(labels, "labels")
    except InputError:
        return False
    # Numbers that might be months might also be the codes of regions.
    codes = doubt and all(_text(label).isdigit() for label in line.labels)
    return line.years is not None and not codes


def _ordered(labels: Any, name: str) -> tuple[Timeline, str | None]:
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
    return Timeline(
        ordered, np.argsort(order)[codes], ticks, years, months
    ), times.doubt


def _read(labels: pd.Index, name: str) -> _Times:
    values = labels.tolist()
    if labels.dtype == np.float32:  # As Stata stores them: 2024.1 is not 2024.09998.
        values = [float(str(value)) for value in labels.to_numpy()]
    if not (isinstance(labels, pd.CategoricalIndex) and labels.ordered):
        return _from_values(values, name)
    stated, order = _Times(labels.codes.astype(float)), np.argsort(labels.codes)
    listed = [values[i] for i in order]
    # Unless it is told their order, pandas sorts categories by the alphabet.
    sorted_text = all(isinstance(v, str) for v in listed) and listed == sorted(listed)
    contradiction = (
        f"The periods of {name} are an ordered Categorical, whose order "
        f"({name_some(listed, 4)}) contradicts the dates that they spell"
    )
    with suppress(InputError):
        times = _from_values(values, name)
        if (np.diff(times.ticks[order]) > 0).all():
            return replace(times, doubt=None)
        distinct = len(set(times.ticks)) == len(values)
        if distinct and (sorted_text or (times.years is not None and not times.doubt)):
            doubt = (
                f"{contradiction}. They were put in calendar order. Reorder the "
                "categories, or number the periods if another order is meant."
            )
            return replace(times, doubt=doubt)
    months = np.array([month_number(plain(str(v)).rstrip(".")) for v in listed])
    if sorted_text and months.all() and (np.diff(months) % 12).sum() >= 12:
        doubt = f"{contradiction}, and was kept. Reorder the categories, or add years."
        return replace(stated, doubt=doubt)
    return stated


def _from_values(values: list[Any], name: str) -> _Times:
    if all(isinstance(v, pd.Period) for v in values):
        return _from_periods(values, name)
    if all(isinstance(v, date | np.datetime64) for v in values):
        return _from_dates(values)
    if all(isinstance(v, pd.Timedelta) for v in values):
        return _Times(np.array([v.total_seconds() for v in values]))
    texts = [_text(value) for value in values]
    if times := _from_texts(texts, name):
        return times
    if times := _from_texts(_without_stem(texts), name):
        if times.years is None and texts[0].casefold().startswith("t-"):
            raise InputError(
                f"The periods of {name} are ambiguous: {name_some(values, 3)} could "
                "count forwards or backwards. Number them in time order."
            )
        return times
    # Name the labels that are not written like most of the others.
    shapes = pd.Series(
        [re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", t)) for t in texts]
    )
    odd = [v for v, s in zip(values, shapes != shapes.mode()[0], strict=True) if s]
    found = f"{name_some(odd, 4)} among " if odd else ""
    rest = [value for value in values if value not in odd]
    raise InputError(
        f"The periods of {name} cannot be put in time order: found {found}"
        f"{name_some(rest, 4)}. {_REMEDY}"
    )


def _text(value: Any) -> str:
    if isinstance(value, Real) and not isinstance(value, int):
        # Twelve digits hide the error of a sum such as 2024 + 11 / 100.
        return np.format_float_positional(float(value), 12, fractional=False, trim="-")
    return str(value).strip()


def _without_stem(texts: list[str]) -> list[str]:
    """Drop the words that all labels share, as in "t10" or "cpi_2020"."""
    stems = {re.split(r"(?=\d)", text.lower(), maxsplit=1)[0] for text in texts}
    return texts if len(stems) > 1 else [text[len(min(stems)) :] for text in texts]


def _from_texts(texts: list[str], name: str) -> _Times | None:
    parsed = parse(texts, name)
    if parsed and len({stretch.per_year for stretch in parsed.stretches}) == 1:
        return replace(_from_stretches(parsed.stretches), doubt=parsed.doubt)
    if all(re.fullmatch(r"-?\d+(\.\d+)?", text) for text in texts):
        return _from_numbers(np.array(texts, dtype=float))
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d([Tt ]\d\d:.+)?", text) for text in texts):
        with suppress(ValueError):
            return _from_dates([text.upper() for text in texts])
    return None


def _from_numbers(numbers: Floats) -> _Times:
    years = ((numbers >= 1200) & (numbers <= 2200)).all()
    return _Times(numbers, numbers if years else None)


def _from_stretches(stretches: list[Stretch]) -> _Times:
    per_year = stretches[0].per_year
    if per_year in (0, 52):
        return _from_dates([stretch.date() for stretch in stretches])
    years, parts = np.array([(s.year, s.part) for s in stretches]).T
    ticks = years * per_year + parts - 1.0
    if per_year == 1:
        return _from_numbers(ticks)
    return _Times(ticks, ticks / per_year, parts if per_year == 12 else None)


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
        and not (odd_steps(np.sort(months)).size > odd_steps(np.sort(seconds)).size)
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
