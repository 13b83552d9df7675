"""A long table of quotes, checked and split into cells."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core import tables
from .._core.errors import InputError, Notes, join_some, name_some, show
from .._core.labels import near_matches
from .._core.points import as_points
from .._core.stored import Stored
from .._core.types import Floats, Ints
from ._block import Block
from ._calendar import read_periods
from ._series import Cell
from ._target import own_shares

#: Cells go to the workers in batches of about this many quotes.
_BATCH = 5_000


def as_columns(by: Any) -> list[Hashable]:
    """Return no name, one name or several as a list."""
    if by is None:
        return []
    return list(by) if pd.api.types.is_list_like(by) else [by]


class Panel(Stored):
    """Quotes sorted by cell, period and outlet.

    Attributes
    ----------
    cells : DataFrame
        The ``by`` values of each cell.
    periods, outlets : Index
        The labels that the codes in ``period`` and ``outlet`` stand for.
    starts : array
        Where each cell's quotes begin, and the last one's end.
    """

    def __init__(
        self,
        quotes: gpd.GeoDataFrame,
        names: dict[str, Hashable],
        by: Sequence[Hashable],
        base: Hashable,
        chain: Any,
        notes: Notes,
    ) -> None:
        points = as_points(quotes, "quotes", notes)
        keys = [*by, names["outlet"], names["period"]]
        table = pd.DataFrame(quotes[keys])
        _require_labels(table)
        self.times, self.ordered = read_periods(table[names["period"]], base, chain)
        period, self.periods = self.times.codes, self.times.labels.rename(None)
        outlet, self.outlets = _factorize(table[names["outlet"]])
        cell = np.zeros(len(table), dtype=np.intp)
        for key in by:
            codes, labels = _factorize(table[key])
            cell = np.unique(cell * len(labels) + codes, return_inverse=True)[1]

        order = np.lexsort((outlet, period, cell))
        self.cell, self.period, self.outlet = cell[order], period[order], outlet[order]
        repeats = ~np.diff([self.cell, self.period, self.outlet]).any(axis=0)
        if repeats.any():
            _refuse_repeats(table, order, np.flatnonzero(repeats))
        self.starts = np.searchsorted(self.cell, np.arange(self.cell[-1] + 2))
        self.cells = (
            table[list(by)].iloc[order[self.starts[:-1]]].reset_index(drop=True)
        )
        self.points = replace(points, xy=points.xy[order], labels=None)
        self._numbers = {
            role: _numbers(quotes, names[role], role)[order]
            for role in ("price", "weight", "weight_price")
            if names[role] is not None
        }

    def rows(self, cell: int) -> Ints:
        """Return the positions of a cell's quotes."""
        return np.arange(self.starts[cell], self.starts[cell + 1])

    def largest(self) -> int:
        """Return the most quotes that a cell has in one period."""
        return int(np.bincount(self.cell * len(self.periods) + self.period).max())

    def apart(self) -> bool:
        """Tell whether most of the quotes' spread is between cells, not within."""
        places = pd.DataFrame(self.points.cartesian())
        within = places - places.groupby(self.cell).transform("mean")
        return bool(within.var().sum() < places.var().sum() / 2)

    def batches(self) -> list[Ints]:
        """Return the cells in groups that are worth sending to a worker."""
        group = self.starts[:-1] // min(_BATCH, len(self.cell) // 16 + 1)
        return np.split(np.arange(len(group)), np.flatnonzero(np.diff(group)) + 1)

    def split(self, cells: Ints, blocks: Sequence[Block | None]) -> Iterator[Cell]:
        """Yield the arrays of the given cells."""
        for i in cells:
            rows, block = self.rows(i), blocks[i]
            codes, first, outlet = np.unique(
                self.outlet[rows], return_index=True, return_inverse=True
            )
            points = replace(self.points, xy=self.points.xy[rows], crs=None)
            numbers = {role: values[rows] for role, values in self._numbers.items()}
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


def require_columns(
    quotes: Any, names: dict[str, Hashable], by: Sequence[Hashable]
) -> None:
    if not isinstance(quotes, gpd.GeoDataFrame):
        raise InputError(
            f"quotes must be a GeoDataFrame, but is a {type(quotes).__name__} with no "
            "geometry. Build one with geopandas.points_from_xy, or use read_quotes."
        )
    tables.require_unique(quotes.columns, "quotes", "column")
    for role, name in [*names.items(), *(("by", key) for key in by)]:
        if name is None and role.startswith("weight"):
            continue
        if not pd.api.types.is_hashable(name):
            raise InputError(
                f"{role} must be the name of a column of quotes, but is a "
                f"{type(name).__name__}."
            )
        if name not in quotes.columns:
            raise InputError(
                f"{role}={show(name)} is not a column of quotes, which has "
                f"{name_some(quotes.columns, 20)}."
                f"{near_matches(pd.Index([name]), quotes.columns)}"
            )
    keys = [*by, names["outlet"], names["period"]]
    if len(set(keys)) < len(keys):
        raise InputError(
            "by, outlet and period must name different columns, but are "
            f"{name_some(keys)}."
        )


def _require_labels(table: pd.DataFrame) -> None:
    for name, column in table.items():
        if column.hasnans:
            raise InputError(
                f"quotes has no {show(name)} in rows "
                f"{name_some(table.index[column.isna()])}. Fill it in, or drop them."
            )


def _factorize(column: pd.Series) -> tuple[Ints, pd.Index]:
    codes, labels = pd.factorize(column, sort=True)
    return codes.astype(np.intp), pd.Index(labels)


def _refuse_repeats(table: pd.DataFrame, order: Ints, repeats: Ints) -> None:
    texts = [
        f"rows {name_some(table.index[order[[i, i + 1]]])} "
        f"{show(tuple(table.iloc[order[i]]))}"
        for i in repeats[:4]
    ]
    texts += [""] * (len(repeats) - len(texts))
    raise InputError(
        f"quotes has duplicate rows for one {name_some(table.columns)}: "
        f"{join_some(texts, 4, '; ')}. Keep one quote for each outlet and period, or "
        "name in `by` the columns that tell them apart."
    )


def _numbers(quotes: gpd.GeoDataFrame, name: Hashable, role: str) -> Floats:
    values = tables.as_floats(quotes[name], "quotes")
    allowed = values >= 0 if role == "weight" else values > 0
    bad = ~(allowed & np.isfinite(values))
    tables.refuse_cells(
        pd.Series(values, quotes.index),
        bad,
        f"The {role} in each row of quotes (column {show(name)})",
        "must be zero or more" if role == "weight" else "must be positive",
        "Correct those rows or drop them: an outlet with no quote needs no row",
    )
    return values
