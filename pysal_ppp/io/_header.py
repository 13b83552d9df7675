"""What publishers add to a table: tags, compound names, sections and flags."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.errors import name_some
from .._core.period_parser import is_period
from ._cells import LONE_FLAG, MISSING, key, label
from ._column import cleaned, coded
from ._sheet import Sheet

_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*|")
FLAG_NAME = re.compile(
    r"(.*[ _(])?(flags?|footnotes?|status)([ _:].*|\))?|.*_q|unnamed: \d+"
    r"|codes|symbol|terminated|y\d{4}[fn]"
)


def tidied(sheet: Sheet) -> Sheet:
    """Leave out a row of HXL tags; split Eurostat's first column, and sections."""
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
            pieces = map(cleaned, np.array(parts, object).T)
            columns = [coded(codes[column.codes], cells) for codes, cells in pieces]
            split = pd.DataFrame(
                dict(zip(names, columns, strict=True)), sheet.cells.index
            )
            sheet = replace(sheet, cells=split.join(sheet.cells.drop(columns=name)))
    return _with_sections(sheet) if len(sheet.columns) > 1 else sheet


def _with_sections(sheet: Sheet) -> Sheet:
    """Turn the titles of blocks that repeat the same labels into a column."""
    first, *others = sheet.columns
    titles = np.ones(len(sheet.cells), dtype=bool)
    for name in others:
        titles &= (sheet.cells[name] == "").to_numpy()
        if not titles[:-1].any():
            return sheet
    if not (titles[0] or others[1:]):
        return sheet  # A list of prices with a gap.
    labels, blocks = sheet.labels(first), np.cumsum(titles)
    names, rows = ["first", *labels[titles]], labels[~titles]
    name = "year" if all(map(is_period, names[1:])) and titles[0] else "section"
    within = pd.MultiIndex.from_arrays([blocks[~titles], rows])
    if rows.is_unique or not within.is_unique or sheet.named([name]):
        return sheet
    cells = sheet.cells.assign(**{name: np.array(names, object)[blocks]})
    return replace(sheet, cells=cells).rows(~titles)


def without_flags(sheet: Sheet, wanted: list[str]) -> Sheet:
    """Leave out the columns and rows of flags that no option names, with a note."""

    def are_flags(texts: Iterable[str]) -> bool:
        return all(LONE_FLAG.fullmatch(t) or key(t) in MISSING for t in texts)

    def holds_flags(name: str) -> bool:
        if name[:-1] in sheet.columns and re.fullmatch(r"Y\d{4}", name[:-1]):
            return True  # FAOSTAT's Y2019F and Y2019N, beside Y2019.
        labels = sheet.column(name).labels
        return are_flags(labels) and (key(name) != "status" or "" in labels)

    flags = {
        name: sheet.column(name).labels
        for name in sheet.columns[1:]
        if FLAG_NAME.fullmatch(key(name)) and key(name) not in map(key, wanted)
        if holds_flags(name)
    }
    used = {text for texts in flags.values() for text in texts}
    if flags:
        sheet = replace(sheet, cells=sheet.cells.drop(columns=list(flags)))
    # INSEE gives each series a second row.
    for name in (c for c in sheet.columns[:1] if "Codes" in sheet.column(c).cells):
        rows = (sheet.cells[name] == "Codes").to_numpy()
        texts = set(map(label, sheet.cells[rows].to_numpy()[:, 1:].flat))
        if are_flags(texts):
            sheet, used = sheet.rows(~rows), used | texts
    if used := {text for text in used if key(text) not in MISSING}:
        sheet.notes.add(
            f"{sheet.name} has the flags {name_some(sorted(used))} in cells of their "
            "own. The values were kept and the flags left out; the publisher says what "
            "they mean."
        )
    return sheet
