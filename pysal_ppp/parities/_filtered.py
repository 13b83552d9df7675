"""The default GCCD's parities: CCD on spatially filtered prices.

With C the centring matrix, A = I - rho W, and L the Laplacian whose edge weights
are a commodity's average shares, the parities minimise the sum over commodities
of (p - Pi)' C A' L A C (p - Pi). L is diagonal plus rank two, so each sum over
commodities costs one M x M product.
"""

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from .._core.types import Floats
from ._reml import two_way_residuals


class FilteredFit:
    """The log parities at given rho; arrays are region x commodity.

    Attributes
    ----------
    log_ppp : array
        They sum to zero.
    rss : float
        The minimum: the share-weighted sum of squares over all pairs of regions.
    """

    def __init__(self, logs: Floats, shares: Floats, w: Floats, rho: Floats) -> None:
        self.shares, self.w, self.rho = shares, w, rho
        m = len(w)
        self.degree = (m * shares + shares.sum(axis=0)) / 2
        self.normal = self._normal() + 1  # the ones fill its null vector
        self.inverse = linalg.inv(self.normal) - 1 / m**2

        centred = logs - logs.mean(axis=0)
        self.log_ppp = self.inverse @ self._pull(centred).sum(axis=1)
        self.residuals = centred - self.log_ppp[:, None]
        self.filtered = self._filter(self.residuals)
        self.rss = float(np.sum(self.filtered * self._laplacian(self.filtered)))

    def moves(self) -> Floats:
        """Return how far the log parities move without each commodity, at fixed rho.

        With N the normal matrix, and N_i and r_i a commodity's part of it and its
        residuals, the move solves (N - N_i) x = -N_i r_i. Conjugate gradients,
        preconditioned by N, solve for all the commodities at once and form no N_i.
        """
        shape, size = self.shares.shape, self.shares.size

        def without(flat: Floats) -> Floats:
            x = flat.reshape(shape)
            return (self.normal @ x - self._pull(x - x.mean(axis=0))).ravel()

        def guess(flat: Floats) -> Floats:
            return (self.inverse @ flat.reshape(shape)).ravel()

        a, m = (LinearOperator((size, size), f, dtype=float) for f in (without, guess))
        pulls = self._pull(self.residuals).ravel()
        return -cg(a, pulls, rtol=1e-11, M=m)[0].reshape(shape)

    def influence(self) -> Floats:
        """Return each commodity's weight on the pattern of its own residuals.

        That is its part of the sum of squares that all the commodities would give
        that pattern, scaled to sum to one. At rho = 0 it is the expenditure share,
        if all regions have the same. A smooth pattern is filtered out of a commodity
        with a high rho, but not out of the others, and so has little weight.
        """
        own = np.sum(self.filtered * self._laplacian(self.filtered), axis=0)
        total = np.sum(self.residuals * (self.normal @ self.residuals), axis=0)
        weights = self.shares.mean(axis=0)
        np.divide(own, total, out=weights, where=total > 1e-20 * total.max())
        return weights / weights.sum()

    def sensitivity(self) -> Floats:
        """Return the derivative of each log parity in each rho."""
        change = self.w.T @ self._laplacian(self.filtered)
        change += self._back(self._laplacian(self.w @ self.residuals))
        return -self.inverse @ change

    def _filter(self, x: Floats) -> Floats:
        return x - self.rho * (self.w @ x)

    def _back(self, x: Floats) -> Floats:
        return x - self.rho * (self.w.T @ x)

    def _laplacian(self, x: Floats) -> Floats:
        mixed = self.shares * x.sum(axis=0) + np.sum(self.shares * x, axis=0)
        return self.degree * x - mixed / 2

    def _pull(self, centred: Floats) -> Floats:
        """Return C A' L A times each commodity's column."""
        pull = self._back(self._laplacian(self._filter(centred)))
        return pull - pull.mean(axis=0)

    def _normal(self) -> Floats:
        """Return the sum over commodities of C A' L A C."""
        total = (self.w.T * (self.degree @ self.rho**2)) @ self.w
        total -= 2 * (self.degree @ self.rho)[:, None] * self.w
        total[np.diag_indices(len(total))] += self.degree.sum(axis=1)
        total -= self._back(self.shares) @ self._back(np.ones_like(self.shares)).T
        return two_way_residuals(total + total.T) / 2
