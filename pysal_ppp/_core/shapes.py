"""The shapes that a map draws: which rows of a layer, and in what projection."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .errors import InputError, Notes, count, name_some
from .labels import is_positional, match, near_matches, positions
from .layers import labelled_like
from .points import lon_lat
from .tables import as_floats
from .types import Ints

_EQUAL_EARTH = 8857


def shapes_of(
    layer: Any, regions: pd.Index, places: gpd.GeoSeries | None
) -> tuple[gpd.GeoSeries, Ints]:
    """Return what to draw, and each shape's position among the regions, or -1."""
    if not isinstance(layer, gpd.GeoDataFrame | gpd.GeoSeries):
        if (degrees := lon_lat(layer)) is None:
            raise InputError(
                "The layer must be a GeoDataFrame, a GeoSeries or a table with the "
                f"columns 'lon' and 'lat', but is of type {type(layer).__name__}."
            )
        xy = [as_floats(column, "The layer") for _, column in degrees.items()]
        layer = gpd.GeoDataFrame(layer, geometry=gpd.points_from_xy(*xy), crs=4326)
    notes = Notes()
    shapes = labelled_like(layer, regions, "The layer", notes).geometry
    numbered = is_positional(regions) or is_positional(shapes.index)
    alike = len(regions) == len(shapes) and shapes.index.is_unique
    if numbered and alike and (positions(regions, shapes.index) < 0).any():
        sizes, names = (len(regions), len(shapes)), ("the result", "the layer")
        rows = np.argsort(match(regions, shapes.index, sizes, names, notes))
    else:
        rows = positions(regions, shapes.index)
        if numbered and (rows >= 0).any() and not regions.equals(shapes.index):
            notes.warn(
                "The regions were matched to the layer by row number, which is wrong "
                "if either was renumbered. Give both real labels, with set_index."
            )
    drawn = np.isfinite(shapes.bounds.to_numpy()).all(axis=1)
    lost = np.setdiff1d(np.arange(len(regions)), rows[drawn])
    hint = near_matches(regions[lost], shapes.index[rows < 0])
    if len(lost) == len(regions):
        raise InputError(
            f"The layer has none of the regions ({name_some(regions, 4)}) in its "
            f"index or in a column.{hint} Use the same labels in both."
        )
    order = np.flatnonzero(drawn)[np.argsort(rows[drawn], kind="stable")]
    shapes, rows = shapes.iloc[order].reset_index(drop=True), rows[order]
    if len(lost) and places is not None and places.crs and shapes.crs:
        points = places.iloc[lost].representative_point().to_crs(shapes.crs)
        return pd.concat([shapes, points], ignore_index=True), np.r_[rows, lost]
    if len(lost):
        notes.warn(
            f"The map leaves out {count(len(lost), 'region')} that the layer lacks: "
            f"{name_some(regions[lost])}.{hint} Add a polygon or a point for each."
        )
    return shapes, rows


def projected(shapes: gpd.GeoSeries, crs: Any, free: bool) -> gpd.GeoSeries:
    """Return shapes in the CRS asked for, or else in one that draws them well.

    If the axes are ``free`` of other drawings, polygons in degrees that span the
    world go into Equal Earth, and a country across the date line is kept whole.
    """
    if crs is not None:
        if shapes.crs is None:
            raise InputError("The layer has no CRS to convert from. Call set_crs.")
        return shapes.to_crs(crs)
    if not free or shapes.crs is None or not shapes.crs.is_geographic:
        return shapes
    lon = shapely.get_coordinates(shapes.array)[:, 0]
    if np.ptp(lon % 360) < 180 < np.ptp(lon):
        return shapes.transform(lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
    if np.ptp(lon) > 180 and shapes.geom_type.str.endswith("Polygon").any():
        return shapes.to_crs(_EQUAL_EARTH)
    return shapes
