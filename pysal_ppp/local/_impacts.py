"""Average direct, indirect and total impacts in a spatial lag model."""

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from .._core.logdet import LogDet
from .._core.matrices import islands
from .._core.types import Floats
from ._jacobian import Jacobian, factorise


def impacts(
    w: sparse.csr_array, jacobian: Jacobian, rho: Floats, slopes: Floats
) -> Floats:
    """Return the draws of the impacts, as variable x (direct, indirect, total) x draw.

    ``slopes[p]`` holds the draws of the coefficients of W^p x, as variable x draw.
    The impacts are the mean diagonal element and the mean row sum of
    (I - rho W)^-1 sum_p slopes[p] W^p.
    """
    orders = len(slopes)
    direct = np.einsum("pd,pvd->vd", _diagonals(w, jacobian, rho, orders), slopes)
    total = np.einsum("pd,pvd->vd", _row_sums(w, rho, orders), slopes)
    return np.stack([direct, total - direct, total], axis=1)


def _diagonals(
    w: sparse.csr_array, jacobian: Jacobian, rho: Floats, orders: int
) -> Floats:
    if orders > 2:
        roots = LogDet(w).eigenvalues
        powers = roots ** np.arange(orders)[:, None]
        return np.transpose([(powers / (1 - r * roots)).real.mean(axis=1) for r in rho])
    # The slope of the log-determinant is minus the trace of (I - rho W)^-1 W.
    first = -jacobian.slope(rho) / w.shape[0]
    return np.array([1 + rho * first, first])[:orders]


def _row_sums(w: sparse.csr_array, rho: Floats, orders: int) -> Floats:
    if not islands(w).size:
        return np.tile(1 / (1 - rho), (orders, 1))
    # An island passes nothing on, so the rows no longer all sum to 1 / (1 - rho).
    sums = [np.ones(w.shape[0])]
    for _ in range(1, orders):
        sums.append(w @ sums[-1])
    t = np.arctanh(rho)
    knots = np.linspace(t.min() - 0.01, t.max() + 0.01, 30)
    shares = [
        (1 - r) * factorise(w, r).solve(np.transpose(sums)).mean(axis=0)
        for r in np.tanh(knots)
    ]
    return CubicSpline(knots, shares)(t).T / (1 - rho)
