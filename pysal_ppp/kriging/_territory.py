"""A target's geometry in the quotes' coordinates: points, and polygons cut up."""

from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer

from .._core.errors import InputError, name_some
from .._core.points import Points, degrees_per_unit
from .._core.types import Floats, Ints

#: A target of polygons is cut into at least this many pieces.
_PIECES = 400

#: Takes a target's coordinates to those of the quotes.
Projection = Callable[[Floats], Floats]


def projection(geometry: gpd.GeoSeries, like: Points) -> Projection:
    """Return the way from a target's coordinates to those of the quotes.

    A target with no CRS is taken to have theirs.
    """
    ours = CRS(4326) if like.geographic and like.crs is None else like.crs
    theirs = geometry.crs or ours
    angles = theirs is not None and theirs.is_geographic
    bounds = geometry.total_bounds
    if angles and (np.abs(bounds) * degrees_per_unit(theirs) > [360, 90] * 2).any():
        raise InputError(
            "target is read as longitude and latitude, but its bounds are "
            f"{name_some(bounds.round())}. Pass a GeoSeries that has its true CRS."
        )
    if angles and ours is None:
        raise InputError(
            "target is in longitude and latitude, but the quotes have no CRS. Give "
            "them one with set_crs."
        )
    unit = degrees_per_unit(ours)
    if ours is None or theirs == ours:
        return lambda xy: xy * unit
    transformer = Transformer.from_crs(theirs, ours, always_xy=True)

    def project(xy: Floats) -> Floats:
        moved = np.column_stack(transformer.transform(*xy.T.tolist())) * unit
        if not np.isfinite(moved).all():
            raise InputError(
                f"target, in {theirs.name}, has places that the quotes' CRS, "
                f"{ours.name}, cannot hold. Check both."
            )
        return moved

    return project


def pieces(
    geometry: gpd.GeoSeries, project: Projection, like: Points
) -> tuple[Points, Floats, Ints]:
    """Return small pieces of polygons: their places, their areas and their polygons.

    They are cut in the target's own coordinates, where it is whole: reprojected, a
    polygon over the date line would run round the world instead.
    """
    polygons = geometry.to_numpy()
    crs = geometry.crs
    angles = like.geographic if crs is None else crs.is_geographic
    # Where the quotes are far from the date line, a box from -170 to 170 is the world.
    if angles and not (like.geographic and (np.abs(like.xy[:, 0]) < 90).any()):
        turn = 360 / degrees_per_unit(crs or like.crs)
        polygons = _unwrapped(polygons, turn)
    xy, area, parent = _cut(polygons, geometry.index)

    def place(shift: Floats | float) -> Points:
        return Points(project(xy + shift), like.geographic)

    # A unit of area here is the parallelogram of a step in x and a step in y there.
    # From longitude and latitude to the sphere, that is the cosine of the latitude.
    step = 1e-3 * np.sqrt(area.min() / 2 + area.max() / 2) * np.eye(2)
    a, b = (place(s).cartesian() - place(-s).cartesian() for s in step)
    squares = (a * a).sum(axis=1) * (b * b).sum(axis=1) - (a * b).sum(axis=1) ** 2
    return place(0), area * np.sqrt(squares), parent


def _unwrapped(polygons: Any, turn: float) -> Any:
    """Mend outlines that step over the date line, as from 178 to -178.

    Such a step joins two longitudes that are both within an eighth of a turn of it.
    One along the whole edge of the map, from -180 to 180, is no step.
    """
    parts, parent = shapely.get_parts(polygons, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    steps = np.abs(np.diff(xy[:, 0])) / turn
    over = (steps > 0.75) & (steps < 1 - 1e-9) & (np.diff(part) == 0)
    # A polygon that also has corners far from the date line does span the world.
    wide = parent[part[np.abs(xy[:, 0]) < turn / 4]]
    torn = np.setdiff1d(parent[part[1:][over]], wide)
    polygons = polygons.copy()
    polygons[torn] = shapely.transform(
        polygons[torn], lambda c: np.column_stack([c[:, 0] % turn, c[:, 1]])
    )
    return polygons


def _cut(polygons: Any, labels: pd.Index) -> tuple[Floats, Floats, Ints]:
    """Halve the largest pieces of polygons until all are small.

    Return each piece's centroid, its area and the polygon it came from.
    """
    parts, parent = shapely.make_valid(polygons), np.arange(len(polygons))
    flat = shapely.area(parts) == 0
    if flat.any():
        raise InputError(
            f"target has polygons with no area: {name_some(labels[flat])}. Repair or "
            "drop them."
        )
    while True:
        area = shapely.area(parts)
        large = area > area.sum() / _PIECES
        if not large.any():
            break
        west, south, east, north = shapely.bounds(parts[large]).T
        # The margin keeps rounding from deciding how a square is cut.
        wide = east - west > 1.000001 * (north - south)
        x, y = (west + east) / 2, (south + north) / 2
        halves = [
            shapely.box(west, south, np.where(wide, x, east), np.where(wide, north, y)),
            shapely.box(np.where(wide, x, west), np.where(wide, south, y), east, north),
        ]
        cut = shapely.intersection(np.tile(parts[large], 2), np.concatenate(halves))
        keep = shapely.area(cut) > 0
        parts = np.concatenate([parts[~large], cut[keep]])
        parent = np.concatenate([parent[~large], np.tile(parent[large], 2)[keep]])
    return shapely.get_coordinates(shapely.centroid(parts)), area, parent
