"""Reading the packaged CSV files."""

from importlib import resources

import geopandas as gpd
import pandas as pd

from .._core.backdrop import countries


def read(folder: str, name: str, *, indexed: bool = True) -> pd.DataFrame:
    """Return a packaged table, indexed by its first column unless told otherwise."""
    path = resources.files(__package__) / "data" / folder / name
    with path.open(encoding="utf-8") as file:
        return pd.read_csv(
            file, index_col=0 if indexed else None, keep_default_na=False, na_values=""
        )


def located(table: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return a table with points made from its ``lon`` and ``lat`` columns."""
    points = gpd.points_from_xy(table["lon"], table["lat"], crs=4326)
    return gpd.GeoDataFrame(table, geometry=points)


def outlines(regions: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the world's countries by ``iso3``, and a point for each region they lack.

    ``regions`` is indexed by ``iso3``, and its ``country`` names the rows it has.
    """
    world = countries()
    small = regions.loc[~regions.index.isin(world.index), ["geometry"]]
    world = pd.concat([world, small])
    return world.join(regions["country"])[["country", "geometry"]]
