"""The panel unit-root test of Im, Pesaran and Shin."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core import checks, plotting
from .._core.errors import InputError, name_some
from .._core.report import Report
from .._core.results import Result
from .._core.types import Floats, TableLike
from ._inputs import read_panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The mean and variance of an ADF t ratio with an intercept, under a unit root: a
# row for each number of lags, ending at the last of _SIZES. They are Im, Pesaran
# and Shin's simulated values, as R's plm tabulates them.
_SIZES = (10, 15, 20, 25, 30, 40, 50, 60, 70, 100)
_MEANS = (
    (-1.504, -1.514, -1.522, -1.520, -1.526, -1.523, -1.527, -1.519, -1.524, -1.532),
    (-1.488, -1.503, -1.516, -1.514, -1.519, -1.520, -1.524, -1.519, -1.522, -1.530),
    (-1.319, -1.387, -1.428, -1.443, -1.460, -1.476, -1.493, -1.490, -1.498, -1.514),
    (-1.306, -1.366, -1.413, -1.433, -1.453, -1.471, -1.489, -1.486, -1.495, -1.512),
    (-1.171, -1.260, -1.329, -1.363, -1.394, -1.428, -1.454, -1.458, -1.470, -1.495),
    (-1.313, -1.351, -1.384, -1.421, -1.451, -1.454, -1.467, -1.494),
    (-1.289, -1.331, -1.380, -1.418, -1.427, -1.444, -1.476),
    (-1.273, -1.319, -1.371, -1.411, -1.423, -1.441, -1.474),
    (-1.212, -1.266, -1.329, -1.377, -1.393, -1.415, -1.456),
)
_VARIANCES = (
    (1.069, 0.923, 0.851, 0.809, 0.789, 0.770, 0.760, 0.749, 0.736, 0.735),
    (1.255, 1.011, 0.915, 0.861, 0.831, 0.803, 0.781, 0.770, 0.753, 0.745),
    (1.421, 1.078, 0.969, 0.905, 0.865, 0.830, 0.798, 0.789, 0.766, 0.754),
    (1.759, 1.181, 1.037, 0.952, 0.907, 0.858, 0.819, 0.802, 0.782, 0.761),
    (2.080, 1.279, 1.097, 1.005, 0.946, 0.886, 0.842, 0.819, 0.801, 0.771),
    (1.171, 1.055, 0.980, 0.912, 0.863, 0.839, 0.814, 0.781),
    (1.114, 1.023, 0.942, 0.886, 0.858, 0.834, 0.795),
    (1.164, 1.062, 0.968, 0.910, 0.875, 0.851, 0.806),
    (1.217, 1.105, 0.996, 0.929, 0.896, 0.871, 0.818),
)
MOST_LAGS = len(_MEANS) - 1


class PanelUnitRoot(Result):
    """The Im-Pesaran-Shin test that no region's price returns to the common trend.

    Each region's log price, less the mean over regions, gets an augmented
    Dickey-Fuller regression with an intercept. The mean of their t ratios is
    standardised; far below zero, it shows that at least some regions converge.

    Parameters
    ----------
    prices : DataFrame or array
        Region x period, as for `CommonTrendGMM`.
    lags : int, "bic" or "aic", default 1
        The number of lagged differences, from 0 to 8, or the criterion by which
        each region chooses its own.
    max_lag : int, default 4
        The most lags that a criterion may choose.
    logged : bool, default False
        Whether ``prices`` holds logarithms already.
    df_correction : bool, default True
        Whether residual variances allow for the fitted coefficients, as the
        test's tables assume. It is ``dfcor`` in R's ``plm::purtest``, where the
        default is False.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    statistic : float
        The standardised mean t ratio, which is standard normal under a unit root.
    pvalue : float
        Its lower tail.
    t_bar : float
        The mean t ratio.
    output : DataFrame
        For each region: ``lags``, ``gamma``, ``t_stat``, and the ``mean`` and
        ``variance`` of that ratio under a unit root.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> prices = pp.datasets.load_us_city_cpi().prices.loc[:, :2011]
    >>> round(pp.PanelUnitRoot(prices).statistic, 2)
    -3.63
    """

    def __init__(
        self,
        prices: TableLike,
        *,
        lags: int | str = 1,
        max_lag: int = 4,
        logged: bool = False,
        df_correction: bool = True,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        panel = read_panel(prices, None, logged, self.notes)
        df_correction = checks.flag(df_correction, "df_correction")
        most, option = checks.integer(max_lag, "max_lag", 0, MOST_LAGS), "max_lag"
        if isinstance(lags, str):
            checks.choice(lags, "lags", ("bic", "aic"))
        else:
            most, option = checks.integer(lags, "lags", 0, MOST_LAGS), "lags"
        self.n, self.t = panel.logs.shape
        needed = _SIZES[-len(_MEANS[most])] + most + 1
        if self.t < needed:
            raise InputError(
                f"prices has too few periods for a unit-root test with {option}="
                f"{most}: {self.t}, where at least {needed} are needed. Give more "
                f"periods{f' or lower {option}' if most else ''}."
            )
        series = panel.centred.T
        scale = np.abs(series).max()
        exact = [_adf(y, most, most)[2] < (1e-10 * scale) ** 2 for y in series]
        if any(exact):
            raise InputError(
                f"The prices of {name_some(panel.logs.index[exact])} keep to the "
                "trend by an exact rule, so they cannot be tested. Drop those regions."
            )
        rows = []
        for y in series:
            order = _best_order(y, most, lags) if isinstance(lags, str) else most
            gamma, precision, squares, size = _adf(y, order, order)
            df = size - (order + 2) * df_correction
            ratio = -gamma * np.sqrt(precision * df / squares)
            moments = (
                np.interp(size, _SIZES[-len(table[order]) :], table[order])
                for table in (_MEANS, _VARIANCES)
            )
            rows.append((order, gamma, ratio, *moments))
        columns = ["lags", "gamma", "t_stat", "mean", "variance"]
        self.output = pd.DataFrame(rows, panel.logs.index, columns)
        means = self.output.mean()
        self.t_bar = float(means["t_stat"])
        self.statistic = float(
            (self.t_bar - means["mean"]) * np.sqrt(self.n / means["variance"])
        )
        self.pvalue = float(stats.norm.cdf(self.statistic))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot each region's t ratio beside its mean under a unit root."""
        ax = plotting.axes(ax)
        table = self.output.sort_values("t_stat", ascending=False)
        places = np.arange(len(table))
        ax.plot(table["t_stat"], places, "o", label="Region")
        ax.plot(table["mean"], places, "|", color="0.3", label="Mean under a unit root")
        if len(table) <= 40:
            ax.set_yticks(places, [plotting.plain(label) for label in table.index])
        ax.set_xlabel("Augmented Dickey-Fuller t ratio")
        ax.legend(frameon=False)
        return ax

    def _headline(self) -> Mapping[str, Any]:
        return {"statistic": self.statistic, "pvalue": self.pvalue}

    def _report(self) -> Report:
        facts = {
            "Null hypothesis": "every region's distance from the trend has a unit root",
            "Regions": self.n,
            "Periods": self.t,
            "Mean t ratio": self.t_bar,
            "W statistic": self.statistic,
            "Probability": self.pvalue,
        }
        tables = {"Augmented Dickey-Fuller regressions": self.output}
        return Report("Im-Pesaran-Shin unit-root test", facts, tables)


def _adf(y: Floats, order: int, skip: int) -> tuple[float, float, float, int]:
    """Return gamma, its precision over the variance, the squared error and size."""
    change = np.diff(y)
    size = len(change) - skip
    lagged = [change[skip - lag : len(change) - lag] for lag in range(1, order + 1)]
    others = np.column_stack([np.ones(size), *lagged])
    pair = np.column_stack([change[skip:], -y[skip:-1]])
    left, level = (pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]).T
    precision = level @ level
    gamma = left @ level / precision if precision else 0.0
    return gamma, precision, np.sum((left - gamma * level) ** 2), size


def _best_order(y: Floats, most: int, criterion: str) -> int:
    """Compare the orders on the sample that the longest leaves."""
    size = len(y) - 1 - most
    penalty = (2 if criterion == "aic" else np.log(size)) / size
    scores = [np.log(_adf(y, p, most)[2]) + p * penalty for p in range(most + 1)]
    return int(np.argmin(scores))
