"""Which quotes and regions can be compared, and what each region stands on."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._core.errors import InputError, Notes, count, join_some, name_some, show
from ..._core.types import Bools, Floats, Ints
from ._coding import CodedQuotes

#: A region is thin below this share of spending, or of the median region's items.
_LEAST_COVERED, _LEAST_ITEMS = 0.5, 0.25


def comparable(quotes: CodedQuotes, bought: Bools, notes: Notes) -> Bools:
    """Return which quotes belong to the largest linked group, and name the others.

    Within a heading, regions are linked by pricing the same item in the same period.
    Across headings, they are linked by the headings that they price and buy.
    """
    m, n = len(quotes.regions), len(quotes.headings)
    region, heading = quotes.region, quotes.heading
    pair = region * n + heading
    inside = _largest(region, quotes.cell, np.zeros(m, dtype=np.intp))
    while True:
        used = inside[region]
        linked = _largest(pair[used], quotes.cell[used], np.tile(np.arange(n), m))
        linked = linked.reshape(m, n)
        rows, columns = np.nonzero(linked & bought)
        rest = _largest(rows, columns, np.zeros(m, dtype=np.intp))
        if np.array_equal(rest, inside):
            break
        inside = rest
    shared = "an item" + " in the same period" * (len(quotes.periods) > 1)
    remedy = "Add prices that link them" + ", or use longer periods" * (
        len(quotes.periods) > 1
    )
    if inside.sum() < 2:
        raise InputError(
            f"Parities need two regions that price {shared}, in a heading that both "
            f"buy, but quotes has none among {name_some(quotes.regions)}. {remedy}."
        )
    if not inside.all():
        notes.warn(
            f"Left out {count(int((~inside).sum()), 'region')} cut off from the other "
            f"{inside.sum():,}: {name_some(quotes.regions[~inside])}. They share with "
            f"those no price of {shared}, in a heading that both buy. {remedy}, or "
            "compare them on their own."
        )
    keep = linked[region, heading]
    lost = np.unique(pair[used & ~keep])
    if len(lost):
        places = (
            f"{show(quotes.headings[h])} in {show(quotes.regions[r])}"
            for r, h in zip(*np.divmod(lost, n), strict=True)
        )
        notes.warn(
            f"Left out {count(int((used & ~keep).sum()), 'quote')} that nothing links "
            f"to the rest of their heading: {join_some(places, 6, '; ')}. Regions are "
            f"compared only through prices of {shared}. {remedy}."
        )
    return keep


def coverage(quotes: CodedQuotes, shares: Floats, notes: Notes) -> pd.DataFrame:
    """Return what each region's parity stands on, and name the thin regions."""
    m, span = len(quotes.regions), len(quotes.items)
    region, item = np.divmod(pd.unique(quotes.region * span + quotes.item), span)
    items = np.bincount(region, np.bincount(item)[item] > 1, m).astype(int)
    priced = np.zeros(shares.shape, dtype=bool)
    priced[quotes.region, quotes.heading] = True
    covered = np.sum(shares * priced, axis=1)
    usual = np.median(items)
    thin = (covered < _LEAST_COVERED - 1e-9) | (items < _LEAST_ITEMS * usual)
    thin |= (items == 1) & (usual > 2)
    if thin.any():
        places = (
            f"{show(quotes.regions[r])} ({count(items[r], 'item')}, in headings with "
            f"{covered[r]:.0%} of the weight)"
            for r in np.flatnonzero(thin)[np.argsort(items[thin], kind="stable")]
        )
        notes.warn(
            f"There is little to stand on in {count(int(thin.sum()), 'region')}, where "
            f"the median region has {usual:g} items: {join_some(places, 5, '; ')}. "
            "Their errors rest on the other regions' scatter. Price more items there, "
            "merge them with their neighbours, or smooth the levels with SmallArea."
        )
    return pd.DataFrame(
        {
            "quotes": np.bincount(quotes.region),
            "items": items,
            "headings": priced.sum(axis=1),
            "covered": covered,
            "thin": thin,
        },
        quotes.regions,
    )


def _largest(nodes: Ints, hubs: Ints, group: Ints) -> Bools:
    """Mark the nodes of each group's largest component, if it has two or more.

    An edge joins ``nodes[i]`` to ``hubs[i]``, and ``group`` has an entry for each node.
    A tie goes to the component with more edges.
    """
    size = len(group) + hubs.max(initial=0) + 1
    edges = np.ones(len(nodes), dtype=bool), (nodes, hubs + len(group))
    graph = sparse.coo_array(edges, shape=(size, size))
    component = connected_components(graph, directed=False)[1][: len(group)]
    members = np.bincount(component)
    weight = np.bincount(component[nodes], minlength=len(members))
    order = np.lexsort((component, -weight[component], -members[component], group))
    best = component[order[np.unique(group[order], return_index=True)[1]]]
    return (component == best[group]) & (members[component] > 1)
