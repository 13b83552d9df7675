"""SpatialCPD's error parameters, each drawn towards those of the other commodities.

The rhos are taken to be normal about a common mean, and so are the log variances.
The estimate is the mode of the restricted likelihood times that prior, and the
prior's two spreads are estimated from the table (empirical Bayes).

Arrays of parameters are N x 2: rho, then the log variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._core.types import Bools, Floats
from ._gap_likelihood import Derivatives, GapLikelihood, GapPoint
from ._optimiser import minimise
from ._spatial_errors import LIMIT, MOST_STARTS, SMALL, highest

#: The least variance, relative to that of the least-squares residuals.
_FLOOR = 1e-4
_LOW, _HIGH = np.array([-LIMIT, np.log(_FLOOR)]), np.array([LIMIT, np.inf])
#: The prior s.d. of the two common means, about 0; it matters only in tiny tables.
_MEAN_SD = np.array([0.7, 10.0])
#: A priori, each spread is gamma with shape 2 and this scale, which keeps it off 0.
_SPREAD_SCALE = np.array([0.1, 0.5])
#: With fewer prices than this, the likelihood of rho is so skewed that its mode
#: misleads, and rho is tied to the mean by a prior with the s.d. that follows.
_THIN, _TIE = 10, 0.01
#: How many times the spreads are estimated, and the tolerance of the fits before.
_ROUNDS, _ROUGH = 2, 0.05
#: So flat that it leaves REML as it is, and only keeps the steps finite.
_NO_SPREAD = np.array([1e4, 1e4])


@dataclass(frozen=True)
class CommonPrior:
    """A normal prior with standard deviations ``spread`` about two unknown means.

    The rhos of the ``tied`` commodities keep close to their mean.
    """

    spread: Floats
    tied: Bools

    @property
    def precision(self) -> Floats:
        """That of each parameter about its mean."""
        return np.where(np.outer(self.tied, [True, False]), _TIE, self.spread) ** -2

    @property
    def mean_precision(self) -> Floats:
        """That of the two means, given the parameters."""
        return self.precision.sum(axis=0) + _MEAN_SD**-2

    def departures(self, theta: Floats) -> Floats:
        """Return the parameters less their estimated means."""
        return theta - np.sum(self.precision * theta, axis=0) / self.mean_precision

    def gradient(self, theta: Floats) -> Floats:
        """Return that of `penalty`."""
        return 2 * self.precision * self.departures(theta)

    def penalty(self, theta: Floats) -> float:
        """Return minus twice the log density, up to a constant."""
        return float(np.vdot(theta, self.gradient(theta))) / 2


class ParameterCovariance:
    """The parameters' covariance: 2 x 2 ``blocks``, plus what the means add.

    That is ``loadings`` (N x 2 x 2) times their transpose. Parameters that are
    ``held`` have none.
    """

    def __init__(self, curvature: Floats, prior: CommonPrior, held: Bools) -> None:
        precision = prior.precision[:, :, None] * np.eye(2)
        free = ~held[:, :, None] & ~held[:, None]
        self.blocks = free * np.linalg.inv(
            np.where(free, curvature / 2 + precision, np.eye(2))
        )
        pulls = self.blocks @ precision
        means = np.diag(prior.mean_precision) - np.sum(precision @ pulls, axis=0)
        self.loadings = pulls @ np.linalg.inv(np.linalg.cholesky(means)).T

    @property
    def variances(self) -> Floats:
        """The N x 2 variances."""
        return np.einsum("iaa->ia", self.blocks) + np.sum(self.loadings**2, axis=2)

    def times(self, x: Floats) -> Floats:
        """Return the covariance times an N x 2 array, or an N x 2 x M one."""
        common = np.einsum("iab,ia...->b...", self.loadings, x)
        own = np.einsum("iab,ib...->ia...", self.blocks, x)
        return own + np.einsum("iab,b...->ia...", self.loadings, common)

    def carried(self, moves: Floats) -> Floats:
        """Return the covariance of M values, from their N x 2 x M derivatives."""
        return np.tensordot(moves, self.times(moves), ([0, 1], [0, 1]))


@dataclass(frozen=True)
class PenalisedSlope:
    """The derivatives of the deviance plus the prior's penalty."""

    point: GapPoint
    derivatives: Derivatives
    prior: CommonPrior

    @property
    def gradient(self) -> Floats:
        """The N x 2 gradient."""
        return self.derivatives.gradient + self.prior.gradient(self.point.theta)

    def solve(self, x: Floats, free: Bools) -> Floats:
        """Return x times the inverse of the approximate Hessian."""
        return (
            ParameterCovariance(self.derivatives.curvature, self.prior, ~free).times(x)
            / 2
        )


