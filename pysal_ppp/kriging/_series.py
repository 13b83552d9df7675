"""One cell's index in every period."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._core.points import Points
from .._core.types import Floats, Ints
from ._block import Block
from ._calendar import Calendar
from ._chain import Step, degrees_of_freedom, join, recalibrated
from ._formulas import (
    WEIGHTED,
    Parameters,
    Recipe,
    compare,
    compare_plainly,
    level,
)
from ._krige import ONE_QUOTE, Sample, is_extreme
from ._memo import Memo
from ._route import Route, find_origin, plan
from ._spans import Spans


class Remark(IntEnum):
    """Why a figure is missing or needs care. A later one hides an earlier one."""

    NONE = 0
    BRIDGED = 1
    NO_ERROR = 2
    EXTREME = 3
    NO_MATCH = 4
    NO_BASE = 5
    NO_QUOTES = 6


@dataclass(frozen=True)
class Cell:
    """The quotes of one item in one area, sorted by period and outlet.

    Outlets are numbered from zero within the cell. ``own`` is by outlet, and the
    other arrays by quote.
    """

    period: Ints
    outlet: Ints
    price: Floats
    points: Points
    weight: Floats | None
    weight_price: Floats | None
    block: Block | None
    own: Floats | None


class Figures(NamedTuple):
    """A cell's numbers, each by period. Variances are those of logs.

    A run that is not linked to the base is on a scale of its own. ``imputed``
    counts the outlets whose price is imputed in the period. ``factor`` and
    ``annual_factor`` scale the influence to the variances of the index and of the
    annual rate.
    """

    log_index: Floats
    log_classical: Floats
    variance: Floats
    classical_variance: Floats
    df: Floats
    n: Ints
    imputed: Ints
    reference: Ints
    log_rate: Floats
    rate_variance: Floats
    log_annual_rate: Floats
    annual_rate_variance: Floats
    factor: Floats
    annual_factor: Floats
    remark: Ints


@dataclass(frozen=True)
class CellIndex:
    """A cell's results: by period, but ``weights`` by quote.

    ``influence`` has the columns of `Chained`.
    """

    figures: Figures
    parameters: list[Parameters]
    fallback: list[str]
    influence: Floats
    weights: Floats
    singular: bool


def compile_cells(
    cells: list[Cell], calendar: Calendar, recipe: Recipe
) -> list[CellIndex]:
    """Return the indices of a batch of cells.

    Each stage runs over all of them, which keeps its code in the processor's cache.
    """
    memo = Memo()
    plans = [_plan(cell, calendar, recipe, memo) for cell in cells]
    compare_all = _levels if recipe.separate else _links
    steps = [compare_all(one, calendar, recipe, memo) for one in plans]
    return [
        _compile(one, *both, calendar, recipe)
        for one, both in zip(plans, steps, strict=True)
    ]


class _Plan(NamedTuple):
    """A cell's comparisons to come; ``quote`` is as for `plan`."""

    cell: Cell
    quote: Ints
    counts: Ints
    route: Route
    start: Ints
    spans: Spans


def _plan(cell: Cell, calendar: Calendar, recipe: Recipe, memo: Memo) -> _Plan:
    periods, outlets = len(calendar.links), cell.outlet.max() + 1
    quote = np.full((periods, outlets), -1)
    quote[cell.period, cell.outlet] = np.arange(len(cell.price))
    counts = np.bincount(cell.period, minlength=periods)
    if recipe.separate:
        origin = find_origin(counts > 0, calendar.bases)
        run = np.where(counts > 0, origin, np.arange(periods))
        route = Route(origin, np.where(counts > 0, origin, -1), run, quote)
    else:
        usable = (cell.price if cell.weight is None else cell.weight) > 0
        route = memo.get(
            "route",
            (quote.tobytes(), usable.tobytes()),
            lambda: plan(quote, usable, calendar, recipe.carry),
        )
    bases = calendar.bases[route.reached[calendar.bases]]
    start = bases if len(bases) else np.array([route.origin])
    spans = Spans(start, calendar.year_before, route.reached, int(outlets))
    return _Plan(cell, quote, counts, route, start, spans)


