"""The expected values of missing prices, given the others and the parameters.

Stack the log prices P as period x region. The deviations are a stationary
autoregression in time, with the banded precision A, and G = M(I - rho W) makes their
shocks independent and cancels the trend. With H for the regional terms, the prices'
density is therefore, up to sigma squared,

    exp(-tr[(P - HC)' A (P - HC) G'G] / 2).

Integrating out the coefficients C replaces A by A - UU', where U = AH(H'AH)^(-1/2).
The expected missing prices maximise what is left. Their equations have the matrix
Q - VV', where Q and V are the missing cells' part of kron(A, G'G) and kron(U, G').
Q is block tridiagonal if the cells are taken in runs of as many periods as the lags
use, and V has few columns, so a block Cholesky factor and Woodbury's identity solve
them in time linear in the periods.

The stationary start matters. If the first prices were left free, a late series would
be carried backwards along an explosive path.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from .._core.types import Bools, Floats
from ._dynamics import precision, propagate, stationary_polynomial
from ._terms import orthonormal

#: A block has at least this many cells, so that BLAS does the work, not the loop.
_BLOCK = 40
#: Shrinks a term that no price informs, such as a month in which a region is never
#: priced, to its smoothest value.
_RIDGE = 1e-9


class GapFiller:
    """Fills one pattern of gaps in any number of panels.

    Parameters
    ----------
    missing : array of bool, period x region
    levels : array, period x term
        H.
    slopes, lags
        The betas and gamma.
    whitener : array, region x region
        G.
    """

    def __init__(
        self,
        missing: Bools,
        levels: Floats,
        slopes: Floats,
        lags: tuple[int, ...],
        whitener: Floats,
    ) -> None:
        # A period with no prices has no known trend: any one price may be held at 0.
        self._missing, unknown = missing, missing.copy()
        unknown[missing.all(axis=1), 0] = False
        self._periods, self._regions = periods, regions = np.nonzero(unknown)
        self._polynomial = stationary_polynomial(slopes, lags)
        self._whitener, self._across = whitener, whitener.T @ whitener
        along = precision(self._polynomial, len(missing))
        self._factorise(along)

        h = orthonormal(levels)
        u = np.linalg.solve(np.linalg.cholesky(h.T @ along @ h), h.T @ along).T
        u /= np.sqrt(1 + _RIDGE)
        self._along = along - u @ u.T
        v = u[periods, :, None] * whitener.T[regions, None, :]
        self._border = self._forward(v.reshape(len(periods), -1))
        corner = np.eye(self._border.shape[1]) - self._border.T @ self._border
        self._corner = cho_factor(corner, check_finite=False)

    def fill(self, panels: Floats) -> Floats:
        """Return (panel, period, region) log prices with expectations in the gaps."""
        panels = np.where(self._missing, 0, panels)
        pull = (self._along @ panels @ self._across)[:, self._periods, self._regions]
        y = self._forward(-pull.T)
        y += self._border @ cho_solve(self._corner, self._border.T @ y)
        panels[:, self._periods, self._regions] = self._backward(y).T
        return panels

    def errors(self, normals: Floats) -> Floats:
        """Turn standard normal panels into draws of `fill`'s error, for sigma = 1."""
        k, n = len(self._polynomial) - 1, normals.shape[-1]
        shocks = normals @ np.linalg.inv(self._whitener + 1 / n).T
        root = np.linalg.cholesky(precision(self._polynomial, k))
        start = np.linalg.inv(root.T) @ shocks[:, :k]
        panels = propagate(start, shocks[:, k:], self._polynomial)
        return panels - self.fill(panels)

    def _factorise(self, along: Floats) -> None:
        """Find Q = LL', as the inverses of L's diagonal blocks and those below."""
        periods, regions = self._periods, self._regions
        ends = [0]
        while ends[-1] < len(periods):
            reach = periods[ends[-1]] + len(self._polynomial) - 1
            end = periods[min(ends[-1] + _BLOCK, len(periods)) - 1] + 1
            ends.append(int(np.searchsorted(periods, max(reach, end))))
        self._blocks: list[tuple[slice, slice, Floats, Floats]] = []
        before, inverse = slice(0, 0), np.empty((0, 0))
        for start, stop in pairwise(ends):
            own, both = slice(start, stop), slice(before.start, stop)
            q = along[periods[own]][:, periods[both]]
            q *= self._across[regions[own]][:, regions[both]]
            below = q[:, : len(inverse)] @ inverse.T
            root = np.linalg.cholesky(q[:, len(inverse) :] - below @ below.T)
            inverse = lapack.dtrtri(root, lower=True)[0]
            self._blocks.append((own, before, inverse, below))
            before = own

    def _forward(self, values: Floats) -> Floats:
        for own, before, inverse, below in self._blocks:
            values[own] = inverse @ (values[own] - below @ values[before])
        return values

    def _backward(self, values: Floats) -> Floats:
        for own, before, inverse, below in reversed(self._blocks):
            values[own] = inverse.T @ values[own]
            values[before] -= below.T @ values[own]
        return values
