"""A local model's predictions at places that it was not fitted to."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from .._core.errors import InputError, Notes, count, name_some, show
from .._core.labels import is_positional, match, positions
from .._core.matrices import standardise
from .._core.points import Points
from .._core.regions import Regions
from .._core.tables import as_table, labels_of, refuse_cells, require_complete
from .._core.types import CoordsLike, Floats, Ints, TableLike
from .._core.wording import option
from ._data import Data, Terms
from ._lags import regressors
from ._methods import Method, fit_windows
from ._windows import Windows


def predict(
    old: Windows,
    points: Points,
    index: pd.Index,
    method: Method,
    coords: CoordsLike,
    x: TableLike | None,
    w: TableLike | None,
    n_jobs: int | None,
) -> pd.DataFrame:
    """Fit a window round each new place; return its prediction and coefficients."""
    data, notes = old.data, Notes()
    if (x is None) != (data.terms.n_x == 0):
        raise InputError(
            "x must have the model's regressors at the new places, and be None only "
            f"if it has none. They are: {name_some(data.terms.columns) or 'none'}."
        )
    places = Regions(coords, "coords", notes) if x is None else Regions(x, "x", notes)
    values = np.empty((len(places), 0)) if x is None else _columns(x, data.terms)
    new = _locate(places, coords, points)
    members, gaps = _nearest(old, new)
    same = members[:, 0][gaps == 0]  # a region's own place
    members[gaps == 0] = old.members[np.argsort(data.place)[same]]
    reach = np.linalg.norm(_by_row(old)[old.members[:, -1]] - old.centres, axis=1)
    if (far := gaps > np.median(reach)).any():
        notes.warn(
            "No region is within a usual window's radius of the new place "
            f"{name_some(places.index[far])}, so the prediction extrapolates. Check "
            "the coordinates and their CRS."
        )
    if w is None:
        links = _by_rank(old, members)
        links[gaps == 0] = data.w[same].toarray()
    else:
        links = _given(w, places, index, notes)[:, np.argsort(data.place)]
        _remark_on_links(links, members, old.restandardise, places.index, notes)
    rows = regressors(
        data, values, standardise(sparse.csr_array(links)), members, old.restandardise
    )
    windows = Windows(data, members, new, old.restandardise)
    fits = fit_windows(windows, method, n_jobs, False)
    table = pd.DataFrame(fits.known(fits.estimates.params), places.index, data.names)
    predicted = fits.predict(rows)
    table.insert(0, "predicted", predicted, allow_duplicates=True)
    if (lost := np.isnan(predicted)).any():
        notes.warn(
            f"There is no prediction for {name_some(places.index[lost])}: the window "
            "cannot be estimated, or lacks the place's category. Raise m."
        )
    return table


def _remark_on_links(
    links: Floats, members: Ints, restandardise: bool, index: pd.Index, notes: Notes
) -> None:
    """Warn of the places to which the user's weights give no spatial lag."""
    harm = "so the spatial lag is taken as 0 and the prediction may be far off"
    linked = links.any(axis=1)
    if not linked.all():
        notes.warn(
            f"w links {name_some(index[~linked])} to no region, {harm}. Give each "
            "place a neighbour, or leave out w to weight the nearest regions."
        )
    cut_off = linked & ~np.take_along_axis(links, members, axis=1).any(axis=1)
    if restandardise and cut_off.any():
        notes.warn(
            f"w links {name_some(index[cut_off])} only to regions outside the window, "
            f"{harm}. Link each place to a nearer region, or refit with a larger m "
            f"or {option('restandardise', False)}."
        )


