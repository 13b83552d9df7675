"""The choice of the window size, by cross-validation on fringe observations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, count, name_some, show
from .._core.regions import Regions
from .._core.report import Report
from .._core.results import Result
from .._core.types import CoordsLike, Floats, Ints, TableLike, WeightsLike
from . import _plots
from ._data import Data, read
from ._local import BSALE, SALE
from ._prior import Prior, settings
from ._windows import (
    BySampling,
    Fit,
    Method,
    by_likelihood,
    fit_windows,
    lag_without,
    nearest,
    window_size,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class WindowSelection(Result):
    """The scores and the estimates at each window size, from `select_window`.

    Attributes
    ----------
    best : int
        The size with the lowest score.
    scores : Series
        The root mean squared error of the fringe predictions, by size.
    output : DataFrame
        By size: that ``rmse``, the mean absolute error ``mae``, the number of
        ``failed`` windows, and the mean of each coefficient, as ``mean_<name>``.
    models : dict
        The `SALE` or `BSALE` fit at each size, with nothing held out.
    params : DataFrame
        Their estimates, by size and region.
    predictions : DataFrame
        By size, window and held-out region: ``observed`` and ``predicted`` y.
    """

    models: dict[int, SALE | BSALE]

    def _score(self, predictions: pd.DataFrame, fringe: int) -> None:
        self.predictions, self.fringe = predictions, fringe
        self.params = pd.concat(
            {m: model.params for m, model in self.models.items()}, names=["m"]
        )
        errors = predictions["observed"] - predictions["predicted"]
        lost = errors.isna().groupby(level="window", sort=False).transform("any")
        if lost.all():
            raise InputError(
                "sizes cannot be compared: no region's window can be estimated at all "
                "of them. Leave out the smallest."
            )
        if lost.any():
            windows = errors.index[lost].unique("window")
            self.notes.warn(
                f"All the scores leave out {count(len(windows), 'window')} with no "
                f"estimate at some size: {name_some(windows)}."
            )
        errors = errors[~lost]
        self.output = pd.DataFrame(
            {
                "rmse": (errors**2).groupby(level="m").mean() ** 0.5,
                "mae": errors.abs().groupby(level="m").mean(),
                "failed": {m: len(model.failed) for m, model in self.models.items()},
            }
        ).rename_axis("m")
        means = self.params.groupby(level=0).mean().add_prefix("mean_")
        self.output = self.output.join(means)
        self.scores = self.output["rmse"].copy()
        self.best = int(self.scores.idxmin())
        tried = self.scores.dropna().index
        if len(tried) < len(self.scores):
            self.notes.add("A window of the whole map has no fringe, and so no score.")
        if len(tried) > 1:
            self.notes.add(
                "Each size is scored on its own fringe, and some regions are harder to "
                "predict than others: read the estimates as well as the best score."
            )
        if len(tried) > 1 and self.best in (tried[0], tried[-1]):
            self.notes.add("The best size is at an end of those scored.")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the score against the window size."""
        return _plots.scores(self.scores, self.best, ax)

    def plot_rho(
        self, ax: Axes | None = None, *, sizes: Iterable[int] | None = None
    ) -> Axes:
        """Draw the density of the regions' rho at each size, or at those given."""
        wanted = list(self.models) if sizes is None else _listed(sizes)
        if unknown := [m for m in wanted if m not in self.models]:
            raise InputError(
                f"sizes must be among those fitted, {name_some(self.models)}, but has "
                f"{name_some(unknown)}."
            )
        return _plots.densities({m: self.models[m].rho for m in wanted}, ax)

    def plot_path(self, ax: Axes | None = None, *, variable: str | None = None) -> Axes:
        """Draw each region's coefficient against the window size."""
        name = _plots.chosen(variable, self.params.columns)
        path = pd.DataFrame({m: fit.params[name] for m, fit in self.models.items()})
        return _plots.paths(path, name, ax)

    def _headline(self) -> Mapping[str, Any]:
        return {"best": self.best, "sizes": list(self.models)}

    def _report(self) -> Report:
        model = self.models[self.best]
        facts = {
            "Dependent variable": model.name_y,
            "Regions": model.n,
            "Method": type(model).__name__,
            "Fringe regions": self.fringe,
            "Best window size": self.best,
        }
        table = {"Prediction errors on the fringe, and mean estimates": self.output}
        return Report("Choice of the window size", facts, table)


