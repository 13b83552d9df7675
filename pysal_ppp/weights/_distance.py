"""Weights that fall with distance."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy import sparse

from .._core import checks
from .._core.errors import InputError, Notes, join_some, show
from .._core.labels import positions
from .._core.layers import with_ids
from .._core.matrices import BYTES_PER_LINK, square_table, to_w
from .._core.points import TIE, Points, as_points, label_rank, order_with_ties
from .._core.tables import refuse_cells, require_complete, require_unique
from .._core.types import CoordsLike, Floats, IdsLike, Ints
from .._core.wording import voice


def inverse_distance(where: CoordsLike, power: float = 1, *, ids: IdsLike = None) -> W:
    """Weight every other region by ``distance ** -power``.

    Parameters
    ----------
    where : GeoDataFrame, GeoSeries, n x 2 array or square DataFrame
        Locations, or a table of distances or travel times from each row to each
        column, whose diagonal is ignored. A geographic CRS gives great-circle
        kilometres, and a projected one its own units.
    power : float, default 1
        How fast the weights fall.
    ids : str or sequence, optional
        The column that holds the regions' labels, or a label for each row. By
        default they are the index.

    Returns
    -------
    libpysal.weights.W

    Raises
    ------
    InputError
        If two regions are at one place.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> w = pp.weights.inverse_distance([[0, 0], [1, 0], [3, 0]])
    >>> [round(value, 2) for value in w.weights[0]]
    [0.75, 0.25]
    """
    power = checks.number(power, "power", above=0)
    distances, labels = _all_distances(_read(where, ids))
    same = np.argwhere(np.triu((distances == 0) | (distances.T == 0)))
    if len(same):
        pairs = join_some(
            (f"{show(labels[i])} and {show(labels[j])}" for i, j in same), 4, "; "
        )
        raise InputError(
            f"{voice().argument('where')} has coincident regions, at a distance of 0: "
            f"{pairs}. Their inverse distance is infinite. Merge or move them, or use "
            "knn or exponential."
        )
    # Relative to the nearest neighbour, no power overflows.
    return to_w((distances.min(axis=1, keepdims=True) / distances) ** power, labels)


def exponential(where: CoordsLike, decay: float, *, ids: IdsLike = None) -> W:
    """Weight every other region by ``exp(-decay * distance)``.

    Parameters
    ----------
    where : GeoDataFrame, GeoSeries, n x 2 array or square DataFrame
        As for `inverse_distance`.
    decay : float
        A rate for each unit of distance: with kilometres, 0.01 divides the
        weight by e every 100 km.
    ids : str or sequence, optional
        The column that holds the regions' labels, or a label for each row. By
        default they are the index.

    Returns
    -------
    libpysal.weights.W
    """
    decay = checks.number(decay, "decay", above=0)
    distances, labels = _all_distances(_read(where, ids))
    # Relative to the nearest neighbour, no row underflows to an island.
    return to_w(np.exp(-decay * (distances - distances.min(axis=1)[:, None])), labels)


def knn(where: CoordsLike, k: int, *, ids: IdsLike = None) -> W:
    """Weight each region's ``k`` nearest neighbours equally.

    Ties are settled by coordinates and then by label, never by row order.

    Parameters
    ----------
    where : GeoDataFrame, GeoSeries, n x 2 array or square DataFrame
        As for `inverse_distance`.
    k : int
        The number of neighbours, less than the number of regions.
    ids : str or sequence, optional
        The column that holds the regions' labels, or a label for each row. By
        default they are the index.

    Returns
    -------
    libpysal.weights.W
    """
    places = _read(where, ids)
    k = checks.integer(k, "k", 1, len(places) - 1)
    if isinstance(places, Points):
        nearest = places.nearest(k + 1)[:, 1:]
    else:
        rank = label_rank(places.index)
        nearest = np.array([order_with_ties(d, rank)[:k] for d in places.to_numpy()])
    rows = np.repeat(np.arange(len(places)), k)
    return _equal_weights(rows, nearest.ravel(), places)


def distance_band(where: CoordsLike, cutoff: float, *, ids: IdsLike = None) -> W:
    """Weight equally the regions that are at most ``cutoff`` away.

    Parameters
    ----------
    where : GeoDataFrame, GeoSeries, n x 2 array or square DataFrame
        As for `inverse_distance`.
    cutoff : float
        The greatest distance between neighbours, in the units of ``where``.
    ids : str or sequence, optional
        The column that holds the regions' labels, or a label for each row. By
        default they are the index.

    Returns
    -------
    libpysal.weights.W
        Regions with none in reach are listed in its ``islands``.
    """
    cutoff = checks.number(cutoff, "cutoff", above=0)
    places = _read(where, ids)
    if isinstance(places, Points):
        pairs = places.within(cutoff)
        rows, columns = np.vstack([pairs, pairs[:, ::-1]]).T
    else:
        rows, columns = np.nonzero(places.to_numpy() <= cutoff * (1 + TIE))
    if not len(rows):
        unit = f" {places.unit}" if isinstance(places, Points) else ""
        raise InputError(
            f"No two regions are within cutoff={cutoff:g}{unit}, so every one would "
            "be an island. Raise the cutoff."
        )
    return _equal_weights(rows, columns, places)


def _read(where: CoordsLike, ids: IdsLike) -> Points | pd.DataFrame:
    """Return locations, or a table of distances with an infinite diagonal."""
    places: Points | pd.DataFrame
    where = with_ids(where, ids, "where")
    if isinstance(where, pd.DataFrame) and _is_distance_table(where):
        same = positions(where.columns.unique(), where.index)[:, None] == np.arange(
            len(where)
        )
        table = square_table(where.mask(same), "where")
        own = np.eye(len(table), dtype=bool)
        places = table.mask(own, np.inf)
        require_complete(places, "where", "Give a distance for every pair")
        negative = places.to_numpy() < 0
        refuse_cells(places, negative, "where", "must not be negative", "Correct it")
    else:
        places = as_points(where, "where", Notes())
        require_unique(_ids(places), "where")
    if len(places) < 2:
        raise InputError(
            f"{voice().argument('where')} must have at least 2 regions, but has "
            f"{len(places)}."
        )
    return places


def _is_distance_table(table: pd.DataFrame) -> bool:
    if isinstance(table, gpd.GeoDataFrame) or len(table) != table.shape[1]:
        return False
    return len(table) != 2 or bool((positions(table.columns, table.index) >= 0).all())


def _ids(places: Points | pd.DataFrame) -> pd.Index:
    labels = places.labels if isinstance(places, Points) else places.index
    return pd.RangeIndex(len(places)) if labels is None else labels


def _all_distances(places: Points | pd.DataFrame) -> tuple[Floats, pd.Index]:
    checks.memory(
        (BYTES_PER_LINK + 24) * len(places) ** 2,
        f"Weights between every two of {len(places):,} regions",
        "Use knn or distance_band",
    )
    if isinstance(places, pd.DataFrame):
        return places.to_numpy(), places.index
    distances = places.distances()
    np.fill_diagonal(distances, np.inf)
    return distances, _ids(places)


def _equal_weights(rows: Ints, columns: Ints, places: Points | pd.DataFrame) -> W:
    links = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(places),) * 2)
    return to_w(links, _ids(places))
