"""How a panel's periods divide the year."""

import numpy as np

from .._core.periods import Timeline


def per_year(time: Timeline) -> int | None:
    """Return how many periods make a year, if their labels tell."""
    if time.years is None or len(time) < 2:
        return None
    return max(round(1 / np.diff(time.years).min()), 1)


def cycles_to_check(time: Timeline) -> tuple[int, ...]:
    """Return the numbers of seasons that the prices might have."""
    parts = per_year(time)
    if parts is None:
        return 4, 12
    if 360 <= parts <= 370:
        return (7,)
    return (parts,) if 1 < parts <= 53 else ()


def first_season(time: Timeline, seasons: int) -> int:
    """Return the first period's month or quarter, counted from 0, or else 0."""
    if time.years is None or per_year(time) != seasons:
        return 0
    return int(time.years[0] * seasons + 1e-6) % seasons
