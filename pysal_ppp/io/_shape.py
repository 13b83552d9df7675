"""Which columns of a table hold its regions, its commodities and its values."""

import re

import pandas as pd

from .._core.errors import InputError, name_some
from .._core.period_parser import is_period
from .._core.points import LATITUDE, LONGITUDE
from .._core.wording import Remedy, option
from ._cells import key
from ._dated import dated_columns, finest, is_dated, is_part
from ._sheet import CODE_NAME, Sheet

_ENDING = r"([ _]?(name|code|id))?"
_REGION = re.compile(
    r"(region|country|city|(ref_)?area|geo(\\.*)?|iso[23]?|nuts\d?|state|province|county"
    rf"|district|location|economy|outlet|store|shop|station|market)"
    rf"{_ENDING}"
)
_HEADING = re.compile(
    r"(item|product|commodity|good|(basic[ _])?heading|category|coicop|series"
    rf"|indicator|variable|(time_)?period|year|quarter|month|date|time){_ENDING}"
)
#: Names of columns that tell kinds of number apart, which must not be mixed.
_KIND = re.compile(
    r"(item|product|commodity|good|(basic[ _])?heading|category|coicop|series|indicator"
    r"|variable|unit|currency|measure|classification|line|price ?type|description"
    rf"|tipo de dato|(.* )?subject|section){_ENDING}"
)
#: Other names of places, which say less about a column of numbers.
_PLACE = re.compile(
    r"adm(in)?\d|(provin[cz]|munici|comun|kreis)\w*|town|(bundes)?land|pa[iíy]s|paese"
    r"|r[eé]gi(ón|one?|ão|os?)|d[eé]parte?a?mento?|territori?[eoy]|geography"
    r"|(region|geo|ref_area): .*"
)
_RANK = re.compile(r".*(rank|code|fips|[ _]id)|rank .*")
OUTLET = re.compile(r"outlet|store|shop|station|vendor|seller|retailer|quote|^id$")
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


def names_regions(name: str) -> bool:
    """Tell whether a name is usual for a column of places."""
    return bool(_REGION.fullmatch(key(name)) or _PLACE.fullmatch(key(name)))


def names_kinds(name: str) -> bool:
    """Tell whether a name is usual for a column of items, units or measures."""
    return bool(_KIND.fullmatch(key(name)))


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
            f"Name one with {option('values')} to see what is wrong with it."
        )
    numeric = set(kept)
    among = columns[columns.index(kept[0]) : columns.index(kept[-1])]
    doubtful = [
        column
        for column in columns
        if column not in numeric
        and (column in among or not names_labels(column))
        and sheet.labels(column).str.fullmatch(_FIGURE).any()
    ]
    if doubtful:
        sheet.notes.add(
            f"Left out {name_some(doubtful)} of {sheet.name} as names or codes. To "
            f"choose the columns of numbers yourself, pass {option('values')}."
        )
    return _periods_only(sheet, finest(sheet, kept))


def _periods_only(sheet: Sheet, columns: list[str]) -> list[str]:
    """Where the columns are periods, drop ranks and codes, and name any other."""
    dated = set(dated_columns(columns))
    places = sheet.named(LONGITUDE + LATITUDE + ("x", "y", "easting", "northing"))
    others = [c for c in columns if c not in dated and c not in places]
    unread = [c for c in others if re.search(r"\d\d", c) or is_part(c)]
    unread = [c for c in unread if not _RANK.fullmatch(key(c))]
    codes = [
        column
        for column in others
        if column not in unread
        and all(t.isdigit() or sheet.is_missing(t) for t in sheet.column(column).labels)
        and (len(dated) > 1 or _RANK.fullmatch(key(column)))
    ]
    # A few commodities' codes, such as 2101, look like years.
    numbered = [column for column in unread if column.isdigit()]
    if not dated or len(dated) <= len(numbered):
        return columns
    if filled := [c for c in codes if any(map(str.isdigit, sheet.column(c).labels))]:
        sheet.notes.add(
            f"Left out {name_some(filled)} of {sheet.name}, whose whole numbers beside "
            f"the periods seem to be ranks or codes. To keep one, pass "
            f"{option('values')}."
        )
    if (strays := [c for c in others if c not in codes]) and (len(dated) > 1 or unread):
        sheet.notes.add(
            f"Beside its periods, {sheet.name} has {name_some(strays)}, which could "
            "not be read as periods but were kept. Write a period as 2024-01, or leave "
            f"them out with {sheet.adding('drop', strays)}."
        )
    return [column for column in columns if column not in codes]


