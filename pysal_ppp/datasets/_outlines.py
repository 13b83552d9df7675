"""The world's countries, to draw results on."""

from __future__ import annotations

import geopandas as gpd

from ._files import outlines
from ._growth import load_world_growth


def load_outlines() -> gpd.GeoDataFrame:
    """Load today's countries at 1:110 million, without Antarctica.

    The source is Natural Earth (public domain). The countries of
    `load_world_growth` that are too small for a polygon are points.

    Returns
    -------
    GeoDataFrame
        Indexed by ISO code, in longitude and latitude.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> pp.datasets.load_outlines().geom_type[["POL", "MLT"]].tolist()
    ['Polygon', 'Point']
    """
    return outlines(load_world_growth())[["geometry"]]
