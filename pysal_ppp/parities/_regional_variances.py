"""How much noisier some regions' prices are than others'."""

import numpy as np
from scipy import special

from .._core.types import Floats


def regional_variances(residuals: Floats) -> tuple[Floats, Floats]:
    """Return each region's variance relative to the mean, and its degrees of freedom.

    ``residuals`` is region x commodity, with NaN at gaps. Each commodity is scaled
    to one variance, and what a region's residuals share is taken out again under
    that scaling, so that their sum of squares is about chi-squared.
    """
    seen, filled = np.isfinite(residuals), np.nan_to_num(residuals)
    squares, counts = np.sum(filled**2, axis=0), seen.sum(axis=0)
    # A commodity with few prices takes nearly the pooled variance.
    precision = seen * (counts + 1) / (squares + 2 * squares.sum() / counts.sum())
    shared = np.sum(precision * filled, axis=1) / precision.sum(axis=1)
    rest = precision * (filled - shared[:, None]) ** 2
    room = seen * (1 - 1 / counts) * (1 - precision / precision.sum(axis=1)[:, None])
    df = room.sum(axis=1)
    sums = rest.sum(axis=1) * df.sum() / rest.sum()
    centre, weight = _common(sums, df)
    variances = (sums + weight * centre) / (df + weight)
    return variances / np.average(variances, weights=df), df + weight


def _common(sums: Floats, df: Floats) -> tuple[float, float]:
    """Return the variance that all are drawn towards, and its degrees of freedom.

    If the variances had an inverse gamma prior with d degrees of freedom, their logs
    would vary beyond chance by trigamma(d / 2), which is about 1 / (d / 2 - 1 / 2).
    Intervals from that prior cover on average over the regions, but too seldom in the
    noisy ones. So it is given half its weight.
    """
    used = df > 0.5
    if used.sum() < 3:
        return 1.0, 1e6
    half = df[used] / 2
    logs = np.log(np.maximum(sums[used] / 2, 1e-6)) - special.digamma(half)
    excess = logs.var(ddof=1) - special.polygamma(1, half).mean()
    return np.exp(logs.mean()), 1 / max(excess, 1e-6) + 0.5
