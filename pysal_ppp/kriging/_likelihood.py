"""The restricted likelihood of a covariance, at its peak or averaged.

A covariance matrix is ``total * (share * R + (1 - share) * I)``, where R depends on
the range. One reduction of R to tridiagonal form serves every share, and the total
has a closed form, so a grid costs little more than one factorisation for each range.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from .._core import checks
from .._core.points import Points
from .._core.types import Floats, Ints
from ._covariance import FITTED_SMOOTHNESS, Covariance, correlation

#: The sill's share of the variance. It stops short of 1, where outlets at one
#: address with one price would make the likelihood unbounded.
_SHARES = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97])
_STEPS = np.linspace(0, 1, 7)
_BEYOND = 2
#: The distance, in ranges, at which each model's correlation has all but gone.
REACH = {"exponential": 3.0, "spherical": 1.0, "gaussian": 1.73, "matern": 4.74}
#: The most outlets that the averaged fit looks at.
MOST_FITTED = 400


@dataclass(frozen=True)
class Mixture:
    """The covariance function averaged over the parameters that the data allow."""

    model: str
    sills: Floats
    ranges: Floats
    nugget: float

    def __call__(self, distance: Floats) -> Floats:
        """Return the covariance of two different quotes."""
        total = np.zeros(np.shape(distance))
        for sill, scale in zip(self.sills, self.ranges, strict=True):
            total += sill * correlation(self.model, distance / scale, FITTED_SMOOTHNESS)
        return total


def surface(values: Floats, matrices: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the restricted log likelihood and the total variance, range by share.

    ``matrices`` holds one correlation matrix for each range, and is overwritten.
    """
    k, n = len(matrices), len(values)
    spread = values.std()
    sides = np.ones((n, 2), order="F")
    sides[:, 1] = (values - values.mean()) / spread
    diagonal, beside = np.empty((k, 1, n)), np.zeros((k, 1, n))
    turned = np.empty((2, k, 1, n))
    turned[:, :, 0, 0] = sides[0, :, None]
    for i, matrix in enumerate(matrices):
        packed, diagonal[i, 0], beside[i, 0, :-1], tau, _ = lapack.dsytrd(
            matrix.T, lower=1, lwork=32 * n, overwrite_a=1
        )
        rest = lapack.dormqr("L", "T", packed[1:, :-1], tau, sides[1:], 2)[0]
        turned[:, i, 0, 1:] = rest.T

    # All the systems, end to end, are one tridiagonal system.
    share = shares[:, None]
    shape = (k, len(shares), n)
    right = np.repeat(turned, len(shares), axis=2)
    pivots, _, solved, info = lapack.dptsv(
        (share * diagonal + (1 - share)).ravel(),
        (share * beside).ravel()[:-1],
        right.reshape(2, -1).T,
    )
    if info:
        return np.full(shape[:2], -np.inf), np.ones(shape[:2])
    products = np.einsum("aksn,bksn->abks", right, solved.T.reshape(2, *shape))
    ones, cross, squares = products[0, 0], products[0, 1], products[1, 1]
    total = (squares - cross**2 / ones) / (n - 1)
    log_det = np.log(pivots).reshape(shape).sum(axis=2)
    return -0.5 * (log_det + np.log(ones) + (n - 1) * np.log(total)), total * spread**2


def thinned(values: Floats, points: Points, most: int) -> Ints:
    """Return a fixed draw of the rows, whatever order they came in."""
    order = np.lexsort((values, points.xy[:, 1], points.xy[:, 0]))
    return order[
        np.random.default_rng(checks.DEFAULT_SEED).permutation(len(order))[:most]
    ]


def average_fit(
    values: Floats, distances: Floats, model: str, span: float
) -> tuple[Covariance, Mixture] | None:
    """Average a grid of covariances, each weighted by its restricted likelihood.

    Return the model at the average parameters, and the average of the functions;
    or None if the model is not valid at these distances.

    The last range reaches well beyond the sample and ``span``, the target's size. A
    sample can seldom rule that out, so errors allow for it. The model leaves it out,
    since it would push the weights to the sample's edge.
    """
    diameter = distances.max()
    nearest = np.where(distances > 1e-9 * diameter, distances, diameter).min(axis=1)
    shortest = min(max(2 * nearest.mean(), diameter / 300), diameter / 10)
    reaches = shortest * (diameter / shortest) ** _STEPS
    ranges = np.append(reaches, _BEYOND * max(diameter, span)) / REACH[model]
    matrices = correlation(model, distances / ranges[:, None, None], FITTED_SMOOTHNESS)
    log_likelihood, total = surface(values, matrices, _SHARES)
    if not np.isfinite(log_likelihood).all():
        return None
    sills, nugget = _average(log_likelihood[:-1], total[:-1])
    typical = np.exp(sills @ np.log(ranges[:-1]) / sills.sum())
    covariance = fitted(model, sills.sum(), typical, nugget, FITTED_SMOOTHNESS)
    sills, nugget = _average(log_likelihood, total)
    matter = sills > 1e-12 * sills.sum()
    return covariance, Mixture(model, sills[matter], ranges[matter], nugget)


def _average(log_likelihood: Floats, total: Floats) -> tuple[Floats, float]:
    """Return the expected sill at each range, and the expected nugget."""
    chance = np.exp(log_likelihood - log_likelihood.max())
    variance = total * chance / chance.sum()
    return variance @ _SHARES, float((variance @ (1 - _SHARES)).sum())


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
