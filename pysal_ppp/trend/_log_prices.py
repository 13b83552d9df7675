"""A table of prices as logarithms on a regular calendar, with its gaps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._core import checks
from .._core.errors import InputError, Notes, count, name_some, show
from .._core.periods import Timeline, timeline
from .._core.regions import Regions
from .._core.screen import screen_panel
from .._core.tables import as_table, labels_of, require_complete, require_positive
from .._core.types import Bools, Floats, Ints, TableLike, WeightsLike
from .._core.wording import option
from ._orientation import hint, periods_in_rows

#: The greatest logarithm that the screen for gross errors is given.
_GREATEST = 300
#: The share of interpolated prices from which they bias rho enough to warn of.
_INTERPOLATED = 0.03


@dataclass(frozen=True, eq=False)
class LogPrices:
    """Checked prices.

    Attributes
    ----------
    given : DataFrame
        Region x period in time order, in the user's units.
    logged : bool
        Whether those are logarithms.
    time : Timeline
    regions : Regions
    places : array of int
        The place of each of those periods in a calendar that lacks none.
    logs : array
        That calendar x region, with NaN in the gaps.
    shift : array
        The same shape: the mean of each period plus that of each region.
    """

    given: pd.DataFrame
    logged: bool
    time: Timeline
    regions: Regions
    places: Ints
    logs: Floats
    shift: Floats

    @property
    def centred(self) -> Floats:
        """The log prices less `shift`, on which no estimate depends."""
        return self.logs - self.shift

    @property
    def missing(self) -> Bools:
        """Where the gaps are."""
        return np.isnan(self.logs)

    def priced_in(self, seasons: int) -> Bools:
        """Tell who has a price, as season x region, from the first period's season."""
        seen = ~self.missing
        return np.array([seen[s::seasons].any(axis=0) for s in range(seasons)])

    def require_complete(self, remedy: str) -> None:
        """Refuse a missing period or price."""
        self.time.require_even("prices")
        require_complete(self.given, "prices", remedy)

    def labelled(self, values: Floats) -> pd.DataFrame:
        """Return calendar x region values as a table like the user's."""
        return pd.DataFrame(values[self.places].T, *self.given.axes, copy=True)


def read_prices(
    prices: TableLike,
    w: WeightsLike | None,
    logged: bool,
    notes: Notes,
    *,
    even: bool = False,
) -> LogPrices:
    """Check the prices; ``even`` refuses a calendar with periods left out."""
    logged = checks.flag(logged, "logged")
    table, labelled = wide_table(prices), labels_of(prices) is not None
    if labelled and periods_in_rows(table, w, notes):
        table = table.T
        notes.add("The rows of prices were read as periods and its columns as regions.")
    table = _without_empty_ends(table, notes)
    try:
        time = timeline(table.columns, "prices", notes)
        places = _places(time, even, notes)
    except InputError as error:
        raise InputError(f"{error}{hint(table)}") from None
    table = table.take(np.argsort(time.codes), axis=1)
    if not logged:
        remedy = f"or pass {option('logged', True)} if these are logarithms"
        require_positive(table, "prices", f"Correct it, leave it empty, {remedy}")
    if len(table) < 2:
        raise InputError("prices must have several regions, but has 1.")
    logs = np.full((places[-1] + 1, len(table)), np.nan)
    logs[places] = (table if logged else np.log(table)).to_numpy().T
    seen = ~np.isnan(logs)
    shift = (np.nansum(logs, axis=1) / np.maximum(seen.sum(axis=1), 1))[:, None]
    shift = shift + np.nanmean(logs - shift, axis=0)
    if np.nanmax(np.abs(logs - shift)) <= 1e-12 * np.nanmax(np.abs(logs)):
        raise InputError(
            "prices move exactly together: no region ever departs from the common "
            "trend, so there is no convergence to measure. Give each its own series."
        )
    regions = Regions(table if labelled else table.to_numpy(), "prices", notes)
    _screen(table, logged, notes)
    _check_interpolation(logs, table.index, notes)
    _check_links(seen, table.index, notes)
    return LogPrices(table, logged, time, regions, places, logs, shift)


