"""Rows that share their labels, or have none: what to advise, and how to combine."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, count, name_some, show
from .._core.period_parser import is_period
from .._core.period_words import meanings
from .._core.wording import Remedy, option, voice
from ._cells import key
from ._column import filled_down, stands_once
from ._dated import PARTS, is_dated
from ._header import FLAG_NAME
from ._shape import OUTLET, is_label, names_kinds, names_regions
from ._sheet import Sheet

AGGREGATES = ("mean", "median", "geometric", "sum")
#: Names of columns that must not vary among the regions that are compared.
_MEASURE = re.compile(
    r"(item|product|commodity|coicop|indicator|variable|unit|measure)"
)
_TIMES = (*PARTS, "day")


def check_options(dayfirst: bool | None, aggregate: str | None) -> None:
    """Refuse a wrong value of the options that both readers use last."""
    if dayfirst is not None:
        checks.flag(dayfirst, "dayfirst")
    if aggregate is not None:
        checks.choice(aggregate, "aggregate", AGGREGATES)


def with_regions(sheet: Sheet, index: str) -> Sheet:
    """Deal with a long table's rows that have no region."""
    labels = sheet.labels(index)
    blank = (labels == "").to_numpy()
    if not blank.any() or blank.all():
        return sheet
    typed = labels[~labels.index.duplicated()]  # Stacked months share their row.
    empty = typed.index[typed == ""]
    rows = f"{count(len(empty), 'row')} with no label in column {index!r}"
    if stands_once(typed) and 2 * blank.sum() >= len(blank) > 3 and sum(~blank) > 1:
        sheet.notes.add(
            f"{sheet.name} has {rows}. Each was given the label above it, as merged "
            f"cells mean. To leave them out, pass {sheet.adding('drop', [''])}."
        )
        return replace(sheet, cells=sheet.cells.assign(**{index: filled_down(labels)}))
    if labels[~blank].is_unique:
        return sheet  # A wide table, in which a region has lost its label.
    sheet.notes.add(
        f"{sheet.name} has {rows}, perhaps totals, which were left out: row "
        f"{name_some(empty, 4)}."
    )
    return sheet.rows(~blank)


def note_mixing(sheet: Sheet, keys: list[str], how: str | None) -> None:
    """Note that the numbers in one cell, or in one column, are of different kinds.

    ``keys`` are the regions' column and, in a long table, that of the headings.
    """

    def varies(column: str, within: list[str]) -> bool:
        size = len(sheet.cells.drop_duplicates(within)) if within else 1
        return len(sheet.cells.drop_duplicates([*within, column])) > size

    def unlike(column: str) -> bool:
        """Tell whether a column has several items, units or years."""
        labels = sheet.column(column).labels
        if not 1 < len(labels) < len(sheet.cells):
            return False
        found = (meanings(t).get("") for t in labels if is_period(t))
        years = {s.year for s in found if s} if is_dated(sheet, column) else ()
        return len(years) > 1 or bool(_MEASURE.fullmatch(key(column)))

    regions = not (names_kinds(keys[0]) or is_dated(sheet, keys[0]))
    mixed = [
        column
        for column in sheet.columns
        if column not in keys
        if (how and names_kinds(column) and varies(column, keys))
        or (
            regions
            and is_label(sheet, column)
            and unlike(column)
            and varies(column, keys[1:])
        )
    ]
    if mixed:
        did = f"{option('aggregate', how)} combined" if how else "The table compares"
        sheet.notes.add(
            f"{did} rows of {sheet.name} that differ in {name_some(mixed)}. Keep one "
            f"kind with {option('where')} or, if that is meant, pass "
            f"{sheet.adding('drop', mixed)}."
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
        and (is_label(sheet, column) or names_kinds(column) or key(column) in _TIMES)
    ]
    outlets = [c for c in differing if OUTLET.search(key(c)) or not c]
    places = [c for c in differing if names_regions(c) and c not in outlets]
    dated = [c for c in differing if is_dated(sheet, c) or key(c) in _TIMES]
    kinds = [c for c in differing if c not in outlets + places + dated]
    kinds = [c for c in kinds if not FLAG_NAME.fullmatch(key(c))] or kinds
    kinds = list(filter(names_kinds, kinds)) or ([] if outlets or places else kinds)
    # Counties of one name in two states are not one county.
    size = len(sheet.column(keys[0]).cells)
    kinds = kinds or [c for c in places if len(sheet.column(c).cells) < size]
    advice: dict[str, Remedy] = {}
    if kinds:
        words = f"They differ in {name_some(kinds, 3)}: keep one kind, as in"
        advice[words] = _one_kind(
            sheet, sheet.rows(labels.isin([first])), kinds, keys[0]
        )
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


def _one_kind(sheet: Sheet, rows: Sheet, columns: list[str], index: str) -> Remedy:
    """Return a ``where`` that keeps the first row's kind, and the most regions."""
    where, kinds = dict(sheet.given.get("where", {})), {}
    for column in columns:
        first, *others = rows.column(column).labels
        regions = sheet.cells[index][(sheet.labels(column) == first).to_numpy()]
        kinds[column] = (-regions.nunique(), -len(others), len(first))
    for column in sorted(columns, key=kinds.__getitem__):
        if len(found := rows.column(column).labels) > 1:
            where[column] = found[0]
            rows = rows.rows(rows.column(column).codes == 0)
    return Remedy(where=where)