def region_column(
    sheet: Sheet, taken: list[str], long: bool, combining: bool = False
) -> str | None:
    """Return the column that labels the regions, or None if there is none."""
    labels = _label_columns(sheet, taken)
    n = len(sheet.cells)
    sizes = {column: len(sheet.column(column).cells) for column in labels}
    labels = [c for c in labels if sizes[c] > 1 and not (long and sizes[c] == n)] or [
        c for c in labels if sizes[c] == 1
    ]
    if not labels:
        return None
    if combining:  # A column that numbers the quotes or their shops is no region.
        places = [c for c in labels if sizes[c] < n and names_regions(c)]
        places = [c for c in places if not OUTLET.search(key(c))] or places
        labels = places or labels
    first = labels[0]
    if sizes[first] == n:
        # A long table may number its rows.
        rest = [c for c in labels[1:] if 2 * sizes[c] <= n and sheet.is_whole(first)]
        regions = [c for c in rest if names_regions(c)]
        headings = [c for c in rest if _is_heading(sheet, c)]
        keys = regions[:1] + headings[:1]
        paired = len(keys) == 2 and not sheet.cells.duplicated(keys).any()
        return keys[0] if paired else first
    headings = [c for c in labels if _is_heading(sheet, c) and sizes[c] < n]
    if 2 * sizes[first] <= n and not (long or combining):
        # A first column may group the regions, such as their state; but a column of
        # remarks is no region, in a table that regions and headings tell apart.
        keys = [c for c in labels if sizes[c] < n]
        crossed = len(keys) > 1 and not sheet.cells.duplicated(keys).any()
        crossed = crossed and bool(headings or any(map(names_kinds, keys)))
        own = [c for c in labels if sizes[c] == n and not _HEADING.fullmatch(key(c))]
        own = [c for c in own if names_labels(c) or names_regions(c) or not crossed]
        if own:
            return own[0]
    regions = [c for c in labels if _REGION.fullmatch(key(c))]
    # The code of a month or an item is no region.
    others = [c for c in labels if not _is_heading(sheet, c)]
    free = [c for c in others if not any(_follows(sheet.cells, c, h) for h in headings)]
    choice = (regions or free or others or labels)[0]
    named = [c for c in others if names_regions(c)]
    # A code that comes before its region's name serves as well.
    same = any(
        sizes[c] == sizes[choice] and _follows(sheet.cells, c, choice) for c in named
    )
    return named[0] if named and not same else choice


def _label_columns(sheet: Sheet, taken: list[str]) -> list[str]:
    """Return the columns of names and codes, and a first one of whole numbers."""
    columns = [column for column in sheet.columns if column not in taken]
    labels = [column for column in columns if is_label(sheet, column)]
    if not columns:
        return []
    first = columns[0]
    if first == "":
        # The row numbers that pandas and R write have no name and no leading zeros.
        labels = [column for column in labels if column]
        numbers = sheet.is_whole("") and not sheet.is_code("")
        return labels if labels and numbers else ["", *labels]
    leads = not labels or labels[0] != columns[-1] or len(columns) < len(taken) + 3
    leads = leads and not (labels and "rank" in key(first)) and sheet.geometry is None
    if first not in labels and leads and sheet.is_whole(first) and not is_period(first):
        return [first, *labels]
    return labels


def heading_column(
    sheet: Sheet, index: str, taken: list[str], combining: bool
) -> str | None:
    """Return the column that tells apart the rows of one region in a long table."""
    cells, n = sheet.cells, len(sheet.cells)
    if not taken and len(dated_columns(sheet.columns)) > 1:
        return None  # Its periods are in the header.
    candidates = [
        column
        for column in sheet.columns
        if column not in (index, *taken)
        # Counties that share a name across states do not make a long table.
        and not all(map(names_regions, (index, column)))
        and (is_label(sheet, column) or sheet.is_whole(column))
        and 3 * max(cells[column].nunique(), cells[index].nunique()) <= 2 * n + 1
    ]
    repeats = {c: cells.duplicated([index, c]).sum() for c in candidates}
    # Among columns that serve equally, names read better than codes.
    ranked = sorted(
        candidates,
        key=lambda c: (repeats[c], not _is_heading(sheet, c), not sheet.is_text(c)),
    )
    if ranked and repeats[ranked[0]]:
        # Rows repeat whichever is chosen. Keep all the periods of one item, unless
        # the rows are to be combined: then keep the items apart.
        ranked.sort(
            key=lambda c: (
                len(sheet.column(c).cells) == 1,
                not (_is_heading(sheet, c) or is_dated(sheet, c)),
                is_dated(sheet, c) == combining,
            )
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
            f"many gaps. Confirm it with {Remedy(index=index, columns=heading)}; if "
            "each row is a region, give each a label of its own."
        )


def doubt_row_numbers(sheet: Sheet, index: str) -> None:
    """Note a table whose guessed labels may only number its quotes."""
    regions = [c for c in sheet.columns if _REGION.fullmatch(key(c))]
    if index in regions or not (regions and sheet.named(["price"])):
        return
    if sheet.is_whole(index) and any(map(names_kinds, sheet.columns)):
        sheet.notes.add(
            f"{sheet.name} was read with a row for each {index!r}. If its rows are "
            f"quotes, combine those of each {regions[0]!r} with "
            f"{option('aggregate', 'mean')}; if not, pass {option('index', index)}."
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
    likeliest = max(
        found, key=lambda c: (key(c) in ("price", "value"), sheet.has_fractions(c))
    )
    raise InputError(
        f"{shape}, with several columns of numbers: {name_some(found)}. Choose one, "
        f"as in {Remedy(values=likeliest)}.",
        remedies=[Remedy(values=likeliest)],
    )


def _has_no_fraction(sheet: Sheet, column: str) -> bool:
    return all(text.isdigit() for text in sheet.column(column).labels if text)


def _is_heading(sheet: Sheet, column: str) -> bool:
    return bool(_HEADING.fullmatch(key(column))) or all(
        map(is_period, sheet.column(column).labels)
    )


def _follows(cells: pd.DataFrame, column: str, by: str) -> bool:
    return len(cells[[by, column]].drop_duplicates()) == cells[by].nunique()
