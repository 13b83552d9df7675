"""SpatialCPD's error parameters, each drawn towards those of the other commodities.

The rhos are taken to be normal about a common mean, and so are the log variances.
The estimate is the mode of the restricted likelihood times that prior, and the
prior's two spreads are estimated from the table (empirical Bayes).

Arrays of parameters are N x 2: rho, then the log variance.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats
from ._gap_likelihood import Derivatives, GapLikelihood, Point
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


class Posterior:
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


class Search:
    """Find the mode, by L-BFGS steps that start from each commodity's curvature.

    A Newton step would cost the cube of the number of commodities. The log prices
    must be scaled so that their least-squares residuals have a variance of 1.
    """

    def __init__(
        self,
        likelihood: GapLikelihood,
        log_variances: Floats,
        shrink: bool,
        max_iter: int,
        epsilon: float,
    ) -> None:
        self._likelihood, self._max_iter = likelihood, max_iter
        n, self.iterations = len(log_variances), 1
        self.point = likelihood(np.c_[np.zeros(n), log_variances])
        self.slopes = likelihood.derivatives(self.point)
        tied = shrink & (likelihood.contrasts + 1 < _THIN)
        self.prior = CommonPrior(2.5 * _SPREAD_SCALE if shrink else _NO_SPREAD, tied)
        for _ in range(_ROUNDS if shrink else 0):
            self._descend(_ROUGH)
            spreads = _spreads(self.point.theta, self.slopes, self.prior)
            self.prior = CommonPrior(spreads, tied)
        self.converged = self._descend(epsilon)
        # A tied rho is no better known for being tied.
        untied = CommonPrior(self.prior.spread, np.zeros(n, dtype=bool))
        self.posterior = Posterior(self.slopes.curvature, untied, self.held)

    def _descend(self, epsilon: float) -> bool:
        """Step until no parameter would move by ``epsilon``; tell if that was so."""
        history: deque[tuple[Floats, Floats]] = deque(maxlen=12)
        while True:
            theta, gradient = self.point.theta, self._gradient()
            self.held = np.where(gradient > 0, theta <= _LOW, theta >= _HIGH)
            start = Posterior(self.slopes.curvature, self.prior, self.held)
            step = _direction(gradient, history, start, ~self.held)
            if np.abs(step).max() < epsilon:
                return True
            if self.iterations >= self._max_iter:
                return False
            if self._move(step, gradient):
                history.append((self.point.theta - theta, self._gradient() - gradient))
            elif history:
                history.clear()
            else:
                return False

    def _gradient(self) -> Floats:
        return self.slopes.gradient + self.prior.gradient(self.point.theta)

    def _value(self, point: Point) -> float:
        return point.value + self.prior.penalty(point.theta)

    def _move(self, step: Floats, gradient: Floats) -> bool:
        """Take as much of the step as lowers the objective, if any does."""
        theta, value = self.point.theta, self._value(self.point)
        noise = 1e-10 * self._likelihood.contrasts.sum()
        # Each commodity is held back on its own, lest one wild step stall the rest.
        rho, far = theta[:, 0], np.full(len(theta), 1.5)
        low = np.maximum(theta - [0.5, 1.5], _LOW)
        high = np.minimum(theta + np.c_[0.8 * (1 - rho), far], _HIGH)
        for _ in range(40):
            trial = np.clip(theta + step, low, high)
            gain = np.vdot(gradient, trial - theta)
            if gain < 0:
                point = self._likelihood(trial)
                if self._value(point) <= value + 1e-4 * gain + noise:
                    self.point, self.slopes = point, self._likelihood.derivatives(point)
                    self.iterations += 1
                    return True
            step /= 2
        return False


def best_search(
    likelihood: GapLikelihood,
    log_variances: Floats,
    shrink: bool,
    max_iter: int,
    epsilon: float,
) -> tuple[Search, bool]:
    """Return the highest mode found, and whether another is nearly as high.

    Only plain REML gets several starts; with the prior, they gain nothing.
    """
    best = Search(likelihood, log_variances, shrink, max_iter, epsilon)
    if shrink or max(len(log_variances), len(best.point.log_ppp)) > SMALL:
        return best, False
    searches = [best]
    for i in np.argsort(log_variances)[:MOST_STARTS]:
        start = log_variances - 3 * (np.arange(len(log_variances)) == i)
        searches.append(Search(likelihood, start, False, max_iter, epsilon))
    winner, rival = highest(
        [(s.point.value, s.point.theta[:, 0], s.converged) for s in searches]
    )
    return searches[winner], rival


def _direction(
    gradient: Floats,
    history: deque[tuple[Floats, Floats]],
    start: Posterior,
    free: Bools,
) -> Floats:
    """Return the L-BFGS step, from past steps and the changes of gradient they made."""
    cut = [(s * free, y * free) for s, y in history]
    pairs = [(s, y, np.vdot(s, y)) for s, y in cut if np.vdot(s, y) > 0]
    step, shares = -gradient * free, []
    for s, y, product in reversed(pairs):
        shares.append(np.vdot(s, step) / product)
        step = step - shares[-1] * y
    step = start.times(step) / 2
    for (s, y, product), share in zip(pairs, reversed(shares), strict=True):
        step = step + (share - np.vdot(y, step) / product) * s
    return step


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
