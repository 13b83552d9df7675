"""What tells a reader where a map of bare points is: coordinates, and the land."""

from __future__ import annotations

import json
from functools import cache, partial
from importlib import resources
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import shapely

from .points import degrees_per_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: On a map of fewer degrees, coasts at 1:110 million would put ports out at sea.
_WIDE = 8


def countries() -> gpd.GeoDataFrame:
    """Return the packaged outlines of the world's countries, by ``iso3``."""
    path = resources.files("pysal_ppp") / "datasets/data/outlines/countries.geojson"
    features = json.loads(path.read_text(encoding="utf-8"))
    world = gpd.GeoDataFrame.from_features(features, crs=4326).set_index("iso3")
    # Rounding has left a few coasts with stray lines.
    mixed = world.geom_type == "GeometryCollection"
    world.loc[mixed, "geometry"] = shapely.buffer(world.geometry[mixed].to_numpy(), 0)
    return world


def draw_backdrop(ax: Axes, crs: Any) -> None:
    """Frame the axes with coordinates, and shade the land if they span enough of it."""
    from matplotlib.ticker import MaxNLocator

    geographic = crs is not None and crs.is_geographic
    degrees = (
        geographic and degrees_per_unit(crs) == 1 and not crs.prime_meridian.longitude
    )
    metres = crs is not None and crs.axis_info[0].unit_conversion_factor == 1
    for axis, sides in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 3, 5, 10]))
        if degrees:
            axis.set_major_formatter(partial(_degrees, sides))
        elif metres:
            axis.set_major_formatter(lambda x, _: f"{x / 1000:,.10g} km")
        else:
            axis.set_major_formatter("{x:,.10g}")
    ax.set_frame_on(True)
    ax.spines[:].set_color("0.7")
    ax.tick_params(color="0.7", labelcolor="0.35", labelsize="small")
    if degrees and max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())) >= _WIDE:
        _shade_land(ax)


def _degrees(sides: str, value: float, _: int) -> str:
    value = round(value - 360 * (value > 180), 8)
    side = "" if abs(value) in (0, 180) else sides[int(value > 0)]
    return f"{abs(value):.10g}°{side}"


def _shade_land(ax: Axes) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    # A map across the date line runs past 180, and needs a second turn of the world.
    turns = (0, 360) if ax.get_xlim()[1] > 180 else (0,)
    rings = [Path(xy + [turn, 0], closed=True) for turn in turns for xy in _coasts()]
    land = PathPatch(Path.make_compound_path(*rings), fc="0.93", lw=0, zorder=0)
    ax.add_artist(land).set_in_layout(False)  # add_patch would widen the map


@cache
def _coasts() -> list[np.ndarray]:
    """Return the rings of the land. Borders are left out, since some are disputed."""
    land = shapely.orient_polygons(countries().make_valid().union_all())
    return list(
        map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(land)))
    )
