"""The restricted likelihood of a covariance, at its peak or averaged.

A covariance matrix is ``total * (share * R + (1 - share) * I)``, where R depends on
the range. One reduction of R to tridiagonal form serves every share, and the total
has a closed form, so a grid costs little more than one factorisation for each range.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from .._core import checks
from .._core.points import Points
from .._core.types import Bools, Floats, Ints
from ._covariance import FITTED_SMOOTHNESS, Covariance, correlation
from ._memo import Memo
from ._surface import Reduction

#: The sill's share of the variance. It stops short of 1, where outlets at one
#: address with one price would make the likelihood unbounded.
_SHARES = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97])
_STEPS = np.linspace(0, 1, 7)
_BEYOND = 2
#: The distance, in ranges, at which each model's correlation has all but gone.
REACH = {"exponential": 3.0, "spherical": 1.0, "gaussian": 1.73, "matern": 4.74}
#: The most outlets that the averaged fit looks at.
MOST_FITTED = 400
#: With groups, the sill's split into space, group, and group within space.
_SPLITS = (
    np.array([[6, 0, 0], [3, 3, 0], [3, 0, 3], [0, 3, 3], [2, 2, 2], [1, 4, 1]]) / 6
)
#: With groups there are fewer ranges, to pay for the splits.
_GROUP_STEPS = np.linspace(0, 1, 4)


@dataclass(frozen=True)
class Mixture:
    """A sum of covariance functions, one for each range.

    Outlets of one group share the sills ``within`` as well. What they share at any
    distance has an infinite range.
    """

    model: str
    sills: Floats
    ranges: Floats
    nugget: float
    within: Floats | None = None

    def __call__(self, distance: Floats, same: Bools | None = None) -> Floats:
        """Return the covariance of two quotes, of the ``same`` group or not."""
        shapes = self.shapes(distance)
        total = self.sills @ shapes
        if same is not None and self.within is not None:
            total += same.ravel() * (self.within @ shapes)
        return total.reshape(np.shape(distance))

    def moments(self, shapes: Floats, same: Bools | None, weights: Floats) -> Floats:
        """Return each range's weighted sum of correlations: all, and within groups.

        They serve any mixture with these ranges, through `total`.
        """
        weights = weights.ravel()
        both = [weights] if same is None else [weights, weights * same.ravel()]
        return np.array(both) @ shapes.T

    def total(self, moments: Floats) -> float:
        """Return the weighted sum of covariances."""
        within = 0 if self.within is None else self.within @ moments[1]
        return float(self.sills @ moments[0] + within)

    def shapes(self, distance: Floats) -> Floats:
        """Return a row of correlations for each range."""
        h = (1 / self.ranges)[:, None] * np.ravel(distance)
        return correlation(self.model, h, FITTED_SMOOTHNESS)

    def scaled(self, factor: float) -> "Mixture":
        """Return the same shape with another variance."""
        within = None if self.within is None else factor * self.within
        sills, nugget = factor * self.sills, factor * self.nugget
        return Mixture(self.model, sills, self.ranges, nugget, within)


@dataclass(frozen=True)
class Candidates:
    """The correlation functions that a fit averages over: range by split.

    The last range reaches well beyond the sample and the target. A sample can seldom
    rule that out, so errors allow for it. Weights leave it out, since it would push
    them to the sample's edge.
    """

    model: str
    ranges: Floats
    splits: Floats | None
    diameter: float

    def correlations(self, distances: Floats, same: Bools | None) -> Floats:
        """Return a matrix for each range and split."""
        h = np.multiply.outer(1 / self.ranges, distances)
        near = correlation(self.model, h, FITTED_SMOOTHNESS)
        if self.splits is None or same is None:
            return near
        space, group, both = self.splits.T[:, :, None, None]
        matrices = near[:, None] * (space + both * same)
        matrices += group * same
        return matrices.reshape(-1, *distances.shape)

    def average(self, log_likelihood: Floats, total: Floats) -> Mixture:
        """Return the expected covariance function, over the first ranges or all."""
        variance = total * _chances(log_likelihood)
        sills, nugget = variance @ _SHARES, float((variance @ (1 - _SHARES)).sum())
        if self.splits is None:
            return Mixture(self.model, sills, self.ranges[: len(sills)], nugget)
        space, group, both = (sills.reshape(-1, len(self.splits)) @ self.splits).T
        ranges = np.append(self.ranges[: len(space)], np.inf)
        within = np.append(both, group.sum())
        return Mixture(self.model, np.append(space, 0), ranges, nugget, within)

    def totals(self, moments: Floats) -> Floats:
        """Return each one's weighted sum of correlations, from `Mixture.moments`."""
        if self.splits is None:
            return moments[0]
        (near, within), anywhere = moments[:, :-1, None], moments[1, -1]
        space, group, both = self.splits.T
        return np.ravel(near * space + anywhere * group + within * both)

    def typical(self, log_likelihood: Floats, total: Floats) -> Covariance | Mixture:
        """Return the model at the average parameters, which has one range."""
        last = 1 if self.splits is None else len(self.splits)
        mean = self.average(log_likelihood[:-last], total[:-last])
        k = len(self.ranges) - 1
        local = mean.sills if mean.within is None else (mean.sills + mean.within)[:k]
        # With no spatial dependence at all, any range will do.
        local = local + 1e-300
        scale = float(np.exp(local @ np.log(self.ranges[:k]) / local.sum()))
        sill = mean.sills.sum()
        if mean.within is None:
            return fitted(self.model, sill, scale, mean.nugget, FITTED_SMOOTHNESS)
        sills, ranges = np.array([sill, 0]), np.array([scale, np.inf])
        within = np.array([mean.within[:k].sum(), mean.within[k]])
        return Mixture(self.model, sills, ranges, mean.nugget, within)


