"""A long table of quotes, checked and turned into codes."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ..._core.errors import InputError, Notes, count, join_some, name_some, show
from ..._core.labels import as_index, near_matches
from ..._core.screen import screen_levels
from ..._core.stored import Stored
from ..._core.tables import as_floats
from ..._core.types import Bools, Floats, Ints
from ..._core.wording import option
from .._absorbed import indicator
from . import _doubts

#: A control of whole numbers with at most so many values holds codes.
_MOST_CODES = 20
_UNKNOWN = "(missing)"


class ControlTerm(NamedTuple):
    """A control's category and the one it is measured against; "" for a slope."""

    control: Hashable
    level: Hashable
    against: Hashable


@dataclass(frozen=True, eq=False)
class Control(Stored):
    """A control's codes and their labels, or its numbers and None."""

    name: Hashable
    values: np.ndarray
    levels: pd.Index | None


@dataclass(frozen=True, eq=False)
class CodedQuotes(Stored):
    """Quotes as arrays, with codes from 0 into the labels.

    ``rows`` holds the quotes' own labels. ``item`` tells apart the items of
    different headings, and ``cell`` codes an item in a period. Where the survey has
    no headings or no periods, it has one, in an Index that has no name.
    """

    rows: pd.Index
    prices: Floats
    region: Ints
    heading: Ints
    item: Ints
    period: Ints
    cell: Ints
    regions: pd.Index
    headings: pd.Index
    items: pd.Index
    periods: pd.Index
    controls: tuple[Control, ...]

    def take(self, keep: Bools) -> Self:
        """Return some of the quotes, with only the labels that they use."""
        if keep.all():
            return self
        changes: dict[str, Any] = {"cell": _compact(self.cell[keep])[0]}
        for key in "region", "heading", "item", "period":
            changes[key], used = _compact(getattr(self, key)[keep])
            changes[f"{key}s"] = getattr(self, f"{key}s")[used]
        controls = tuple(replace(c, values=c.values[keep]) for c in self.controls)
        rows, prices = self.rows[keep], self.prices[keep]
        return replace(self, rows=rows, prices=prices, controls=controls, **changes)

    def item_headings(self) -> Ints:
        """Return each item's heading."""
        heading = np.empty(len(self.items), dtype=np.intp)
        heading[self.item] = self.heading
        return heading

    def control_matrix(
        self, rows: Ints
    ) -> tuple[sparse.csr_array, Ints, list[ControlTerm]]:
        """Return some quotes' controls, as columns, and their controls and terms."""
        blocks, terms = [sparse.csr_array((len(rows), 0))], []
        for control in self.controls:
            values = control.values[rows]
            if control.levels is None:
                blocks.append(sparse.csr_array((values - np.median(values))[:, None]))
                terms.append(ControlTerm(control.name, "", ""))
                continue
            codes, used = _compact(values)
            blocks.append(indicator(codes)[:, 1:])
            first, *others = control.levels[used]
            terms += [ControlTerm(control.name, level, first) for level in others]
        owner = np.repeat(np.arange(len(blocks)), [b.shape[1] for b in blocks])
        return sparse.hstack(blocks, format="csr"), owner, terms

    def screen(self, notes: Notes) -> Bools:
        """Warn of gross errors, and return which quotes may be one."""

        def place(i: int) -> str:
            text = f"{show(self.items[self.item[i]])} in "
            text += show(self.regions[self.region[i]])
            if len(self.periods) > 1:
                text += f" in {show(self.periods[self.period[i]])}"
            return f"{text} (row {show(self.rows[i])})"

        found = screen_levels(
            self.prices, self.region, self.cell, place, "quotes", notes
        )
        flagged = np.zeros(len(self.prices), dtype=bool)
        flagged[found] = True
        return flagged


