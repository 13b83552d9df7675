"""The set of places whose mean is wanted, and its covariances."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from .._core.points import Points
from .._core.stored import Stored
from .._core.types import Bools, Floats, Ints
from ._covariance import Model
from ._likelihood import Mixture

_CHUNK = 100_000
_BINS = 2048


@dataclass(frozen=True, eq=False)
class GroupedPoints(Points):
    """Outlets' locations, with a code for each one's brand or type."""

    group: Ints = field(kw_only=True)

    def take(self, rows: Ints) -> "GroupedPoints":
        """Return the points at the given positions."""
        return replace(self, xy=self.xy[rows], labels=None, group=self.group[rows])


def grouped(points: Points, group: Ints | None) -> Points:
    """Return the points with their groups, if there are any."""
    if group is None:
        return points
    return GroupedPoints(points.xy, points.geographic, None, points.crs, group=group)


def same_group(
    rows: Points, columns: Points, part: slice = slice(None)
) -> Bools | None:
    """Mark the pairs of one group, for a part of the rows; None without groups."""
    if isinstance(rows, GroupedPoints) and isinstance(columns, GroupedPoints):
        return rows.group[part, None] == columns.group
    return None


def evaluate(model: Model, distances: Floats, same: Bools | None) -> Floats:
    """Return the covariances of pairs of different quotes."""
    return model(distances, same) if isinstance(model, Mixture) else model(distances)


def strips(rows: Points, columns: Points) -> Iterator[tuple[slice, Floats]]:
    """Yield a distance matrix a few rows at a time."""
    step = max(_CHUNK // len(columns), 1)
    ours, theirs = rows.cartesian(), columns.cartesian()
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        yield part, rows.arc(cdist(ours[part], theirs))


def smooth(model: Model, rows: Points, columns: Points, weights: Floats) -> Floats:
    """Return each row's covariance with a weighted sum over the columns."""
    return np.concatenate(
        [
            evaluate(model, distances, same_group(rows, columns, part)) @ weights
            for part, distances in strips(rows, columns)
        ]
    )


def extent(points: Points) -> float:
    """Return the diagonal of the box round the points."""
    return float(np.linalg.norm(np.ptp(points.cartesian(), axis=0)))


@dataclass(eq=False)
class Block(Stored):
    """Places with shares that sum to one.

    ``outlets`` names those that have ids, which come first. ``scattered`` has the ids
    that were also given at another place.
    """

    points: Points
    shares: Floats
    outlets: pd.Index | None = None
    scattered: tuple[Hashable, ...] = ()
    _known: tuple[Model, float] | None = field(default=None, repr=False)

    @cached_property
    def span(self) -> float:
        """The diagonal of the box round the block."""
        return extent(self.points)

    def variance(self, model: Model) -> float:
        """Return the variance of the block's mean, without the nugget."""
        known = self._known
        if known is None or known[0] is not model:
            value = self.shares @ smooth(model, self.points, self.points, self.shares)
            known = self._known = model, float(value)
        return known[1]

    @cached_property
    def binned_pairs(self) -> tuple[Floats, Bools | None, Floats]:
        """Pairs in narrow bins: their distance, if of one group, and their weight.

        Every fit has ranges of its own, and would otherwise visit all the pairs.
        """
        longest, size = np.pi / 2 * self.span or 1.0, 2 * (_BINS + 1)
        weight, moment = np.zeros(size), np.zeros(size)
        for part, distances in strips(self.points, self.points):
            bins = 2 * (np.sqrt(distances / longest) * _BINS).astype(np.intp)
            if (same := same_group(self.points, self.points, part)) is not None:
                bins += same
            pairs = np.outer(self.shares[part], self.shares).ravel()
            weight += np.bincount(bins.ravel(), pairs, size)
            moment += np.bincount(bins.ravel(), pairs * distances.ravel(), size)
        used = np.flatnonzero(weight)
        same = used % 2 == 1 if isinstance(self.points, GroupedPoints) else None
        return moment[used] / weight[used], same, weight[used]
