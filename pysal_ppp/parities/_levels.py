"""Price levels: parities over exchange rates, with their average at 100."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._core.errors import InputError, Notes, show
from .._core.layers import rows_for
from .._core.regions import Regions
from .._core.results import interval
from .._core.tables import refuse_cells, require_complete, require_positive
from .._core.types import Floats, TableLike
from .._core.wording import option
from ._uncertainty import ParityErrors

ByRegion: TypeAlias = TableLike | Mapping[Hashable, float] | float

#: The ratios of the highest level to the lowest beyond which a currency is in doubt:
#: within one currency, and across the world at market exchange rates.
ONE_CURRENCY, _WORLD = 4, 25


def price_levels(
    log_ppp: pd.Series,
    errors: ParityErrors | None,
    exchange_rates: ByRegion | None,
    weights: ByRegion | None,
) -> tuple[pd.DataFrame, bool]:
    """Return the table of `Parities.levels`, and whether its units are in doubt."""
    notes = Notes()
    regions, logs = Regions(log_ppp, "the result", notes), log_ppp
    if exchange_rates is not None:
        rates = _by_region(exchange_rates, "exchange_rates", regions)
        require_positive(rates, "exchange_rates", "Correct them")
        logs = log_ppp - np.log(rates.to_numpy()[:, 0])
    shares = _shares(1.0 if weights is None else weights, regions)
    doubt = _doubt(log_ppp, logs, exchange_rates is not None)
    if doubt:
        notes.warn(doubt)

    logs = logs - shares @ logs.to_numpy()
    table = (100 * np.exp(logs)).to_frame("level")
    if errors is not None:
        log_se = np.sqrt(errors.variances(shares))
        table["std_err"] = table["level"] * log_se
        with np.errstate(over="ignore"):
            ends = 100 * np.exp(interval(logs, log_se, 0.95, errors.df(shares)))
        table[["lower", "upper"]] = ends.to_numpy()
    return table, bool(doubt)


def _by_region(values: ByRegion, name: str, regions: Regions) -> pd.DataFrame:
    """Return one complete column; labelled values may cover other regions too."""
    if isinstance(values, Real):
        values = pd.Series(float(values), regions.index)
    elif isinstance(values, Mapping):
        values = pd.Series(values)
    values = rows_for(values, regions.index, name, regions.notes)
    column = regions.series(values, name).to_frame(name)
    require_complete(column, name, "Give a value for every region")
    return column


def _shares(weights: ByRegion, regions: Regions) -> Floats:
    column = _by_region(weights, "weights", regions)
    values = column.to_numpy()
    refuse_cells(column, values < 0, "weights", "must not be negative", "Correct them")
    if not values.any():
        raise InputError("weights are all 0. Give some region a positive weight.")
    return values[:, 0] / values.sum()


def _doubt(log_ppp: pd.Series, logs: pd.Series, converted: bool) -> str:
    """Return a warning if the levels lie too far apart to be in one currency."""
    factor = np.exp(np.ptp(logs))
    if factor <= ONE_CURRENCY:
        return ""
    found = (
        f"The level of {show(logs.idxmax())} is {factor:,.{int(factor < 100)}f} times "
        f"that of {show(logs.idxmin())}"
    )
    if not converted:
        return (
            f"{found}, so the prices seem to be in different currencies, and these "
            f"are not price levels. Pass {option('exchange_rates')}, or "
            f"{option('exchange_rates', 1)} if there is only one currency."
        )
    if np.std(2 * log_ppp - logs) < np.std(logs) / 2:
        return (
            f"{found}, and the exchange rates seem to be upside down. Give each "
            "region's own currency for one unit of the common one: 1 over these."
        )
    if factor > _WORLD:
        return (
            f"{found}. Check that their exchange rates are for the currencies and "
            "the year of the prices."
        )
    return ""
