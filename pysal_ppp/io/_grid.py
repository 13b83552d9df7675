"""The rows of a text file or worksheet, and the limits on their size."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core.errors import InputError
from .._core.types import Ints
from ._cells import Cell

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
    cells : array of objects
        Rows x columns.
    numbers : array of int
        The file's number for each row, from 1.
    lengths : array of int
        How many cells each row had in the file.
    places : array of int
        The file's number for each column, from 1.
    floats : tuple of int
        The columns whose cells were converted to numbers as they were read.
    """

    cells: NDArray[np.object_]
    numbers: Ints
    lengths: Ints
    places: Ints
    floats: tuple[int, ...] = ()

    def filled(self, skip: Collection[int] = ()) -> Ints:
        """Return the positions of the rows that are neither empty nor skipped."""
        empty = np.ones(len(self.cells), dtype=bool)
        for column in self.cells.T:
            empty[empty] = column[empty] == ""
        return np.flatnonzero(~empty & ~np.isin(self.numbers, list(skip)))

    def rows(self, at: Ints) -> Rows:
        """Return a few rows as lists, by their numbers."""
        return {
            int(self.numbers[i]): self.cells[i, : self.lengths[i]].tolist() for i in at
        }

    def table(self, at: Ints, columns: list[int]) -> pd.DataFrame:
        """Return some rows and columns, indexed by the rows' numbers."""
        cells = self.cells.T[np.ix_(np.array(columns), at)].T
        table = pd.DataFrame(cells, self.numbers[at], dtype=object, copy=False)
        for k in np.flatnonzero(np.isin(columns, self.floats)):
            with suppress(ValueError):
                table[k] = np.where(cells[:, k] == "", np.nan, cells[:, k]).astype(
                    float
                )
        return table

    def without_copies(self, at: Ints, original: int) -> Ints:
        """Return the positions whose rows differ from the row at ``original``."""
        same = at
        for column in self.cells.T:
            same = same[column[same] == column[original]]
        return at[~np.isin(at, same)]
