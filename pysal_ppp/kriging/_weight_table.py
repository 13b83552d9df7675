"""A user's table of expenditures: its sets, its higher levels and its years."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core import tables
from .._core.errors import InputError, Notes, count, name_some, show, warn
from .._core.labels import near_matches, positions
from .._core.periods import Timeline
from .._core.types import Ints
from .._core.wording import option
from ._calendar import Calendar, find_period, find_span
from ._hierarchy import WeightSets
from ._target import as_amounts, key_index

_AMOUNTS = ("weight", "weights", "expenditure", "expenditures", "share")


@dataclass(frozen=True)
class Expenditures:
    """The weights of an aggregate.

    Attributes
    ----------
    labels : DataFrame
        Each cell's ``by`` values, and its higher levels. Any cells that have a weight
        but no quotes come last.
    parents : list of lists
        The columns that define a cell's parents, the nearest first.
    sets : WeightSets
    spent : list of arrays
        For each set, the periods at whose mean prices it was given.
    """

    labels: pd.DataFrame
    parents: list[list[Hashable]]
    sets: WeightSets
    spent: list[Ints]

    def require_columns(self, columns: list[Hashable]) -> None:
        """Refuse columns that neither the cells nor the weights have."""
        _require_among(columns, list(self.labels))

    def codes(self, columns: list[Hashable]) -> Ints:
        """Return the number of each cell's group, in the order of the labels."""
        if not columns:
            return np.zeros(len(self.labels), dtype=np.intp)
        return self.labels.groupby(columns, observed=True).ngroup().to_numpy()


def read_expenditures(
    weights: Any,
    cells: pd.DataFrame,
    times: Timeline,
    calendar: Calendar,
    *,
    by: list[Hashable],
    period: Hashable,
    price_update: Any,
) -> Expenditures:
    """Match the weights to the cells, for an aggregate that keeps ``by``."""
    keys, bases = list(cells), calendar.bases
    series = _as_series(weights, keys, by, period)
    values = as_amounts(series, "weights")
    labels = series.index.to_frame(index=False)
    dated = [name for name in dict.fromkeys([period, "period"]) if name in labels]
    given = [key for key in keys if key in labels]
    levels = [name for name in labels if name not in [*keys, *dated]]
    _require_among(by, [*keys, *levels])
    needed = [key for key in keys if key not in [*by, *given]]
    if needed or not given:
        raise InputError(
            f"weights must be given by {name_some(needed or keys)} too, since the "
            "aggregate runs over it."
        )
    tables.require_unique(key_index(labels[given + dated]), "weights", "cell")
    when = np.full(len(labels), bases[0])
    for name in dated:
        codes, dates = pd.factorize(labels[name], use_na_sentinel=False)
        when = _anchors(dates, times, calendar)[codes]

    codes, listed = key_index(labels[given]).factorize(use_na_sentinel=False)
    anchors, column = np.unique(when, return_inverse=True)
    amounts = np.full((len(listed), len(anchors)), np.nan)
    amounts[codes, column] = values
    rows = _cell_rows(listed, key_index(cells[given]), amounts)
    kept = [key for key in keys if key not in given]
    table, rows = _with_unpriced(cells, kept, listed, rows, amounts, bool(levels))
    for name in levels:
        table[name] = _level(labels[name], codes, listed).iloc[rows].array
    spent = [anchor[None] if dated else bases for anchor in anchors]
    for k, label in _years(price_update, anchors, times).items():
        spent[k] = find_span(times, label, "price_update", Notes())
    sets = WeightSets(anchors, np.nan_to_num(amounts[rows]))
    return Expenditures(table, _parents(table, keys, levels, kept), sets, spent)


def _anchors(dates: pd.Index, times: Timeline, calendar: Calendar) -> Ints:
    """Return the periods at whose prices the sets of weights begin."""
    rule = (
        "Date each set by the period at which it is chained in, such as the December "
        "before its year."
    )
    try:
        found = [find_period(times.labels, d, "weights' period") for d in dates]
    except InputError as error:
        span = f"{show(times.labels[0])} to {show(times.labels[-1])}"
        raise InputError(f"{error} The quotes run from {span}. {rule}") from None
    if calendar.chain == "december":
        assert times.months is not None
        if odd := [t for t in sorted(found)[1:] if times.months[t] != 12]:
            warn(
                "The cells are linked through December, but the weights change in "
                f"{name_some(times.labels[odd])}, so the old ones serve up to and "
                f"including that month. {rule}"
            )
    return np.array(found)


