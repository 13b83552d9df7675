"""Keeping some of a sheet's rows, and leaving out others or columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, name_some
from .._core.labels import near_matches
from .._core.wording import option
from ._cells import clean, key, label, listed, spelt_like
from ._shape import is_label, names_regions
from ._sheet import Sheet


def select(
    sheet: Sheet,
    where: Mapping[str, Any] | None,
    drop: Any = (),
    index: str | None = None,
) -> Sheet:
    """Apply the options ``where`` and ``drop``; ``index`` is the regions' column."""
    if where is not None and not isinstance(where, Mapping):
        raise InputError(
            "where must map columns to the labels to keep, as in "
            f"where={{'product': 'diesel'}}, but is {where!r}."
        )
    kept, columns, conditions = np.ones(len(sheet.cells), dtype=bool), [], {}
    for name, wanted in (where or {}).items():
        column = sheet.find(name, "where")
        sought = [label(clean(value)) for value in listed(wanted)]
        labels, conditions[column] = sheet.labels(column), wanted
        present = labels[kept].unique().tolist()
        found = [[t] if t in present else spelt_like(t, present) for t in sought]
        if not (found and all(found)):
            lost = pd.Index([t for t, f in zip(sought, found, strict=True) if not f])
            raise InputError(
                f"No row of {sheet.name} that {option('where')} keeps has "
                f"{name_some(lost)} in column {column!r}, which has "
                f"{name_some(present)}.{near_matches(lost, pd.Index(present))}"
            )
        kept &= labels.isin(sum(found, [])).to_numpy()
    names = [label(clean(name)) for name in listed(drop)]
    for i, name in enumerate(names):
        # Named again, "Total" goes from the items as it has from the regions.
        again = name in names[:i] and kept.any()
        gone = droppable(sheet.rows(kept) if again else sheet, name, index)
        if not (gone or again):
            raise _nothing_to_drop(sheet, name)
        for column, labels in gone.items():
            if labels:
                kept &= ~sheet.labels(column).isin(labels).to_numpy()
            else:
                columns.append(column)
    if not kept.any() or len(set(columns)) == len(sheet.columns) > 0:
        raise InputError(f"{option('drop')} leaves nothing of {sheet.name}.")
    given = {**sheet.given, "where": conditions, "drop": listed(drop)}
    others = None if kept.all() else sheet.cells
    sheet = sheet.rows(kept)
    cells = sheet.cells.drop(columns=columns) if columns else sheet.cells
    return replace(sheet, cells=cells, given=given, unselected=others)


def droppable(sheet: Sheet, name: Any, index: str | None) -> dict[str, list[str]]:
    """Return the column that ``name`` is, with no labels, or that has it as a label."""
    text = label(clean(name))
    if text in sheet.columns:
        return {text: []}
    regions = sheet.named([key(index)]) if index is not None else []
    regions += sorted(sheet.columns, key=lambda column: not names_regions(column))
    for column in regions:
        labelled = column in regions[:1] or is_label(sheet, column)
        if labelled and (labels := spelt_like(text, sheet.column(column).labels)):
            return {column: labels}
    found = sheet.named([key(text)]) or spelt_like(text, sheet.columns)
    return {column: [] for column in found}


def _nothing_to_drop(sheet: Sheet, text: str) -> InputError:
    labelled = [column for column in sheet.columns if is_label(sheet, column)]
    known = [t for column in labelled for t in sheet.column(column).labels[:5000]]
    near = near_matches(pd.Index([text]), pd.Index([*sheet.columns, *known]).unique())
    return InputError(
        f"{option('drop', text)} is neither a column of {sheet.name} nor a label in "
        f"one.{near}"
    )
