"""The base period, and what each period is compared with."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, Notes, name_some, show
from .._core.labels import locate, positions
from .._core.periods import Timeline, timeline
from .._core.stored import Stored
from .._core.types import Floats, Ints
from .._core.wording import option

_FREQUENCIES = ("D", "W", "M", "Q", "Y")
#: Periods are a year apart if they are so to within this many years.
_FOUR_DAYS = 4 / 365


@dataclass(frozen=True)
class Calendar(Stored):
    """The periods, as positions; -1 stands for none.

    Attributes
    ----------
    bases : array of int
        The periods whose mean index is 1: one, or those of a year.
    links : array of int
        The period that each is compared with.
    previous, year_before : array of int
        Those from which rates of change are measured.
    """

    bases: Ints
    links: Ints
    chain: bool | str
    previous: Ints
    year_before: Ints


def read_periods(
    labels: pd.Series, base: Hashable, chain: Any, notes: Notes
) -> tuple[Timeline, bool]:
    """Return the periods, and whether they are in time order.

    Words such as "base" and "current" need no order if each is compared with a named
    base. Labels with digits are meant as times, so a misspelt one is still refused.
    """
    try:
        return timeline(labels, "quotes", notes), True
    except InputError as error:
        words = labels.unique().tolist()
        if not all(isinstance(w, str) and not re.search(r"\d", w) for w in words):
            raise
        if base is None or chain:
            raise InputError(
                f"{error} No order is needed if you pass {option('base')} and do not "
                "chain."
            ) from None
    order = pd.Index(sorted(words, key=lambda word: (word != str(base), word)))
    codes, ticks = positions(order, pd.Index(labels)), np.arange(float(len(order)))
    return Timeline(order, codes, ticks), False


def find_period(periods: pd.Index, label: Hashable, name: str) -> int:
    """Return a period's position; a date may be given as text."""
    times = pd.Index(periods.tolist(), tupleize_cols=False)
    if times.inferred_type == "date":
        times = pd.DatetimeIndex(times)
    if isinstance(label, str | date) and isinstance(
        times, pd.DatetimeIndex | pd.PeriodIndex
    ):
        try:
            key = label if isinstance(label, str) else pd.Timestamp(label)
            found = np.atleast_1d(np.arange(len(periods))[times.get_loc(key)])
        except (KeyError, TypeError, ValueError):
            found = np.arange(0)
        if len(found) == 1:
            return int(found[0])
    return locate(periods, label, name, "period")


def find_span(times: Timeline, label: Hashable, name: str, notes: Notes) -> Ints:
    """Return the position of a period, or those of all the periods in a year."""
    if times.years is None or not re.fullmatch(r"\d{4}", str(label)):
        return np.array([find_period(times.labels, label, name)])
    try:  # as text, a year also finds the only period that falls in it
        span = np.array([find_period(times.labels, label, name)])
    except InputError:
        span = np.flatnonzero(_calendar_years(times) == int(str(label)))
        if not len(span):
            raise
    whole = int(1.01 / _usual_step(times.years)) if len(times) > 1 else 1
    if len(span) < whole:
        notes.warn(
            f"{option(name, label)} is a year, but quotes has only {len(span)} of its "
            f"{whole} periods, so their mean stands for it. Name a complete year, or "
            "one period."
        )
    return span


def as_calendar(
    times: Timeline, ordered: bool, base: Hashable, chain: Any, notes: Notes
) -> Calendar:
    """Return the base, and the periods that each is compared with."""
    bases = np.array([0]) if base is None else find_span(times, base, "base", notes)
    steps = np.arange(len(times))
    if isinstance(chain, str) and chain.lower() == "december":
        links, chain = _decembers(times), "december"
    elif isinstance(chain, bool | np.bool_):
        chain = bool(chain)
        links = steps - 1 if chain else fixed_links(len(times), bases[0])
    else:
        raise InputError(
            f"chain must be False, True or 'december', but is {show(chain)}."
        )
    return Calendar(bases, links, chain, *lags(times, ordered))


def fixed_links(n_periods: int, base: int) -> Ints:
    """Return the links that compare every other period with one."""
    return np.where(np.arange(n_periods) == base, -1, base)


