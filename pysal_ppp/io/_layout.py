"""Where the table lies among a sheet's titles, empty rows and footers."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from .._core.errors import InputError, Notes, count, name_some, show
from .._core.period_parser import is_period
from .._core.types import Ints
from .._core.wording import Remedy, option
from ._cells import LONE_FLAG, MISSING, Cell, key, label, readings
from ._dated import dated_columns, is_part, lettered, year_part
from ._grid import Grid, Rows
from ._header import FLAG_NAME
from ._shape import names_labels

_CREDIT = re.compile(
    r"(sources?|notes?|footnotes?|last updated?|data from|data extracted"
    r"|fonte|fuente|quelle)\b",
    re.IGNORECASE,
)
_NOTE = re.compile(
    rf"{_CREDIT.pattern}|[*†©]|[-_=]{4}|#\s|```|\(?\w\)\s|.*:(\s|$)", re.IGNORECASE
)
TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|gesamt|insgesamt):?")
#: How Eurostat names the labels' columns, on a row under the periods.
_AXIS = re.compile(r"geo|.* \((labels|codes|libellés|beschriftungen)\)")
_TIME = re.compile(r"time|(.* )?(period[eo]?|période)|year")
_SAMPLE = 200


def weight_of_numbers(grid: Grid) -> int:
    """Return 0 for a sheet of notes, and more for data than for a list of codes."""
    rows = grid.rows(grid.filled()[:_SAMPLE]).values()
    data = [row for row in rows if _has_number(row) and not _is_note(row)]
    return (len(data) > 1) * (1 + any(map(_is_data, data)))


def find_table(
    grid: Grid, header: int | None, skip: Collection[int], name: str, notes: Notes
) -> pd.DataFrame:
    """Return the table's cells under its header, indexed by row number from 1."""
    filled = grid.filled(skip)
    if not len(filled):
        raise InputError(f"{name} is empty. Export it again.")
    numbers = grid.numbers[filled]
    if header is None:
        header = _header_row(grid.rows(filled[:_SAMPLE]), name, notes)
    elif header not in numbers:
        raise InputError(
            f"{option('header', header)} is an empty or skipped row of {name}."
        )
    place = int(np.searchsorted(numbers, header))
    names = [label(cell) for cell in grid.row(filled[place])]
    width, reach = len(_used(names)), max(_used(names)) + 1
    body = grid.without_copies(filled[place + 1 :], filled[place])
    body = _without_footer(grid, body, header, width, name, notes)
    if not len(body):
        raise InputError(f"{name} has no rows of data under its header, row {header}.")
    body = _under_header(grid, filled[:place][-1:], body, names)
    body = _without_details(grid, body, name, notes)
    body = _without_total(grid, body, name, notes)
    rows = grid.numbers[body]
    gaps = rows[1:][~np.isin(rows[1:] - 1, numbers)]
    if (
        len(rows) > 2
        and gaps.tolist() == [last := int(rows[-1])]
        and last - 1 not in skip
    ):
        notes.add(
            f"Row {last} of {name}, {_first(grid.rows(body[-1:])[last])!r}, stands "
            "apart but was read as data. If it is a note, pass "
            f"{option('skip', [*sorted(skip), last] if skip else last)}."
        )
    if len(short := rows[grid.lengths[body] < reach]):
        notes.add(
            f"{name} has {count(len(short), 'row')} with fewer cells than the header, "
            f"whose last values were read as missing: row {name_some(short)}."
        )
    kept = [j for j, text in enumerate(names) if text or grid.codes[body, j].any()]
    columns = {k: grid.column(j, body) for k, j in enumerate(kept)}
    table = pd.DataFrame(columns, rows, copy=False)
    table.columns = _named(table, [names[j] for j in kept])
    for j in np.flatnonzero(table.columns[1:] == "")[:1] + 1:
        row = (table.iloc[:, j] != "").idxmax()
        raise InputError(
            f"{name}, row {row}, has {show(table.iloc[:, j][row])} in column "
            f"{grid.places[kept[j]]}, which has no name in the header, row {header}. "
            "Name the column, put quotation marks round a text or number that holds "
            f"the separator, or give the header's row with {option('header')}."
        )
    return table


