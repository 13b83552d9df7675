"""Cutting the map into windows, and dealing them to workers in batches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .._core import checks, parallel
from .._core.errors import InputError, count
from .._core.points import Points
from .._core.types import Bools, Floats, Ints
from ._categories import pin
from ._data import Data, Terms, defects, design
from ._jacobian import MANY_REGIONS, Jacobian
from ._lags import lag_without

R = TypeVar("R")

#: A batch holds at most this many windows, and about this many rows: enough to hide
#: NumPy's overhead, and few enough to stay in the cache.
_BATCH_WINDOWS, _BATCH_ROWS = 128, 16_000


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of one size on a map.

    Attributes
    ----------
    members : array
        The rows of ``data`` in each window.
    centres : array
        Where the windows are, so that a batch can hold neighbours.
    held_out : array or None
        For each window, rows whose y play no part in its fit.
    jacobian : Jacobian or None
        One matrix's log-determinant, to stand in for that of every window.
    """

    data: Data
    members: Ints
    centres: Floats
    restandardise: bool
    held_out: Ints | None = None
    jacobian: Jacobian | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """Some windows, with no more of the map than they cover.

    Attributes
    ----------
    z : array
        Each window's rows [X, W y, y].
    w : sparse matrix
        The weights among the regions covered.
    rows : array
        Each window's regions, as positions in ``w``.
    scale : array
        The factors by which its rows of ``w`` are standardised again.
    pinned, unknown : array
        Window x column of X: the dummies held at zero, and the coefficients that
        have no meaning as a result.
    """

    z: Floats
    w: sparse.csr_array
    rows: Ints
    scale: Floats
    pinned: Bools
    unknown: Bools
    jacobian: Jacobian | None

    def take(self, chosen: Bools) -> "Batch":
        """Return some of the windows."""
        names = "z", "rows", "scale", "pinned", "unknown"
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def blocks(self) -> Iterator[Any]:
        """Yield each window's block of W, which is dense unless it is large."""
        if self.rows.shape[1] > MANY_REGIONS:
            for rows, scale in zip(self.rows, self.scale, strict=True):
                yield sparse.diags_array(scale) @ self.w[rows][:, rows]
            return
        dense = self.w.toarray()
        for rows, scale in zip(self.rows, self.scale, strict=True):
            yield dense.take(rows, 0).take(rows, 1) * scale[:, None]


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


def around(data: Data, points: Points, m: int, restandardise: bool) -> Windows:
    """Return the window of each of the user's rows, nearest region first."""
    n = len(points)
    checks.memory(48 * n * m, f"{n:,} windows of {m:,} regions", "Lower m")
    members = data.place[points.nearest(m)]
    return Windows(data, members, points.cartesian(), restandardise)


def over_windows(
    kernel: Callable[..., R],
    windows: Windows,
    *by_row: Floats,
    n_jobs: int | None,
    progress: bool,
) -> tuple[R | None, Bools, np.ndarray]:
    """Run ``kernel(batch, *by_row)`` on the windows; equal ones are run once.

    The kernel gets the rows of ``by_row`` that its batch covers, and returns a
    record of arrays by window. It sees each window's rows in ascending order.

    Returns
    -------
    record
        For all the windows, with NaN where there is no fit; None if none has one.
    unknown : array
        As in `Batch`.
    reasons : array of str
        Why a window has no fit, or else empty.
    """
    m, keys = windows.members.shape[1], np.sort(windows.members, axis=1)
    if windows.held_out is not None:
        keys = np.hstack([keys, np.sort(windows.held_out, axis=1)])
    seen: dict[bytes, int] = {}
    which, distinct = np.empty(len(keys), np.intp), list[int]()
    for i in KDTree(windows.centres).indices:
        which[i] = seen.setdefault(keys[i].tobytes(), len(seen))
        if which[i] == len(distinct):
            distinct.append(i)
    needed = -(-len(distinct) // np.clip(_BATCH_ROWS // m, 1, _BATCH_WINDOWS))
    workers = parallel.workers(n_jobs)
    total = min(-(-needed // workers) * workers, len(distinct))
    if checks.flag(progress, "progress") and total == 1 and hasattr(kernel, "with_bar"):
        # A bar of batches would stand at zero until the end.
        kernel, progress = kernel.with_bar(), False
    tasks = (
        (kernel, *_slice(windows, keys[part, :m], keys[part, m:], by_row))
        for part in np.array_split(distinct, total)
    )
    records, unknown, reasons = zip(
        *parallel.run(
            _run,
            tasks,
            total=total,
            n_jobs=n_jobs,
            progress=progress,
            label=f"Batches of windows of {m}",
        ),
        strict=True,
    )
    why = np.concatenate(reasons)
    record = _gather([r for r in records if r is not None], why == "", which)
    return record, np.vstack(unknown)[which], why[which]


def _slice(
    windows: Windows, members: Ints, held_out: Ints, by_row: tuple[Floats, ...]
) -> tuple[Any, ...]:
    """Return the arguments of `_run`, cut down to the regions of some windows."""
    data = windows.data
    z, scale = data.z[members], np.ones(members.shape)
    if held_out.size and not windows.restandardise:
        z[..., -2], scale = lag_without(data, members, held_out, z[..., -1].mean(1))
    covered, rows = np.unique(members, return_inverse=True)
    linked = covered if windows.jacobian is None else covered[:0]
    none = np.zeros((len(z), len(data.names) - 1), bool)
    w, rows = data.w[linked][:, linked], rows.reshape(members.shape)
    batch = Batch(z, w, rows, scale, none, none, windows.jacobian)
    extras = [values[covered] for values in by_row]
    return batch, data.terms, windows.restandardise, extras


def _run(
    kernel: Callable[..., R],
    batch: Batch,
    terms: Terms,
    restandardise: bool,
    extras: list[Floats],
) -> tuple[R | None, Bools, np.ndarray]:
    if restandardise:
        totals = np.array([block.sum(axis=1) for block in batch.blocks()])
        batch = replace(batch, scale=1 / np.where(totals > 0, totals, 1))
        columns = [
            design(z[:, 1 : 1 + terms.n_x], z[:, -1], block, terms.slx_lags)
            for z, block in zip(batch.z, batch.blocks(), strict=True)
        ]
        batch = replace(batch, z=np.array(columns))
    z, pinned, unknown = pin(batch.z, terms.factors)
    reasons = defects(z, terms.names, pinned)
    sound = reasons == ""
    batch = replace(batch, z=z, pinned=pinned, unknown=unknown).take(sound)
    return kernel(batch, *extras) if sound.any() else None, unknown, reasons


def _gather(records: list[Any], sound: Bools, which: Ints) -> Any:
    """Join the batches' records, and put them in the order of the windows."""
    if not records:
        return None
    place, joined = np.where(sound, np.cumsum(sound) - 1, -1)[which], {}
    for field in fields(records[0]):
        parts = [getattr(record, field.name) for record in records]
        if parts[0] is not None:
            blank = np.full_like(parts[0][:1], np.nan)
            joined[field.name] = np.concatenate([*parts, blank])[place]
    return replace(records[0], **joined)
