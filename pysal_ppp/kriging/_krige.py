"""Kriging weights for one set of values, and the error of a weighted mean."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._core import checks
from .._core.points import Points
from .._core.types import Floats
from ._block import Block, smooth, strips
from ._covariance import MODELS, Covariance, Model
from ._likelihood import MOST_FITTED, average_fit, thinned

#: No covariance is fitted to fewer outlets than this.
FEWEST = 6
#: Nor when fewer than this differ from the commonest value.
_FEWEST_APART = 4
#: The nugget, as a share of the variance, that makes a singular matrix regular.
_JITTER = 1e-8

ONE_QUOTE = "one quote, so no standard error"
TOO_FEW = f"fewer than {FEWEST} outlets"
ONE_ADDRESS = "all outlets at one address"
ALL_ALIKE = "no variation among outlets"
MOSTLY_ALIKE = "almost no variation among outlets"
NO_FIT = "the covariance would not fit"
INVALID = "the covariance is not positive definite here"
EXTREME = (
    "unreliable: huge positive and negative weights offset each other; give the "
    "covariance a larger nugget, or pass nonnegative=True"
)


@dataclass(frozen=True)
class Sample:
    """Quotes' locations, and the mean that is wanted from them.

    ``own`` is each quote's share of the block, where that is a frame which lists
    the outlets: their nuggets are then part of the mean.
    """

    points: Points
    block: Block | None = None
    own: Floats | None = None


@dataclass(frozen=True)
class Kriging:
    """Weights, and what is needed to judge them.

    ``covariance`` gave the weights. ``averaged`` gives errors, and differs from it
    after a fit. ``noise`` is the part of each value put down to the nugget.
    """

    sample: Sample
    weights: Floats
    covariance: Model
    averaged: Model
    noise: Floats
    df: float
    fallback: str = ""
    singular: bool = False
    distances: Floats | None = None

    def error(self, weights: Floats, plug_in: bool = False) -> tuple[float, float]:
        """Return the spatial and the nugget part of a weighted mean's error variance.

        The weights need not be the kriging weights.
        """
        if self.fallback == ONE_QUOTE:
            return 0.0, np.nan
        model = self.covariance if plug_in else self.averaged
        points, block, own = self.sample.points, self.sample.block, self.sample.own
        spatial, apart = 0.0, float(weights @ weights)
        if block is not None and own is not None:
            apart += float(block.shares @ block.shares - 2 * weights @ own)
            if apart < 1e-12 * (weights @ weights):  # a census
                return 0.0, 0.0
        if not self.fallback:
            if self.distances is None:
                spatial = float(weights @ smooth(model, points, points, weights))
            else:
                spatial = float(weights @ model(self.distances) @ weights)
            if block is not None:
                cross = smooth(model, points, block.points, block.shares)
                spatial += block.variance(model) - 2 * float(weights @ cross)
        return max(spatial, 0.0), model.nugget * apart


def is_extreme(weights: Floats) -> bool:
    """Tell whether weights would magnify any noise that the covariance leaves out."""
    return bool(np.abs(weights).sum() > 5 * abs(weights.sum()))


def require_memory(n: int, nonnegative: bool, what: str) -> None:
    """Refuse a covariance matrix that is too large."""
    copies = 2 if nonnegative else 1
    checks.memory(8.2 * copies * n * n, what, "Split it into smaller areas")


def krige(
    values: Floats,
    sample: Sample,
    model: Model | str,
    nonnegative: bool,
    witness: Floats | None = None,
) -> Kriging:
    """Return the kriging of the values, or their plain mean with the reason.

    A model's name is fitted first. Ties are counted in ``witness``, if that is
    given: price relatives show them where a transformation of them may not.
    """
    n, points = len(values), sample.points
    distances = points.distances() if n <= MOST_FITTED else None
    if isinstance(model, str):
        reason = obstacle(values if witness is None else witness, points)
        if reason:
            return classical(values, sample, reason)
        span = 0.0 if sample.block is None else sample.block.span
        if distances is None:
            rows = thinned(values, points, MOST_FITTED)
            fit = average_fit(values[rows], points.take(rows).distances(), model, span)
        else:
            fit = average_fit(values, distances, model, span)
        if fit is None:
            return classical(values, sample, NO_FIT)
        covariance: Model = fit[0]
        averaged: Model = fit[1]
        df = min(n, MOST_FITTED) - 1.0
    else:
        covariance, averaged, df = model, model, np.inf

    cross = np.zeros(n)
    if sample.block is not None:
        cross = smooth(covariance, points, sample.block.points, sample.block.shares)
        if sample.own is not None:
            cross += covariance.nugget * sample.own
    sides = np.column_stack([np.ones(n), cross, values - values.mean()])
    for jitter in (0, _JITTER):
        factor = cholesky(covariance_matrix(covariance, points, distances, jitter))
        if factor is not None:
            break
    else:
        return classical(values, sample, INVALID)
    solved = lapack.dpotrs(factor, sides, lower=1)[0]
    del factor
    weights = _unbiased(solved)[0]
    if nonnegative and weights.min() < 0:
        matrix = covariance_matrix(covariance, points, distances, jitter)
        weights = _nonnegative(matrix, sides[:, :2], weights)
    unit, _, data = solved.T
    noise = covariance.nugget * (data - unit * data.sum() / unit.sum())
    return Kriging(
        sample, weights, covariance, averaged, noise, df, "", jitter > 0, distances
    )


def classical(values: Floats, sample: Sample, reason: str) -> Kriging:
    """Return equal weights, with the error of independent quotes."""
    n = len(values)
    noise = np.zeros(n) if reason == ALL_ALIKE else values - values.mean()
    nugget = Covariance(MODELS[0], 0, 1, float(noise @ noise) / max(n - 1, 1))
    reason = ONE_QUOTE if n == 1 else reason
    return Kriging(sample, np.full(n, 1 / n), nugget, nugget, noise, n - 1.0, reason)


def obstacle(values: Floats, points: Points) -> str:
    """Return why no covariance can be fitted, or nothing if one can."""
    n = len(values)
    if n == 1:
        return ONE_QUOTE
    ordered = np.sort(values)
    rounding = 1e-12 * max(-ordered[0], ordered[-1])
    commonest = (
        np.searchsorted(ordered, ordered + rounding, "right") - np.arange(n)
    ).max()
    if commonest == n:
        return ALL_ALIKE
    if n < FEWEST:
        return TOO_FEW
    places = points.cartesian()
    if np.abs(places - places[0]).max() <= 1e-12 * np.abs(places[0]).max():
        return ONE_ADDRESS
    return MOSTLY_ALIKE if n - commonest < _FEWEST_APART else ""


def covariance_matrix(
    model: Model, points: Points, distances: Floats | None = None, jitter: float = 0
) -> Floats:
    """Return the quotes' covariance matrix, holding no second copy of a large one."""
    n = len(points)
    if distances is None:
        matrix = np.empty((n, n))
        for part, strip in strips(points, points):
            matrix[part] = model(strip)
    else:
        matrix = model(distances)
    variance = matrix[0, 0] + model.nugget
    matrix.flat[:: n + 1] += model.nugget + jitter * (variance or 1)
    return matrix