@dataclass(frozen=True)
class Evidence:
    """What one or more comparisons say of a covariance.

    Each has a variance of its own. ``log_likelihood`` is the sum of their restricted
    log likelihoods, and ``log_total`` the mean of their log variances.

    That sum overstates what they know of the next one: they have the same outlets,
    and the shape varies from month to month. So k of them count as the root of k,
    which still settles on a shape that does not vary.
    """

    grid: Candidates
    log_likelihood: Floats
    log_total: Floats
    count: int = 1

    def pooled(self, past: "Evidence | None") -> "Evidence":
        """Add earlier evidence on the same grid, and keep this one's scale."""
        if past is None or past.grid is not self.grid:
            return self
        count = past.count + 1
        gap = past.log_total - self.log_total
        log_total = self.log_total + (gap - gap[0, 0]) * past.count / count
        both = past.log_likelihood + self.log_likelihood
        return Evidence(self.grid, both, log_total, count)

    def given(self, links: "Evidence") -> "Evidence":
        """Take the likelihood of an average one of the links as the prior."""
        both = self.log_likelihood + links.log_likelihood / links.count
        return Evidence(self.grid, both, self.log_total)

    def typical(self) -> Covariance | Mixture:
        """Return the model that gives the weights."""
        return self.grid.typical(*self._tempered())

    def averaged(self) -> Mixture:
        """Return the function that gives the errors."""
        return self.grid.average(*self._tempered())

    def error(self, moments: Floats, apart: float) -> tuple[float, float]:
        """Return a weighted mean's expected error variance, and its log's variance.

        ``apart`` is the error variance for independent unit variances.
        """
        log_likelihood, total = self._tempered()
        chance = _chances(log_likelihood).ravel()
        spatial = np.maximum(self.grid.totals(moments), 0)[:, None]
        variances = (total * (_SHARES * spatial + (1 - _SHARES) * apart)).ravel()
        logs = np.log(variances)
        return float(chance @ variances), float(chance @ (logs - chance @ logs) ** 2)

    def _tempered(self) -> tuple[Floats, Floats]:
        return self.log_likelihood / self.count**0.5, np.exp(self.log_total)


def _chances(log_likelihood: Floats) -> Floats:
    """Return the candidates' posterior probabilities, under a flat prior."""
    chance = np.exp(log_likelihood - log_likelihood.max())
    return chance / chance.sum()


