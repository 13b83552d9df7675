"""A test that every commodity's rho is zero.

If so, the errors are independent between regions. With C the centring matrix, let
B be C(W + W')C with its diagonal set to 0. The score for a commodity's rho is then
e'Be, which has mean 0 whatever the regions' variances, and whose variance is twice
the sum of B_jk^2 e_j^2 e_k^2 in expectation. The statistic is the sum over
commodities of the squared, standardised scores.

The residuals of two commodities are correlated, if only through the parities, and
their scores then have the square of that correlation. So the statistic is referred
to the scaled chi-squared with the same mean and variance (Satterthwaite). On a
small map a score has long tails, whose kurtosis adds to that variance.

A likelihood ratio would need normal errors of one variance in all regions, and is
too often significant on small maps.
"""

import numpy as np
import pandas as pd
from scipy import stats

from .._core.types import Floats
from ._basket import ROUNDING
from ._reml import two_way_residuals


def score_test(logs: Floats, w: Floats) -> pd.Series:
    """Return the ``statistic``, its ``df`` and its ``prob``, from complete prices."""
    residuals = two_way_residuals(logs)
    form = two_way_residuals(w + w.T)
    np.fill_diagonal(form, 0)
    residuals = residuals[:, np.abs(residuals).max(axis=0) > ROUNDING]
    residuals /= np.linalg.norm(residuals, axis=0)
    scores = np.sum(residuals * (form @ residuals), axis=0)
    variances = 2 * np.sum(residuals**2 * (form**2 @ residuals**2), axis=0)
    variances /= (1 - 1 / len(w)) ** 2  # what centring takes from the squares
    found = np.full(3, np.nan)
    if (used := variances > 0).any():
        residuals = residuals[:, used]
        scale = np.sum((residuals.T @ residuals) ** 4) / used.sum()
        scale += max(_kurtosis(form), 0) / 2
        statistic = np.sum(scores[used] ** 2 / variances[used]) / scale
        df = used.sum() / scale
        found[:] = statistic, df, stats.chi2.sf(statistic, df)
    return pd.Series(found, ["statistic", "df", "prob"], name="rho_test")


def _kurtosis(form: Floats) -> float:
    """Return the excess kurtosis of s'Bs, for random signs s."""
    square = form @ form
    cycles = 3 * np.sum(square**2) - 6 * np.sum(np.diag(square) ** 2)
    return float(4 * (cycles + 2 * np.sum(form**4)) / np.trace(square) ** 2)