def lags(times: Timeline, ordered: bool) -> tuple[Ints, Ints]:
    """Return the period before each, and the one a year before, where there is one."""
    previous, year_before = np.full((2, len(times)), -1)
    if ordered and len(times) > 1:
        next_to = np.diff(times.ticks) < 1.5 * _usual_step(times.ticks)
        previous[1:] = np.where(next_to, np.arange(len(times) - 1), -1)
        if (years := times.years) is not None:
            nearest = np.searchsorted((years[1:] + years[:-1]) / 2, years - 1)
            found = np.abs(years[nearest] - years + 1) <= _FOUR_DAYS
            year_before = np.where(found, nearest, -1)
    return previous, year_before


def coarsen(times: Timeline, freq: Any) -> Timeline:
    """Return the days, weeks, months, quarters or years in which the dates fall."""
    freq = checks.choice(freq, "freq", _FREQUENCIES)
    if freq in "DW":
        given = times.labels.astype(str).str.extract(r"^(\d{4}-\d\d-\d\d)")[0]
        dates = pd.to_datetime(given, format="%Y-%m-%d", errors="coerce")
    elif times.years is not None and (times.months is not None or freq != "M"):
        month = times.months
        if month is None:
            month = np.floor(times.years % 1 * 12 + 1e-6) + 1
        parts = {"year": _calendar_years(times), "month": month, "day": 1}
        dates = pd.to_datetime(pd.DataFrame(parts))
    else:
        dates = pd.Series([pd.NaT])
    if dates.hasnans:
        raise InputError(
            f"{option('freq', freq)} needs periods that are dates, such as "
            f"'2025-03-14', but they are {name_some(times.labels, 4)}."
        )
    coarse = timeline(pd.PeriodIndex(dates, freq=freq), "quotes")
    return replace(coarse, codes=coarse.codes[times.codes])


def warn_of_visits(times: Timeline, period: Ints, series: Ints, notes: Notes) -> None:
    """Warn if the periods look like the days on which each outlet was visited.

    ``series`` has a code for each quote's cell and outlet.
    """
    if times.years is None or times.months is None:
        return
    month = pd.factorize(12 * _calendar_years(times) + times.months)[0]
    days = np.bincount(month)
    if days.max() == 1:
        return
    visited = pd.unique(series * len(days) + month[period]) % len(days)
    if len(period) <= 0.7 * days[visited].sum():
        monthly = len(period) < 1.5 * len(visited)
        freq, noun = ("M", "months") if monthly else ("W", "weeks")
        notes.warn(
            f"The periods ({name_some(times.labels, 3)}) look like dates of visits: "
            "each outlet is priced on few of them, so each comparison has few outlets. "
            f"Pass {option('freq', freq)} to turn them into {noun}."
        )


def _usual_step(ticks: Floats) -> float:
    return float(np.quantile(np.diff(ticks), 0.5, method="lower"))


def _calendar_years(times: Timeline) -> Ints:
    assert times.years is not None
    if times.months is None:
        return np.floor(times.years + 1e-6).astype(int)
    return np.round(times.years - (times.months - 0.5) / 12).astype(int)


def _decembers(times: Timeline) -> Ints:
    """Return the December before each month, or else the first month of all."""
    if times.years is not None and times.months is not None:
        month, year = times.months, _calendar_years(times)
        if (np.diff(12 * year + month) > 0).all():
            links = np.maximum(np.searchsorted(year, year) - 1, 0)
            wrong = (year > year[0]) & (
                (month[links] != 12) | (year[links] != year - 1)
            )
            if wrong.any():
                raise InputError(
                    f"{option('chain', 'december')} links through December, but quotes "
                    f"has none for December {name_some(np.unique(year[wrong]) - 1)}. "
                    "Add that month, or chain each period to the one before."
                )
            links[0] = -1
            return links
    raise InputError(
        f"{option('chain', 'december')} needs periods that are months, such as "
        f"'2025-12', but they are {name_some(times.labels)}. If they are dates, pass "
        f"{option('freq', 'M')}."
    )
