"""How a common trend's estimates depend on the weights."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from .._core import checks, parallel
from .._core.errors import InputError, Notes, name_some, show, warn
from .._core.layers import rows_for
from .._core.points import label_rank
from .._core.silence import SilentNotes
from .._core.threads import single_threaded
from .._core.types import CoordsLike, Floats, TableLike, WeightsLike
from ..weights import inverse_distance
from ._arguments import read_lags, read_spatial, read_weights
from ._bias import corrected
from ._bootstrap import TASK_SIZE
from ._conditions import cross_products
from ._doubts import remark
from ._dynamics import half_life
from ._estimate import estimate, parameter_names
from ._fitting import TrendFit, complete_terms, fit_trend, read_options
from ._gmm import two_step
from ._log_prices import read_prices, wide_table
from ._omegas import SpatialMoments, spatial_moments
from ._terms import RegionalTerms

_QUANTILES = (0.025, 0.05, 0.5, 0.95, 0.975)


@single_threaded
def trend_across_weights(
    prices: TableLike,
    weights: Mapping[str, WeightsLike],
    *,
    lags: Iterable[int] = (1,),
    seasons: int | None = None,
    loadings: bool = False,
    logged: bool = False,
    published: bool = False,
    draws: int = 399,
    seed: int | None = checks.DEFAULT_SEED,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit `CommonTrendGMM` with each of several weights: the paper's Table 1.

    Parameters
    ----------
    prices : DataFrame or array
        Region x period.
    weights : mapping
        Weights by name.
    lags : sequence of int, default (1,)
        The lagged differences, the same for every fit.
    seasons, loadings, logged, published, draws, seed, n_jobs, progress
        As for `CommonTrendGMM`.

    Returns
    -------
    DataFrame
        A row for each of the weights. Each parameter has a column, and another
        ending in ``_se``; then come ``half_life``, ``j_stat``, ``j_pvalue`` and the
        fit's ``notes``. A warning that several fits share is issued once.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> data = pp.datasets.simulate_common_trend()
    >>> weights = {"true": data.w, "3 nearest": pp.weights.knn(data.regions, 3)}
    >>> pp.trend_across_weights(data.prices, weights, draws=99).index.tolist()
    ['true', '3 nearest']
    """
    if not isinstance(weights, Mapping) or not weights:
        raise InputError(
            "weights must map at least one name to weights, as {'knn': w} does."
        )
    options = read_options(
        lags=_fixed_lags(lags),
        seasons=seasons,
        loadings=loadings,
        published=published,
        draws=draws,
        seed=seed,
        n_jobs=n_jobs,
        progress=progress,
    )
    rows, doubts = [], defaultdict(list)
    for name, w in weights.items():
        notes = SilentNotes()
        try:
            panel = read_prices(prices, w, logged, notes, even=options.published)
            spatial = read_spatial(panel, read_weights(panel, w))
            fit = fit_trend(panel, spatial, options, notes)
        except InputError as error:
            raise InputError(f"With weights[{show(name)}]: {error}") from None
        remark(fit, panel, spatial, options, notes)
        rows.append(_row(fit) | {"notes": " ".join(notes)})
        for message in notes.withheld():
            doubts[message].append(name)
    for message, names in doubts.items():
        shared = len(names) == len(weights)
        warn(message if shared else f"With the weights {name_some(names)}: {message}")
    index = pd.Index(list(weights), name="weights", tupleize_cols=False)
    return pd.DataFrame(rows, index)


