"""REML for rho and sigma², and errors that allow for not knowing them.

The estimates are the predictor at the REML values. Their mean squared error is
averaged over the posterior of (rho, sigma)::

    E[ mse(rho, sigma) + (predictor(rho, sigma) - estimate)² ]

With many regions that comes close to the usual second-order formulas. Unlike them
it needs no trace of a dense matrix, and holds where sigma² is estimated at zero.

The work is done in the coordinates (log sigma, atanh rho), in which the posterior
is nearly normal and has its mode inside. The average is a sum over a lattice that
is scaled to the curvature at the mode, and grows outwards for as long as the
posterior has mass, so that it follows a skewed or bent one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, stats
from scipy.sparse import csgraph

from .._core.types import Bools, Floats
from ._fay_herriot import FayHerriot, Smoothed

#: The largest size of rho, and the size from which it counts as being there.
_RHO_LIMIT, NEAR_LIMIT = 0.999, 0.998
#: The prior is flat in rho, and this power of sigma. With 40 noisy regions, 95%
#: intervals cover as little as 93% with a power of 0, and as much as 98% with 1.
_PRIOR_POWER = 1 / 3
#: The limits of log sigma, in units of the data's own scatter, and of atanh rho.
_LIMITS = np.array([[-12.0, 6.0], [-np.arctanh(_RHO_LIMIT), np.arctanh(_RHO_LIMIT)]])
#: The lattice's step, in posterior deviations: its sum misses a normal variance by
#: about 1%. A skewed posterior is also wide, and meets the cap on the step.
_STEP, _LONGEST_STEP = 1.5, 0.5
#: The lattice ends where the log posterior has fallen by this much.
_DROP = 7.0
#: A gain in log-likelihood that does not tell a parameter from its limit.
_NO_GAIN = 1e-6


@dataclass(frozen=True, eq=False)
class AreaFit:
    """The fitted model.

    Attributes
    ----------
    estimate, mse : array
        By region. ``mse`` allows for the error in rho and sigma².
    own_weight : array
        The derivative of each estimate in the region's own value. For a noisy one
        that is the predictor's mean squared error over the sampling variance.
    betas, vm : array
        The coefficients followed by rho, and their mean squared error matrix.
    """

    estimate: Floats
    mse: Floats
    own_weight: Floats
    betas: Floats
    vm: Floats
    rho: float
    sig2: float


def fit_areas(y: Floats, variance: Floats, x: Floats, w: sparse.csr_array) -> AreaFit:
    """Fit the model; with no links in ``w`` it is Fay and Herriot's own.

    ``y`` is NaN where it was not measured, and the first column of ``x`` is ones.
    """
    seen = ~np.isnan(y)
    # The search sees least-squares residuals of unit size and orthonormal
    # regressors, so that neither the data's units nor their origin can trouble it.
    # Rough weights keep a wild value with a huge error from setting that size.
    spread = stats.median_abs_deviation(y[seen]) or y[seen].std() or 1.0
    root = 1 / np.sqrt(1 + variance[seen] / spread**2)
    turn = np.linalg.inv(np.linalg.qr(root[:, None] * x[seen], mode="r"))
    basis = x @ turn
    start = basis[seen].T @ (root**2 * y[seen])
    residuals = y - basis @ start
    scatter = np.average(residuals[seen] ** 2, weights=root**2)
    scale = np.sqrt(scatter + variance[seen].min())
    model = FayHerriot(residuals / scale, variance / scale**2, basis, w)

    def smooth(point: Floats) -> Smoothed:
        return model.smooth(_rho(point), np.exp(2 * point[0]))

    limits = _LIMITS[: 2 if w.nnz else 1]
    mode, steps = _mode(lambda p: smooth(p).logll + _log_prior(p), limits, seen.sum())
    points, heights, blups = [], [], []
    for point, at in _lattice(smooth, mode, steps, limits):
        points.append(point)
        heights.append(at.logll)
        blups.append(model.predict(at))
    starts = [points[np.argmax(heights)], mode]
    best, vanishes = _reml(lambda p: smooth(p).logll, starts, steps, limits)
    final = model.predict(smooth(best))

    mass = np.array(heights) + [_log_prior(point) for point in points]
    mass = np.exp(mass - mass.max())
    k = x.shape[1]
    mse, vm = np.zeros(len(y)), np.zeros((k + 1, k + 1))
    for share, point, blup in zip(mass / mass.sum(), points, blups, strict=True):
        mse += share * (blup.mse + (blup.estimate - final.estimate) ** 2)
        gap = np.r_[scale * turn @ (blup.betas - final.betas), _rho(point) - _rho(best)]
        vm += share * np.outer(gap, gap)
        vm[:k, :k] += share * scale**2 * turn @ blup.vm @ turn.T
    estimate, mse = basis @ start + scale * final.estimate, scale**2 * mse
    betas = turn @ (start + scale * final.betas)
    if w.nnz:
        # The model gives an island the variance of v alone, less than any other
        # region's. But a place that nothing is known about may stray from the
        # regression as far as the measured regions do.
        stray = np.mean(((estimate - x @ betas) ** 2 + mse)[seen])
        least = stray + (x @ vm[:k, :k] * x).sum(axis=1)
        mse = np.where(cut_off(w, seen), np.maximum(mse, least), mse)
    own_weight, noisy = seen.astype(float), seen & (variance > 0)
    own_weight[noisy] = np.minimum(scale**2 * final.mse[noisy] / variance[noisy], 1)
    if w.nnz:
        # So may a measured island, in the part that does not rest on its own data.
        lone = noisy & (np.diff(w.indptr) == 0)
        floor = own_weight**2 * variance + (1 - own_weight) ** 2 * least
        mse = np.where(lone, np.maximum(mse, floor), mse)
    return AreaFit(
        estimate=np.where(seen & ~noisy, y, estimate),
        mse=mse,
        own_weight=own_weight,
        betas=np.r_[betas, _rho(best)],
        vm=vm,
        rho=_rho(best),
        sig2=0.0 if vanishes else float(scale**2 * np.exp(2 * best[0])),
    )


def cut_off(w: sparse.csr_array, measured: Bools) -> Bools:
    """Tell which regions no chain of neighbours joins to a measured one."""
    part = csgraph.connected_components(w, directed=False)[1]
    return ~np.isin(part, part[measured])


def _rho(point: Floats) -> float:
    return float(np.tanh(point[1])) if len(point) > 1 else 0.0


def _log_prior(point: Floats) -> float:
    """Return the log prior, with the Jacobian of the coordinates."""
    return (1 + _PRIOR_POWER) * point[0] + np.log1p(-(_rho(point) ** 2))


def _mode(
    height: Callable[[Floats], float], limits: Floats, n: int
) -> tuple[Floats, Floats]:
    """Return the posterior's mode, and the lattice's steps as columns."""
    unit = 1 / np.sqrt(n)  # about a posterior deviation
    found = optimize.minimize(
        lambda p: -height(p * unit),
        np.array([-0.4, 0.4])[: len(limits)] / unit,
        method="L-BFGS-B",
        bounds=limits / unit,
        options={"eps": 1e-4, "gtol": 0.05},
    )
    mode, top = found.x * unit, -found.fun

    def bend(direction: Floats) -> float:
        shift = unit * direction
        return (2 * top - height(mode + shift) - height(mode - shift)) / unit**2

    least = (_STEP / _LONGEST_STEP) ** 2
    bends = [bend(axis) for axis in np.eye(len(mode))]
    if len(mode) == 1:
        return mode, np.array([[_STEP / np.sqrt(max(bends[0], least))]])
    # The first step changes sigma alone, so that a row of the lattice shares log|Q|.
    # The second changes rho, and follows the ridge in sigma.
    cross = (bend(np.ones(2)) - sum(bends)) / 2
    slope = -cross / max(bends[0], 1.0)
    lengths = _STEP / np.sqrt(np.maximum([bends[0], bends[1] + slope * cross], least))
    return mode, np.array([[1, slope], [0, 1]]) * lengths


def _lattice(
    smooth: Callable[[Floats], Smoothed], mode: Floats, steps: Floats, limits: Floats
) -> Iterator[tuple[Floats, Smoothed]]:
    """Yield the points of the lattice at which the posterior has mass."""
    queue = [np.zeros(len(mode), int)]
    heights: dict[bytes, float] = {}
    moves = np.vstack([np.eye(len(mode), dtype=int), -np.eye(len(mode), dtype=int)])
    for node in queue:
        point = mode + steps @ node
        outside = ((point < limits[:, 0]) | (point > limits[:, 1])).any()
        if node.tobytes() in heights or (outside and node.any()):
            continue
        at = smooth(point)
        height = heights[node.tobytes()] = at.logll + _log_prior(point)
        floor = max(heights.values()) - _DROP
        if height > floor:
            yield point, at
            for move in moves:  # go on, unless the slope already leads under the floor
                if 2 * height - heights.get((node - move).tobytes(), height) > floor:
                    queue.append(node + move)


def _reml(
    logll: Callable[[Floats], float],
    starts: list[Floats],
    steps: Floats,
    limits: Floats,
) -> tuple[Floats, bool]:
    """Return the likelihood's maximum, and whether sigma² is zero there.

    A climb that ends at a limit may have passed a maximum inside, and is tried again
    from the next start. Where sigma² is zero rho has no effect, and is zero too.
    """
    unit = steps.diagonal() / _STEP
    best = zero = np.array([limits[0, 0], 0.0])[: len(unit)]
    top = logll(zero) + _NO_GAIN
    for start in starts:
        height, point = _climb(logll, start, unit, limits)
        if height > top:
            top, best = height, point
        if best is not zero and abs(_rho(best)) < NEAR_LIMIT:
            break
    return best, best is zero


def _climb(
    logll: Callable[[Floats], float], start: Floats, unit: Floats, limits: Floats
) -> tuple[float, Floats]:
    base = logll(start)
    found = optimize.minimize(
        lambda p: base - logll(start + p * unit),
        np.zeros(len(start)),
        method="L-BFGS-B",
        jac="3-point",
        bounds=(limits - start[:, None]) / unit[:, None],
        options={"gtol": 1e-6, "ftol": 1e-11, "finite_diff_rel_step": 1e-3},
    )
    return base - found.fun, start + found.x * unit