def _require_among(columns: list[Hashable], known: list[Hashable]) -> None:
    if unknown := [name for name in columns if name not in known]:
        raise InputError(
            f"There is no {name_some(unknown)} to group the cells by, only "
            f"{name_some(known)}. A higher level must be a column of the weights."
        )


def _cell_rows(listed: pd.Index, wanted: pd.Index, amounts: np.ndarray) -> Ints:
    """Return each cell's row of the amounts, and warn of rows that look wrong."""
    rows = positions(listed, wanted)
    if (rows < 0).any():
        lost = wanted[rows < 0].unique()
        raise InputError(
            f"weights has nothing for {name_some(lost)}.{near_matches(lost, listed)} "
            "Give every cell a weight; zero leaves it out."
        )
    there = ~np.isnan(amounts)
    inside = (there.cumsum(axis=1) > 0) & (there[:, ::-1].cumsum(axis=1) > 0)[:, ::-1]
    if (skipped := (inside & ~there).any(axis=1)).any():
        warn(
            f"weights leaves {name_some(listed[skipped])} out of one set but has it in "
            "an earlier and a later one, so it has no weight in between. If that is "
            "meant, give it a weight of zero there."
        )
    return rows


def _with_unpriced(
    cells: pd.DataFrame,
    kept: list[Hashable],
    listed: pd.Index,
    rows: Ints,
    amounts: np.ndarray,
    classified: bool,
) -> tuple[pd.DataFrame, Ints]:
    """Return the cells and their rows, with those never priced if they have a class."""
    spare = np.setdiff1d(np.flatnonzero((amounts > 0).any(axis=1)), rows)
    if not len(spare):
        return cells.copy(), rows
    totals = np.nansum(amounts, axis=0)
    share = (np.nansum(amounts[spare], axis=0)[totals > 0] / totals[totals > 0]).max()
    given = [key for key in cells if key not in kept]
    extra = pd.DataFrame(listed[spare].tolist(), index=spare, columns=given)
    classified = classified and bool(extra.notna().all(axis=None))
    fate = (
        "They move with their parents"
        if classified
        else "The aggregate and its `coverage` leave them out, so their groups lose "
        "that weight"
    )
    warn(
        f"weights has cells with no quotes at all, which hold {share:.1%} of the "
        f"expenditure: {name_some(listed[spare])}. {fate}."
    )
    if not classified:
        return cells.copy(), rows
    if kept:
        others = cells[kept].drop_duplicates()
        spare, extra = spare.repeat(len(others)), extra.merge(others, how="cross")
    table = pd.concat([cells, extra], ignore_index=True)
    for key in given:
        if isinstance(cells[key].dtype, pd.CategoricalDtype):
            known = cells[key].cat
            order = list(dict.fromkeys([*known.categories, *extra[key]]))
            table[key] = pd.Categorical(table[key], order, known.ordered)
    return table, np.r_[rows, spare]


def _level(column: pd.Series, codes: Ints, listed: pd.Index) -> pd.Series:
    """Return the one label that each listed cell has at a higher level."""
    groups = column.groupby(codes)
    wrong = (groups.nunique() != 1).to_numpy()
    if wrong.any():
        raise InputError(
            f"weights must give each cell one {show(column.name)}, but gives none or "
            f"several to {name_some(listed[wrong])}. If that column is not a higher "
            "level, such as a class of items, drop it."
        )
    return groups.first()


def _parents(
    table: pd.DataFrame,
    keys: list[Hashable],
    levels: list[Hashable],
    kept: list[Hashable],
) -> list[list[Hashable]]:
    """Return the ladder from a cell up to the whole.

    The last key gives way to its higher levels, finest first, and then the key before
    it does. Keys that have no weights are ``kept`` all the way.
    """
    loose = [key for key in keys if key not in kept]

    def owner(level: Hashable) -> Hashable:
        for key in reversed(loose):
            if table.groupby(key, observed=True)[level].nunique().max() == 1:
                return key
        return loose[-1]

    coarse_first = sorted(levels, key=lambda level: table[level].nunique())
    ladder = list(kept)
    for key in loose:
        ladder += [*(level for level in coarse_first if owner(level) == key), key]
    return [ladder[:k] for k in range(len(ladder) - 1, len(kept) - 1, -1)]


