"""Where a sheet's rows are: its geometry, its coordinates or its WKT."""

from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import InputError, name_some
from .._core.points import LATITUDE, LONGITUDE
from .._core.types import Ints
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
    codes, shapes, columns = places(sheet, x, y, crs)
    return gpd.GeoSeries(shapes().take(codes, True), sheet.cells.index), columns


def places(
    sheet: Sheet, x: str | None, y: str | None, crs: Any
) -> tuple[Ints, Callable[[], Any], list[str]]:
    """Return each row's place by number, a maker of the places, and the columns."""
    both = f"{option('x')} and {option('y')}"
    if (x is None) != (y is None):
        raise InputError(f"Name both columns of coordinates, with {both}.")
    if x is None and not is_located(sheet):
        raise InputError(
            f"{sheet.name} has no geometry, and no columns 'lon' and 'lat' among "
            f"{name_some(sheet.columns, 12)}. Name its coordinates with {both}."
        )
    if x is None and sheet.geometry is not None:
        crs = _system(crs, sheet.geometry.crs, sheet.name)
        layer = sheet.geometry.set_crs(crs, allow_override=True).array
        return np.arange(len(layer)), lambda: layer, []
    columns = (
        [sheet.find(x, "x"), sheet.find(y, "y")] if x else coordinate_columns(sheet)
    )
    if crs is None and set(columns[:1]) & set(sheet.named(LONGITUDE)):
        crs = 4326
    crs = _system(crs, None, sheet.name)
    if not columns:
        name = sheet.named(WKT)[0]
        shapes = _from_wkt(sheet, name, crs)
        return sheet.column(name).codes, lambda: shapes, []
    # An outlet has one point, however many quotes it has.
    pairs = np.ascontiguousarray(sheet.numbers(columns, columns)).view(complex)
    codes, xy = pd.factorize(pairs.ravel())
    return codes, lambda: gpd.points_from_xy(xy.real, xy.imag, crs=crs), columns


def _from_wkt(sheet: Sheet, name: str, crs: Any) -> Any:
    column = sheet.column(name)
    shapes = gpd.GeoSeries.from_wkt(column.labels, crs=crs, on_invalid="ignore").array
    for cell in filter(None, column.among(shapes.isna())):
        problem = ", which is not WKT such as 'POINT (1 2)'. Correct it."
        raise sheet.error(sheet.row_of(name, cell), name, problem)
    return shapes


def _system(crs: Any, stated: Any, name: str) -> Any:
    """Return the user's reference system, unless the file has stated another."""
    try:
        given = stated if crs is None else gpd.GeoSeries(crs=crs).crs
    except RuntimeError:
        raise InputError(
            f"{option('crs', crs)} is not a known reference system. Use an EPSG code, "
            "such as 4326 for longitude and latitude."
        ) from None
    if stated is not None and not stated.equals(given, True):
        raise InputError(
            f"{name} states its own reference system, {stated.name}, which is not "
            f"{option('crs', crs)}. Leave that option out."
        )
    return given
