"""Periods that a sheet gives in two pieces, a year and its part, joined as one."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from .._core.period_parser import is_period
from .._core.period_words import full_year, meanings
from ._cells import key
from ._column import Column, filled_down, stands_once
from ._dated import (
    PARTS,
    YEAR,
    finest,
    frequency,
    is_average,
    is_part,
    lettered,
    note_averages,
    parts_of_a_year,
    year_part,
)
from ._sheet import Sheet


def with_one_period(sheet: Sheet, named: list[str], stack: bool = False) -> Sheet:
    """Join years and their parts as ``period``, unless an option names one of them.

    ``stack`` asks for a long table even if that adds no periods to the header's.
    """
    taken = {key(name) for name in named} - {"period"}
    if taken & {*YEAR, *PARTS, "time"}:
        return sheet
    sheet = _stacked(_with_years(sheet), taken, stack)
    years = sheet.named(YEAR) or sheet.named(("time", "zeit"))
    parts = _part_columns(sheet) if len(years) == 1 else []
    clash = set(sheet.named(["period"])) - set(parts)
    if len(parts) != 1 or clash or taken & set(map(key, years + parts)):
        return sheet
    return _joined(sheet, years[0], parts[0])


def _part_columns(sheet: Sheet) -> list[str]:
    """Return the columns of months or else of other parts, by name or by labels."""
    for letters in (["M", ""], ["Q"], ["H"], ["W"]):
        if named := sheet.named([n for n, own in PARTS.items() if own in letters]):
            return named
    return [
        name
        for name in sheet.columns
        if is_part((labels := sheet.column(name).labels)[0])
        and all(is_part(text) or is_average(text) for text in lettered(labels))
        and (len(labels[0]) > 2 or "II" in labels)  # T1 or S2 may be a shop.
    ]


def _joined(sheet: Sheet, years: str, parts: str) -> Sheet:
    year, part = sheet.column(years), sheet.column(parts)
    if "" in year.labels and stands_once(sheet.labels(years)):
        year = Column(filled_down(sheet.labels(years)))
    whole = [str(full_year(t)) if re.fullmatch(r"\d\d", t) else t for t in year.labels]
    names = lettered(part.labels, parts)
    known = [bool(year_part("2000", name)) for name in names]
    averages = [not k and is_average(t) for k, t in zip(known, names, strict=True)]
    numbered = key(parts) == "period" and all(map(str.isdigit, part.labels))
    if numbered or not all(map(is_period, whole)):
        return sheet
    # Months in another language still tell the rows of a year apart.
    foreign = len(whole) > 1 and not any(known) and all(map(str.isalpha, names))
    foreign = foreign and key(parts) != "period"
    if not (any(known) or all(averages) or foreign):
        return sheet
    codes, pairs = pd.factorize(year.codes * len(names) + part.codes)
    pairs = list(zip(*np.divmod(pairs, len(names)), strict=True))
    texts = [
        year_part(whole[i], names[j])
        or whole[i] + f" {part.labels[j]}" * (not averages[j])
        for i, j in pairs
    ]
    for text, (_, j) in zip(texts, pairs, strict=True):
        if not (frequency(text) or foreign or known[j]):
            remedy = sheet.adding("drop", [part.cells[j]])
            problem = ", which is not a month or quarter like the others. Correct it"
            problem += f", or leave its rows out with {remedy}."
            raise sheet.error(
                sheet.row_of(parts, part.cells[j]), parts, problem, remedy
            )
    periods = pd.Series(np.array(texts, object)[codes], sheet.cells.index, object)
    cells = sheet.cells.drop(columns=parts).rename(columns={years: "period"})
    frequencies = np.array([frequency(text) or 12 for text in texts])
    coarse = (frequencies < frequencies.max())[codes]
    note_averages(sheet, sheet.labels(parts)[coarse], "row")
    return replace(sheet, cells=cells.assign(period=periods)).rows(~coarse)


def _with_years(sheet: Sheet) -> Sheet:
    """Add the year to the first column's "Feb", under "2024 Jan"."""
    labels = [t for name in sheet.columns[:1] for t in sheet.column(name).labels[:13]]
    if not (labels and is_period(labels[0]) and any(map(is_part, labels))):
        return sheet
    texts = sheet.labels(sheet.columns[0])
    years = filled_down(texts.str.extract(r"(\d{4}|$)")[0])
    joined = [year_part(year, t) or t for year, t in zip(years, texts, strict=True)]
    times = [meanings(text).get("") for text in joined]
    rising = {a < b for a, b in pairwise(times) if a and b and a[:2] == b[:2]}
    if len(rising) > 1:  # A January that has not been given its new year.
        return sheet
    return replace(sheet, cells=sheet.cells.assign(**{str(texts.name): joined}))


def _stacked(sheet: Sheet, taken: set[str], always: bool) -> Sheet:
    """Stack months that run across beside a column of years, or the reverse."""
    years, parts = sheet.named(YEAR), sheet.named(PARTS)
    if len(years + parts) != 1 or sheet.named(["value", "price"]):
        return sheet
    if years:
        across = parts_of_a_year(sheet.columns)
    else:
        monthly = any(map(is_part, sheet.column(parts[0]).labels))
        # FAOSTAT writes Y2019.
        across = [c for c in sheet.columns if frequency(c.removeprefix("Y")) == 1]
        across = across if monthly else []
    rest = [c for c in sheet.columns if c not in across]
    varying = [c for c in rest if across and len(sheet.column(c).cells) > 1]
    if not across or not (always or set(varying) > {*years, *parts}):
        return sheet
    if any(c in across or sheet.has_fractions(c) for c in sheet.named(taken)):
        return sheet  # An option has chosen the values.
    values = sheet.numbers(finest(sheet, across))
    rows = np.repeat(np.arange(len(values)), values.shape[1])
    cells = sheet.cells[rest].iloc[rows].assign(value=values.to_numpy().ravel())
    heads = values.columns if years else [c.removeprefix("Y") for c in values]
    cells["month" if years else "year"] = np.tile(heads, len(values))
    shapes = None if sheet.geometry is None else sheet.geometry.iloc[rows]
    return replace(sheet, cells=cells, geometry=shapes, unselected=None)
