"""Expenditure-weighted means of cells' indices, and their errors."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._core import tables
from .._core.errors import InputError, count, name_some, show, warn
from .._core.labels import near_matches, positions
from .._core.types import Floats, Ints
from ._basket import Basket, chain
from ._calendar import find_period
from ._target import as_amounts, key_index


@dataclass(frozen=True)
class Cells:
    """Cells' results, each array cell by period.

    ``influence`` has a row for each cell and period, and columns for the outlets:
    products of its rows are covariances of the log indices. ``ordered`` says whether
    the periods have an order in time.
    """

    keys: pd.DataFrame
    periods: pd.Index
    base: int
    ordered: bool
    index: Floats
    classical: Floats
    variance: Floats
    n: Floats
    influence: sparse.csr_array


def aggregate(
    cells: Cells, weights: Any, by: list[Hashable], period: Hashable, independent: bool
) -> pd.DataFrame:
    """Return the index of each group of cells in each period."""
    unknown = [key for key in by if key not in cells.keys]
    if unknown:
        raise InputError(
            f"by has {name_some(unknown)}, but the cells are defined by "
            f"{name_some(cells.keys.columns) or 'no column'}."
        )
    anchors, amounts = _read_weights(weights, cells, by, period)
    if len(anchors) > 1 and not cells.ordered:
        raise InputError(
            "weights change with the period, but the periods have no order in time. "
            "Give one set of weights, or make the periods an ordered Categorical."
        )
    n_cells, n_periods = cells.index.shape
    group = np.zeros(n_cells, dtype=np.intp)
    if by:
        group = cells.keys.groupby(by, observed=True).ngroup().to_numpy()
    labels = cells.keys[by].iloc[np.unique(group, return_index=True)[1]]

    basket = Basket(group, anchors, amounts, cells.base, cells.ordered)
    index, slopes, covered, used = chain(cells.index, basket)
    classical = chain(cells.classical, basket)[0]
    influence, borrowed, lacking = _with_borrowed(cells, independent)
    errors = slopes @ influence
    std_err = index * np.sqrt(errors.multiply(errors).sum(axis=1))
    std_err[abs(slopes) @ lacking > 0] = np.nan

    assumes = np.full(
        len(index),
        "weights known; cells independent"
        + ("" if independent else " except through shared outlets"),
        dtype=object,
    )
    assumes[abs(slopes) @ borrowed > 0] += "; typical variance for one-quote cells"
    assumes[np.isnan(std_err)] = "no standard error: too few quotes"
    assumes[np.isnan(index)] = "no index: no weighted cell links it to the base"
    rows = np.repeat(np.arange(len(labels)), n_periods)
    table = labels.iloc[rows].reset_index(drop=True)
    table["period"] = cells.periods[np.tile(np.arange(n_periods), len(labels))]
    table = table.assign(
        index=index, std_err=std_err, classical=classical, n=used.astype(int)
    ).assign(coverage=covered, assumes=assumes)
    short = covered < 1 - 1e-12
    if short.any():
        warn(
            f"In {count(int(short.sum()), 'row')} of the aggregate some cells have no "
            "index, and are taken to move as the others do, if any. The column "
            "`coverage` has the share of expenditure that was priced: at worst "
            f"{covered.min():.1%}."
        )
    return table


def _with_borrowed(
    cells: Cells, independent: bool
) -> tuple[sparse.csr_array, Floats, Floats]:
    """Return the influence, with a typical variance lent to cells that have none.

    Also mark the rows that borrowed one, and those for which none was to be had.
    """
    n_cells, n_periods = cells.index.shape
    influence = cells.influence
    cell = np.repeat(np.arange(n_cells), n_periods)
    if independent:
        entries = influence.tocoo()
        pairs = cell[entries.row] * influence.shape[1] + entries.col
        columns = np.unique(pairs, return_inverse=True)[1]
        influence = sparse.csr_array(
            (entries.data, (entries.row, columns)), (len(cell), len(columns) + 1)
        )
    needy = np.isnan(cells.variance) & ~np.isnan(cells.index)
    typical = pd.DataFrame(cells.variance * cells.n).mean().to_numpy()
    lent = np.where(needy, np.sqrt(typical), 0).ravel()
    extra = sparse.csr_array((np.nan_to_num(lent), (np.arange(len(cell)), cell)))
    both = sparse.hstack([influence, extra], format="csr")
    return both, needy.ravel().astype(float), np.isnan(lent).astype(float)


def _read_weights(
    weights: Any, cells: Cells, by: list[Hashable], period: Hashable
) -> tuple[Ints, Floats]:
    """Return the periods at which weights take effect, and a column for each."""
    series = _as_series(weights, list(cells.keys), by, period)
    values = as_amounts(series, "weights")
    tables.require_unique(series.index, "weights", "cell")
    labels = series.index.to_frame(index=False)
    when = np.full(len(labels), cells.base)
    for name in {period, "period"} & set(labels):
        codes, dates = pd.factorize(labels.pop(name), use_na_sentinel=False)
        found = [find_period(cells.periods, d, "weights' period") for d in dates]
        when = np.array(found)[codes]
    needed = [key for key in cells.keys if key not in by and key not in labels]
    if needed or not labels.shape[1]:
        raise InputError(
            f"weights must be given by {name_some(needed or cells.keys.columns)} too, "
            "since the aggregate runs over it."
        )
    given, wanted = key_index(labels), key_index(cells.keys[list(labels)])
    anchors, columns = np.unique(when), []
    for anchor in anchors:
        part = given[when == anchor]
        rows = positions(part, wanted)
        if (rows < 0).any():
            lost = wanted[rows < 0].unique()
            raise InputError(
                f"weights has nothing for {name_some(lost)} in period "
                f"{show(cells.periods[anchor])}.{near_matches(lost, part)} Give every "
                "cell a weight; zero leaves it out."
            )
        columns.append(values[when == anchor][rows])
    spare = given[(positions(wanted.unique(), given) < 0) & (values > 0)].unique()
    if len(spare):
        warn(
            f"weights has cells with no quotes at all, which the aggregate and its "
            f"`coverage` leave out: {name_some(spare)}."
        )
    return anchors, np.column_stack(columns)


def _as_series(
    weights: Any, keys: list[Hashable], by: list[Hashable], period: Hashable
) -> pd.Series:
    """Return the weights with an index whose levels are named."""
    if not keys:
        raise InputError(
            "There is one cell, and nothing to aggregate. Pass `by` to KrigedIndex."
        )
    allowed = list(dict.fromkeys([*keys, period, "period"]))
    if isinstance(weights, Mapping):
        weights = pd.Series(weights)
    if isinstance(weights, pd.DataFrame):
        labels = [key for key in allowed if key in weights]
        indexed = any(name in allowed for name in weights.index.names)
        frame = weights.set_index(labels, append=indexed) if labels else weights
        if frame.shape[1] == 1:
            weights = frame.iloc[:, 0]
        elif not labels and len(keys) == 2:  # a table of one key by the other
            weights = frame.stack()
        else:
            raise InputError(
                f"weights must have the columns {name_some(keys)} and one of "
                f"expenditure, but has {name_some(weights.columns)}."
            )
    if not isinstance(weights, pd.Series):
        raise InputError(
            f"weights must be a Series indexed by {name_some(keys)}, a DataFrame or a "
            f"dict, but is a {type(weights).__name__}."
        )
    names = list(weights.index.names)
    if all(name in allowed for name in names):
        return weights
    for guess in (keys, [key for key in keys if key not in by]):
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
