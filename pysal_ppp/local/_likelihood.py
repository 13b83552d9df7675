"""Maximum likelihood for the spatial lag model in a batch of windows.

With X partialled out of y and W y, the sum of squares at rho is a multiple of
``(rho - mean)^2 + rest``, and the concentrated log-likelihood of m rows is

    log|I - rho W| - m / 2 log((rho - mean)^2 + rest).

`maximise` fits one y exactly. `refit` fits many, from a table of the first term.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import brentq

from .._core.types import Bools, Floats
from ._jacobian import Jacobian

#: The largest size of rho.
LIMIT = 1 - 1e-7
#: Three terms of a series in (step x G) will do if its norm is below this.
_NEAR = 0.01
_HALVINGS = 18


@dataclass(frozen=True, eq=False)
class Maxima:
    """Estimates and standard errors (window x coefficient, rho last), and sigma^2."""

    params: Floats
    bse: Floats
    sig2: Floats


def maximise(z: Floats, blocks: Iterable[Floats], pinned: Bools) -> Maxima:
    """Fit each window ``z[i] = [X, W y, y]``, with its block of W.

    What W y takes from outside the window is treated as given. The ``pinned``
    columns of X are zero, and so are their coefficients.
    """
    m, k = z.shape[1], z.shape[2] - 2
    q, r = _factorise(z, pinned)
    means, rests = r[:, k, -1] / r[:, k, k], (r[:, -1, -1] / r[:, k, k]) ** 2
    rho, traces, sig2 = np.empty((3, len(z)))
    expected = z[:, :, k].copy()
    for i, w in enumerate(blocks):
        rho[i], g = _climb(w, float(means[i]), float(rests[i]))
        errors = q[i, :, k:] @ (r[i, k:, -1] - rho[i] * r[i, k:, k])
        sig2[i] = errors @ errors / m
        expected[i] -= g @ errors  # less the random part of W y
        traces[i] = np.vdot(g, g + g.T) - 2 * g.trace() ** 2 / m

    # The information matrix, inverted by blocks.
    inverse = np.linalg.inv(r[:, :k, :k])
    slopes = np.einsum("ijk,ik->ij", inverse, r[:, :k, -1] - rho[:, None] * r[:, :k, k])
    fitted = q[:, :, :k].transpose(0, 2, 1) @ expected[..., None]
    unexplained = ((expected - (q[:, :, :k] @ fitted)[..., 0]) ** 2).sum(axis=1)
    var_rho = 1 / (unexplained / sig2 + traces)
    variances = (
        sig2[:, None] * (inverse**2).sum(axis=2)
        + var_rho[:, None] * (inverse @ fitted)[..., 0] ** 2
    )
    return Maxima(
        np.column_stack([slopes, rho]),
        np.sqrt(np.column_stack([variances, var_rho])),
        sig2,
    )


def refit(
    x: Floats,
    responses: Iterable[tuple[Floats, Floats]],
    jacobian: Jacobian,
    pinned: Bools,
) -> Maxima:
    """Fit many y in each window, with one factorisation of its ``x``.

    ``responses`` has each window's W y and y, as row x draw, and the results gain
    a last axis for the draws. Standard errors are from the observed information.
    """
    m, (q, r) = x.shape[1], _factorise(x, pinned)
    inverse, parts, sums = np.linalg.inv(r), [], []
    for basis, pair in zip(q, responses, strict=True):
        parts.append([basis.T @ column for column in pair])
        lag, y = (a - basis @ b for a, b in zip(pair, parts[-1], strict=True))
        size = np.einsum("ij,ij->j", lag, lag)
        mean = np.einsum("ij,ij->j", lag, y) / size
        y -= mean * lag
        sums.append([size, mean, np.einsum("ij,ij->j", y, y) / size])
    size, mean, rest = np.transpose(sums, (1, 2, 0))
    on_lag, on_y = inverse @ np.swapaxes(parts, 0, 1)

    rho, bend = bisect(jacobian, m, mean, rest)
    squares = (rho - mean) ** 2 + rest
    information = bend + m * (2 * rest - squares) / squares**2
    # On a bound the likelihood need not curve, and rho is taken as known.
    var_rho = (1 / np.where(information > 0, information, np.inf)).T[:, None]
    sig2, rho = (size * squares / m).T, rho.T[:, None]
    variances = sig2[:, None] * (inverse**2).sum(axis=2)[..., None]
    return Maxima(
        np.hstack([on_y - rho * on_lag, rho]),
        np.sqrt(np.hstack([variances + var_rho * on_lag**2, var_rho])),
        sig2,
    )


def _factorise(z: Floats, pinned: Bools) -> tuple[Floats, Floats]:
    """Return Q and R, with one more row of data to hold each pinned column at 0."""
    pins = pinned[..., None] * np.eye(pinned.shape[1], z.shape[2])
    q, r = np.linalg.qr(np.hstack([z, pins]))
    return np.asarray(q[:, : z.shape[1]], float), np.asarray(r, float)


def _climb(w: Floats, mean: float, rest: float) -> tuple[float, Floats]:
    """Return the rho that maximises the likelihood, and G = W (I - rho W)^-1 there.

    The log-determinant's slope is -tr G, and G(rho + d) = G + d G^2 + d^2 G^3 + ...
    Two products of matrices give six terms of the trace, so the series at rho = 0
    lands so near the root that one inverse is usually enough. That costs a tenth
    as much as the eigenvalues. A bracket round the root catches any bad step.
    """
    m, rho, g = len(w), 0.0, w
    low, high = -1.0, 1.0
    while True:
        g2 = g @ g
        g3 = g2 @ g
        back = g3.T.copy()
        traces = [g.trace(), g2.trace(), g3.trace()]
        traces += [np.vdot(power, back) for power in (g, g2, g3)]
        # At 0 the step is long, so the later terms are taken to fall geometrically.
        decay = min(traces[5] / traces[3], 1) if rho == 0 and traces[3] else 0
        model = m, mean, rest, rho, [float(t) for t in traces], float(decay)
        rising = _score(rho, *model) > 0
        low, high = (rho, high) if rising else (low, rho)
        root = end = min(high, LIMIT) if rising else max(low, -LIMIT)
        if (_score(end, *model) > 0) != rising:
            root = brentq(_score, rho, end, model, xtol=1e-14)
        step = root - rho
        if abs(step) < _NEAR * (1 - abs(rho)):  # |G| <= 1 / (1 - |rho|)
            return root, g + step * (g2 + step * g3)
        rho = root if low < root < high else (low + high) / 2
        g = w @ _inverse(np.eye(m) - rho * w)


def _score(
    rho: float,
    m: int,
    mean: float,
    rest: float,
    origin: float,
    traces: list[float],
    decay: float,
) -> float:
    """Return the likelihood's slope, times the sum of squares to straighten it."""
    step = rho - origin
    trace = (traces[4] + step * traces[5]) / (1 - decay * step**2)
    for term in traces[3::-1]:
        trace = trace * step + term
    return m * (mean - rho) - trace * ((mean - rho) ** 2 + rest)


def _inverse(a: Floats) -> Floats:
    """Invert in place, in a third of the time of `numpy.linalg.inv`."""
    factors, pivots, _ = lapack.dgetrf(a.T, overwrite_a=True)
    return lapack.dgetri(factors, pivots, 32 * len(a), overwrite_lu=True)[0].T


def bisect(
    jacobian: Jacobian, m: int, mean: Floats, rest: Floats
) -> tuple[Floats, Floats]:
    """Return the roots of `_score`, and minus the log-determinant's curvature."""

    def score(t: Floats) -> Floats:
        gap = mean - np.tanh(t)
        return m * gap + jacobian.derivative(t) * (gap**2 + rest)

    t, half = np.zeros_like(mean), np.arctanh(LIMIT)
    for _ in range(_HALVINGS):
        half /= 2
        t += np.copysign(half, score(t))
    left, right = score(t - half), score(t + half)
    share = np.divide(
        left, left - right, out=(right > 0) * 1.0, where=(left > 0) & (right <= 0)
    )
    ahead, behind = jacobian.derivative(t + half), jacobian.derivative(t - half)
    bend = (behind - ahead) / (np.tanh(t + half) - np.tanh(t - half))
    return np.tanh(t + half * (2 * share - 1)), bend
