"""Finding the regions' labels in a layer as it was read."""

import re
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from geopandas.array import GeometryDtype

from .errors import InputError, Notes, name_some, show
from .labels import as_index, is_positional, locate, positions
from .types import Ints

_CODE_NAME = re.compile(r"id|cod|key|n[or]$|num|fips", re.IGNORECASE)


def with_ids(layer: Any, ids: Any, name: str) -> Any:
    """Index a layer by ``ids``: one of its columns, or a label for each row."""
    if ids is None:
        return layer
    if not pd.api.types.is_list_like(ids):
        if ids == getattr(getattr(layer, "index", None), "name", None):
            return layer
        if not isinstance(layer, pd.DataFrame):
            raise InputError(
                f"ids={show(ids)} names a column, but {name} is of type "
                f"{type(layer).__name__}. Pass the whole table, or list the labels."
            )
        return _indexed_by(layer, locate(layer.columns, ids, "ids", "column"))
    labels = as_index(ids, getattr(ids, "name", None))
    if len(labels) != len(layer):
        raise InputError(
            f"ids has {len(labels):,} labels, but {name} has {len(layer):,} rows. "
            "Give one for each row, or name the column that holds them."
        )
    if not isinstance(layer, pd.DataFrame | pd.Series):
        layer = pd.DataFrame(layer)
    elif isinstance(ids, pd.Series) and ids.index.is_unique and layer.index.is_unique:
        rows = positions(ids.index, layer.index)  # a column from before a sort
        labels = labels[rows] if (rows >= 0).all() else labels
    return layer.set_axis(labels)


def labelled_like(layer: Any, wanted: pd.Index | None, name: str, notes: Notes) -> Any:
    """Index a layer by whichever of its columns holds the wanted labels.

    The layer comes back as it is if its index holds as many of them, or if no
    column holds half. Labels that differ only in case, spacing, leading zeros or
    type take the wanted spelling. The new index may have repeats and gaps.
    """
    if wanted is None or not isinstance(layer, pd.DataFrame | pd.Series):
        return layer
    if is_positional(wanted) and wanted.name is None:
        return layer
    own = int((positions(layer.index.unique(), wanted) >= 0).sum())
    if own == len(wanted) and not _may_be_row_numbers(layer.index):
        return layer
    found: dict[int, Ints] = {}
    for j, column in enumerate(_columns(layer)):
        if not isinstance(column.dtype, GeometryDtype) and _may_label(column, wanted):
            found[j] = _find(column, wanted)

    def score(j: int) -> tuple[int, bool]:
        return len(set(found[j]) - {-1}), _same_name(layer.columns[j], wanted.name)

    scores = {j: score(j) for j in found}
    top = max(scores.values(), default=(0, False))
    if 2 * top[0] < min(len(wanted), len(layer)) or top < (own, False):
        return layer
    best = [j for j in found if scores[j] == top]
    if top == (own, False):
        by_index = positions(wanted, layer.index)
        rivals = [j for j in best if not np.array_equal(found[j], by_index)]
        if rivals and len(layer) > len(wanted) and _may_be_row_numbers(layer.index):
            notes.warn(
                f"{name} was matched by its row numbers, but the regions' labels are "
                f"also in its column {name_some(layer.columns[rivals])}. If that is "
                "what they are, choose it with set_index."
            )
        return layer
    if any(not np.array_equal(found[j], found[best[0]]) for j in best):
        notes.warn(
            f"The columns {name_some(layer.columns[best])} of {name} all hold the "
            "regions' labels, in different rows, so none was used. Choose one with "
            "set_index."
        )
        return layer
    column, place = best[0], found[best[0]]
    if len(layer) == len(wanted) > top[0] and _in_order(place):
        notes.warn(
            f"{name} has {name_some(layer.iloc[place < 0, column])} in place of "
            f"{name_some(wanted[place < 0])}. The other rows are in one order, so "
            "these were matched by position. Check that they are the same regions, "
            "and spell them alike."
        )
        place = np.arange(len(layer))
    notes.add(f"{name} was matched by its column {show(layer.columns[column])}.")
    layer = _indexed_by(layer, column)
    theirs = layer.index.to_numpy(dtype=object, copy=True)
    theirs[place >= 0] = wanted.to_flat_index().to_numpy(object)[place[place >= 0]]
    return layer.set_axis(as_index(theirs, layer.index.name))


def rows_for(layer: Any, wanted: pd.Index | None, name: str, notes: Notes) -> Any:
    """Label a layer like ``wanted``, and drop its other rows if it has them all."""
    layer = labelled_like(layer, wanted, name, notes)
    if wanted is None or not isinstance(layer, pd.DataFrame | pd.Series):
        return layer
    if len(layer) <= len(wanted) or is_positional(wanted) or is_positional(layer.index):
        return layer
    place = positions(wanted, layer.index)
    return layer[place >= 0] if len(set(place) - {-1}) == len(wanted) else layer


def _columns(layer: pd.DataFrame | pd.Series) -> list[pd.Series]:
    return [c for _, c in layer.items()] if isinstance(layer, pd.DataFrame) else []


def _indexed_by(layer: pd.DataFrame, j: int) -> pd.DataFrame:
    labels = as_index(layer.iloc[:, j], layer.columns[j])
    return layer.iloc[:, np.arange(layer.shape[1]) != j].set_axis(labels)


def _may_be_row_numbers(labels: pd.Index) -> bool:
    return labels.name is None and pd.api.types.is_integer_dtype(labels.dtype)


def _may_label(column: pd.Series, wanted: pd.Index) -> bool:
    """Tell labels from a measurement, or from a rank that has 1 to n by chance."""
    if _same_name(column.name, wanted.name):
        return True
    if pd.api.types.is_float_dtype(column) and (column.dropna() % 1 != 0).any():
        return False
    counted = pd.api.types.is_integer_dtype(wanted.dtype) and (
        wanted.min() in (0, 1) and wanted.max() - wanted.min() < 2 * len(wanted)
    )
    if not counted or _CODE_NAME.search(str(column.name)):
        return True
    if not pd.api.types.is_numeric_dtype(column):
        return True  # a rank is not stored as text
    # A rank skips no number, and a measurement repeats some or lacks a label.
    skips = column.is_unique and float(column.max()) >= float(column.min()) + len(
        column
    )
    return bool(skips and wanted.isin(column).all())


def _same_name(one: Hashable, other: Hashable) -> bool:
    return other is not None and _key(one) == _key(other)


def _find(column: pd.Series, wanted: pd.Index) -> Ints:
    """Return where each row's value stands among the wanted labels, or -1."""
    values = column.to_numpy(dtype=object)
    if not all(map(pd.api.types.is_hashable, values)):
        return np.full(len(values), -1)
    exact = positions(wanted, as_index(values))
    keys = pd.Index([_key(label) for label in wanted])
    if len(set(exact) - {-1}) == len(wanted) or not keys.is_unique:
        return exact
    loose = keys.get_indexer([_key(value) for value in values])
    return np.where((exact < 0) & ~np.isin(loose, exact), loose, exact)


def _key(label: Any) -> str:
    if isinstance(label, Real) and float(label).is_integer():
        label = int(float(label))
    text = " ".join(str(label).replace("_", " ").casefold().split())
    return re.sub(r"^0+(?=\d+$)", "", text)


def _in_order(place: Ints) -> bool:
    return bool((place == np.arange(len(place)))[place >= 0].all())
