"""A sheet's columns as numbers: their decimal mark, their gaps and their flags."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core.errors import InputError, count, join_some, name_some
from .._core.period_parser import is_period
from .._core.points import LATITUDE, LONGITUDE
from .._core.types import Floats
from .._core.wording import Remedy, option
from ._cells import MARKS, Cell, is_flagged, key, label, readings
from ._column import Column

if TYPE_CHECKING:
    from ._sheet import Sheet


def read_numbers(
    sheet: Sheet, columns: Sequence[str], coordinates: Collection[str]
) -> pd.DataFrame:
    """Return columns as floats, settling their decimal marks together."""
    # Numbers that are stored as such need no reading, unless some stand for gaps.
    ready = [] if sheet.given.get("missing") else sheet.cells.select_dtypes(float)
    proofs = {c: sheet.column(c).proofs() for c in columns if c not in ready}
    places = {*coordinates, *sheet.named(LONGITUDE + LATITUDE)}
    shown = {*sheet.shown, *(mark for proof in proofs.values() for mark in proof)}
    # Coordinates are often pasted in with a point, whatever the prices have.
    firm = {mark for name in proofs if name not in places for mark in proofs[name]}
    values = {}
    for name in proofs:
        mark = sheet.decimal or _own_mark(sheet, name, proofs[name])
        if name in places and len(proofs[name]) == 1:
            (mark,) = proofs[name]
        mark = mark or _likely_mark(sheet, name, shown, firm, name in places)
        values[name] = _floats(sheet, name, mark)
    _note_flags(sheet, values)
    _note_brackets(sheet, {c: found for c, found in values.items() if c not in places})
    rows = {name: found[sheet.column(name).codes] for name, found in values.items()}
    rows = {c: sheet.cells[c].to_numpy() if c in ready else rows[c] for c in columns}
    return pd.DataFrame(rows, index=sheet.cells.index)


def _own_mark(sheet: Sheet, name: str, proofs: dict[str, int]) -> str | None:
    if len(proofs) > 1:
        first, second = (sheet.column(name).cells[i] for i in proofs.values())
        raise sheet.error(
            sheet.row_of(name, second),
            name,
            f", but row {sheet.row_of(name, first)} has {first!r}, with a decimal "
            f"{MARKS[next(iter(proofs))]}. Write the column's numbers in one way.",
        )
    return next(iter(proofs), None)


def _likely_mark(
    sheet: Sheet, name: str, shown: set[str], firm: set[str], coordinate: bool
) -> str:
    """Return the mark of a column whose every number both marks can read."""
    column = sheet.column(name)
    point, comma = column.values.values()
    doubtful = column.among((point != comma) & ~np.isnan(point))
    if not doubtful:
        return "."
    used = {mark for mark in MARKS if any(mark in cell for cell in doubtful)}
    degrees = coordinate and all(
        min(map(abs, readings(cell).values())) <= 180 for cell in doubtful
    )
    if len(used) == 1 and (used in (shown, firm) or degrees):
        return used.pop()
    if len(firm) == 1:
        return next(iter(firm))
    if sheet.unselected is not None and name in sheet.unselected:
        elsewhere = Column(sheet.unselected[name]).proofs()
        if len(elsewhere) == 1:
            return next(iter(elsewhere))
    # A lone point is decimal, unless the file has signs of grouping thousands.
    hundreds = any(
        isinstance(c, str) and re.fullmatch(r"\d{3}", c) for c in column.cells
    )
    plain = sheet.sep == "," or (sheet.sep not in (";", None) and not hundreds)
    if used == {"."} and plain and "," not in shown:
        return "."
    likelier = ",." if sheet.sep == ";" else ".,"
    remedies = [Remedy(decimal=mark) for mark in likelier]
    first, second = (readings(doubtful[0])[mark] for mark in likelier)
    raise sheet.error(
        sheet.row_of(name, doubtful[0]),
        name,
        f", which is ambiguous. Pass {remedies[0]} to read it as {first:g}, "
        f"or {remedies[1]} to read it as {second:g}.",
        *remedies,
    )


def _floats(sheet: Sheet, name: str, mark: str) -> Floats:
    """Return the value of each distinct cell."""
    column = sheet.column(name)
    values = column.values[mark].copy()
    for i in np.flatnonzero(~np.isfinite(values)):
        cell = column.cells[i]
        # Results can be infinite, as a half-life is.
        if not sheet.is_missing(cell) and str(cell) not in ("inf", "-inf"):
            raise _not_a_number(sheet, name, cell, mark)
        values[i] = np.nan if sheet.is_missing(cell) else float(cell)
    for gap in filter(readings, sheet.missing):
        same = values == readings(gap).get(mark, readings(gap).get("."))
        if re.fullmatch(r"[-+\d.,e]+", gap):
            values[same] = np.nan  # A gap marked -999 may be saved as -999.00.
        else:
            values[same] = np.where(
                [sheet.is_missing(cell) for cell in column.among(same)],
                np.nan,
                values[same],
            )
    return values


def _not_a_number(sheet: Sheet, name: str, cell: Cell, mark: str) -> InputError:
    row, text = sheet.row_of(name, cell), label(cell)
    start = ", which is not a number"
    if readings(text) and mark not in readings(text):
        return sheet.error(row, name, f"{start} with {option('decimal', mark)}.")
    if row == sheet.cells.index[0] and _may_be_names(sheet):
        header, skip = Remedy(header=row), sheet.adding("skip", [row])
        advice = f"If that row names the columns, pass {header}; if it holds units"
        return sheet.error(row, name, f"{start}. {advice}, pass {skip}.", header, skip)
    if _has_a_value(text):
        advice = "Correct it, with no unit or remark beside it."
        return sheet.error(row, name, f"{start}. {advice}")
    remedy = sheet.adding("missing", [text])
    advice = f"Correct it, or pass {remedy} if it marks a gap."
    return sheet.error(row, name, f"{start}. {advice}", remedy)


def _has_a_value(text: str) -> bool:
    """Tell whether calling a text a gap would erase a number; #DIV/0! has none."""
    return bool(re.search(r"\d", text)) and not re.match("#|Err:", text)


