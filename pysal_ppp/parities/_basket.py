"""Checked prices and expenditures, and which regions they connect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._core.errors import InputError, Notes, count, join_some, name_some
from .._core.labels import match
from .._core.regions import Regions
from .._core.screen import screen_table
from .._core.stored import Stored
from .._core.tables import refuse_cells, require_complete, require_positive
from .._core.types import Bools, Floats, TableLike

#: Log prices that differ by less than this differ by rounding alone.
ROUNDING = 1e-11
EXACT_FIT = (
    "Prices are exactly proportional across regions, or have none to spare, so the "
    "fit is exact and leaves no error to measure."
)


@dataclass(frozen=True, eq=False)
class Basket(Stored):
    """Prices and expenditures, aligned: region x commodity, with NaN for gaps.

    Its arrays are computed once and shared: do not change them in place.
    """

    prices: pd.DataFrame
    expenditures: pd.DataFrame | None

    @cached_property
    def log_prices(self) -> Floats:
        """The log prices, with NaN wherever a price or its expenditure is missing."""
        logs = np.log(self.prices.to_numpy())
        if self.expenditures is not None:
            logs[np.isnan(self.expenditures.to_numpy())] = np.nan
        return logs

    @cached_property
    def observed(self) -> Bools:
        """Which cells are not gaps."""
        return ~np.isnan(self.log_prices)

    @cached_property
    def spending(self) -> Floats:
        """The expenditures, 0 at gaps; 1 for every price if none were given."""
        amounts = 1.0 if self.expenditures is None else self.expenditures.to_numpy()
        return np.where(self.observed, amounts, 0.0)

    @cached_property
    def shares(self) -> Floats:
        """Each commodity's share in what its region spends on priced ones."""
        spending = self.spending
        return spending / spending.sum(axis=1, keepdims=True)

    @cached_property
    def priced(self) -> Bools:
        """Which commodities have a price somewhere."""
        return np.asarray(self.observed.any(axis=0))

    def widen(self, values: Floats) -> Floats:
        """Extend a last axis over the `priced` commodities to all, with NaN."""
        wide = np.full((*values.shape[:-1], len(self.priced)), np.nan)
        wide[..., self.priced] = values
        return wide


def read_basket(
    prices: TableLike,
    expenditures: TableLike | None,
    notes: Notes,
    *,
    method: str,
    least: tuple[int, int] = (2, 1),
    weighted: bool = True,
    complete: bool = False,
) -> tuple[Basket, Regions]:
    """Check and align the two tables.

    ``least`` is how many regions and commodities the method needs,
    ``weighted`` whether it needs expenditures, and ``complete`` whether it refuses
    gaps. Commodities that nobody prices stay in the tables, but do not count.
    """
    regions = Regions(prices, "prices", notes)
    table = regions.table(prices, "prices")
    amounts = None
    if expenditures is not None:
        amounts = regions.table(expenditures, "expenditures")
        ours, theirs = (
            getattr(t, "columns", None) is not None for t in (prices, expenditures)
        )
        order = match(
            table.columns if ours else None,
            amounts.columns if theirs else None,
            (table.shape[1], amounts.shape[1]),
            ("prices", "expenditures"),
            notes,
            "column",
        )
        columns = amounts.columns if theirs and not ours else table.columns
        table = pd.DataFrame(table.to_numpy(), regions.index, columns)
        amounts = amounts.iloc[:, order].set_axis(columns, axis=1)
    elif weighted:
        raise InputError(f"{method} needs expenditures. CPD works without them.")
    require_positive(table, "prices", "Correct them, or write NaN for no price")
    screen_table(table, "prices", notes)
    if complete:
        remedy = f"{method} cannot take gaps: use SpatialCPD, or CCD"
        require_complete(table, "prices", remedy)
        require_complete(amounts, "expenditures", remedy)
    basket = Basket(table, amounts)
    if amounts is not None:
        _check_expenditures(table, amounts, notes)
    _check_size(basket, method, least, notes)
    return basket, regions


def stack(table: Floats) -> Floats:
    """Return the cells that are not NaN as one column, a commodity at a time."""
    return table.T[np.isfinite(table.T)][:, None]


def require_linked(cells: Bools, index: pd.Index) -> None:
    """Refuse regions that no chain of shared commodities connects."""
    rows, columns = np.nonzero(cells)
    hubs = cells.argmax(axis=0)[columns]
    links = sparse.coo_array((np.ones(len(rows)), (rows, hubs)), (len(index),) * 2)
    require_connected(links, index)


def require_connected(links: Bools | sparse.sparray, index: pd.Index) -> None:
    """Refuse regions that fall into groups with no link between them."""
    n_groups, group = connected_components(sparse.csr_array(links), directed=False)
    if n_groups > 1:
        groups = sorted((index[group == g] for g in range(n_groups)), key=len)
        listed = join_some((f"[{name_some(g)}]" for g in groups), sep="; ")
        raise InputError(
            f"prices falls into {n_groups} unconnected groups of regions, with no "
            f"commodity priced and bought in two of them: {listed}. Compare each "
            "group on its own, or add prices that link them."
        )


def _check_expenditures(
    prices: pd.DataFrame, amounts: pd.DataFrame, notes: Notes
) -> None:
    refuse_cells(
        amounts,
        amounts.to_numpy() < 0,
        "expenditures",
        "must not be negative",
        "Correct them, or leave out balancing items such as net exports",
    )
    partial = amounts.index[amounts.isna().any(axis=1)]
    if len(partial):
        notes.add(
            "real_expenditure adds up only the expenditures given, and some are "
            f"missing for {name_some(partial, 5)}."
        )
    rows, columns = np.nonzero((prices.notna() & amounts.isna()).to_numpy())
    if len(rows):
        cells = zip(prices.index[rows], prices.columns[columns], strict=True)
        notes.warn(
            f"Left out {count(len(rows), 'price')} with no expenditure: "
            f"{name_some(cells, 4)}. Write 0 where nothing was bought."
        )


def _check_size(
    basket: Basket, method: str, least: tuple[int, int], notes: Notes
) -> None:
    index, columns = basket.prices.axes
    priced = basket.priced
    for found, needed, noun in zip(
        (len(index), int(priced.sum())), least, ("regions", "commodities"), strict=True
    ):
        if found < needed:
            raise InputError(
                f"{method} needs at least {needed} {noun}, but prices has {found}. "
                "Rows are regions and columns are commodities."
            )
    empty = basket.spending.sum(axis=1) == 0
    if empty.any():
        what = (
            "price"
            if basket.expenditures is None
            else "price with a positive expenditure"
        )
        raise InputError(
            f"prices has no {what} for {name_some(index[empty])}, so nothing links "
            "them to the other regions. Drop them, or fill their rows."
        )
    if not priced.all():
        what = "a price" if basket.expenditures is None else "a price and expenditure"
        notes.warn(f"No region has {what} for {name_some(columns[~priced])}.")
    gaps = int((~basket.observed).sum())
    if gaps:
        notes.add(f"Gaps: {gaps:,} of the {basket.prices.size:,} prices.")
