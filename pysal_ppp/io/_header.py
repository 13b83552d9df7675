"""What publishers put in and under a header: tags, compound names and flags."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.errors import name_some
from ._cells import LONE_FLAG, key, label
from ._column import cleaned
from ._sheet import Sheet

_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*|")
_FLAGS = re.compile(
    r"(.*[ _(])?(flags?|footnotes?|status)([ _].*|\))?|.*_q|unnamed: \d+"
)


def tidied(sheet: Sheet) -> Sheet:
    """Leave out a row of HXL tags, and split a column such as Eurostat's first."""
    tags = [label(cell) for cell in sheet.cells.iloc[0] if cell == cell]
    if (
        len(sheet.cells) > 1
        and sum(map(bool, tags)) > 1
        and all(map(_TAG.fullmatch, tags))
    ):
        sheet = sheet.rows(np.arange(len(sheet.cells)) > 0)
    for name in (name for name in sheet.columns[:1] if "\\" in name):
        # In "unit,geo\time", what follows the backslash names the other columns.
        names = [part.strip() for part in re.split("[,;]", name.partition("\\")[0])]
        column = sheet.column(name)
        parts = [re.split("[,;]", text) for text in column.labels]
        fresh = len({*names, *sheet.columns}) == len(names) + len(sheet.columns)
        if len(names) > 1 and fresh and {len(p) for p in parts} == {len(names)}:
            cells = np.column_stack([cleaned(c) for c in np.array(parts, object).T])
            split = pd.DataFrame(cells[column.codes], sheet.cells.index, names, object)
            sheet = replace(sheet, cells=split.join(sheet.cells.drop(columns=name)))
    return sheet


def without_flag_columns(sheet: Sheet, wanted: list[str]) -> Sheet:
    """Leave out the columns of flags that no option names, and note any flags."""
    flags = {
        name: [text for text in sheet.column(name).labels if text]
        for name in sheet.columns[1:]
        if _FLAGS.fullmatch(key(name))
        and (key(name) != "status" or "" in sheet.column(name).labels)
        and key(name) not in map(key, wanted)
        and all(not t or LONE_FLAG.fullmatch(t) for t in sheet.column(name).labels)
    }
    if used := sorted({text for texts in flags.values() for text in texts}):
        sheet.notes.add(
            f"{sheet.name} has the flags {name_some(used)} in columns of their own. "
            "The values were kept and the flags left out; the publisher says what "
            "they mean."
        )
    return (
        replace(sheet, cells=sheet.cells.drop(columns=list(flags))) if flags else sheet
    )
