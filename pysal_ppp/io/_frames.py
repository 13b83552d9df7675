"""DataFrames, Parquet files and layers as sheets; their numbers stay numbers."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import InputError
from ._cells import clean, label
from ._column import cleaned
from ._grid import require_within
from ._sheet import Sheet


def as_frame(data: Any) -> pd.DataFrame | None:
    """Return a pandas, polars or Arrow table as a pandas one, or else None."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.to_frame(data.name or "value") if data.ndim == 1 else data
    if hasattr(data, "get_columns"):  # polars, whose to_pandas needs pyarrow
        return pd.DataFrame({c.name: c.to_numpy() for c in data.get_columns()})
    return data.to_pandas() if hasattr(data, "column_names") else None


def read_parquet(file: Path, parquet: Any) -> pd.DataFrame:
    """Read a file, or a folder of them, with its geometry if it has any."""
    if not file.is_file():
        return pd.read_parquet(file)
    about = parquet.read_metadata(file)
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    require_within(file.name, size, about.num_columns, about.num_rows)
    spatial = b"geo" in (about.metadata or {})
    return gpd.read_parquet(file) if spatial else pd.read_parquet(file)


def read_layer(file: Path, layer: str, encoding: str | None) -> Sheet:
    """Read a layer, and its primary key unless that only numbers the rows."""
    import pyogrio

    options = {"encoding": encoding} if file.suffix.lower() in (".shp", ".dbf") else {}
    frame = gpd.read_file(
        file, layer=layer, engine="pyogrio", fid_as_index=True, **options
    )
    require_within(file.name, columns=frame.shape[1])
    keys, frame = frame.index.to_numpy(), frame.reset_index(drop=True)
    stored = file.suffix.lower() in (".gpkg", ".sqlite")
    name = pyogrio.read_info(file, layer=layer)["fid_column"] if stored else ""
    automatic = name.lower() in ("fid", "ogc_fid", "objectid")
    if not name or name in frame or (automatic and (keys <= 2 * len(keys)).all()):
        return from_frame(frame, file.name)
    frame[name] = keys
    return from_frame(frame, file.name, name)


def from_frame(frame: pd.DataFrame, name: str, key: str | None = None) -> Sheet:
    """Return a table as a sheet, with its index as columns and its rows from 1."""
    if not len(frame):
        raise InputError(f"{name} has no rows of data.")
    rows = pd.RangeIndex(1, len(frame) + 1)
    geometry = getattr(frame, "active_geometry_name", None)
    shapes = None if geometry is None else frame.geometry.set_axis(rows)
    names = frame.columns
    if names.nlevels > 1:  # As unstack leaves them, under the name of the values.
        levels = [i for i in range(names.nlevels) if len(names.unique(i)) == 1]
        names = names.droplevel(levels[: names.nlevels - 1])
    columns = list(zip(names, (column for _, column in frame.items()), strict=True))
    index = frame.index
    if index.names != [None] or not index.equals(pd.RangeIndex(len(frame))):
        labels = map(index.get_level_values, range(index.nlevels))
        # No name, as in a CSV that pandas writes.
        columns[:0] = [(x.name, x) for x in labels if x.name not in list(names)]
    columns = [(n, column) for n, column in columns if column.dtype.name != "geometry"]
    cells = {i: _cells(column, rows) for i, (_, column) in enumerate(columns)}
    table = pd.DataFrame(cells, rows, copy=False)
    table.columns = [_name(n) for n, _ in columns]
    return Sheet(table, name, geometry=shapes, key=key)


def _name(name: Any) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    text = " ".join(label(clean(part)) for part in parts).strip()
    return "" if text == "Unnamed: 0" else text


def _cells(column: Any, rows: pd.Index) -> pd.Series:
    if column.dtype.kind == "f":
        return pd.Series(column.to_numpy(float, na_value=np.nan), rows)
    return pd.Series(cleaned(column.array), rows, object)
