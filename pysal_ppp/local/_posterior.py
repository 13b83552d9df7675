"""Summaries of chains, which lie along the last axis."""

import numpy as np
import pandas as pd
from scipy import fft

from .._core import checks
from .._core.errors import Notes, name_some
from .._core.types import Bools, Floats

_HIGHEST_R_HAT, _LOWEST_ESS = 1.05, 100
POOR_MIXING = (
    f"split R-hat above {_HIGHEST_R_HAT} or fewer than {_LOWEST_ESS} effective draws"
)
P_LEVEL = "A p-level is one-sided: the share of draws whose sign is not the mean's."

#: A variance scalar above this marks an error of some fifteen deviations.
_GROSS = 75

#: The quantiles that stand in for draws that are not kept.
_TAIL = np.array([0, 0.0005, 0.001, 0.0025])
PROBABILITIES = np.r_[_TAIL, np.arange(1, 200) / 200, 1 - _TAIL[::-1]]


def tails(level: float) -> Floats:
    """Return the probabilities at the ends of a central interval."""
    return 0.5 + np.array([-0.5, 0.5]) * checks.level(level)


def interpolate(values: Floats, at: Floats, probabilities: Floats) -> Floats:
    """Return quantiles, from sorted ``values`` that are the quantiles ``at``."""
    place = np.interp(probabilities, at, np.arange(len(at)))
    below = np.minimum(place.astype(int), len(at) - 2)
    share = place - below
    return (1 - share) * values[..., below] + share * values[..., below + 1]


def quantiles(draws: Floats, probabilities: Floats) -> Floats:
    """Return NumPy's default quantiles, on the last axis, with one sort for all."""
    return interpolate(
        np.sort(draws), np.linspace(0, 1, draws.shape[-1]), probabilities
    )


def p_level(draws: Floats) -> Floats:
    """Return the share of the draws whose sign is not that of their mean."""
    return np.mean(np.sign(draws) != np.sign(draws.mean(-1, keepdims=True)), axis=-1)


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """Return split R-hat and the effective sample size.

    The formulas are those of Gelman and others, *Bayesian Data Analysis*, for a
    chain cut in two. The autocorrelations are summed in pairs, for as long as the
    pairs are positive, and are made to decline.
    """
    n = draws.shape[-1] // 2
    halves = np.stack([draws[..., :n], draws[..., -n:]])
    size = np.abs(halves).max(axis=(0, -1), keepdims=True)
    halves = halves / np.where(size > 0, size, 1)
    means = halves.mean(axis=-1, keepdims=True)
    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(halves - means, length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    covariance = fft.irfft(power, length)[..., : n - n % 2] / (n - 1)
    # A chain that never moves counts as one draw in each half.
    within = np.maximum(covariance[..., :1], np.finfo(float).eps ** 2)
    total = within * (n - 1) / n + means.var(axis=0, ddof=1)
    correlation = 1 - (covariance[..., :1] - covariance) / total
    pairs = np.maximum(correlation[..., ::2] + correlation[..., 1::2], 0)
    time = 2 * np.minimum.accumulate(pairs, axis=-1).sum(axis=-1) - 1
    return np.sqrt(total / within)[..., 0], 2 * n / np.maximum(time, 1)


def mixes_poorly(r_hat: Floats, ess: Floats) -> Bools:
    """Tell which chains should not be trusted."""
    return (r_hat > _HIGHEST_R_HAT) | (ess < _LOWEST_ESS)


def remark_on_outliers(v: pd.Series, notes: Notes) -> None:
    """Say what the variance scalars cannot do for a spatial lag model."""
    gross = v.index[v > _GROSS]
    if len(gross):
        notes.add(
            f"Gross outliers: {name_some(gross)}. If a value of y is wrong, correct "
            "it: it is also in its neighbours' spatial lags, and pulls rho towards 0."
        )


def outlier_table(v: pd.Series, r: float | None) -> dict[str, pd.DataFrame]:
    """Return a summary's table of the largest variance scalars, if they vary."""
    if r is None:
        return {}
    largest = v.dropna().nlargest(5)
    labels = pd.Index(map(str, largest.index), name="Region")
    return {"Largest variance scalars": largest.set_axis(labels).to_frame()}
