"""Where a sheet's rows are: its geometry, its coordinates or its WKT."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import InputError, name_some
from .._core.points import LATITUDE, LONGITUDE
from .._core.wording import option
from ._sheet import Sheet

WKT = ("geometry", "wkt", "geom")
_AXES = [(LONGITUDE, LATITUDE), (("x",), ("y",)), (("easting",), ("northing",))]


def coordinate_columns(sheet: Sheet) -> list[str]:
    """Return the columns that are named like x and y, or none."""
    for axes in _AXES:
        x, y = map(sheet.named, axes)
        if len(x) == len(y) == 1:
            return x + y
    return []


def is_located(sheet: Sheet) -> bool:
    """Tell whether `locate` would find a geometry unaided."""
    return sheet.geometry is not None or bool(
        coordinate_columns(sheet) or sheet.named(WKT)
    )


def locate(
    sheet: Sheet, x: str | None = None, y: str | None = None, crs: Any = None
) -> tuple[gpd.GeoSeries, list[str]]:
    """Return each row's geometry, and the columns of coordinates that gave it."""
    both = f"{option('x')} and {option('y')}"
    if (x is None) != (y is None):
        raise InputError(f"Name both columns of coordinates, with {both}.")
    if x is None and not is_located(sheet):
        raise InputError(
            f"{sheet.name} has no geometry, and no columns 'lon' and 'lat' among "
            f"{name_some(sheet.columns, 12)}. Name its coordinates with {both}."
        )
    if x is None and sheet.geometry is not None:
        return _with_crs(sheet.geometry, crs, sheet.name), []
    columns = (
        [sheet.find(x, "x"), sheet.find(y, "y")] if x else coordinate_columns(sheet)
    )
    if not columns:
        return _with_crs(_from_wkt(sheet, sheet.named(WKT)[0]), crs, sheet.name), []
    xy = sheet.numbers(columns, columns)
    # An outlet has one point, however many quotes it has.
    x_codes, y_codes = (pd.factorize(xy.iloc[:, j])[0] for j in (0, 1))
    pairs = np.where(np.minimum(x_codes, y_codes) < 0, -1, x_codes * len(xy) + y_codes)
    codes, distinct = pd.factorize(pairs)
    places = np.empty((len(distinct), 2))
    places[codes] = xy
    shapes = gpd.points_from_xy(*places.T).take(np.where(pairs < 0, -1, codes), True)
    points = gpd.GeoSeries(shapes, xy.index)
    if crs is None and columns[0] in sheet.named(LONGITUDE):
        crs = 4326
    return _with_crs(points, crs, sheet.name), columns


def _from_wkt(sheet: Sheet, column: str) -> gpd.GeoSeries:
    found = sheet.column(column)
    shapes = gpd.GeoSeries.from_wkt(found.labels, on_invalid="ignore")
    shapes = shapes.take(found.codes).set_axis(sheet.cells.index)
    wrong = shapes.isna() & (sheet.labels(column) != "")
    if wrong.any():
        problem = ", which is not WKT such as 'POINT (1 2)'. Correct it."
        raise sheet.error(wrong.idxmax(), column, problem)
    return shapes


def _with_crs(shapes: gpd.GeoSeries, crs: Any, name: str) -> gpd.GeoSeries:
    if crs is None:
        return shapes
    try:
        placed = shapes.set_crs(crs, allow_override=True)
    except RuntimeError:
        raise InputError(
            f"{option('crs', crs)} is not a known reference system. Use an EPSG code, "
            "such as 4326 for longitude and latitude."
        ) from None
    if shapes.crs is not None and not shapes.crs.equals(placed.crs, True):
        raise InputError(
            f"{name} states its own reference system, {shapes.crs.name}, which is not "
            f"{option('crs', crs)}. Leave that option out."
        )
    return placed
