"""One region's augmented Dickey-Fuller regression, and its t ratio's moments."""

import numpy as np

from .._core.types import Floats

# The mean and variance of an ADF t ratio with an intercept, under a unit root: a
# row for each number of lags, ending at the last of _SIZES. They are Im, Pesaran
# and Shin's simulated values, as R's plm tabulates them.
_SIZES = (10, 15, 20, 25, 30, 40, 50, 60, 70, 100)
_MEANS = (
    (-1.504, -1.514, -1.522, -1.520, -1.526, -1.523, -1.527, -1.519, -1.524, -1.532),
    (-1.488, -1.503, -1.516, -1.514, -1.519, -1.520, -1.524, -1.519, -1.522, -1.530),
    (-1.319, -1.387, -1.428, -1.443, -1.460, -1.476, -1.493, -1.490, -1.498, -1.514),
    (-1.306, -1.366, -1.413, -1.433, -1.453, -1.471, -1.489, -1.486, -1.495, -1.512),
    (-1.171, -1.260, -1.329, -1.363, -1.394, -1.428, -1.454, -1.458, -1.470, -1.495),
    (-1.313, -1.351, -1.384, -1.421, -1.451, -1.454, -1.467, -1.494),
    (-1.289, -1.331, -1.380, -1.418, -1.427, -1.444, -1.476),
    (-1.273, -1.319, -1.371, -1.411, -1.423, -1.441, -1.474),
    (-1.212, -1.266, -1.329, -1.377, -1.393, -1.415, -1.456),
)
_VARIANCES = (
    (1.069, 0.923, 0.851, 0.809, 0.789, 0.770, 0.760, 0.749, 0.736, 0.735),
    (1.255, 1.011, 0.915, 0.861, 0.831, 0.803, 0.781, 0.770, 0.753, 0.745),
    (1.421, 1.078, 0.969, 0.905, 0.865, 0.830, 0.798, 0.789, 0.766, 0.754),
    (1.759, 1.181, 1.037, 0.952, 0.907, 0.858, 0.819, 0.802, 0.782, 0.761),
    (2.080, 1.279, 1.097, 1.005, 0.946, 0.886, 0.842, 0.819, 0.801, 0.771),
    (1.171, 1.055, 0.980, 0.912, 0.863, 0.839, 0.814, 0.781),
    (1.114, 1.023, 0.942, 0.886, 0.858, 0.834, 0.795),
    (1.164, 1.062, 0.968, 0.910, 0.875, 0.851, 0.806),
    (1.217, 1.105, 0.996, 0.929, 0.896, 0.871, 0.818),
)
MOST_LAGS = len(_MEANS) - 1


def periods_needed(order: int) -> int:
    """Return the shortest series for which the moments are tabulated."""
    return _SIZES[-len(_MEANS[order])] + order + 1


def adf_row(y: Floats, order: int, df_correction: bool) -> tuple[float, ...]:
    """Return the order, gamma, the t ratio, its mean and variance, and the length."""
    gamma, precision, squares, size = adf(y, order, order)
    df = size - (order + 2) * df_correction
    moments = (
        np.interp(size, _SIZES[-len(table[order]) :], table[order])
        for table in (_MEANS, _VARIANCES)
    )
    return order, gamma, -gamma * np.sqrt(precision * df / squares), *moments, len(y)


def adf(y: Floats, order: int, skip: int) -> tuple[float, float, float, int]:
    """Return gamma, its precision over the variance, the squared error and size."""
    change = np.diff(y)
    size = len(change) - skip
    lagged = [change[skip - lag : len(change) - lag] for lag in range(1, order + 1)]
    others = np.column_stack([np.ones(size), *lagged])
    pair = np.column_stack([change[skip:], -y[skip:-1]])
    left, level = (pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]).T
    precision = level @ level
    gamma = left @ level / precision if precision else 0.0
    return gamma, precision, np.sum((left - gamma * level) ** 2), size


def best_order(y: Floats, most: int, criterion: str) -> int:
    """Compare the orders on the sample that the longest leaves."""
    size = len(y) - 1 - most
    penalty = (2 if criterion == "aic" else np.log(size)) / size
    scores = [np.log(adf(y, p, most)[2]) + p * penalty for p in range(most + 1)]
    return int(np.argmin(scores))