def _years(price_update: Any, anchors: Ints, times: Timeline) -> dict[int, Hashable]:
    """Return when the money was spent, for each set that is to be price-updated."""
    if price_update is None:
        return {}
    if not isinstance(price_update, Mapping):
        if len(anchors) > 1:
            raise InputError(
                f"There are {len(anchors)} sets of weights, so "
                f"{option('price_update')} must give the period of each set with the "
                "year of its expenditure."
            )
        return {0: price_update}
    years = {}
    for label, year in price_update.items():
        anchor = find_period(times.labels, label, "price_update's period")
        if anchor not in anchors:
            raise InputError(
                f"{option('price_update')} names {show(label)}, but the sets of "
                f"weights begin in {name_some(times.labels[anchors])}."
            )
        years[int(np.searchsorted(anchors, anchor))] = year
    return years


def _as_series(
    weights: Any, keys: list[Hashable], by: list[Hashable], period: Hashable
) -> pd.Series:
    """Return the weights with an index whose levels are named."""
    if not keys:
        raise InputError(
            f"There is one cell, and nothing to aggregate. Define cells with "
            f"{option('by')}."
        )
    allowed = list(dict.fromkeys([*keys, period, "period"]))
    if isinstance(weights, Mapping):
        weights = pd.Series(weights)
    if isinstance(weights, pd.DataFrame):
        weights = _from_table(weights, keys, allowed, by)
    if not isinstance(weights, pd.Series):
        raise InputError(
            f"weights must be a Series indexed by {name_some(keys)}, a DataFrame or a "
            f"dict, but is a {type(weights).__name__}."
        )
    names = list(weights.index.names)
    outside = [key for key in keys if key not in by]
    if all(name in allowed for name in names) or (
        None not in names and set(names) & set(keys) and set(names) >= set(outside)
    ):
        return weights
    for guess in (keys, outside):
        if len(guess) == len(names) and all(
            name == key or name not in allowed
            for name, key in zip(names, guess, strict=True)
        ):
            return weights.rename_axis(guess)
    found = name_some(names) if any(names) else count(len(names), "unnamed level")
    raise InputError(
        f"weights must be indexed by {name_some(keys)}, but its index has {found}. "
        "Label each weight by all of those, and name the levels with rename_axis."
    )


def _from_table(
    table: pd.DataFrame,
    keys: list[Hashable],
    allowed: list[Hashable],
    by: list[Hashable],
) -> pd.Series:
    """Return a table's column of expenditure, with all the others as its index."""
    if not any(name in table for name in allowed) and table.shape[1] == 1:
        return table.iloc[:, 0]
    rest = [name for name in table if name not in [*allowed, *by]]
    numeric = [name for name in rest if pd.api.types.is_numeric_dtype(table[name])]
    indexed = any(name in allowed for name in table.index.names)
    if len(numeric) == table.shape[1] and len(keys) == 2 and table.index.nlevels == 1:
        return table.stack()  # one key by the other
    named = [name for name in numeric if str(name).casefold() in _AMOUNTS]
    fractional = [name for name in numeric if pd.api.types.is_float_dtype(table[name])]
    choices = [c for c in (rest, numeric, fractional, named) if len(c) == 1]
    if not choices or len(fractional) > 1:
        raise InputError(
            f"weights must have the columns {name_some(keys)} and one of expenditure, "
            f"but has {name_some(table.columns)}. Any higher levels must be text."
        )
    [amount] = choices[-1] if named and len(named) == 1 else choices[0]
    if len(numeric) > 1 and len(named) != 1:
        others = [name for name in numeric if name != amount]
        warn(
            f"weights has several columns of numbers. {show(amount)} is taken as the "
            f"expenditure, only because it has decimals, and {name_some(others)} as "
            "labels of higher levels. Name the expenditure's column 'weight', or make "
            "the labels text."
        )
    labels = [name for name in table if name != amount]
    return table.set_index(labels, append=indexed)[amount]
