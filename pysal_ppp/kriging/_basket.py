"""Laspeyres-type means of cells' indices, through gaps and changes of weights."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._core.types import Floats, Ints

#: Filled positions, those they were carried from, and the derivatives of each
#: group's log movement. A position counts cell by period.
_Fill = tuple[Ints, Ints, sparse.csr_array]


@dataclass(frozen=True)
class Basket:
    """Each cell's group, and a column of expenditure for each of the ``anchors``."""

    group: Ints
    anchors: Ints
    amounts: Floats
    base: int
    ordered: bool

    def at(self, t: int) -> tuple[int, Floats]:
        """Return the period and the amounts of the weights that lead up to ``t``."""
        k = max(int(np.searchsorted(self.anchors, t)) - 1, 0)
        return self.anchors[k], self.amounts[:, k]


def chain(
    index: Floats, basket: Basket
) -> tuple[Floats, sparse.csr_array, Floats, Floats]:
    """Chain the groups' means through the periods at which weights change.

    ``index`` is cell by period. Return, by group and period: the aggregate, the
    derivatives of its log by the cells' logs, the share of expenditure that has an
    index, and the number of cells that have one.
    """
    group, base = basket.group, basket.base
    (n_cells, n_periods), n_groups = index.shape, group.max() + 1
    shape, offsets = (n_groups, index.size), np.arange(n_cells) * n_periods
    filled, fills = _carry(index, basket) if basket.ordered else (index, [])
    level = np.ones((n_periods, n_groups))
    covered, used = np.zeros_like(level), np.zeros_like(level)
    slopes = [sparse.csr_array(shape)] * n_periods
    for t in range(n_periods):
        anchor, amount = basket.at(t)
        ratio = filled[:, t] / filled[:, anchor]
        known = ~np.isnan(ratio) & (amount > 0)
        priced = known & ~np.isnan(index[:, t])
        covered[t] = np.bincount(group, amount * priced)
        covered[t] /= np.maximum(np.bincount(group, amount), 1e-300)
        used[t] = np.bincount(group, priced)
        spent = np.where(known, amount * ratio, 0)
        then, now = np.bincount(group, amount * known), np.bincount(group, spent)
        level[t] = now / np.where(then > 0, then, np.nan)
        share, at = spent[known] / now[group[known]], offsets[known]
        places = np.tile(group[known], 2), np.r_[at + t, at + anchor]
        slopes[t] = sparse.csr_array((np.r_[share, -share], places), shape)
        if anchor != basket.anchors[0]:
            level[t] *= level[anchor]
            slopes[t] = slopes[t] + slopes[anchor]
    stacked = sparse.vstack([slope - slopes[base] for slope in slopes], format="csr")
    # A filled index has no error of its own: it passes on those of its sources.
    for gaps, sources, movement in reversed(fills):
        part = stacked[:, gaps]
        by_group = part @ _picks(group[gaps // n_periods], int(n_groups))
        stacked = stacked + part @ _picks(sources, index.size) + by_group @ movement
    order = np.arange(level.size).reshape(level.shape).T.ravel()
    return (
        (level / level[base]).T.ravel(),
        stacked[order],
        covered.T.ravel(),
        used.T.ravel(),
    )


def _carry(index: Floats, basket: Basket) -> tuple[Floats, list[_Fill]]:
    """Move each missing index on from its last value, as the rest of its group moves.

    Leaving the cell out instead would read its level as a change in prices.
    """
    group, base, filled, fills = basket.group, basket.base, index.copy(), []
    (n_cells, n_periods), shape = index.shape, (group.max() + 1, index.size)
    offsets = np.arange(n_cells) * n_periods
    for outwards in (range(base - 1, -1, -1), range(base + 1, n_periods)):
        last = offsets + base
        for t in outwards:
            (anchor, amount), before = basket.at(t), filled.flat[last]
            start = np.where(np.isnan(filled[:, anchor]), before, filled[:, anchor])
            both = ~np.isnan(index[:, t]) & (amount > 0)
            old, new = ((amount * x / start)[both] for x in (before, index[:, t]))
            then, now = (np.bincount(group[both], x, shape[0]) for x in (old, new))
            gap = np.isnan(index[:, t]) & ~np.isnan(before) & (then[group] > 0)
            if gap.any():
                filled[gap, t] = before[gap] * now[group[gap]] / then[group[gap]]
                shares = np.r_[new / now[group[both]], -old / then[group[both]]]
                places = np.tile(group[both], 2), np.r_[offsets[both] + t, last[both]]
                movement = sparse.csr_array((shares, places), shape)
                fills.append((offsets[gap] + t, last[gap], movement))
            last = np.where(np.isnan(filled[:, t]), last, offsets + t)
    return filled, fills


def _picks(columns: Ints, width: int) -> sparse.csr_array:
    """Return the matrix that has a one in each row, in the given column."""
    n = len(columns)
    return sparse.csr_array((np.ones(n), (np.arange(n), columns)), (n, width))
