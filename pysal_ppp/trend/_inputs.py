"""Checks of a panel of prices, its weights, its lags and the matrices Omega."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, Notes, count, name_some, show
from .._core.labels import is_positional, positions
from .._core.matrices import as_matrix, islands, square_table
from .._core.periods import Timeline, is_calendar, timeline
from .._core.regions import Regions
from .._core.tables import as_table, labels_of, require_complete, require_positive
from .._core.types import Floats, TableLike, WeightsLike
from ._space import Space, independent, space

#: Names of an axis that mark it as the periods.
_TIME_NAMES = ("period", "time", "date", "year", "quarter", "month", "week")


@dataclass(frozen=True, eq=False)
class Panel:
    """Log prices as region x period, with the periods in time order."""

    logs: pd.DataFrame
    time: Timeline
    regions: Regions
    #: Period x region log prices, less the trend and the fixed effects.
    centred: Floats


def read_panel(
    prices: TableLike, w: WeightsLike | None, logged: bool, notes: Notes
) -> Panel:
    """Check the prices; axis names, ids or labels tell which way round they are."""
    logged = checks.flag(logged, "logged")
    table, labelled = as_table(prices, "prices"), labels_of(prices) is not None
    if table.shape[1] == 1:
        raise InputError(
            "prices must have a row for each region and a column for each period, but "
            "has one column. Reshape a long table with pivot or unstack."
        )
    if labelled and _periods_in_rows(table, w, notes):
        table = table.T
        notes.add("The rows of prices were read as periods and its columns as regions.")
    time = timeline(table.columns, "prices")
    time.require_even("prices")
    table = table.take(np.argsort(time.codes), axis=1)
    require_complete(
        table, "prices", "Fill the gap, drop the region, or keep periods with no gap"
    )
    if not logged:
        require_positive(
            table, "prices", "Correct it, or pass logged=True if these are logarithms"
        )
        table = np.log(table)
    if len(table) < 2:
        raise InputError("prices must have several regions, but has 1.")
    logs = table.to_numpy()
    centred = np.ascontiguousarray((logs - logs.mean(axis=0)).T)
    centred -= centred.mean(axis=0)
    if np.abs(centred).max() <= 1e-12 * np.abs(logs).max():
        raise InputError(
            "prices move exactly together: no region ever departs from the common "
            "trend, so there is no convergence to measure. Give each its own series."
        )
    regions = Regions(table if labelled else logs, "prices", notes)
    return Panel(table, time, regions, centred)


def _periods_in_rows(table: pd.DataFrame, w: WeightsLike | None, notes: Notes) -> bool:
    rows, columns = table.axes
    if _named_as_time(rows) != _named_as_time(columns):
        return _named_as_time(rows)
    if w is not None:
        matrix, ids = as_matrix(w)
        if ids is not None and not is_positional(ids):
            down, across = (
                float((positions(ids, x) >= 0).mean()) for x in (rows, columns)
            )
            if down != across:
                return across > down
        if len(rows) == matrix.shape[0] != len(columns):
            return False
        if len(columns) == matrix.shape[0] != len(rows) and not is_calendar(columns):
            return _likeness(rows) > 0 and not all(map(is_positional, table.axes))
    if is_positional(rows):
        return False
    down, across = _likeness(rows), _likeness(columns)
    if down == across > 0:
        notes.add(
            "The labels of prices do not show which way time runs, so its columns "
            "were read as periods. Transpose it if they are the regions."
        )
    return down > across


def _named_as_time(labels: pd.Index) -> bool:
    return str(labels.name).casefold() in _TIME_NAMES


def _likeness(labels: pd.Index) -> int:
    """Score how much labels look like periods; regions' codes may be numbers too."""
    try:
        time = timeline(labels, "prices")
    except InputError:
        return 0
    return 1 + 2 * time.even + (time.years is not None)


def read_lags(lags: Any) -> tuple[int, ...] | None:
    """Return the lags in order, or None for ``"auto"``."""
    if isinstance(lags, np.ndarray):
        lags = lags.tolist()
    if isinstance(lags, str) and lags == "auto":
        return None
    if isinstance(lags, Integral) and not isinstance(lags, bool) and lags in (0, 1):
        return (1,) if lags else ()
    if isinstance(lags, str) or not isinstance(lags, Iterable | None):
        raise InputError(
            "lags must list the lagged differences, as (1, 2, 3) or (1, 3) do, or be "
            f"() for none or 'auto', but is {show(lags)}."
        )
    listed = [
        checks.integer(x, "Each of lags", 1) for x in (() if lags is None else lags)
    ]
    if len(set(listed)) < len(listed):
        raise InputError(f"lags must name each lag once, but is {tuple(listed)}.")
    return tuple(sorted(listed))


