"""Imputing cells from their parents, and chaining their weighted means.

Every missing index is imputed once, whatever aggregate is asked for, so aggregates
agree with each other. Positions count cell by period.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._core.types import Bools, Floats, Ints


@dataclass(frozen=True)
class WeightSets:
    """Expenditures, cell by set, at the prices of the periods ``anchors``."""

    anchors: Ints
    amounts: Floats

    def at(self, t: int) -> tuple[int, Floats]:
        """Return the period and the amounts of the weights that lead up to ``t``."""
        k = max(int(np.searchsorted(self.anchors, t)) - 1, 0)
        return self.anchors[k], self.amounts[:, k]


@dataclass(frozen=True)
class _Transfer:
    """Log levels that are those at ``sources`` plus any movement of their parents.

    ``movement`` has the derivatives of each parent's log change by the log levels.
    """

    positions: Ints
    sources: Ints
    parents: Ints | None = None
    movement: sparse.csr_array | None = None


@dataclass(frozen=True)
class Completed:
    """Cells' levels with their gaps filled, cell by period, each on its own scale.

    ``priced`` marks the levels that follow the cell's own index. Where that index is
    not linked to the period in which the weights began, it took over from the parent
    in the period ``joined``, which is -1 elsewhere.
    """

    level: Floats
    priced: Bools
    joined: Ints
    transfers: list[_Transfer]

    def by_own_indices(self, slopes: sparse.csr_array) -> sparse.csr_array:
        """Turn derivatives by the log levels into those by the cells' log indices."""
        size, n_periods = self.level.size, self.level.shape[1]
        waiting, settled = np.zeros(size, dtype=bool), []
        for step in self.transfers:
            waiting[step.positions] = True
        for step in reversed(self.transfers):
            part = slopes[:, step.positions]
            passed = part @ _picks(step.sources, size)
            if step.parents is not None and step.movement is not None:
                by_parent = part @ _picks(step.parents, step.movement.shape[0])
                passed = passed + by_parent @ step.movement
            # Columns that are done are set aside, or every step would copy them all.
            waiting[step.positions], slopes = False, slopes + passed
            entries, done = slopes.tocoo(), ~waiting[slopes.indices]
            kept = done & self.priced.flat[entries.col]
            settled.append((entries.data[kept], entries.row[kept], entries.col[kept]))
            slopes.data[done] = 0
            slopes.eliminate_zeros()
        if settled:
            values, *at = map(np.concatenate, zip(*settled, strict=True))
            slopes = sparse.csr_array((values, tuple(at)), slopes.shape)
        own = np.flatnonzero(self.priced)
        late = own[self.joined.flat[own] >= 0]
        start = late - late % n_periods + self.joined.flat[late]
        signs = np.r_[np.ones(len(own)), -np.ones(len(late))]
        places = np.r_[own, late], np.r_[own, start]
        return slopes @ sparse.csr_array((signs, places), (size, size))


@dataclass(frozen=True)
class Means:
    """Groups' chained means, each array group by period.

    Attributes
    ----------
    level : array
        On a scale that holds within each ``run``: a group that loses all its weight,
        or has none yet, starts a new one with the next set.
    slopes : sparse array
        The derivatives of the logs of those by the cells' log levels.
    coverage, n : array
        The share of the expenditure, and the number of cells, that were priced.
    points : array
        Cell by period: how much of its group's change in level each has made so far.
    """

    level: Floats
    run: Ints
    slopes: sparse.csr_array
    coverage: Floats
    n: Floats
    points: Floats


