"""From links to an index in every period, with its error.

A link's error is spread over its outlets as an *influence*: a vector whose squares sum
to the variance, and whose product with another link's is their covariance. The error
of an index is then a sum of influences, with coefficients that make up its *path*.

With no gaps, the path has a 1 for each link since the base. With imputation, let
outlet i have the weight w_i in period t, and its last real quote in period u(i). Its
imputed price has moved with the index I since then, so in logs

    I_t = sum_i w_i (p_it - p_iu(i)) + sum_i w_i I_u(i).

The first sum is the link's own error. The second says that period t inherits each
earlier period's error in proportion to the weight of the outlets last seen then. So a
month with 2 quotes of 40 passes on a twentieth of its error once the other 38 return.

Errors that reverse, as a sale's do, cancel exactly in the classical influences. In the
kriged ones they cancel only in part, since each link's is scaled to a fit of its own.
So a steady chain's variance over a long span is the classical one times an *effect*:
the ratio of the kriged variance to the classical, from a covariance fitted to the
outlets' changes over that whole span. With no gaps, that is a direct comparison's.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats, Ints
from ._formulas import Link


@dataclass(frozen=True)
class Step:
    """A link in its place in a chain.

    ``outlets`` were compared, with prices that date from the periods ``since``; that
    is None for a mean price. They hold the share ``fraction`` of a listed frame.
    """

    link: Link
    reference: int
    outlets: Ints
    since: Ints | None
    fraction: float


@dataclass(frozen=True)
class Chained:
    """A log index by period, and what is needed for the error of any comparison.

    Attributes
    ----------
    logs : array
    path : array
        Period by link.
    influence : array
        A row for each link: its layers of outlets end to end, and then a column for
        each link that borrowed a variance.
    unknown : array of bool
        Period by link: those that have no variance by then.
    """

    logs: Floats
    path: Floats
    influence: Floats
    unknown: Bools

    def error(self, path: Floats) -> tuple[Floats, Floats]:
        """Return the influence and the variance of one comparison for each period."""
        influence = path @ self.influence
        variance = np.einsum("ij,ij->i", influence, influence)
        variance[(self.unknown & (path != 0)).any(axis=1)] = np.nan
        return influence, variance

    def rate(self, earlier: Ints) -> tuple[Floats, Floats]:
        """Return the change in the log index from earlier periods, and its variance."""
        change = np.where(earlier >= 0, self.logs - self.logs[earlier], np.nan)
        if earlier.max() < 0:
            return change, change
        return change, self.error(self.path - self.path[earlier])[1] + 0 * change

    def rebased(self, bases: Ints) -> tuple[Floats, Floats]:
        """Return the logs and the paths of an index whose mean over ``bases`` is 1."""
        if len(bases) == 1:
            return self.logs - self.logs[bases[0]], self.path - self.path[bases[0]]
        levels = np.exp(self.logs[bases])
        path = self.path - levels @ self.path[bases] / levels.sum()
        return self.logs - np.log(levels.mean()), path


def join(
    steps: Mapping[int, Step],
    linked: Bools,
    shape: tuple[int, int],
    scatter: Floats | None,
) -> Chained:
    """Join the links, which are in time order; ``shape`` is layers by outlets.

    If ``scatter``, the variance of each period's quotes, is given, a link of one quote
    borrows from it.
    """
    n_periods = len(linked)
    logs, path = np.where(linked, 0.0, np.nan), np.zeros((n_periods, n_periods))
    layers, fraction = np.zeros((n_periods, *shape)), np.zeros(n_periods)
    imputed = False
    for t, step in steps.items():
        logs[t], fraction[t] = step.link.value, step.fraction
        layers[t][:, step.outlets] = step.link.influence
        if step.since is not None:
            logs[t] += logs[step.reference]
            path[t] = path[step.reference]
            if (step.since != step.reference).any():
                path[t] = np.bincount(step.since, step.link.weights, n_periods) @ path
                imputed = True
        path[t, t] = 1
    if imputed:
        path = _within_frame(path, fraction)
    influence: Floats = layers.reshape(n_periods, -1)
    lone: Bools = np.isnan(influence.sum(axis=1))
    unknown = np.full(path.shape, lone)
    if lone.any():
        influence[lone] = 0
        if scatter is not None and not np.isnan(scatter).all():
            lent = _borrowed(scatter, steps, lone) * np.maximum(1 - fraction, 0)
            influence = np.hstack([influence, np.diag(np.sqrt(lent))[:, lone]])
            first = np.argmax(~np.isnan(scatter))
            unknown = unknown & (np.arange(n_periods) < first)[:, None]
    return Chained(logs, path, influence, unknown)


def _within_frame(path: Floats, fraction: Floats) -> Floats:
    """Renew each link's finite-population correction, as outlets return.

    A link that keeps the coefficient c is by then known for 1 / c times as many
    outlets, so its correction 1 - f has become 1 - f / c.
    """
    changed = (path > 0) & (fraction > 0) & (fraction < 1 - 1e-9)
    c, f = path[changed], np.broadcast_to(fraction, path.shape)[changed]
    left = (1 - f / c) / (1 - f)
    path[changed] = c * np.sqrt(np.where(left > 1e-12, left, 0))
    return path


def _borrowed(scatter: Floats, steps: Mapping[int, Step], lone: Bools) -> Floats:
    """Return the lone links' variances: from the links so far, or the first to come.

    The lenders are those whose prices were of about the same age. A change over a
    longer time than theirs is taken to vary as a random walk's would.
    """
    age, lent = np.ones(len(lone)), np.zeros(len(lone))
    for t, step in steps.items():
        assert step.since is not None
        age[t] = np.mean(t - step.since)
    known = np.flatnonzero(~np.isnan(scatter))
    for t in np.flatnonzero(lone).tolist():
        lenders = known[known <= max(t, known[0])]
        ratio = age[t] / age[lenders]
        apart = np.maximum(ratio, 1 / ratio)
        near = apart <= 2 * apart.min()
        lent[t] = np.mean((scatter[lenders] * np.maximum(ratio, 1))[near])
    return lent


def recalibrated(
    variance: Floats, classical: Floats, effects: Floats
) -> tuple[Floats, Floats]:
    """Return the variances that the effects give, and the factors for the influences.

    Where the effect is NaN, the variance stands.
    """
    better = classical * effects
    known = ~np.isnan(better) & (variance > 0)
    ratio = np.divide(better, variance, out=np.ones(len(known)), where=known)
    return variance * ratio, np.sqrt(ratio)


def degrees_of_freedom(
    chained: Chained, path: Floats, df: Floats, doubts: Floats
) -> Floats:
    """Return the degrees of freedom of each period's variance, given the links'.

    Links share their outlets, so their degrees of freedom average and do not add.
    The log of a variance on v degrees of freedom has a variance of about 2 / v, and
    the ``doubts`` about the covariance's shape add to that (Satterthwaite's rule).
    """
    variances = path**2 * np.einsum("ij,ij->i", chained.influence, chained.influence)
    total, result = variances.sum(axis=1), np.full(len(df), np.inf)
    inverse = variances @ (1 / df) + total * doubts / 2
    return np.divide(total, inverse, out=result, where=inverse > 0)
