"""SpatialCPD's parities: least squares in which no few commodities take over.

Generalised least squares weights a commodity by its precision. But a few that agree
with each other, such as fuel and stamps at one national price, look precise whatever
the regions' levels are, and would carry the parities with them. So a commodity's
precision is scaled down to a cap, both for rough patterns, where it is 1 / s, and for
smooth ones, which W only shrinks by a factor a, where it is (1 - a rho)^2 / s. Where no
cap binds, the parities are generalised least squares.

The cap is loose, `_CAP` times the median precision, if the other commodities bear the
precise ones out. It tightens as far as they do not, down to the precision that two
thirds of the commodities reach: the median itself may be a national price's.

Their covariance starts from G, the inverse of the capped normal matrix. Under the
model it is G (sum of c^2 P) G, for scale factors c and precisions P, which averages
the influence-weighted mean of c times G. The commodities' own disagreement gives a
second scale that needs no model: the sum of the squares of their pulls on the
parities, as the others' weights follow, each over one less its influence.
The larger of the two is used.
"""

from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats, Ints
from ._gap_likelihood import Derivatives, GapLikelihood, GapPoint
from ._shrinkage import Mode

_CAP = 2.5
#: That factor a. At 1, rhos near their bound would set the cap near 0, and leave the
#: other commodities no weight at all.
_SMOOTH = 0.75
#: The cap is tightest once `_discord` reaches this, which chance seldom does.
_MOST_DISCORD = 0.3
#: It is tightest too if some commodity is so many times as precise as that cap.
_SUSPECT = 50
#: The linear feedback of `_squared_pulls` has no limit at 1, but the cap ends it.
_MOST_FEEDBACK = 0.7


@dataclass(frozen=True)
class CappedFit:
    """The log parities and their covariance.

    By commodity, ``factors`` scale the precisions, and ``suspect`` marks the variances
    that are too small to believe.
    """

    log_ppp: Floats
    covariance: Floats
    factors: Floats
    influence: Floats
    suspect: Bools


def fit_capped(likelihood: GapLikelihood, mode: Mode) -> CappedFit:
    """Return the parities under capped precisions, from the errors' parameters."""
    theta, contrasts = mode.point.theta, likelihood.contrasts
    precisions = (1 - theta[:, [0]] * [0, _SMOOTH]) ** 2 * np.exp(-theta[:, [1]])
    tight, median = _quantiles(precisions, contrasts)
    suspect = precisions[:, 0] > _SUSPECT * tight[0]
    factors = _factors(precisions, tight)
    point, slopes = _refit(likelihood, mode, factors)
    doubt = np.clip(_discord(mode, point, slopes, factors) / _MOST_DISCORD, 0, 1)
    if doubt < 1 and not suspect.any():
        factors = _factors(precisions, tight**doubt * (_CAP * median) ** (1 - doubt))
        point, slopes = _refit(likelihood, mode, factors)
    # A capped commodity's weight no longer follows its variance.
    moves = slopes.moves * np.c_[np.ones(len(factors)), factors == 1][:, :, None]
    give = mode.posterior.variances[:, 1] * (factors == 1)
    pulls = _squared_pulls(slopes.moves[:, 1], point.covariance, give)
    disagreement = np.sum(pulls / (1 - slopes.influence)) / np.trace(point.covariance)
    scale = max(factors @ slopes.influence, disagreement)
    covariance = scale * point.covariance + mode.posterior.carried(moves)
    return CappedFit(point.log_ppp, covariance, factors, slopes.influence, suspect)


def _quantiles(precisions: Floats, contrasts: Ints) -> Floats:
    """Return the lower tercile and the median; a commodity counts by its contrasts."""
    counted = np.repeat(precisions, contrasts, axis=0)
    return np.quantile(counted, [1 / 3, 1 / 2], axis=0, method="lower")


def _factors(precisions: Floats, cap: Floats) -> Floats:
    """Return what scales both of each commodity's precisions down to the cap, or 1."""
    return np.minimum(np.min(cap / precisions, axis=1), 1)


def _refit(
    likelihood: GapLikelihood, mode: Mode, factors: Floats
) -> tuple[GapPoint, Derivatives]:
    if factors.min() == 1:
        return mode.point, mode.derivatives
    point = likelihood(mode.point.theta - np.outer(np.log(factors), [0, 1]))
    return point, likelihood.derivatives(point)


def _discord(
    mode: Mode, point: GapPoint, slopes: Derivatives, factors: Floats
) -> float:
    """Return how far capped parities lie from the uncapped, beyond chance.

    Under the model the uncapped are efficient, so the covariance of the difference is
    the difference of the covariances (Hausman). In the metric of the capped normal
    matrix, each covariance averages the factors' mean under its own fit's influence.
    The result is the excess, as a share of the capped parities' variance.
    """
    gap = point.log_ppp - mode.point.log_ppp
    found = gap @ np.linalg.solve(point.covariance + 1, gap) / (len(gap) - 1)
    capped, uncapped = factors @ slopes.influence, factors @ mode.derivatives.influence
    return float((found - (capped - uncapped)) / capped)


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
