"""A user's ``target`` as blocks: frames of outlets, and polygons cut into pieces."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._core import tables
from .._core.errors import InputError, Notes, name_some, show
from .._core.labels import is_positional, match, positions
from .._core.layers import labelled_like
from .._core.points import Points, as_geometry, as_points
from .._core.strays import warn_of_strays
from .._core.types import Floats, Ints
from .._core.wording import option
from ._block import Block, extent, grouped
from ._territory import Projection, pieces, projection

#: Places are one if they are within this share of a frame's width.
_SAME_PLACE = 0.01
REMOTE = "target lies far from the quotes{}. Check that it has the right CRS."


@dataclass(frozen=True)
class Target:
    """A target's shapes and, for each, any weight, outlet's id and group's code."""

    geometry: gpd.GeoSeries
    project: Projection
    shares: Floats | None = None
    ids: pd.Series | None = None
    group: Ints | None = None

    def take(self, rows: Ints) -> "Target":
        """Return the shapes at the given positions."""
        return Target(
            self.geometry.iloc[rows],
            self.project,
            None if self.shares is None else self.shares[rows],
            None if self.ids is None else self.ids.iloc[rows],
            None if self.group is None else self.group[rows],
        )

    def screen(self, like: Points, notes: Notes, part: Ints | None = None) -> None:
        """Warn of points far from the rest, or from the rest of their part."""
        shapes, labels = self.geometry.to_numpy(), self.geometry.index
        if shapely.get_dimensions(shapes).any():
            return
        xy, row = shapely.get_coordinates(shapes, return_index=True)
        warn_of_strays(
            Points(self.project(xy), like.geographic, None, like.crs),
            lambda i: f"row {show(labels[row[i]])}",
            "target",
            notes,
            None if part is None else part[row],
        )

    def block(self, like: Points) -> Block:
        """Return the target as places in the quotes' coordinates."""
        shapes, shares = self.geometry.to_numpy(), self.shares
        if shares is not None and not shares.any():
            as_amounts(pd.Series(shares, self.geometry.index), "target_weight")
        kinds = shapely.get_dimensions(shapes)
        if (kinds == 2).all():
            points, area, parent = pieces(self.geometry, self.project, like)
            if shares is not None:
                area = area / np.bincount(parent, area)[parent] * shares[parent]
            return Block(self._grouped(points, parent), area / area.sum())
        if (kinds != 0).any():
            raise InputError(
                "target must be all points or all polygons, but has "
                f"{name_some(self.geometry.geom_type.unique())}. Use "
                "representative_point() to turn outlets' footprints into points."
            )
        xy, parent = shapely.get_coordinates(shapes, return_index=True)
        points = self._grouped(Points(self.project(xy), like.geographic), parent)
        shares = np.ones(len(xy)) if shares is None else shares[parent]
        if self.ids is None or len(xy) > len(shapes) or self.ids.isna().all():
            return Block(points, shares / shares.sum())
        return _frame(points, shares, self.ids)

    def _grouped(self, points: Points, parent: Ints) -> Points:
        return grouped(points, None if self.group is None else self.group[parent])


def read_target(
    layer: gpd.GeoDataFrame, weight: Any, like: Points, notes: Notes
) -> Target:
    """Return a layer's shapes with their weights: a column, or one for each row."""
    geometry = as_geometry(layer, "target")
    return Target(geometry, projection(geometry, like), _shares(layer, weight, notes))


def require_target(target: Any, target_weight: Any) -> None:
    """Refuse weights for a target that is not there."""
    if target is None and target_weight is not None:
        raise InputError(
            f"{option('target_weight')} is given, but target is not. Pass both."
        )


def _frame(points: Points, shares: Floats, outlets: pd.Series) -> Block:
    """Return a frame in which each id counts once, at its first place."""
    codes, ids = pd.factorize(outlets)
    ids = pd.Index(np.asarray(ids))  # a Categorical would bring all areas' ids along
    named = np.flatnonzero(codes >= 0)
    first = named[np.unique(codes[named], return_index=True)[1]]
    places = points.cartesian()
    gap = np.linalg.norm(places[named] - places[first[codes[named]]], axis=1)
    scattered = ids[np.unique(codes[named][gap > _SAME_PLACE * extent(points)])]
    rows = np.r_[first, np.flatnonzero(codes < 0)]
    shares = shares[rows] / shares[rows].sum()
    return Block(points.take(rows), shares, ids, tuple(scattered))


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


def as_layer(target: Any) -> gpd.GeoDataFrame:
    """Return shapes, or a table of coordinates, as a layer."""
    if isinstance(target, shapely.Geometry):
        target = [target]
    if isinstance(target, list | tuple) and shapely.is_geometry(target[:1]).any():
        target = gpd.GeoSeries(list(target))
    if isinstance(target, gpd.GeoSeries):
        target = gpd.GeoDataFrame(geometry=target.rename(None))
    if not isinstance(target, gpd.GeoDataFrame):
        points = as_points(target, "target", Notes())
        columns = target if points.geographic else None
        target = gpd.GeoDataFrame(
            None
            if columns is None
            else columns.drop(columns="geometry", errors="ignore"),
            geometry=shapely.points(points.xy),
            index=points.labels,
            crs=4326 if points.geographic else None,
        )
    return target


def _shares(layer: gpd.GeoDataFrame, weight: Any, notes: Notes) -> Floats | None:
    if weight is None:
        return None
    if np.ndim(weight) == 0:
        if weight not in layer:
            raise InputError(
                f"{option('target_weight', weight)} is not a column of target, which "
                f"has {name_some(layer.columns)}."
            )
        column = layer[weight]
    elif isinstance(weight, pd.Series):
        column = weight.iloc[_weight_rows(layer, weight.index, notes)]
    elif np.shape(weight) != (len(layer),):
        raise InputError(
            f"target_weight has shape {np.shape(weight)}, but target has {len(layer)} "
            "rows. Give one weight for each, or the name of a column."
        )
    else:
        column = pd.Series(np.asarray(weight), layer.index)
    return as_amounts(column, "target_weight")


def _weight_rows(layer: gpd.GeoDataFrame, labels: pd.Index, notes: Notes) -> Ints:
    """Return where each row of the target stands among the weights' labels."""
    if labels.equals(layer.index) and labels.name == layer.index.name:
        return np.arange(len(layer))
    ours = labelled_like(layer, labels, "target", notes).index
    tables.require_unique(labels, "target_weight", "row")
    rows = positions(labels, ours)
    if (rows >= 0).all() and not (is_positional(ours) or is_positional(labels)):
        return rows
    sizes, names = (len(ours), len(labels)), ("target", "target_weight")
    if is_positional(labels):  # in this order, shuffled numbers are a doubt, no error
        return np.argsort(match(labels, ours, sizes[::-1], names[::-1], notes, "row"))
    return match(ours, labels, sizes, names, notes, "row")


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
