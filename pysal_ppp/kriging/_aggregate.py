"""Expenditure-weighted means of cells' indices: errors, rates and contributions."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from .._core.errors import InputError, count, name_some, warn
from .._core.types import Bools, Floats, Ints
from ._calendar import Calendar
from ._hierarchy import Completed, Means, WeightSets, chain_means, complete
from ._weight_table import Expenditures


@dataclass(frozen=True)
class CellResults:
    """Cells' results, each array cell by period.

    ``influence`` has a row for each cell and period, and columns for the outlets:
    products of its rows are covariances of the log indices. ``factors`` rescale it
    for the figures that span many links. ``by_cell`` has each cell's part of it on its
    own. ``ordered`` says whether the periods have an order in time.
    """

    periods: pd.Index
    calendar: Calendar
    ordered: bool
    index: Floats
    classical: Floats
    variance: Floats
    n: Floats
    factors: dict[str, Floats]
    influence: sparse.csr_array
    by_cell: list[Floats]

    def extended(self, n_cells: int) -> "CellResults":
        """Add cells that have no quotes, to make up the given number."""
        more = n_cells - len(self.index)
        if not more:
            return self

        def longer(values: Floats, fill: float = np.nan) -> Floats:
            return np.pad(values, ((0, more), (0, 0)), constant_values=fill)

        blank = sparse.csr_array((more * len(self.periods), self.influence.shape[1]))
        return replace(
            self,
            index=longer(self.index),
            classical=longer(self.classical),
            variance=longer(self.variance),
            n=longer(self.n, 0),
            factors={name: longer(f, 1) for name, f in self.factors.items()},
            influence=sparse.vstack([self.influence, blank], format="csr"),
        )


def aggregate(
    cells: CellResults, weights: Expenditures, by: list[Hashable], independent: bool
) -> pd.DataFrame:
    """Return the index of each group of cells in each period."""
    cells = cells.extended(len(weights.labels))
    group, calendar = weights.codes(by), cells.calendar
    completed, means = _compile(cells.index, cells, weights, group)
    plain = _compile(cells.classical, cells, weights, group)[1]
    slopes = completed.by_own_indices(means.slopes)
    influence, borrowed, lacking = _with_borrowed(cells, independent)

    def with_error(
        name: str, ratio: Floats, contrast: sparse.csr_array
    ) -> tuple[Floats, Floats, Bools]:
        ours, n_periods = contrast @ slopes, len(cells.periods)
        if name in cells.factors:
            t = np.arange(len(ratio)).repeat(np.diff(ours.indptr)) % n_periods
            ours.data *= cells.factors[name][ours.indices // n_periods, t]
        errors = ours @ influence
        std_err = ratio * np.sqrt(errors.multiply(errors).sum(axis=1))
        std_err[abs(ours) @ lacking > 1e-12] = np.nan
        return ratio, std_err, abs(ours) @ borrowed > 1e-12

    index, std_err, lent = with_error("index", *_since_base(means, calendar.bases))
    assumes = np.full(
        len(index),
        "weights known; cells independent"
        + ("" if independent else " except through shared outlets"),
        dtype=object,
    )
    assumes[lent] += "; typical variance for one-quote cells"
    assumes[(means.n == 0).ravel()] += "; no cell priced, so it moves with its parent"
    assumes[np.isnan(std_err)] = "no standard error: too few quotes"
    assumes[np.isnan(index)] = "no index: no weighted cell links it to the base"
    table = _rows(weights, by, group, cells.periods).assign(
        index=index,
        std_err=std_err,
        classical=_since_base(plain, calendar.bases)[0],
        n=means.n.ravel().astype(int),
        coverage=np.nan_to_num(means.coverage.ravel()),
        assumes=assumes,
    )
    for name, earlier in _lags(calendar).items():
        ratio, std_err, _ = with_error(name, *_since(means, earlier))
        table[name], table[f"{name}_std_err"] = ratio - 1, std_err
    _warn_of_gaps(means, weights)
    return table


def contributions(
    cells: CellResults,
    weights: Expenditures,
    by: list[Hashable],
    within: list[Hashable],
) -> pd.DataFrame:
    """Return what each part adds to the changes in the aggregate that it is within.

    A cell adds its weight times its change, at the level that the aggregate had when
    those weights began. Summing that over the sets in turn is Ribe's decomposition.
    """
    cells = cells.extended(len(weights.labels))
    whole, columns = weights.codes(within), list(dict.fromkeys([*within, *by]))
    part = weights.codes(columns)
    means = _compile(cells.index, cells, weights, whole)[1]
    points = pd.DataFrame(means.points).groupby(part).sum().to_numpy()
    parent = whole[np.unique(part, return_index=True)[1]]
    level, bases = means.level[parent], cells.calendar.bases

    def masked(values: Floats, ratio: Floats) -> Floats:
        return (values + 0 * ratio.reshape(means.level.shape)[parent]).ravel()

    table = _rows(weights, columns, part, cells.periods)
    shares = np.nan_to_num(_base_periods(means, bases))[parent]
    start = (shares * points[:, bases]).sum(axis=1, keepdims=True)
    unit = np.nansum(shares * level[:, bases], axis=1, keepdims=True)
    since_base = (points - start) / np.where(unit > 0, unit, np.nan)
    table["to_index"] = masked(since_base, _since_base(means, bases)[0])
    for name, earlier in _lags(cells.calendar).items():
        change = (points - points[:, earlier]) / level[:, earlier]
        table[f"to_{name}"] = masked(change, _since(means, earlier)[0])
    _warn_of_gaps(means, weights)
    return table


def _compile(
    index: Floats, cells: CellResults, weights: Expenditures, group: Ints
) -> tuple[Completed, Means]:
    """Impute the missing cells, update the weights' prices and chain the means."""
    sets, parents = weights.sets, [weights.codes(p) for p in weights.parents]
    if len(sets.anchors) > 1 and not cells.ordered:
        raise InputError(
            "weights change with the period, but the periods have no order in time. "
            "Give one set of weights, or make the periods an ordered Categorical."
        )
    completed = complete(index, sets, parents, cells.ordered)
    if any(list(s) != [a] for s, a in zip(weights.spent, sets.anchors, strict=True)):
        # Updating needs imputed levels, and imputing needs updated weights.
        sets = _updated(completed, weights)
        completed = complete(index, sets, parents, cells.ordered)
        sets = _updated(completed, weights)
    return completed, chain_means(completed, sets, group)


