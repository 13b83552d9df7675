"""One cell's index in every period: which periods are compared, and the chain."""

from dataclasses import dataclass

import numpy as np

from .._core.points import Points
from .._core.types import Bools, Floats, Ints
from ._block import Block
from ._calendar import Calendar
from ._krige import EXTREME, Sample, is_extreme
from ._links import WEIGHTED, Link, Method, compare, level

NO_QUOTES = "no index: no quotes in this period"
NO_BASE = "no index: no quotes in the base period"
NO_MATCH = "no index: no matched outlets link this period to the base"
NO_ERROR = "no standard error: a link rests on one quote"
BRIDGED = "linked to another period, for want of matched outlets"
#: The numbers that `Series.table` holds for each period.
COLUMNS = (
    "log_index",
    "log_classical",
    "variance",
    "classical_variance",
    "df",
    "n",
    "reference",
    "sill",
    "range",
    "nugget",
)


@dataclass(frozen=True)
class Cell:
    """The quotes of one item in one area, sorted by period and outlet.

    Outlets are numbered from zero within the cell. ``own`` is by outlet, and the
    other arrays by quote.
    """

    period: Ints
    outlet: Ints
    price: Floats
    points: Points
    weight: Floats | None
    weight_price: Floats | None
    block: Block | None
    own: Floats | None


@dataclass(frozen=True)
class Series:
    """A cell's results: by period, but ``weights`` by quote."""

    table: Floats
    fallback: list[str]
    remark: list[str]
    influence: Floats
    weights: Floats
    singular: bool


def compile_cells(
    cells: list[Cell], calendar: Calendar, method: Method
) -> list[Series]:
    """Return the series of a batch of cells."""
    return [_compile(cell, calendar, method) for cell in cells]


def _compile(cell: Cell, calendar: Calendar, method: Method) -> Series:
    periods, base = len(calendar.links), calendar.base
    quote = np.full((periods, cell.outlet.max() + 1), -1)
    quote[cell.period, cell.outlet] = np.arange(len(cell.price))
    priced = quote >= 0
    counts = priced.sum(axis=1)

    # ``path`` says which links, with which signs, lead from the base to each period.
    if method.separate:
        reference = np.where(counts > 0, base, -1)
        path, reached = np.eye(periods), counts > 0
    else:
        usable = priced if cell.weight is None else priced & (cell.weight[quote] > 0)
        reference, path, reached = _plan(priced, usable, calendar)
    path = path - path[base]
    reached &= counts[base] > 0
    path[~reached] = 0

    table = np.full((periods, len(COLUMNS)), np.nan)
    table[:, 5], table[:, 6] = np.where(reached, counts, 0), -1
    fallback, extreme = [""] * periods, np.zeros(periods, dtype=bool)
    values, df = np.zeros((periods, 2)), np.full(periods, np.inf)
    influence = np.zeros((periods, 3, quote.shape[1]))
    weights, singular = np.full(len(cell.price), np.nan), False
    quantity = _quantities(cell, quote, calendar, method)
    for t in np.flatnonzero(reached & (reference >= 0)).tolist():
        both = priced[t] if method.separate else priced[t] & priced[reference[t]]
        rows = quote[t, both]
        link = _link(cell, quote[reference[t], both], rows, quantity, method)
        values[t], df[t] = (link.value, link.classical), max(link.df, 1)
        if calendar.chain or method.separate:  # residuals give the links' correlation
            df[t] = min(df[t], max(len(rows) - 1, 1))
        influence[t, :2][:, both] = link.influence
        influence[t, 2, both] = link.classical_influence
        table[t, 5:] = len(rows), reference[t], *link.parameters
        fallback[t], weights[rows] = link.fallback, link.weights
        singular |= link.singular
        extreme[t] = is_extreme(link.weights)

    unknown = (path != 0) @ np.isnan(influence).any(axis=2)
    influence[np.isnan(influence)] = 0
    variances = path**2 * (influence[:, :2] ** 2).sum(axis=(1, 2))
    influence = (path @ influence.reshape(periods, -1)).reshape(influence.shape)
    squares = (influence**2).sum(axis=2)
    squares[unknown] = np.nan
    table[:, :2] = path @ values
    table[:, 2], table[:, 3] = squares[:, 0] + squares[:, 1], squares[:, 2]
    # Links share their outlets, so their degrees of freedom average and do not add.
    inverse = variances @ (1 / df)
    table[:, 4] = np.inf
    np.divide(variances.sum(axis=1), inverse, out=table[:, 4], where=inverse > 0)
    table[~reached, :5] = np.nan

    remark = [""] * periods
    for t in range(periods):
        if not reached[t]:
            cause = NO_MATCH if counts[base] else NO_BASE
            remark[t] = cause if counts[t] else NO_QUOTES
        elif extreme[path[t] != 0].any():
            remark[t] = EXTREME
        elif unknown[t, :2].any():
            remark[t] = NO_ERROR
        elif not method.separate and reference[t] not in (-1, calendar.links[t]):
            remark[t] = BRIDGED
    return Series(table, fallback, remark, influence[:, :2], weights, singular)


def _plan(
    priced: Bools, usable: Bools, calendar: Calendar
) -> tuple[Ints, Floats, Bools]:
    """Choose each period's reference; return those, the paths and who has an index."""
    periods, base = len(priced), calendar.base
    reference, root = np.full(periods, -1), np.arange(periods)
    path = np.zeros((periods, periods))
    for t, wanted in enumerate(calendar.links):
        if wanted < 0 or not priced[t].any():
            continue
        options = [wanted]
        if calendar.chain:
            options += [*range(wanted - 1, -1, -1), *range(wanted + 1, t)]
        for s in options:
            attached = t <= base or root[s] == root[base]
            if attached and (usable[s] & priced[t]).any():
                reference[t], root[t], path[t] = s, root[s], path[s]
                path[t, t] = 1
                break
    return reference, path, root == root[base]


def _quantities(
    cell: Cell, quote: Ints, calendar: Calendar, method: Method
) -> Floats | None:
    """Return each quote's quantity, for the Laspeyres formula.

    With no price for the weights, a weight that has not changed since the outlet's
    last quote stands for the same quantity. Otherwise a chain would drift upwards.
    """
    if method.formula != "laspeyres" or cell.weight is None:
        return None
    if cell.weight_price is not None:
        return cell.weight / cell.weight_price
    quantity = cell.weight / cell.price
    if calendar.chain:
        last = quote[0]
        for now in quote[1:]:
            same = (last >= 0) & (now >= 0) & (cell.weight[now] == cell.weight[last])
            quantity[now[same]] = quantity[last[same]]
            last = np.where(now >= 0, now, last)
    return quantity


def _link(
    cell: Cell, earlier: Ints, rows: Ints, quantity: Floats | None, method: Method
) -> Link:
    own = None if cell.own is None else cell.own[cell.outlet[rows]]
    sample = Sample(cell.points.take(rows), cell.block, own)
    if method.separate:
        return level(cell.price[rows], sample, method)
    before, shares = cell.price[earlier], np.ones(len(rows))
    if method.formula in WEIGHTED and cell.weight is not None:
        shares = (
            cell.weight[earlier] if quantity is None else quantity[earlier] * before
        )
    return compare(before, cell.price[rows], shares / shares.sum(), sample, method)
