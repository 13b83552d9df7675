"""Warnings of quotes that may not mean what they say.

``unused`` holds the priced rows of the columns that `unused_columns` picks.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import sparse

from ..._core.errors import Notes, count, join_some, name_some, show
from ..._core.labels import as_index
from ..._core.types import Ints
from ..._core.wording import option

_PERIOD_NAMES = ("period", "date", "week", "month", "quarter", "year", "time")


def unused_columns(quotes: pd.DataFrame, used: list[Hashable]) -> pd.DataFrame:
    """Return the columns of units or of time that the fit was not told of."""
    telling = [
        name not in used and (str(name).casefold() == "unit" or _is_time(column))
        for name, column in quotes.items()
    ]
    return quotes.loc[:, telling]


def _is_time(column: pd.Series) -> bool:
    return (
        pd.api.types.is_datetime64_any_dtype(column)
        or isinstance(column.dtype, pd.PeriodDtype)
        or str(column.name).casefold() in _PERIOD_NAMES
    )


def warn_of_spellings(labels: pd.Index, keys: pd.Index, notes: Notes) -> None:
    """Warn of labels that differ only in case or spacing, and so have the same key."""
    if twins := keys[keys.duplicated()].unique().tolist():
        sets = (" and ".join(map(show, labels[keys == key])) for key in twins[:5])
        notes.warn(
            f"The column {show(labels.name)} of quotes spells "
            f"{count(len(twins), 'label')} in more than one way: "
            f"{join_some(sets, 5, '; ')}. They were taken as different. If they are "
            "the same, make them alike, as with str.strip() and str.lower()."
        )


def warn_of_mixed_units(
    unused: pd.DataFrame, item: Ints, items: pd.Index, notes: Notes
) -> None:
    """Warn if a column of units has several for one item."""
    for name, column in unused.items():
        if str(name).casefold() != "unit":
            continue
        mixed = items[column.groupby(item).nunique().to_numpy() > 1]
        if len(mixed):
            notes.warn(
                f"The column {show(name)} of quotes varies within "
                f"{count(len(mixed), 'item')}: {name_some(mixed)}. Their prices were "
                "compared as given. Convert them to one unit and drop the column, or "
                "join it to the items' names."
            )


def warn_of_empty_regions(column: pd.Series, regions: pd.Index, notes: Notes) -> None:
    """Warn of regions that the column names, but that have no price."""
    named = as_index([x for x in column.dropna().unique() if str(x).strip()])
    empty = named[~named.isin(regions)]
    if len(empty):
        notes.warn(
            f"Left out {count(len(empty), 'region')} with no price in any row: "
            f"{name_some(empty)}. Add their prices, or drop their rows."
        )


def warn_of_split_items(items: pd.Index, notes: Notes) -> None:
    """Warn of a few items in two headings; if many are, labels restart in each."""
    repeated = items[items.duplicated()].unique()
    if 0 < len(repeated) < items.nunique() / 2:
        notes.warn(
            f"quotes has {count(len(repeated), 'item')} under more than one heading: "
            f"{name_some(repeated)}. Each was taken as a different item in each "
            "heading. If it is one item, give it one heading."
        )


def warn_of_mixed_years(unused: pd.DataFrame, period: Ints, notes: Notes) -> None:
    """Warn if the periods are months of any year, and the year is beside them."""
    for name, column in unused.items():
        if str(name).casefold() != "year":
            continue
        # A season or a fiscal year may straddle two years, but they seldom all do.
        if (column.groupby(period).nunique() > 1).mean() > 0.5:
            notes.warn(
                f"The periods of quotes each mix several values of {show(name)}, so "
                "inflation may count as differences between regions. Join the year "
                "and the period in one column."
            )


def warn_of_unused_periods(
    unused: pd.DataFrame, region: Ints, n_items: int, notes: Notes
) -> None:
    """Warn if a column seems to hold periods, and leaving them out does harm."""
    for name, column in unused.items():
        if not _is_time(column):
            continue
        period, labels = pd.factorize(column, use_na_sentinel=False)
        mix = sparse.csr_array((np.ones(len(region)), (region, period))).tocoo()
        own = mix.data / np.bincount(region)[mix.row]
        overall = np.bincount(period)[mix.col] / len(period)
        if np.bincount(mix.row, np.minimum(own, overall)).min() < 0.9:
            harm = (
                ", in a mix that differs between regions. It was not used, so changes "
                "over time count as differences between regions"
            )
        elif n_items == 1 and len(labels) > 1:
            harm = (
                ". It was not used, so each visit to a shop counts as fresh evidence, "
                "and the standard errors may be far too small"
            )
        else:
            continue
        notes.warn(
            f"The column {show(name)} of quotes has {len(labels):,} values{harm}. Pass "
            f"{option('period', name)}, or drop the column."
        )
        return
