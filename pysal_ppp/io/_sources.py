"""Opening a local file of any supported format as a `Sheet`."""

import datetime as dt
import gzip
import importlib
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd

from .._core import checks
from .._core.errors import InputError, Notes, name_some, show
from . import _text
from ._cells import MISSING, clean, key, label
from ._layout import find_table, holds_numbers
from ._sheet import Sheet

PathLike: TypeAlias = str | os.PathLike[str]
Grid: TypeAlias = Sequence[Sequence[Any]]

_TEXT = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".psv", ".xls")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def local_path(path: PathLike) -> Path:
    """Return the absolute path of a file or folder that exists on this computer."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"path must be the path of a file, but is of type {type(path).__name__}."
        )
    if re.match(r"[A-Za-z][\w+]+://|/vsi", str(path)):
        raise InputError(f"{path} is not a local file. Download it first.")
    found = Path(os.path.abspath(os.path.expanduser(path)))
    if not os.path.exists(found):
        raise InputError(f"There is no file {path}. Check its name and folder.")
    return found


def require(module: str, purpose: str) -> ModuleType:
    """Import a package of the ``files`` extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}, which is in pysal_ppp's `files` extra. "
            f"Install it with: pip install {package}"
        ) from None


def load(
    path: PathLike,
    *,
    sheet: str | None = None,
    header: int | None = None,
    skip: int | Iterable[int] = (),
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] = (),
) -> Sheet:
    """Return the table in a file; the options are those of `read_table`."""
    file, notes = local_path(path), Notes()
    name, suffix = file.name, file.suffix.lower()
    if header is not None:
        checks.integer(header, "header", 1)
    if decimal is not None:
        checks.choice(decimal, "decimal", (".", ","))
    skipped = {checks.integer(row, "skip", 1) for row in listed(skip)}
    with explained(name):
        start = b"folder" if file.is_dir() else _first_bytes(file)
        if not start:
            raise InputError(f"{name} is empty. Export it again.")
        grid: Grid | None = None
        if start == b"PAR1" or suffix == ".parquet":
            table = _from_frame(_parquet(file), name)
        elif start == _OLD_EXCEL or suffix in (".xlsx", ".xlsm"):
            grid = _worksheet(file, start == _OLD_EXCEL, sheet)
        elif suffix == ".gz" or (suffix in _TEXT and not file.is_dir()):
            data = file.read_bytes()
            data = gzip.decompress(data) if suffix == ".gz" else data
            if data.startswith(b"PK\3\4"):
                grid = _worksheet(file, False, sheet)
            else:
                text = _text.decode(data, encoding, name, notes)
                grid, sep = _text.split(text, sep, name)
        else:
            table = _from_frame(_layer(file, sheet, encoding), name)
    if grid is not None:
        table = Sheet(find_table(grid, header, skipped, name, notes), name)
    elif skipped:
        table = _without_rows(table, skipped)
    names = table.cells.columns
    if names.has_duplicates:
        raise InputError(
            f"{name} has more than one column named "
            f"{name_some(names[names.duplicated()].unique())}. Rename them or, if the "
            "names are on another row, give it with header=."
        )
    marks = MISSING | {key(label(clean(mark))) for mark in listed(missing)}
    return replace(table, notes=notes, sep=sep, decimal=decimal, missing=marks)


def listed(value: Any) -> list[Any]:
    """Return an option that takes one value or several as a list."""
    return list(value) if pd.api.types.is_list_like(value) else [value]


def issue_notes(sheet: Sheet) -> None:
    """Warn a reader's caller of what was guessed or left out."""
    for note in sheet.notes:
        warnings.warn(note, UserWarning, stacklevel=3)


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Turn whatever a format's library raises for a damaged file into one error."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{name} cannot be read: {reason}.") from error
    except Exception as error:
        raise InputError(
            f"{name} cannot be read ({str(error).split(';')[0].strip('.')}). Check "
            "that it is whole and that its extension matches its format."
        ) from error


def _first_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(4)