def _updated(cells: Completed, weights: Expenditures) -> WeightSets:
    """Return the expenditures at the prices of the periods in which they begin."""
    anchors, level = weights.sets.anchors, pd.DataFrame(cells.level)
    then = np.column_stack([level[span].mean(axis=1) for span in weights.spent])
    factors = np.nan_to_num(cells.level[:, anchors] / then, nan=1)
    return WeightSets(anchors, weights.sets.amounts * factors)


def _lags(calendar: Calendar) -> dict[str, Ints]:
    return {"rate": calendar.previous, "annual_rate": calendar.year_before}


def _base_periods(means: Means, bases: Ints) -> Floats:
    """Return each period's share in each group's base: equal, among those known."""
    last = means.run[:, bases].max(axis=1, keepdims=True)
    known = ~np.isnan(means.level[:, bases]) & (means.run[:, bases] == last)
    total = known.sum(axis=1, keepdims=True)
    return known / np.where(total > 0, total, np.nan)


def _since_base(means: Means, bases: Ints) -> tuple[Floats, sparse.csr_array]:
    """Return the indices, and the matrix that takes log levels to their logs."""
    n_periods, size = means.level.shape[1], means.level.size
    parts = _base_periods(means, bases) * np.nan_to_num(means.level[:, bases])
    unit = parts.sum(axis=1, keepdims=True)
    linked = means.run == means.run[:, bases].max(axis=1, keepdims=True)
    shares = np.nan_to_num(parts / unit).repeat(n_periods, axis=0)
    rows = np.arange(size).repeat(len(bases))
    columns = rows - rows % n_periods + np.tile(bases, size)
    base = sparse.csr_array((shares.ravel(), (rows, columns)), (size, size))
    index = np.where(linked, means.level / unit, np.nan).ravel()
    return index, sparse.csr_array(sparse.identity(size) - base)


