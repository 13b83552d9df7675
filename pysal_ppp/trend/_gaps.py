"""The estimates of a panel with gaps.

The corrected moments have mean zero in a complete panel, and so have their
expectations given the prices that were seen. They are linear in the cross-products,
whose expectation is that of the filled panel plus that of the filling's error. The
second part does not depend on the prices, and is averaged over a few draws, which
are the same at every step. Leaving it out, as interpolation does, biases rho and the
betas.

Those expectations need the parameters. If F fits the cross-products that are expected
under theta, the estimates solve theta = F(theta). The Jacobian of F is the share of
the information that is missing, and an error in F moves the estimates by
(I - Jacobian)^(-1) times as much.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats, Ints
from ._conditions import cross_products
from ._expected_prices import GapFiller
from ._omegas import SpatialMoments
from ._terms import RegionalTerms, level_terms

#: The draws of the filling's error.
COMPLETIONS = 24
_MOST_STEPS, _MEMORY, _TOLERANCE = 60, 5, 1e-4
#: The missing share of the information is never taken to be greater.
_MOST_MISSING = 0.99
#: The gamma from which the search begins.
_GUESS = 0.1


@dataclass(frozen=True, eq=False)
class Completion:
    """What is known of the missing prices at the estimates.

    Attributes
    ----------
    filler : GapFiller
    expected : array, period x region
        The filled panel.
    panels : array, draw x period x region
        The same plus draws of its error, less the mean of each period.
    error_cross : array
        The error's mean cross-products.
    amplifier : array
        (I - Jacobian)^(-1).
    missing_information : float
        The Jacobian's greatest eigenvalue: the share that the gaps take from the
        combination of parameters that suffers most.
    settled : bool
        Whether the search found a fixed point.
    """

    filler: GapFiller
    expected: Floats
    panels: Floats
    error_cross: Floats
    amplifier: Floats
    missing_information: float
    settled: bool


def centre(panels: Floats) -> Floats:
    """Take each period's mean from (..., period, region) values."""
    return panels - panels.mean(axis=-1, keepdims=True)


def normal_draws(
    shape: tuple[int, ...], rank: Ints, seed: np.random.SeedSequence
) -> Floats:
    """Return normal panels, dealt out by the regions' ranks and not by their rows."""
    return np.random.default_rng(seed).normal(size=(COMPLETIONS, *shape))[:, :, rank]


def mean_level(filled: Floats, missing: Bools) -> Floats:
    """Return each period's mean, interpolated where a period has no prices."""
    known = np.flatnonzero(~missing.all(axis=1))
    return np.interp(np.arange(len(filled)), known, filled[known].mean(axis=1))


def trend_for_loadings(logs: Floats, seasons: int | None) -> Floats:
    """Return the mean log price, with gaps filled by the regions' own loadings."""
    missing, (length, n) = np.isnan(logs), logs.shape
    if not missing.any():
        return logs.mean(axis=1)
    trend, last = None, np.zeros(length)
    for _ in range(20):
        levels = level_terms(length, seasons, trend)
        filler = GapFiller(missing, levels, np.array([_GUESS]), (), np.eye(n) - 1 / n)
        trend = mean_level(filler.fill(logs[None])[0], missing)
        if np.ptp(trend - last) <= 1e-3 * np.diff(trend).std():
            break
        last = trend
    return last if trend is None else trend


def complete(
    logs: Floats,
    normals: Floats,
    terms: RegionalTerms,
    spatial: SpatialMoments,
    fit: Callable[[Floats], Floats],
) -> tuple[Completion, Floats]:
    """Return the completion, and the cross-products that are expected under it.

    ``logs`` is period x region, with NaN in the gaps. ``fit`` turns a stack of
    cross-products into a row of estimates for each. The search is in log sigma
    squared.
    """
    missing = np.isnan(logs)

    def expect(at: Floats) -> tuple[GapFiller, Floats, Floats, Floats, Floats]:
        whitener = spatial.whitener(at[-2])
        filler = GapFiller(missing, terms.levels, at[:-2], terms.lags, whitener)
        filled = filler.fill(logs[None])[0]
        errors = centre(filler.errors(normals)) * np.exp(at[-1] / 2)
        added = cross_products(errors, terms, spatial, pooled=True)
        cross = cross_products(centre(filled), terms, spatial) + added
        return filler, filled, errors, added, cross

    def update(*cross: Floats) -> Floats:
        theta = fit(np.stack(cross))
        return np.column_stack([theta[:, :-1], np.log(theta[:, -1])])

    start = np.r_[np.zeros(len(terms.lags)), _GUESS, 0, -np.inf]
    start[-1] = update(expect(start)[-1])[0, -1] - np.log1p(-missing.mean())
    point, gap = _fixed_point(lambda x: update(expect(x)[-1])[0], start, spatial.bounds)

    filler, filled, errors, added, cross = expect(point)
    steps = np.full(len(point), 2e-3)
    steps[-2] *= -1 if point[-2] > 0 else 1  # away from rho's nearer bound
    moved = [expect(point + step)[-1] for step in np.diag(steps)[:-1]]
    values = update(cross, *moved, cross + np.expm1(steps[-1]) * added)
    jacobian = (values[1:] - values[0]).T / steps
    share = float(np.linalg.eigvals(jacobian).real.max())
    jacobian *= _MOST_MISSING / max(share, _MOST_MISSING)
    units = np.r_[np.ones(len(point) - 1), np.exp(point[-1])]
    amplifier = np.linalg.inv(np.eye(len(point)) - jacobian)
    completion = Completion(
        filler,
        filled,
        centre(filled) + errors,
        added,
        amplifier * units[:, None] / units,
        min(max(share, 0.0), 1.0),
        bool(np.abs(amplifier @ gap).max() < 5e-3),
    )
    return completion, cross


def _fixed_point(
    function: Callable[[Floats], Floats], start: Floats, bounds: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Solve x = function(x) by Anderson's method; return x and what is left over."""
    values: list[Floats] = []
    gaps: list[Floats] = []
    point, best = start, (np.inf, start, start)
    for _ in range(_MOST_STEPS):
        value = function(point)
        gap = value - point
        size = np.abs(gap).max()
        if size < best[0]:
            best = size, point, gap
        if size < _TOLERANCE:
            break
        if gaps and size > 2 * np.abs(gaps[-1]).max():  # the extrapolation misled
            values, gaps = [], []
        values, gaps = [*values[-_MEMORY:], value], [*gaps[-_MEMORY:], gap]
        mix = np.linalg.lstsq(np.diff(gaps, axis=0).T, gap, rcond=1e-6)[0]
        leap = -np.diff(values, axis=0).T @ mix
        # The leap is cut to a safe length, and never undoes the plain step.
        leap /= max(np.abs(leap).max() / min(0.1, 30 * size), 1)
        point = value + (leap if (gap + leap) @ gap > -gap @ gap else 0)
        point[-2] = np.clip(point[-2], *bounds)
    return best[1:]
