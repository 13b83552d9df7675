"""How much the quotes scatter: between items, and between one item's quotes.

A log quote's error is u + e. All the quotes of one item in one region share u, so
that repeating them averages e away and leaves u. In a heading, let cluster j have
n_j quotes, the mean residual r_j and the room d_j. The sum of squares between
clusters, sum n_j r_j^2, then has the expectation sum d_j (n_j var u + var e), and
what is left within them has var e for each remaining degree of freedom. Equating
both to their values is Henderson's third method.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.types import Floats, Ints
from .._basket import ROUNDING
from .._moderation import moderated
from .._two_way import TwoWay
from ._within import HeadingFit

#: The other headings count for so many degrees of freedom in a heading's variances.
BORROWED = 4.0


@dataclass(frozen=True)
class Components:
    """By heading: the variances of u and of e, and the degrees of freedom of each."""

    items: Floats
    quotes: Floats
    item_df: Floats
    quote_df: Floats


def components(fits: Sequence[HeadingFit]) -> Components:
    """Estimate each heading's two variances, with some help from the others'."""
    clusters = [fit.clusters for fit in fits]
    total = np.array([fit.residuals @ fit.residuals for fit in fits])
    df = np.array([fit.df for fit in fits], dtype=float)
    between = np.array([c.size @ c.residual**2 for c in clusters])
    item_df = np.array([c.room.sum() for c in clusters])
    mass = np.array([c.size @ c.room for c in clusters])
    quote_df = np.where(df - item_df > 1e-6, df - item_df, 0)

    within = np.where(quote_df > 0, np.maximum(total - between, 0), 0)
    pooled = _pooled(within, quote_df)
    quotes = (within + BORROWED * pooled) / (quote_df + BORROWED)
    # Where items differ less than their quotes explain, all the scatter is the
    # quotes'.
    none = between < quotes * item_df
    quotes = np.where(none, (total + BORROWED * pooled) / (df + BORROWED), quotes)
    excess = np.where(none | (mass == 0), 0, between - quotes * item_df)
    items = borrow(np.maximum(excess, 0) * item_df / np.maximum(mass, 1e-12), item_df)
    return Components(items, quotes, item_df, quote_df)


def borrow(squares: Floats, df: Floats) -> Floats:
    """Return each heading's variance, drawn towards that of a typical heading."""
    return (squares + BORROWED * _pooled(squares, df)) / (df + BORROWED)


def cluster_factors(fits: Sequence[HeadingFit], found: Components) -> list[Floats]:
    """Return, for each heading's clusters, a multiplier of both its variances.

    It is the product of a factor for the item and one for the region, each near 1
    unless items or regions differ in their scatter by more than chance.
    """
    seen, expected = [], []
    for fit, items, quotes in zip(fits, found.items, found.quotes, strict=True):
        c = fit.clusters
        due = c.room * (c.size * items + quotes)
        unit = due.sum() / c.room.sum() if due.sum() > ROUNDING**2 else np.inf
        seen.append(c.size * c.residual**2 / unit)
        expected.append(due / unit)
    squares, due = np.concatenate(seen), np.concatenate(expected)
    room = np.concatenate([fit.clusters.room for fit in fits]) * (due > 0)
    factors = np.ones(len(room))
    if squares.sum() > 0 and room.sum() > 0:
        region = np.concatenate([fit.clusters.region for fit in fits])
        item = np.concatenate([fit.clusters.item for fit in fits])
        # Each is measured given the other, or one noisy region would pass for many
        # noisy items.
        by_region = _relative(squares, due, room, region)
        by_item = _relative(squares / by_region, due, room, item)
        factors = by_item * _relative(squares / by_item, due, room, region)
    return np.split(factors, np.cumsum([len(part) for part in seen])[:-1])


def heading_spread(table: Floats) -> tuple[Floats, int]:
    """Return the variance of each heading's log parities about the regions' levels.

    The second result is the table's degrees of freedom.
    """
    fit = TwoWay(table, np.isfinite(table).astype(float))
    squares = np.nansum(fit.residuals**2, axis=0)
    return borrow(squares, fit.residual_shares().sum(axis=0)), fit.df


def _pooled(squares: Floats, df: Floats) -> float:
    """Return the mean variance, in which all but thin headings count equally."""
    weight = np.sum(df / (df + BORROWED))
    return float(np.sum(squares / (df + BORROWED)) / weight) if weight > 1e-6 else 0.0


def _relative(squares: Floats, due: Floats, room: Floats, codes: Ints) -> Floats:
    """Return the posterior mean of each group's variance, relative to the pooled."""
    df, expected = np.bincount(codes, room).astype(float), np.bincount(codes, due)
    ratio = np.bincount(codes, squares) / np.where(expected > 0, expected, np.inf)
    scale, posterior_df = moderated(ratio * df, df)
    return (scale * posterior_df / (posterior_df - 2))[codes]
