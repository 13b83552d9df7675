"""Outlets' changes since the base and over a year, as a chain goes on."""

import numpy as np

from .._core.types import Bools, Floats, Ints
from ._formulas import Link
from ._krige import FEWEST


class Spans:
    """Follows how far each outlet has drawn away from its cell's index.

    Attributes
    ----------
    effects : array
        For the span from the base and that from a year before, each period's `Link`
        effect. It is the last one found where a period's prices vary too little for its
        own. It is NaN in a thin period, and where the span is not several links
        forwards.
    doubts : array
        For the span from the base, each period's `Link` doubt, or 0 if it has none.
    fitted : bool
        Whether any was found.
    """

    def __init__(
        self, start: Ints, year_before: Ints, reached: Bools, n_outlets: int
    ) -> None:
        self.effects, self.fitted = np.full((2, len(reached)), np.nan), False
        self.doubts = np.zeros(len(reached))
        self._start, self._year_before, self._reached = start, year_before, reached
        self._lead = np.zeros((len(reached), n_outlets))
        self._latest = np.full(2, np.nan)
        self._open: list[int] = []
        self._varied: list[int] = []

    def until(
        self, t: int, reference: int, outlets: Ints, changes: Floats
    ) -> tuple[Floats, ...]:
        """Return the outlets' changes over the spans that end with this link."""
        year, starts = self._year_before[t], {}
        if self._start[-1] < t and self._start[0] < reference:
            starts[0] = self._lead[self._start].mean(axis=0)
        if 0 <= year < reference and self._reached[year]:
            starts[1] = self._lead[year]
        now = self._lead[reference, outlets] + changes
        fields = {k: now - then[outlets] for k, then in starts.items()}
        self._open = list(fields)
        self._varied = [k for k in fields if np.ptp(fields[k]) > 1e-9]
        return tuple(fields[k] for k in self._varied)

    def record(
        self,
        t: int,
        reference: int,
        link: Link,
        outlets: Ints,
        changes: Floats,
        absent: Ints,
    ) -> None:
        """Take in the link that `until` was last asked about."""
        self._lead[t] = self._lead[reference]
        self._lead[t, outlets] += changes - link.value
        self._lead[t, absent] += link.ahead
        if link.effects:
            self._latest[self._varied], self.fitted = link.effects, True
            if self._varied[0] == 0:
                self.doubts[t] = link.doubts[0]
        if len(outlets) >= FEWEST:  # a thin period's error is mostly its own
            self.effects[self._open, t] = self._latest[self._open]
