"""Heteroscedastic Bayesian regression on the whole map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, Notes, name_some
from .._core.maps import choropleth
from .._core.regions import Regions
from .._core.report import Report
from .._core.types import Floats, TableLike, WeightsLike
from . import _plots, _posterior
from ._data import Data, read
from ._impacts import impacts
from ._jacobian import Jacobian
from ._likelihood import refit
from ._prior import Prior, SamplerSettings, settings
from ._sampler import COLLAPSED, sample
from ._spreg import RegressionSample, SpregAttributes

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes


class _BayesRegression(SpregAttributes):
    """What `BayesOLS` and `BayesLag` share."""

    r: float | None
    name_y: str
    name_x: list[str]
    draws: pd.DataFrame
    sig2: float
    v: pd.Series
    params: pd.Series
    bse: pd.Series
    p_levels: pd.Series
    predy: Floats
    r_hat: pd.Series
    ess: pd.Series
    _title: str
    _facts: dict[str, Any]

    def __init__(
        self,
        regions: Regions,
        data: Data,
        jacobian: Jacobian | None,
        options: SamplerSettings,
        progress: bool,
        name_ds: str | None,
        name_w: str | None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.notes, index = regions.notes, regions.index
        progress = checks.flag(progress, "progress")
        chains = sample(data.z[None], jacobian, options, progress)
        if chains.collapsed[0]:
            raise InputError(
                f"The model cannot be estimated: {COLLAPSED}. Raise r, or give sigma^2 "
                "a proper prior with Prior(d=..., nu=...)."
            )
        draws, names = chains.draws[0], data.names
        self._facts = options.facts()
        self.n, self.r = len(index), options.r
        self.name_y, self.name_x = data.name_y, names[: len(names) - data.lagged]
        k, columns = len(names), [*names, *options.extras]
        self.draws = pd.DataFrame(draws.T, columns=columns).rename_axis("draw")
        self.sig2 = float(draws[k].mean())
        self.v = pd.Series(chains.v[0, data.place], index, name="v")
        if options.r_mean is not None:
            self.r = float(draws[-1].mean())

        means, logll = draws[:k].mean(axis=1), None
        if options.r is None and options.diffuse:
            exact, logll = _normal_fit(data.z, jacobian)
            means = means if data.lagged else exact
        self._set_estimates(names, means, np.atleast_2d(np.cov(draws[:k])))
        self.params = pd.Series(means, names, name="params")
        self.bse = pd.Series(self.std_err, names, name="bse")
        self.p_levels = pd.Series(_posterior.p_level(draws[:k]), names, name="p_level")
        self.output["prob"] = self.p_levels.to_numpy()
        self.z_stat = list(zip(self.output["zt_stat"], self.p_levels, strict=True))
        z = data.z[data.place]
        self.predy = z[:, :-1] @ self.betas
        self.u = z[:, -1:] - self.predy
        self._sample = RegressionSample(z[:, : len(self.name_x)], z[:, -1:], logll)

        r_hat, ess = _posterior.mixing(draws)
        self.r_hat = pd.Series(r_hat, self.draws.columns, name="r_hat")
        self.ess = pd.Series(ess, self.draws.columns, name="ess")
        self.notes.add(_posterior.P_LEVEL)
        poor = self.draws.columns[_posterior.mixes_poorly(r_hat, ess)]
        if len(poor):
            self.notes.warn(
                f"Poor mixing ({_posterior.POOR_MIXING}) for {name_some(poor)}. Raise "
                "draws and burn."
            )

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return central posterior intervals, as ``lower`` and ``upper``."""
        ends = self.draws.iloc[:, : self.k].quantile(_posterior.tails(level))
        return ends.set_axis(["lower", "upper"]).T

    def to_frame(self) -> pd.DataFrame:
        """Return each region's ``fitted`` value, ``residual`` and variance scalar."""
        columns = {"fitted": self.predy[:, 0], "residual": self.u[:, 0], "v": self.v}
        return pd.DataFrame(columns, self.v.index)

    def plot_map(
        self,
        layer: gpd.GeoDataFrame | gpd.GeoSeries,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        **style: Any,
    ) -> Axes:
        """Map a column of `to_frame`; by default, the residuals.

        The layer may have the regions' labels in a column. ``style`` takes
        ``title``, ``crs``, and keywords for geopandas, such as ``cmap``.
        """
        table = self.to_frame()
        name = _plots.chosen(column, table.columns, "column")
        return choropleth(
            table[name],
            layer,
            ax,
            title=f"{self._title} of {self.name_y}",
            label="variance scalar" if name == "v" else f"{name} {self.name_y}",
            centre=0 if name == "residual" else None,
            style=style,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the variance scalars, and name the largest."""
        return _plots.variance_scalars(self.v, ax)

    def plot_posterior(
        self, ax: Axes | None = None, *, variable: str | None = None
    ) -> Axes:
        """Draw the posterior of a column of ``draws``; by default, the first of x."""
        name = _plots.chosen(variable, self.draws.columns)
        return _plots.posterior(self.draws[name], ax)

    def _headline(self) -> Mapping[str, Any]:
        return {"n": self.n, "k": self.k}

    def _report(self) -> Report:
        table = pd.DataFrame({"Mean": self.params, "Std.Dev": self.bse})
        table[["2.5%", "97.5%"]] = self.confint()
        table["p-level"] = self.p_levels.round(4)
        table["R-hat"], table["ESS"] = self.r_hat, self.ess.round().astype(int)
        tables = {"Posterior": table.rename_axis("Variable")}
        tables |= _posterior.outlier_table(self.v, self.r)
        facts = {"Dependent variable": self.name_y, "Regions": self.n}
        facts |= self._facts | {"Sigma^2": self.sig2}
        if len(self.draws.columns) > self.k + 1:
            facts["Posterior mean of r"] = self.r
        return Report(self._title, facts, tables)


def _normal_fit(z: Floats, jacobian: Jacobian | None) -> tuple[Floats, float]:
    """Return the estimates that maximise the normal likelihood, and its logarithm.

    With no rho, they are least squares, which is the exact posterior mean.
    """
    if jacobian is None:
        r = np.asarray(np.linalg.qr(z, mode="r"), float)
        params, log_det = np.linalg.solve(r[:-1, :-1], r[:-1, -1]), 0.0
    else:
        free = np.zeros((1, z.shape[1] - 2), bool)
        fit = refit(z[None, :, :-2], [(z[:, [-2]], z[:, [-1]])], jacobian, free)
        params = fit.params[0, :, 0]
        log_det = jacobian(params[-1:])[0]
    sig2 = np.mean((z[:, -1] - z[:, :-1] @ params) ** 2)
    return np.asarray(params, float), log_det - len(z) / 2 * (
        np.log(2 * np.pi * sig2) + 1
    )


class BayesOLS(_BayesRegression):
    """Bayesian linear regression in which each region has its own error variance.

    The model is ``y = X b + e``, with ``e_i ~ N(0, sigma^2 v_i)`` and
    ``r / v_i ~ chi^2(r)``: the errors are Student's t, and outliers lose weight.

    Parameters
    ----------
    y : Series or array
        The dependent variable, one row for each region.
    x : DataFrame, Series, array or None
        The regressors. The constant is added, and named ``CONSTANT``. A Categorical
        enters as dummies.
    r : float or None, default 4
        The errors' degrees of freedom. None gives a constant variance, and with no
        prior a model that all of spreg's diagnostics hold for.
    draws, burn : int, default 2500 and 500
        The length of the chain, and how many of its first draws are dropped.
    prior : Prior, optional
        The other priors, which are diffuse by default.
    seed : int or None
        Fixes the draws.
    progress : bool, default False
        Show a progress bar.
    name_y, name_x, name_w, name_ds : optional
        Names for the summary, as in spreg.

    Attributes
    ----------
    params, bse, p_levels : Series
        Posterior means, standard deviations and one-sided p-levels. ``betas``,
        ``std_err``, ``vm``, ``z_stat`` and ``output`` hold them in spreg's form.
    sig2 : float
        The posterior mean of sigma^2.
    v : Series
        The posterior mean of each region's variance scalar; outliers' are large.
    draws : DataFrame
        The draws after the burn-in, with ``sig2`` and any ``r`` last.
    r_hat, ess : Series
        Split R-hat and the effective sample size of each column of ``draws``.
    u, predy : array
        Residuals and fitted values at the posterior means, n x 1.

    References
    ----------
    Ertur, C., Le Gallo, J. and LeSage, J. P. (2003). Local versus global convergence
    in Europe: a Bayesian spatial econometric approach. Discussion paper REAL 03-T-28,
    University of Illinois.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> world = pp.datasets.load_world_growth()
    >>> y, x = pp.growth_variables(world.gdp_pc_1970, world.gdp_pc_2017, years=47)
    >>> pp.BayesOLS(y, x).params.index.tolist()
    ['CONSTANT', 'log_initial']
    """

    _title = "Bayesian linear regression"
    #: There is no spatial parameter.
    rho = None

    def __init__(
        self,
        y: TableLike,
        x: TableLike | None,
        *,
        r: float | None = 4,
        draws: int = 2500,
        burn: int = 500,
        prior: Prior | None = None,
        seed: int | None = checks.DEFAULT_SEED,
        progress: bool = False,
        name_y: str | None = None,
        name_x: Sequence[str] | None = None,
        name_w: str | None = None,
        name_ds: str | None = None,
    ) -> None:
        regions = Regions(y, "y", Notes())
        data = read(regions, y, x, None, lagged=False, name_y=name_y, name_x=name_x)
        options = settings(data, prior, r, draws, burn, seed)
        super().__init__(regions, data, None, options, progress, name_ds, name_w)


class BayesLag(_BayesRegression):
    """Bayesian spatial lag model in which each region has its own error variance.

    The model is ``y = rho W y + X b + e``, with the errors of `BayesOLS`: the
    heteroscedastic SAR model of Ertur, Le Gallo and LeSage, *Local versus Global
    Convergence in Europe*.

    Parameters
    ----------
    y, x
        As for `BayesOLS`.
    w : W, Graph, sparse matrix, array or DataFrame
        The spatial weights.
    slx_lags : int, default 0
        The number of spatial lags of x to add; 1 gives the Durbin model.
    r, draws, burn, prior, seed, progress, name_y, name_x, name_w, name_ds
        As for `BayesOLS`.

    Attributes
    ----------
    rho : float
        The posterior mean of the spatial parameter, which is last in ``betas``.
    impacts : DataFrame
        For each column of x, the posterior means of the average ``direct``,
        ``indirect`` and ``total`` impacts.
    impact_draws : DataFrame
        Their draws, with the columns (variable, impact). The summary gives their
        deviations, intervals and p-levels.
    params, bse, p_levels, sig2, v, draws, r_hat, ess, u, predy
        As for `BayesOLS`.

    References
    ----------
    Ertur, C., Le Gallo, J. and LeSage, J. P. (2003). Local versus global convergence
    in Europe: a Bayesian spatial econometric approach. Discussion paper REAL 03-T-28,
    University of Illinois.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> world = pp.datasets.load_world_growth()
    >>> y, x = pp.growth_variables(world.gdp_pc_1970, world.gdp_pc_2017, years=47)
    >>> model = pp.BayesLag(y, x, pp.weights.knn(world, 6))
    >>> model.impacts.columns.tolist()
    ['direct', 'indirect', 'total']
    """

    _title = "Bayesian spatial lag model"
    rho: float
    slx_lags: int
    impacts: pd.DataFrame
    impact_draws: pd.DataFrame

    def __init__(
        self,
        y: TableLike,
        x: TableLike | None,
        w: WeightsLike,
        *,
        r: float | None = 4,
        draws: int = 2500,
        burn: int = 500,
        slx_lags: int = 0,
        prior: Prior | None = None,
        seed: int | None = checks.DEFAULT_SEED,
        progress: bool = False,
        name_y: str | None = None,
        name_x: Sequence[str] | None = None,
        name_w: str | None = None,
        name_ds: str | None = None,
    ) -> None:
        regions = Regions(y, "y", Notes())
        data = read(regions, y, x, w, slx_lags=slx_lags, name_y=name_y, name_x=name_x)
        options = settings(data, prior, r, draws, burn, seed)
        jacobian = Jacobian([data.w], options.bounds)
        super().__init__(regions, data, jacobian, options, progress, name_ds, name_w)
        self.rho, self.slx_lags = float(self.params["rho"]), data.terms.slx_lags
        _posterior.remark_on_outliers(self.v, self.notes)

        chain, kinds = (
            self.draws.to_numpy().T[: self.k],
            ["direct", "indirect", "total"],
        )
        slopes = chain[1:-1].reshape(
            data.terms.slx_lags + 1, data.terms.n_x, options.kept
        )
        values = impacts(data.w, jacobian, chain[-1], slopes)
        variables = pd.Index(data.names[1 : 1 + data.terms.n_x], name="variable")
        self.impacts = pd.DataFrame(values.mean(axis=-1), variables, kinds)
        self.impact_draws = pd.DataFrame(
            values.reshape(-1, options.kept).T,
            self.draws.index,
            pd.MultiIndex.from_product(
                [variables, kinds], names=["variable", "impact"]
            ),
        )

    def _headline(self) -> Mapping[str, Any]:
        return {**super()._headline(), "rho": self.rho}

    def _report(self) -> Report:
        report, draws = super()._report(), self.impact_draws
        if draws.empty:
            return report
        table = pd.DataFrame({"Mean": draws.mean(), "Std.Dev": draws.std()})
        table[["2.5%", "97.5%"]] = draws.quantile([0.025, 0.975]).T
        table["p-level"] = _posterior.p_level(draws.to_numpy().T).round(4)
        first, *rest = report.tables.items()
        impact = "Average impacts", table.rename_axis(["Variable", "Impact"])
        return replace(report, tables=dict([first, impact, *rest]))
