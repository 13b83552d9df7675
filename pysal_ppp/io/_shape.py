"""Which columns of a table hold its regions, its commodities and its values."""

import re

import pandas as pd

from .._core.errors import InputError, name_some, show
from .._core.points import LATITUDE, LONGITUDE
from ._cells import key
from ._periods import is_period
from ._sheet import CODE_NAME, Sheet

_ENDING = r"([ _]?(name|code|id))?"
_REGION = re.compile(
    r"(region|country|city|(ref_)?area|geo|iso[23]?|nuts\d?|state|province|county"
    rf"|district|location|economy|outlet|store|shop|station){_ENDING}"
)
_HEADING = re.compile(
    r"(item|product|commodity|good|(basic[ _])?heading|category|coicop|series"
    rf"|indicator|variable|(time_)?period|year|quarter|month|date|time){_ENDING}"
)
#: A number, perhaps with a currency, a unit or a flag.
_FIGURE = r"(?:\D{1,3}[ $])?[-+]?\d[\d., ]*\D{0,5}"


def is_label(sheet: Sheet, column: str) -> bool:
    """Tell whether a column holds names or codes, and so no values."""
    name = key(column)
    region = _REGION.fullmatch(name) and name != "area"
    return (
        bool(_HEADING.fullmatch(name) or region and _has_no_fraction(sheet, column))
        or sheet.is_text(column)
        or sheet.is_code(column)
    )


def names_labels(name: str) -> bool:
    """Tell whether a name is usual for a column of labels."""
    known = (_REGION, _HEADING, CODE_NAME)
    return key(name) == "name" or any(each.fullmatch(key(name)) for each in known)


def value_columns(sheet: Sheet, index: str | None) -> list[str]:
    """Return a wide table's columns of values, noting any doubtful one left out."""
    columns = [column for column in sheet.columns if column not in (index, "")]
    # Whatever its name, such as Indonesia's ID, a column of fractions holds values.
    kept = [
        column
        for column in columns
        if is_period(column)
        or not is_label(sheet, column)
        or sheet.has_fractions(column)
    ]
    if not kept:
        raise InputError(
            f"{sheet.name} has no column of numbers among {name_some(sheet.columns)}. "
            "Name one with values= to see what is wrong with it."
        )
    among = columns[columns.index(kept[0]) : columns.index(kept[-1])]
    doubtful = [
        column
        for column in columns
        if column not in kept
        and (column in among or not names_labels(column))
        and sheet.labels(column).str.fullmatch(_FIGURE).any()
    ]
    if doubtful:
        sheet.notes.add(
            f"Left out {name_some(doubtful)} of {sheet.name} as names or codes. To "
            "choose the columns of numbers yourself, pass values=."
        )
    return kept


def region_column(sheet: Sheet, taken: list[str], long: bool) -> str | None:
    """Return the column that labels the regions, or None if there is none."""
    columns = [column for column in sheet.columns if column not in taken]
    labels = [column for column in columns if is_label(sheet, column)]
    if (
        columns
        and columns[0] not in labels
        and (sheet.geometry is None or not columns[0])
    ):
        first = columns[0]
        leads = not labels or labels[0] != columns[-1] or len(columns) < len(taken) + 3
        if first == "" or (sheet.is_whole(first) and leads and not is_period(first)):
            labels.insert(0, first)
    if len(labels) > 1 and labels[0] == "" and sheet.is_whole(""):
        del labels[0]  # The row numbers that pandas and R write.
    n = len(sheet.cells)
    sizes = {column: sheet.cells[column].nunique() for column in labels}
    labels = [c for c in labels if sizes[c] > 1 and not (long and sizes[c] == n)] or [
        c for c in labels if sizes[c] == 1
    ]
    if not labels:
        return None
    first = labels[0]
    if sizes[first] == n:
        # A long table may number its rows.
        rest = [c for c in labels[1:] if 2 * sizes[c] <= n and sheet.is_whole(first)]
        regions = [c for c in rest if _REGION.fullmatch(key(c))]
        headings = [c for c in rest if _is_heading(sheet, c)]
        keys = regions[:1] + headings[:1]
        paired = len(keys) == 2 and not sheet.cells.duplicated(keys).any()
        return keys[0] if paired else first
    if 2 * sizes[first] <= n and not long:
        # A first column that groups the regions, such as their state.
        own = [c for c in labels if sizes[c] == n and not _HEADING.fullmatch(key(c))]
        if own:
            return own[0]
    regions = [c for c in labels if _REGION.fullmatch(key(c))]
    others = [c for c in labels if not _is_heading(sheet, c)]
    return (regions or others or labels)[0]


