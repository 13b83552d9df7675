"""Bilateral indices over the commodities that two regions share.

Arrays are region x commodity, and a log price is NaN at a gap. A table of links
holds at [k, j] the log price level of j relative to k, and NaN where there is none.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from .._core.threads import threads_for
from .._core.types import Bools, Floats, Ints


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, with NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def weighted_changes(logs: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return, over shared commodities, k's weights times j's log price less k's.

    The second result is the sum of those weights.
    """
    seen, filled = np.isfinite(logs).astype(float), np.nan_to_num(logs)
    return weights @ filled.T - (weights * filled) @ seen.T, weights @ seen.T


def _geometric(logs: Floats, weights: Floats) -> Floats:
    return ratio(*weighted_changes(logs, weights))


def _arithmetic(logs: Floats, weights: Floats) -> Floats:
    seen, prices = np.isfinite(logs).astype(float), np.exp(logs)
    cost = np.nan_to_num(weights / prices) @ np.nan_to_num(prices).T
    return np.log(ratio(cost, weights @ seen.T))


def _walsh(logs: Floats, shares: Floats) -> Floats:
    root, prices = np.sqrt(shares), np.exp(logs / 2)
    cost = np.nan_to_num(root / prices) @ np.nan_to_num(root * prices).T
    return 2 * np.log(np.where(cost > 0, cost, np.nan))


#: Every formula is the geometric mean of a one-sided index from k to j and the
#: inverse of that from j to k.
FORMULAS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "fisher": _arithmetic,
    "tornqvist": _geometric,
    "walsh": _walsh,
    "jevons": lambda logs, _: _geometric(logs, np.isfinite(logs).astype(float)),
}


def bilateral(logs: Floats, shares: Floats, formula: str) -> Floats:
    """Return the table of links."""
    return symmetric(FORMULAS[formula](logs, shares))


def symmetric(one_sided: Floats) -> Floats:
    """Return the links that average a one-sided index and its reverse."""
    links = (one_sided - one_sided.T) / 2
    np.fill_diagonal(links, 0)
    return links


def transitive(links: Floats) -> tuple[Floats, Ints]:
    """Return the log parities nearest to the links, by least squares.

    They sum to zero within each connected group, whose numbers are returned too.
    """
    linked = np.isfinite(links)
    if linked.all():
        return links.mean(axis=0), np.zeros(len(links), dtype=np.intp)
    group = connected_components(sparse.csr_array(linked), directed=False)[1]
    normal = laplacian(linked) + np.equal.outer(group, group)
    with threads_for(len(links)):
        return linalg.solve(normal, np.nansum(links, axis=0), assume_a="pos"), group


def laplacian(linked: Bools) -> Floats:
    """Return the normal matrix of least squares on the linked pairs."""
    return np.diag(linked.sum(axis=1).astype(float)) - linked
