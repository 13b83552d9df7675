"""A global statistic with its mean and variance under the null, by esda and spreg."""

from types import SimpleNamespace
from typing import NamedTuple

import esda
import numpy as np
import spreg
from libpysal.weights import W

from .._core.types import Floats


class Moments(NamedTuple):
    """A statistic, and its mean and variance when there is no spatial pattern."""

    value: float
    mean: float
    variance: float


def moran(values: Floats, w: W, n: int) -> Moments:
    """Return Moran's I under randomisation, counting ``n`` regions."""
    with np.errstate(invalid="ignore", divide="ignore"):
        fit = esda.Moran(values, w, transformation=w.transform, permutations=0)
    if n == w.n:
        return Moments(fit.I, fit.EI, fit.VI_rand)
    # esda always counts the islands. This is its variance with another n.
    kurtosis = np.mean(fit.z**4) / np.mean(fit.z**2) ** 2
    s1, s2 = w.s1 / w.s0**2, w.s2 / w.s0**2
    second = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3)
    second -= kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6)
    second /= (n - 1.0) * (n - 2) * (n - 3)
    return Moments(fit.I * n / w.n, -1 / (n - 1), second - 1 / (n - 1) ** 2)


def geary(values: Floats, w: W) -> Moments:
    """Return Geary's C under randomisation."""
    with np.errstate(invalid="ignore", divide="ignore"):
        fit = esda.Geary(values, w, permutations=0)
    return Moments(fit.C, fit.EC, fit.VC_rand)


def residual_moran(model: spreg.OLS, w: W, n: int) -> Moments:
    """Return Moran's I of least-squares residuals, counting ``n`` regions."""
    counted = w if n == w.n else SimpleNamespace(n=n, s0=w.s0, s1=w.s1, sparse=w.sparse)
    with np.errstate(invalid="ignore", divide="ignore"):
        fit = spreg.MoranRes(model, counted, z=True)
    return Moments(float(fit.I), float(fit.eI), float(fit.vI))
