"""Dummies in windows that lack some of their categories.

A category that a window lacks has no coefficient there. If it lacks the base
category, the constant and the other categories' coefficients have no meaning either.
The slopes and the fitted values are sound in both cases.
"""

from collections.abc import Sequence

import numpy as np

from .._core.types import Bools, Floats

_TINY = 1e-12


def pin(z: Floats, factors: Sequence[Sequence[int]]) -> tuple[Floats, Bools, Bools]:
    """Zero the dummies that each window ``z[i] = [X, W y, y]`` cannot estimate.

    ``factors`` lists the columns of each Categorical. Returns the new ``z``, and by
    window and column of X, which were zeroed and which coefficients are unknown.
    """
    pinned, unknown = np.zeros((2, len(z), z.shape[2] - 2), bool)
    if not factors:
        return z, pinned, unknown
    for columns in map(np.array, factors):
        absent = np.abs(z[:, :, columns]).max(axis=1) < _TINY
        pinned[:, columns] = unknown[:, columns] = absent
        baseless = np.abs(z[:, :, columns].sum(axis=2) - 1).max(axis=1) < _TINY
        pinned[baseless, columns[absent[baseless].argmin(axis=1)]] = True
        unknown[np.ix_(baseless, [0, *columns])] = True
    z = z.copy()
    z[:, :, :-2] *= ~pinned[:, None]
    return z, pinned, unknown


def unseen(rows: Floats, windows: Floats, factors: Sequence[Sequence[int]]) -> Bools:
    """Tell which rows of X have a category that their window lacks.

    ``windows`` holds the mean of each column of X in each row's window.
    """
    lost = np.zeros(np.broadcast_shapes(rows.shape[:-1], windows.shape[:-1]), bool)
    for columns in map(list, factors):
        own, shares = (
            np.concatenate([a, 1 - a.sum(axis=-1, keepdims=True)], axis=-1)
            for a in (rows[..., columns], windows[..., columns])
        )
        lost |= ((own > _TINY) & (shares < _TINY)).any(axis=-1)
    return lost