def code_quotes(
    quotes: pd.DataFrame,
    columns: Mapping[str, Hashable | None],
    controls: Hashable | Iterable[Hashable],
    notes: Notes,
) -> CodedQuotes:
    """Check the quotes; ``columns`` names the region, item, price, heading, period."""
    if not isinstance(quotes, pd.DataFrame):
        raise InputError(
            "quotes must be a pandas DataFrame with a row for each price, but is of "
            f"type {type(quotes).__name__}."
        )
    names: Any = [] if controls is None else controls
    if not pd.api.types.is_list_like(names):
        names = [names]
    given = {
        role: _column(quotes, name, role)
        for role, name in columns.items()
        if name is not None or role in ("region", "item", "price")
    }
    extra = [_column(quotes, name, "controls") for name in names]
    _refuse_shared_columns(given, extra)
    prices = _prices(given.pop("price"), notes)
    keep = slice(None) if not np.isnan(prices).any() else ~np.isnan(prices)
    prices = prices[keep]

    one = np.zeros(len(prices), dtype=np.intp), pd.Index(["all"])
    coded = {
        role: _labels(column.iloc[keep], role, notes) for role, column in given.items()
    }
    (region, regions), (item, items) = coded["region"], coded["item"]
    heading, headings = coded.get("heading", one)
    period, periods = coded.get("period", one)
    if len(prices) < len(quotes):
        _doubts.warn_of_empty_regions(given["region"], regions, notes)
    item, pairs = pd.factorize(heading * len(items) + item, sort=True)
    items = items[pairs % len(items)]
    _doubts.warn_of_split_items(items, notes)
    used = [column.name for column in (*given.values(), *extra)]
    unused = _doubts.unused_columns(quotes, used).iloc[keep]
    _doubts.warn_of_mixed_units(unused, item, items, notes)
    if "period" in given:
        _doubts.warn_of_mixed_years(unused, period, notes)
    else:
        _doubts.warn_of_unused_periods(unused, region, len(items), notes)
    return CodedQuotes(
        quotes.index[keep],
        prices,
        region,
        heading,
        item,
        period,
        pd.factorize(item * len(periods) + period, sort=True)[0],
        regions,
        headings,
        items,
        periods,
        tuple(_control(column.iloc[keep], column.hasnans, notes) for column in extra),
    )


def _compact(codes: Ints) -> tuple[Ints, Ints]:
    """Renumber codes without holes, and return those that were in use."""
    counts = np.bincount(codes)
    return (np.cumsum(counts > 0) - 1)[codes], np.flatnonzero(counts)


def _column(quotes: pd.DataFrame, name: Hashable, role: str) -> pd.Series:
    """Return a column, or else a level of the index."""
    if pd.api.types.is_hashable(name) and name is not None:
        if name in quotes.columns:
            if isinstance(quotes[name], pd.DataFrame):
                raise InputError(f"quotes has two columns named {show(name)}.")
            return quotes[name]
        if name in quotes.index.names:
            return pd.Series(quotes.index.get_level_values(name), quotes.index)
    hint = near_matches(as_index([str(name)]), quotes.columns)
    raise InputError(
        f"quotes has no column {show(name)}; its columns are "
        f"{name_some(quotes.columns, 15)}.{hint} Name one with {option(role)}."
    )


def _refuse_shared_columns(given: dict[str, pd.Series], extra: list[pd.Series]) -> None:
    roles: dict[Hashable, str] = {}
    for role, column in [*given.items(), *(("controls", c) for c in extra)]:
        earlier = roles.get(column.name)
        if earlier and {earlier, role} != {"item", "heading"}:
            raise InputError(
                f"The column {show(column.name)} is named by both {option(earlier)} "
                f"and {option(role)}. Give each a column of its own."
            )
        roles[column.name] = role


