"""The error that an aggregate lends to links of one quote, from the other cells.

Let e_it be how far outlet i's log price is from its cell's mean in period t. A link
that has only that outlet, last priced in period u, is out by e_it - e_iu. The cells
with several quotes show the covariance of e over time, and outlets count as
independent. So an error cancels in a rate only where the outlet is the same.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._core.types import Bools, Floats, Ints

#: The most numbers that are held at once in a dense product.
_CHUNK = 1_000_000


@dataclass(frozen=True)
class Loans:
    """The errors of cells that have no variance of their own.

    Attributes
    ----------
    owed : sparse array
        The log indices' coefficients on e: a row for each cell and period, and a
        column for each lone outlet and period. Only differences of a cell's rows count.
    covariance : array
        That of e, period by period; NaN if no cell shows it.
    """

    owed: sparse.csr_array
    covariance: Floats

    def variance(self, slopes: sparse.csr_array) -> Floats:
        """Return the lent variance of each row's combination of the log indices."""
        n_periods = len(self.covariance)
        width = self.owed.shape[1] // n_periods
        terms = (slopes[:, : self.owed.shape[0]] @ self.owed).tocoo()
        kept = np.abs(terms.data) > 1e-12
        outlet, period = np.divmod(terms.col[kept], n_periods)
        pairs = terms.row[kept].astype(np.int64) * width + outlet
        pairs, row = np.unique(pairs, return_inverse=True)
        by_pair = sparse.csr_array(
            (terms.data[kept], (row, period)), (len(pairs), n_periods)
        )
        variances, step = np.zeros(len(pairs)), _CHUNK // n_periods
        for start in range(0, len(pairs), step):
            part = by_pair[start : start + step]
            products = part.multiply(part @ self.covariance)
            variances[start : start + step] = products.sum(axis=1)
        totals = np.bincount(pairs // width, np.maximum(variances, 0), slopes.shape[0])
        return totals.astype(float)


def owed_by(
    priced: Bools, lone: Ints, reference: Ints, separate: bool
) -> sparse.csr_array:
    """Return one cell's part of `Loans.owed`.

    ``priced`` marks its quotes, period by outlet. ``lone`` has the outlet of each link
    of one quote, and otherwise -1. If ``separate``, a link is one period's mean price.
    """
    n_periods = len(lone)
    outlets = np.unique(lone[lone >= 0])
    owed = np.zeros((n_periods, len(outlets), n_periods))
    for t in np.flatnonzero(reference >= 0):
        since, k = reference[t], np.searchsorted(outlets, lone[t])
        if not separate:
            while lone[t] >= 0 and not priced[since, lone[t]]:  # an imputed price
                since = reference[since]
            owed[t] = owed[since]
        if lone[t] >= 0:
            owed[t, k, t] += 1
            owed[t, k, since] -= not separate
    return sparse.csr_array(owed.reshape(n_periods, -1))


def typical_covariance(cells: Iterable[Floats], n_periods: int) -> Floats:
    """Return the covariance of e, from cells' log prices, each period by outlet.

    It is made up from the variances of the changes between pairs of periods, each
    measured on the outlets priced in both, so that levels never leak into a change.
    """
    totals, counts = np.zeros((2, n_periods + 1, n_periods + 1))
    for logs in cells:
        # The change from a last row of zeros is the level.
        x = np.vstack([logs - np.nanmean(logs), np.zeros(logs.shape[1])])
        seen, x = 1.0 * ~np.isnan(x), np.nan_to_num(x)
        n, sums, squares = seen @ seen.T, x @ seen.T, x**2 @ seen.T
        spread = squares + squares.T - 2 * x @ x.T
        spread -= (sums - sums.T) ** 2 / np.maximum(n, 1)
        totals += (n > 1) * np.maximum(spread, 0) / np.maximum(n - 1, 1)
        counts += n > 1
    variances = totals / np.where(counts > 0, counts, np.nan)
    levels, changes = variances[-1, :-1], _by_lag(variances[:-1, :-1])
    if not np.isnan(levels).all():
        levels = np.where(np.isnan(levels), np.nanmean(levels), levels)
    covariance: Floats = (levels[:, None] + levels - changes) / 2
    return covariance


def _by_lag(changes: Floats) -> Floats:
    """Fill in the variances of changes that no cell shows, from others as long.

    Beyond the longest that is known, they grow as a random walk's would.
    """
    steps, known = np.arange(len(changes)), ~np.isnan(changes)
    lag = np.abs(steps[:, None] - steps)
    counts = np.bincount(lag[known], minlength=2)
    if not counts[1:].any():
        return changes
    lags = np.flatnonzero(counts)
    means = np.bincount(lag[known], changes[known])[lags] / counts[lags]
    usual = np.interp(lag, lags, means) * np.maximum(lag / lags[-1], 1)
    return np.where(known, changes, usual)