def _compile(
    planned: _Plan,
    steps: dict[int, Step],
    plain_steps: dict[int, Step],
    calendar: Calendar,
    recipe: Recipe,
) -> CellIndex:
    cell, quote, counts, route, start, spans = planned
    periods, outlets = quote.shape
    n, reference = np.where(route.reached, counts, 0), np.full(periods, -1)
    df, scatter = np.full(periods, np.inf), np.full(periods, np.nan)
    weights, extreme = np.full(len(cell.price), np.nan), np.zeros(periods, dtype=bool)
    fallback, parameters = [""] * periods, [Parameters()] * periods
    for t, step in steps.items():
        link = step.link
        n[t], reference[t], df[t] = len(step.outlets), step.reference, max(link.df, 1)
        if calendar.chain or recipe.separate:  # residuals give the links' correlation
            df[t] = min(df[t], max(n[t] - 1, 1))
        fallback[t], parameters[t] = link.fallback, link.parameters
        weights[quote[t, step.outlets]] = link.weights
        scatter[t], extreme[t] = plain_steps[t].link.scatter, is_extreme(link.weights)

    lender = scatter if recipe.carry and calendar.chain else None
    kriged = join(steps, route.linked, (2, outlets), lender)
    plain = join(plain_steps, route.linked, (1, outlets), lender)
    (logs, path), (plain_logs, plain_path) = kriged.rebased(start), plain.rebased(start)
    influence, variance = kriged.error(path)
    influence[~route.linked] = 0

    remark = np.zeros(periods, dtype=int)
    if calendar.chain and not recipe.separate:
        remark[(reference >= 0) & (reference != calendar.links)] = Remark.BRIDGED
    remark[np.isnan(variance)] = Remark.NO_ERROR
    remark[(path != 0) @ extreme] = Remark.EXTREME
    remark[~route.reached] = Remark.NO_MATCH
    if start[0] not in calendar.bases.tolist():
        remark[:] = Remark.NO_BASE
    remark[counts == 0] = Remark.NO_QUOTES

    for t in steps:
        if fallback[t] == ONE_QUOTE and not kriged.unknown[t, t]:
            fallback[t] = "one quote, whose variance is that of earlier links"

    blank = 0 * logs
    log_rate, rate_variance = kriged.rate(route.within_run(calendar.previous))
    year_before = route.within_run(calendar.year_before)
    log_annual_rate, annual_rate_variance = kriged.rate(year_before)
    classical_variance = plain.error(plain_path)[1]
    factor = annual_factor = np.ones(periods)
    if spans.fitted:
        since_base, over_year = spans.effects
        variance, factor = recalibrated(variance, classical_variance, since_base)
        annual_rate_variance, annual_factor = recalibrated(
            annual_rate_variance, plain.rate(year_before)[1], over_year
        )
    figures = Figures(
        log_index=logs,
        log_classical=plain_logs,
        variance=variance + blank,
        classical_variance=classical_variance + blank,
        df=degrees_of_freedom(kriged, path, df, spans.doubts) + blank,
        n=n,
        imputed=(route.source != quote).sum(axis=1),
        reference=reference,
        log_rate=log_rate,
        rate_variance=rate_variance,
        log_annual_rate=log_annual_rate,
        annual_rate_variance=annual_rate_variance,
        factor=factor,
        annual_factor=annual_factor,
        remark=remark,
    )
    singular = any(step.link.singular for step in steps.values())
    return CellIndex(figures, parameters, fallback, influence, weights, singular)


def _levels(
    planned: _Plan, calendar: Calendar, recipe: Recipe, memo: Memo
) -> tuple[dict[int, Step], dict[int, Step]]:
    """Return each period's mean price, kriged and classical."""
    cell, quote, route = planned.cell, planned.quote, planned.route
    steps, plain_steps = {}, {}
    for t in np.flatnonzero(route.reached).tolist():
        outlets = np.flatnonzero(quote[t] >= 0)
        rows = quote[t, outlets]
        steps[t], plain_steps[t] = (
            Step(link, route.origin, outlets, None, 0)
            for link in level(cell.price[rows], _sample(cell, rows, memo), recipe)
        )
    return steps, plain_steps


