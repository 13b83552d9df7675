"""A long table of quotes, sorted and split into cells."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import Notes, show
from .._core.periods import Timeline
from .._core.points import Points, degrees_per_unit
from .._core.screen import screen_levels, screen_series
from .._core.stored import Stored
from .._core.strays import warn_of_strays
from .._core.types import Floats, Ints
from ._block import Block
from ._calendar import warn_of_visits
from ._series import Cell
from ._target import own_shares

#: Cells go to the workers in batches of about this many quotes.
_BATCH = 5_000


@dataclass(frozen=True, eq=False)
class QuoteTable(Stored):
    """Quotes sorted by cell, period and outlet.

    Attributes
    ----------
    cells : DataFrame
        The ``by`` values of each cell.
    times : Timeline
        The periods; ``ordered`` says whether they have an order in time.
    outlets, groups : Index
        The labels that the codes in ``outlet`` and in ``points`` stand for.
    cell, period, outlet : array of int
        Each quote's codes.
    numbers : dict
        Each quote's ``price``, and any ``weight`` and ``weight_price``.
    """

    cells: pd.DataFrame
    times: Timeline
    ordered: bool
    outlets: pd.Index
    cell: Ints
    period: Ints
    outlet: Ints
    points: Points
    numbers: dict[str, Floats]
    groups: pd.Index | None = None

    @property
    def periods(self) -> pd.Index:
        """The periods' labels."""
        return self.times.labels.rename(None)

    def cell_name(self, i: int) -> str:
        """Return a cell's labels as text."""
        return ", ".join(str(column.iloc[i]) for _, column in self.cells.items())

    def screen(self, notes: Notes, dated: bool, levels: bool) -> None:
        """Warn of prices, of places and, if ``dated``, of dates that look wrong.

        An outlet that always quotes in another unit has the right relatives, and
        matters only to a formula that averages the prices' ``levels``.
        """

        def outlet(i: int) -> str:
            return f"outlet {show(self.outlets[self.outlet[i]])}"

        def quote(i: int) -> str:
            cell = f" ({self.cell_name(self.cell[i])})" * bool(self.cells.shape[1])
            return f"{outlet(i)}{cell} in {show(self.periods[self.period[i]])}"

        series = pd.factorize(self.cell * len(self.outlets) + self.outlet)[0]
        prices, said = self.numbers["price"], len(notes)
        screen_series(
            prices, series, self.period, quote, "quotes", notes, group=self.cell
        )
        if levels and len(notes) == said:  # or it would name the same slips again
            slot = pd.factorize(self.cell * len(self.times) + self.period)[0]
            screen_levels(prices, None, slot, quote, "quotes", notes)
        warn_of_strays(self.points, outlet, "quotes", notes, self.cell)
        if dated:
            warn_of_visits(self.times, self.period, series, notes)

    def layer(self, rows: Ints, **columns: Any) -> gpd.GeoDataFrame:
        """Return some quotes' labels and places, with further columns."""
        table = self.cells.iloc[self.cell[rows]].reset_index(drop=True)
        table = table.assign(
            period=self.periods[self.period[rows]],
            outlet=self.outlets[self.outlet[rows]],
            **columns,
        )
        xy = self.points.xy[rows] / degrees_per_unit(self.points.crs)
        places = gpd.points_from_xy(*xy.T)
        return gpd.GeoDataFrame(table, geometry=places, crs=self.points.crs)

    def rows(self, cell: int) -> Ints:
        """Return the positions of a cell's quotes."""
        return np.arange(*np.searchsorted(self.cell, [cell, cell + 1]))

    def wide(self, cell: int, values: Floats) -> Floats:
        """Return a cell's part of the quotes' values, period by outlet, with NaN."""
        rows = self.rows(cell)
        outlets, column = np.unique(self.outlet[rows], return_inverse=True)
        table = np.full((len(self.times), len(outlets)), np.nan)
        table[self.period[rows], column] = values[rows]
        return table

    def largest(self) -> int:
        """Return the most quotes that a cell has in one period."""
        return int(np.bincount(self.cell * len(self.times) + self.period).max())

    def apart(self, key: Hashable = None) -> bool:
        """Tell whether quotes spread more between cells, or a key's, than within."""
        codes = self.cell
        if key is not None:
            codes = pd.factorize(self.cells[key])[0][codes]
        places = pd.DataFrame(self.points.cartesian())
        within = places - places.groupby(codes).transform("mean")
        return bool(within.var().sum() < places.var().sum() / 2)

    def batches(self) -> list[Ints]:
        """Return the cells in groups that are worth sending to a worker."""
        starts = np.searchsorted(self.cell, np.arange(len(self.cells)))
        group = starts // min(_BATCH, len(self.cell) // 16 + 1)
        return np.split(np.arange(len(group)), np.flatnonzero(np.diff(group)) + 1)

    def split(self, cells: Ints, blocks: Sequence[Block | None]) -> Iterator[Cell]:
        """Yield the arrays of the given cells."""
        places = replace(self.points, crs=None)
        for i in cells:
            rows, block = self.rows(i), blocks[i]
            codes, first, outlet = np.unique(
                self.outlet[rows], return_index=True, return_inverse=True
            )
            points = places.take(rows)
            numbers = {role: values[rows] for role, values in self.numbers.items()}
            own = None
            if block is not None:
                own = own_shares(block, self.outlets[codes], points.take(first))
            yield Cell(
                self.period[rows],
                outlet,
                numbers["price"],
                points,
                numbers.get("weight"),
                numbers.get("weight_price"),
                block,
                own,
            )

    def shops(self) -> list[Ints]:
        """Return numbers for each cell's outlets: one for each id at one place."""
        pairs = self.cell * len(self.outlets) + self.outlet
        first = np.unique(pairs, return_index=True)[1]
        places = pd.DataFrame(self.points.xy[first]).assign(outlet=self.outlet[first])
        shop = places.groupby(list(places), sort=False).ngroup().to_numpy()
        return np.split(shop, np.flatnonzero(np.diff(self.cell[first])) + 1)