def _choose(names: list[str], likely: list[str], wanted: Any, file: Path) -> str:
    """Return the sheet or layer that was asked for, or the only likely one."""
    if wanted is None and len(likely) == 1:
        return likely[0]
    if wanted is None:
        raise InputError(
            f"{file.name} has several tables: {name_some(likely)}. Choose one, as in "
            f"sheet={likely[0]!r}."
        )
    for name in names:
        if key(name) == key(wanted):
            return name
    raise InputError(
        f"{file.name} has no sheet or layer {show(wanted)}, only {name_some(names)}."
    )


def _worksheet(file: Path, old: bool, sheet: str | None) -> Grid:
    grids = _old_workbook(file) if old else _workbook(file, sheet)
    names = list(grids)
    likely = [name for name in names if holds_numbers(grids[name])] or names[:1]
    return grids[_choose(names, likely, sheet, file)]


def _workbook(file: Path, sheet: str | None) -> dict[str, Grid]:
    # pandas would hide error cells, and the formats that hold a code's zeros.
    import openpyxl

    grids: dict[str, Grid] = {}
    with file.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        for page in book.worksheets:
            if sheet is not None or page.sheet_state == "visible":
                page.reset_dimensions()
                rows = [
                    [_as_shown(c.value, c.number_format) for c in row]
                    for row in page.iter_rows()
                ]
                width = max(map(len, rows), default=0)
                grids[page.title] = [row + [""] * (width - len(row)) for row in rows]
    return grids


def _old_workbook(file: Path) -> dict[str, Grid]:
    xlrd = require("xlrd", f"Reading {file.name}")
    book = xlrd.open_workbook(file, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> Any:
        value = cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            value = xlrd.xldate_as_datetime(value, book.datemode)
        style = book.format_map[book.xf_list[cell.xf_index].format_key]
        return _as_shown(value, style.format_str)

    return {
        page.name: [list(map(shown, row)) for row in page.get_rows()]
        for page in book.sheets()
    }


def _as_shown(value: Any, style: str | None) -> Any:
    """Keep what a cell's format adds to its meaning: leading zeros, or no day."""
    style = style or ""
    if re.fullmatch("00+", style) and isinstance(value, int | float) and value % 1 == 0:
        return f"{int(value):0{len(style)}}"
    if isinstance(value, dt.date):
        parts = re.sub(r"\[.*?]", "", style.lower())
        if "y" in parts and "m" in parts and "d" not in parts:
            return f"{value:%Y-%m}"
    return value


def _parquet(file: Path) -> pd.DataFrame:
    parquet = require("pyarrow.parquet", f"Reading {file.name}")
    spatial = file.is_file() and b"geo" in (parquet.read_schema(file).metadata or {})
    frame = gpd.read_parquet(file) if spatial else pd.read_parquet(file)
    if frame.index.names == [None]:
        if frame.index.equals(pd.RangeIndex(len(frame))):
            return frame
        frame = frame.rename_axis("")  # As in a CSV that pandas writes.
    return frame.reset_index(allow_duplicates=True)


def _layer(file: Path, sheet: str | None, encoding: str | None) -> pd.DataFrame:
    # QGIS keeps its styles in a table of the GeoPackage.
    names = [name for name in gpd.list_layers(file)["name"] if name != "layer_styles"]
    options = {"encoding": encoding} if file.suffix.lower() in (".shp", ".dbf") else {}
    return gpd.read_file(file, layer=_choose(names, names, sheet, file), **options)


def _from_frame(frame: pd.DataFrame, name: str) -> Sheet:
    if not len(frame):
        raise InputError(f"{name} has no rows of data.")
    frame = frame.set_axis(range(1, len(frame) + 1))
    geometry = frame.geometry if isinstance(frame, gpd.GeoDataFrame) else None
    cells = pd.DataFrame(frame).select_dtypes(exclude="geometry")
    columns = [
        pd.Series([clean(value) for value in column], frame.index, object)
        for _, column in cells.items()
    ]
    table = pd.DataFrame(dict(enumerate(columns)), frame.index)
    table.columns = [label(clean(column)) for column in cells.columns]
    return Sheet(table, name, geometry=geometry)


def _without_rows(table: Sheet, rows: set[int]) -> Sheet:
    kept = ~table.cells.index.isin(rows)
    geometry = None if table.geometry is None else table.geometry[kept]
    return replace(table, cells=table.cells[kept], geometry=geometry)
