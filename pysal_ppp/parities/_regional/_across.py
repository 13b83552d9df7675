"""The second stage: GEKS over the headings, with no table of all pairs of regions.

Arrays are region x heading; a log parity a is NaN at a gap, and a share s is 0 there.
GEKS solves L x = z, where z_j sums the log links to region j, and L is the Laplacian
of the linked pairs. If all M regions are linked, x = z / M.

The Törnqvist link from k to j is sum_h g_kjh (a_jh - a_kh), where g_kjh is the mean
of the two regions' shares, each rescaled over the headings that both price. That
rescaling depends only on the other region's *pattern* of gaps, so the sums run over
patterns, of which a complete table has one.

For the errors, g_kjh is replaced by c_jh c_kh / sum_k c_kh, with c chosen to keep
each sum over k other than j. Then z_j errs by sum_h c_jh (e_jh - mean e_h), with the
mean weighted by c_h. This is exact for Törnqvist links with national shares on a
complete table. Otherwise a region's own errors keep their exact weight, and only the
small effect of the other regions' is shared among them differently. Fisher's and
Walsh's links agree with Törnqvist's to the second order.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..._core import checks
from ..._core.types import Floats, Ints
from .._absorbed import eliminate, indicator, invert_dummies
from .._bilateral import bilateral
from .._factored import FactoredErrors, dense

#: The most pairs of regions, or of regions and patterns, that are handled at once.
_PAIRS = 1_000_000


@dataclass(frozen=True)
class Aggregation:
    """The log parities, and how they were reached.

    ``weights`` has each heading's weight in a region's parity, with rows that sum to
    one; ``influence`` is c; and ``apart`` counts the pairs with no common heading.
    """

    logs: Floats
    weights: Floats
    influence: Floats
    apart: int


def aggregate(logs: Floats, shares: Floats, formula: str) -> Aggregation:
    """Return the GEKS parities of regions that the headings connect.

    Jevons links are Törnqvist's with equal shares, which the caller must pass.
    """
    if formula == "walsh":
        logs = np.where(shares > 0, logs, np.nan)
    sums, totals, unlinked, pattern = _tornqvist_sums(logs, shares)
    if formula in ("fisher", "walsh"):
        sums = _link_sums(logs, shares, formula)
    m, weights = len(logs), totals / totals.sum(axis=1, keepdims=True)
    influence = _rank_one(np.where(totals > shares * (1 + 1e-9), totals - shares, 0))
    if not unlinked.nnz:
        return Aggregation(sums / m, weights, influence, 0)
    lacking = unlinked @ np.bincount(pattern).astype(float)

    def laplacian(x: Floats) -> Floats:
        """Return (L + 11') x: that of all pairs, less that of the unlinked ones."""
        return (m - lacking) * x + unlinked @ np.bincount(pattern, x)

    solved = cg(LinearOperator((m, m), laplacian, dtype=float), sums, rtol=1e-14)[0]
    return Aggregation(solved, weights, influence, int(lacking.sum()) // 2)


def carry_errors(
    found: Aggregation, headings: Iterable[tuple[Ints, FactoredErrors]]
) -> FactoredErrors:
    """Return the log parities' covariance, from each heading's regions and its own."""
    influence = found.influence
    degree, totals = influence.sum(axis=1), influence.sum(axis=0)
    weights = influence / (degree[:, None] if found.apart else len(degree))
    direct = FactoredErrors.total(
        len(degree),
        (
            (at, part.centred(influence[at, h] / totals[h]).scaled(weights[at, h]))
            for h, (at, part) in enumerate(headings)
            if totals[h] > 0
        ),
    )
    if not found.apart:
        return direct
    # Errors now also travel through the regions that link the others. With the same
    # g, L is the normal matrix of a two-way fit with the weights c, and its inverse
    # is diag(1 / degree) + U S^- U'. So x errs by (I + U S^- c') times `direct`'s.
    influence = influence[:, totals > 0]
    means, reduced = eliminate(degree, influence, np.diag(totals[totals > 0]))
    means, inverse = dense(means), invert_dummies(reduced)
    through = direct.times(influence)
    core = inverse @ (influence.T @ through) @ inverse
    return direct.plus(through, inverse, means).plus(means, core / 2, means)


def _rank_one(sums: Floats) -> Floats:
    """Return c, for which c_j (1 - c_j / sum c) gives each column of ``sums``."""
    c = sums
    for _ in range(30):
        total = c.sum(axis=0)
        c = np.divide(sums * total, total - c, out=np.zeros(c.shape), where=total > c)
    return c


def _tornqvist_sums(
    logs: Floats, shares: Floats
) -> tuple[Floats, Floats, sparse.csr_array, Ints]:
    """Return z, sum_k g, the patterns that a region has no link to, and its own."""
    seen, filled = np.isfinite(logs), np.nan_to_num(logs)
    keys = np.packbits(np.hstack([seen, shares > 0]), axis=1)
    _, first, pattern = np.unique(keys, return_index=True, return_inverse=True, axis=0)
    pattern = pattern.ravel()
    priced, bought = seen[first].astype(float), (shares[first] > 0).astype(float)
    members = indicator(pattern).T
    counts, totals = members @ seen.astype(float), members @ filled

    # Over all its partners, a region has its own shares (outward) and theirs (inward).
    outward, inward = np.empty(logs.shape), np.zeros(priced.shape)
    theirs_out, theirs_in = np.empty(len(logs)), np.zeros(len(priced))
    unlinked, stored = [], 0
    step = max(_PAIRS // len(priced), 1)
    for start in range(0, len(logs), step):
        rows = slice(start, start + step)
        s = shares[rows]
        common = s @ priced.T
        linked = (common > 0) & (seen[rows].astype(float) @ bought.T > 0)
        rescale = np.divide(1, common, out=np.zeros(common.shape), where=linked)
        outward[rows] = s * (rescale @ counts)
        inward += rescale.T @ s
        theirs_out[rows] = np.sum(s * (rescale @ totals), axis=1)
        theirs_in += np.sum(rescale * ((s * filled[rows]) @ priced.T), axis=0)
        unlinked.append(sparse.csr_array(~linked, dtype=float))
        stored += unlinked[-1].nnz
        checks.memory(
            24 * stored,
            "Linking so many regions that have no heading in common",
            "Use broader headings",
        )
    influence = (outward + seen * inward[pattern]) / 2
    sums = np.sum(influence * filled, axis=1) - (theirs_out + theirs_in[pattern]) / 2
    return sums, influence, sparse.vstack(unlinked, format="csr"), pattern


def _link_sums(logs: Floats, shares: Floats, formula: str) -> Floats:
    """Return z for any formula, from the links among two blocks of rows at a time."""
    n_blocks = int(np.ceil(2 * len(logs) / np.sqrt(_PAIRS)))
    blocks = np.array_split(np.arange(len(logs)), n_blocks)
    sums = np.concatenate(
        [np.nansum(bilateral(logs[b], shares[b], formula), axis=0) for b in blocks]
    )
    for one, other in combinations(blocks, 2):
        both = np.r_[one, other]
        links = bilateral(logs[both], shares[both], formula)[: len(one), len(one) :]
        sums[one] -= np.nansum(links, axis=1)
        sums[other] += np.nansum(links, axis=0)
    return sums
