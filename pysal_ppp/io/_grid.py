"""The rows of a text file or worksheet, and the limits on their size."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core.errors import InputError
from .._core.types import Floats, Ints
from ._cells import MISSING, Cell, is_flagged, key, readings
from ._column import coded

Rows = dict[int, list[Cell]]

LIMITS = {"bytes when unpacked": 500_000_000, "columns": 20_000, "cells": 50_000_000}


def require_within(name: str, size: int = 0, columns: int = 0, rows: int = 0) -> None:
    """Refuse a file that is past a limit, before it fills the memory."""
    amounts = size, columns, rows * columns
    for (what, limit), amount in zip(LIMITS.items(), amounts, strict=True):
        if amount > limit:
            shown = f"{limit // 10**6} MB when unpacked" if amount == size else ""
            raise InputError(
                f"{name} is past the limit of {shown or f'{limit:,} {what}'}. Split "
                "it, or load the part that you need with pandas and pass the DataFrame."
            )


@dataclass(frozen=True, eq=False)
class Grid:
    """Clean cells, before it is known which of them are the table.

    Attributes
    ----------
    codes : array of int
        Rows x columns: each cell's place in ``cells``, which is 0 for an empty one,
        or -1 for a number in ``floats``.
    cells : array of objects
        The distinct cells of each column in turn.
    numbers, places : array of int
        The file's number for each row and for each column, from 1.
    lengths : array of int
        How many cells each row had in the file.
    floats : mapping
        By column, the numbers that were converted as they were read.
    mark : str
        The decimal mark of those numbers, if there are any.
    """

    codes: NDArray[np.int32]
    cells: NDArray[np.object_]
    numbers: Ints
    places: Ints
    lengths: Ints
    floats: Mapping[int, Floats] = field(default_factory=dict)
    mark: str = ""

    @classmethod
    def of(cls, columns: Iterable[tuple[Ints, Any]], shape: tuple[int, int]) -> "Grid":
        """Gather columns as `cleaned` returns them."""
        codes, cells, size = np.empty(shape, np.int32, "F"), [np.array([""], object)], 0
        for j, (own, distinct) in enumerate(columns):
            codes[:, j] = np.where(own > 0, own + size, own)
            cells.append(distinct[1:])
            size += len(distinct) - 1
        numbers, places = (np.arange(1, n + 1) for n in shape)
        lengths = np.full(shape[0], shape[1])
        return cls(codes, np.concatenate(cells), numbers, places, lengths)

    def filled(self, skip: Collection[int] = ()) -> Ints:
        """Return the positions of the rows that are neither empty nor skipped."""
        skipped = np.isin(self.numbers, list(skip))
        return np.flatnonzero(self.codes.any(axis=1) & ~skipped)

    def row(self, i: int) -> list[Cell]:
        """Return the row at a position, padded to the grid's width."""
        cells = self.cells[self.codes[i]]
        for j in np.flatnonzero(self.codes[i] < 0).tolist():
            cells[j] = self.floats[j][i].item()
        return cells.tolist()

    def rows(self, at: Ints) -> Rows:
        """Return a few rows as they were in the file, by their numbers."""
        return {int(self.numbers[i]): self.row(i)[: self.lengths[i]] for i in at}

    def column(self, j: int, at: Ints) -> Any:
        """Return the cells of some rows in a column."""
        own = self.codes[at, j]
        if j not in self.floats:
            codes, used = pd.factorize(own)
            if len(used) > max(len(own) / 2, 10**5):  # Codes would only cost time.
                return pd.Index(self.cells[own], object)
            return coded(codes, self.cells[used])
        values, texts = self.floats[j][at], self.cells[own[own > 0]]
        plain = ({} if is_flagged(text) else readings(text) for text in texts)
        values[own > 0] = [found.get(self.mark, np.nan) for found in plain]
        if all(key(text) in MISSING for text in texts[np.isnan(values[own > 0])]):
            return values
        mixed = values.astype(object)
        mixed[own >= 0] = self.cells[own[own >= 0]]
        return pd.Index(mixed, object)

    def without_copies(self, at: Ints, original: int) -> Ints:
        """Return the positions whose rows differ from the row at ``original``."""
        return at[(self.codes != self.codes[original]).any(axis=1)[at]]
