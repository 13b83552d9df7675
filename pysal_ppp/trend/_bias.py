"""The bias that fixed effects cause in the slopes, and its removal.

Taking out a city's mean over time puts a share of every shock into the regressors
of the period in which it struck. The linear moments then have a mean that is not
zero, but is known: each period's variance times the later regressors' total
response to a shock, over the number of periods. It does not depend on how far from
equilibrium the cities began. Dividing by the regressors' observed cross-products
turns it into the bias of the slopes.
"""

import numpy as np

from .._core.types import Bools, Floats
from ._dynamics import polynomial, responses
from ._moments import contrast, whitened

_MOST_STEPS = 200


def bias(white: Floats, slopes: Floats, lags: tuple[int, ...]) -> Floats:
    """Return the bias if ``slopes`` are true, from (panel, period, K, K) products.

    Where gamma is negative, the responses are held at those of a unit root.
    """
    (size, periods), d = white.shape[:2], contrast(slopes)
    held = np.column_stack([slopes[:, :-1], np.maximum(slopes[:, -1], 0)])
    level = responses(polynomial(held, lags), periods - 1)
    # Row h: the regressors' responses, summed over the h periods after a shock.
    totals = np.zeros((size, periods, slopes.shape[1]))
    for column, lag in enumerate(lags):
        totals[:, lag:, column] = level[:, : max(periods - lag, 0)]
    totals[:, 1:, -1] = -np.cumsum(level, axis=1)
    pairs = (d[:, :, None] * d[:, None, :]).reshape(size, -1, 1)
    variances = white.reshape(size, periods, -1) @ pairs / (periods - 1)
    moment = -totals[:, ::-1].swapaxes(1, 2) @ variances
    return np.linalg.solve(white.sum(axis=1)[:, 1:, 1:], moment)[:, :, 0]


def corrected(
    cross: Floats, theta: Floats, lags: tuple[int, ...], tolerance: float = 1e-11
) -> tuple[Floats, Bools]:
    """Return ``theta`` with corrected slopes, and whether each row was solved.

    Corrected slopes plus their own bias equal the estimates. A short, persistent
    panel may have no such slopes; the search then ends where the two come closest.
    """
    white, estimates = whitened(cross, theta[:, -2, None, None, None]), theta[:, :-2]
    slopes, rows = estimates.copy(), np.arange(len(estimates))
    gap = -bias(white, slopes, lags)
    size = np.linalg.norm(gap, axis=1)
    for _ in range(_MOST_STEPS):
        trial = slopes[rows] + gap[rows]
        new_gap = estimates[rows] - bias(white[rows], trial, lags) - trial
        new_size = np.linalg.norm(new_gap, axis=1)
        closer = new_size < size[rows]
        rows = rows[closer]
        slopes[rows], gap[rows] = trial[closer], new_gap[closer]
        size[rows] = new_size[closer]
        rows = rows[size[rows] > tolerance]
        if not rows.size:
            break
    return np.column_stack([slopes, theta[:, -2:]]), size < max(tolerance, 1e-6)
