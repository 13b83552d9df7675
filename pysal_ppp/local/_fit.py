"""A local model's fit to a map, with what its later questions need of the data."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, Notes, count, name_some
from .._core.matrices import islands
from .._core.points import Points
from .._core.regions import Regions
from .._core.stored import Stored
from .._core.types import CoordsLike, Floats
from .._core.wording import option
from ._data import Data
from ._lags import own_regressors
from ._methods import Method, WindowFits, fit_windows
from ._windows import Windows, around, window_size


class NoWindowError(InputError):
    """No window of some size can be estimated."""


@dataclass(frozen=True, eq=False)
class LocalSource(Stored):
    """What a local model was fitted to, and its fitted values, in the user's order.

    ``measured`` remembers the results of the bootstrap.
    """

    data: Data
    points: Points
    method: Method
    fitted: Floats
    residuals: Floats
    local_r2: Floats
    measured: dict[tuple[Any, ...], Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class LocalFit:
    """All that a result is made from."""

    index: pd.Index
    notes: Notes
    shapes: gpd.GeoSeries
    source: LocalSource
    fits: WindowFits


def fit_map(
    regions: Regions,
    data: Data,
    coords: CoordsLike,
    m: int,
    method: Method,
    restandardise: bool,
    n_jobs: int | None,
    progress: bool,
) -> LocalFit:
    """Fit each region's window, and note what is amiss."""
    coords = regions.layer(coords)
    points, index, notes = regions.points(coords), regions.index, regions.notes
    restandardise = checks.flag(restandardise, "restandardise")
    windows = around(data, points, window_size(m, data), restandardise)
    _remark_on_windows(windows, index, notes)
    fits = fit_windows(windows, method, n_jobs, progress)
    _remark_on_gaps(fits, index, notes)
    fitted = fits.predict(own_regressors(data, windows.members, restandardise))
    residuals = data.z[data.place, -1] - fitted
    r2 = _local_r2(windows, residuals)
    source = LocalSource(data, points, method, fitted, residuals, r2)
    return LocalFit(index, notes, _shapes(coords, points), source, fits)


def _local_r2(windows: Windows, residuals: Floats) -> Floats:
    """Return, as GWR does, the R^2 in each window of its regions' own residuals."""
    data, members = windows.data, windows.members
    squares = np.ma.masked_invalid(residuals[np.argsort(data.place)][members] ** 2)
    y = np.ma.masked_array(data.z[members, -1], squares.mask)
    r2 = (1 - squares.mean(axis=1) / y.var(axis=1)).filled(np.nan)
    return np.where(np.isnan(residuals), np.nan, r2)


def _remark_on_windows(windows: Windows, index: pd.Index, notes: Notes) -> None:
    (n, m), w = windows.members.shape, windows.data.w
    if m < n:
        notes.add(
            "Windows overlap, so the regions' intervals are not independent tests, and "
            "noise alone draws a pattern: the test of constancy tells if it is real."
        )
    shared = pd.DataFrame(windows.centres).duplicated(keep=False).to_numpy()
    if shared.any():
        notes.add(
            f"{count(shared.sum(), 'region')} share their coordinates: "
            f"{name_some(index[shared], 5)}. Each is in its own window; at a "
            "window's edge, their labels settle the tie."
        )
    if windows.restandardise:
        alone = islands(w)
        cut_off = [
            not np.isin(rows[islands(w[rows][:, rows])], alone).all()
            for rows in windows.members
        ]
        if any(cut_off):
            notes.warn(
                f"With {option('m', m)}, the windows of {name_some(index[cut_off])} "
                "hold regions whose neighbours are all outside, so their spatial lag "
                f"is 0. Raise m, or use {option('restandardise', False)}."
            )


def _remark_on_gaps(fits: WindowFits, index: pd.Index, notes: Notes) -> None:
    size, failed = option("m", fits.windows.members.shape[1]), fits.reasons != ""
    causes = " ".join(
        f"In the windows of {name_some(index[fits.reasons == reason])}, {reason}."
        for reason in sorted(set(fits.reasons[failed]))
    )
    remedy = "Raise m, or drop the regressor at fault."
    if failed.all():
        raise NoWindowError(
            f"With {size}, no window can be estimated. {causes} {remedy}"
        )
    if failed.any():
        notes.warn(
            f"With {size}, the results are NaN for {count(failed.sum(), 'region')}, "
            f"listed in .failed. {causes} {remedy}"
        )
    if fits.unknown.any():
        names = np.array(fits.windows.data.names[:-1])[fits.unknown.any(axis=0)]
        notes.add(
            f"With {size}, the windows of "
            f"{count(int(fits.unknown.any(axis=1).sum()), 'region')} lack a category, "
            f"so some of {name_some(names)} are NaN there. The other estimates hold."
        )


def _shapes(coords: CoordsLike, points: Points) -> gpd.GeoSeries:
    """Return the shapes to map, in the order of the regions."""
    if isinstance(coords, gpd.GeoDataFrame | gpd.GeoSeries):
        shapes = coords.geometry
        # Rows with repeated labels can only have been matched by position.
        if shapes.index.is_unique:
            shapes = shapes.iloc[shapes.index.get_indexer(points.labels)]
        return shapes.reset_index(drop=True)
    return gpd.GeoSeries.from_xy(*points.xy.T, crs=4326 if points.geographic else None)
