"""Checks of what the model assumes.

Each works on prices whose shocks have been decorrelated across regions. Four have no
usable distribution in a short, persistent panel, so each is set against panels that
are rebuilt from the model's own shocks, with a random sign for every period. That
keeps each region's and each period's variance, and their correlations. The draws
give the statistic's mean and variance, and a chi-square or F curve gives the tail.

A panel with gaps is judged by its mean statistic over some completions. Those follow
the model, so the checks lose power and keep their level.
"""

import numpy as np
import pandas as pd
from scipy import stats

from .._core.types import Floats
from ._bootstrap import TASK_SIZE, known_world
from ._conditions import contrast
from ._terms import RegionalTerms, lagged, level_terms, orthonormal

CHECKS = ("autocorrelation", "seasons", "loadings", "speeds", "variances", "J")
#: A check fails below this probability, so that six together seldom fail by chance.
FAILS_BELOW = 0.005
_DRAWS, _COMPLETIONS = 99, 8
#: The fewest degrees of freedom in a region with which anything is checked.
_FEWEST = 8


def diagnose(
    white: Floats,
    slopes: Floats,
    terms: RegionalTerms,
    trend: Floats,
    cycles: tuple[int, ...],
    seed: np.random.SeedSequence,
) -> tuple[pd.DataFrame, int | None]:
    """Return every check but J, and the cycle in which seasons show most.

    ``white`` is (completion, period, region), and ``cycles`` are the numbers of
    seasons to try. A check that does not apply, or cannot be made, is NaN.
    """
    table = pd.DataFrame(np.nan, pd.Index(CHECKS, name="check"), ["statistic", "prob"])
    white, periods = white[:_COMPLETIONS], len(terms.basis)
    if periods * terms.free < _FEWEST:
        return table, None
    seasonal = {
        cycle: orthonormal(terms.remove(level_terms(periods, cycle)))
        for cycle in cycles
        if periods >= 2 * cycle
    }
    seasonal = {cycle: basis for cycle, basis in seasonal.items() if basis.size}
    moves = terms.remove(lagged((trend - trend.mean())[:, None], terms.lags)[:, :, 0])
    world = known_world(white, slopes, terms)
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (_DRAWS, periods, 1))
    picks = np.arange(periods) + periods * (np.arange(_DRAWS)[:, None] % len(white))
    step, bases = max(1, TASK_SIZE // white[0].size), list(seasonal.values())
    with np.errstate(all="ignore"):  # explosive draws end as NaN
        seen = _statistics(white, terms, moves, bases)
        drawn = [
            _statistics(
                world.panels(picks[i : i + step], signs[i : i + step].astype(float)),
                terms,
                moves,
                bases,
            )
            for i in range(0, _DRAWS, step)
        ]
        null = [np.concatenate(parts) for parts in zip(*drawn, strict=True)]
        table.loc["autocorrelation"] = _hotelling(seen[0], null[0])
        speeds, loadings, *seasons = map(_scaled_chi2, seen[1:], null[1:])
    table.loc["speeds"], table.loc["variances"] = speeds, _friedman(world.shocks)
    if orthonormal(moves).size:
        table.loc["loadings"] = loadings
    if not seasons:
        return table, None
    best = int(np.argmin([prob for _, prob in seasons]))
    table.loc["seasons"] = seasons[best][0], min(seasons[best][1] * len(seasons), 1)
    return table, list(seasonal)[best]


def _statistics(
    panels: Floats, terms: RegionalTerms, moves: Floats, seasonal: list[Floats]
) -> list[Floats]:
    """Return each panel's autocorrelations, then its speeds, loadings and seasons.

    The last three sum over regions how much of the residuals a regressor of the
    region's own would explain: its last level, the filtered trend, or dummies.
    """
    z = terms.design(panels)
    cross = (z @ z.swapaxes(2, 3)).sum(axis=1)
    d = _least_squares(cross)
    e = (d[:, None, None] @ z)[:, :, 0]
    squares = np.einsum("pti,pti->pi", e, e)
    reach = min(terms.first + 2, 8, len(terms.basis) // 4)
    products = [
        np.einsum("pti,pti->p", e[:, h:], e[:, :-h]) for h in range(1, reach + 1)
    ]
    scores = z[:, :, -1] * e
    speeds = scores.sum(axis=1) ** 2 / np.einsum("pti,pti->pi", scores, scores)

    # Unequal loadings lower gamma, which hides them. So the slopes are refitted.
    refitted = d
    for _ in range(2):
        x = refitted @ moves.T
        x /= np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-100)
        along = (x[:, None] @ z.reshape(*x.shape, -1)).reshape(z[:, 0].shape)
        refitted = _least_squares(cross - along @ along.swapaxes(1, 2))
    loadings = (refitted[:, None] @ along)[:, 0] ** 2 / squares

    seasons = [((basis.T @ e) ** 2).sum(axis=1) / squares for basis in seasonal]
    return [
        np.column_stack(products) / squares.sum(axis=1, keepdims=True),
        *(np.nansum(each, axis=1) for each in (speeds, loadings, *seasons)),
    ]


def _least_squares(cross: Floats) -> Floats:
    inverse = np.linalg.pinv(np.nan_to_num(cross[:, 1:, 1:]), hermitian=True)
    return contrast((inverse @ cross[:, 1:, :1])[:, :, 0])


def _hotelling(seen: Floats, null: Floats) -> tuple[float, float]:
    """Return how far a vector lies from the draws, and the probability of that."""
    (size, k), gap = null.shape, seen.mean(axis=0) - null.mean(axis=0)
    if not np.isfinite(null).all():
        return np.nan, np.nan
    distance = gap @ np.linalg.pinv(np.cov(null.T), hermitian=True) @ gap
    ratio = distance * size * (size - k) / (k * (size**2 - 1))
    return float(distance), stats.f.sf(ratio, k, size - k)


def _scaled_chi2(seen: Floats, null: Floats) -> tuple[float, float]:
    """Return a statistic over its mean in the draws, and its upper tail."""
    ratio, df = seen.mean() / null.mean(), 2 * null.mean() ** 2 / null.var(ddof=1)
    return ratio, stats.chi2.sf(ratio * df, df)


def _friedman(shocks: Floats) -> tuple[float, float]:
    """Test whether some regions' shocks rank as the larger, period after period."""
    _, periods, n = shocks.shape
    ranks = stats.rankdata(np.abs(shocks), axis=2).mean(axis=1) - (n + 1) / 2
    statistic = 12 * periods / (n * (n + 1)) * (ranks**2).sum(axis=1).mean()
    return statistic, stats.chi2.sf(statistic, n - 1)
