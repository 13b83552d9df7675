"""Which periods a cell compares, and which of its prices are imputed."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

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
    run : array of int
        The period from which each one's links start. Indices can be compared only
        within a run, and a chain starts a new one where all its outlets are new.
    source : array of int
        Period by outlet: the quote that gives its price or from which that is
        imputed, or -1.
    """

    origin: int
    reference: Ints
    run: Ints
    source: Ints

    @cached_property
    def reached(self) -> Bools:
        """The periods that links join to the origin."""
        reached: Bools = self.run == self.run[self.origin]
        return reached

    @cached_property
    def linked(self) -> Bools:
        """Those, and the periods of any other run that has a link."""
        return self.reached | (np.bincount(self.run)[self.run] > 1)

    def within_run(self, earlier: Ints) -> Ints:
        """Return the earlier periods that can be compared with, and -1 for others."""
        return np.where(self.run[earlier] == self.run, earlier, -1)


def plan(quote: Ints, usable: Bools, calendar: Calendar, carry: float) -> Route:
    """Choose each period's reference: the usual one, or else the nearest that will do.

    ``quote`` has the quotes' positions, period by outlet, and -1 for gaps. Only
    ``usable`` quotes can begin a comparison. A period in the origin's run is preferred.
    """
    priced, n_periods = quote >= 0, len(quote)
    any_priced = priced.sum(axis=1) > 0
    origin = find_origin(any_priced, calendar.bases)
    links = calendar.links if calendar.chain else fixed_links(n_periods, origin)
    reference, run = np.full(n_periods, -1), np.arange(n_periods)
    source, last_seen = quote.copy(), np.zeros(quote.shape[1], dtype=int)
    for t, wanted in enumerate(links.tolist()):
        last_seen[priced[t]] = t
        if wanted < 0 or not any_priced[t]:
            continue
        options: Iterable[int] = [wanted]
        if calendar.chain:
            options = chain([wanted], range(wanted - 1, -1, -1), range(wanted + 1, t))
        for s in options:
            attached = t <= origin or run[s] == run[origin]
            if (attached or reference[t] < 0) and (
                priced[t] & (source[s] >= 0) & usable[source[s]]
            ).any():
                reference[t], run[t] = s, run[s]
                if attached:
                    break
        # A fixed base has no use for imputed prices.
        if carry and calendar.chain and reference[t] >= 0:
            carried = ~priced[t] & (t - last_seen <= carry)
            source[t, carried] = source[reference[t], carried]
    return Route(origin, reference, run, source)


def find_origin(priced: Bools, bases: Ints) -> int:
    """Return the first priced period of the base; else the last before it, or next."""
    periods = np.flatnonzero(priced)
    k = int(np.searchsorted(periods, bases[0]))
    within = k < len(periods) and periods[k] <= bases[-1]
    return int(periods[k if within else max(k - 1, 0)])
