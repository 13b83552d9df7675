"""Kriging weights for one set of values, and the error of a weighted mean."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

from .._core import checks
from .._core.points import Points
from .._core.threads import threads_for
from .._core.types import Floats
from .._core.wording import option
from ._block import Block, evaluate, same_group, smooth, strips
from ._covariance import MODELS, Covariance, Model
from ._likelihood import MOST_FITTED, Evidence, Mixture, thinned, weigh
from ._memo import Memo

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


@dataclass(frozen=True)
class Sample:
    """Quotes' locations, and the mean that is wanted from them.

    ``own`` is each quote's share of the block, where that is a frame which lists
    the outlets: their nuggets are then part of the mean. ``absent`` has the outlets
    whose values are to be predicted. ``spans`` has rows of the quotes' changes over
    longer times, whose covariances are fitted along with that of the values.
    """

    points: Points
    block: Block | None = None
    own: Floats | None = None
    absent: Points | None = None
    spans: tuple[Floats, ...] = ()
    memo: Memo = field(default_factory=Memo)

    def unshared(self, weights: Floats) -> float:
        """Return a weighted mean's error variance, for independent unit variances.

        For equal weights on n outlets of a listed N, it is (1 - n / N) / n.
        """
        squares = float(weights @ weights)
        if self.block is None or self.own is None:
            return squares
        shares = self.block.shares
        left = squares + float(shares @ shares - 2 * weights @ self.own)
        return left if left > 1e-12 * squares else 0.0  # a census


@dataclass(frozen=True)
class Kriging:
    """Weights, and what is needed to judge them.

    ``covariance`` gave the weights. ``averaged`` gives errors, and differs from it
    after a fit. ``noise`` is the part of each value put down to the nugget.
    ``ahead`` is how far each absent outlet's prediction exceeds the kriged mean.
    ``evidence`` is for the next link of a chain.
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
    ahead: Floats | float = 0.0
    evidence: Evidence | None = None
    spans: tuple[Evidence, ...] = ()

    def error(self, weights: Floats, plug_in: bool = False) -> tuple[float, float]:
        """Return the spatial and the nugget part of a weighted mean's error variance.

        The weights need not be the kriging weights.
        """
        if self.fallback == ONE_QUOTE:
            return 0.0, np.nan
        model = self.covariance if plug_in else self.averaged
        points, block = self.sample.points, self.sample.block
        spatial, apart = 0.0, self.sample.unshared(weights)
        if not apart:
            return 0.0, 0.0
        if isinstance(model, Mixture):
            spatial = model.total(self._moments(model, weights))
        elif not self.fallback:
            spatial = float(weights @ smooth(model, points, points, weights))
            if block is not None:
                cross = smooth(model, points, block.points, block.shares)
                spatial += block.variance(model) - 2 * float(weights @ cross)
        return max(spatial, 0.0), model.nugget * apart

    def errors(self, weights: Floats) -> tuple[float, float, list[tuple[float, float]]]:
        """Return `error`, and then `Evidence.error` for each of the ``spans``."""
        model, apart = self.averaged, self.sample.unshared(weights)
        if not (self.spans and apart and isinstance(model, Mixture)):
            return *self.error(weights), []
        moments = self._moments(model, weights)
        spans = [evidence.error(moments, apart) for evidence in self.spans]
        return max(model.total(moments), 0), model.nugget * apart, spans

    def _moments(self, model: Mixture, weights: Floats) -> Floats:
        points, block = self.sample.points, self.sample.block

        def over(columns: Points, theirs: Floats) -> Floats:
            return sum(  # type: ignore[return-value]
                model.moments(
                    model.shapes(d),
                    same_group(points, columns, i),
                    weights[i, None] * theirs,
                )
                for i, d in strips(points, columns)
            )

        if (distances := self.distances) is None:
            moments = over(points, weights)
        else:
            inputs = points.xy.tobytes(), model.model, model.ranges.tobytes()
            shapes = self.sample.memo.get(
                "shapes", inputs, lambda: model.shapes(distances)
            )
            pairs = weights[:, None] * weights
            moments = model.moments(shapes, same_group(points, points), pairs)
        if block is not None:
            apart, same, pairs = block.binned_pairs
            moments += model.moments(model.shapes(apart), same, pairs)
            moments -= 2 * over(block.points, block.shares)
        return moments