def _links(
    planned: _Plan, calendar: Calendar, recipe: Recipe, memo: Memo
) -> tuple[dict[int, Step], dict[int, Step]]:
    """Return each period's comparison, kriged and classical.

    Each of the two imputes prices by its own movement. A kriged link is the mean of
    the predictions for all outlets, so imputing those predictions is what lets a
    returning outlet undo exactly the error that its absence caused.
    """
    cell, quote, _, route, _, spans = planned
    prices = np.where(quote >= 0, cell.price[quote], np.nan)
    plain_prices = prices.copy()
    quantity = _quantities(cell, quote, calendar, recipe)
    spent = cell.weight if recipe.formula in WEIGHTED else None
    steady, past = recipe.is_steady(calendar.chain), None
    steps, plain_steps = {}, {}
    for t in (route.reference >= 0).nonzero()[0].tolist():
        s = route.reference[t]
        outlets = ((quote[t] >= 0) & (route.source[s] >= 0)).nonzero()[0]
        absent = (route.source[t] != quote[t]).nonzero()[0]
        rows, earlier = quote[t, outlets], route.source[s, outlets]
        sample = _sample(cell, rows, memo, route.source[t, absent])

        before, after = prices[s, outlets], cell.price[rows]
        shares = _shares(spent, quantity, earlier, before)
        if spanned := steady and route.reached[t]:
            changes = np.log(after / before)
            sample = replace(sample, spans=spans.until(t, s, outlets, changes))
        link = compare(before, after, shares, sample, recipe, past)
        before = plain_prices[s, outlets]
        if quantity is not None:
            shares = _shares(spent, quantity, earlier, before)
        plain = compare_plainly(before, after, shares, sample, recipe.formula)
        if len(absent):
            prices[t, absent] = prices[s, absent] * np.exp(link.value + link.ahead)
            plain_prices[t, absent] = plain_prices[s, absent] * np.exp(plain.value)
        if steady:
            past = link.evidence or past
        if spanned:
            spans.record(t, s, link, outlets, changes, absent)
        fraction = 0.0 if sample.own is None else float(sample.own.sum())
        place = s, outlets, cell.period[earlier], fraction
        steps[t], plain_steps[t] = Step(link, *place), Step(plain, *place)
    return steps, plain_steps


def _sample(cell: Cell, rows: Ints, memo: Memo, absent: Ints | None = None) -> Sample:
    own = None if cell.own is None else cell.own[cell.outlet[rows]]
    others = None if absent is None or not len(absent) else cell.points.take(absent)
    return Sample(cell.points.take(rows), cell.block, own, others, memo=memo)


def _shares(
    spent: Floats | None, quantity: Floats | None, rows: Ints, prices: Floats
) -> Floats:
    """Return the expenditure shares of quotes, at their real or imputed prices."""
    if spent is None:
        return np.full(len(rows), 1 / len(rows))
    amounts = spent[rows] if quantity is None else quantity[rows] * prices
    return amounts / amounts.sum()


def _quantities(
    cell: Cell, quote: Ints, calendar: Calendar, recipe: Recipe
) -> Floats | None:
    """Return each quote's quantity, for the Laspeyres formula.

    With no price for the weights, a weight that has not changed since the outlet's
    last quote stands for the same quantity. Otherwise a chain would drift upwards.
    """
    if recipe.formula != "laspeyres" or cell.weight is None:
        return None
    if cell.weight_price is not None:
        return cell.weight / cell.weight_price
    quantity = cell.weight / cell.price
    if calendar.chain:
        last = quote[0]
        for now in quote[1:]:
            same = (last >= 0) & (now >= 0) & (cell.weight[now] == cell.weight[last])
            quantity[now[same]] = quantity[last[same]]
            last = np.where(now >= 0, now, last)
    return quantity
