"""A user's ``target`` as blocks: frames of outlets, and polygons cut into pieces."""

from collections.abc import Hashable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._core import tables
from .._core.errors import InputError, Notes, name_some, show
from .._core.labels import is_positional, near_matches, positions
from .._core.points import Points, as_geometry, as_points
from .._core.types import Floats, Ints
from ._block import Block, extent

#: A target of polygons is cut into at least this many pieces.
_PIECES = 400
#: Places are one if they are within this share of a frame's width.
_SAME_PLACE = 0.01


def as_block(target: Any, weight: Any, like: Points, outlet: Hashable = None) -> Block:
    """Return one target in the quotes' coordinates.

    ``weight`` is a column of the target, or one number for each of its rows.
    """
    layer = _as_layer(target, like)
    shapes = layer.geometry.to_numpy()
    shares = _shares(layer, weight)
    kinds = shapely.get_dimensions(shapes)
    if (kinds == 2).all():
        xy, area, parent = _cut(shapes, like.geographic, layer.index)
        if shares is not None:
            area = area / np.bincount(parent, area)[parent] * shares[parent]
        return Block(Points(xy, like.geographic), area / area.sum())
    if (kinds != 0).any():
        raise InputError(
            "target must be all points or all polygons, but has "
            f"{name_some(layer.geom_type.unique())}. Use representative_point() to "
            "turn outlets' footprints into points."
        )
    shares = np.ones(len(layer)) if shares is None else shares
    xy, parent = shapely.get_coordinates(shapes, return_index=True)
    points, shares = Points(xy, like.geographic), shares[parent]
    if outlet not in layer or len(xy) > len(shapes) or layer[outlet].isna().all():
        return Block(points, shares / shares.sum())
    codes, ids = pd.factorize(layer[outlet])
    named = np.flatnonzero(codes >= 0)
    first = named[np.unique(codes[named], return_index=True)[1]]
    places = points.cartesian()
    gap = np.linalg.norm(places[named] - places[first[codes[named]]], axis=1)
    scattered = ids[np.unique(codes[named][gap > _SAME_PLACE * extent(points)])]
    rows = np.r_[first, np.flatnonzero(codes < 0)]
    shares = shares[rows] / shares[rows].sum()
    return Block(points.take(rows), shares, ids, tuple(scattered))


def cell_blocks(
    target: Any,
    weight: Any,
    cells: pd.DataFrame,
    like: Points,
    outlet: Hashable,
    apart: bool,
    notes: Notes,
) -> list[Block]:
    """Return the block of each cell.

    ``cells`` has the ``by`` columns. If they lie ``apart``, one target for them all
    is probably a mistake.
    """
    if isinstance(target, Mapping):
        labels = pd.Index(list(target))
        keys = _keys_for(labels, cells)
        if not keys:
            raise InputError(
                f"target's keys ({name_some(labels)}) are not the values of a `by` "
                "column. Give one target for each area, and name that column in `by`."
            )
        parts = list(target.values())
    else:
        layer = _as_layer(target, like)
        shares = _shares(layer, weight)
        layer, keys = _keyed(layer, cells)
        if not keys:
            if len(cells) > 1:
                (notes.warn if apart else notes.add)(
                    f"target has no column {name_some(cells.columns)}, so every cell "
                    "is kriged to the whole of it. Add one to give each area its own."
                )
            return [as_block(layer, shares, like, outlet)] * len(cells)
        if shares is not None:
            weight = "target_weight"
            layer = layer.assign(target_weight=shares)
        blank = layer[keys].isna().any(axis=1)
        if blank.any():
            notes.warn(
                f"target has no {name_some(keys)} in rows "
                f"{name_some(layer.index[blank])}, which are left out. Fill it in."
            )
        codes, labels = key_index(layer[keys]).factorize(use_na_sentinel=False)
        parts = [part for _, part in layer.groupby(codes)]
    notes.add(f"target was matched to the cells by {name_some(keys)}.")
    wanted = key_index(cells[keys])
    found = positions(labels, wanted)
    if (found < 0).any():
        lost = wanted[found < 0].unique()
        raise InputError(
            f"target has nothing for {name_some(keys)} {name_some(lost)}."
            f"{near_matches(lost, labels)} Add it, or drop those quotes."
        )
    blocks = {i: as_block(parts[i], weight, like, outlet) for i in np.unique(found)}
    return [blocks[i] for i in found]


def key_index(frame: pd.DataFrame) -> pd.Index:
    """Return one column as an Index, and several as a MultiIndex."""
    if frame.shape[1] == 1:
        return pd.Index(frame.iloc[:, 0])
    return pd.MultiIndex.from_frame(pd.DataFrame(frame))


def own_shares(block: Block | None, outlets: pd.Index, points: Points) -> Floats | None:
    """Return each outlet's share of a frame that lists it, by id and at its place."""
    if block is None or block.outlets is None:
        return None
    row = positions(block.outlets, outlets)
    gap = np.linalg.norm(block.points.cartesian()[row] - points.cartesian(), axis=1)
    listed = (row >= 0) & (gap <= _SAME_PLACE * block.span)
    return np.where(listed, block.shares[row], 0)


def is_remote(block: Block, points: Points) -> bool:
    """Tell whether a block lies further from the quotes than either is wide."""
    ours, theirs = points.cartesian(), block.points.cartesian()
    gap = np.linalg.norm(ours.mean(axis=0) - theirs.mean(axis=0))
    return bool(gap > 2 * (extent(points) + block.span) > 0)


