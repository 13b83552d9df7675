"""The sheets of an Excel workbook, as their cells are shown."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ._column import cleaned
from ._grid import Grid, require_within

_LAST_ROW = 2**20
#: A cell, and then a row, that states its place and has nothing but a format.
_EMPTY = [
    re.compile(rb"<%b (?=[^<>]*\br=)[^<>]*(?:/>|>\s*</%b>)" % (tag, tag))
    for tag in (rb"(?:\w+:)?c", rb"(?:\w+:)?row")
]


def read_xlsx(file: Path, hidden: bool) -> dict[str, Grid]:
    """Return the sheets of a workbook by name; ``hidden`` ones only on request."""
    # pandas would hide error cells, and the formats that hold a code's zeros.
    import openpyxl

    grids = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(
            _without_empty_cells(file), read_only=True, data_only=True, keep_links=False
        )
        for page in book.worksheets:
            if hidden or page.sheet_state == "visible":
                page.reset_dimensions()
                cells = (
                    (cell.row, cell.column, _as_shown(cell.value, cell.number_format))
                    for row in page.iter_rows(max_row=_LAST_ROW)
                    for cell in row
                    if cell.value is not None
                )
                grids[page.title] = _grid(cells, file.name)
    return grids


def read_xls(file: Path, xlrd: Any) -> dict[str, Grid]:
    """Return the sheets of an old workbook by name."""
    book = xlrd.open_workbook(
        file, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def shown(cell: Any) -> Any:
        value = cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            value = xlrd.xldate_as_datetime(value, book.datemode)
        style = book.format_map[book.xf_list[cell.xf_index].format_key]
        return _as_shown(value, style.format_str)

    return {
        page.name: _grid(
            (
                (i + 1, j + 1, shown(page.cell(i, j)))
                for i in range(page.nrows)
                for j, value in enumerate(page.row_values(i))
                if value != ""
            ),
            file.name,
        )
        for page in book.sheets()
    }


def _without_empty_cells(file: Path) -> io.BytesIO:
    """Copy a workbook without the formatted blanks, which openpyxl would build."""
    copy = io.BytesIO()
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(copy, "w") as new:
        for part in old.namelist():
            with old.open(part) as source, new.open(part, "w") as target:
                # A tag that is cut by a block's end stays, which does no harm.
                while block := source.read(2**22):
                    for empty in _EMPTY if "worksheets/" in part else ():
                        block = empty.sub(b"", block)
                    target.write(block)
    return copy


def _grid(found: Iterable[tuple[int, int, Any]], name: str) -> Grid:
    """Lay out the rows and columns that have a value, however far apart."""
    triples = np.array(list(found), object).reshape(-1, 3)
    (numbers, down), (places, across) = (
        np.unique(axis.astype(int), return_inverse=True) for axis in triples.T[:2]
    )
    require_within(name, columns=len(places), rows=len(numbers))
    cells = np.full((len(numbers), len(places)), "", dtype=object)
    cells[down, across] = triples[:, 2]
    grid = Grid.of(map(cleaned, cells.T), (len(numbers), len(places)))
    return replace(grid, numbers=numbers, places=places)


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
