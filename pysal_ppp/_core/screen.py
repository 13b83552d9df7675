"""The screen for gross errors in prices: a wrong unit, a slipped digit, a new base.

It warns, and changes no number. Both screens work in logs and with medians, so that
an error does not hide itself, and flag a departure only if it is large as a ratio
*and* beside the data's own scatter: see `_limit`.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .errors import Notes, count, show
from .types import Floats, Ints

#: The least ratio that is ever flagged. Quotes have sales; indices move smoothly.
QUOTES, AVERAGES, INDICES = 3.0, 2.0, 1.15
#: A ratio that genuine relative prices seldom reach, even between countries.
_GROSS = np.log(5.5)
#: Indices may all soar in one period, but seldom all fall by this ratio.
_FALL = 1.5
#: A group needs this many values to have a scatter of its own.
_ENOUGH = 10
_NAMED = 5

#: Returns the words for the price at a position: "'Italy' in column 'Rent'".
Namer = Callable[[int], str]


def screen_table(prices: pd.DataFrame, name: str, notes: Notes) -> None:
    """Warn of cells that do not fit their row and column; NaN is a gap."""
    values, rows, columns, place = _cells(prices)
    screen_levels(values, rows, columns, place, name, notes, floor=AVERAGES)


def screen_panel(prices: pd.DataFrame, name: str, notes: Notes) -> None:
    """Warn of spikes and new bases in a region x period table, in time order."""
    values, rows, columns, place = _cells(prices)
    screen_series(values, rows, columns, place, name, notes, floor=INDICES)


def screen_values(values: pd.Series, logged: bool, notes: Notes) -> None:
    """Screen one variable if it seems to be a price: logged, so named, or bunched.

    The values come in their own units, even if the model takes their logs.
    """
    values = values.dropna()
    low, high = values.quantile([0.25, 0.75])
    priced = logged or "price" in str(values.name).casefold() or high < 1.35 * low
    if priced and values.min() > 0:
        item, labels = np.zeros(len(values), dtype=np.intp), values.index
        prices = values.to_numpy()
        screen_levels(prices, None, item, lambda i: show(labels[i]), "values", notes)


def screen_levels(
    prices: Floats,
    region: Ints | None,
    item: Ints,
    place: Namer,
    name: str,
    notes: Notes,
    *,
    floor: float = QUOTES,
) -> Ints:
    """Warn of prices far from what their item and region lead one to expect.

    ``region`` and ``item`` are codes from 0, one for each positive price; without
    ``region``, prices are compared within items alone. Returns the positions of
    the suspects, worst first.
    """
    if not len(prices):
        return item
    gaps = np.log(prices)
    factors = [item] if region is None else [item, region]
    for codes in factors * len(factors):  # Tukey's median polish
        gaps -= _medians(gaps, codes)[codes]
    for codes in factors:
        gaps = _unshare(gaps, codes)
    # In a small table the medians take up much of the scatter.
    fitted = sum(codes.max() for codes in factors) + 1
    scatter = _scatter(gaps, item) / np.sqrt(max(1 - fitted / len(gaps), 0.25))
    scatter *= np.sqrt(1 + 1 / np.bincount(item)[item])  # and are themselves unsure
    limit = _limit(scatter, floor, 8 if len(gaps) >= 50 else np.inf)
    found = _worst_first(gaps, np.abs(gaps) > limit)
    texts = [_off(prices[i], gaps[i], place(i)) for i in found[:_NAMED]]
    for k, i in enumerate(found[:_NAMED]):
        for codes in factors:
            if len(pair := np.flatnonzero(codes == codes[i])) == 2:
                texts[k] += (
                    f", unless {prices[pair[0]]:g} for {place(pair[0])} is wrong"
                )
                break
    _warn_of_prices(texts, len(found), name, notes)
    return found


def screen_series(
    prices: Floats,
    series: Ints,
    period: Ints,
    place: Namer,
    name: str,
    notes: Notes,
    *,
    group: Ints | None = None,
    floor: float = QUOTES,
) -> None:
    """Warn of prices that leap out of their series, and of series that change base.

    The arrays have one entry for each positive price, in any order: codes from 0
    for its series, its period in time order, and the ``group`` of series that move
    together, such as one item's outlets. A series belongs to one group.
    """
    order = np.lexsort((period, series))
    logs, series, period = np.log(prices[order]), series[order], period[order]
    group = np.zeros(len(order), np.intp) if group is None else group[order]
    to = np.flatnonzero(np.diff(series) == 0) + 1  # each change ends at one of these
    if not len(to):
        return
    slot = pd.factorize(group * (period.max() + 1) + period, sort=True)[0]
    change = logs[to] - logs[to - 1]
    adjacent = to[slot[to] - slot[to - 1] == 1]
    shared = _common_changes(logs, slot, adjacent)
    path = np.cumsum(shared)
    own = change - (path[slot[to]] - path[slot[to - 1]])
    scatter = np.maximum.reduce(
        [_scatter(own, codes[to], 0.9) for codes in (group, series, slot)]
    )
    # A long gap leaves room for a real change.
    span = period[to] - period[to - 1]
    limit = _limit(scatter, floor, 12)
    room = np.minimum(limit * np.sqrt(span), np.maximum(limit, _GROSS))
    flagged = np.abs(own) > np.where(span <= 3, limit, room)

    step = np.zeros(len(logs) + 1)
    step[to] = own
    starts = np.r_[True, np.diff(series) != 0, True]
    level = logs - _medians(logs, slot)[slot] if flagged.any() else logs
    spikes: dict[int, float] = {}
    jumps = []
    for i in to[flagged]:
        first, last = starts[i - 1], starts[i + 1]
        if i - 1 in spikes:
            continue
        if abs(step[i] + step[i + 1]) < abs(step[i]) / 2:
            spikes[i] = step[i]
        elif abs(step[i] + step[i - 1]) < abs(step[i]) / 2:
            spikes[i - 1] = -step[i]
        elif last and not (first and abs(level[i - 1]) > abs(level[i])):
            spikes[i] = step[i]
        elif first:
            spikes[i - 1] = -step[i]
        else:
            jumps.append(i)
    worst = sorted(spikes, key=lambda i: -abs(spikes[i]))[:_NAMED]
    texts = [_off(prices[order[i]], spikes[i], place(order[i])) for i in worst]
    _warn_of_prices(texts, len(spikes), name, notes)

    # A whole group that changes its unit shows in the common change alone.
    least = np.where(shared < 0, np.log(max(floor, _FALL)), _GROSS)
    leaps = np.abs(shared) > np.maximum(least, 8 * _rough_scatter(shared))
    together = adjacent[leaps[slot[adjacent]]]
    jumps += together[np.unique(slot[together], return_index=True)[1]].tolist()
    texts = [
        f"from {prices[order[i - 1]]:g} to {prices[order[i]]:g} for {place(order[i])}"
        + (", and the series beside it do likewise" if leaps[slot[i]] else "")
        for i in jumps[:_NAMED]
    ]
    if texts:
        notes.warn(
            f"{name} has {count(len(jumps), 'jump')} that may be a change of base or "
            f"of unit: {_listed(texts, len(jumps))}. The prices were used as given. "
            "If the base changed, link the two parts into one series."
        )


def _cells(table: pd.DataFrame) -> tuple[Floats, Ints, Ints, Namer]:
    values = table.to_numpy(dtype=float)
    rows, columns = np.nonzero(values > 0)

    def place(i: int) -> str:
        row, column = table.index[rows[i]], table.columns[columns[i]]
        return f"{show(row)} in column {show(column)}"

    return values[rows, columns], rows, columns, place


def _medians(values: Floats, codes: Ints) -> Floats:
    return _quantiles(values, codes, 0.5)


def _quantiles(values: Floats, codes: Ints, q: float) -> Floats:
    """Return a quantile for each code from 0 to the largest; 0 where it is unused."""
    groups = pd.Series(values).groupby(codes)
    found = groups.median() if q == 0.5 else groups.quantile(q, "lower")
    result = np.zeros(codes.max(initial=-1) + 1)
    result[found.index] = found
    return result


def _unshare(gaps: Floats, codes: Ints) -> Floats:
    """Give one of two prices their whole difference, which their median has split."""
    paired = np.flatnonzero(np.bincount(codes)[codes] == 2)
    one, other = paired[np.argsort(codes[paired], kind="stable")].reshape(-1, 2).T
    gaps[other] -= gaps[one]
    gaps[one] = 0
    return gaps


def _common_changes(logs: Floats, slot: Ints, to: Ints) -> Floats:
    """Return the median log change into each slot: one group in one period.

    ``to`` has the ends of the changes that come from the slot before.
    """
    size = slot.max() + 1
    shared = np.zeros(size)
    changes = logs[to] - logs[to - 1]
    found = _medians(changes, slot[to])
    shared[: len(found)] = found
    # The median of two would share one series' error with the other: trust the calmer.
    members = np.bincount(slot[to], minlength=size)
    two = np.flatnonzero(members[slot[to]] == 2)
    two = two[np.lexsort((np.abs(changes[two]), slot[to][two]))][::2]
    shared[slot[to][two]] = changes[two]
    return np.where(members > 1, shared, 0)


def _rough_scatter(gaps: Floats) -> float:
    """Return a deviation from the median size, or 0 if there are too few to tell."""
    return float(np.median(np.abs(gaps))) / 0.6745 if len(gaps) > 2 else 0.0


def _scatter(gaps: Floats, codes: Ints, q: float = 0.8) -> Floats:
    """Return a robust deviation for each gap: its group's, or else all groups'."""
    normal = {0.8: 1.2816, 0.9: 1.6449}[q]
    own = _quantiles(np.abs(gaps), codes, q) / normal
    # The quantile must leave out both of the steps that one wrong price makes.
    least = _ENOUGH * (1 if q == 0.8 else 2)
    pooled = np.quantile(np.abs(gaps), q) / normal
    if len(gaps) < 2 * least:
        pooled = _rough_scatter(gaps)
    return np.where(np.bincount(codes) >= least, own, pooled)[codes]


def _limit(scatter: Floats, floor: float, deviations: float) -> Floats:
    """Return the log ratio beyond which a price is suspect.

    That is a factor of 5.5 and four deviations or, where prices keep close
    together, a factor of ``floor`` and many more ``deviations``.
    """
    gross = np.maximum(_GROSS, 4 * scatter)
    if np.isinf(deviations):
        return gross
    return np.maximum(np.log(floor), np.minimum(gross, deviations * scatter))


def _worst_first(gaps: Floats, flagged: np.ndarray) -> Ints:
    found = np.flatnonzero(flagged)
    return found[np.argsort(-np.abs(gaps[found]), kind="stable")]


def _off(price: float, gap: float, place: str) -> str:
    expected = np.format_float_positional(price / np.exp(gap), 3, False, False, "-")
    return f"{price:g} for {place}, where the others suggest about {expected}"


def _listed(texts: list[str], total: int) -> str:
    return "; ".join(texts) + f"; and {total - len(texts):,} more" * (total > _NAMED)


def _warn_of_prices(texts: list[str], total: int, name: str, notes: Notes) -> None:
    if total:
        notes.warn(
            f"{name} has {count(total, 'price')} that may be out by a unit or a "
            f"digit: {_listed(texts, total)}. The prices were used as given. Check "
            "them against the source, and correct or remove any that is wrong."
        )