def _since(means: Means, earlier: Ints) -> tuple[Floats, sparse.csr_array]:
    """Return the same, for the ratios to earlier periods."""
    n_periods, size = means.level.shape[1], means.level.size
    linked = (earlier >= 0) & (means.run == means.run[:, earlier])
    ratio = np.where(linked, means.level / means.level[:, earlier], np.nan).ravel()
    rows = np.flatnonzero(linked)
    columns = rows - rows % n_periods + earlier[rows % n_periods]
    signs = np.repeat([1.0, -1.0], len(rows))
    places = np.tile(rows, 2), np.r_[rows, columns]
    return ratio, sparse.csr_array((signs, places), (size, size))


def _rows(
    weights: Expenditures, columns: list[Hashable], group: Ints, periods: pd.Index
) -> pd.DataFrame:
    first = np.unique(group, return_index=True)[1]
    return by_period(weights.labels[columns].iloc[first], periods)


def by_period(labels: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """Repeat each row for every period."""
    table = labels.iloc[np.arange(len(labels)).repeat(len(periods))]
    when = periods[np.tile(np.arange(len(periods)), len(labels))]
    return table.reset_index(drop=True).assign(period=when)


def _warn_of_gaps(means: Means, weights: Expenditures) -> None:
    short = means.coverage < 1 - 1e-12
    if short.any():
        nearest = weights.parents[0]
        others = (
            f"the others of their {name_some(nearest)}" if nearest else "the others"
        )
        warn(
            f"In {count(int(short.sum()), 'row')} of the aggregate some cells have no "
            f"index, and are taken to move as {others} do, if any. The aggregate's "
            "column `coverage` has the share of expenditure that was priced: at worst "
            f"{np.nanmin(means.coverage):.1%}."
        )


def _with_borrowed(
    cells: CellResults, independent: bool
) -> tuple[sparse.csr_array, Floats, Floats]:
    """Return the influence, with a typical variance lent to cells that have none.

    Also mark the rows that borrowed one, and those for which none was to be had.
    """
    n_cells, n_periods = cells.index.shape
    influence = cells.influence
    cell = np.repeat(np.arange(n_cells), n_periods)
    if independent:
        entries = influence.tocoo()
        pairs = cell[entries.row] * influence.shape[1] + entries.col
        columns = np.unique(pairs, return_inverse=True)[1]
        influence = sparse.csr_array(
            (entries.data, (entries.row, columns)), (len(cell), len(columns) + 1)
        )
    needy = np.isnan(cells.variance) & ~np.isnan(cells.index)
    typical = pd.DataFrame(cells.variance * cells.n).mean().to_numpy()
    lent = np.where(needy, np.sqrt(typical), 0).ravel()
    if len(rows := np.flatnonzero(lent > 0)):
        # A link of several quotes has its own error, and only hands on the loan.
        lone = cells.n == 1
        latest = np.where(lone, np.arange(n_periods), lone.argmax(axis=1)[:, None])
        dated = np.maximum.accumulate(latest, axis=1).ravel()
        values = lent[rows, None] * _correlation_root(cells)[dated[rows]]
        columns = (cell[rows, None] * n_periods + np.arange(n_periods)).ravel()
        places = rows.repeat(n_periods), columns
        extra = sparse.csr_array((values.ravel(), places), (len(cell), len(cell)))
        influence = sparse.hstack([influence, extra], format="csr")
    return influence, needy.ravel().astype(float), np.isnan(lent).astype(float)


def _correlation_root(cells: CellResults) -> Floats:
    """Return unit rows whose products are the typical correlations between periods.

    Each pair of periods pools the cells that have an error in both, scaled to one
    quote. Where there are none, the two are uncorrelated.
    """
    products, squares = np.zeros((2, len(cells.periods), len(cells.periods)))
    for i, block in enumerate(cells.by_cell):
        known = cells.variance[i] > 0
        if known.any():
            rows = np.where(known[:, None], block, 0)
            gram = cells.n[i, known].mean() * (rows @ rows.T)
            products += gram
            squares += np.outer(gram.diagonal(), known)
    scale = np.sqrt(squares * squares.T)
    correlation = np.divide(products, scale, out=np.eye(len(scale)), where=scale > 0)
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.maximum(values, 0))
    return root / np.linalg.norm(root, axis=1, keepdims=True)
