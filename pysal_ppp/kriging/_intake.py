"""Checking a user's quotes, and turning their labels into codes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core import tables
from .._core.errors import InputError, Notes, count, join_some, name_some, show
from .._core.labels import near_matches
from .._core.points import as_points
from .._core.types import Floats, Ints
from .._core.wording import option
from ._block import grouped
from ._calendar import coarsen, read_periods
from ._formulas import IN_LOGS, WEIGHTED
from ._quote_table import QuoteTable

_OPTIONAL = ("weight", "weight_price", "group")


def as_columns(by: Any) -> list[Hashable]:
    """Return no name, one name or several as a list."""
    if by is None:
        return []
    return list(by) if pd.api.types.is_list_like(by) else [by]


def take_quotes(
    quotes: gpd.GeoDataFrame,
    names: dict[str, Hashable],
    by: Sequence[Hashable],
    formula: str,
    *,
    base: Hashable,
    chain: Any,
    freq: str | None,
    notes: Notes,
) -> QuoteTable:
    """Return the quotes, checked and sorted; ``names`` has the column of each role."""
    _require_columns(quotes, names, by)
    roles = _number_roles(names, formula, notes)
    points = as_points(quotes, "quotes", notes)
    table = pd.DataFrame(quotes[[*by, names["outlet"], names["period"]]])
    require_labels(table, "quotes")
    times, ordered = read_periods(table[names["period"]], base, chain, notes)
    outlet, outlets = _factorize(table[names["outlet"]])
    cell = np.zeros(len(table), dtype=np.intp)
    for key in by:
        codes, labels = _factorize(table[key])
        cell = pd.factorize(cell * len(labels) + codes, sort=True)[0]

    order = np.lexsort((outlet, times.codes, cell))
    if len(repeats := np.flatnonzero(~_is_first(order, cell, times.codes, outlet))):
        _refuse_repeats(table, order, repeats - 1)
    numbers = {role: _numbers(quotes, names[role], role)[order] for role in roles}
    if freq is not None:
        times = coarsen(times, freq)
        again = np.lexsort((outlet[order], times.codes[order], cell[order]))
        first = _is_first(order[again], cell, times.codes, outlet)
        order = order[again][first]
        numbers = {
            role: _mean_of_visits(values[again], first, role, formula, notes)
            for role, values in numbers.items()
        }

    points, groups = replace(points, xy=points.xy[order], labels=None), None
    if names["group"] is not None:
        codes, groups = pd.factorize(quotes[names["group"]])
        points = grouped(points, codes[order])
        if (codes < 0).any():
            notes.add(
                f"Outlets with no {show(names['group'])} form a group of their own."
            )
    cell = cell[order]
    starts = np.searchsorted(cell, np.arange(cell[-1] + 1))
    return QuoteTable(
        cells=table[list(by)].iloc[order[starts]].reset_index(drop=True),
        times=replace(times, codes=np.arange(len(times))),
        ordered=ordered,
        outlets=outlets,
        cell=cell,
        period=times.codes[order],
        outlet=outlet[order],
        points=points,
        numbers=numbers,
        groups=groups,
    )


def _number_roles(names: dict[str, Hashable], formula: str, notes: Notes) -> list[str]:
    """Return the roles of the numbers that a formula uses."""
    if names["weight"] is None and formula in WEIGHTED:
        raise InputError(
            f"{option('formula', formula)} needs {option('weight')}, the column of "
            "each outlet's expenditure. Without one, use 'jevons' or 'dutot'."
        )
    roles = ["price"]
    for role, users in [("weight", WEIGHTED), ("weight_price", ("laspeyres",))]:
        if names[role] is not None and formula in users:
            roles.append(role)
        elif names[role] is not None:
            notes.add(f"{role} is not used by {option('formula', formula)}.")
    return roles


def _is_first(order: Ints, *keys: Ints) -> np.ndarray:
    """Mark the sorted rows whose keys differ from those of the row before."""
    first = np.arange(len(order)) == 0
    for key in keys:
        first[1:] |= np.diff(key[order]) != 0
    return first


def _mean_of_visits(
    values: Floats, first: np.ndarray, role: str, formula: str, notes: Notes
) -> Floats:
    """Return one number for each outlet and period, by the formula's kind of mean."""
    if first.all():
        return values
    run = np.cumsum(first) - 1
    visits, start = np.bincount(run), values[first]
    geometric = role == "price" and formula in IN_LOGS
    if role == "price":
        notes.add(
            f"In {count(int((visits > 1).sum()), 'case')} an outlet has several quotes "
            f"in a period, and their {'geometric' if geometric else 'arithmetic'} mean "
            "is its price."
        )
    # Measured from the first, so that equal numbers stay equal to the last digit.
    if geometric:
        return start * np.exp(np.bincount(run, np.log(values / start[run])) / visits)
    return start + np.bincount(run, values - start[run]) / visits


