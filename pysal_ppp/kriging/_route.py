"""Which periods a cell compares, and which of its prices are imputed."""

from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Ints
from ._calendar import Calendar, fixed_links


@dataclass(frozen=True)
class Route:
    """A cell's comparisons.

    Attributes
    ----------
    origin : int
        Where its index starts: the base or, if it has no quotes then, near it.
    reference : array of int
        The period that each is compared with, or -1.
    reached : array of bool
        The periods that links join to the origin.
    source : array of int
        Period by outlet: the quote that gives its price or from which that is
        imputed, or -1.
    """

    origin: int
    reference: Ints
    reached: Bools
    source: Ints


def plan(quote: Ints, usable: Bools, calendar: Calendar, carry: float) -> Route:
    """Choose each period's reference: the usual one, or else the nearest that will do.

    ``quote`` has the quotes' positions, period by outlet, and -1 for gaps. Only
    ``usable`` quotes can begin a comparison.
    """
    priced, n_periods = quote >= 0, len(quote)
    any_priced = priced.sum(axis=1) > 0
    origin = find_origin(any_priced, calendar.bases)
    links = calendar.links if calendar.chain else fixed_links(n_periods, origin)
    reference, root = np.full(n_periods, -1), np.arange(n_periods)
    source, last_seen = quote.copy(), np.zeros(quote.shape[1], dtype=int)
    for t, wanted in enumerate(links.tolist()):
        last_seen[priced[t]] = t
        if wanted < 0 or not any_priced[t]:
            continue
        options = [wanted]
        if calendar.chain:
            options += [*range(wanted - 1, -1, -1), *range(wanted + 1, t)]
        for s in options:
            attached = t <= origin or root[s] == root[origin]
            if attached and (priced[t] & (source[s] >= 0) & usable[source[s]]).any():
                reference[t], root[t] = s, root[s]
                if carry and calendar.chain:  # a fixed base has no use for them
                    carried = ~priced[t] & (t - last_seen <= carry)
                    source[t, carried] = source[s, carried]
                break
    return Route(origin, reference, root == root[origin], source)


def find_origin(priced: Bools, bases: Ints) -> int:
    """Return the first priced period of the base; else the last before it, or next."""
    periods = np.flatnonzero(priced)
    k = int(np.searchsorted(periods, bases[0]))
    within = k < len(periods) and periods[k] <= bases[-1]
    return int(periods[k if within else max(k - 1, 0)])
