"""SpatialCPD's parities: least squares in which no few commodities take over.

Generalised least squares weights a commodity by its precision. But a few that agree
with each other, such as fuel and stamps at one national price, look precise whatever
the regions' levels are, and would carry the parities with them. So a commodity's
precision is scaled down until it is at most `CAP` times the median one's, both for
rough patterns, where it is 1 / s, and for the smoothest, where it is
(1 - rho)^2 / s. Where no cap binds, the parities are generalised least squares.

Their covariance starts from G, the inverse of the capped normal matrix. Under the
model it is G (sum of c^2 P) G, for scale factors c and precisions P, which averages
the influence-weighted mean of c times G. The commodities' own disagreement gives a
second scale that needs no model: the sum of the squares of their pulls on the
parities, as the others' weights follow, each over one less its influence.
The larger of the two is used.
"""

from dataclasses import dataclass

import numpy as np

from .._core.types import Floats, Ints
from ._gap_likelihood import GapLikelihood
from ._shrinkage import Mode

CAP = 1.5
#: A commodity that is so many times as precise as the median one is suspect, and
#: counts only as much as that one.
SUSPECT = 50
#: The linear feedback of `_squared_pulls` has no limit at 1, but the cap ends it.
_MOST_FEEDBACK = 0.7


@dataclass(frozen=True)
class CappedFit:
    """The log parities, their covariance, and by commodity its factor and influence."""

    log_ppp: Floats
    covariance: Floats
    factors: Floats
    influence: Floats


def fit_capped(likelihood: GapLikelihood, mode: Mode) -> CappedFit:
    """Return the parities under capped precisions, from the errors' parameters."""
    point, slopes = mode.point, mode.derivatives
    factors = cap_factors(point.theta, likelihood.contrasts)
    if factors.min() < 1:
        point = likelihood(point.theta - np.outer(np.log(factors), [0, 1]))
        slopes = likelihood.derivatives(point)
    # A capped commodity's weight no longer follows its variance.
    moves = slopes.moves * np.c_[np.ones(len(factors)), factors == 1][:, :, None]
    give = mode.posterior.variances[:, 1] * (factors == 1)
    pulls = _squared_pulls(slopes.moves[:, 1], point.covariance, give)
    disagreement = np.sum(pulls / (1 - slopes.influence)) / np.trace(point.covariance)
    scale = max(factors @ slopes.influence, disagreement)
    covariance = scale * point.covariance + mode.posterior.carried(moves)
    return CappedFit(point.log_ppp, covariance, factors, slopes.influence)


def _squared_pulls(pulls: Floats, covariance: Floats, give: Floats) -> Floats:
    """Return how far each commodity moves the parities, as the other weights follow.

    The parities' move makes the commodities on that side look more precise, and they
    pull further. With b a commodity's precision times its residuals, and ``give`` the
    variance of its log variance, that takes give bb' from the normal matrix, for every
    commodity but the one that pulls. It matters when commodities move together.
    """
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = values[1:], vectors[:, 1:]  # the first is the constant
    white = pulls @ vectors / np.sqrt(values)
    feedback, axes = np.linalg.eigh((give * white.T) @ white)
    moved = (white @ axes / (1 - np.minimum(feedback, _MOST_FEEDBACK))) @ axes.T
    moved /= 1 + (give * np.sum(moved * white, axis=1))[:, None]
    return moved**2 @ values


def cap_factors(theta: Floats, contrasts: Ints) -> Floats:
    """Return what scales each commodity's precision down to the cap, or 1.

    In the median a commodity counts by its number of prices, less one.
    """
    rough = np.exp(-theta[:, 1])
    precisions = np.c_[rough, rough * (1 - theta[:, 0]) ** 2]
    medians = np.median(np.repeat(precisions, contrasts, axis=0), axis=0)
    excess = np.max(precisions / medians, axis=1)
    return np.minimum(np.where(excess < SUSPECT, CAP, 1) / excess, 1)
