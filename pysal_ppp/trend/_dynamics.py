"""The autoregression that a city's distance from the trend follows."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from .._core.types import Floats
from ._terms import first_period

#: Where the response of an explosive process is cut off.
_HUGE = 1e50
#: The greatest root of a process that must be stationary.
_NEAR_ONE = 0.999


def polynomial(slopes: Floats, lags: tuple[int, ...]) -> Floats:
    """Return 1, -phi_1, ..., -phi_k: the paper's equation (9)."""
    result = np.zeros((*slopes.shape[:-1], first_period(lags) + 1))
    result[..., 0], result[..., 1] = 1, slopes[..., -1] - 1
    for i, lag in enumerate(lags):
        result[..., lag] -= slopes[..., i]
        result[..., lag + 1] += slopes[..., i]
    return result


def largest_root(coefficients: Floats) -> float:
    """Return the largest modulus among the roots; below one, shocks die out."""
    return float(np.abs(np.roots(coefficients)).max(initial=0))


def stationary_polynomial(slopes: Floats, lags: tuple[int, ...]) -> Floats:
    """Return `polynomial`, with its roots shrunk if any is near one or beyond."""
    coefficients = polynomial(slopes, lags)
    shrink = _NEAR_ONE / max(largest_root(coefficients), _NEAR_ONE)
    return coefficients * shrink ** np.arange(len(coefficients))


def precision(coefficients: Floats, length: int) -> Floats:
    """Return the inverse covariance of a stationary run, for shocks of variance one.

    Away from the ends it is the Toeplitz matrix of the coefficients' own
    correlations. Each corner lacks the products that would reach beyond the run.
    """
    k = len(coefficients) - 1
    band = np.correlate(coefficients, coefficients, "full")[k:]
    result = toeplitz(np.r_[band, np.zeros(length)][:length])
    beyond = np.tril(toeplitz(coefficients[:0:-1]))
    corner = beyond @ beyond.T
    result[:k, :k] -= corner[::-1, ::-1]
    result[-k:, -k:] -= corner
    return result


def own_coefficients(
    panel: Floats, levels: Floats, slopes: Floats, lags: tuple[int, ...]
) -> Floats:
    """Return each region's coefficients on ``levels``, as (..., term, region).

    They are those of GLS, but a constant alone is the plain mean.
    """
    if levels.shape[1] == 1:
        return panel.mean(axis=-2, keepdims=True)
    left = levels.T @ precision(stationary_polynomial(slopes, lags), len(levels))
    return np.linalg.pinv(left @ levels, 1e-13, hermitian=True) @ left @ panel


def responses(coefficients: Floats, length: int) -> Floats:
    """Return what is left of a unit shock after 0, 1, ... periods, for each row."""
    size, k = len(coefficients), coefficients.shape[1] - 1
    if size < length:  # loop over whichever are fewer: rows or periods
        shock = np.eye(1, length)[0]
        left = np.array([lfilter([1.0], row, shock) for row in coefficients])
    else:
        path, phi = np.zeros((k + length - 1, size)), -coefficients[:, :0:-1].T
        path[k - 1] = 1
        for t in range(length - 1):
            path[k + t] = np.einsum("kr,kr->r", phi, path[t : k + t])
        left = path[k - 1 :].T
    return np.clip(np.nan_to_num(left, nan=_HUGE), -_HUGE, _HUGE)


def half_life(gamma: float) -> float:
    """Return -ln 2 / ln(1 - gamma): infinite with no convergence, 0 with instant."""
    if gamma <= 0:
        return np.inf
    return 0.0 if gamma >= 1 else float(-np.log(2) / np.log1p(-gamma))


def halving_time(path: Floats) -> float:
    """Return when a response first falls to a half, or infinity if it does not.

    Between periods it is taken to decay geometrically, so that with no lags this is
    `half_life`.
    """
    after = int(np.argmax(path <= 0.5))
    if not after:
        return np.inf
    if path[after] <= 0:
        return after - 1.0
    above, below = np.log(2 * path[after - 1 : after + 1])
    return float(after - 1 + above / (above - below))


def propagate(start: Floats, shocks: Floats, coefficients: Floats) -> Floats:
    """Continue (..., period, city) levels with (panel, period, city) shocks."""
    # These inputs make the filter, begun from nothing, reproduce the start.
    lead = np.tril(toeplitz(coefficients[:-1])) @ start
    lead = np.broadcast_to(lead, (len(shocks), *start.shape[-2:]))
    return lfilter([1.0], coefficients, np.concatenate([lead, shocks], axis=1), axis=1)


def response_band(
    slopes: Floats, vm: Floats, lags: tuple[int, ...], length: int, z: float
) -> tuple[Floats, Floats, Floats]:
    """Return a shock's decay, and a pointwise band of ``z`` standard errors.

    The slopes move both ways along each independent direction of their error,
    gamma's first, and the rises and the falls are each added in squares. With no
    lags, the band is the decay at the two ends of gamma's interval.
    """
    moves = z * np.linalg.cholesky(vm[::-1, ::-1])[::-1].T
    points = np.vstack([slopes, slopes + moves, slopes - moves])
    paths = responses(polynomial(points, lags), length)
    changes = (paths[1:] - paths[0]).reshape(2, len(slopes), length)
    fall, rise = (
        np.linalg.norm(np.maximum(sign * changes, 0).max(axis=0), axis=0)
        for sign in (-1, 1)
    )
    return paths[0], paths[0] - fall, paths[0] + rise