def complete(
    index: Floats, run: Ints, sets: WeightSets, parents: list[Ints], ordered: bool
) -> Completed:
    """Move each missing index on from its last value, as its parent moves.

    Leaving the cell out instead would read its level as a change in prices.
    ``parents`` has each cell's group at every level, the nearest first; the first with
    a priced cell serves. Periods not ``ordered`` all move from the first set's.
    A cell's indices can be compared only within a ``run``, which is named by one of its
    periods, so the parent also carries it from one run to the next.
    """
    (n_cells, n_periods), start = index.shape, sets.anchors[0]
    offsets, observed = np.arange(n_cells) * n_periods, ~np.isnan(index)
    run = run + offsets[:, None]
    scale, taken_over = np.full(index.size, np.nan), np.full(index.size, -1)
    scale[run[observed[:, start], start]] = 1
    level, priced = np.full(index.shape, np.nan), observed & observed[:, [start]]
    begun = np.bincount(parents[-1], observed[:, start])[parents[-1]] > 0
    level[begun, start] = np.nan_to_num(index[begun, start], nan=1)
    joined, transfers = np.full(index.shape, -1), []
    for outwards in (range(start - 1, -1, -1), range(start + 1, n_periods)):
        last = offsets + start
        for t in outwards:
            (anchor, amount), before = sets.at(t), level.flat[last]
            now = level[:, t] = index[:, t] * scale[run[:, t]]
            priced[:, t], joined[:, t] = ~np.isnan(now), taken_over[run[:, t]]
            if (late := priced[:, t] & (joined[:, t] >= 0)).any():
                at = offsets[late]
                transfers.append(_Transfer(at + t, at + joined[late, t]))
            unit = np.where(np.isnan(level[:, anchor]), before, level[:, anchor])
            both = ~np.isnan(now + before) & (amount > 0)
            old, new = ((amount * x / unit)[both] for x in (before, now))
            for parent in parents:
                size, theirs = parent.max() + 1, parent[both]
                was, is_ = (np.bincount(theirs, x, size) for x in (old, new))
                gap = np.isnan(level[:, t]) & ~np.isnan(before) & (was[parent] > 0)
                if gap.any():
                    ours = parent[gap]
                    level[gap, t] = before[gap] * is_[ours] / was[ours]
                    shares = np.r_[new / is_[theirs], -old / was[theirs]]
                    places = np.tile(theirs, 2), np.r_[offsets[both] + t, last[both]]
                    movement = sparse.csr_array((shares, places), (size, index.size))
                    transfers.append(
                        _Transfer(offsets[gap] + t, last[gap], ours, movement)
                    )
            if ordered:
                joining = ~priced[:, t] & ~np.isnan(level[:, t] + index[:, t])
                scale[run[joining, t]] = level[joining, t] / index[joining, t]
                taken_over[run[joining, t]] = t
                last = np.where(np.isnan(level[:, t]), last, offsets + t)
    return Completed(level, priced, joined, transfers)


def chain_means(cells: Completed, sets: WeightSets, group: Ints) -> Means:
    """Chain the groups' weighted means through the periods at which weights change."""
    (n_cells, n_periods), n_groups = cells.level.shape, group.max() + 1
    shape, offsets = (n_groups, cells.level.size), np.arange(n_cells) * n_periods
    level, run = np.ones((n_periods, n_groups)), np.zeros((n_periods, n_groups), int)
    coverage, used = np.zeros_like(level), np.zeros_like(level)
    points = np.zeros((n_periods, n_cells))
    slopes = [sparse.csr_array(shape)] * n_periods
    for t in range(n_periods):
        anchor, amount = sets.at(t)
        ratio = cells.level[:, t] / cells.level[:, anchor]
        known = ~np.isnan(ratio) & (amount > 0)
        priced = known & cells.priced[:, t]
        coverage[t] = np.bincount(group, amount * priced)
        total = np.bincount(group, amount)
        coverage[t] /= np.where(total > 0, total, np.nan)
        used[t] = np.bincount(group, priced)
        spent = np.where(known, amount * ratio, 0)
        then, now = np.bincount(group, amount * known), np.bincount(group, spent)
        then = np.where(then > 0, then, np.nan)
        level[t] = now / then
        points[t] = np.nan_to_num((spent - amount * known) / then[group])
        share, at = spent[known] / now[group[known]], offsets[known]
        places = np.tile(group[known], 2), np.r_[at + t, at + anchor]
        slopes[t] = sparse.csr_array((np.r_[share, -share], places), shape)
        if anchor != sets.anchors[0]:
            level[t] *= level[anchor]
            points[t] = points[anchor] + points[t] * np.nan_to_num(level[anchor])[group]
            run[t], slopes[t] = run[anchor], slopes[t] + slopes[anchor]
        if t in sets.anchors[1:]:
            ahead = sets.at(t + 1)[1] * ~np.isnan(cells.level[:, t])
            afresh = np.isnan(level[t]) & (np.bincount(group, ahead) > 0)
            level[t, afresh], run[t, afresh] = 1, t
    order = np.arange(level.size).reshape(level.shape).T.ravel()
    stacked = sparse.vstack(slopes, format="csr")[order]
    return Means(level.T, run.T, stacked, coverage.T, used.T, points.T)


def _picks(columns: Ints, width: int) -> sparse.csr_array:
    """Return the matrix that has a one in each row, in the given column."""
    n = len(columns)
    return sparse.csr_array((np.ones(n), (np.arange(n), columns)), (n, width))