def heading_column(sheet: Sheet, index: str, taken: list[str]) -> str | None:
    """Return the column that tells apart the rows of one region in a long table."""
    cells, n = sheet.cells, len(sheet.cells)
    candidates = [
        column
        for column in sheet.columns
        if column not in (index, *taken)
        # Counties that share a name across states do not make a long table.
        and not all(_REGION.fullmatch(key(c)) for c in (index, column))
        and (is_label(sheet, column) or sheet.is_whole(column))
        and 3 * max(cells[column].nunique(), cells[index].nunique()) <= 2 * n + 1
    ]
    repeats = {c: cells.duplicated([index, c]).sum() for c in candidates}
    # Among columns that serve equally, names read better than codes.
    ranked = sorted(
        candidates,
        key=lambda c: (repeats[c], not _is_heading(sheet, c), not sheet.is_text(c)),
    )
    named = [c for c in ranked if is_label(sheet, c) or _is_heading(sheet, c)]
    if named or (ranked and len(sheet.columns) == 3):
        return (named or ranked)[0]
    return None


def doubt_pivot(sheet: Sheet, index: str, heading: str) -> None:
    """Note a guessed pivot that neither a column's name nor a full table supports."""
    cells = sheet.cells[index].nunique() * sheet.cells[heading].nunique()
    if not _is_heading(sheet, heading) and len(sheet.cells) < 0.75 * cells:
        sheet.notes.add(
            f"{sheet.name} was read as a long table of {index!r} by {heading!r}, with "
            "many gaps. Confirm it with index= and columns=; if each row is a region, "
            "give each a label of its own."
        )


def value_column(sheet: Sheet, index: str, heading: str) -> str:
    """Return the one column of a long table that varies by region and heading."""
    numeric = [
        column
        for column in sheet.columns
        if column not in (index, heading, "", *sheet.named(LONGITUDE + LATITUDE))
        and not is_label(sheet, column)
    ]
    varying = [
        column
        for column in numeric
        if key(column) in ("price", "value")
        or not any(_follows(sheet.cells, column, by) for by in (index, heading))
    ]
    found = varying or numeric
    if len(found) == 1:
        return found[0]
    shape = f"{sheet.name} is a long table of {index!r} by {heading!r}"
    if not found:
        raise InputError(f"{shape}, but has no column of numbers.")
    raise InputError(
        f"{shape}, with several columns of numbers: {name_some(found)}. Choose one, "
        f"as in values={found[0]!r}."
    )


def repeated_rows(sheet: Sheet, keys: list[str], labels: pd.Index) -> InputError:
    """Return the error for rows that share their labels, with the likely remedy."""
    first = labels[labels.duplicated()][0]
    rows = sheet.cells[labels.isin([first])]
    differing = [
        column
        for column in sheet.columns
        if column not in keys and rows[column].nunique() > 1 and is_label(sheet, column)
    ]
    remedy = "Correct them, or leave one out with skip=."
    if differing:
        column = min(differing, key=lambda c: len(str(rows[c].iloc[0])))
        choice = {column: sheet.labels(column)[rows.index[0]]}
        remedy = f"They differ in {column!r}: keep one kind, as in where={choice}"
        if len(keys) == 1:
            remedy += ", or name the regions' column with index="
        remedy += "."
    elif len(keys) == 1:
        remedy += (
            " If another column labels the regions, name it with index=; if the table "
            "is long, name its commodities' column with columns=."
        )
    return InputError(
        f"{sheet.name} has {show(first)} more than once, in rows "
        f"{name_some(rows.index, 4)}. {remedy}"
    )


def _has_no_fraction(sheet: Sheet, column: str) -> bool:
    return all(text.isdigit() for text in sheet.labels(column).unique() if text)


def _is_heading(sheet: Sheet, column: str) -> bool:
    return bool(_HEADING.fullmatch(key(column))) or all(
        map(is_period, sheet.labels(column).unique())
    )


def _follows(cells: pd.DataFrame, column: str, by: str) -> bool:
    return len(cells[[by, column]].drop_duplicates()) == cells[by].nunique()
