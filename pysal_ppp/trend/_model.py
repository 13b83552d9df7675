"""The spatial common-trend model of Burridge, Iacone and Lazarová."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError
from .._core.report import Report
from .._core.types import Floats, TableLike, WeightsLike
from . import _doubts, _dynamics, _summary
from ._arguments import read_spatial, read_weights
from ._conditions import contrast
from ._estimate import parameter_names, within_ols
from ._fitting import TrendFit, fit_trend, read_options
from ._log_prices import LogPrices, read_prices
from ._results import TrendResults
from ._year import first_season


class CommonTrendGMM(TrendResults):
    """How fast regional prices return to a common trend, by spatial GMM.

    A region's log price is an unobserved trend of any shape, plus a fixed effect,
    plus a deviation z that follows::

        dz[t] = sum(beta[j] dz[t - j]) - gamma z[t - 1] + u[t],  u = rho W u + v.

    Parameters
    ----------
    prices : DataFrame or array
        Region x period; period x region is recognised by its labels. Periods are
        years, numbers, text or dates, in any order. NaN is a gap, and so is a period
        that is left out. Do not fill gaps yourself: that biases rho.
    w : W, Graph, sparse matrix, array or DataFrame
        Spatial weights, with no islands.
    lags : sequence of int, or "auto", default (1,)
        The lagged differences; ``()`` for none. ``"auto"`` begins with 1 to
        ``max_lag`` and drops the weakest until all are significant at 5%.
    seasons : int, optional
        The periods in a year, such as 12 or 4. Each region then has its own effect
        in each. Seasons that all regions share are part of the trend, and need none.
    loadings : bool, default False
        Whether each region follows the trend with a slope of its own. Gamma is then
        the speed of return to that multiple of the trend.
    logged : bool, default False
        Whether ``prices`` holds logarithms already.
    published : bool, default False
        True gives the paper's estimator and asymptotic standard errors, and needs a
        complete panel. The default removes the bias that fixed effects, seasons and
        loadings cause in gamma and the betas, and calibrates the standard errors by
        a bootstrap.
    omegas : list of region x region matrices, optional
        At least two, for the quadratic moments, with rows and columns that sum to
        zero. The default is the paper's three.
    max_lag : int, default 5
        Where ``lags="auto"`` begins.
    draws : int, default 399
        The size of the bootstrap.
    seed : int or None
        It moves the standard errors and diagnostics a little. It moves the estimates
        only if there are gaps, by a small part of their standard errors.
    n_jobs : int, optional
        Workers for the bootstrap.
    progress : bool, default False
        Whether to show a progress bar.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    gamma : float
        The share of a deviation closed in a period; positive if prices converge.
    half_life : float
        ``-ln 2 / ln(1 - gamma)`` periods; infinite if gamma is not positive, and 0
        if it is 1 or more.
    response_half_life : float
        When a shock is first down to a half, which allows for the betas too.
    diagnostics : DataFrame
        ``statistic`` and ``prob`` for ``autocorrelation``, ``seasons``, ``loadings``,
        ``speeds``, ``variances`` and ``J``; NaN where one does not apply. Each
        probability below 0.005 brings a warning.
    beta : Series
        By lag; ``lags`` lists them.
    rho, sig2, sig2_se : float
        The shocks' spatial autocorrelation, and the variance of v in natural logs.
    j_stat, j_df, j_pvalue
        The test of the overidentifying moments.
    trend, fixed_effects : Series
        The mean log price of each period, and each region's mean distance from it.
    deviations, residuals : DataFrame
        Log prices less the trend, and u less its mean; region x period, with NaN
        where a price is missing.
    filled : DataFrame
        The prices as given, with the model's expectation of the logarithm in each gap.
    missing_information : float
        The share of the information that the gaps take from the combination of
        parameters that suffers most.
    loadings : Series or None
        Each region's slope on the trend; their mean is 1.
    seasonal_effects : DataFrame or None
        Region x season, in logarithms, against the mean region. Seasons are
        calendar months or quarters, or else are counted from the first period. NaN
        where a region has no price in a season.
    uncorrected : DataFrame
        The paper's estimates and standard errors; with gaps, the bootstrap's errors.
    stationary : bool
        Whether ``largest_root``, of the deviations' autoregression, is below one.
        That is a point estimate: the summary also asks for `unit_root` to agree.
    lag_search : DataFrame or None
        The steps of ``lags="auto"``.
    betas, std_err, z_stat, vm, output
        As in spreg, for the betas, gamma and rho.
    y, predy, u, e_filtered : array
        As in spreg's panels: ``n`` = ``n_regions`` x ``t`` rows, period by period.

    References
    ----------
    Burridge, P., Iacone, F. and Lazarová, Š. (2015). Spatial effects in a common trend
    model of US city-level CPI. *Regional Science and Urban Economics* 54, 87-98.
    doi:10.1016/j.regsciurbeco.2015.07.001.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> data = pp.datasets.simulate_common_trend(gamma=0.2, rho=0.4, seed=1)
    >>> prices = data.prices.copy()
    >>> prices.iloc[:3, :30] = float("nan")  # three cities start late
    >>> model = pp.CommonTrendGMM(prices, data.w, draws=99)
    >>> round(model.gamma, 1), round(model.half_life), round(model.rho, 1)
    (0.2, 3, 0.4)
    """

    def __init__(
        self,
        prices: TableLike,
        w: WeightsLike,
        *,
        lags: Iterable[int] | str = (1,),
        seasons: int | None = None,
        loadings: bool = False,
        logged: bool = False,
        published: bool = False,
        omegas: Sequence[TableLike] | None = None,
        max_lag: int = 5,
        draws: int = 399,
        seed: int | None = checks.DEFAULT_SEED,
        n_jobs: int | None = None,
        progress: bool = False,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        options = read_options(
            lags=lags,
            max_lag=max_lag,
            seasons=seasons,
            loadings=loadings,
            published=published,
            draws=draws,
            seed=seed,
            n_jobs=n_jobs,
            progress=progress,
        )
        self.published, self.draws = options.published, options.draws
        self.seasons = options.seasons
        panel = read_prices(prices, w, logged, self.notes, even=self.published)
        self._w = read_weights(panel, w)
        spatial = read_spatial(panel, self._w, omegas)
        fit = fit_trend(panel, spatial, options, self.notes)
        self._set_parameters(fit)
        self._set_series(panel, fit)
        self._set_regional_terms(panel, fit)
        self._set_residuals(panel, fit, spatial.whitener(self.rho))
        _doubts.remark(fit, panel, spatial, options, self.notes)
        if self.stationary:
            with suppress(InputError):
                prob = self.unit_root().pvalue
                _doubts.on_the_unit_root(prob, options.loadings, self.notes)

    def _set_parameters(self, fit: TrendFit) -> None:
        found, theta, vm = fit.estimate, fit.theta, fit.vm
        self.lags, self.lag_search = found.terms.lags, fit.lag_search
        names = parameter_names(self.lags)
        self._set_estimates(names[:-1], theta[:-1], vm[:-1, :-1])
        lags = pd.Index(self.lags, dtype=int, name="lag")
        self.beta = pd.Series(theta[:-3], lags, name="beta")
        self.gamma, self.rho, self.sig2 = theta[-3:].tolist()
        self.sig2_se = float(np.sqrt(vm[-1, -1]))
        self.half_life = _dynamics.half_life(self.gamma)
        self.j_stat, self.j_df, self.j_pvalue = fit.j_stat, fit.j_df, fit.j_pvalue
        self.diagnostics, self.converged = fit.diagnostics, found.converged
        coefficients = _dynamics.polynomial(theta[:-2], self.lags)
        self.largest_root = _dynamics.largest_root(coefficients)
        self.stationary = self.largest_root < 1
        errors, self.missing_information = np.sqrt(np.diag(found.vm)), 0.0
        if found.completion is not None:
            errors = np.sqrt(np.diag(vm))
            self.missing_information = found.completion.missing_information
            self.converged &= found.completion.settled
            # The completions are not kept, so this cannot wait until it is asked for.
            vars(self)["within"] = within_ols(found.panels, self._w, found.terms)
        self.uncorrected = pd.DataFrame(
            {"coefficients": found.uncorrected, "std_err": errors}, names
        )

    def _set_series(self, panel: LogPrices, fit: TrendFit) -> None:
        self._time, self._places = panel.time, panel.places
        given, deviations = panel.given, panel.labelled(fit.deviations)
        self.trend = pd.Series(fit.trend[panel.places], given.columns, name="trend")
        self.deviations = deviations.where(given.notna())
        self.fixed_effects = deviations.mean(axis=1).rename("fixed_effect")
        self._centred = fit.deviations - self.fixed_effects.to_numpy()
        logs = deviations + self.trend
        self.filled = given.where(given.notna(), logs if panel.logged else np.exp(logs))

    def _set_regional_terms(self, panel: LogPrices, fit: TrendFit) -> None:
        levels, regions = fit.estimate.terms.levels, panel.given.index
        own = _dynamics.own_coefficients(
            self._centred, levels, fit.theta[:-2], self.lags
        )
        self.seasonal_effects, self.loadings = None, None
        self._seasonal = self._loaded = 0.0
        if seasons := self.seasons:
            self._seasonal = seasonal = levels[:, 1:seasons] @ own[1:seasons]
            year = np.where(panel.priced_in(seasons), seasonal[:seasons], np.nan)
            year = np.roll(year, first_season(panel.time, seasons), 0)
            names = pd.RangeIndex(1, seasons + 1, name="season")
            self.seasonal_effects = pd.DataFrame(year.T, regions, names)
        if len(own) > (seasons or 1):
            self._loaded = levels[:, -1:] * own[-1]
            self.loadings = pd.Series(1 + own[-1], regions, name="loading")

    def _set_residuals(self, panel: LogPrices, fit: TrendFit, whitener: Floats) -> None:
        terms = fit.estimate.terms
        fitted = panel.places >= terms.first
        z = terms.design(self._centred)[panel.places[fitted] - terms.first]
        u = contrast(fit.theta[:-2]) @ z
        self.t, self.n_regions = u.shape
        self.n = u.size
        self.y, self.u = z[:, 0].reshape(-1, 1), u.reshape(-1, 1)
        self.predy, self.e_filtered = self.y - self.u, (u @ whitener.T).reshape(-1, 1)
        given = panel.given.loc[:, fitted]
        self.residuals = pd.DataFrame(u.T, *given.axes, copy=True).where(given.notna())

    def _headline(self) -> Mapping[str, Any]:
        return {"gamma": self.gamma, "half_life": self.half_life, "rho": self.rho}

    def _report(self) -> Report:
        return _summary.report(self)