@single_threaded
def trend_perturbed_distances(
    prices: TableLike,
    where: CoordsLike,
    *,
    spread: float = 0.05,
    power: float = 2,
    lags: Iterable[int] = (1,),
    seasons: int | None = None,
    loadings: bool = False,
    logged: bool = False,
    published: bool = False,
    draws: int = 1000,
    seed: int | None = checks.DEFAULT_SEED,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Refit `CommonTrendGMM` with distances that are a little wrong: Table 2.

    In each draw, the distance from every region to every other is multiplied by
    its own uniform number, and inverse-distance weights are built again. The
    quantiles show sensitivity to the distances, and are not confidence intervals.

    Parameters
    ----------
    prices : DataFrame or array
        Region x period, with no gaps.
    where : GeoDataFrame, GeoSeries, n x 2 array or square DataFrame
        Locations, or a table of distances or travel times. The regions' labels may be
        in the index or in a column.
    spread : float, default 0.05
        The multipliers lie between ``1 - spread`` and ``1 + spread``.
    power : float, default 2
        Weights fall as ``distance ** -power``.
    lags : sequence of int, default (1,)
        The lagged differences, the same for every fit.
    draws : int, default 1000
        The number of refits.
    seasons, loadings, logged, published, seed, n_jobs, progress
        As for `CommonTrendGMM`.

    Returns
    -------
    DataFrame
        A row for each parameter and the half-life. ``estimate`` is for the true
        distances; ``2.5%``, ``5%``, ``50%``, ``95%`` and ``97.5%`` are quantiles.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> cpi = pp.datasets.load_us_city_cpi()
    >>> table = pp.trend_perturbed_distances(cpi.prices, cpi.regions, draws=20)
    >>> table.index.tolist()
    ['beta_1', 'gamma', 'rho', 'sig2', 'half_life']
    """
    spread = checks.number(spread, "spread", at_least=0, below=1)
    draws, lags, notes = checks.integer(draws, "draws", 1), _fixed_lags(lags), Notes()
    options = read_options(
        lags=lags,
        seasons=seasons,
        loadings=loadings,
        published=published,
        seed=seed,
        n_jobs=n_jobs,
        progress=progress,
    )
    published, seeds = options.published, options.seed.spawn(draws)
    weights = inverse_distance(_labelled(where, prices, notes), power)
    panel = read_prices(prices, weights, logged, notes, even=True)
    panel.require_complete(
        "Keep regions and periods with no gap, or use trend_across_weights"
    )
    w, centred = read_weights(panel, weights, "where"), panel.centred
    terms = complete_terms(panel, read_spatial(panel, w, name="where"), options)
    # Multipliers are dealt out by label, so that the order of the rows is immaterial.
    order = np.argsort(label_rank(panel.regions.index))
    w, centred = w[np.ix_(order, order)], centred[:, order]
    base = spatial_moments(w)
    fit = estimate(centred, terms, base)
    theta = fit.uncorrected if published else fit.theta
    step = max(1, TASK_SIZE // (centred.size + w.size))
    tasks = [
        (centred, w, terms, base, published, spread, power, seeds[i : i + step])
        for i in range(0, draws, step)
    ]
    fits = np.concatenate(
        parallel.run(
            _refit,
            tasks,
            total=len(tasks),
            n_jobs=n_jobs,
            progress=progress,
            label="Refits",
        )
    )
    doubtful = int(fits[:, -1].sum()) + (fit.on_bound or not fit.converged)
    if doubtful:
        warn(
            f"In {doubtful:,} of {draws + 1:,} fits, rho was on a bound or the search "
            "did not converge. They are included; try another power."
        )
    quantiles = np.quantile(fits[:, :-1], _QUANTILES, axis=0)
    table = pd.DataFrame(
        np.vstack([theta, quantiles]).T,
        parameter_names(lags),
        ["estimate", *(f"{100 * q:g}%" for q in _QUANTILES)],
    )
    # The half-life falls as gamma rises, so its quantiles are gamma's reversed.
    gammas = [theta[-3], *quantiles[::-1, -3]]
    table.loc["half_life"] = [half_life(gamma) for gamma in gammas]
    return table


def _fixed_lags(lags: Iterable[int]) -> tuple[int, ...]:
    listed = read_lags(lags)
    if listed is None:
        raise InputError(
            "lags must be the same in every fit, so it cannot be 'auto'. Pass the "
            "lags of CommonTrendGMM(prices, w, lags='auto')."
        )
    return listed


def _labelled(where: CoordsLike, prices: TableLike, notes: Notes) -> CoordsLike:
    """Label the places by whichever axis of the prices a column of theirs holds."""
    if isinstance(prices, pd.DataFrame):
        for labels in wide_table(prices).axes:
            found = rows_for(where, labels, "where", notes)
            if found is not where:
                return found
    return where


def _row(fit: TrendFit) -> dict[str, object]:
    row: dict[str, object] = {}
    names, errors = parameter_names(fit.estimate.terms.lags), np.sqrt(np.diag(fit.vm))
    for name, value, error in zip(names, fit.theta, errors, strict=True):
        row |= {name: value, f"{name}_se": error}
    row["half_life"] = half_life(fit.theta[-3])
    return row | {"j_stat": fit.j_stat, "j_pvalue": fit.j_pvalue}


def _refit(
    centred: Floats,
    w: Floats,
    terms: RegionalTerms,
    spatial: SpatialMoments,
    published: bool,
    spread: float,
    power: float,
    seeds: list[np.random.SeedSequence],
) -> Floats:
    """Return the estimates of each draw, and then whether they are in doubt."""
    limits = 1 - spread, 1 + spread
    factors = np.array(
        [np.random.default_rng(s).uniform(*limits, w.shape) for s in seeds]
    )
    moved = w * factors**-power
    spatial = spatial.varied(moved / moved.sum(axis=2, keepdims=True))
    cross = cross_products(centred, terms, spatial)
    fits = two_step(cross, spatial, terms.free, tolerance=1e-8)
    theta = fits.theta if published else corrected(cross, fits.theta, terms, 1e-8)[0]
    return np.column_stack([theta, fits.on_bound | ~fits.converged | ~fits.regular])
