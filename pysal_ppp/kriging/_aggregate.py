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
from ._loans import Loans
from ._weight_table import Expenditures


@dataclass(frozen=True)
class CellResults:
    """Cells' results, each array cell by period.

    ``influence`` has a row for each cell and period, and columns for the outlets:
    products of its rows are covariances of the log indices. ``factors`` rescale it
    for the figures that span many links. ``loans`` has any errors that it lacks, and
    ``borrows`` marks the indices that need them. ``run`` is as for `complete`, and
    ``ordered`` says whether the periods have an order in time.
    """

    periods: pd.Index
    calendar: Calendar
    ordered: bool
    index: Floats
    classical: Floats
    run: Ints
    borrows: Bools
    factors: dict[str, Floats]
    influence: sparse.csr_array
    loans: Loans | None

    def extended(self, n_cells: int) -> "CellResults":
        """Add cells that have no quotes, to make up the given number."""
        more = n_cells - len(self.index)
        if not more:
            return self

        def longer(values: np.ndarray, fill: float = np.nan) -> np.ndarray:
            return np.pad(values, ((0, more), (0, 0)), constant_values=fill)

        blank = sparse.csr_array((more * len(self.periods), self.influence.shape[1]))
        return replace(
            self,
            index=longer(self.index),
            classical=longer(self.classical),
            run=longer(self.run, 0),
            borrows=longer(self.borrows, False),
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
    influence = _unshared(cells) if independent else cells.influence

    def with_error(
        name: str, ratio: Floats, contrast: sparse.csr_array
    ) -> tuple[Floats, Floats, Bools]:
        ours, n_periods = contrast @ slopes, len(cells.periods)
        if name in cells.factors:
            t = np.arange(len(ratio)).repeat(np.diff(ours.indptr)) % n_periods
            ours.data *= cells.factors[name][ours.indices // n_periods, t]
        errors = ours @ influence
        variance = errors.multiply(errors).sum(axis=1)
        if cells.loans is not None:
            variance += cells.loans.variance(ours)
        lent = abs(ours) @ cells.borrows.ravel() > 1e-12
        return ratio, ratio * np.sqrt(variance), lent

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
    completed = complete(index, cells.run, sets, parents, cells.ordered)
    if any(list(s) != [a] for s, a in zip(weights.spent, sets.anchors, strict=True)):
        # Updating needs imputed levels, and imputing needs updated weights.
        sets = _updated(completed, weights)
        completed = complete(index, cells.run, sets, parents, cells.ordered)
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


def _unshared(cells: CellResults) -> sparse.csr_array:
    """Return the influence with columns of its own for each cell."""
    entries, (n_rows, n_columns) = cells.influence.tocoo(), cells.influence.shape
    cell = entries.row.astype(np.int64) // len(cells.periods)
    columns = np.unique(cell * n_columns + entries.col, return_inverse=True)[1]
    shape = n_rows, len(columns) + 1
    return sparse.csr_array((entries.data, (entries.row, columns)), shape)