def _as_layer(target: Any, like: Points) -> gpd.GeoDataFrame:
    if isinstance(target, shapely.Geometry):
        target = [target]
    if isinstance(target, list | tuple) and shapely.is_geometry(target[:1]).any():
        target = gpd.GeoSeries(list(target))
    if isinstance(target, gpd.GeoSeries):
        target = gpd.GeoDataFrame(geometry=target.rename(None))
    if not isinstance(target, gpd.GeoDataFrame):
        points = as_points(target, "target", Notes())
        target = gpd.GeoDataFrame(
            geometry=shapely.points(points.xy),
            index=points.labels,
            crs=4326 if points.geographic else None,
        )
    bounds = as_geometry(target, "target").total_bounds
    angles = like.geographic if target.crs is None else target.crs.is_geographic
    if angles and (np.abs(bounds) > [360, 90, 360, 90]).any():
        raise InputError(
            "target is read as longitude and latitude, but its bounds are "
            f"{name_some(bounds.round())}. Pass a GeoSeries that has its true CRS."
        )
    if target.crs is None:
        return target
    if like.geographic:
        in_degrees = (
            like.crs is not None and like.crs.axis_info[0].unit_name == "degree"
        )
        return target.to_crs(like.crs if in_degrees else 4326)
    if like.crs is not None:
        return target.to_crs(like.crs)
    if target.crs.is_geographic:
        raise InputError(
            "target is in longitude and latitude, but the quotes have no CRS. Give "
            "them one with set_crs."
        )
    return target


def _shares(layer: gpd.GeoDataFrame, weight: Any) -> Floats | None:
    if weight is None:
        return None
    if np.ndim(weight) == 0:
        if weight not in layer:
            raise InputError(
                f"target_weight={show(weight)} is not a column of target, which has "
                f"{name_some(layer.columns)}."
            )
        column = layer[weight]
    elif np.shape(weight) != (len(layer),):
        raise InputError(
            f"target_weight has shape {np.shape(weight)}, but target has {len(layer)} "
            "rows. Give one weight for each, or the name of a column."
        )
    elif isinstance(weight, pd.Series) and not weight.index.equals(layer.index):
        tables.require_unique(weight.index, "target_weight", "row")
        by_position = (
            is_positional(layer.index) and not weight.index.isin(layer.index).any()
        )
        column = (
            weight.set_axis(layer.index) if by_position else weight.reindex(layer.index)
        )
    else:
        column = pd.Series(np.asarray(weight), layer.index)
    return as_amounts(column, "target_weight")


def as_amounts(column: pd.Series, name: str) -> Floats:
    """Return numbers that can serve as weights."""
    values = tables.as_floats(column, name)
    tables.refuse_cells(
        pd.Series(values, column.index),
        ~(np.isfinite(values) & (values >= 0)) | (not values.any()),
        name,
        "must be finite, not negative and not all zero",
        "Correct them",
    )
    return values


def _keys_for(labels: pd.Index, cells: pd.DataFrame) -> list[Hashable]:
    """Return the ``by`` columns whose values these labels are."""
    if labels.nlevels > 1:
        return list(cells.columns) if labels.nlevels == cells.shape[1] else []
    keys = [key for key in cells if cells[key].isin(labels).any()]
    if len(keys) > 1:
        raise InputError(
            f"target's labels ({name_some(labels)}) could be those of any of "
            f"{name_some(keys)}. Pass a GeoDataFrame with the right one as a column."
        )
    return keys


def _keyed(
    layer: gpd.GeoDataFrame, cells: pd.DataFrame
) -> tuple[gpd.GeoDataFrame, list[Hashable]]:
    """Return the layer with its ``by`` values in columns, and those columns."""
    levels = [k for k in cells if k in layer.index.names and k not in layer]
    layer = layer.reset_index(levels) if levels else layer
    keys = [key for key in cells if key in layer]
    if keys or layer.index.nlevels > 1:
        return layer, keys
    numbered = pd.api.types.is_integer_dtype(layer.index)
    areas = (shapely.get_dimensions(layer.geometry.to_numpy()) == 2).all()
    if is_positional(layer.index) or (numbered and (not areas or len(layer) == 1)):
        return layer, []
    keys = _keys_for(layer.index, cells)
    if keys:
        layer = layer.copy()
        layer[keys[0]] = layer.index
    return layer, keys


def _cut(
    polygons: Any, geographic: bool, labels: pd.Index
) -> tuple[Floats, Floats, Ints]:
    """Halve the largest pieces of polygons until all are small.

    Return each piece's centroid, its area and the polygon it came from.
    """
    pieces, parent = shapely.make_valid(polygons), np.arange(len(polygons))
    flat = shapely.area(pieces) == 0
    if flat.any():
        raise InputError(
            f"target has polygons with no area: {name_some(labels[flat])}. Repair or "
            "drop them."
        )
    while True:
        area = shapely.area(pieces)
        large = area > area.sum() / _PIECES
        if not large.any():
            break
        west, south, east, north = shapely.bounds(pieces[large]).T
        # The margin keeps rounding from deciding how a square is cut.
        wide = east - west > 1.000001 * (north - south)
        x, y = (west + east) / 2, (south + north) / 2
        halves = [
            shapely.box(west, south, np.where(wide, x, east), np.where(wide, north, y)),
            shapely.box(np.where(wide, x, west), np.where(wide, south, y), east, north),
        ]
        cut = shapely.intersection(np.tile(pieces[large], 2), np.concatenate(halves))
        keep = shapely.area(cut) > 0
        pieces = np.concatenate([pieces[~large], cut[keep]])
        parent = np.concatenate([parent[~large], np.tile(parent[large], 2)[keep]])
    xy = shapely.get_coordinates(shapely.centroid(pieces))
    return xy, area * np.cos(np.radians(xy[:, 1])) if geographic else area, parent
