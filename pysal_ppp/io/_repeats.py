"""Rows that share their labels, or have none: what to advise, and how to combine."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.errors import InputError, count, name_some, show
from .._core.wording import Remedy, option, voice
from ._cells import key
from ._dated import is_dated
from ._shape import is_label, names_kinds, names_regions
from ._sheet import Sheet

AGGREGATES = ("mean", "median", "geometric", "sum")
_OUTLET = re.compile(r"outlet|store|shop|station|vendor|seller|retailer|quote|^id$")


def with_regions(sheet: Sheet, index: str) -> Sheet:
    """Deal with a long table's rows that have no region."""
    labels = sheet.labels(index)
    blank = (labels == "").to_numpy()
    if not blank.any() or blank.all():
        return sheet
    rows = f"{count(blank.sum(), 'row')} with no label in column {index!r}"
    runs = (labels == labels.shift())[~blank].any()
    if (
        not blank[0]
        and not runs
        and 2 * blank.sum() >= len(blank) > 3
        and (~blank).sum() > 1
    ):
        sheet.notes.add(
            f"{sheet.name} has {rows}. Each was given the label above it, as merged "
            f"cells mean. To leave them out, pass {sheet.adding('drop', [''])}."
        )
        cells = sheet.cells.copy()
        cells[index] = labels.iloc[
            np.flatnonzero(~blank)[np.cumsum(~blank) - 1]
        ].set_axis(labels.index)
        return replace(sheet, cells=cells)
    if labels[~blank].is_unique:
        return sheet  # A wide table, in which a region has lost its label.
    sheet.notes.add(
        f"{sheet.name} has {rows}, perhaps totals, which were left out: row "
        f"{name_some(labels.index[blank], 4)}."
    )
    return sheet.rows(~blank)


def note_mixing(sheet: Sheet, names: list[str], how: str) -> None:
    """Note that rows with the same labels in ``names`` are of different kinds."""
    size = len(sheet.cells.drop_duplicates(names))
    mixed = [
        column
        for column in sheet.columns
        if column not in names
        and names_kinds(column)
        and len(sheet.cells.drop_duplicates([*names, column])) > size
    ]
    if mixed:
        sheet.notes.add(
            f"{option('aggregate', how)} combined rows of {sheet.name} that differ in "
            f"{name_some(mixed)}. Keep one kind with {option('where')} or, if that is "
            f"meant, pass {sheet.adding('drop', mixed)}."
        )


def combine(sheet: Sheet, values: pd.DataFrame, keys: list, how: str) -> pd.DataFrame:
    """Return a row for each combination of ``keys``, from values by row number."""
    if how == "sum":
        return values.groupby(keys, sort=False).sum(min_count=1)
    if how != "geometric":
        return values.groupby(keys, sort=False).agg(how)
    for i, j in np.argwhere(values.to_numpy() <= 0)[:1]:
        raise InputError(
            f"{sheet.name}, row {values.index[i]}, has {values.iat[i, j]:g}, but "
            f"{option('aggregate', how)} needs positive numbers. Correct it."
        )
    return np.exp(np.log(values).groupby(keys, sort=False).mean())


def repeated_rows(
    sheet: Sheet, keys: list[str], labels: pd.Index, guessed: bool
) -> InputError:
    """Return the error for rows that share their labels, with the safe remedies.

    ``guessed`` says that the regions' column was not the user's choice.
    """
    first = labels[labels.duplicated()][0]
    rows = sheet.cells[labels.isin([first])]
    differing = [
        column
        for column in sheet.columns
        if column not in keys
        and rows[column].nunique() > 1
        and (is_label(sheet, column) or names_kinds(column))
    ]
    outlets = [c for c in differing if _OUTLET.search(key(c)) or not c]
    places = [c for c in differing if names_regions(c) and c not in outlets]
    dated = [c for c in differing if is_dated(sheet, c)]
    kinds = [c for c in differing if c not in outlets + places + dated]
    kinds = list(filter(names_kinds, kinds)) or ([] if outlets or places else kinds)
    advice: dict[str, Remedy] = {}
    if kinds:
        words = f"They differ in {name_some(kinds, 3)}: keep one kind, as in"
        advice[words] = _one_kind(sheet, rows, kinds)
    elif places and guessed and not outlets:
        finest = max(places, key=lambda column: len(sheet.column(column).cells))
        words = f"They differ in {finest!r}: for a row each, pass"
        advice[words] = Remedy(index=finest)
    elif dated and len(keys) == 1:
        words = f"They differ in {dated[0]!r}: for a column each, pass"
        advice[words] = Remedy(columns=dated[0])
    # A row with no place of its own is the total of those that have one.
    if not kinds and not (rows[places] == "").any(axis=None):
        over = f", over all their periods in {dated[0]!r}," if dated else ""
        words = f"If they are quotes of one thing, combine them{over} with"
        advice[words] = Remedy(aggregate="mean")
    said = [f"{words} {remedy}." for words, remedy in advice.items()]
    if kinds:
        said.append(
            f"Only quotes of one thing may be combined, with {option('aggregate')}."
        )
    if dated and not kinds:
        said.append(f"To read one period, choose it with {option('where')}.")
    if len(keys) == 1:
        said.append(
            f"If another column has the regions, name it with {option('index')}."
        )
    return InputError(
        f"{sheet.name} has {show(first)} more than once, in rows "
        f"{name_some(rows.index, 4)}. {' '.join(said)} For price levels from single "
        f"quotes, see {voice().estimator('RegionalParities')}.",
        remedies=advice.values(),
    )


def _one_kind(sheet: Sheet, rows: pd.DataFrame, columns: list[str]) -> Remedy:
    """Return a ``where`` that keeps the kind of the first row, in the fewest words."""
    where = dict(sheet.given.get("where", {}))
    ranks = {c: (-rows[c].nunique(), len(str(rows[c].iloc[0]))) for c in columns}
    for column in sorted(columns, key=ranks.__getitem__):
        if rows[column].nunique() > 1:
            where[column] = sheet.labels(column)[rows.index[0]]
            rows = rows[sheet.labels(column)[rows.index] == where[column]]
    return Remedy(where=where)