def _require_columns(
    quotes: Any, names: dict[str, Hashable], by: Sequence[Hashable]
) -> None:
    if not isinstance(quotes, gpd.GeoDataFrame):
        raise InputError(
            f"quotes must be a GeoDataFrame, but is a {type(quotes).__name__} with no "
            "geometry. Build one with geopandas.points_from_xy, or use read_quotes."
        )
    tables.require_unique(quotes.columns, "quotes", "column")
    for role, name in [*names.items(), *(("by", key) for key in by)]:
        if name is None and role in _OPTIONAL:
            continue
        if not pd.api.types.is_hashable(name):
            raise InputError(
                f"{option(role)} must name a column of quotes, but is a "
                f"{type(name).__name__}."
            )
        if name not in quotes.columns:
            raise InputError(
                f"{option(role, name)} is not a column of quotes, which has "
                f"{name_some(quotes.columns, 20)}."
                f"{near_matches(pd.Index([name]), quotes.columns)}"
            )
    keys = [*by, names["outlet"], names["period"]]
    if len(set(keys)) < len(keys):
        raise InputError(
            "by, outlet and period must name different columns, but are "
            f"{name_some(keys)}."
        )


def require_labels(table: pd.DataFrame, what: str) -> None:
    """Refuse rows that lack a label."""
    for name, column in table.items():
        if column.hasnans:
            raise InputError(
                f"{what} has no {show(name)} in rows "
                f"{name_some(table.index[column.isna()])}. Fill it in, or drop them."
            )


def _factorize(column: pd.Series) -> tuple[Ints, pd.Index]:
    codes, labels = pd.factorize(column, sort=True)
    return codes.astype(np.intp), pd.Index(labels)


def _refuse_repeats(table: pd.DataFrame, order: Ints, repeats: Ints) -> None:
    texts = [
        f"rows {name_some(table.index[order[[i, i + 1]]])} "
        f"{show(tuple(table.iloc[order[i]]))}"
        for i in repeats[:4]
    ]
    texts += [""] * (len(repeats) - len(texts))
    raise InputError(
        f"quotes has duplicate rows for one {name_some(table.columns)}: "
        f"{join_some(texts, 4, '; ')}. Keep one quote for each outlet and period, or "
        f"name in {option('by')} the columns that tell them apart."
    )


def _numbers(quotes: gpd.GeoDataFrame, name: Hashable, role: str) -> Floats:
    values = tables.as_floats(quotes[name], "quotes")
    allowed = values >= 0 if role == "weight" else values > 0
    bad = ~(allowed & np.isfinite(values))
    tables.refuse_cells(
        pd.Series(values, quotes.index),
        bad,
        f"The {role} in each row of quotes (column {show(name)})",
        "must be zero or more" if role == "weight" else "must be positive",
        "Correct those rows or drop them: an outlet with no quote needs no row",
    )
    return values
