"""A file's table of cells, read column by column as labels or as numbers."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import InputError, Notes, name_some, show
from .._core.labels import near_matches
from .._core.points import LATITUDE, LONGITUDE
from ._cells import MISSING, Cell, clean, key, label, readings

CODE_NAME = re.compile(r"(.*[ _])?(id|code|fips|geoid|fid|objectid|zip|postcode)")
_MEASURE = re.compile(r"(?:\D{1,4} ?)?[-+]?\d+[.,]\d+\D{0,12}|\d+ ?%|\d+ \D{1,4}")
_MARK_NAMES = {".": "point", ",": "comma"}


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
    missing : set of str
        The marks of a missing number.
    """

    cells: pd.DataFrame
    name: str
    notes: Notes = field(default_factory=Notes)
    geometry: gpd.GeoSeries | None = None
    sep: str | None = None
    decimal: str | None = None
    missing: frozenset[str] = MISSING

    @property
    def columns(self) -> list[str]:
        """The names in the header."""
        return list(self.cells.columns)

    def named(self, names: Collection[str]) -> list[str]:
        """Return the columns that have one of these lower-case names."""
        return [column for column in self.columns if key(column) in names]

    def find(self, wanted: object, argument: str) -> str:
        """Return the column that an argument names, whatever its case and spacing."""
        found = [c for c in self.columns if c == wanted] or self.named([key(wanted)])
        if len(found) != 1:
            raise InputError(
                f"{argument}={show(wanted)} is not a column of {self.name}, whose "
                f"columns are {name_some(self.columns, 12)}."
            )
        return found[0]

    def error(self, row: int, column: str, problem: str) -> InputError:
        """Return an error that names a cell and what it holds."""
        cell = self.cells.at[row, column]
        return InputError(
            f"{self.name}, row {row}, column {column!r}, has "
            f"{'no value' if cell == '' else show(cell)}{problem}"
        )

    def select(self, where: Mapping[str, Any] | None) -> "Sheet":
        """Keep the rows that have the given labels in the given columns."""
        if where is None:
            return self
        if not isinstance(where, Mapping):
            raise InputError(
                "where must map columns to the labels to keep, as in "
                f"where={{'product': 'diesel'}}, but is {where!r}."
            )
        cells = self.cells
        for name, wanted in where.items():
            column = self.find(name, "where")
            listed = wanted if pd.api.types.is_list_like(wanted) else [wanted]
            sought = pd.Index([label(clean(value)) for value in listed])
            labels = self.labels(column)[cells.index]
            present = pd.Index(labels.unique())
            if len(lost := sought.difference(present)) or sought.empty:
                raise InputError(
                    f"No row of {self.name} that where keeps has {name_some(lost)} in "
                    f"column {column!r}, which has {name_some(present)}."
                    f"{near_matches(lost, present)}"
                )
            cells = cells[labels.isin(sought)]
        shapes = None if self.geometry is None else self.geometry.loc[cells.index]
        return replace(self, cells=cells, geometry=shapes)

    def labels(self, column: str) -> pd.Series:
        """Return a column as typed, with "" for an empty cell."""
        cells = self.cells[column].unique()
        # pandas writes whole numbers as 12.0 once their column has had a gap.
        if all(re.fullmatch(r"(\d+\.0)?", str(cell)) for cell in cells):
            return self._map(column, lambda cell: str(cell).removesuffix(".0"), object)
        return self._map(column, label, object)

    def complete_labels(self, column: str) -> pd.Series:
        """Return a column as typed, refusing an empty cell."""
        labels = self.labels(column)
        if (labels == "").any():
            problem = ". Give it a label, or leave the row out with skip=."
            raise self.error((labels == "").idxmax(), column, problem)
        return labels

    def is_text(self, column: str) -> bool:
        """Tell a column of words from one of numbers, even of faulty numbers."""
        counts = self.cells[column].value_counts(sort=False)
        words = [c for c in counts.index if not (readings(c) or self._is_missing(c))]
        numbers = sum(n for cell, n in counts.items() if readings(cell))
        fractions = any(readings(c) and not label(c).isdigit() for c in counts.index)
        if fractions and not any(re.search(r"\d", word) for word in words):
            return False
        return len(words) > numbers + sum(bool(_MEASURE.fullmatch(w)) for w in words)

    def is_whole(self, column: str) -> bool:
        """Tell whether a column has nothing but unsigned whole numbers."""
        return all(label(cell).isdigit() for cell in self.cells[column].unique())

    def has_fractions(self, column: str) -> bool:
        """Tell whether a column has only numbers, some with a fraction, none padded."""
        texts = [label(c) for c in self.cells[column].unique()]
        texts = [text for text in texts if not self._is_missing(text)]
        plain = all(readings(text) and not re.match(r"0\d", text) for text in texts)
        return plain and any(re.search(r"[.,]\d*[1-9]", text) for text in texts)

    def is_code(self, column: str) -> bool:
        """Tell whether a column's name or leading zeros show that it holds codes."""
        cells = self.cells[column].unique()
        return bool(CODE_NAME.fullmatch(key(column))) or any(
            isinstance(cell, str) and re.fullmatch(r"0\d+(\.\d+)*", cell)
            for cell in cells
        )

    def numbers(
        self, columns: Sequence[str], coordinates: Collection[str] = ()
    ) -> pd.DataFrame:
        """Return columns as floats, settling their decimal marks together."""
        proofs = {column: self._proofs(column) for column in columns}
        places = {*coordinates, *self.named(LONGITUDE + LATITUDE)}
        shown = {mark for proof in proofs.values() for mark in proof}
        # Coordinates are often pasted in with a point, whatever the prices have.
        firm = {mark for c in columns if c not in places for mark in proofs[c]}
        values = {}
        for column in columns:
            mark = self.decimal or self._own_mark(column, proofs[column])
            if column in places and len(proofs[column]) == 1:
                (mark,) = proofs[column]
            mark = mark or self._likely_mark(column, shown, firm, column in places)
            values[column] = self._floats(column, mark)
        return pd.DataFrame(values, index=self.cells.index)

    def _map(self, column: str, read: Callable[[Cell], Any], dtype: type) -> pd.Series:
        codes, cells = pd.factorize(self.cells[column])
        values: np.ndarray = np.array([read(cell) for cell in cells], dtype=dtype)
        return pd.Series(values[codes], self.cells.index, dtype, column)

    def _is_missing(self, cell: Cell) -> bool:
        return isinstance(cell, str) and key(cell) in self.missing

    def _proofs(self, column: str) -> dict[str, int]:
        """Return, for each decimal mark, the first row that only it can read."""
        proofs: dict[str, int] = {}
        for row, cell in self.cells[column].drop_duplicates().items():
            if len(marks := readings(cell)) == 1:
                proofs.setdefault(next(iter(marks)), row)
        return proofs

    def _own_mark(self, column: str, proofs: dict[str, int]) -> str | None:
        if len(proofs) > 1:
            (mark, first), (_, second) = proofs.items()
            raise self.error(
                second,
                column,
                f", but row {first} has {self.cells.at[first, column]!r}, with a "
                f"decimal {_MARK_NAMES[mark]}. Write the column's numbers in one way.",
            )
        return next(iter(proofs), None)

    def _likely_mark(
        self, column: str, shown: set[str], firm: set[str], coordinate: bool
    ) -> str:
        """Return the mark of a column whose every number both marks can read."""
        cells = self.cells[column].drop_duplicates()
        doubtful = cells[[len(set(readings(c).values())) > 1 for c in cells]]
        if doubtful.empty:
            return "."
        used = {mark for mark in _MARK_NAMES if any(mark in c for c in doubtful)}
        degrees = coordinate and all(
            min(map(abs, readings(c).values())) <= 180 for c in doubtful
        )
        if len(used) == 1 and (used in (shown, firm) or degrees):
            return used.pop()
        if len(firm) == 1:
            return next(iter(firm))
        # A lone point is decimal, unless the file has signs of grouping thousands.
        hundreds = any(isinstance(c, str) and re.fullmatch(r"\d{3}", c) for c in cells)
        plain = self.sep == "," or (self.sep not in (";", None) and not hundreds)
        if used == {"."} and plain and "," not in shown:
            return "."
        values = readings(doubtful.iloc[0])
        raise self.error(
            doubtful.index[0],
            column,
            f", which is ambiguous. Pass decimal='.' to read it as {values['.']:g}, "
            f"or decimal=',' to read it as {values[',']:g}.",
        )

    def _floats(self, column: str, mark: str) -> pd.Series:
        # A gap marked -999 may be saved as -999.00.
        codes = {readings(c).get(mark, readings(c).get(".")) for c in self.missing}

        def read(cell: Cell) -> float:
            value = readings(cell).get(mark, np.inf)
            if self._is_missing(cell) or value in codes:
                return np.nan
            return -np.inf if cell == "-inf" else value

        values = self._map(column, read, float)
        # Results can be infinite, as a half-life is.
        wrong = (values == np.inf) & ~self.cells[column].isin(["inf", np.inf])
        if not wrong.any():
            return values
        row = wrong.idxmax()
        cell = self.cells.at[row, column]
        if isinstance(cell, str) and readings(cell) and mark not in readings(cell):
            problem = f", which is not a number with decimal={mark!r}."
        elif row == self.cells.index[0] and not any(map(readings, self.cells.loc[row])):
            problem = (
                f", which is not a number. If that row names the columns, pass "
                f"header={row}; if it holds units, pass skip={row}."
            )
        else:
            problem = (
                ", which is not a number. Correct it, with no unit or flag "
                f"beside it, or pass missing={label(cell)!r} if it marks a gap."
            )
        raise self.error(row, column, problem)
