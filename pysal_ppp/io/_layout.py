"""Where the table lies among a sheet's titles, empty rows and footers."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any

import pandas as pd

from .._core.errors import InputError, Notes, count, name_some, show
from ._cells import MISSING, Cell, clean, key, label, readings
from ._periods import is_period
from ._shape import names_labels

Rows = dict[int, list[Cell]]

_CREDIT = re.compile(
    r"(sources?|notes?|footnotes?|last updated?|data from|data extracted)\b",
    re.IGNORECASE,
)
_NOTE = re.compile(
    rf"{_CREDIT.pattern}|[*†©]|#\s|```|\(?\w\)\s|.*:(\s|$)", re.IGNORECASE
)
TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|gesamt|insgesamt):?")
_SAMPLE = 200


def holds_numbers(grid: Sequence[Sequence[Any]]) -> bool:
    """Tell a sheet of data from a sheet of notes."""
    rows = _filled(grid[:_SAMPLE], ()).values()
    return sum(_has_number(row) and not _is_note(row) for row in rows) > 1


def find_table(
    grid: Sequence[Sequence[Any]],
    header: int | None,
    skip: Collection[int],
    name: str,
    notes: Notes,
) -> pd.DataFrame:
    """Return the table's cells under its header, indexed by row number from 1."""
    rows = _filled(grid, skip)
    if not rows:
        raise InputError(f"{name} is empty. Export it again.")
    if header is None:
        header = _header_row(rows, name, notes)
    elif header not in rows:
        raise InputError(f"header={header} is an empty or skipped row of {name}.")
    names: list[Any] = [label(cell) for cell in rows[header]]
    body = {n: row for n, row in rows.items() if n > header and row != rows[header]}
    body = _without_footer(body, header, len(_used(rows[header])))
    if not body:
        raise InputError(f"{name} has no rows of data under its header, row {header}.")
    _drop_units_and_total(body, name, notes)
    last = max(body)
    apart = len(body) > 2 and sum(n - 1 not in rows for n in list(body)[1:]) == 1
    if apart and last - 1 not in rows and last - 1 not in skip:
        notes.add(
            f"Row {last} of {name}, {_first(body[last])!r}, stands apart but was read "
            f"as data. If it is a note, pass skip={last}."
        )
    width = max(_used(rows[header])) + 1
    if short := [n for n, row in body.items() if len(row) < width]:
        notes.add(
            f"{name} has {count(len(short), 'row')} with fewer cells than the header, "
            f"whose last values were read as missing: row {name_some(short)}."
        )
    width = max(len(names), *map(len, body.values()))
    names, *padded = (
        row + [""] * (width - len(row)) for row in [names, *body.values()]
    )
    table = pd.DataFrame(padded, index=list(body), dtype=object)
    kept = [i for i in table if names[i] or (table[i] != "").any()]
    for i in kept[1:]:
        if not names[i]:
            row = (table[i] != "").idxmax()
            raise InputError(
                f"{name}, row {row}, has {show(table[i][row])} in column {i + 1}, "
                f"which has no name in the header, row {header}. Name the column, put "
                "quotation marks round a text or number that holds the separator, or "
                "give the header's row with header=."
            )
    return table[kept].set_axis([names[i] for i in kept], axis=1)


def _filled(grid: Sequence[Sequence[Any]], skip: Collection[int]) -> Rows:
    rows = {n: list(map(clean, row)) for n, row in enumerate(grid, 1) if n not in skip}
    return {n: row for n, row in rows.items() if row.count("") < len(row)}


def _used(row: list[Cell]) -> list[int]:
    return [i for i, cell in enumerate(row) if cell != ""]


def _first(row: list[Cell]) -> str:
    return label(row[_used(row)[0]])


def _has_number(row: list[Cell]) -> bool:
    return any(readings(row[i]) for i in _used(row)[1:])


def _is_note(row: list[Cell]) -> bool:
    return bool(_NOTE.match(_first(row)))


