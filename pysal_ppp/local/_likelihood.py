"""Maximum likelihood for the spatial lag model in one window."""

import numpy as np
from scipy import linalg

from .._core.types import Floats

#: The largest size of rho.
LIMIT = 1 - 1e-7
_TOLERANCE = 1e-10


def maximise(z: Floats, w: Floats) -> tuple[Floats, Floats, float]:
    """Return the estimates (rho last), their standard errors, and sigma^2.

    ``z`` is [X, W y, y] and ``w`` the window's block of W. What W y takes from
    outside the window is treated as given.
    """
    m, k = len(z), z.shape[1] - 2
    q, r = np.linalg.qr(z)
    # With X partialled out, the sum of squares is a multiple of
    # (rho - mean)^2 + rest.
    mean, rest = r[k, -1] / r[k, k], (r[-1, -1] / r[k, k]) ** 2
    rho, g = _newton(w, mean, rest)
    inverse = linalg.solve_triangular(r[:k, :k], np.eye(k))
    coefficients = inverse @ (r[:k, -1] - rho * r[:k, k])
    errors = q[:, k:] @ (r[k:, -1] - rho * r[k:, k])
    sig2 = float(errors @ errors) / m

    # The information matrix, inverted by blocks; g @ errors is the random part of W y.
    expected = z[:, k] - g @ errors
    fitted = q[:, :k].T @ expected
    unexplained = np.sum((expected - q[:, :k] @ fitted) ** 2) / sig2
    traces = np.sum(g * g.T) + np.sum(g * g) - 2 * np.trace(g) ** 2 / m
    var_rho = 1 / (unexplained + traces)
    variances = sig2 * np.sum(inverse**2, axis=1) + var_rho * (inverse @ fitted) ** 2
    return np.append(coefficients, rho), np.sqrt(np.append(variances, var_rho)), sig2


def _newton(w: Floats, mean: float, rest: float) -> tuple[float, Floats]:
    """Return the rho that maximises the likelihood, and W (I - rho W)^-1 there.

    Newton's method keeps a bracket round the root of the score, and bisects it
    when a step would leave it. A few solves cost less than the eigenvalues.
    """
    m, identity = len(w), np.eye(len(w))
    low, high, rho = -LIMIT, LIMIT, float(np.clip(0.8 * mean, -0.8, 0.8))
    while True:
        g = np.asarray(np.linalg.solve(identity - rho * w, w), float)
        gap = mean - rho
        squares = gap**2 + rest
        score = m * gap / squares - np.trace(g)
        bend = m * (rest - gap**2) / squares**2 + np.sum(g * g.T)
        step = score / bend if bend > 0 else np.inf
        low, high = (rho, high) if score > 0 else (low, rho)
        if min(abs(step), high - low) < _TOLERANCE:
            return rho, g
        rho = rho + step if low < rho + step < high else (low + high) / 2
