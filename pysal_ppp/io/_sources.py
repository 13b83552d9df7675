"""Opening a local file of any supported format as a `Sheet`."""

import gzip
import importlib
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd

from .._core import checks
from .._core.errors import InputError, Notes, name_some, show
from .._core.wording import Remedy, option
from . import _frames, _text, _workbooks
from ._cells import MISSING, clean, key, label, listed
from ._grid import Grid, require_within
from ._header import tidied
from ._layout import find_table, weight_of_numbers
from ._sheet import Sheet

PathLike: TypeAlias = str | os.PathLike[str]

_TEXT = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".psv", ".xls")
_ABOUT = ("structure", "metadata", "notes", "contents", "flags", "legend")
_ZIPPED = re.compile(r"(?!.*(metadata|__macosx)).*\.[ct]sv", re.IGNORECASE)
_LAYER = re.compile(r"\.(shp|gpkg|gdb|geojson)\b", re.IGNORECASE)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def local_path(path: PathLike) -> Path:
    """Return the absolute path of a file or folder that exists on this computer."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            "path must be the path of a file, or a DataFrame, but is of type "
            f"{type(path).__name__}."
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
    path: PathLike | pd.DataFrame,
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
    if header is not None:
        checks.integer(header, "header", 1)
    if decimal is not None:
        checks.choice(decimal, "decimal", (".", ","))
    skipped = {checks.integer(row, "skip", 1) for row in listed(skip)}
    notes, found = Notes(), _frames.as_frame(path)
    name = "The DataFrame" if found is not None else local_path(path).name
    if found is None:
        with explained(name):
            found, sep = _open(local_path(path), sheet, encoding, sep, notes)
    elif header is not None:
        found = _frames.as_grid(found)
    if isinstance(found, Grid):
        cells = find_table(found, header, skipped, name, notes)
        table = Sheet(cells, name, shown=found.mark)
    else:
        table = found if isinstance(found, Sheet) else _frames.from_frame(found, name)
        table = table.rows(~table.cells.index.isin(skipped))
    if not len(table.cells):
        raise InputError(f"{name} has no rows of data.")
    names = table.cells.columns
    if names.has_duplicates:
        raise InputError(
            f"{name} has more than one column named "
            f"{name_some(names[names.duplicated()].unique())}. Rename them or, if the "
            f"names are on another row, give it with {option('header')}."
        )
    marks = MISSING | {key(label(clean(mark))) for mark in listed(missing)}
    given = {"skip": sorted(skipped), "missing": listed(missing)}
    table = replace(table, notes=notes, sep=sep, decimal=decimal, missing=marks)
    return tidied(replace(table, given=given))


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


def _open(
    file: Path, sheet: str | None, encoding: str | None, sep: str | None, notes: Notes
) -> tuple[Grid | Sheet | pd.DataFrame, str | None]:
    """Return what a file holds, by its format, and its separator if it is text."""
    name, suffix = file.name, file.suffix.lower()

    def as_text(stream: Any) -> tuple[Grid, str]:
        text = _text.decode(_bytes(stream, name), encoding, name, notes)
        return _text.split(text, sep, name)

    start = b"folder" if file.is_dir() else _first_bytes(file)
    if not start:
        raise InputError(f"{name} is empty. Export it again.")
    if zipped := start.startswith(b"PK\3\4"):
        with zipfile.ZipFile(file) as archive:
            sizes = {part.filename: part.file_size for part in archive.infolist()}
            require_within(name, sum(sizes.values()))
            tables = {n: size for n, size in sizes.items() if _ZIPPED.fullmatch(n)}
            if tables and suffix == ".zip" and not any(map(_LAYER.search, sizes)):
                return as_text(archive.open(_choose(tables, sheet, file)))
    # The BLS's files have names such as cu.data.0.Current.
    text = (suffix in _TEXT and not file.is_dir()) or re.match(rb"[\w ]+\t", start)
    if start.startswith(b"PAR1") or suffix == ".parquet":
        parquet = require("pyarrow.parquet", f"Reading {name}")
        return _frames.read_parquet(file, parquet), sep
    if start.startswith(_OLD_EXCEL):
        grids = _workbooks.read_xls(file, require("xlrd", f"Reading {name}"))
    elif suffix in (".xlsx", ".xlsm") or (zipped and text):
        grids = _workbooks.read_xlsx(file, hidden=sheet is not None)
    elif suffix == ".gz" or text:
        require_within(name, file.stat().st_size)
        return as_text(gzip.open(file) if suffix == ".gz" else file.open("rb"))
    else:
        # QGIS keeps its styles in a table of the GeoPackage.
        names = [n for n in gpd.list_layers(file)["name"] if n != "layer_styles"]
        layer = _choose(dict.fromkeys(names, 1), sheet, file)
        return _frames.read_layer(file, layer, encoding), sep
    weights = {title: weight_of_numbers(grid) for title, grid in grids.items()}
    return grids[_choose(weights, sheet, file)], sep


def _first_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(64)


def _bytes(stream: Any, name: str) -> bytes:
    """Return a text file's contents, having measured them without keeping them."""
    with stream:
        lines = 0
        while block := stream.read(2**22):
            lines += block.count(b"\n")
            require_within(name, stream.tell(), columns=2, rows=lines)
        size = stream.tell()
        stream.seek(0)
        return stream.read(size)


def _choose(weights: dict[str, int], wanted: Any, file: Path) -> str:
    """Return the sheet or layer that was asked for, or the only one with data."""
    likely = [name for name in weights if weights[name]] or list(weights)[:1]
    likely = [name for name in likely if key(name) not in _ABOUT] or likely
    if wanted is None and len(likely) == 1:
        return likely[0]
    if wanted is None:
        remedy = Remedy(sheet=max(likely, key=weights.__getitem__))
        raise InputError(
            f"{file.name} has several tables: {name_some(likely)}. Choose one, as in "
            f"{remedy}.",
            remedies=[remedy],
        )
    for name in weights:
        if key(name) == key(wanted):
            return name
    raise InputError(
        f"{file.name} has no sheet or layer {show(wanted)}, only {name_some(weights)}."
    )
