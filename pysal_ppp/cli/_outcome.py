"""What a command hands back to be printed and written."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True, eq=False)
class Outcome:
    """A summary, the main table, and what a GeoPackage shows on a map.

    Attributes
    ----------
    summary : str
    table : DataFrame
    mapped : DataFrame or None
        Results by place, if ``table`` is not by place itself.
    shapes : callable or None
        Returns the geometry of those places, or None if they have none.
    """

    summary: str
    table: pd.DataFrame
    mapped: pd.DataFrame | None = None
    shapes: Callable[[], gpd.GeoSeries | None] | None = None

    def layers(self, name: str, file: Path) -> dict[str, pd.DataFrame]:
        """Return a GeoPackage's layers, the map first; none for other formats."""
        if file.suffix.lower() != ".gpkg":
            return {}
        places = self.table if self.mapped is None else self.mapped
        if self.shapes is not None and (shapes := self.shapes()) is not None:
            places = gpd.GeoDataFrame(places, geometry=shapes.loc[places.index].array)
        if self.mapped is None:
            return {name: places}
        return {f"{name}_map": places, name: self.table}
