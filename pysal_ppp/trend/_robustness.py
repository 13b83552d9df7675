"""How a common trend's estimates depend on the weights."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from .._core import checks, parallel
from .._core.errors import InputError, Notes, show, warn
from .._core.points import label_rank
from .._core.types import CoordsLike, Floats, TableLike, WeightsLike
from ..weights import inverse_distance
from . import _estimate, _inputs
from ._bias import corrected
from ._dynamics import half_life
from ._gmm import two_step
from ._model import CommonTrendGMM
from ._moments import cross_products
from ._space import Space, space

#: The number of prices and weights in one task.
_TASK_SIZE = 250_000
_QUANTILES = (0.025, 0.05, 0.5, 0.95, 0.975)


def trend_across_weights(
    prices: TableLike,
    weights: Mapping[str, WeightsLike],
    *,
    lags: Iterable[int] = (1,),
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
    logged, published, draws, seed, n_jobs, progress
        As for `CommonTrendGMM`.

    Returns
    -------
    DataFrame
        A row for each of the weights. Each parameter has a column, and another
        ending in ``_se``; then come ``half_life``, ``j_stat``, ``j_pvalue`` and the
        fit's ``notes``.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> cpi = pp.datasets.load_us_city_cpi()
    >>> weights = {k: pp.weights.knn(cpi.regions, k) for k in (2, 3)}
    >>> pp.trend_across_weights(cpi.prices, weights, published=True).index.tolist()
    [2, 3]
    """
    if not isinstance(weights, Mapping) or not weights:
        raise InputError(
            "weights must map at least one name to weights, as {'knn': w} does."
        )
    lags, rows = _fixed_lags(lags), []
    for name, w in weights.items():
        try:
            model = CommonTrendGMM(
                prices,
                w,
                lags=lags,
                logged=logged,
                published=published,
                draws=draws,
                seed=seed,
                n_jobs=n_jobs,
                progress=progress,
            )
        except InputError as error:
            raise InputError(f"With weights[{show(name)}]: {error}") from None
        rows.append(_row(model))
    index = pd.Index(list(weights), name="weights", tupleize_cols=False)
    return pd.DataFrame(rows, index)


def trend_perturbed_distances(
    prices: TableLike,
    where: CoordsLike,
    *,
    spread: float = 0.05,
    power: float = 2,
    lags: Iterable[int] = (1,),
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
        Region x period.
    where : GeoDataFrame, GeoSeries, n x 2 array or square DataFrame
        Locations, or a table of distances or travel times.
    spread : float, default 0.05
        The multipliers lie between ``1 - spread`` and ``1 + spread``.
    power : float, default 2
        Weights fall as ``distance ** -power``.
    lags : sequence of int, default (1,)
        The lagged differences, the same for every fit.
    draws : int, default 1000
        The number of refits.
    logged, published, seed, n_jobs, progress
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
    draws, published = (
        checks.integer(draws, "draws", 1),
        checks.flag(published, "published"),
    )
    lags, seeds = _fixed_lags(lags), checks.seed(seed).spawn(draws)
    weights = inverse_distance(where, power)
    panel = _inputs.read_panel(prices, weights, logged, Notes())
    w, centred = _inputs.read_weights(panel, weights, "where"), panel.centred
    _inputs.read_space(panel, w, name="where")
    # Multipliers are dealt out by label, so that the order of the rows is immaterial.
    order = np.argsort(label_rank(panel.regions.index))
    w, centred = w[np.ix_(order, order)], centred[:, order]
    base = space(w)
    fit = _estimate.estimate(centred, lags, base, published)
    step = max(1, _TASK_SIZE // (centred.size + w.size))
    tasks = [
        (centred, w, lags, base, published, spread, power, seeds[i : i + step])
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
        np.vstack([fit.theta, quantiles]).T,
        _estimate.parameter_names(lags),
        ["estimate", *(f"{100 * q:g}%" for q in _QUANTILES)],
    )
    # The half-life falls as gamma rises, so its quantiles are gamma's reversed.
    gammas = [fit.theta[-3], *quantiles[::-1, -3]]
    table.loc["half_life"] = [half_life(gamma) for gamma in gammas]
    return table


def _fixed_lags(lags: Iterable[int]) -> tuple[int, ...]:
    listed = _inputs.read_lags(lags)
    if listed is None:
        raise InputError(
            "lags must be the same in every fit, so it cannot be 'auto'. Pass the "
            "lags of CommonTrendGMM(prices, w, lags='auto')."
        )
    return listed


def _row(model: CommonTrendGMM) -> dict[str, object]:
    row: dict[str, object] = {}
    for name, value, error in model.output.iloc[:, :3].itertuples(index=False):
        row |= {name: value, f"{name}_se": error}
    for name in ("sig2", "sig2_se", "half_life", "j_stat", "j_pvalue"):
        row[name] = getattr(model, name)
    return row | {"notes": " ".join(model.notes)}


def _refit(
    centred: Floats,
    w: Floats,
    lags: tuple[int, ...],
    space: Space,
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
    space = space.varied(moved / moved.sum(axis=2, keepdims=True))
    cross = cross_products(centred, lags, space)
    fits = two_step(cross, space, tolerance=1e-8)
    theta = fits.theta if published else corrected(cross, fits.theta, lags, 1e-8)[0]
    return np.column_stack([theta, fits.on_bound | ~fits.converged | ~fits.regular])
