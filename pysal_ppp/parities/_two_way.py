"""Weighted least squares on a region x commodity table, with no dummies formed.

A cell's fitted value is its region's effect plus its commodity's. Given the
regions', a commodity's effect is a weighted mean. That leaves an M x M system, in
which the cell (j, i) has the regressor e_j - u_i, where u_i holds the commodity's
weights, scaled to sum to one.
"""

import numpy as np

from .._core.types import Floats
from ._bilateral import centred_inverse


class TwoWay:
    """The fit of log prices, NaN at gaps, with weights that are 0 there.

    Every commodity needs a price. One with no weight takes no part, and its effect
    is an unweighted mean.
    """

    def __init__(self, logs: Floats, weights: Floats) -> None:
        self.weights, self.used = weights, weights > 0
        within = np.where(self.used.any(axis=0), weights, np.isfinite(logs))
        self._within = within / within.sum(axis=0)
        self.inverse = centred_inverse(self._scatter(weights))[0]

        filled = np.nan_to_num(logs)
        centred = filled - np.sum(self._within * filled, axis=0)
        self.regions = self.inverse @ np.sum(weights * centred, axis=1)
        rest = filled - self.regions[:, None]
        self.commodities = np.sum(self._within * rest, axis=0)
        self.fitted = self.regions[:, None] + self.commodities
        self.residuals = logs - self.fitted
        self.df = int(self.used.sum() - self.used.any(axis=0).sum() - len(logs) + 1)

    def covariance(self, variances: Floats | float) -> Floats:
        """Return that of the regions' effects, given independent cells' variances."""
        return self.inverse @ self._scatter(self.weights**2 * variances) @ self.inverse

    def fitted_variances(self, variances: Floats, covariance: Floats) -> Floats:
        """Return the fitted values', from the cells' and the regions' `covariance`."""
        u = self._within
        z = self.weights * u * variances
        # The covariance of the regions' effects with each commodity's mean.
        shared = self.inverse @ (z - u * z.sum(axis=0))
        own = np.sum(u * (u * variances - 2 * shared), axis=0)
        return self._forms(covariance) + 2 * shared + own

    def residual_shares(self) -> Floats:
        """Return each cell's degree of freedom: 1 less its leverage, or 0 if unused."""
        leverage = self._within + self.weights * self._forms(self.inverse)
        return np.where(self.used, np.maximum(1 - leverage, 0), 0)

    def _scatter(self, z: Floats) -> Floats:
        """Return the sum over cells of z times the regressor's outer product."""
        u = self._within
        half = (u * z.sum(axis=0) / 2 - z) @ u.T
        return np.diag(z.sum(axis=1)) + half + half.T

    def _forms(self, matrix: Floats) -> Floats:
        """Return the quadratic form of each cell's regressor."""
        product = matrix @ self._within
        own = np.sum(self._within * product, axis=0)
        return np.diag(matrix)[:, None] - 2 * product + own
