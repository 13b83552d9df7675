"""Coordinates, their reference system, and the distances between them."""

import re
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Proj
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .errors import InputError, Notes, name_some
from .stored import Stored
from .tables import as_table, labels_of, require_complete
from .types import CoordsLike, Floats, Ints
from .wording import voice

#: The mean radius of the WGS 84 ellipsoid.
EARTH_RADIUS_KM = 6371.0088
#: Distances that agree to this relative precision count as tied.
TIE = 1e-9
#: Column names, in lower case, that mean degrees.
LONGITUDE = ("lon", "longitude", "long", "lng")
LATITUDE = ("lat", "latitude")


@dataclass(frozen=True, eq=False)
class Points(Stored):
    """Locations, as longitude and latitude in degrees or as planar x and y."""

    xy: Floats
    geographic: bool = False
    labels: pd.Index | None = None
    crs: Any = None

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def unit(self) -> str:
        """The unit of the distances."""
        if self.geographic:
            return "km"
        axes = self.crs.axis_info if self.crs else ()
        return axes[0].unit_name if axes else "coordinate units"

    def take(self, rows: Ints) -> "Points":
        """Return the points at the given positions."""
        labels = None if self.labels is None else self.labels[rows]
        return Points(self.xy[rows], self.geographic, labels, self.crs)

    def cartesian(self) -> Floats:
        """Return coordinates whose straight-line distances rank as the true ones."""
        if not self.geographic:
            return self.xy
        # One place, one set of coordinates: -180 is 180, and a pole has no longitude.
        lon = np.where(np.abs(self.xy[:, 1]) == 90, 0, self.xy[:, 0] % 360)
        lon, lat = np.radians(lon), np.radians(self.xy[:, 1])
        unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return EARTH_RADIUS_KM * np.column_stack(unit)

    def arc(self, chords: Floats) -> Floats:
        """Turn distances between `cartesian` coordinates into true ones, in place."""
        if self.geographic:
            chords /= 2 * EARTH_RADIUS_KM
            np.arcsin(np.minimum(chords, 1, out=chords), out=chords)
            chords *= 2 * EARTH_RADIUS_KM
        return chords

    def distances(self, other: "Points | None" = None) -> Floats:
        """Return the distance from each point to each of ``other``, or its own."""
        target = self if other is None else other
        return self.arc(cdist(self.cartesian(), target.cartesian()))

    def within(self, cutoff: float) -> Ints:
        """Return the pairs i < j that are at most ``cutoff`` apart, one to a row."""
        if self.geographic:
            half_angle = min(cutoff / (2 * EARTH_RADIUS_KM), np.pi / 2)
            cutoff = 2 * EARTH_RADIUS_KM * np.sin(half_angle)
        tree = KDTree(self.cartesian())
        return tree.query_pairs(cutoff * (1 + TIE), output_type="ndarray")

    def nearest(self, m: int) -> Ints:
        """Return each point's ``m`` nearest points, itself first.

        Ties go by coordinates and then by label, so that the order of the rows
        does not decide them.
        """
        n, xyz = len(self), self.cartesian()
        tree = KDTree(xyz)
        by_label = np.arange(n) if self.labels is None else label_rank(self.labels)
        rank = np.argsort(np.lexsort((by_label, self.xy[:, 1], self.xy[:, 0])))
        gaps, found = tree.query(xyz, k=list(range(1, min(m + 1, n) + 1)))
        tied = (gaps[:, 1:] <= gaps[:, :-1] * (1 + TIE)).any(axis=1)
        result = found[:, :m].copy()
        for i in np.flatnonzero(tied):
            ball = np.array(tree.query_ball_point(xyz[i], gaps[i, m - 1] * (1 + TIE)))
            apart = np.where(ball == i, -1, np.linalg.norm(xyz[ball] - xyz[i], axis=1))
            result[i] = ball[order_with_ties(apart, rank[ball])[:m]]
        return result


def label_rank(labels: pd.Index) -> Ints:
    """Return each label's place in an order that ignores the order of the rows."""
    return np.argsort(np.argsort([str(label) for label in labels], kind="stable"))


def order_with_ties(distances: Floats, rank: Ints) -> Ints:
    """Return the order of increasing distance, with ``rank`` settling ties."""
    order = np.argsort(distances)
    ascending = distances[order]
    steps = np.r_[False, ascending[1:] > ascending[:-1] * (1 + TIE)]
    return order[np.lexsort((rank[order], np.cumsum(steps)))]


def as_points(coords: CoordsLike, name: str, notes: Notes) -> Points:
    """Return the locations of a GeoDataFrame, a GeoSeries or an n x 2 table."""
    if isinstance(coords, gpd.GeoDataFrame | gpd.GeoSeries):
        points = _from_geometry(as_geometry(coords, name), name, notes)
    else:
        points = _from_table(coords, name, notes)
    off_globe = (np.abs(points.xy) > [360, 90]).any(axis=1)
    if points.geographic and off_globe.any():
        rows = np.flatnonzero(off_globe)
        raise InputError(
            f"{name} is in longitude and latitude, but "
            f"{name_some(rows if points.labels is None else points.labels[rows])} "
            f"cannot be: the first is at {tuple(points.xy[rows[0]].tolist())}. Check "
            "the CRS, and that x is the longitude."
        )
    return points


