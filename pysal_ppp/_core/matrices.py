"""Spatial weights of any kind as a sparse matrix, and back as a libpysal W."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from libpysal.graph import Graph
from libpysal.weights import WSP, W
from scipy import sparse

from . import checks
from .errors import InputError, Notes, join_some, name_some, show
from .labels import as_index, is_positional, match, positions
from .tables import as_table, labels_of, require_unique
from .types import Floats, Ints, WeightsLike

#: What a W's Python lists spend on one link, with the arrays they are made from.
BYTES_PER_LINK = 70


def as_matrix(
    w: WeightsLike, name: str = "w"
) -> tuple[sparse.csr_array, pd.Index | None]:
    """Return a checked copy of the weights, unstandardised, and their ids."""
    ids: pd.Index | None
    if isinstance(w, W):
        ids = as_index(w.id_order)
        matrix = _from_lists(w, ids, name)
    elif isinstance(w, Graph):
        ids, links = w.unique_ids, w.adjacency
        ends = [positions(ids, links.index.get_level_values(i)) for i in (0, 1)]
        matrix = sparse.coo_array((links.to_numpy(float), ends), (len(ids),) * 2)
    elif isinstance(w, WSP):
        matrix, ids = w.sparse, as_index(w.id_order) if w.id_order else None
    elif sparse.issparse(w):
        matrix, ids = w, None
    elif isinstance(w, pd.DataFrame | np.ndarray | list | tuple):
        table = square_table(w, name)
        matrix, ids = table.to_numpy(), None if labels_of(w) is None else table.index
    else:
        raise InputError(
            f"{name} must be a libpysal W or Graph, a sparse matrix, an array or a "
            f"labelled DataFrame, but is of type {type(w).__name__}. "
            "pysal_ppp.weights builds weights."
        )
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    _require_square(matrix.shape, name)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    _check_values(matrix, pd.RangeIndex(matrix.shape[0]) if ids is None else ids, name)
    return matrix, ids


def was_sorted(w: WeightsLike) -> bool:
    """Tell whether libpysal put a W's ids in an order that its maker did not give.

    It sorts them in ``W(dict)``, ``w_union`` and ``higher_order``, among others.
    """
    if not isinstance(w, W) or w.id_order_set:
        return False
    return list(w.neighbors) != w.id_order and not is_positional(as_index(w.id_order))


def square_table(data: Any, name: str) -> pd.DataFrame:
    """Return a region x region table with its columns in the order of its rows."""
    table = as_table(data, name)
    _require_square(table.shape, name)
    if labels_of(data) is None or table.columns.equals(table.index):
        return table
    order = positions(table.columns, table.index)
    if (order < 0).any():
        if is_positional(table.index):  # a header, and no column of labels
            return table.set_axis(table.columns)
        names = f"the rows of {name}", "its columns"
        order = match(table.index, table.columns, table.shape, names, Notes())
    return table.iloc[:, order].set_axis(table.index, axis=1)


def standardise(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return a copy whose rows sum to one; empty rows stay empty."""
    totals = np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
    result = matrix.copy()
    result.data /= totals
    return result


def reorder(matrix: sparse.csr_array, order: Ints) -> sparse.csr_array:
    """Return the rows and columns at the given positions."""
    if np.array_equal(order, np.arange(matrix.shape[0])):
        return matrix
    result = matrix[order][:, order]
    result.sort_indices()
    return result


def islands(matrix: sparse.csr_array) -> Ints:
    """Return the positions of the regions that have no neighbour."""
    return np.flatnonzero(np.diff(matrix.indptr) == 0)


def all_equal(matrix: sparse.csr_array) -> bool:
    """Tell whether standardised weights link every two regions, and equally."""
    n = matrix.shape[0]
    return bool(matrix.nnz == n * (n - 1) and np.ptp(matrix.data) < 1e-12)


def to_w(matrix: sparse.csr_array | Floats, ids: pd.Index | None = None) -> W:
    """Return a new, row-standardised W; esda and spreg may do as they like to it."""
    links = sparse.csr_array(matrix, dtype=float, copy=True)
    links.eliminate_zeros()
    checks.memory(
        BYTES_PER_LINK * links.nnz,
        f"A libpysal W with {links.nnz:,} links",
        "Use weights with fewer links, such as knn",
    )
    links = standardise(links)
    labels = list(range(links.shape[0])) if ids is None else ids.tolist()
    boxed = np.fromiter(labels, dtype=object, count=len(labels))
    neighbours, values = {}, {}
    for label, a, b in zip(labels, links.indptr[:-1], links.indptr[1:], strict=True):
        neighbours[label] = boxed[links.indices[a:b]].tolist()
        values[label] = links.data[a:b].tolist()
    w = W(neighbours, values, id_order=labels, silence_warnings=True)
    # The rows already sum to one, so W need not keep a second copy of them.
    w.transformations["R"] = dict(values)
    w.transform = "R"
    return w


def _from_lists(w: W, ids: pd.Index, name: str) -> sparse.csr_array:
    # W.sparse would fill the caller's cache, and fails on a W with no links.
    require_unique(ids, name)
    place = {label: i for i, label in enumerate(w.id_order)}
    starts = np.cumsum([0, *(len(w.neighbors[label]) for label in place)])
    neighbours = chain.from_iterable(w.neighbors[label] for label in place)
    try:
        columns = np.fromiter(map(place.__getitem__, neighbours), np.int32, starts[-1])
    except KeyError as error:
        raise InputError(
            f"{name} lists {show(error.args[0])} as a neighbour, but not as a region. "
            "Give it a row of its own."
        ) from None
    values = chain.from_iterable(w.weights[label] for label in place)
    data = np.fromiter(values, float, starts[-1])
    return sparse.csr_array((data, columns, starts), shape=(len(ids),) * 2)


def _require_square(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{name} must be square, with a row and a column for each region, but "
            f"has shape {shape}."
        )


def _check_values(matrix: sparse.csr_array, ids: pd.Index, name: str) -> None:
    bad = np.flatnonzero(~np.isfinite(matrix.data) | (matrix.data < 0))
    if bad.size:
        rows = np.searchsorted(matrix.indptr, bad[:4], side="right") - 1
        found = join_some(
            f"{matrix.data[k]:g} from {show(ids[i])} to {show(ids[matrix.indices[k]])}"
            for i, k in zip(rows, bad, strict=False)
        )
        raise InputError(
            f"{name} must not have negative, missing or infinite weights, but has "
            f"{found} ({bad.size:,} in all). Use 0 where regions are not linked."
        )
    own = np.flatnonzero(matrix.diagonal())
    if own.size:
        raise InputError(
            f"{name} has a non-zero diagonal, for {name_some(ids[own])}: a region "
            "cannot be its own neighbour. Set the diagonal to 0; for a W, "
            "libpysal.weights.fill_diagonal(w, 0) does so."
        )
