"""An estimator's regions, to which all its arguments are aligned."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .errors import InputError, Notes, count, name_some
from .labels import is_positional, match, positions
from .layers import rows_for
from .matrices import as_matrix, islands, reorder, standardise, was_sorted
from .points import Points, as_points
from .tables import as_series, as_table, labels_of, require_unique, with_dummies
from .types import CoordsLike, Ints, TableLike, WeightsLike


class Regions:
    """The rows of an estimator's first table.

    Each method checks one more argument and returns it in that table's order.

    Parameters
    ----------
    table : DataFrame, Series or array
        The first table, as the user gave it.
    name : str
        Its argument's name.
    notes : Notes
        Receives remarks on matching by position, islands and a missing CRS.

    Attributes
    ----------
    index : Index
        The labels for the results: the first table's or, if that is an array,
        those of the first Series or DataFrame aligned to it.
    """

    def __init__(self, table: TableLike, name: str, notes: Notes) -> None:
        labels = labels_of(table)
        self.index = as_table(table, name).index if labels is None else labels.copy()
        self.notes = notes
        self._first = name
        self._indexed = labels is not None
        self._anchor: tuple[pd.Index, str] | None = None
        require_unique(self.index, name)

    def __len__(self) -> int:
        return len(self.index)

    def order(self, labels: pd.Index | None, size: int, name: str) -> Ints:
        """Return the positions that put another argument's rows in order."""
        if name == self._first:
            return np.arange(size)
        ours, our_name = self.index if self._indexed else None, self._first
        if labels is None:
            return match(ours, None, (len(self), size), (our_name, name), self.notes)
        if self._anchor and (ours is None or (positions(ours, labels) < 0).any()):
            ours, our_name = self._anchor
        order = match(ours, labels, (len(self), size), (our_name, name), self.notes)
        if is_positional(ours) and not is_positional(labels[order]):
            # Arguments that have labels must agree with each other even when
            # the first table has none.
            self._anchor = labels[order], name
        return order

    def table(self, data: TableLike, name: str) -> pd.DataFrame:
        """Return a float64 DataFrame; missing values stay."""
        return self._align(as_table(data, name), data, name)

    def regressors(self, data: TableLike, name: str) -> pd.DataFrame:
        """Return a table in which each Categorical has become dummies."""
        return self.table(with_dummies(data, name, self.notes), name)

    def series(self, data: TableLike, name: str) -> pd.Series:
        """Return one float64 column; missing values stay."""
        return self._align(as_series(data, name), data, name)

    def layer(self, coords: CoordsLike, name: str = "coords") -> CoordsLike:
        """Return a layer's rows for these regions, labelled but in its own order."""
        return rows_for(coords, self._labels(), name, self.notes)

    def points(self, coords: CoordsLike, name: str = "coords") -> Points:
        """Return the regions' locations."""
        points = as_points(self.layer(coords, name), name, self.notes)
        return points.take(self.order(points.labels, len(points), name))

    def weights(self, w: WeightsLike, name: str = "w") -> sparse.csr_array:
        """Return a row-standardised copy of the weights."""
        matrix, ids = as_matrix(w, name)
        if ids is not None and was_sorted(w) and is_positional(self._labels()):
            self.notes.warn(
                f"libpysal has sorted the ids of {name} ({name_some(ids, 3)}), as "
                f"w_union, higher_order and W(dict) do, and {self._first} has no "
                "labels, so they were matched by position in that sorted order. "
                f"Label {self._first} with set_index, or set {name}.id_order to the "
                "order of its rows."
            )
        matrix = reorder(matrix, self.order(ids, matrix.shape[0], name))
        if matrix.nnz == 0:
            raise InputError(
                f"{name} has no links: every region is an island. Build weights that "
                "reach further."
            )
        alone = self.index[islands(matrix)]
        if len(alone):
            self.notes.add(
                f"{name} has {count(len(alone), 'island')} (no neighbours): "
                f"{name_some(alone, 5)}."
            )
        return standardise(matrix)

    def _labels(self) -> pd.Index | None:
        """Return the labels that any argument so far has given the regions."""
        if self._anchor:
            return self._anchor[0]
        return self.index if self._indexed else None

    def _align(self, checked: Any, data: TableLike, name: str) -> Any:
        aligned = checked.iloc[self.order(labels_of(data), len(checked), name)]
        if not self._indexed and labels_of(data) is not None:
            self.index, self._indexed, self._first = aligned.index, True, name
        return aligned.set_axis(self.index)
