"""Spatial lags for regions that are held out, cut off by a window, or new."""

import numpy as np
from scipy import sparse

from .._core.matrices import standardise
from .._core.types import Floats, Ints
from ._data import Data, design

#: Below this share of its weight, a row's lag is summed afresh to keep its digits.
_LITTLE = 0.01


def lag_without(
    data: Data, rows: Ints, held_out: Ints, fallback: Floats
) -> tuple[Floats, Floats]:
    """Return W y for each window's ``rows``, as if its held-out regions had no y.

    The second result is the factor that standardises those rows of W again. A
    region whose neighbours are all held out gets its window's ``fallback``.
    """
    y, lag, left = data.z[:, -1], data.z[rows, -2], np.ones(rows.shape)
    for hidden in held_out.T:
        weights = data.w[rows.ravel(), hidden.repeat(rows.shape[1])].reshape(rows.shape)
        lag, left = lag - weights * y[hidden, None], left - weights
    for i, j in np.argwhere(left < _LITTLE):
        span = slice(*data.w.indptr[rows[i, j] :][:2])
        neighbours = data.w.indices[span]
        weights = data.w.data[span] * ~np.isin(neighbours, held_out[i])
        lag[i, j], left[i, j] = weights @ y[neighbours], weights.sum()
        if not left[i, j]:
            lag[i, j], left[i, j] = fallback[i], 1
    return lag / left, 1 / left


def within(links: sparse.csr_array, members: Ints) -> sparse.csr_array:
    """Keep each row's links to the members of its window, and standardise them."""
    starts = np.arange(0, members.size + 1, members.shape[1])
    inside = sparse.csr_array(
        (np.ones(members.size), np.sort(members).ravel(), starts), links.shape
    )
    return standardise(sparse.csr_array(links * inside))


def regressors(
    data: Data, x: Floats, links: sparse.csr_array, members: Ints, restandardise: bool
) -> Floats:
    """Return [1, x, W x, ..., W y] for places with the given x and rows of W."""
    n_x, slx_lags = data.terms.n_x, data.terms.slx_lags
    lagged = [*range(1, 1 + n_x * slx_lags), -1]
    if restandardise:
        links = within(links, members)
    lags = links @ data.z[:, lagged]
    if restandardise and slx_lags > 1:  # W x is itself taken within the window
        for i, rows in enumerate(members):
            z, block = data.z[rows], standardise(data.w[rows][:, rows])
            z = design(z[:, 1 : 1 + n_x], z[:, -1], block, slx_lags)
            lags[i] = (links[[i]][:, rows] @ z[:, lagged])[0]
    return np.column_stack([np.ones(len(x)), x, lags])


def own_regressors(data: Data, members: Ints, restandardise: bool) -> Floats:
    """Return the `regressors` of each of the user's rows, in its own window."""
    if not restandardise:
        return data.z[data.place, :-1]
    x = data.z[data.place, 1 : 1 + data.terms.n_x]
    return regressors(data, x, data.w[data.place], members, restandardise)
