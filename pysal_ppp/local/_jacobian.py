"""log|I - rho W| for a batch of windows, tabulated for the sampler."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import SuperLU, splu

from .._core.logdet import LogDet
from .._core.types import Floats

# The knots are even in t = atanh(rho), which straightens the pole at rho = 1. They
# reach to within 5e-9 of the bounds.
_REACH, _STEP = 10.0, 0.125
_KNOTS = np.arange(-_REACH, _REACH + _STEP, _STEP)
# Differences between the outer knots are lost in rounding.
_INNER = np.abs(_KNOTS) <= 5
# Above this size, and below this density, sparse LU beats the eigenvalues.
MANY_REGIONS, _FEW_LINKS = 800, 0.02


class Jacobian:
    """Cubic splines through the exact log-determinants of several matrices.

    Arrays of rho have one column for each matrix, or any number if there is only one.

    Attributes
    ----------
    knots : array
        The values of rho at which the log-determinants are exact.
    """

    def __init__(
        self, blocks: Iterable[sparse.csr_array | Floats], bounds: tuple[float, float]
    ) -> None:
        low, high = bounds
        self.middle, self._half = (high + low) / 2, (high - low) / 2
        self.knots = self.middle + self._half * np.tanh(_KNOTS)
        values = np.column_stack([_exact(w, self.knots) for w in blocks])
        self._spline = CubicSpline(_KNOTS, values)
        self._pieces = self._spline.c.reshape(4, -1)
        self._columns = np.arange(values.shape[1])

        self._grid, self._values = self.knots[_INNER], values[_INNER]
        self._slope = np.gradient(self._values, self._grid, axis=0, edge_order=2)
        bend = -np.gradient(self._slope, self._grid, axis=0, edge_order=2)
        self._bend = np.maximum(bend, 0)

    def __call__(self, rho: Floats) -> Floats:
        """Return each matrix's log-determinant at its rho; -inf out of bounds."""
        t = np.arctanh((rho - self.middle) / self._half)
        (a, b, c, d), offset = self._piece(t)
        value = ((a * offset + b) * offset + c) * offset + d
        return np.where(np.abs(t) < _REACH, value, -np.inf)

    def derivative(self, t: Floats) -> Floats:
        """Return the slope in rho where rho = tanh(t), for bounds of -1 and 1."""
        (a, b, c, _), offset = self._piece(t)
        return ((3 * a * offset + 2 * b) * offset + c) * np.cosh(t) ** 2

    def _piece(self, t: Floats) -> tuple[Floats, Floats]:
        piece = np.floor((t + _REACH) / _STEP)
        at = piece.astype(np.intp) * len(self._columns) + self._columns
        return self._pieces.take(at, axis=1, mode="clip"), t + _REACH - piece * _STEP

    def slope(self, rho: Floats) -> Floats:
        """Return the derivative of the first matrix's log-determinant."""
        unit = (rho - self.middle) / self._half
        return self._spline(np.arctanh(unit), 1)[:, 0] / (self._half * (1 - unit**2))

    def peak(self, mean: Floats, precision: Floats) -> tuple[Floats, Floats]:
        """Return the rough mode and width of |I - rho W| times a normal density."""
        height = self._values - precision / 2 * (self._grid[:, None] - mean) ** 2
        best = height.argmax(axis=0)
        start, at = self._grid[best], (best, self._columns)
        curvature = precision + self._bend[at]
        newton = start + (self._slope[at] + precision * (mean - start)) / curvature
        mode = np.minimum(np.maximum(newton, self.knots[0]), self.knots[-1])
        # Against a bound, the density falls away by its slope.
        return mode, (curvature + (curvature * (newton - mode)) ** 2) ** -0.5


def factorise(w: sparse.csr_array, rho: float) -> SuperLU:
    """Return the sparse LU factors of I - rho W."""
    return splu(sparse.csc_array(sparse.eye_array(w.shape[0]) - rho * w))


def _exact(w: sparse.csr_array | Floats, rho: Floats) -> Floats:
    n = w.shape[0]
    if isinstance(w, np.ndarray) or n <= MANY_REGIONS or w.nnz > _FEW_LINKS * n**2:
        return LogDet(w)(rho)
    return np.array([np.log(np.abs(factorise(w, r).U.diagonal())).sum() for r in rho])
