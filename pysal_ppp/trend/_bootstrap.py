"""A bootstrap that measures how far the asymptotic standard errors are out.

Whole periods of residuals are drawn with replacement. That keeps their spatial
correlation and their tails, and no draw depends on the order of the cities.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._core import parallel
from .._core.types import Floats, Ints
from ._bias import corrected
from ._dynamics import polynomial, propagate
from ._gmm import two_step
from ._moments import by_period, cross_products, first_period
from ._space import Space

#: The number of prices simulated in one task.
_TASK_SIZE = 250_000


@dataclass(frozen=True, eq=False)
class _World:
    """A model that is known to be true, and close to the fitted one."""

    theta: Floats
    lags: tuple[int, ...]
    space: Space
    start: Floats
    shocks: Floats
    offset: Floats


def inflation(
    centred: Floats,
    theta: Floats,
    lags: tuple[int, ...],
    space: Space,
    *,
    draws: int,
    seed: np.random.SeedSequence,
    n_jobs: int | None,
    progress: bool,
) -> tuple[Floats, int]:
    """Return the factor by which each standard error must grow, and the draws used.

    With it, 1.96 standard errors hold the true value in 95% of the draws.
    """
    first = first_period(lags)
    periods = len(centred) - first
    coefficients = polynomial(theta[:-2], lags)
    shocks = sum(
        c * centred[first - j : len(centred) - j] for j, c in enumerate(coefficients)
    )
    intercepts = np.mean(shocks, axis=0)
    shocks = intercepts + (shocks - intercepts) * np.sqrt(periods / (periods - 1))
    # The quadratic moments are recentred, so that they hold among the residuals.
    traces = space.traces(theta[-2:-1])[0] * (1 - 1 / periods)
    cross = cross_products(centred[None], lags, space)
    offset = by_period(theta[None], cross, traces)[0].mean(axis=0)
    offset[: len(theta) - 2] = 0
    world = _World(theta, lags, space.tabulated(), centred[:first], shocks, offset)

    picks = np.random.default_rng(seed).integers(periods, size=(draws, periods))
    tasks = np.array_split(picks, min(draws, -(-draws * centred.size // _TASK_SIZE)))
    ratios = np.concatenate(
        parallel.run(
            _refit,
            ((world, task) for task in tasks),
            total=len(tasks),
            n_jobs=n_jobs,
            progress=progress,
            label="Bootstrap",
        )
    )
    if not len(ratios):
        return np.ones(len(theta)), 0
    reach = np.quantile(np.abs(ratios), 0.95, axis=0, method="weibull")
    return reach / stats.norm.ppf(0.975), len(ratios)


def _refit(world: _World, picks: Ints) -> Floats:
    """Return the t ratios of each draw that could be fitted."""
    slopes, lags = world.theta[:-2], world.lags
    panels = propagate(world.start, world.shocks[picks], polynomial(slopes, lags))
    cross = cross_products(panels, lags, world.space)
    fits = two_step(cross, world.space, world.offset, tolerance=1e-5)
    good = fits.regular
    theta = fits.theta[good]
    if not good.any():
        return theta
    theta = corrected(cross[good], theta, lags, tolerance=1e-4)[0]
    return (theta - world.theta) / np.sqrt(np.einsum("rkk->rk", fits.vm[good]))
