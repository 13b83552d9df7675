"""The choice of the window size, by each region's own held-out prediction."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, Notes, count, name_some
from .._core.regions import Regions
from .._core.silence import SilentNotes
from .._core.threads import single_threaded
from .._core.types import CoordsLike, Floats, Ints, TableLike, WeightsLike
from .._core.wording import option
from ._data import Data, read
from ._fit import NoWindowError
from ._holdout import Comparison, compare, fringe_predictions, own_predictions
from ._leave_one_out import global_errors
from ._methods import ByLikelihood, BySampling, Method
from ._prior import Prior, settings
from ._sale import BSALE, SALE
from ._selection import WindowSelection, listed
from ._windows import around, window_size

#: A search starts here, or at five regions for each coefficient, and grows by this
#: ratio. It stops at three quarters of the map, or where windows become slow.
_SMALLEST, _RATIO, _LARGEST = 20, 1.4, 300
#: On a larger map, the global model is not fitted afresh for each region.
_MOST_REFITS = 1000


@single_threaded
def select_window(
    y: TableLike,
    x: TableLike | None,
    w: WeightsLike,
    coords: CoordsLike,
    sizes: Iterable[int] | None = None,
    *,
    method: str = "SALE",
    fringe: int = 5,
    slx_lags: int = 0,
    restandardise: bool = False,
    r: float | None = 4,
    draws: int = 2500,
    burn: int = 500,
    prior: Prior | None = None,
    seed: int | None = checks.DEFAULT_SEED,
    n_jobs: int | None = None,
    progress: bool = False,
    name_y: str | None = None,
    name_x: Sequence[str] | None = None,
    name_w: str | None = None,
    name_ds: str | None = None,
) -> WindowSelection:
    """Choose the window size by how well each region is predicted without its own y.

    A region's y is taken out of its window and of every spatial lag, the window is
    fitted, and y is predicted by ``rho * (its spatial lag) + x @ b``. Every size,
    and the global model, is scored on these same n predictions. The size with the
    lowest score wins if it beats the global model by a paired standard error. If not,
    nothing is shown to vary, and the largest size is taken.

    Parameters
    ----------
    y, x, w, coords
        As for `SALE`.
    sizes : sequence of int, optional
        The window sizes to compare. By default they grow in steps of about 40%,
        from 20 to three quarters of the regions, or to 300 at most. Such a search
        warns only of the model that it chooses.
    method : {"SALE", "BSALE"}, default "SALE"
        The estimator.
    fringe : int, default 5
        The number of regions just beyond each window that it also predicts, for
        ``scores`` and ``predictions``. They do not affect the choice.
    r, draws, burn, prior, seed
        As for `BSALE`, and used only with it.
    slx_lags, restandardise, n_jobs, progress, name_y, name_x, name_w, name_ds
        As for `SALE`.

    Returns
    -------
    WindowSelection
        With ``best``, ``global_as_good``, and the scores and models at each size.

    References
    ----------
    Ertur, C., Le Gallo, J. and LeSage, J. P. (2003). Local versus global convergence
    in Europe: a Bayesian spatial econometric approach. Discussion paper REAL 03-T-28,
    University of Illinois.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> data = pp.datasets.simulate_regimes()
    >>> choice = pp.select_window(data.y, data.x, data.w, data.regions, [30, 110])
    >>> choice.best
    30
    """
    regions = Regions(y, "y", Notes())
    data = read(regions, y, x, w, slx_lags=slx_lags, name_y=name_y, name_x=name_x)
    points, n, notes = regions.points(coords), len(regions), regions.notes
    fringe = checks.integer(fringe, "fringe", 1)
    given = _ladder(data) if sizes is None else listed(sizes)
    searched = sizes is None
    sizes = sorted({window_size(m, data, "Each of sizes") for m in given})
    if sizes[0] == n:
        raise InputError(
            f"sizes must have a size below {n:,}, the number of regions: a window of "
            "the whole map leaves nothing to predict."
        )
    running: dict[str, Any] = {
        "restandardise": restandardise,
        "n_jobs": n_jobs,
        "progress": progress,
    }
    names = {"name_y": name_y, "name_x": name_x, "name_w": name_w, "name_ds": name_ds}
    options: dict[str, Any] = {**running, **names, "slx_lags": slx_lags}
    estimator: type[SALE | BSALE] = SALE
    fitter: Method = ByLikelihood()
    if checks.choice(method, "method", ("SALE", "BSALE")) == "BSALE":
        estimator = BSALE
        fitter = BySampling(settings(data, prior, r, draws, burn, seed))
        options |= {"r": r, "draws": draws, "burn": burn, "prior": prior, "seed": seed}
    elif prior is not None or r not in (4, None):
        raise InputError(
            f"r and prior have no effect on {option('method', 'SALE')}. Pass "
            f"{option('method', 'BSALE')}, or leave them out."
        )

    models, fitted = {}, estimator._silently if searched else estimator
    for m in sizes:
        try:
            models[m] = fitted(y, x, w, coords, m, **options)
        except NoWindowError:
            if not searched or m == sizes[-1]:
                raise
            notes.add(f"No window of {m} can be estimated, so that size was left out.")
    observed, errors, tables = data.z[data.place, -1], {}, []
    if n > _MOST_REFITS and n not in models:
        errors[n] = global_errors(data, fitter, progress)
    for m in sorted({*models, n} - set(errors)):
        windows = around(data, points, m, restandardise)
        errors[m] = observed - own_predictions(windows, fitter, n_jobs, progress)
        if m < n:
            wide = around(data, points, min(m + fringe, n), restandardise)
            beyond = fringe_predictions(wide, m, fitter, n_jobs, progress)
            tables.append(_labelled(data, regions.index, m, *beyond))
    table = pd.DataFrame({m: errors[m] for m in models}, regions.index)
    table["global"] = errors[n]

    result = WindowSelection(name_ds, name_w)
    result.notes, result.models, result.fringe = notes, models, fringe
    result.errors, result.predictions = table, pd.concat(tables)
    result.params = pd.concat({m: fit.params for m, fit in models.items()}, names=["m"])
    found = _choose(table, notes)
    result.best, result.global_as_good = list(models)[found.best], found.last_as_good
    if searched:  # doubts about the sizes that lost stay in their own models' notes
        for message in cast(SilentNotes, models[result.best].notes).withheld():
            notes.warn(message)
    for m in [result.best] if searched else models:
        for note in models[m].notes:
            notes.add(note)
    result.global_rmse, result.global_se = (
        float(found.rmse[-1]),
        float(found.std_err[-1]),
    )
    result.output = _fringe_scores(result.predictions, list(models)).assign(
        failed=[len(model.failed) for model in models.values()],
        **result.params.groupby(level=0).mean().add_prefix("mean_"),
        cv_rmse=found.rmse[:-1],
        cv_se=found.std_err[:-1],
    )
    result.scores = result.output["rmse"].copy()
    return result


def _ladder(data: Data) -> list[int]:
    """Return the sizes to search."""
    high = max(min(3 * len(data.z) // 4, _LARGEST), data.fewest)
    low = max(_SMALLEST, 5 * len(data.names))
    low = max(min(low, high // 2), min(2 * data.fewest, high))
    steps = int(np.ceil(np.log(high / low) / np.log(_RATIO)))
    return np.geomspace(low, high, steps + 1).round().astype(int).tolist()


def _choose(errors: pd.DataFrame, notes: Notes) -> Comparison:
    """Compare the sizes and the global model, on the regions that all can predict."""
    lost = errors.isna().any(axis=1)
    if (~lost).sum() < 2:
        raise InputError(
            "sizes cannot be compared: no region's window can be estimated at all "
            "of them. Leave out the smallest."
        )
    if lost.any():
        notes.warn(
            f"All the scores leave out {count(lost.sum(), 'region')} with no "
            f"prediction at some size: {name_some(errors.index[lost])}. Leave out the "
            "smallest sizes to bring them in."
        )
    found, last = compare(errors[~lost].to_numpy()), errors.shape[1] - 2
    if found.last_as_good:
        notes.add(
            "The global model predicts as well as any window, but for noise: "
            "prediction gives no reason to prefer a local model, so the largest size "
            "was taken."
        )
    elif last and found.best in (0, last):
        end = "largest" if found.best else "smallest"
        notes.add(f"The best size is the {end} tried, so one beyond may be better.")
    return found


def _fringe_scores(predictions: pd.DataFrame, sizes: list[int]) -> pd.DataFrame:
    """Score each size's fringe, over the windows that predict at every size."""
    errors = predictions["observed"] - predictions["predicted"]
    lost = errors.isna().groupby(level="window", sort=False).transform("any")
    scores = {
        "rmse": (errors[~lost] ** 2).groupby(level="m").mean() ** 0.5,
        "mae": errors[~lost].abs().groupby(level="m").mean(),
    }
    return pd.DataFrame(scores, pd.Index(sizes, name="m"))


def _labelled(
    data: Data, index: pd.Index, m: int, held_out: Ints, predicted: Floats
) -> pd.DataFrame:
    labels, rows = index.to_flat_index(), held_out.ravel()
    levels = [
        np.full(len(rows), m),
        labels.repeat(held_out.shape[1]),
        labels[np.argsort(data.place)[rows]],
    ]
    return pd.DataFrame(
        {"observed": data.z[rows, -1], "predicted": predicted.ravel()},
        pd.MultiIndex.from_arrays(levels, names=["m", "window", "region"]),
    )
