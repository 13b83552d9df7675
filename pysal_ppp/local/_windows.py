"""Cutting the map into windows, and fitting a model in each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from .._core import checks, parallel
from .._core.errors import InputError, count
from .._core.matrices import islands, standardise
from .._core.points import Points
from .._core.types import Floats, Ints
from . import _posterior
from ._data import Data, defect, design
from ._jacobian import Jacobian
from ._likelihood import maximise
from ._prior import Settings
from ._sampler import COLLAPSED, sample

#: A batch holds at most this many windows, and about this many rows: enough to hide
#: NumPy's overhead, and few enough to stay in the cache.
_BATCH_WINDOWS, _BATCH_ROWS = 128, 16_000

#: One window's results by name, or the reason why it has none.
Fit = dict[str, Any] | str


class Window(NamedTuple):
    """The rows [X, W y, y] of a window, and its block of W."""

    z: Floats
    w: sparse.csr_array


class Method(Protocol):
    """A way to fit windows of one size."""

    def __call__(self, windows: Sequence[Window]) -> list[Fit]:
        """Return ``params``, ``bse``, ``sig2`` and any more, for each window."""


def by_likelihood(windows: Sequence[Window]) -> list[Fit]:
    """Fit windows by maximum likelihood."""
    m = len(windows[0].z)
    checks.memory(48 * m**2, f"A window of {m:,} regions", "Lower m")
    names = "params", "bse", "sig2"
    return [dict(zip(names, maximise(z, w.toarray()), strict=True)) for z, w in windows]


@dataclass(frozen=True)
class BySampling:
    """Fit windows by the Gibbs sampler."""

    settings: Settings
    keep_draws: bool = False
    progress: bool = False

    def __call__(self, windows: Sequence[Window]) -> list[Fit]:
        """Return the summaries of each window's posterior."""
        jacobian = Jacobian([window.w for window in windows], self.settings.bounds)
        z = np.array([window.z for window in windows])
        return [
            COLLAPSED if collapsed else self._summarise(draws, v)
            for draws, v, collapsed in zip(
                *sample(z, jacobian, self.settings, self.progress), strict=True
            )
        ]

    def _summarise(self, draws: Floats, v: Floats) -> Fit:
        r_hat, ess = _posterior.mixing(draws)
        fit = {
            "params": draws[:-1].mean(axis=1),
            "bse": draws[:-1].std(axis=1, ddof=1),
            "sig2": draws[-1].mean(),
            "quantiles": _posterior.quantiles(draws[:-1], _posterior.PROBABILITIES),
            "p_levels": _posterior.p_level(draws[:-1]),
            "r_hat": r_hat,
            "ess": ess,
            "v": v,
        }
        return fit | {"draws": draws} if self.keep_draws else fit


def window_size(m: Any, data: Data, name: str = "m") -> int:
    """Return a window size that the data allow."""
    m, n = checks.integer(m, name, 1), len(data.z)
    if not data.fewest <= m <= n:
        raise InputError(
            f"{name} must be from {data.fewest}, the fewest regions that can fit "
            f"{count(len(data.names), 'coefficient')}, to {n:,}, the number of "
            f"regions, but is {m:,}. A quarter to three quarters of them is usual."
        )
    return m


def nearest(data: Data, points: Points, m: int) -> Ints:
    """Return the rows of ``data`` that are nearest to each of the user's rows."""
    n = len(points)
    checks.memory(48 * n * m, f"{n:,} windows of {m:,} regions", "Lower m")
    return data.place[points.nearest(m)]


def fit_windows(
    data: Data,
    members: Ints,
    method: Method,
    *,
    held_out: Ints | None = None,
    restandardise: bool,
    n_jobs: int | None,
    progress: bool,
) -> list[Fit]:
    """Fit the window in each row of ``members``; equal windows are fitted once.

    The y of the regions in the same row of ``held_out`` play no part in the fit.
    """
    m = members.shape[1]
    parts = [members] if held_out is None else [members, held_out]
    keys = np.hstack([np.sort(part, axis=1) for part in parts])
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    size = np.clip(_BATCH_ROWS // m, 1, _BATCH_WINDOWS)
    batches = np.array_split(distinct, -(-len(distinct) // size))
    if len(batches) == 1 and isinstance(method, BySampling):
        # A bar of batches would stand at zero until the end, so count the draws.
        method = replace(method, progress=checks.flag(progress, "progress"))
        progress = False
    results = parallel.run(
        _fit_batch,
        ((data, rows[:, :m], rows[:, m:], method, restandardise) for rows in batches),
        total=len(batches),
        n_jobs=n_jobs,
        progress=progress,
        label=f"Batches of windows, m={m}",
    )
    fits = [fit for batch in results for fit in batch]
    return [fits[i] for i in which.ravel()]


def cut(data: Data, rows: Ints, held_out: Ints, restandardise: bool) -> Window:
    """Return the window of the given rows."""
    z = data.z[rows]
    if restandardise:
        block = standardise(data.w[rows][:, rows])
        x = z[:, 1 : 1 + data.n_x]
        return Window(design(x, z[:, -1], block, data.slx_lags), block)
    if not held_out.size:
        return Window(z, data.w[rows][:, rows])
    z[:, -2], links = lag_without(data, rows, held_out, z[:, -1].mean())
    return Window(z, links[:, rows])


def lag_without(
    data: Data, rows: Ints, held_out: Ints, fallback: float
) -> tuple[Floats, sparse.csr_array]:
    """Return some rows of W y and of W, as if the held-out regions had no y.

    A region whose neighbours are all held out gets ``fallback`` for its lag.
    """
    links = data.w[rows]
    alone = islands(links)
    links.data[np.isin(links.indices, held_out)] = 0
    links.eliminate_zeros()
    links = standardise(links)
    lag = links @ data.z[:, -1]
    lag[np.setdiff1d(islands(links), alone)] = fallback
    return lag, links


def _fit_batch(
    data: Data, members: Ints, held_out: Ints, method: Method, restandardise: bool
) -> list[Fit]:
    windows = [
        cut(data, rows, hidden, restandardise)
        for rows, hidden in zip(members, held_out, strict=True)
    ]
    reasons = [defect(window.z, data.names) for window in windows]
    sound = [w for w, reason in zip(windows, reasons, strict=True) if not reason]
    fits = iter(method(sound) if sound else ())
    return [reason or next(fits) for reason in reasons]
