"""The small-area estimator."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core import checks
from .._core.maps import choropleth
from .._core.report import Report
from .._core.results import Regression, interval
from .._core.threads import single_threaded
from .._core.types import Floats, TableLike, WeightsLike
from . import _plots
from ._areas import lay_out
from ._averaging import NEAR_LIMIT, fit_areas
from ._holdout import compare_models

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The columns that can be mapped, and their titles.
_TITLES = {
    "estimate": "Small-area estimates",
    "std_err": "Standard errors of the estimates",
    "lower": "Lower 95% limits",
    "upper": "Upper 95% limits",
    "direct": "Direct values",
    "direct_std_err": "Standard errors of the direct values",
    "own_weight": "Reliance on each region's own data",
}
_UNLIKE = (
    "Neighbours seem unlike each other, which is usually chance or an outlier: "
    "cross-validate to see whether the weights help."
)


class SmallArea(Regression):
    """An estimate and an interval for every region of a map, measured or not.

    This is the spatial Fay-Herriot model. The true values are ``X beta + u``, with
    ``u = rho W u + v`` over the whole map, and a measured region reports its true
    value plus an error of known variance. Noisy values are drawn towards what the
    neighbours and the regressors suggest, exact ones stay as they are, and the
    other regions are predicted.

    Parameters
    ----------
    values : DataFrame, Series or array
        Values for some of the regions of ``w``, by label, or for all of them, with
        NaN where nothing was measured. A table with a column ``level``, as from
        the ``levels()`` of any parities, brings its ``std_err`` and implies ``log``.
    w : W, Graph, sparse matrix, array or DataFrame
        Weights for the whole map.
    x : DataFrame, Series or array, optional
        Regressors, known for every region. The constant is added, and a
        Categorical becomes dummies.
    std_err : Series, array or float, optional
        The values' standard errors, in their own units even with ``log``. Zero, the
        default, means that a value is exact.
    log : bool, default False
        Model the values' logarithms. Results by region are in the values' units.
    name_ds, name_w : str, optional
        Names of the data and the weights, for the summary.

    Attributes
    ----------
    rho : float
        How strongly a region follows its neighbours, by REML.
    sig2 : float
        The variance of ``v``, by REML.
    betas : array
        k x 1: the constant, the regressors' coefficients, and rho.
    vm, std_err, z_stat, output
        Their covariance, errors, tests and table, as in spreg. The errors of the
        regions' estimates are in `to_frame`.
    n : int
        The number of measured regions.
    y, predy, u : array
        n x 1, for the measured regions and in logs with ``log``: the values,
        ``X beta``, and their difference.

    Notes
    -----
    The estimates are the best linear unbiased predictors at the REML values. Their
    errors are averaged over all the values of rho and sigma that the data allow, so
    they hold with few regions, and where ``sig2`` is estimated at zero. The regions'
    sampling errors are taken to be independent.

    References
    ----------
    Fay, R. E. and Herriot, R. A. (1979). Estimates of income for small places: an
    application of James-Stein procedures to census data. *Journal of the American
    Statistical Association* 74, 269-277.

    Pratesi, M. and Salvati, N. (2008). Small area estimation: the EBLUP estimator
    based on spatially correlated random area effects. *Statistical Methods and
    Applications* 17, 113-141.

    Examples
    --------
    Carry the price levels of 56 surveyed countries to 139:

    >>> import numpy as np
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> levels = pp.GEKS(icp.prices, icp.expenditures).levels(icp.exchange_rates)
    >>> w = pp.weights.knn(icp.economies, 6)
    >>> model = pp.SmallArea(levels, w, np.log(icp.economies["gdp_pc_usd"]))
    >>> table = model.to_frame()[["estimate", "lower", "upper", "measured"]]
    >>> table.loc[["India", "Mexico"]].round()
             estimate  lower  upper  measured
    country
    India        76.0   76.0   76.0      True
    Mexico      113.0   60.0  213.0     False
    """

    rho: float
    sig2: float
    n: int
    y: Floats
    predy: Floats
    u: Floats

    def __init__(
        self,
        values: TableLike,
        w: WeightsLike,
        x: TableLike | None = None,
        std_err: TableLike | float | None = None,
        *,
        log: bool = False,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        data = lay_out(values, w, x, std_err, checks.flag(log, "log"), self.notes)
        fit = fit_areas(data.y, data.variance, data.x, data.w)
        seen = data.measured
        self._data, self._estimate, self._mse = data, fit.estimate, fit.mse
        self._own_weight = fit.own_weight
        self.rho, self.sig2, self.n = fit.rho, fit.sig2, int(seen.sum())
        self.y = data.y[seen, None]
        self.predy = data.x[seen] @ fit.betas[:-1, None]
        self.u = self.y - self.predy
        self._set_estimates([*data.names, "rho"], fit.betas, fit.vm)
        self._remark_on_fit()

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """Return the results for every region, in the units of the values.

        Parameters
        ----------
        level : float, default 0.95
            The intervals' coverage.

        Returns
        -------
        DataFrame
            ``estimate``, its ``std_err``, and the limits ``lower`` and ``upper``;
            ``direct`` and ``direct_std_err``, as given; ``own_weight``, the weight of
            the region's own value in its estimate, from 0 if it has none to 1 if it
            is exact; and whether it was ``measured``. The rows are in the order of
            ``values`` if that lists every region, and otherwise of ``w``.
        """
        direct = self._data.direct
        estimate = pd.Series(self._estimate, direct.index, name="estimate")
        std_err = np.sqrt(self._mse)
        table = pd.concat([estimate, interval(estimate, std_err, level)], axis=1)
        if self._data.log:
            exact = direct["direct_std_err"] == 0  # exp(log(y)) may not be y
            table = np.exp(table).mask(exact, direct["direct"], axis=0)
            std_err = std_err * table["estimate"]
        table.insert(1, "std_err", std_err)
        table = pd.concat([table, direct], axis=1)
        return table.assign(own_weight=self._own_weight, measured=self._data.measured)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return intervals for the coefficients and rho.

        Parameters
        ----------
        level : float, default 0.95
            Their coverage.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, by coefficient. Those of rho end at -1 and 1.
        """
        betas = self.output.set_index("var_names")["coefficients"]
        limits = interval(betas, self.std_err, level)
        limits.iloc[-1] = limits.iloc[-1].clip(-1, 1)
        return limits

    @single_threaded
    def cross_validate(
        self,
        *,
        folds: int = 5,
        repeats: int = 1,
        seed: int | None = checks.DEFAULT_SEED,
    ) -> pd.DataFrame:
        """Find out whether the regressors and the weights help on these data.

        The measured regions are dealt into folds. Each fold is hidden in turn, and
        predicted by models that are fitted afresh to the others.

        Parameters
        ----------
        folds : int, default 5
            From 2 to the number of measured regions.
        repeats : int, default 1
            How many times to deal the folds.
        seed : int or None, default 12345
            Fixes the folds.

        Returns
        -------
        DataFrame
            A row for the ``mean`` alone, the ``regressors``, the ``weights`` and
            ``both``; with no regressors, for the first and third. ``rmse`` is the
            error against the hidden values, in logs with ``log``, and includes their
            own noise. ``excess`` is the share by which it exceeds the lowest, and
            ``excess_se`` a rough standard error of that. ``coverage`` is the share
            of hidden values within their 95% intervals, widened for that noise.
        """
        return compare_models(
            self._data,
            checks.integer(folds, "folds", 2, self.n),
            checks.integer(repeats, "repeats", 1),
            np.random.default_rng(checks.seed(seed)),
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the estimates in order, with their intervals and the direct values.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes
        """
        return _plots.estimates(self.to_frame(), self._unit(), ax)

    def plot_map(
        self,
        layer: gpd.GeoDataFrame | gpd.GeoSeries,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        **style: Any,
    ) -> Axes:
        """Map the estimates, with the regions that were not measured hatched.

        Parameters
        ----------
        layer : GeoDataFrame or GeoSeries
            The regions' polygons or points, labelled by its index or by any column.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        column : str, optional
            A column of numbers in `to_frame`; by default ``"estimate"``.
        **style
            ``title``, ``crs``, and keywords for geopandas such as ``cmap``.

        Returns
        -------
        matplotlib Axes
        """
        column = checks.choice(
            "estimate" if column is None else column, "column", _TITLES
        )
        table = self.to_frame()
        error = f"standard error of {self._unit()}"
        others = {"std_err": error, "direct_std_err": error, "own_weight": "weight"}
        return choropleth(
            table[column],
            layer,
            ax,
            title=_TITLES[column],
            label=others.get(column, self._unit()),
            centre=100 if self._is_level() and column not in others else None,
            marked=None if column.startswith("direct") else ~table["measured"],
            marked_label="predicted, not measured",
            style=style,
        )

    def _is_level(self) -> bool:
        return self._data.name_y == "level" and self._data.log

    def _unit(self) -> str:
        return "price level" if self._is_level() else self._data.name_y

    def _remark_on_fit(self) -> None:
        if self.sig2 == 0:
            source = "the regression" if self.k > 2 else "the overall mean"
            self.notes.warn(
                "sigma2 is estimated at zero: the values differ no more than their "
                f"standard errors explain. So the estimates are {source}, and rho has "
                "no effect. The intervals allow for differences that the noise may "
                "hide. Check that the errors are not variances, or too large."
            )
        elif abs(self.rho) >= NEAR_LIMIT:
            trend = "The values may follow a trend: try the coordinates as regressors."
            self.notes.warn(
                f"rho is estimated at its limit, {np.sign(self.rho):.0f}. The "
                "intervals allow for the other values that fit the data. "
                + (trend if self.rho > 0 else _UNLIKE)
            )
        elif self.rho < -0.3:
            self.notes.add(f"rho is negative. {_UNLIKE}")

    def _report(self) -> Report:
        table, name = self.to_frame(), self._data.name_y
        kinds = np.select(
            [~table["measured"], table["direct_std_err"] > 0],
            ["predicted", "measured with error"],
            "measured exactly",
        )
        groups = table.groupby(kinds)
        medians = groups[["direct_std_err", "std_err", "own_weight"]].median()
        medians.columns = ["Direct error", "Model error", "Own weight"]
        medians.insert(0, "Regions", groups.size())
        facts = {
            "Dependent Variable": f"log({name})" if self._data.log else name,
            "Estimator": "REML",
            "Regions": len(table),
            "Measured regions": self.n,
            "rho": self.rho,
            "sigma2": self.sig2,
        }
        tables = {
            "Coefficients": self._coefficient_table(),
            "The median region, in the values' units; to_frame() has them all": medians,
        }
        return Report("Small areas (spatial Fay-Herriot model)", facts, tables)

    def _headline(self) -> dict[str, Any]:
        return {"regions": len(self._estimate), "measured": self.n, "rho": self.rho}
