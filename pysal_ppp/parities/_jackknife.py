"""CCD's errors, from leaving out one commodity at a time."""

from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats, Ints
from ._bilateral import bilateral, ratio, symmetric, transitive, weighted_changes
from ._uncertainty import ParityErrors


@dataclass(frozen=True, eq=False)
class JackknifeErrors(ParityErrors):
    """How the log parities move without each commodity; rows are commodities.

    ``groups`` numbers the regions that are still connected without it. A region
    that is then cut off from the base, or from most of an average's weight, has an
    infinite variance. ``priced`` counts each region's commodities.
    """

    moves: Floats
    groups: Ints
    priced: Ints

    def diagonal(self) -> Floats:
        return np.sum(_spread(self.moves) ** 2, axis=0)

    def times(self, x: Floats) -> Floats:
        spread = _spread(self.moves)
        return spread.T @ (spread @ x)

    def variances(self, weights: Floats) -> Floats:
        spread, cut_off = self._contrasts(weights)
        return np.where(cut_off, np.inf, np.sum(spread**2, axis=0))

    def covariance(self, weights: Floats) -> Floats:
        spread, cut_off = self._contrasts(weights)
        spread[:, cut_off] = 0
        covariance = spread.T @ spread
        covariance[cut_off, cut_off] = np.inf
        return covariance

    def df(self, weights: Floats) -> Floats:
        return np.maximum(np.minimum(self.priced, weights @ self.priced) - 1, 1)

    def _contrasts(self, weights: Floats) -> tuple[Floats, Bools]:
        masses = np.array([np.bincount(g, weights)[g] for g in self.groups])
        heaviest = masses >= masses.max(axis=1, keepdims=True) - 1e-12
        kept = weights * heaviest
        centres = np.sum(kept * self.moves, axis=1) / kept.sum(axis=1)
        tied = kept.sum(axis=1) > 1.5 * masses.max(axis=1)
        return _spread(self.moves - centres[:, None]), ~heaviest.all(0) | tied.any()


def jackknife(
    logs: Floats, shares: Floats, log_ppp: Floats, exact: bool
) -> JackknifeErrors:
    """Return the errors of CCD's ``log_ppp``, which an ``exact`` fit leaves at 0."""
    used = shares.any(axis=0)
    replicates, groups = _leave_one_out(logs[:, used], shares[:, used])
    priced = np.isfinite(logs[:, used]).sum(axis=1)
    return JackknifeErrors((replicates - log_ppp) * (not exact), groups, priced)


def _spread(moves: Floats) -> Floats:
    """Return the departures whose sum of squares is the jackknife's variance."""
    return (moves - moves.mean(axis=0)) * np.sqrt(1 - 1 / len(moves))


def _leave_one_out(logs: Floats, shares: Floats) -> tuple[Floats, Ints]:
    """Return the log parities without each commodity, and the connected groups."""
    m, n = logs.shape
    replicates, groups = np.empty((n, m)), np.zeros((n, m), dtype=np.intp)
    if np.isfinite(logs).all() and shares.max() < 0.999:
        # With every pair linked, the mean of the links to a region has a closed form.
        centred = logs - logs.mean(axis=0)
        for i in range(n):
            rest = shares / (1 - shares[:, [i]])
            rest[:, i] = 0
            replicates[i] = np.sum((rest + rest.mean(axis=0)) * centred, axis=1) / 2
        return replicates, groups

    changes, weights = weighted_changes(logs, shares)
    for i in range(n):
        own_changes, own_weights = weighted_changes(logs[:, [i]], shares[:, [i]])
        rest = weights - own_weights
        if np.any((rest < 1e-6 * weights) & (own_weights > 0)):
            # Little is left of some pair: subtraction would leave only rounding.
            others = np.arange(n) != i
            links = bilateral(logs[:, others], shares[:, others], "tornqvist")
        else:
            links = symmetric(ratio(changes - own_changes, rest))
        replicates[i], groups[i] = transitive(links)
    return replicates, groups