def _named(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Name the columns that publishers leave bare: years, months, labels and flags."""
    leading, repeated = not names[0], Counter(names)
    for j, name in enumerate(names):
        leading = leading and not name
        if j == 0 or (name and repeated[name] == 1):
            continue
        texts = [label(cell) for cell in table[j].unique() if cell != ""]
        dated = leading and is_period(label(table.iat[0, j - 1]))
        if dated and any(map(is_part, texts)):
            names[j - 1 : j + 1] = "year", "period"
        elif leading and not any(map(readings, texts)):
            names[j] = f"label {j + 1}"
        elif all(map(LONE_FLAG.fullmatch, texts)):
            names[j] = f"flags {j + 1}"
    return names


def _used(row: Sequence[Cell]) -> list[int]:
    return [i for i, cell in enumerate(row) if cell != ""]


def _first(row: list[Cell]) -> str:
    return next(label(cell) for cell in row if cell != "")


def _has_number(row: Sequence[Cell]) -> bool:
    return any(readings(row[i]) for i in _used(row)[1:])


def _is_note(row: list[Cell]) -> bool:
    return bool(_NOTE.match(_first(row)))


def _header_row(top: Rows, name: str, notes: Notes) -> int:
    """Return the first row that spans the table, leaving out titles and details."""
    uses = Counter(i for row in top.values() for i in _used(row))
    if len(uses) < 2:
        raise InputError(
            f"{name} has only one column, which starts with "
            f"{_first(next(iter(top.values())))[:60]!r}. If it is a table, give its "
            f"separator with {option('sep')}."
        )
    # The labels' column may have no name, and a stray cell makes no column.
    records = sum(map(_has_number, top.values())) or len(top)
    common = sorted(i for i, n in uses.items() if n > max(1, records / 4))
    wanted = {i for i in common[1:] if not _holds_flags(top, i)}
    spanning = [n for n, row in top.items() if wanted <= set(_used(row))]
    spanning = [n for n in spanning if not _is_title(top, n)] or list(top)
    header = spanning[0]
    doubtful = _is_data(top[header]) or _may_be_data(top[header])
    if doubtful and (above := _names_above(top, header)):
        return above
    numbers, remedy = name_some(filter(readings, top[header]), 3), Remedy(header=header)
    if _is_data(top[header]):
        raise InputError(
            f"{name} seems to have no header: row {header} has the numbers {numbers}. "
            f"Add a row of column names or, if these are the names, pass {remedy}.",
            remedies=[remedy],
        )
    if doubtful:
        notes.add(
            f"Row {header} of {name} was read as the header, though it has the numbers "
            f"{numbers}. If it is data, add a row of column names; if not, pass "
            f"{remedy}."
        )
    return header


def _holds_flags(rows: Rows, i: int) -> bool:
    """Tell whether a column has no name, and flags beside numbers."""
    used = [row for row in rows.values() if i < len(row) and row[i] != ""]
    used = [row for row in used if not _is_note(row)]
    flags = [row for row in used if LONE_FLAG.fullmatch(label(row[i]))]
    beside = any(readings(row[i - 1]) for row in flags)
    return beside and len(flags) == len([row for row in used if _has_number(row)])


def _names_above(rows: Rows, first: int) -> int | None:
    """Return the row that names the numbers of a first record, past any units."""
    record = rows[first]
    texts = [
        i
        for i in _used(record)
        if not readings(record[i]) and key(record[i]) not in MISSING
    ]
    values = {i for i in _used(record) if i > max(texts, default=0)}
    for n in takewhile(rows.__contains__, range(first - 1, first - 5, -1)):
        names = [label(rows[n][i]) for i in _used(rows[n])]
        units = len(set(names)) < len(names) or re.search(r"= ?100", " ".join(names))
        covers = values and values <= set(_used(rows[n]))
        if covers and not units and not _is_data(rows[n]):
            return n
    above = rows.get(first - 1, [])
    return first - 1 if len(_used(above)) > 1 and not _has_number(above) else None


def _may_be_data(row: list[Cell]) -> bool:
    """Tell whether a row has a label and whole numbers that are not years or codes."""
    first, *rest = map(label, row)
    numbers = [text for text in rest if readings(text)]
    return (
        bool(first and numbers)
        and not names_labels(first)
        and not any(re.match(r"0\d", text) for text in numbers)
        and dated_columns(numbers) != numbers
    )


def _is_data(row: list[Cell]) -> bool:
    """Tell whether a row has fractions that are neither codes nor months."""
    texts = [label(cell) for cell in row if readings(cell)]
    codes = any(re.match(r"0\d", text) for text in texts[1:])
    fractions = [text for text in texts if not (text.isdigit() or is_period(text))]
    dotted = all(re.fullmatch(r"(19|20)\d\d\.\d\d?", text) for text in texts)
    if fractions and (dotted or names_labels(_first(row))):
        fractions = [] if dated_columns(texts) == texts else fractions
    return not codes and bool(fractions)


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


def _without_footer(
    grid: Grid, at: Ints, header: int, width: int, name: str, notes: Notes
) -> Ints:
    """Drop the notes below the data; a last region with no values is not one."""
    numeric = any(map(_has_number, grid.rows(at[:_SAMPLE]).values()))
    end = len(at)
    for i in range(len(at) - 1, max(len(at) - _SAMPLE, 0), -1) if numeric else ():
        if _has_number(row := grid.row(at[i])):
            break
        if _CREDIT.match(_first(row)) and len(_used(row)) == 1:
            end = i  # A legend under it may be as wide as the table.
    while end and not _is_record(
        grid.rows(at[max(end - 2, 0) : end]), grid.numbers[at[end - 1]], width, numeric
    ):
        end -= 1
    for n, row in grid.rows(at[end:]).items():
        after_gap = n - 1 != (grid.numbers[at[end - 1]] if end else header)
        if after_gap or len(row) < width or _is_note(row):
            break
        if len(words := _first(row).split()) > 4:
            if len(_used(row)) == 1 and len(words) < 9 and words[-1].istitle():
                notes.add(f"Row {n} of {name}, {_first(row)!r}, was taken for a note.")
            break
        end += 1
    return at[:end]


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


def _under_header(grid: Grid, above: Ints, body: Ints, names: list[str]) -> Ints:
    """Drop the rows that belong to the header, and add to ``names`` what they say."""
    for i in above:
        names[:] = _joined(list(map(label, grid.row(i))), names, names) or names
    while len(body) > 2 and (longer := _continued(grid, body, names)):
        names[:], body = longer, body[1:]
    return body


def _continued(grid: Grid, body: Ints, names: list[str]) -> list[str] | None:
    """Return the names with what the first row adds, or None if that row is data."""
    row = [label(cell) for cell in grid.row(body[0])]
    used, start, numbers = _used(row), _used(names)[0], list(filter(readings, row))
    # Under "Time period" may stand the name of the labels.
    corner = used == [start] and _TIME.fullmatch(key(names[start]))
    axis = all(_AXIS.fullmatch(key(row[i])) for i in used)
    if axis or (corner and any(map(is_period, names))):
        return [new or old for new, old in zip(row, names, strict=True)]
    data = next(filter(_has_number, grid.rows(body[1:9]).values()), None)
    if data is None:
        return None
    indented = used[0] > _used(data)[0]
    if numbers and not (indented and all(map(is_period, numbers))):
        return None
    # Units start right of the labels, or repeat the corner of a merged header.
    units = not numbers and (indented or row[start] == names[start])
    return (
        _joined(names, row, names) or _joined(row, names) or (names if units else None)
    )


def _joined(
    upper: list[str], lower: list[str], header: Sequence[str] = ()
) -> list[str] | None:
    """Make one header of two rows: years above months, or groups above their names.

    Groups count only if they tell apart the names that the ``header`` repeats.
    """
    years = any(map(is_period, upper))
    if years and all(int(text) <= 13 for text in lower if text.isdecimal()):
        lower = lettered(lower)
    dated = years and sum(map(is_part, lower[:24])) > 1
    names, group = [], ""
    for above, below in zip(upper, lower, strict=True):
        group = above or group  # A merged cell spans those below it.
        if below and below != group and (is_period(group) or not dated):
            period = is_part(below) and year_part(group, below)
            names.append(period or f"{group} {below}".strip())
        else:
            names.append(below or above)
    given, made = ([name for name in row if name] for row in (header, names))
    flagged = any(FLAG_NAME.fullmatch(key(name)) for name in given)
    apart = len(set(given)) < len(given) and len(set(made)) == len(made)
    return names if dated or (apart and not flagged) else None


def _without_details(grid: Grid, body: Ints, name: str, notes: Notes) -> Ints:
    """Drop the rows that describe each series, above the first of their periods."""
    rows = [grid.row(i) for i in body[:40]]
    dated = [is_period(_first(row)) for row in rows]
    n = dated.index(True) if any(dated) else 0
    coded = any(re.match(r"[#\d]", _first(row)) for row in rows[:n])  # Tags or regions.
    if not n or coded or not all(dated[n:]) or any(map(_is_data, rows[:n])):
        return body
    values = {i for row in rows[n:] for i in _used(row)[1:] if readings(row[i])}
    cells = [row[i] for row in rows[:n] for i in values]
    if all(readings(cell) or key(cell) in MISSING for cell in cells):
        return body
    notes.add(
        f"Left out {count(n, 'row')} between the header of {name} and its first "
        f"period, as details of the series: {name_some(map(_first, rows[:n]), 4)}."
    )
    return body[n:]


def _without_total(grid: Grid, body: Ints, name: str, notes: Notes) -> Ints:
    text = _first(grid.row(body[-1]))
    if len(body) < 3 or not TOTAL.fullmatch(key(text)):
        return body
    if np.isin(grid.codes[body], np.flatnonzero(grid.cells == text)).any(1).sum() > 1:
        return body
    notes.add(f"The last row of {name}, {text!r}, was left out as a total.")
    return body[:-1]
