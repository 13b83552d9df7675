"""Weighted least squares on a region x commodity table, with no dummies formed.

A cell's fitted value is its region's effect plus its commodity's. The longer side of
the table is absorbed, so time and memory are linear in it.
"""

import numpy as np
from scipy import sparse

from .._core.types import Floats
from ._absorbed import Absorbed, Sandwich, eliminate, invert_dummies
from ._factored import FactoredErrors, row_products


class TwoWay:
    """The fit of log prices, NaN at gaps, with weights that are 0 there.

    Every commodity needs a price. One with no weight takes no part, and its effect
    is an unweighted mean. The regions' effects sum to zero.
    """

    def __init__(self, logs: Floats, weights: Floats) -> None:
        self.weights, self.used = weights, weights > 0
        self._active = self.used.any(axis=0)
        self._regions_absorbed = len(logs) > self._active.sum()
        within = np.where(self._active, weights, np.isfinite(logs))
        self._within = within / within.sum(axis=0)

        w, filled = self._turn(weights), np.nan_to_num(logs)
        means, reduced = eliminate(w.sum(axis=1), w, np.diag(w.sum(axis=0)))
        self._normal = Absorbed(w.sum(axis=1), means, invert_dummies(reduced))
        weighted = w * self._turn(filled - np.sum(self._within * filled, axis=0))
        rows, columns = self._normal.solve(weighted.sum(axis=1), weighted.sum(axis=0))
        regions = rows if self._regions_absorbed else columns
        self.regions = regions - regions.mean()
        rest = filled - self.regions[:, None]
        self.commodities = np.sum(self._within * rest, axis=0)
        self.fitted = self.regions[:, None] + self.commodities
        self.residuals = logs - self.fitted
        self.df = int(self.used.sum() - self._active.sum() - len(logs) + 1)

    def errors(self, variances: Floats | float) -> FactoredErrors:
        """Return those of the regions' effects, given independent cells' variances."""
        return self._of_regions(self._sandwich(variances))

    def fitted_variances(self, variances: Floats) -> Floats:
        """Return the fitted values', given the cells'."""
        found = self._sandwich(variances)
        rows, columns = found.of_levels().diagonal(), np.diag(found.columns)
        table = self._turn_back(rows[:, None] + 2 * found.between() + columns)
        errors = self._of_regions(found)
        for i in np.flatnonzero(~self._active):
            mean = self._within[:, i]
            table[:, i] = errors.variances(mean) + mean**2 @ variances[:, i]
        return table

    def residual_shares(self) -> Floats:
        """Return each cell's degree of freedom: 1 less its leverage, or 0 if unused."""
        normal = self._normal
        solved = normal.means @ normal.inverse
        rows = 1 / normal.totals + row_products(solved, normal.means)
        forms = self._turn_back(rows[:, None] - 2 * solved + np.diag(normal.inverse))
        return np.where(self.used, np.maximum(1 - self.weights * forms, 0), 0)

    def _sandwich(self, variances: Floats | float) -> Sandwich:
        z = self._turn(self.weights**2 * variances)
        own = sparse.diags_array(z.sum(axis=1))
        return self._normal.sandwich(own, z, np.diag(z.sum(axis=0)))

    def _of_regions(self, found: Sandwich) -> FactoredErrors:
        if self._regions_absorbed:
            return found.of_levels()
        return found.of_columns(len(self.regions))

    def _turn(self, table: Floats) -> Floats:
        """Return the commodities that have weight, with the absorbed side as rows."""
        table = table[:, self._active]
        return table if self._regions_absorbed else table.T

    def _turn_back(self, turned: Floats) -> Floats:
        table = np.zeros(self.used.shape)
        table[:, self._active] = turned if self._regions_absorbed else turned.T
        return table