def cholesky(matrix: Floats) -> Floats | None:
    """Factor a covariance matrix in place; return None if it is all but singular."""
    variance = matrix[0, 0]
    factor, info = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1, clean=0)
    regular = info == 0 and factor.diagonal().min() ** 2 > _JITTER / 10 * variance
    return factor if regular else None


def _unbiased(solved: Floats) -> tuple[Floats, float]:
    """Return the weights that sum to one, and the Lagrange multiplier."""
    multiplier = (1 - solved[:, 1].sum()) / solved[:, 0].sum()
    return solved[:, 1] + multiplier * solved[:, 0], multiplier


def _nonnegative(matrix: Floats, sides: Floats, weights: Floats) -> Floats:
    """Return the weights of least error among those that are not negative.

    This is block principal pivoting: swap every outlet that breaks the optimality
    conditions while that makes progress, and otherwise the last one only.
    """
    free, fewest, patience = weights > 0, len(weights), 3
    slack = 1e-10 * matrix[0, 0]
    for _ in range(100 + 10 * len(weights)):
        part = matrix[np.ix_(free, free)].T
        solved = lapack.dposv(part, sides[free], lower=1, overwrite_a=1)[1]
        del part
        weights = np.zeros(len(free))
        weights[free], multiplier = _unbiased(solved)
        gradient = matrix @ weights - sides[:, 1] - multiplier
        wrong = np.flatnonzero(np.where(free, weights < -1e-12, gradient < -slack))
        if not len(wrong):
            break
        patience = 3 if len(wrong) < fewest else patience - 1
        fewest = min(fewest, len(wrong))
        free[wrong if patience > 0 else wrong[-1]] ^= True
    weights = np.maximum(weights, 0)
    return weights / weights.sum()
