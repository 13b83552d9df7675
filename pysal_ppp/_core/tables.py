"""Users' tables as float64 DataFrames, with errors that name the cell."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from geopandas.array import GeometryDtype
from pandas.api import types as dtypes

from .errors import InputError, Notes, join_some, name_some, show
from .types import Bools, Floats, TableLike


def labels_of(data: Any) -> pd.Index | None:
    """Return the row labels of a pandas object, and None for an array."""
    return data.index if isinstance(data, pd.DataFrame | pd.Series) else None


def require_unique(labels: pd.Index, name: str, noun: str = "region") -> None:
    """Refuse labels that are repeated or missing."""
    if not isinstance(labels, pd.MultiIndex) and labels.hasnans:
        positions = name_some(np.flatnonzero(labels.isna()))
        raise InputError(
            f"{name} has a {noun} with no label, at position {positions} (counting "
            "from 0). Label it or drop it."
        )
    if labels.has_duplicates:
        repeated = name_some(labels[labels.duplicated()].unique())
        raise InputError(
            f"{name} has duplicate {noun} labels: {repeated}. Give each {noun} one "
            "label of its own."
        )


def as_table(data: TableLike, name: str) -> pd.DataFrame:
    """Return a float64 copy with unique labels and no geometry or infinities.

    A Series or a vector becomes one column. Missing values stay, as NaN.
    """
    frame = _as_frame(data, name)
    frame = frame.loc[:, [not isinstance(d, GeometryDtype) for d in frame.dtypes]]
    if 0 in frame.shape:
        raise InputError(
            f"{name} is empty: it has {frame.shape[0]} rows and {frame.shape[1]} "
            "columns of data."
        )
    require_unique(frame.index, name)
    require_unique(frame.columns, name, "column")
    if all(isinstance(d, np.dtype) and d.kind in "fiub" for d in frame.dtypes):
        values = frame.to_numpy(dtype=float, copy=True)
    else:
        values = np.column_stack([as_floats(c, name) for _, c in frame.items()])
    table = pd.DataFrame(values, frame.index.copy(), frame.columns.copy())
    refuse_cells(table, np.isinf(values), name, "must be finite", "Correct the value")
    return table


def as_series(data: TableLike, name: str) -> pd.Series:
    """Return one float64 column, named None if the input had no name."""
    table = as_table(data, name)
    if table.shape[1] != 1:
        raise InputError(
            f"{name} must be one column, but has {table.shape[1]}: "
            f"{name_some(table.columns)}. Select one."
        )
    series = table.iloc[:, 0]
    if not isinstance(data, pd.DataFrame):
        series.name = data.name if isinstance(data, pd.Series) else None
    return series


def with_dummies(data: TableLike, name: str, notes: Notes) -> TableLike:
    """Replace each Categorical by a dummy for every category in use but the first."""
    if isinstance(data, pd.Categorical | pd.CategoricalIndex):
        return np.asarray(with_dummies(pd.Series(data), name, notes))
    if not isinstance(data, pd.DataFrame | pd.Series):
        return data
    frame = pd.DataFrame(data)
    if not any(map(_is_categorical, frame.dtypes)):
        return data
    columns = []
    for label, column in frame.items():
        used = []
        if _is_categorical(column.dtype):
            if isinstance(column.dtype, pd.ArrowDtype):
                column = column.astype(object).astype("category")
            used = column.cat.remove_unused_categories().cat.categories.tolist()
        if len(used) < 2 or used == [0, 1]:  # a dummy already, or a constant
            columns.append(column)
            continue
        columns += [
            (column == level)
            .astype(float)
            .mask(column.isna())
            .rename(f"{label}_{level}")
            for level in used[1:]
        ]
        notes.add(
            f"Column {show(label)} of {name} is categorical, so it entered as dummies, "
            f"measured against {show(used[0])}."
        )
    return pd.concat(columns, axis=1)


def as_floats(column: pd.Series, name: str) -> Floats:
    """Return a column's numbers, naming the rows that hold anything else."""
    if dtypes.is_numeric_dtype(column) and not dtypes.is_complex_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    cells, missing = column.to_numpy(dtype=object), column.isna().to_numpy()
    wrong = ~missing & [not isinstance(c, Real | Decimal | np.bool_) for c in cells]
    if wrong.any():
        # One stray word turns a whole column into text: point at the word.
        parsed = pd.to_numeric(pd.Series(cells).astype(str), errors="coerce")
        words = wrong & parsed.isna().to_numpy()
        found = join_some(
            (
                f"{show(cells[i])} for {show(column.index[i])}"
                for i in np.flatnonzero(words if words.any() else wrong)
            ),
            most=4,
        )
        raise InputError(
            f"{name} must hold numbers, but column {show(column.name)} has text or "
            f"other values: {found}. Convert the column with pandas.to_numeric, or "
            "use set_index if it holds the labels."
        )
    return np.where(missing, np.nan, cells).astype(float)


def refuse_cells(
    table: pd.DataFrame | pd.Series, bad: Bools, name: str, rule: str, remedy: str
) -> None:
    """Raise an error that names the cells of ``table`` where ``bad`` is true."""
    if not np.any(bad):
        return
    values, places = table.to_numpy(), np.argwhere(bad)
    cells = []
    for place in places[:5]:
        value = values[tuple(place)]
        text = "no value" if np.isnan(value) else f"{value:g}"
        text += f" for {show(table.index[place[0]])}"
        if isinstance(table, pd.DataFrame):
            text += f" in column {show(table.columns[place[1]])}"
        cells.append(text)
    rest = f" and {len(places) - 5:,} more" if len(places) > 5 else ""
    raise InputError(f"{name} {rule}, but has {'; '.join(cells)}{rest}. {remedy}.")


def require_complete(
    table: pd.DataFrame | pd.Series,
    name: str,
    remedy: str = "Fill the missing values or drop those regions",
) -> None:
    """Refuse missing values."""
    refuse_cells(table, np.isnan(table.to_numpy()), name, "must be complete", remedy)


def require_positive(
    table: pd.DataFrame | pd.Series, name: str, remedy: str = "Correct the values"
) -> None:
    """Refuse zero and negative values; missing ones pass."""
    refuse_cells(table, table.to_numpy() <= 0, name, "must be positive", remedy)


def _is_categorical(dtype: Any) -> bool:
    """Tell pandas's Categoricals, and Arrow's dictionaries, from other types."""
    return dtype.type is pd.CategoricalDtype.type


def _as_frame(data: Any, name: str) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        return pd.DataFrame(data)
    if isinstance(data, pd.DataFrame):
        return data
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length.") from None
    if array.ndim not in (1, 2):
        found = f"shape {array.shape}" if array.ndim else type(data).__name__
        raise InputError(
            f"{name} must be a DataFrame, a Series or an array with one row for each "
            f"region, but is of {'' if array.ndim else 'type '}{found}."
        )
    frame = pd.DataFrame(array)
    if np.ma.isMaskedArray(data):
        return frame.mask(np.ma.getmaskarray(data).reshape(frame.shape))
    return frame
