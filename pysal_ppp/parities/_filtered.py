"""The default GCCD's parities: CCD on spatially filtered prices.

With C the centring matrix, A = I - rho W, and L the Laplacian whose edge weights
are a commodity's average shares, the parities minimise the sum over commodities
of (p - Pi)' C A' L A C (p - Pi). L is diagonal plus rank two, so each sum over
commodities costs one M x M product.
"""

import numpy as np
from scipy import linalg

from .._core.types import Floats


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
        ones = np.ones_like(shares)
        normal = self._gram(self.degree, [-shares], [ones]) + 1
        self.normal = normal
        self.inverse = linalg.inv(normal) - 1 / m**2

        centred = logs - logs.mean(axis=0)
        pull = self._back(self._laplacian(self._filter(centred))).sum(axis=1)
        self.log_ppp = self.inverse @ (pull - pull.mean())
        self.residuals = centred - self.log_ppp[:, None]
        self.filtered = self._filter(self.residuals)
        self.rss = float(np.sum(self.filtered * self._laplacian(self.filtered)))

    def covariance(self, variances: Floats, regional: Floats) -> Floats:
        """Return the sandwich covariance of the log parities, for known rho.

        An innovation's variance is its commodity's times its region's.
        """
        shares, degree, ones = self.shares, self.degree, np.ones_like(self.shares)
        t = regional[:, None]
        # With T the regions' variances, L T L is a diagonal plus these products.
        left = [-degree * shares * t, -degree * t, shares, ones, shares]
        right = [
            2 * ones,
            2 * shares,
            shares * t.sum() / 2,
            ones * np.sum(t * shares**2, axis=0) / 2,
            ones * np.sum(t * shares, axis=0),
        ]
        if not self.w.any(axis=1).all():
            # With islands C and A do not commute: L A C A^-1 is L - b z'.
            m = len(self.w)
            b = self._laplacian(self._filter(ones)) / m
            z = np.column_stack(
                [
                    np.linalg.solve(np.eye(m) - r * self.w.T, np.ones(m))
                    for r in self.rho
                ]
            )
            left.append(2 * b)
            right.append(b * np.sum(t * z**2, axis=0) - 2 * self._laplacian(t * z))
        left = [variances * part / 2 for part in left]
        meat = self._gram(variances * t * degree**2, left, right)
        return self.inverse @ meat @ self.inverse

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

    def _gram(
        self, diagonal: Floats, left: list[Floats], right: list[Floats]
    ) -> Floats:
        """Return the symmetric part of the sum of C A' (D + left right') A C."""
        total = (self.w.T * (diagonal @ self.rho**2)) @ self.w
        total -= 2 * (diagonal @ self.rho)[:, None] * self.w
        total[np.diag_indices(len(total))] += diagonal.sum(axis=1)
        for a, b in zip(left, right, strict=True):
            total += self._back(a) @ self._back(b).T
        total = (total + total.T) / 2
        total -= total.mean(axis=0)
        return total - total.mean(axis=1, keepdims=True)