class Penalised:
    """The objective; ``known`` is a point that need not be evaluated again.

    A Newton step would cost the cube of the number of commodities, so the search
    starts from each commodity's own curvature, and remembers its steps.
    """

    memory = 12

    def __init__(
        self,
        likelihood: GapLikelihood,
        prior: CommonPrior,
        known: PenalisedSlope | None,
    ) -> None:
        self.low, self.high = _LOW, _HIGH
        self._likelihood, self._prior, self._known = likelihood, prior, known

    def __call__(self, theta: Floats) -> tuple[float, Callable[[], PenalisedSlope]]:
        """Return the value, and a function that gives the derivatives."""
        known, penalty = self._known, self._prior.penalty(theta)
        if known and np.array_equal(theta, known.point.theta):
            slope = replace(known, prior=self._prior)
            return known.point.value + penalty, lambda: slope
        point = self._likelihood(theta)
        return point.value + penalty, lambda: PenalisedSlope(
            point, self._likelihood.derivatives(point), self._prior
        )

    def shorten(self, theta: Floats, step: Floats, fraction: float) -> Floats:
        """Hold each commodity back on its own, lest one wild step stall the rest."""
        up = np.c_[0.8 * (1 - theta[:, 0]), np.full(len(theta), 1.5)]
        return np.clip(fraction * step, [-0.5, -1.5], up)


@dataclass(frozen=True)
class Mode:
    """Where a search ended; ``held`` marks the parameters on a bound."""

    point: GapPoint
    derivatives: Derivatives
    spreads: Floats
    posterior: ParameterCovariance
    held: Bools
    iterations: int
    converged: bool


def find_mode(
    likelihood: GapLikelihood,
    log_variances: Floats,
    shrink: bool,
    max_iter: int,
    epsilon: float,
) -> Mode:
    """Search from rho = 0, estimating the prior's spreads on the way.

    The log prices must be scaled so that their least-squares residuals have a
    variance of 1.
    """
    theta = np.c_[np.zeros(len(log_variances)), log_variances]
    tied = shrink & (likelihood.contrasts + 1 < _THIN)
    prior = CommonPrior(2.5 * _SPREAD_SCALE if shrink else _NO_SPREAD, tied)
    slope, steps = None, 0
    for tolerance in [_ROUGH] * (_ROUNDS if shrink else 0) + [epsilon]:
        if slope:
            prior = CommonPrior(_spreads(theta, slope.derivatives, prior), tied)
        objective = Penalised(likelihood, prior, slope)
        found = minimise(objective, theta, max_iter - steps, tolerance)
        theta, slope, steps = found.path[-1], found.slope, steps + len(found.path) - 1
    # A tied rho is no better known for being tied.
    untied = CommonPrior(prior.spread, np.zeros_like(tied))
    point, derivatives = found.slope.point, found.slope.derivatives
    posterior = ParameterCovariance(derivatives.curvature, untied, found.on_bound)
    return Mode(
        point,
        derivatives,
        prior.spread,
        posterior,
        found.on_bound,
        steps + 1,
        found.converged,
    )


def best_mode(
    likelihood: GapLikelihood,
    log_variances: Floats,
    shrink: bool,
    max_iter: int,
    epsilon: float,
) -> tuple[Mode, bool]:
    """Return the highest mode found, and whether another is nearly as high.

    Only plain REML gets several starts; with the prior, they gain nothing.
    """
    best = find_mode(likelihood, log_variances, shrink, max_iter, epsilon)
    if shrink or max(len(log_variances), len(best.point.log_ppp)) > SMALL:
        return best, False
    modes = [best]
    for i in np.argsort(log_variances)[:MOST_STARTS]:
        start = log_variances - 3 * (np.arange(len(log_variances)) == i)
        modes.append(find_mode(likelihood, start, False, max_iter, epsilon))
    winner, rival = highest(
        [(mode.point.value, mode.point.theta[:, 0], mode.converged) for mode in modes]
    )
    return modes[winner], rival


def _spreads(theta: Floats, slopes: Derivatives, prior: CommonPrior) -> Floats:
    """Return the spreads, as posterior root mean squares, by Laplace's method."""
    information, score = slopes.curvature / 2, -slopes.gradient / 2
    departures, precision = prior.departures(theta), prior.precision
    spreads, ratios = np.empty(2), np.linspace(0, 8, 401)[1:]
    for a, b, used in (0, 1, ~prior.tied), (1, 0, True):
        # Integrate out the commodity's other parameter, under its present prior.
        other = information[:, b, b] + precision[:, b]
        h = used * (information[:, a, a] - information[:, a, b] ** 2 / other)
        pull = used * score[:, a] + h * departures[:, a]
        squares = (_SPREAD_SCALE[a] * ratios) ** 2
        kept = 1 / (1 + np.outer(squares, h))
        mean_precision = kept @ h + _MEAN_SD[a] ** -2
        deviance = (
            np.log(mean_precision)
            - np.log(kept).sum(axis=1)
            - squares * (kept @ pull**2)
            - (kept @ pull) ** 2 / mean_precision
        )
        density = ratios * np.exp((deviance.min() - deviance) / 2 - ratios)
        spreads[a] = np.sqrt(np.average(squares, weights=density))
    return spreads