def _columns(x: TableLike, terms: Terms) -> Floats:
    """Return the new x with the columns, and the dummies, of the old."""
    if isinstance(x, pd.DataFrame | pd.Series) and terms.categories:
        x = pd.DataFrame(x).copy()
        for label, levels in terms.categories.items():
            if label in x:
                column = x.pop(label).astype(object)
                if (strange := ~column.isin(levels)).any():
                    raise InputError(
                        f"Column {show(label)} of x has categories that the model has "
                        f"not seen: {name_some(column[strange].unique())}. It knows "
                        f"{name_some(levels)}."
                    )
                for level in levels[1:]:
                    x[f"{label}_{level}"] = column == level
    if isinstance(x, pd.DataFrame) and not is_positional(x.columns):
        for names in (terms.columns, terms.names[1 : 1 + terms.n_x]):
            if all(name in x for name in names):
                x = x[list(names)]
                break
        else:
            if not is_positional(pd.Index(terms.columns)):
                lacking = [name for name in terms.columns if name not in x]
                raise InputError(f"x lacks the model's columns {name_some(lacking)}.")
    table = as_table(x, "x")
    if table.shape[1] != terms.n_x:
        raise InputError(
            f"x has {count(table.shape[1], 'column')}, but the model's had "
            f"{terms.n_x}. Give a row for each place, without the constant."
        )
    require_complete(table, "x")
    return table.to_numpy()


def _locate(places: Regions, coords: Any, like: Points) -> Floats:
    """Return the new places' Cartesian coordinates, in the model's system."""
    if isinstance(coords, gpd.GeoDataFrame | gpd.GeoSeries) and coords.crs:
        crs = like.crs or (4326 if like.geographic else coords.crs)
        coords = coords.to_crs(crs)
    new = places.points(coords)
    if new.geographic and like.crs and not like.geographic:
        shapes = gpd.GeoSeries.from_xy(*new.xy.T, crs=4326).to_crs(like.crs)
        return shapes.get_coordinates().to_numpy()
    if new.geographic != like.geographic:
        kinds = "planar", "in longitude and latitude"
        raise InputError(
            f"coords is {kinds[new.geographic]}, but the model's regions are "
            f"{kinds[like.geographic]}. Give both a CRS, or both in the same way."
        )
    return new.cartesian()


def _by_row(old: Windows) -> Floats:
    return old.centres[np.argsort(old.data.place)]


def _nearest(old: Windows, new: Floats) -> tuple[Ints, Floats]:
    """Return the rows in each new window, and the distance to the first of them."""
    gaps, members = KDTree(_by_row(old)).query(new, old.members.shape[1])
    rounding = 1e-9 * np.ptp(old.centres, axis=0).max()
    return members, np.where(gaps[:, 0] > rounding, gaps[:, 0], 0)


def _by_rank(old: Windows, members: Ints) -> Floats:
    """Weight the regions round a new place as W does round the average region.

    The j-th nearest gets the mean weight of the regions' j-th nearest, and the
    rest of the weight is spread evenly over those further off.
    """
    data: Data = old.data
    n, others = len(data.z), old.members[:, 1:]
    weights = data.w[data.place.repeat(others.shape[1]), others.ravel()]
    profile = weights.reshape(others.shape).sum(axis=0) / data.w.sum()
    rest = max(1 - profile.sum(), 0) / (n - len(profile))
    links = np.full((len(members), n), rest if rest > 1e-12 else 0.0)
    np.put_along_axis(links, members[:, :-1], profile, axis=1)
    return links


def _given(w: Any, places: Regions, index: pd.Index, notes: Notes) -> Floats:
    """Return the user's weights, as new place x region."""
    w = w.toarray() if sparse.issparse(w) else w
    table = places.table(w, "w")
    require_complete(table, "w", "Use 0 where there is no link")
    refuse_cells(table, table.to_numpy() < 0, "w", "must not be negative", "Correct it")
    columns = None if labels_of(w) is None else table.columns
    if columns is not None and (positions(index, columns) >= 0).all():
        links = np.zeros((len(table), len(index)))  # regions left out have no link
        links[:, positions(index, columns)] = table
        return links
    sizes, names = (len(index), table.shape[1]), ("the model", "the columns of w")
    return table.to_numpy()[:, match(index, columns, sizes, names, notes)]
