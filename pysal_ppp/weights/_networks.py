"""Weights from borders, from trade, and from other weights."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from libpysal.weights import W
from scipy import sparse

from .._core.errors import InputError, Notes, count, name_some, warn
from .._core.labels import as_index, is_positional, near_matches, positions
from .._core.layers import labelled_like, with_ids
from .._core.matrices import as_matrix, reorder, square_table, to_w
from .._core.points import as_geometry
from .._core.tables import as_floats, as_table, refuse_cells, require_unique
from .._core.types import Floats, IdsLike, Ints, WeightsLike
from .._core.wording import voice

#: A float's error, as a share of the largest coordinate.
_ROUNDING = 1e-12
#: The widest crack that saving or reprojecting leaves, as a share of a polygon's side.
_CRACK = 5e-4
#: A crack is an edge if it is this many times longer than that.
_ALONGSIDE = 20


def contiguity(
    where: gpd.GeoDataFrame
    | gpd.GeoSeries
    | pd.DataFrame
    | Iterable[Iterable[Hashable]],
    ids: IdsLike = None,
) -> W:
    """Weight equally the regions that share a border.

    Parameters
    ----------
    where : GeoDataFrame, GeoSeries or two-column table
        Polygons, which are neighbours if they touch or overlap, even with no common
        vertex, or if only a crack from rounded coordinates parts their edges. Or
        pairs of neighbours: a pair counts in both directions, and once.
    ids : str or sequence, optional
        The layer's column that holds the regions' labels. Or all the regions, in
        order: those with no border become islands, and borders with any other
        region are dropped, with a warning.

    Returns
    -------
    libpysal.weights.W

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> w = pp.weights.contiguity(icp.borders, ids=icp.prices.index)
    >>> w.n, len(w.islands)
    (56, 16)
    """
    if isinstance(where, gpd.GeoDataFrame | gpd.GeoSeries):
        if pd.api.types.is_list_like(ids):
            ids = _checked_ids(ids)
            where = labelled_like(where, ids, "where", Notes())
        else:
            where, ids = with_ids(where, ids, "where"), None
        labels, rows, columns = _touching(as_geometry(where, "where"))
    else:
        pairs = _listed(where, "where", 2, "polygons, or two columns of neighbours")
        labels, rows, columns = _ends(pairs, "where")
        if (rows == columns).any():
            raise InputError(
                f"The borders list {name_some(labels[rows[rows == columns]])} as its "
                "own neighbour. Drop those rows; ids adds regions that have none."
            )
    links = _both_ways(labels, rows, columns, np.ones(len(rows)))
    links.data[:] = 1
    return _on_ids(links, labels, ids, "where")


def trade(flows: pd.DataFrame, ids: IdsLike = None) -> W:
    """Weight each partner by its share in a region's exports plus imports.

    These are the trade weights of Aten (1996).

    Parameters
    ----------
    flows : DataFrame
        An exporter x importer table, or three columns: exporter, importer
        and value. Rows for the same pair are added up. A flow that is absent or
        missing counts as zero, and a region's trade with itself is left out.
    ids : str or sequence, optional
        The column of a square table that holds the exporters. Or all the regions,
        in order: those with no trade become islands, and trade with any other
        region is dropped, with a warning.

    Returns
    -------
    libpysal.weights.W

    References
    ----------
    Aten, B. (1996). Evidence of spatial autocorrelation in international prices.
    *Review of Income and Wealth* 42(2), 149-163.
    doi:10.1111/j.1475-4991.1996.tb00163.x
    """
    if not isinstance(flows, pd.DataFrame):
        raise InputError(
            "flows must be a DataFrame, whose labels tell exporters from importers, "
            f"but is of type {type(flows).__name__}."
        )
    if isinstance(ids, str):
        flows, ids = with_ids(flows, ids, "flows"), None
    if _is_matrix(flows):
        table = _exporters_by_importers(flows)
        labels, values = table.index, table.to_numpy().ravel()
        rows, columns = np.indices(table.shape).reshape(2, -1)
    else:
        expected = "a square table, or three columns: exporter, importer and value"
        listed = _listed(flows, "flows", 3, expected)
        labels, rows, columns = _ends(listed, "flows")
        values = as_floats(listed.iloc[:, 2], "flows")
    bad = (values < 0) | np.isinf(values)
    if bad.any():
        pairs = pd.MultiIndex.from_arrays([labels[rows], labels[columns]])
        rule = "must be finite and not negative"
        refuse_cells(pd.Series(values, pairs), bad, "flows", rule, "Correct the values")
    abroad = (rows != columns) & (values > 0)
    links = _both_ways(labels, rows[abroad], columns[abroad], values[abroad])
    return _on_ids(links, labels, ids, "flows")


def subset(w: WeightsLike, ids: Iterable[Hashable]) -> W:
    """Keep some regions and their weights' values, and standardise again.

    Parameters
    ----------
    w : W, Graph, sparse matrix, array or DataFrame
        The weights. Those without labels have the ids 0 to n-1.
    ids : sequence
        The regions to keep, in order.

    Returns
    -------
    libpysal.weights.W
    """
    matrix, labels = as_matrix(w)
    labels = pd.RangeIndex(matrix.shape[0]) if labels is None else labels
    wanted = _checked_ids(ids)
    order = positions(labels, wanted)
    if (order < 0).any():
        lost = wanted[order < 0]
        raise InputError(
            f"ids has regions that w does not: {name_some(lost)}."
            f"{near_matches(lost, labels)} Rename or drop them."
        )
    return to_w(reorder(matrix, order), wanted)


def _touching(shapes: gpd.GeoSeries) -> tuple[pd.Index, Ints, Ints]:
    require_unique(shapes.index, "where")
    other = ~shapes.geom_type.isin(["Polygon", "MultiPolygon"])
    if other.any():
        raise InputError(
            f"{voice().argument('where')} must hold polygons, but has a "
            f"{shapes.geom_type[other].iloc[0]} "
            f"for {name_some(shapes.index[other])}. For points, use knn or "
            "distance_band, or pass a table of neighbours."
        )
    # A vertex on a neighbour's slanting edge misses it by a float's error or, if the
    # coordinates were rounded, by a crack that runs along the edge.
    polygons = shapes.to_numpy()
    slack = _ROUNDING * np.abs(shapes.total_bounds).max()
    crack = _CRACK * np.sqrt(shapely.area(polygons))
    rows, columns = shapes.sindex.query(polygons, "dwithin", distance=crack + slack)
    rows, columns = rows[rows < columns], columns[rows < columns]
    linked = shapely.intersects(polygons[rows], polygons[columns])
    i, j = rows[~linked], columns[~linked]
    beside = np.minimum(crack[i], crack[j])
    edges = shapely.intersection(
        shapely.boundary(polygons[i]), shapely.buffer(polygons[j], beside)
    )
    linked[~linked] = shapely.dwithin(polygons[i], polygons[j], slack) | (
        shapely.length(edges) > _ALONGSIDE * beside
    )
    return shapes.index, rows[linked], columns[linked]


def _is_matrix(flows: pd.DataFrame) -> bool:
    if len(flows) == flows.shape[1] != 3:
        return True
    shared = positions(flows.index.unique(), flows.columns) >= 0
    unnamed = is_positional(flows.columns) and len(flows) != flows.shape[1]
    return int(shared.sum()) > 1 and not unnamed


def _exporters_by_importers(flows: pd.DataFrame) -> pd.DataFrame:
    """Return a square table; a pivot lacks those who only export or only import."""
    table = as_table(flows, "flows")
    importers = table.columns[positions(table.index, table.columns) < 0]
    if len(importers) == table.shape[1] or near_matches(
        importers, table.index[positions(table.columns, table.index) < 0]
    ):
        return square_table(table, "flows")
    labels = table.index.append(importers)
    return table.reindex(index=labels, columns=labels)


def _listed(data: object, name: str, width: int, expected: str) -> pd.DataFrame:
    try:
        table = pd.DataFrame(data)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be {expected}, but is of type {type(data).__name__}."
        ) from None
    if table.shape[1] != width:
        raise InputError(
            f"{name} must be {expected}, but has {len(table):,} rows and the columns "
            f"{name_some(table.columns)}. Select the {width} that it needs."
        )
    return table


def _ends(table: pd.DataFrame, name: str) -> tuple[pd.Index, Ints, Ints]:
    """Return the labels in a table's first two columns, and each row's positions."""
    ends = table.iloc[:, :2]
    blank = ends.isna().any(axis=1)
    if blank.any():
        raise InputError(
            f"{name} has a missing label in rows {name_some(table.index[blank])}. "
            "Fill or drop them; ids adds regions that have no link."
        )
    codes, labels = pd.factorize(ends.to_numpy(dtype=object).ravel())
    return as_index(labels), codes[::2], codes[1::2]


def _both_ways(
    labels: pd.Index, rows: Ints, columns: Ints, values: Floats
) -> sparse.csr_array:
    one_way = sparse.csr_array((values, (rows, columns)), (len(labels),) * 2)
    return sparse.csr_array(one_way + one_way.T)


def _checked_ids(ids: Any) -> pd.Index:
    if not pd.api.types.is_list_like(ids) or isinstance(ids, pd.DataFrame):
        raise InputError(
            "ids must list the regions' labels, such as a table's index, but is of "
            f"type {type(ids).__name__}."
        )
    wanted = as_index(ids, getattr(ids, "name", None))
    if wanted.empty:
        raise InputError("ids is empty. List the regions' labels.")
    require_unique(wanted, "ids")
    return wanted


def _on_ids(
    links: sparse.csr_array, labels: pd.Index, ids: Iterable[Hashable] | None, name: str
) -> W:
    if ids is None:
        return to_w(links, labels)
    wanted = _checked_ids(ids)
    place = positions(wanted, labels)
    kept, outside = np.flatnonzero(place >= 0), labels[place < 0]
    if len(outside):
        hint = near_matches(outside, wanted[positions(labels, wanted) < 0])
        if not kept.size:
            raise InputError(
                f"No region of {name} ({name_some(labels, 4)}) is among ids "
                f"({name_some(wanted, 4)}).{hint} Use the same labels in both."
            )
        warn(
            f"Dropped the links of {count(len(outside), 'region')} in "
            f"{voice().argument(name)} but not in {voice().argument('ids')}: "
            f"{name_some(outside)}.{hint}"
        )
    inner = reorder(links, kept).tocoo()
    ends = place[kept][inner.row], place[kept][inner.col]
    return to_w(sparse.csr_array((inner.data, ends), (len(wanted),) * 2), wanted)
