"""A bootstrap that measures how far the asymptotic standard errors are out.

Whole periods of residuals are drawn with replacement. That keeps their spatial
correlation and their tails, and no draw depends on the order of the cities.

Where the prices have gaps, each draw loses the same cells. It is filled and fitted
once, at the estimates, and its error is amplified as a search to the end would
amplify it: see `_gaps`. So all the draws share one factorisation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._core import parallel
from .._core.types import Floats, Ints
from ._bias import corrected
from ._conditions import by_period, cross_products
from ._dynamics import own_coefficients, polynomial, propagate
from ._estimate import TrendEstimate
from ._gaps import centre
from ._gmm import two_step
from ._omegas import SpatialMoments
from ._terms import RegionalTerms

#: The number of prices simulated in one task.
TASK_SIZE = 250_000


@dataclass(frozen=True, eq=False)
class KnownWorld:
    """A model that is known to be true, and close to the fitted one.

    ``start``, ``intercepts`` and ``shocks`` are (panel, period, region), for the
    panel or for each of its completions. Seasons and loadings are left out, since
    they change no estimate.
    """

    polynomial: Floats
    start: Floats
    intercepts: Floats
    shocks: Floats

    def panels(self, picks: Ints, signs: Floats | float = 1.0) -> Floats:
        """Return a panel for each row of picks among all the periods' shocks."""
        source = picks[:, 0] // self.shocks.shape[1]
        shocks = signs * self.shocks.reshape(-1, self.shocks.shape[2])[picks]
        shocks += self.intercepts[source]
        return propagate(self.start[source], shocks, self.polynomial)


@dataclass(frozen=True, eq=False)
class Inflation:
    """What the bootstrap found."""

    #: By which each standard error must grow, for 1.96 of them to cover 95%.
    factors: Floats
    #: The draws that could be fitted, and their mean J statistic.
    used: int
    mean_j: float


def known_world(panels: Floats, slopes: Floats, terms: RegionalTerms) -> KnownWorld:
    """Take (panel, period, region) log prices apart into their start and shocks."""
    own = own_coefficients(panels, terms.levels, slopes, terms.lags)
    panels = panels - terms.levels[:, 1:] @ own[:, 1:]
    first, end = terms.first, panels.shape[1]
    coefficients = polynomial(slopes, terms.lags)
    shocks = np.zeros_like(panels[:, first:])
    for j, c in enumerate(coefficients):
        shocks += c * panels[:, first - j : end - j]
    return KnownWorld(
        coefficients,
        panels[:, :first],
        shocks.mean(axis=1, keepdims=True),
        terms.remove(shocks) / np.sqrt(terms.free),
    )


def inflation(
    fit: TrendEstimate,
    spatial: SpatialMoments,
    *,
    draws: int,
    seed: np.random.SeedSequence,
    n_jobs: int | None,
    progress: bool,
) -> Inflation:
    """Refit draws from the fitted model, and measure the reach of their t ratios."""
    theta, terms = fit.theta, fit.terms
    world = known_world(fit.panels, theta[:-2], terms)
    # The quadratic moments are recentred, so that they hold among the residuals.
    traces = spatial.traces(theta[-2:-1])[0] * terms.free
    offset = by_period(theta[None], fit.cross[None], traces)[0].mean(axis=0)
    offset[: len(theta) - 2] = 0

    sources, periods = world.shocks.shape[:2]
    rng, size = np.random.default_rng(seed), draws * fit.panels[0].size
    picks = rng.integers(sources * periods, size=(draws, periods))
    tasks = np.array_split(picks, min(draws, -(-size // TASK_SIZE)))
    shared = fit, world, spatial.tabulated(), offset
    results = np.concatenate(
        parallel.run(
            _refit,
            ((*shared, task) for task in tasks),
            total=len(tasks),
            n_jobs=n_jobs,
            progress=progress,
            label="Bootstrap",
        )
    )
    if not len(results):
        return Inflation(np.ones(len(theta)), 0, np.nan)
    reach = np.quantile(np.abs(results[:, :-1]), 0.95, axis=0, method="weibull")
    return Inflation(
        reach / stats.norm.ppf(0.975), len(results), float(results[:, -1].mean())
    )


def _refit(
    fit: TrendEstimate,
    world: KnownWorld,
    spatial: SpatialMoments,
    offset: Floats,
    picks: Ints,
) -> Floats:
    """Return the t ratios, and then J, of each draw that could be fitted."""
    panels, terms, gaps = world.panels(picks), fit.terms, fit.completion
    if gaps is None:
        cross, amplifier = cross_products(panels, terms, spatial), np.eye(len(fit.vm))
    else:
        cross = cross_products(centre(gaps.filler.fill(panels)), terms, spatial)
        cross, amplifier = cross + gaps.error_cross, gaps.amplifier
    fits = two_step(cross, spatial, terms.free, offset, tolerance=1e-5)
    good = fits.regular
    if not good.any():
        return np.empty((0, len(fit.theta) + 1))
    theta = corrected(cross[good], fits.theta[good], terms, tolerance=1e-4)[0]
    variances = np.einsum("rkk->rk", amplifier @ fits.vm[good] @ amplifier.T)
    ratios = (theta - fit.theta) @ amplifier.T / np.sqrt(variances)
    return np.column_stack([ratios, fits.j_stat[good]])