def extreme() -> str:
    """Return the remark on weights that `is_extreme` finds."""
    return (
        "unreliable: huge positive and negative weights offset each other; give the "
        f"covariance a larger nugget, or pass {option('nonnegative', True)}"
    )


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
    logs: Floats | None = None,
    past: Evidence | None = None,
) -> Kriging:
    """Return the kriging of the values, or their plain mean with the reason.

    A model's name is fitted first, together with the evidence of the ``past``.
    ``logs`` are the log price relatives, if the values are a transformation of them:
    they show ties where the values may not, and are what is predicted.
    """
    n, points, block = len(values), sample.points, sample.block
    distances = None
    if n <= MOST_FITTED:
        distances = sample.memo.get("distances", points.xy.tobytes(), points.distances)
    fit = _Fitted(model, model) if not isinstance(model, str) else None
    if isinstance(model, str):
        reason = obstacle(values if logs is None else np.exp(logs), points)
        if not reason:
            fit = _fit(values, sample, distances, model, past)
        elif past is not None and reason not in (ONE_QUOTE, ALL_ALIKE):
            fit = _Fitted(past.typical(), None, n - 1.0, past)
    if fit is None:
        return classical(values, sample, reason or NO_FIT)
    covariance = fit.covariance

    sides = np.zeros((n, 4), order="F")
    logs = values if logs is None else logs
    sides[:, 0], sides[:, 2], sides[:, 3] = 1, values - values[0], logs - logs[0]
    if block is not None:
        sides[:, 1] = smooth(covariance, points, block.points, block.shares)
        if sample.own is not None:
            sides[:, 1] += covariance.nugget * sample.own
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

    # With m the generalised mean of z, the prediction at a place whose covariances
    # are c is m + c'a, where a = inv(C) (z - m); the nugget's part of z is nugget * a.
    sums = solved.sum(axis=0)
    means = sums[2:] / sums[0]
    dual, log_dual = solved[:, 2:].T - means[:, None] * solved[:, 0]
    ahead: Floats | float = 0.0
    if sample.absent is not None:
        local = smooth(covariance, sample.absent, points, log_dual)
        ahead = means[1] + local - weights @ sides[:, 3]
    noise, averaged = covariance.nugget * dual, fit.averaged
    if averaged is None:  # the past gives the shape, and these values the scale
        assert past is not None
        averaged = past.averaged().scaled(float(dual @ sides[:, 2]) / (n - 1))
    facts = fit.df, "", jitter > 0, distances, ahead, fit.evidence, fit.spans
    return Kriging(sample, weights, covariance, averaged, noise, *facts)


@dataclass(frozen=True)
class _Fitted:
    """The covariances for weights and for errors; the latter may await its scale."""

    covariance: Model
    averaged: Model | None
    df: float = np.inf
    evidence: Evidence | None = None
    spans: tuple[Evidence, ...] = ()


def _fit(
    values: Floats,
    sample: Sample,
    distances: Floats | None,
    model: str,
    past: Evidence | None,
) -> _Fitted | None:
    points, span = sample.points, 0.0 if sample.block is None else sample.block.span
    fields = np.array([values, *sample.spans])
    if distances is None:
        rows = thinned(values, points, MOST_FITTED)
        fields, points = fields[:, rows], points.take(rows)
        distances = points.distances()
    same = same_group(points, points)
    found = weigh(fields, distances, same, model, span, past, sample.memo)
    if not found:
        return None
    own, *longer = found
    pooled = own.pooled(past)
    spans = tuple(evidence.given(pooled) for evidence in longer)
    return _Fitted(pooled.typical(), own.averaged(), len(points) - 1.0, pooled, spans)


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
            matrix[part] = evaluate(model, strip, same_group(points, points, part))
    else:
        matrix = evaluate(model, distances, same_group(points, points))
    variance = matrix[0, 0] + model.nugget
    matrix.flat[:: n + 1] += model.nugget + jitter * (variance or 1)
    return matrix


def cholesky(matrix: Floats) -> Floats | None:
    """Factor a covariance matrix in place; return None if it is all but singular."""
    variance = matrix[0, 0]
    with threads_for(len(matrix)):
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
