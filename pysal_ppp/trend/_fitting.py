"""From checked prices and weights to estimates, their errors and their checks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from .._core import checks
from .._core.errors import InputError, Notes, count
from .._core.points import label_rank
from .._core.types import Floats
from .._core.wording import option
from ._arguments import read_lags
from ._bootstrap import inflation
from ._diagnostics import diagnose
from ._estimate import TrendEstimate, estimate, select_lags
from ._gaps import COMPLETIONS, centre, mean_level, normal_draws, trend_for_loadings
from ._log_prices import LogPrices
from ._omegas import SpatialMoments
from ._terms import RegionalTerms, first_period, regional_terms
from ._year import cycles_to_check

#: The size of the bootstrap at each step of a search for lags in a panel with gaps.
_SEARCH_DRAWS = 99


@dataclass(frozen=True)
class TrendOptions:
    """The options of `CommonTrendGMM`, checked; ``lags`` is None for a search."""

    lags: tuple[int, ...] | None
    max_lag: int
    seasons: int | None
    loadings: bool
    published: bool
    draws: int
    seed: np.random.SeedSequence
    n_jobs: int | None
    progress: bool

    def stream(self, number: int) -> np.random.SeedSequence:
        """Return a seed that is independent of the bootstrap's."""
        return np.random.SeedSequence(self.seed.entropy, spawn_key=(number,))


@dataclass(frozen=True, eq=False)
class TrendFit:
    """Everything that is reported of one panel with one set of weights."""

    estimate: TrendEstimate
    #: The corrected estimates and calibrated covariance, or else the paper's.
    theta: Floats
    vm: Floats
    j_stat: float
    j_df: int
    j_pvalue: float
    #: The share of the bootstrap's draws that could be fitted.
    fitted_draws: float
    #: The mean log price, and calendar x region log prices less it, gaps filled.
    trend: Floats
    deviations: Floats
    diagnostics: pd.DataFrame
    #: The number of seasons that the diagnostics tested.
    cycle: int | None
    lag_search: pd.DataFrame | None


def read_options(
    *,
    lags: Iterable[int] | str,
    seasons: int | None,
    loadings: bool,
    published: bool,
    seed: int | None,
    n_jobs: int | None,
    progress: bool,
    draws: int = 399,
    max_lag: int = 5,
) -> TrendOptions:
    """Check the options."""
    return TrendOptions(
        read_lags(lags),
        checks.integer(max_lag, "max_lag", 1),
        None if seasons is None else checks.integer(seasons, "seasons", 2),
        checks.flag(loadings, "loadings"),
        checks.flag(published, "published"),
        checks.integer(draws, "draws", 19),
        checks.seed(seed),
        n_jobs,
        progress,
    )


def fit_trend(
    prices: LogPrices, spatial: SpatialMoments, options: TrendOptions, notes: Notes
) -> TrendFit:
    """Estimate the model, calibrate its errors and check it."""
    centred, missing, normals = prices.centred, prices.missing, None
    if options.published:
        prices.require_complete(
            f"Leave out {option('published', True)}, which allows no gaps"
        )
    _require_periods(prices, options.lags or (), spatial, options)
    if missing.any():
        _require_memory(prices, options)
        rank = label_rank(prices.regions.index)
        normals = normal_draws(centred.shape, rank, options.stream(0))
    followed = None
    if options.loadings:
        followed = _moving(trend_for_loadings(prices.logs, options.seasons))

    def fitted(lags: tuple[int, ...]) -> TrendEstimate:
        terms = regional_terms(len(centred), lags, options.seasons, followed)
        return estimate(centred, terms, spatial, normals)

    def t_ratios(lags: tuple[int, ...]) -> Floats:
        fit, short = fitted(lags), replace(options, draws=_SEARCH_DRAWS, progress=False)
        vm = fit.vm if normals is None else _calibrated(fit, spatial, short)[0]
        return (fit.uncorrected if options.published else fit.theta) / np.sqrt(
            np.diag(vm)
        )

    lags, search = options.lags, None
    if lags is None:
        lags, search = select_lags(
            t_ratios, _most_lags(prices, spatial, options, notes)
        )
    fit = fitted(lags)
    vm, j_stat, used = fit.vm, fit.j_stat, 1.0
    if not options.published:
        vm, j_stat, used = _calibrated(fit, spatial, options)
    j_df = spatial.q - 2
    j_pvalue = float(stats.chi2.sf(j_stat, j_df))

    filled = prices.logs
    if fit.completion is not None:
        filled = np.where(missing, fit.completion.expected + prices.shift, filled)
    trend = mean_level(filled, missing)
    diagnostics, cycle = diagnose(
        fit.panels @ spatial.whitener(fit.theta[-2]).T,
        fit.theta[:-2],
        fit.terms,
        trend if followed is None else followed,
        cycles_to_check(prices.time),
        options.stream(1),
    )
    if j_df:
        diagnostics.loc["J"] = j_stat, j_pvalue
    theta = fit.uncorrected if options.published else fit.theta
    return TrendFit(
        fit,
        theta,
        vm,
        j_stat,
        j_df,
        j_pvalue,
        used,
        trend,
        centre(filled),
        diagnostics,
        cycle,
        search,
    )