def read_weights(panel: Panel, w: WeightsLike, name: str = "w") -> Floats:
    """Return dense, row-standardised weights in the order of the prices."""
    n, length = panel.logs.shape
    try:
        matrix = panel.regions.weights(w, name)
    except InputError as error:
        if not is_positional(panel.logs.index) or n == length:
            raise
        if as_matrix(w, name)[0].shape[0] != length:
            raise
        raise InputError(
            f"{error} If the rows of prices are its periods, transpose it."
        ) from None
    alone = panel.regions.index[islands(matrix)]
    if len(alone):
        raise InputError(
            f"{name} has {count(len(alone), 'island')}, with no neighbours: "
            f"{name_some(alone)}. The common trend cancels only if every region has "
            "one. Use weights that reach further, such as knn, or drop those regions."
        )
    checks.memory(
        8 * n * (16 * n + 40 * length),
        f"A common trend in {n:,} regions and {length:,} periods",
        "Use fewer regions",
    )
    return matrix.toarray()


def read_space(
    panel: Panel,
    w: Floats,
    omegas: Sequence[TableLike] | None = None,
    name: str = "w",
) -> Space:
    """Return the quadratic moments, if they identify rho."""
    result = space(w)
    if not result.identifies_rho():
        raise InputError(
            f"{name} does not identify rho: each of the {len(w)} regions weights all "
            "the others equally, or nearly, so spatial correlation cannot be told from "
            "the trend. Use at least 3 regions, and weights that favour near ones."
        )
    if omegas is None:
        if result.q < 3:
            panel.regions.notes.add(
                f"With {name}, one of the three quadratic moments repeats the others "
                "and was dropped."
            )
        return result
    result = space(w, _read_omegas(omegas, panel.regions))
    if not result.identifies_rho():
        raise InputError(
            "omegas do not identify rho: with these weights, a change in rho moves "
            "their moments as a change in the variance does. Build one from w."
        )
    return result


def _read_omegas(omegas: Any, regions: Regions) -> Floats:
    """Return the symmetric parts, each within a factor of ten of M in size."""
    listed = isinstance(omegas, list | tuple) or np.ndim(omegas) == 3
    if not listed or len(omegas) < 2:
        raise InputError(
            "omegas must be a list of at least 2 region x region matrices: one moment "
            "for rho and one for the variance."
        )
    matrices = []
    for i, omega in enumerate(omegas):
        name = f"omegas[{i}]"
        table = square_table(
            omega.toarray() if hasattr(omega, "toarray") else omega, name
        )
        require_complete(table, name, "Fill the missing values")
        order = regions.order(labels_of(omega), len(table), name)
        matrix = table.to_numpy()[np.ix_(order, order)]
        for axis, line in ((1, "row"), (0, "column")):
            sums = matrix.sum(axis=axis)
            worst = np.abs(sums).argmax()
            if abs(sums[worst]) > 1e-8 * np.abs(matrix).max():
                raise InputError(
                    f"Every row and column of {name} must sum to zero, so that the "
                    f"trend cancels, but the {line} of {show(regions.index[worst])} "
                    f"sums to {sums[worst]:.3g}. Pass M @ omega @ M, where M is "
                    "numpy.eye(n) - 1 / n."
                )
        matrices.append(matrix)
    forms = np.array([(matrix + matrix.T) / 2 for matrix in matrices])
    kept = independent(forms)
    for i in sorted(set(range(len(matrices))) - set(kept)):
        raise InputError(
            f"omegas[{i}] adds no moment: its symmetric part is zero, or a linear "
            "combination of those before it. Drop it."
        )
    # The first step weights all moments alike, and stalls if one dwarfs the rest.
    sizes = np.linalg.norm(forms, axis=(1, 2)) / np.sqrt(len(regions) - 1)
    return forms / 10 ** np.trunc(np.log10(sizes))[:, None, None]
