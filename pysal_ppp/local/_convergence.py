"""From incomes to a growth regression, and from its slope to a speed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import Notes, name_some, warn
from .._core.regions import Regions
from .._core.tables import require_complete, require_positive
from .._core.types import TableLike

INITIAL = "log_initial"


def growth_variables(
    initial: TableLike, final: TableLike, *, years: float
) -> tuple[pd.Series, pd.DataFrame]:
    """Turn two columns of income into the y and x of a convergence regression.

    Parameters
    ----------
    initial, final : Series or array
        Income per head at the two dates, not in logarithms.
    years : float
        The time between the dates.

    Returns
    -------
    y : Series
        ``growth``: the mean yearly change in log income.
    x : DataFrame
        ``log_initial``. Join more columns to it for conditional convergence.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> y, x = pp.growth_variables([100, 200], [200, 300], years=10)
    >>> y.round(4).tolist()
    [0.0693, 0.0405]
    """
    years = checks.number(years, "years", above=0)
    regions = Regions(initial, "initial", Notes())
    logs = []
    for name, column in (("initial", initial), ("final", final)):
        income = regions.series(column, name)
        require_complete(income, name)
        require_positive(income, name, "Give incomes, not their logarithms or changes")
        logs.append(np.log(income.to_numpy()))
    return (
        pd.Series((logs[1] - logs[0]) / years, regions.index, name="growth"),
        pd.DataFrame({INITIAL: logs[0]}, regions.index),
    )


def bands(beta: pd.Series, std_err: pd.Series, deviations: float) -> pd.DataFrame:
    """Return each slope with its band, and whether the band lies below zero."""
    half = checks.number(deviations, "deviations", at_least=0) * std_err
    table = pd.DataFrame({"beta": beta, "std_err": std_err})
    table["lower"], table["upper"] = beta - half, beta + half
    table["converging"] = table["upper"] < 0
    return table


def speeds(beta: pd.Series, years: float) -> pd.DataFrame:
    """Return the speed b in beta = -(1 - exp(-b years)) / years, and ln 2 / b."""
    gap_left = 1 + checks.number(years, "years", above=0) * beta
    overshoot = beta.index[gap_left <= 0]
    if len(overshoot):
        warn(
            f"The slope is at or below -1/years for {name_some(overshoot)}: the poor "
            "overtake the rich, so the speed is infinite and the half-life 0. Check "
            "that y is growth per year, and x the log of initial income."
        )
    with np.errstate(divide="ignore"):
        speed = -np.log(gap_left.clip(lower=0)) / years
    half_life = (np.log(2) / speed).mask(speed <= 0, np.inf)
    return pd.DataFrame({"speed": speed, "half_life": half_life})
