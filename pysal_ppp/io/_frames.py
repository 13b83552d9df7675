"""DataFrames, Parquet files and layers as sheets; their numbers stay numbers."""

from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.period_parser import is_period
from ._cells import clean, label, listed
from ._column import cleaned, coded
from ._dated import lettered
from ._grid import Grid, require_within
from ._sheet import Sheet


def as_frame(data: Any) -> pd.DataFrame | None:
    """Return a pandas, polars or Arrow table as a pandas one, or else None."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.to_frame(data.name or "value") if data.ndim == 1 else data
    if hasattr(data, "get_columns"):  # polars, whose to_pandas needs pyarrow
        return pd.DataFrame({c.name: _from_polars(c) for c in data.get_columns()})
    return data.to_pandas() if hasattr(data, "column_names") else None


def _from_polars(column: Any) -> Any:
    if getattr(column.dtype, "time_zone", None):  # NumPy would have them in UTC.
        column = column.dt.replace_time_zone(None)
    return column.to_list() if column.dtype.is_nested() else column.to_numpy()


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


def as_grid(frame: pd.DataFrame) -> Grid:
    """Return the rows of a table whose header is one of them."""
    return Grid.of((cleaned(column.array) for _, column in frame.items()), frame.shape)


def from_frame(frame: pd.DataFrame, name: str, key: str | None = None) -> Sheet:
    """Return a table as a sheet, with its index as columns and its rows from 1."""
    rows, index = pd.RangeIndex(1, len(frame) + 1), frame.index
    names = _names(frame.columns)
    columns = list(zip(names, (column for _, column in frame.items()), strict=True))
    if index.names != [None] or not index.equals(pd.RangeIndex(len(frame))):
        # The first may have no name, as in a CSV that pandas writes.
        levels = [
            (
                label(clean(level)) or f"level {i + 1}" * (i > 0),
                index.get_level_values(i),
            )
            for i, level in enumerate(index.names)
        ]
        columns[:0] = [level for level in levels if level[0] not in names]
        key = levels[0][0] or None
    shapes = [column for _, column in columns if column.dtype.name == "geometry"]
    if getattr(frame, "active_geometry_name", None) is not None:
        shapes = [frame.geometry]
    geometry = gpd.GeoSeries(shapes[0].array, rows) if len(shapes) == 1 else None
    columns = [(n, column) for n, column in columns if column.dtype.name != "geometry"]
    cells = {i: _cells(column) for i, (_, column) in enumerate(columns)}
    table = pd.DataFrame(cells, rows, copy=False)
    table.columns = [n for n, _ in columns]
    return Sheet(table, name, geometry=geometry, key=key)


def _names(columns: pd.Index) -> list[str]:
    """Return names as text, less the level that unstack puts above them all."""
    parts = [[label(clean(part)) for part in listed(name) or [""]] for name in columns]
    full = [name for name in parts if all(name)]
    if columns.nlevels == 2 and all(is_period(" ".join(name)) for name in full):
        below = lettered([name[1] for name in full], str(columns.names[1]))
        for name, part in zip(full, below, strict=True):
            name[1] = part
    elif columns.nlevels > 1:
        shared = [i for i in range(columns.nlevels) if len({n[i] for n in full}) == 1]
        for name, i in product(full, reversed(shared[: columns.nlevels - 1])):
            del name[i]
    names = (" ".join(name).strip() for name in parts)
    return ["" if name == "Unnamed: 0" else name for name in names]


def _cells(column: Any) -> Any:
    if column.dtype.kind == "f":
        return column.to_numpy(float, na_value=np.nan)
    if not getattr(column.dtype, "ordered", False):
        return coded(*cleaned(column.array))
    codes, cells = cleaned(column.dtype.categories)
    return coded(np.append(codes, 0)[column.array.codes], cells).as_ordered()