def wide_table(prices: TableLike) -> pd.DataFrame:
    """Return the numbers, less any level of labels that has one value."""
    table = as_table(prices, "prices")
    if table.shape[1] == 1:
        raise InputError(
            "prices must have a row for each region and a column for each period, but "
            "has one column. Reshape a long table with pivot or unstack."
        )
    columns = table.columns
    if columns.nlevels > 1:
        idle = [i for i in range(columns.nlevels) if len(columns.unique(i)) == 1]
        table = table.droplevel(idle, axis=1)
    return table


def _without_empty_ends(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Drop empty periods before the first price and after the last."""
    seen = table.notna().to_numpy()
    if len(empty := table.index[~seen.any(axis=1)]):
        raise InputError(
            f"prices has no price at all for {name_some(empty)}. Drop "
            f"{'it' if len(empty) == 1 else 'them'}, from the weights too."
        )
    if seen.any(axis=0).all():
        return table
    codes = timeline(table.columns, "prices", notes).codes
    priced = codes[seen.any(axis=0)]
    outside = (codes < priced.min()) | (codes > priced.max())
    if outside.any():
        notes.add(
            "Periods with no prices at the start or the end were left out: "
            f"{name_some(table.columns[outside], 4)}."
        )
    return table.loc[:, ~outside]


def _places(time: Timeline, even: bool, notes: Notes) -> Ints:
    """Count the periods in their shortest step, if the longer ones are multiples."""
    if time.even:
        return np.arange(len(time))
    steps = np.diff(time.ticks)
    steps /= np.mean(steps[steps < 1.5 * steps.min()])
    whole = np.round(steps).astype(np.intp)
    if even or np.abs(steps - whole).max() > 0.05 or whole.sum() > 3 * len(steps):
        time.require_even("prices")
    i, absent = int(np.argmax(whole > 1)), int(whole.sum()) - len(steps)
    # A calendar lacks a month for certain; days and codes may skip on purpose.
    certain = time.years is not None and np.diff(time.years).min() > 1 / 60
    (notes.add if certain else notes.warn)(
        f"prices lacks {count(absent, 'period')}, the first between "
        f"{show(time.labels[i])} and {show(time.labels[i + 1])}; each was taken for a "
        "gap in every region. If none is missing, number the periods 1, 2, 3."
    )
    return np.r_[0, np.cumsum(whole)]


def _screen(table: pd.DataFrame, logged: bool, notes: Notes) -> None:
    if not logged:
        screen_panel(table, "prices", notes)
    elif table.abs().max(axis=None) < _GREATEST:  # or they are no prices' logarithms
        screen_panel(np.exp(table), "exp(prices)", notes)


def _check_interpolation(logs: Floats, regions: pd.Index, notes: Notes) -> None:
    """Warn of prices, or logarithms, that lie exactly halfway between two others."""
    counts = [_midpoints(logs), _midpoints(np.exp(logs - np.nanmax(logs, axis=0)))]
    straight, by_chance = max(counts, key=lambda pair: pair[0].sum())
    if straight.sum() > max(2 * by_chance.sum(), _INTERPOLATED * logs.size):
        notes.warn(
            f"prices looks interpolated: {count(int(straight.sum()), 'price')}, in "
            f"{name_some(regions[straight > by_chance], 4)}, lie exactly halfway "
            "between the one before and the one after. That hides shocks, and biases "
            "the estimates. Leave the prices that were not observed empty."
        )


def _midpoints(series: Floats) -> Ints:
    """Count each column's equal, non-zero steps in a row, and what chance gives.

    Rounded prices repeat a step by chance, but then any other small difference
    between two steps is about as common. The commonest is the measure.
    """
    steps = np.diff(series, axis=0)
    bends = np.round(np.abs(np.diff(steps, axis=0)), 11)
    straight = ((bends == 0) & (np.abs(steps[1:]) > 1e-7)).sum(axis=0)
    others = (np.unique(b[b > 0], return_counts=True)[1] for b in bends.T)
    return np.array([straight, [times.max(initial=1) for times in others]])


def _check_links(seen: Bools, regions: pd.Index, notes: Notes) -> None:
    """Warn of regions that are never priced in the same period as the rest."""
    if seen.all(axis=1).any():
        return
    links = sparse.csr_array(seen.astype(np.float32))
    groups = connected_components(links.T @ links, directed=False)[1]
    apart = regions[groups != np.bincount(groups).argmax()]
    if len(apart):
        notes.warn(
            f"{name_some(apart, 4)} and the other regions are never priced in the same "
            "period, so the trend and the filled prices cannot link them. Fit each "
            "group by itself, or merge periods so that they overlap."
        )