def _header_row(rows: Rows, name: str, notes: Notes) -> int:
    """Return the first row that spans the table, leaving out titles and details."""
    top = dict(list(rows.items())[:_SAMPLE])
    uses = Counter(i for row in top.values() for i in _used(row))
    if len(uses) < 2:
        raise InputError(
            f"{name} has only one column, which starts with "
            f"{_first(next(iter(top.values())))[:60]!r}. If it is a table, give its "
            "separator with sep=."
        )
    # The labels' column may have no name, and a stray cell makes no column.
    common = sorted(i for i, n in uses.items() if n > max(1, len(top) / 4))
    wanted = set(common[1:])
    spanning = [n for n, row in top.items() if wanted <= set(_used(row))]
    spanning = [n for n in spanning if not _is_title(top, n)] or list(top)
    header = spanning[0]
    above = top.get(header - 1, [])
    doubtful = _is_data(top[header]) or _may_be_data(top[header])
    if len(_used(above)) > 1 and not _has_number(above) and doubtful:
        return header - 1
    if _is_data(top[header]):
        raise InputError(
            f"{name} seems to have no header: row {header} has the numbers "
            f"{name_some(filter(readings, top[header]), 3)}. Add a row of column "
            f"names or, if these are the names, pass header={header}."
        )
    if doubtful:
        notes.add(
            f"Row {header} of {name} was read as the header, though it has the numbers "
            f"{name_some(filter(readings, top[header]), 3)}. If it is data, add a row "
            f"of column names; if not, pass header={header}."
        )
    return header


def _may_be_data(row: list[Cell]) -> bool:
    """Tell whether a row has a label and whole numbers that are not years or codes."""
    first, *rest = map(label, row)
    numbers = [text for text in rest if readings(text)]
    return (
        bool(first and numbers)
        and not names_labels(first)
        and not any(re.match(r"0\d", text) for text in numbers)
        and not all(map(is_period, numbers))
    )


def _is_data(row: list[Cell]) -> bool:
    """Tell whether a row has fractions that are neither codes nor months."""
    texts = [label(cell) for cell in row if readings(cell)]
    codes = any(re.match(r"0\d", text) for text in texts[1:])
    return not codes and any(not text.isdigit() for text in texts)


def _is_title(rows: Rows, n: int) -> bool:
    """Tell whether a row as wide as a narrow table only introduces it."""
    used = _used(rows[n])
    if _first(rows[n]).endswith(":") or (len(used) == 1 and used == [0]):
        return True
    # A block of details ends at an empty row, and a row of names follows it.
    later = [m for m in rows if m > n]
    gap = next((m for m in later[:10] if m - 1 not in rows), None)
    if gap is None or gap + 1 not in rows or not _has_number(rows[gap + 1]):
        return False
    if any(_is_data(rows[m]) for m in later if m < gap):
        return False
    names = [rows[gap][i] for i in _used(rows[gap])]
    if len(names) == len(used):
        return not any(readings(cell) or key(cell) in MISSING for cell in names)
    return len(names) > len(used) + (used[0] > 0) and not _is_data(names)


def _without_footer(body: Rows, header: int, width: int) -> Rows:
    """Drop the notes below the data; a last region with no values is not one."""
    numbers = list(body)
    end = len(numbers)
    numeric = any(map(_has_number, islice(body.values(), _SAMPLE)))
    while end and not _is_record(body, numbers[end - 1], width, numeric):
        end -= 1
    while end < len(numbers):
        n = numbers[end]
        after_gap = n - 1 != (numbers[end - 1] if end else header)
        sentence = len(_first(body[n]).split()) > 4 or len(body[n]) < width
        if after_gap or sentence or _is_note(body[n]):
            break
        end += 1
    return {n: body[n] for n in numbers[:end]}


def _is_record(body: Rows, n: int, width: int, numeric: bool) -> bool:
    row = body[n]
    used = _used(row)
    if _is_note(row):
        # A label may have a colon or a star, but a note has no row of numbers.
        attached = n - 1 in body and len(row) >= width
        if attached and _has_number(row) and not _CREDIT.match(_first(row)):
            return True
        cells = [row[i] for i in used[1:]]
        return _is_data(cells) or len(used) >= width > 1 and all(map(readings, cells))
    marked = any(key(row[i]) in MISSING for i in used[1:])
    words = len(_first(row).split())
    if len(row) < width and words > (4 if n - 1 in body else 1):
        return False  # A sentence, cut at its commas.
    prose = words > 4 and numeric
    return (len(used) >= max(width, 2) and not prose) or _has_number(row) or marked


def _drop_units_and_total(body: Rows, name: str, notes: Notes) -> None:
    if len(body) < 3:
        return
    first, second, *_, last = body
    units, data = body[first], body[second]
    if (
        _used(units)[0] > _used(data)[0]
        and _has_number(data)
        and not any(map(readings, units))
    ):
        del body[first]
    text = _first(body[last])
    alone = sum(text in row for row in body.values()) == 1
    if TOTAL.fullmatch(key(text)) and alone:
        notes.add(f"The last row of {name}, {text!r}, was left out as a total.")
        del body[last]