def surface(values: Floats, matrices: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the restricted log likelihood and the total variance, range by share.

    ``matrices`` holds one correlation matrix for each range, and is overwritten.
    """
    return Reduction(matrices, shares).surface(values)


def thinned(values: Floats, points: Points, most: int) -> Ints:
    """Return a fixed draw of the rows, whatever order they came in."""
    order = np.lexsort((values, points.xy[:, 1], points.xy[:, 0]))
    return order[
        np.random.default_rng(checks.DEFAULT_SEED).permutation(len(order))[:most]
    ]


def weigh(
    values: Floats,
    distances: Floats,
    same: Bools | None,
    model: str,
    span: float,
    past: Evidence | None = None,
    memo: Memo | None = None,
) -> list[Evidence]:
    """Return each row of values' restricted likelihood, on a grid of covariances.

    There are none if the model is invalid at these distances. ``same`` marks the pairs
    of one group, and ``span`` is the target's size. The grid of the ``past`` is kept
    until the sample has outgrown it, and a ``memo`` keeps what the places decide.
    """
    kept = None
    if past is not None and distances.max() <= 2 * past.grid.diameter:
        kept = past.grid

    def prepare() -> tuple[Candidates, Reduction]:
        grid = kept or _candidates(distances, same is not None, model, span)
        return grid, Reduction(grid.correlations(distances, same), _SHARES)

    places = distances.tobytes(), None if same is None else same.tobytes()
    inputs = places, model, span if kept is None else kept.ranges.tobytes()
    grid, reduction = (memo or Memo()).get("reduction", inputs, prepare)
    log_likelihood, total = reduction.surface(values)
    if not np.isfinite(log_likelihood).all():
        return []
    tables = zip(log_likelihood, np.log(total), strict=True)
    return [Evidence(kept or grid, *pair) for pair in tables]


def _candidates(
    distances: Floats, grouped: bool, model: str, span: float
) -> Candidates:
    """Return ranges from about the outlets' spacing to beyond their extent."""
    diameter = distances.max()
    nearest = np.where(distances > 1e-9 * diameter, distances, diameter).min(axis=1)
    shortest = min(max(2 * nearest.mean(), diameter / 300), diameter / 10)
    steps, splits = (_GROUP_STEPS, _SPLITS) if grouped else (_STEPS, None)
    reaches = shortest * (diameter / shortest) ** steps
    ranges = np.append(reaches, _BEYOND * max(diameter, span)) / REACH[model]
    return Candidates(model, ranges, splits, diameter)


def reml(
    values: Floats,
    distances: Floats,
    model: str,
    smoothness: float,
    bounds: tuple[float, float],
) -> Covariance:
    """Return the covariance of highest restricted likelihood."""
    coarse = np.r_[np.linspace(0, 0.98, 50), 1 - np.geomspace(1e-2, 1e-6, 9)]

    def profile(scale: float) -> tuple[float, float, float]:
        matrix, shares = correlation(model, distances / scale, smoothness), coarse
        for _ in range(3):
            height, total = surface(values, matrix[None].copy(), shares)
            best = int(height.argmax())
            found = height[0, best], shares[best], total[0, best]
            around = shares[max(best - 1, 0)], shares[min(best + 1, len(shares) - 1)]
            shares = np.linspace(*around, 41)
        return found

    scale = best_range(lambda r: min(-profile(r)[0], 1e100), bounds, 12)
    height, share, total = profile(scale)
    if height < surface(values, np.eye(len(values))[None], coarse[:1])[0].item() + 1e-6:
        share = 0  # a range too short to reach any neighbour is a nugget too
    return fitted(model, total * share, scale, total * (1 - share), smoothness)


def best_range(
    loss: Callable[[float], float], bounds: tuple[float, float], steps: int
) -> float:
    """Return the range of least loss: the best of a grid, then refined."""
    low, high = bounds
    grid = np.linspace(0, np.log(high / low), steps)
    losses = [loss(low * np.exp(step)) for step in grid]
    best = int(np.argmin(losses))
    result = optimize.minimize_scalar(
        lambda step: loss(low * np.exp(step)),
        bounds=(grid[max(best - 1, 0)], grid[min(best + 1, steps - 1)]),
        method="bounded",
    )
    return float(low * np.exp(result.x if result.fun < losses[best] else grid[best]))


def fitted(
    model: str, sill: float, scale: float, nugget: float, smoothness: float
) -> Covariance:
    """Return a Covariance that has a smoothness only if its model uses one."""
    if model == "matern":
        return Covariance(model, sill, scale, nugget, smoothness=smoothness)
    return Covariance(model, sill, scale, nugget)