def _may_be_names(sheet: Sheet) -> bool:
    """Tell whether the first row could be a second header, and not a faulty record."""
    row = [label(cell) for cell in sheet.cells.iloc[0] if cell == cell]
    words = [text for text in row[1:] if not sheet.is_missing(text)]
    return (
        len(words) > 1
        and not any(readings(t) or is_period(t) or t[:1] == "#" for t in row)
        and not any(map(_has_a_value, words))
        and (sheet.column(sheet.columns[0]).codes == 0).sum() == 1
    )


def _note_flags(sheet: Sheet, values: dict[str, Floats]) -> None:
    flagged = {
        cell: None
        for name in values
        if not sheet.column(name).stored
        for cell in sheet.column(name).cells
        if is_flagged(cell) and key(cell) not in sheet.missing
    }
    if flagged:
        sheet.notes.add(
            f"{sheet.name} has flags beside values or gaps, as in "
            f"{name_some(flagged, 4)}. The values were kept and the flags left out; "
            "the publisher says what they mean."
        )


def _note_brackets(sheet: Sheet, values: dict[str, Floats]) -> None:
    """Note numbers in brackets that are more like footnotes, or like the others."""
    everything = np.concatenate([[], *values.values()])
    low = everything[everything > 0].min(initial=np.inf)
    high = everything[everything > 0].max(initial=0)
    found = [
        (name, cell, value)
        for name, numbers in values.items()
        for cell, value in zip(
            sheet.column(name).among(numbers <= 0), numbers[numbers <= 0], strict=True
        )
        if str(cell).startswith("(")
    ]
    if any(v % 1 == 0 or low / 3 < -v < 3 * high or not high for _, _, v in found):
        places = [
            f"{cell!r} in row {sheet.row_of(name, cell)}, column {name!r}"
            for name, cell, _ in found[:4]
        ]
        texts = list(dict.fromkeys(cell for _, cell, _ in found))
        gaps = sheet.adding("missing", texts) if len(texts) < 30 else option("missing")
        sheet.notes.add(
            f"{sheet.name} has {count(len(texts), 'number')} in brackets, read as "
            f"negative: {join_some(places, sep='; ')}. If brackets mark footnotes or "
            f"values not to be used, pass {gaps}; to keep such a value as positive, "
            "take its brackets off."
        )
