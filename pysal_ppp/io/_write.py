"""Writing results, so that a failure leaves an existing file whole."""

import csv
import os
import re
import shutil
import tempfile
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._core.errors import InputError
from ._sources import explained, require

_SUFFIXES = (".csv", ".parquet", ".gpkg")
#: What a spreadsheet takes for a formula or a signed number.
_FORMULA = re.compile(r"\s*[=+\-@]")
#: The metadata that tell our layers, which a new run may replace, from the user's.
_OURS = {"WRITTEN_BY": "pysal-ppp"}


def destination(path: str, inputs: Iterable[Path], layers: Iterable[str]) -> Path:
    """Return where results will go, refusing now what would fail after the work."""
    file = Path(os.path.realpath(os.path.expanduser(path)))
    if file.suffix.lower() not in _SUFFIXES:
        raise InputError(f"The output {path} must end in .csv, .parquet or .gpkg.")
    if not os.path.isdir(file.parent):
        raise InputError(f"The folder of the output {path} does not exist. Create it.")
    if os.path.exists(file):
        if not (file.is_file() and os.access(file, os.W_OK)):
            raise InputError(f"The output {path} cannot be replaced. Choose another.")
        if any(map(file.samefile, inputs)):
            raise InputError(f"The output {path} is also an input. Choose another.")
    if file.suffix.lower() == ".gpkg":
        _require_room(file, layers)
    if file.suffix.lower() == ".parquet":
        require("pyarrow", f"Writing {file.name}")
    return file


def write(file: Path, table: pd.DataFrame, layers: Mapping[str, pd.DataFrame]) -> None:
    """Add ``layers`` to a GeoPackage, or write ``table`` to CSV or Parquet."""
    try:
        with tempfile.TemporaryDirectory(prefix=".", dir=file.parent) as folder:
            draft = Path(folder, "draft" + file.suffix.lower())
            if draft.suffix == ".csv":
                _write_csv(draft, _flat(table))
            elif draft.suffix == ".parquet":
                _flat(table).to_parquet(draft, index=False)
            else:
                _require_room(file, layers)
                if _has_content(file):
                    shutil.copyfile(file, draft)
                for name, layer in layers.items():
                    _write_layer(draft, name, layer)
            if file.exists():
                shutil.copymode(file, draft)
            os.replace(draft, file)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{file.name} cannot be written: {reason}.") from error


def _has_content(file: Path) -> bool:
    return os.path.exists(file) and file.stat().st_size > 0


def _require_room(file: Path, layers: Iterable[str]) -> None:
    """Refuse a GeoPackage that cannot take the layers without losing anything."""
    import pyogrio

    if not _has_content(file):
        return
    # SQLite keeps an open file's latest edits beside it, where a copy would miss them.
    if any(os.path.exists(f"{file}-{log}") for log in ("wal", "journal")):
        raise InputError(
            f"The output {file.name} is open in another program, such as QGIS, or "
            "has unfinished edits. Close it there, or choose another."
        )
    wanted = {name.lower() for name in layers}
    with explained(f"The existing output {file.name}"):
        for name, _ in pyogrio.list_layers(file):
            info = pyogrio.read_info(file, layer=name)
            ours = _OURS.items() <= (info["layer_metadata"] or {}).items()
            if info["driver"] != "GPKG" or (name.lower() in wanted and not ours):
                raise InputError(
                    f"The output {file.name} has a layer {name!r} that pysal-ppp did "
                    "not write and would replace. Rename it, or choose another file."
                )


def _flat(table: pd.DataFrame, reserved: Container[str] = ()) -> pd.DataFrame:
    """Return the labels as a column, under names that differ in more than case."""
    if not isinstance(table.index, pd.RangeIndex) or table.index.name:
        labelled = table.rename_axis(table.index.name or "region")
        table = labelled.reset_index(allow_duplicates=True)
    names: dict[str, str] = {}
    for name in map(str, table.columns):
        while name.lower() in names or name.lower() in reserved:
            name += "_"
        names[name.lower()] = name
    return table.set_axis(list(names.values()), axis=1)


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _write_csv(file: Path, table: pd.DataFrame) -> None:
    guarded = table.astype(object).map(_as_text).rename(columns=_as_text)
    # Where the separator is a semicolon, one in a label would start a new cell.
    text = guarded.to_csv(index=False)
    if re.search(r"[;\t]", text):
        text = guarded.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
    # Without the mark, Excel reads accents in the local code page.
    file.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _write_layer(file: Path, name: str, layer: pd.DataFrame) -> None:
    import pyogrio

    # A GeoPackage keeps these two names for its own columns.
    layer = _flat(layer, ("fid", "geom"))
    pyogrio.write_dataframe(
        layer, file, layer=name, driver="GPKG", layer_metadata=_OURS
    )
