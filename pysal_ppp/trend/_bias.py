"""The bias that regional terms cause in the slopes, and its removal.

Taking out a city's mean over time puts a share of every shock into the regressors
of the period in which it struck; so does taking out its seasons, or its loading on
the trend. If P projects on those terms, the linear moments have the mean

    -sum over s and h of  variance[s] P[s + h, s] response[h],

where response[h] is what a unit shock adds to the regressors h periods later. With a
fixed effect alone, P is one over the number of periods. The mean does not depend on
how far from equilibrium the cities began. Dividing by the regressors' observed
cross-products turns it into the bias of the slopes.
"""

import numpy as np

from .._core.types import Bools, Floats
from ._conditions import contrast, whitened
from ._dynamics import polynomial, responses
from ._terms import RegionalTerms

_MOST_STEPS = 200


def _exposure(white: Floats, basis: Floats) -> Floats:
    """Return, for each h, the sum over s of white[s] P[s + h, s] / (1 - P[s, s]).

    ``white`` is (panel, period, K * K). As a quadratic form in d, its row s is that
    period's squared residuals, which fall short of the variance by the leverage.
    """
    periods = len(basis)
    if basis.shape[1] == 1:
        return np.cumsum(white, axis=1)[:, ::-1] / (periods - 1)
    projection, weights = basis @ basis.T, np.zeros((periods, periods))
    for h in range(periods):
        weights[h, : periods - h] = projection.diagonal(h)
    return weights / np.maximum(1 - projection.diagonal(), 1e-6) @ white


def _bias(
    exposure: Floats, inverse: Floats, slopes: Floats, lags: tuple[int, ...]
) -> Floats:
    """Return the bias if ``slopes`` are true.

    Where gamma is negative, the responses are held at those of a unit root.
    """
    (size, periods), d = exposure.shape[:2], contrast(slopes)
    held = np.column_stack([slopes[:, :-1], np.maximum(slopes[:, -1], 0)])
    level = responses(polynomial(held, lags), periods - 1)
    change = np.diff(level, axis=1, prepend=0)
    regressors = np.zeros((size, slopes.shape[1], periods))
    for row, lag in enumerate(lags):
        regressors[:, row, lag:] = change[:, : max(periods - lag, 0)]
    regressors[:, -1, 1:] = -level
    pairs = (d[:, :, None] * d[:, None, :]).reshape(size, -1, 1)
    return -(inverse @ (regressors @ (exposure @ pairs)))[:, :, 0]


def corrected(
    cross: Floats, theta: Floats, terms: RegionalTerms, tolerance: float = 1e-11
) -> tuple[Floats, Bools]:
    """Return ``theta`` with corrected slopes, and whether each row was solved.

    Corrected slopes plus their own bias equal the estimates. A short, persistent
    panel may have no such slopes; the search then ends where the two come closest.
    """
    white, estimates = whitened(cross, theta[:, -2, None, None, None]), theta[:, :-2]
    exposure = _exposure(white.reshape(*white.shape[:2], -1), terms.basis)
    inverse, lags = np.linalg.inv(white.sum(axis=1)[:, 1:, 1:]), terms.lags
    slopes, rows = estimates.copy(), np.arange(len(estimates))
    gap = -_bias(exposure, inverse, slopes, lags)
    size = np.linalg.norm(gap, axis=1)
    for _ in range(_MOST_STEPS):
        trial = slopes[rows] + gap[rows]
        bias = _bias(exposure[rows], inverse[rows], trial, lags)
        new_gap = estimates[rows] - bias - trial
        new_size = np.linalg.norm(new_gap, axis=1)
        closer = new_size < size[rows]
        rows = rows[closer]
        slopes[rows], gap[rows] = trial[closer], new_gap[closer]
        size[rows] = new_size[closer]
        rows = rows[size[rows] > tolerance]
        if not rows.size:
            break
    return np.column_stack([slopes, theta[:, -2:]]), size < max(tolerance, 1e-6)