def select_window(
    y: TableLike,
    x: TableLike | None,
    w: WeightsLike,
    coords: CoordsLike,
    sizes: Iterable[int],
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
    """Choose the window size by how well each window predicts the regions beyond it.

    A window's fringe is the next nearest regions. Their y are taken out of every
    spatial lag, the window is fitted, and each is predicted by
    ``rho * (the mean y of its remaining neighbours) + x @ b``.

    Parameters
    ----------
    y, x, w, coords
        As for `SALE`.
    sizes : sequence of int
        The window sizes to compare.
    method : {"SALE", "BSALE"}, default "SALE"
        The estimator.
    fringe : int, default 5
        The number of regions held out beyond each window, if the map has so many.
    r, draws, burn, prior, seed
        As for `BSALE`, and used only with it.
    slx_lags, restandardise, n_jobs, progress, name_y, name_x, name_w, name_ds
        As for `SALE`.

    Returns
    -------
    WindowSelection
        With ``best``, ``scores``, and the estimates at each size.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> data = pp.datasets.simulate_regimes()
    >>> choice = pp.select_window(data.y, data.x, data.w, data.regions, [30, 110])
    >>> choice.best
    30
    """
    result = WindowSelection(name_ds, name_w)
    regions = Regions(y, "y", result.notes)
    data = read(regions, y, x, w, slx_lags=slx_lags, name_y=name_y, name_x=name_x)
    points, n = regions.points(coords), len(regions)
    fringe = checks.integer(fringe, "fringe", 1)
    sizes = sorted({window_size(m, data, "Each of sizes") for m in _listed(sizes)})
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
    fitter: Method = by_likelihood
    if checks.choice(method, "method", ("SALE", "BSALE")) == "BSALE":
        estimator = BSALE
        fitter = BySampling(settings(data, prior, r, draws, burn, seed))
        options |= {"r": r, "draws": draws, "burn": burn, "prior": prior, "seed": seed}
    elif prior is not None or r not in (4, None):
        raise InputError(
            "r and prior have no effect on method='SALE'. Pass method='BSALE', or "
            "leave them out."
        )

    result.models = {m: estimator(y, x, w, coords, m, **options) for m in sizes}
    for model in result.models.values():
        for note in model.notes:
            result.notes.add(note)
    tables = []
    for m in (m for m in sizes if m < n):
        members, held_out = np.hsplit(nearest(data, points, min(m + fringe, n)), [m])
        fits = fit_windows(data, members, fitter, held_out=held_out, **running)
        predicted = list(map(_predict, [data] * n, members, held_out, fits))
        tables.append(_labelled(data, regions.index, m, held_out, np.array(predicted)))
    result._score(pd.concat(tables), fringe)
    return result


def _predict(data: Data, members: Ints, held_out: Ints, fit: Fit) -> Floats:
    if isinstance(fit, str):
        return np.full(len(held_out), np.nan)
    lag, _ = lag_without(data, held_out, held_out, data.z[members, -1].mean())
    return np.column_stack([data.z[held_out, :-2], lag]) @ fit["params"]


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


def _listed(sizes: Iterable[int]) -> list[int]:
    if pd.api.types.is_list_like(sizes) and (listed := list(sizes)):
        return listed
    raise InputError(
        f"sizes must list window sizes, such as [40, 60, 80], but is {show(sizes)}."
    )
