"""A column as its distinct cells, so that each text is examined once."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core.types import Bools, Floats, Ints
from ._cells import MARKS, Cell, clean, label, readings

#: Numbers that need no grammar: whole, or with a mark that cannot group thousands.
_PLAIN = re.compile(r"-?\d+(?:(?:(\.)|(,))(?:\d\d?|\d{4,}))?", re.ASCII)
_TIDY = re.compile(r"[\w-](?:[ -~]*[!-~])?", re.ASCII)


def cleaned(
    values: Any, repair: Callable[[str], str] | None = None
) -> tuple[Ints, NDArray[np.object_]]:
    """Return each value's code, and the distinct cells, of which the first is "".

    ``repair`` first sees each untidy text.
    """
    try:  # pandas 2 warns if its function is given an array of its own.
        bare = isinstance(values, np.ndarray)
        codes, distinct = pd.factorize(values) if bare else values.factorize()
    except TypeError:  # Lists, as a Parquet file may hold.
        codes, distinct = np.arange(len(values)), values
    cells = np.concatenate([[""], np.asarray(distinct.astype(object))], dtype=object)
    tidy = _TIDY.fullmatch
    untidy = [i for i, v in enumerate(cells) if i and not (type(v) is str and tidy(v))]
    if not untidy:
        return codes + 1, cells
    cells[untidy] = [clean(repair(v) if repair else v) for v in cells[untidy]]
    merged, cells = pd.factorize(cells)
    return merged[codes + 1], cells


def coded(codes: Ints, cells: Any) -> pd.Categorical:
    """Return a column that holds each of its distinct cells once."""
    return pd.Categorical.from_codes(codes, pd.Index(cells, object))


class Column:
    """The distinct cells of a column, in order of appearance, and each row's code."""

    def __init__(self, values: pd.Series) -> None:
        self.codes, distinct = values.array.factorize()
        self._distinct = np.asarray(distinct)
        self.stored = self._distinct.dtype != object
        if (gaps := self.codes < 0).any():
            self.codes[gaps] = len(self._distinct)
            self._distinct = np.append(self._distinct, np.nan)
        self.step = 1 + len(self._distinct) // 2000

    @cached_property
    def cells(self) -> list[Cell]:
        """Each distinct cell; a gap among stored numbers is an empty one."""
        cells = self._distinct.tolist()
        return [*cells[:-1], ""] if cells and cells[-1] != cells[-1] else cells

    @cached_property
    def labels(self) -> list[str]:
        """Each distinct cell as typed."""
        # pandas writes whole numbers as 12.0 once their column has had a gap.
        if all(re.fullmatch(r"(\d+\.0)?", str(cell)) for cell in self.cells):
            return [str(cell).removesuffix(".0") for cell in self.cells]
        return [cell if isinstance(cell, str) else label(cell) for cell in self.cells]

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each distinct cell's number under each decimal mark, or NaN."""
        if self.stored:
            return dict.fromkeys(MARKS, self._distinct.astype(float))
        cells = np.array(self.cells, dtype=object)
        found = (isinstance(c, str) and _PLAIN.fullmatch(c) for c in self.cells)
        kinds = np.array([(m.lastindex or 0) if m else -1 for m in found])
        point, comma = np.full((2, len(cells)), np.nan)
        point[kinds == 0] = comma[kinds == 0] = cells[kinds == 0].astype(float)
        point[kinds == 1] = cells[kinds == 1].astype(float)
        comma[kinds == 2] = [float(c.replace(",", ".")) for c in cells[kinds == 2]]
        for i in np.flatnonzero(kinds < 0):
            point[i], comma[i] = (readings(cells[i]).get(m, np.nan) for m in MARKS)
        return dict(zip(MARKS, (point, comma), strict=True))

    @property
    def sample(self) -> list[Cell]:
        """Enough of the distinct cells to tell what kind of column it is."""
        return self.cells[:: self.step]

    def proofs(self) -> dict[str, int]:
        """Return, for each decimal mark, the first distinct cell that only it reads."""
        point, comma = (~np.isnan(values) for values in self.values.values())
        only = zip(MARKS, (point & ~comma, comma & ~point), strict=True)
        found = {mark: int(where.argmax()) for mark, where in only if where.any()}
        return dict(sorted(found.items(), key=lambda pair: pair[1]))

    def among(self, where: Bools) -> list[Any]:
        """Return the distinct cells that a mask picks."""
        return [self.cells[i] for i in np.flatnonzero(where)]

    def first(self, cell: Cell) -> int:
        """Return the position of the first row that holds a cell."""
        return int((self.codes == self.cells.index(cell)).argmax())


def stands_once(labels: pd.Series) -> bool:
    """Tell whether each label stands only on the first of its rows."""
    return labels.iloc[0] != "" and not (labels == labels.shift())[labels != ""].any()


def filled_down(labels: pd.Series) -> pd.Series:
    """Give each empty cell the label above it, as merged cells mean."""
    above = np.where(labels != "", np.arange(len(labels)), 0)
    return labels.iloc[np.maximum.accumulate(above)].set_axis(labels.index)