def as_geometry(layer: gpd.GeoDataFrame | gpd.GeoSeries, name: str) -> gpd.GeoSeries:
    """Return a layer's geometry, refusing rows that have none."""
    try:
        geometry = layer.geometry
    except AttributeError:
        raise InputError(
            f"{name} has no active geometry column. Choose one with set_geometry."
        ) from None
    if geometry.empty:
        raise InputError(f"{name} is empty: it has no rows.")
    blank = ~np.isfinite(shapely.bounds(geometry.to_numpy())).all(axis=1)
    if blank.any():
        raise InputError(
            f"{name} has no geometry for {name_some(geometry.index[blank])}. Locate "
            "or drop those rows."
        )
    return geometry


def _from_geometry(geometry: gpd.GeoSeries, name: str, notes: Notes) -> Points:
    inside, crs = geometry, geometry.crs
    if shapely.get_type_id(geometry.to_numpy()).any():  # copying points takes memory
        inside = geometry.representative_point()
    xy = shapely.get_coordinates(inside.to_numpy())
    if crs is None and (np.abs(xy) <= [360, 90]).all():
        notes.warn(
            f"{voice().argument(name)} has no CRS, so distances are planar. If the "
            "coordinates are longitude and latitude, pass "
            f"{voice().set_crs(name, 4326)}."
        )
    if crs is not None and crs.is_projected:
        _warn_of_mercator(inside, name, notes)
    geographic = crs is not None and crs.is_geographic
    xy *= degrees_per_unit(crs)
    return Points(xy, geographic, geometry.index, crs)


def degrees_per_unit(crs: Any) -> float:
    """Return the factor from a CRS's coordinates to those of `Points`."""
    if crs is None or not crs.is_geographic:
        return 1.0
    return round(float(np.degrees(crs.axis_info[0].unit_conversion_factor)), 12)


def _warn_of_mercator(places: gpd.GeoSeries, name: str, notes: Notes) -> None:
    crs = places.crs.to_2d()  # without heights, or a shift of datum
    operation = (crs.source_crs if crs.is_bound else crs).coordinate_operation
    method = "" if operation is None else operation.method_name
    web = "Pseudo Mercator" in method or "Auxiliary" in method
    if not (web or method.startswith("Mercator")):
        return
    edges = places.iloc[[places.y.argmin(), places.y.argmax()]].to_crs(4326)
    stretch = Proj(places.crs).get_factors(edges.x, edges.y).parallel_scale
    worst = float(np.max(stretch))
    if worst > 1.02:  # near the equator it is as good as any projection
        notes.warn(
            f"{voice().argument(name)} is in {'Web ' * web}Mercator, where distances "
            f"here are up to {worst:.2f} times the true ones. Convert it to longitude "
            "and latitude, with to_crs(4326), or to a local projection."
        )


def lon_lat(table: Any) -> pd.DataFrame | None:
    """Return a DataFrame's columns of longitude and latitude, if it has one of each."""
    if not isinstance(table, pd.DataFrame):
        return None
    heads = [str(head).strip().lower() for head in table.columns]
    lon, lat = ([h in names for h in heads] for names in (LONGITUDE, LATITUDE))
    found = sum(lon) == sum(lat) == 1
    return table.iloc[:, [lon.index(True), lat.index(True)]] if found else None


def _from_table(coords: Any, name: str, notes: Notes) -> Points:
    labels = labels_of(coords)
    heads = [str(head).lower() for head in getattr(coords, "columns", ())]
    degrees = lon_lat(coords)
    geographic = degrees is not None
    table = as_table(degrees if geographic else coords, name)
    if table.shape[1] != 2:
        raise InputError(
            f"{name} must be a GeoDataFrame, a GeoSeries or two columns of x and y, "
            f"but has shape {table.shape}."
        )
    require_complete(table, name, "Locate or drop those rows")
    if not geographic and _look_like_degrees(table.to_numpy(), heads):
        notes.warn(
            f"{name} has no CRS, so distances are planar, but its values could be "
            "degrees. If they are longitude and latitude, pass a DataFrame with the "
            "columns 'lon' and 'lat'; if not, a GeoSeries with a projected CRS."
        )
    return Points(table.to_numpy(), geographic, labels)


def _look_like_degrees(xy: Floats, heads: list[str]) -> bool:
    """Tell degrees, in either order, from a grid or a square drawn from the origin."""
    size = np.sort(np.abs(xy).max(axis=0))
    if size[0] > 90 or size[1] > 360:
        return False
    if any(re.search("lon|lng|lat|deg", head) for head in heads):
        return True
    low = xy.min(axis=0)
    from_origin = (
        (low >= 0) & (low <= np.ptp(xy, axis=0) * min(0.25, 8 / len(xy)))
    ).all()
    return not (size[1] <= 5 or from_origin or (xy == np.round(xy)).all())
