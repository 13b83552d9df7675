"""Two-step GMM, for many panels at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats, Ints
from ._conditions import by_period, contrast, mean_and_jacobian
from ._omegas import SpatialMoments

_MOST_STEPS = 300

#: From parameters and the panels they belong to, to moments and their Jacobian.
MomentFunction = Callable[[Floats, Ints], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class GMMFits:
    """Estimates, covariances and J statistics, with one row for each panel."""

    theta: Floats
    vm: Floats
    j_stat: Floats
    converged: Bools
    on_bound: Bools
    #: Whether the moments' covariance and their Jacobian had full rank.
    regular: Bools


def two_step(
    cross: Floats,
    spatial: SpatialMoments,
    free: float,
    offset: Floats | float = 0.0,
    tolerance: float = 1e-10,
) -> GMMFits:
    """Fit panels from their cross-products.

    ``free`` is `RegionalTerms.free`, and ``offset`` is taken from the moments.
    """
    periods = cross.shape[1]
    # Moments are of the order of sigma squared; in these units that is about one.
    unit = cross[:, :, 0, 0, 0].mean() / spatial.w.shape[-1]
    cross, offset = cross / unit, offset / unit
    mean = cross.mean(axis=1)

    def moments(theta: Floats, rows: Ints) -> tuple[Floats, Floats]:
        values, jacobian = mean_and_jacobian(theta, mean[rows], spatial, free, rows)
        return values - offset, jacobian

    size = cross.shape[-1] - 1 + spatial.q
    identity = np.broadcast_to(np.eye(size), (len(cross), size, size))
    start = _start(mean, spatial, free)
    start[:, -2] = np.clip(start[:, -2], *spatial.bounds)
    first, settled = _minimise(moments, identity, start, spatial.bounds, tolerance)

    traces = spatial.traces(first[:, -2])[0] * free
    each = by_period(first, cross, traces) - offset
    weight, full = _inverse(each.swapaxes(1, 2) @ each / periods)
    theta, converged = _minimise(moments, weight, first, spatial.bounds, tolerance)

    values, jacobian = moments(theta, np.arange(len(theta)))
    vm, identified = _inverse(periods * jacobian.swapaxes(1, 2) @ weight @ jacobian)
    units = np.r_[np.ones(theta.shape[1] - 1), unit]
    return GMMFits(
        theta * units,
        vm * np.outer(units, units),
        periods * _loss(values, weight),
        settled & converged,
        np.abs(theta[:, -2:-1] - spatial.bounds).min(axis=1) < 1e-8,
        full & identified,
    )


def _start(mean: Floats, spatial: SpatialMoments, free: float) -> Floats:
    """Return within OLS, with the rho of the grid that suits its residuals best."""
    slopes = (_inverse(mean[:, 0, 1:, 1:])[0] @ mean[:, 0, 1:, :1])[:, :, 0]
    d = contrast(slopes)
    squares = np.einsum("rk,rakl,rl->ra", d, mean[:, 3:], d)
    traces = spatial.grid_traces * free
    sizes = np.maximum(np.linalg.norm(traces, axis=1), 1e-100)
    match = squares @ traces.T / sizes
    best = match.argmax(axis=1)
    sig2 = np.abs(match.max(axis=1)) / sizes[best]
    return np.column_stack([slopes, spatial.grid[best], sig2])


def _minimise(
    moments: MomentFunction,
    weight: Floats,
    start: Floats,
    bounds: tuple[float, float],
    tolerance: float,
) -> tuple[Floats, Bools]:
    """Minimise m' weight m by Gauss-Newton steps of adaptive length."""
    theta, rows = start.copy(), np.arange(len(start))
    values, jacobian = moments(theta, rows)
    length = np.ones(len(theta))
    for _ in range(_MOST_STEPS):
        now, w = theta[rows], weight[rows]
        step, gradient = _direction(values[rows], jacobian[rows], w, now[:, -2], bounds)
        step *= length[rows, None]
        moving = np.abs(step).max(axis=1) > tolerance
        rows, now, w, step = rows[moving], now[moving], w[moving], step[moving]
        if not rows.size:
            break
        # Stop at rho's bound, and well short of a variance of zero.
        rho, sig2 = now[:, -2], now[:, -1]
        room = np.where(step[:, -2] > 0, bounds[1] - rho, rho - bounds[0])
        excess = np.maximum(
            np.abs(step[:, -2]) / np.maximum(room, 1e-12),
            -step[:, -1] / np.maximum(0.9 * sig2, 1e-100),
        )
        step /= np.maximum(excess, 1)[:, None]
        trial = now + step
        trial[:, -2] = np.clip(trial[:, -2], *bounds)
        new_values, new_jacobian = moments(trial, rows)
        # The slope along the step, before and after, tells how long it should be.
        before = (gradient[moving] * step).sum(axis=1)
        after = np.einsum("rm,rmn,rnk,rk->r", new_values, w, new_jacobian, step)
        ratio = after / np.minimum(before, -1e-300)
        better = _loss(new_values, w) <= _loss(values[rows], w) * (1 + 1e-11) + 1e-24
        secant = np.clip(length[rows] / np.clip(1 - ratio, 0.5, 4), 0, 4)
        length[rows] = np.where(better, secant, length[rows] / 4)
        taken = rows[better]
        theta[taken] = trial[better]
        values[taken], jacobian[taken] = new_values[better], new_jacobian[better]
    return theta, ~np.isin(np.arange(len(theta)), rows)


def _direction(
    values: Floats,
    jacobian: Floats,
    weight: Floats,
    rho: Floats,
    bounds: tuple[float, float],
) -> tuple[Floats, Floats]:
    """Return the Gauss-Newton step, holding a rho that presses on its bound."""
    left = jacobian.swapaxes(1, 2) @ weight
    gradient, curvature = left @ values[:, :, None], left @ jacobian
    diagonal = np.einsum("rkk->rk", curvature)
    diagonal += 1e-13 * diagonal + 1e-100
    step = -np.asarray(np.linalg.solve(curvature, gradient), dtype=float)[:, :, 0]
    held = np.where(step[:, -2] > 0, bounds[1] - rho, rho - bounds[0]) < 1e-12
    if held.any():
        curvature[held, -2, :] = curvature[held, :, -2] = gradient[held, -2] = 0
        curvature[held, -2, -2] = 1
        step[held] = -np.linalg.solve(curvature[held], gradient[held])[:, :, 0]
    return step, gradient[:, :, 0]


def _loss(values: Floats, weight: Floats) -> Floats:
    return np.einsum("rm,rmn,rn->r", values, weight, values)


def _inverse(matrices: Floats) -> tuple[Floats, Bools]:
    """Invert positive definite matrices, and tell which of them really were."""
    scale = np.sqrt(np.maximum(np.einsum("rkk->rk", matrices), 1e-100))
    scales = scale[:, :, None] * scale[:, None, :]
    roots, vectors = np.linalg.eigh(matrices / scales)
    inverse = (vectors / np.maximum(roots, 1e-13)[:, None]) @ vectors.swapaxes(1, 2)
    return inverse / scales, roots[:, 0] > 1e-13
