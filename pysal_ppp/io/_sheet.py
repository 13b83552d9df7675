"""A file's table of cells, read column by column as labels or as numbers."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import InputError, Notes, name_some, show
from .._core.period_parser import is_period
from .._core.types import Bools
from .._core.wording import Remedy, option
from ._cells import MISSING, Cell, is_flagged_gap, key, label, readings, spelt_like
from ._column import Column
from ._numbers import read_numbers

CODE_NAME = re.compile(r"(.*[ _])?(id|code|fips|geoid|fid|objectid|zip|postcode)")
_MEASURE = re.compile(
    r"(?:\D{1,4} ?)?[-+]?\d+[.,]\d+\D{0,12}|\d+ ?%|(?!0\d)\d+ \D{1,4}"
)
_PADDED = re.compile(r"0\d+(\.\d+)*")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The cells of a table, and what is known of how to read them.

    Attributes
    ----------
    cells : DataFrame
        Under the header's names, and indexed by the file's row numbers.
    name : str
        The file's name, for messages.
    notes : Notes
        Guesses and omissions, which the readers issue as warnings.
    geometry : GeoSeries or None
        A layer's shapes, with the index of ``cells``.
    sep : str or None
        The separator, if the file is delimited text.
    decimal : str or None
        The decimal mark, if the user gave it.
    shown : str
        The decimal mark of any numbers that were converted as the file was read.
    missing : set of str
        The marks of a missing number.
    key : str or None
        The column that is a layer's primary key.
    given : mapping
        The user's ``skip``, ``missing``, ``where`` and ``drop``, which advice extends.
    unselected : DataFrame or None
        The cells before ``where`` chose among them, which may show the decimal mark.
    """

    cells: pd.DataFrame
    name: str
    notes: Notes = field(default_factory=Notes)
    geometry: gpd.GeoSeries | None = None
    sep: str | None = None
    decimal: str | None = None
    shown: str = ""
    missing: frozenset[str] = MISSING
    key: str | None = None
    given: Mapping[str, Any] = field(default_factory=dict)
    unselected: pd.DataFrame | None = None

    @property
    def columns(self) -> list[str]:
        """The names in the header."""
        return self.cells.columns.tolist()

    @cached_property
    def _keys(self) -> dict[str, str]:
        return {column: key(column) for column in self.columns}

    @cached_property
    def _examined(self) -> dict[str, Column]:
        return {}

    def column(self, name: str) -> Column:
        """Return a column as its distinct cells."""
        if name not in self._examined:
            self._examined[name] = Column(self.cells[name])
        return self._examined[name]

    def named(self, names: Collection[str]) -> list[str]:
        """Return the columns that have one of these lower-case names."""
        return [column for column, name in self._keys.items() if name in names]

    def find(self, wanted: object, argument: str) -> str:
        """Return the column that an argument names, whatever its case and spacing."""
        found = [c for c in self.columns if c == wanted] or self.named([key(wanted)])
        found = found or spelt_like(str(wanted), self.columns)
        if len(found) != 1:
            raise InputError(
                f"{option(argument, wanted)} is not a column of {self.name}, whose "
                f"columns are {name_some(self.columns, 12)}."
            )
        return found[0]

    def rows(self, kept: Bools) -> "Sheet":
        """Return the sheet with only some of its rows."""
        if kept.all():
            return self
        shapes = None if self.geometry is None else self.geometry[kept]
        return replace(self, cells=self.cells[kept], geometry=shapes)

    def place(self, column: str | None) -> str:
        """Name a column, or the header, at the start of a message."""
        part = "The header" if column is None else f"Column {column!r}"
        return f"{part} of {self.name}"

    def row_of(self, column: str, cell: Cell) -> int:
        """Return the number of the first row that has a cell in a column."""
        return int(self.cells.index[self.column(column).first(cell)])

    def error(
        self, row: int, column: str, problem: str, *remedies: Remedy
    ) -> InputError:
        """Return an error that names a cell and what it holds."""
        cell = self.cells[column].loc[[row]].iloc[0]
        return InputError(
            f"{self.name}, row {row}, column {column!r}, has "
            f"{'no value' if cell == '' or cell != cell else show(cell)}{problem}",
            remedies=remedies,
        )

    def adding(self, name: str, more: list[Any]) -> Remedy:
        """Return the advice to extend an option, with what the user already gave."""
        values = [*self.given.get(name, ()), *more]
        return Remedy({name: values[0] if len(values) == 1 else values})

    def labels(self, column: str) -> pd.Series:
        """Return a column as typed, with "" for an empty cell."""
        found = self.column(column)
        labels = np.array(found.labels, dtype=object)[found.codes]
        return pd.Series(labels, self.cells.index, object, column)

    def complete_labels(self, column: str) -> pd.Series:
        """Return a column as typed, refusing an empty cell."""
        self.require_labels(column)
        return self.labels(column)

    def require_labels(self, column: str) -> None:
        """Refuse an empty cell in a column of labels."""
        if "" not in self.column(column).labels:
            return
        rows = self.cells.index[self.labels(column) == ""].tolist()
        if len(rows) == len(self.cells):
            raise self.error(rows[0], column, ", nor has any row. Fill in the column.")
        remedy = (
            self.adding("skip", rows) if len(rows) < 9 else self.adding("drop", [""])
        )
        problem = f". Give it a label, or leave out such rows with {remedy}."
        raise self.error(rows[0], column, problem, remedy)

    def is_missing(self, cell: Cell) -> bool:
        """Tell whether a cell marks a gap."""
        return isinstance(cell, str) and (
            key(cell) in self.missing or is_flagged_gap(cell)
        )

    def is_text(self, column: str) -> bool:
        """Tell a column of words from one of numbers, even of faulty numbers."""
        found = self.column(column)
        cells = found.sample
        counts = np.bincount(found.codes)[:: found.step]
        words = [str(c) for c in cells if not (readings(c) or self.is_missing(c))]
        if words and all(is_period(label(cell)) for cell in cells):
            return True  # Years among quarters are no numbers.
        numbers = sum(n for c, n in zip(cells, counts, strict=True) if readings(c))
        fractions = any(readings(c) and not label(c).isdigit() for c in cells)
        if fractions and not any(re.search(r"\d", word) for word in words):
            return False
        return len(words) > numbers + sum(bool(_MEASURE.fullmatch(w)) for w in words)

    def is_whole(self, column: str) -> bool:
        """Tell whether a column has nothing but unsigned whole numbers."""
        return all(label(cell).isdigit() for cell in self.column(column).cells)

    def has_fractions(self, column: str) -> bool:
        """Tell whether a column has only numbers, some with a fraction, none padded."""
        texts = [label(c) for c in self.column(column).sample if not self.is_missing(c)]
        plain = all(readings(text) and not re.match(r"0\d", text) for text in texts)
        return plain and any(re.search(r"[.,]\d*[1-9]", text) for text in texts)

    def is_code(self, column: str) -> bool:
        """Tell whether a column's name or leading zeros show that it holds codes."""
        named = column == self.key or bool(CODE_NAME.fullmatch(key(column)))
        return named or any(
            isinstance(cell, str) and _PADDED.fullmatch(cell)
            for cell in self.column(column).cells
        )

    def numbers(
        self, columns: Sequence[str], coordinates: Collection[str] = ()
    ) -> pd.DataFrame:
        """Return columns as floats, settling their decimal marks together."""
        return read_numbers(self, columns, coordinates)
