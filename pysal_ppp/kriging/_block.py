"""The set of places whose mean is wanted, and its covariances."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from .._core.points import Points
from .._core.stored import Stored
from .._core.types import Floats
from ._covariance import Model
from ._likelihood import Mixture

_CHUNK = 250_000
_BINS = 2048


def strips(rows: Points, columns: Points) -> Iterator[tuple[slice, Floats]]:
    """Yield a distance matrix a few rows at a time."""
    step = max(_CHUNK // len(columns), 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        yield part, Points(rows.xy[part], rows.geographic).distances(columns)


def smooth(model: Model, rows: Points, columns: Points, weights: Floats) -> Floats:
    """Return each row's covariance with a weighted sum over the columns."""
    return np.concatenate([model(d) @ weights for _, d in strips(rows, columns)])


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
        if isinstance(model, Mixture):
            distances, weights = self._pairs
            return float(model(distances) @ weights)
        known = self._known
        if known is None or known[0] is not model:
            value = self.shares @ smooth(model, self.points, self.points, self.shares)
            known = self._known = model, float(value)
        return known[1]

    @cached_property
    def _pairs(self) -> tuple[Floats, Floats]:
        """The distances within the block, in narrow bins, and each bin's weight.

        Every fit has ranges of its own, and would otherwise visit all the pairs.
        """
        longest = np.pi / 2 * self.span or 1.0
        weight, moment = np.zeros(_BINS + 1), np.zeros(_BINS + 1)
        for part, distances in strips(self.points, self.points):
            bins = (np.sqrt(distances / longest) * _BINS).astype(np.intp).ravel()
            pairs = np.outer(self.shares[part], self.shares).ravel()
            weight += np.bincount(bins, pairs, _BINS + 1)
            moment += np.bincount(bins, pairs * distances.ravel(), _BINS + 1)
        used = weight > 0
        return moment[used] / weight[used], weight[used]
