"""The files that a command line names, read with its options."""

import os
from argparse import Namespace
from dataclasses import replace
from typing import Any

import pandas as pd

from .._core.errors import InputError, Notes, name_some
from .._core.points import LONGITUDE
from ..io import face
from ..io.face import Sheet, coordinate_columns, key, load, to_table


class Inputs:
    """Reads files, and gathers the notes on what was guessed or left out."""

    def __init__(self, args: Namespace) -> None:
        self.args = args
        self.notes = Notes()
        self._undropped = list(getattr(args, "drop", None) or ())

    def sheet(self, spec: str) -> Sheet:
        """Read a file of data, with all the options on reading."""
        args = self.args
        where: dict[str, list[str]] = {}
        for column, label in args.where or ():
            where.setdefault(column, []).append(label)
        layout = {"header": args.header, "skip": args.skip, "sep": args.sep}
        sheet, index = self.companion(spec, **layout), getattr(args, "index", None)
        # Of two files, only one may have what is to be dropped.
        drop = [name for name in args.drop or () if face.droppable(sheet, name, index)]
        self._undropped = [name for name in self._undropped if name not in drop]
        return face.select(sheet, where, drop, index)

    def require_dropped(self) -> None:
        """Refuse a ``--drop`` that named nothing in any file of data."""
        if self._undropped:
            raise InputError(
                f"--drop {name_some(self._undropped)} names no column or label in a "
                "file of data. Check its spelling."
            )

    def companion(self, spec: str, **layout: Any) -> Sheet:
        """Read a layer or a table of weights, whose layout is its own."""
        args, (path, name) = self.args, split_name(spec)
        sheet = load(
            path,
            sheet=name,
            encoding=args.encoding,
            decimal=args.decimal,
            missing=args.missing,
            **layout,
        )
        self.notes.extend(sheet.notes)
        return replace(sheet, notes=self.notes)

    def coordinates(self, sheet: Sheet) -> list[str]:
        """Return a table's coordinates; without a CRS, x and y are variables."""
        columns = coordinate_columns(sheet)
        placed = self.args.crs or set(columns) & set(sheet.named(LONGITUDE))
        return columns if placed else []

    def table(self, sheet: Sheet, values: Any = None) -> pd.DataFrame:
        """Return a sheet as region x column, without its coordinates."""
        args = self.args
        values = values or args.values
        if not values:
            cells = sheet.cells.drop(columns=self.coordinates(sheet))
            sheet = replace(sheet, cells=cells)
            if (
                not args.crs
                and sheet.geometry is None
                and (axes := coordinate_columns(sheet))
            ):
                self.notes.add(
                    f"The columns {name_some(axes)} of {sheet.name} were read as data. "
                    "If they are coordinates, give their reference system with --crs."
                )
        return to_table(
            sheet, args.index, args.columns, values, args.dayfirst, args.combine
        )


def split_name(spec: str) -> tuple[str, str | None]:
    """Split ``FILE::NAME`` into the file and its sheet or layer."""
    path, mark, name = spec.rpartition("::")
    return (path, name) if mark and not os.path.exists(spec) else (spec, None)


def files_named(args: Namespace) -> list[str]:
    """Return every path that the command may read."""
    names = ("data", "expenditures", "layer", "target", "aggregate", "exchange_rates")
    specs = [getattr(args, name, None) for name in names]
    for spec in getattr(args, "weights", None) or ():
        kind, _, path = spec.partition(":")
        specs.append(path if kind in ("borders", "trade") else None)
    return [os.path.expanduser(split_name(spec)[0]) for spec in specs if spec]


def spelled_like(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose columns have the letter case of another's."""
    spelling = {key(column): column for column in other.columns}
    if len(spelling) < other.shape[1]:
        return table
    return table.rename(columns=lambda column: spelling.get(key(column), column))


def select(table: pd.DataFrame, names: list[str], option: str) -> pd.DataFrame:
    """Return the columns that an option names, in any letter case."""
    sheet = Sheet(table, "the data")
    return table[[sheet.find(name, option) for name in names]]
