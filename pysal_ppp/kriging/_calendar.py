"""The base period, and what each period is compared with."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, name_some, show
from .._core.labels import locate, positions
from .._core.periods import Timeline, timeline
from .._core.stored import Stored
from .._core.types import Ints


@dataclass(frozen=True)
class Calendar(Stored):
    """The periods, as positions. ``links`` is each one's reference, or -1."""

    base: int
    links: Ints
    chain: bool | str


def read_periods(
    labels: pd.Series, base: Hashable, chain: Any
) -> tuple[Timeline, bool]:
    """Return the periods, and whether they are in time order.

    Words such as "base" and "current" need no order if each is compared with a named
    base. Labels with digits are meant as times, so a misspelt one is still refused.
    """
    try:
        return timeline(labels, "quotes"), True
    except InputError as error:
        words = labels.unique().tolist()
        if not all(isinstance(w, str) and not re.search(r"\d", w) for w in words):
            raise
        if base is None or chain:
            raise InputError(
                f"{error} No order is needed if you pass `base` and do not chain."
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


def as_calendar(times: Timeline, base: Hashable, chain: Any) -> Calendar:
    """Return the base and each period's reference."""
    first = 0 if base is None else find_period(times.labels, base, "base")
    if isinstance(chain, str) and chain.lower() == "december":
        return Calendar(first, _decembers(times), "december")
    if not isinstance(chain, bool | np.bool_):
        raise InputError(
            f"chain must be False, True or 'december', but is {show(chain)}."
        )
    steps = np.arange(len(times))
    links = steps - 1 if chain else np.where(steps == first, -1, first)
    return Calendar(first, links, bool(chain))


def _decembers(times: Timeline) -> Ints:
    """Return the December before each month, or else the first month of all."""
    if times.years is not None and times.months is not None:
        month = times.months
        year = np.round(times.years - (month - 0.5) / 12).astype(int)
        if (np.diff(12 * year + month) > 0).all():
            links = np.maximum(np.searchsorted(year, year) - 1, 0)
            wrong = (year > year[0]) & (
                (month[links] != 12) | (year[links] != year - 1)
            )
            if wrong.any():
                raise InputError(
                    "chain='december' links through December, but quotes has none for "
                    f"December {name_some(np.unique(year[wrong]) - 1)}. Add that "
                    "month, or use chain=True."
                )
            links[0] = -1
            return links
    raise InputError(
        "chain='december' needs periods that are months, such as '2025-12', but they "
        f"are {name_some(times.labels)}. Convert them with to_period('M')."
    )