def complete_terms(
    prices: LogPrices, spatial: SpatialMoments, options: TrendOptions
) -> RegionalTerms:
    """Return the regional terms of a panel with no gaps, and given lags."""
    lags, logs = options.lags or (), prices.logs
    _require_periods(prices, lags, spatial, options)
    followed = _moving(logs.mean(axis=1)) if options.loadings else None
    return regional_terms(len(logs), lags, options.seasons, followed)


def _calibrated(
    fit: TrendEstimate, spatial: SpatialMoments, options: TrendOptions
) -> tuple[Floats, float, float]:
    """Return the covariance and J after the bootstrap, and the share of it used."""
    found = inflation(
        fit,
        spatial,
        draws=options.draws,
        seed=options.seed,
        n_jobs=options.n_jobs,
        progress=options.progress,
    )
    j_stat = fit.j_stat
    if fit.completion is not None and spatial.q > 2 and found.used:
        j_stat *= (spatial.q - 2) / found.mean_j
    vm = fit.vm * np.outer(found.factors, found.factors)
    return vm, j_stat, found.used / options.draws


def _moving(trend: Floats) -> Floats:
    if np.ptp(trend) <= 1e-9 * max(np.abs(trend).max(), 1):
        raise InputError(
            f"{option('loadings', True)} needs a trend, but the mean log price is the "
            "same in every period. Give the prices themselves, not relative prices."
        )
    return trend


def _period_counts(
    prices: LogPrices,
    lags: tuple[int, ...],
    spatial: SpatialMoments,
    options: TrendOptions,
) -> tuple[int, int]:
    """Return the periods that compare regions, and the fewest that will do."""
    seasons = options.seasons or 1
    terms = seasons + (len(lags) + 2) * options.loadings
    moments = len(lags) + 1 + spatial.q
    needed = first_period(lags) + max(terms + moments + 1, 2 * seasons)
    return int(((~prices.missing).sum(axis=1) > 1).sum()), needed


def _require_periods(
    prices: LogPrices,
    lags: tuple[int, ...],
    spatial: SpatialMoments,
    options: TrendOptions,
) -> None:
    found, needed = _period_counts(prices, lags, spatial, options)
    if found < needed:
        chosen = [option("lags", lags)]
        chosen += [option("seasons", options.seasons)] * bool(options.seasons)
        chosen += [option("loadings", True)] * options.loadings
        raise InputError(
            f"prices has too few periods for {' and '.join(chosen)}: {found}, where at "
            f"least {needed} are needed. The lags use up "
            f"{count(first_period(lags), 'period')}, and the rest must outnumber the "
            f"moments{', and hold each season twice' * bool(options.seasons)}. Give "
            f"more periods{' or fewer lags' if lags else ''}."
        )


def _most_lags(
    prices: LogPrices, spatial: SpatialMoments, options: TrendOptions, notes: Notes
) -> int:
    found, needed = _period_counts(prices, (), spatial, options)
    room = (found - needed) // (2 + options.loadings)
    if room < options.max_lag:
        notes.add(f"The periods allow a search of {room} lags, not {options.max_lag}.")
    notes.add(
        "The lags were chosen from the data (see lag_search); the standard errors do "
        "not allow for that."
    )
    return min(room, options.max_lag)


def _require_memory(prices: LogPrices, options: TrendOptions) -> None:
    (length, n), gaps = prices.logs.shape, int(prices.missing.sum())
    lags = range(1, options.max_lag + 1) if options.lags is None else options.lags
    border = n * ((options.seasons or 1) + options.loadings)
    band = first_period(tuple(lags)) * int(prices.missing.sum(axis=1).max())
    draws = COMPLETIONS * n * length * (4 * len(lags) + 14)
    checks.memory(
        8 * (2 * gaps * (border + 2 * band) + 4 * (border**2 + length**2) + draws),
        f"Filling {gaps:,} gaps in {n:,} regions and {length:,} periods",
        "Drop the regions with the fewest prices",
    )