def _prices(column: pd.Series, notes: Notes) -> Floats:
    prices = as_floats(column, "quotes")
    wrong = np.flatnonzero((prices <= 0) | np.isinf(prices))
    if len(wrong):
        found = join_some(
            (f"{prices[i]:g} in row {show(column.index[i])}" for i in wrong[:5]), 5
        )
        raise InputError(
            f"Prices must be positive and finite, but quotes has {len(wrong):,} that "
            f"{'is' if len(wrong) == 1 else 'are'} not: {found}. Correct them, or "
            "leave them empty if no price was found."
        )
    empty = int(np.isnan(prices).sum())
    if empty == len(prices):
        raise InputError(f"quotes has no prices in its column {show(column.name)}.")
    if empty:
        notes.add(f"Gaps: {count(empty, 'row')} with no price.")
    return prices


def _factorize(column: pd.Series, notes: Notes) -> tuple[Ints, pd.Index]:
    """Return codes, -1 where missing or blank, and the labels in sorted order."""
    try:
        codes, labels = pd.factorize(column, sort=True)
    except TypeError:
        raise InputError(
            f"The column {show(column.name)} of quotes must hold labels of one kind, "
            "such as text or numbers."
        ) from None
    if isinstance(labels, pd.CategoricalIndex):
        labels = labels.astype(labels.categories.dtype)
    labels = labels.rename(column.name)
    if pd.api.types.is_string_dtype(labels.dtype):
        keys = pd.Index([" ".join(str(label).casefold().split()) for label in labels])
        if (blank := np.asarray(keys == "")).any():
            codes = np.r_[np.where(blank, -1, np.cumsum(~blank) - 1), -1][codes]
        labels = labels[~blank]
        _doubts.warn_of_spellings(labels, keys[~blank], notes)
    return codes, labels


def _labels(column: pd.Series, role: str, notes: Notes) -> tuple[Ints, pd.Index]:
    codes, labels = _factorize(column, notes)
    if (codes < 0).any():
        raise InputError(
            f"quotes has {count(int((codes < 0).sum()), 'price')} with no {role}: see "
            f"the column {show(column.name)} in rows "
            f"{name_some(column.index[codes < 0][:9], 8)}. Fill them in, or drop them."
        )
    return codes, labels


def _control(column: pd.Series, had_gaps: bool, notes: Notes) -> Control:
    name, types = column.name, pd.api.types
    if types.is_numeric_dtype(column) and not types.is_bool_dtype(column):
        values = as_floats(column, "quotes")
        gaps = ~np.isfinite(values)
        # A gap, even in a row that was left out, turns whole numbers into floats.
        rounded = not (values[~gaps] % 1).any()
        whole = types.is_integer_dtype(column) or (had_gaps and rounded)
        few = rounded and not whole and 2 < column.nunique() <= _MOST_CODES
        if few and column.min() in (0, 1) and column.max() <= column.nunique():
            notes.warn(
                f"The control {show(name)} is float, and entered as a slope, but its "
                f"values look like codes: {name_some(np.unique(values))}. If they "
                "are, make the column integer or text."
            )
        if not whole or column.nunique() > _MOST_CODES:
            if gaps.any():
                raise InputError(
                    f"The control {show(name)} has no finite value in rows "
                    f"{name_some(column.index[gaps])}. Fill them in, or drop them."
                )
            if whole:
                notes.warn(
                    f"The control {show(name)} holds {column.nunique():,} different "
                    "whole numbers, and entered as a slope. If they are codes, make "
                    "the column text; if they are amounts, make it float."
                )
            return Control(name, values, None)
        if column.nunique() > 2:
            notes.add(
                f"The whole numbers of the control {show(name)} were read as codes. "
                "For a slope, make the column float."
            )
    codes, levels = _factorize(column, notes)
    if (codes < 0).any():
        notes.add(
            f"The control {show(name)} is missing for "
            f"{count(int((codes < 0).sum()), 'quote')}, which make a category of "
            "their own."
        )
        codes[codes < 0], levels = len(levels), as_index([*levels, _UNKNOWN])
    return Control(name, codes, levels)
