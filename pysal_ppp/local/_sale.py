"""Spatial autoregressive local estimation, by likelihood and by sampling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import stats

from .._core import checks
from .._core.errors import count, name_some
from .._core.regions import Regions
from .._core.types import CoordsLike, Floats, TableLike, WeightsLike
from .._core.wording import option
from . import _posterior
from ._data import read
from ._fit import fit_map
from ._likelihood import LIMIT
from ._methods import ByLikelihood, BySampling, Posteriors
from ._prior import Prior, settings
from ._results import LocalRegression


class SALE(LocalRegression):
    """A spatial lag model for each region, by maximum likelihood in its window.

    Region i's model is ``y = rho_i W y + X b_i + e`` on the ``m`` regions nearest to
    it, as in Ertur, Le Gallo and LeSage, *Local versus Global Convergence in
    Europe*. At ``m = n`` it is ``spreg.ML_Lag``.

    Parameters
    ----------
    y : Series or array
        The dependent variable, one row for each region.
    x : DataFrame, Series, array or None
        The regressors. The constant is added, and named ``CONSTANT``. A Categorical
        enters as dummies.
    w : W, Graph, sparse matrix, array or DataFrame
        The spatial weights.
    coords : GeoDataFrame, GeoSeries or n x 2 table
        The locations, which decide the windows. A layer may have the regions'
        labels in a column.
    m : int
        The number of regions in a window, its own included; see `select_window`.
    slx_lags : int, default 0
        The number of spatial lags of x to add; 1 gives the Durbin model.
    restandardise : bool, default False
        By default, spatial lags are taken on the whole map. True takes them within
        each window, whose block of W is row-standardised again.
    n_jobs : int, optional
        The number of joblib workers. It does not change the results.
    progress : bool, default False
        Show a progress bar.
    name_y, name_x, name_w, name_ds : optional
        Names for the summary, as in spreg.

    Attributes
    ----------
    params, bse : DataFrame
        Estimates and standard errors: region x (``CONSTANT``, x, ``rho``).
    rho, sig2 : Series
        Each window's spatial parameter and error variance.
    output : DataFrame
        All of those, one row for each region, with standard errors ending in
        ``_se``; then ``fitted``, ``residual`` and ``local_r2``.
    failed : Series
        The reason, for each region whose window has no estimate.

    References
    ----------
    Ertur, C., Le Gallo, J. and LeSage, J. P. (2003). Local versus global convergence
    in Europe: a Bayesian spatial econometric approach. Discussion paper REAL 03-T-28,
    University of Illinois.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> data = pp.datasets.simulate_regimes()
    >>> model = pp.SALE(data.y, data.x, data.w, data.regions, m=40)
    >>> model.params.columns.tolist()
    ['CONSTANT', 'x', 'rho']
    """

    _title = "Spatial autoregressive local estimation (SALE)"

    def __init__(
        self,
        y: TableLike,
        x: TableLike | None,
        w: WeightsLike,
        coords: CoordsLike,
        m: int,
        *,
        slx_lags: int = 0,
        restandardise: bool = False,
        n_jobs: int | None = None,
        progress: bool = False,
        name_y: str | None = None,
        name_x: Sequence[str] | None = None,
        name_w: str | None = None,
        name_ds: str | None = None,
    ) -> None:
        regions = Regions(y, "y", self._new_notes())
        data = read(regions, y, x, w, slx_lags=slx_lags, name_y=name_y, name_x=name_x)
        fit = fit_map(
            regions, data, coords, m, ByLikelihood(), restandardise, n_jobs, progress
        )
        super().__init__(fit, name_ds, name_w)
        bound = self.rho.index[self.rho.abs() > LIMIT - 1e-8]
        if len(bound):
            self.notes.warn(
                f"With {option('m', self.m)}, rho is on its bound of -1 or 1 for "
                f"{count(len(bound), 'region')}, whose standard errors do not hold: "
                f"{name_some(bound)}. Raise m, or use BSALE."
            )

    def _interval(self, level: float) -> Floats:
        deviations = stats.norm.ppf(_posterior.tails(level))
        params, bse = self.params.to_numpy(), self.bse.to_numpy()
        return params[..., None] + bse[..., None] * deviations


class BSALE(LocalRegression):
    """A robust Bayesian spatial lag model for each region, in its window.

    It fits the model of `BayesLag` in the windows of `SALE`, so that an outlier
    does not distort every window that holds it: see Ertur, Le Gallo and LeSage,
    *Local versus Global Convergence in Europe*. At ``m = n`` it is `BayesLag`.

    Parameters
    ----------
    y, x, w, coords, m
        As for `SALE`.
    r : float or None, default 4
        The errors' degrees of freedom. None gives a constant variance.
    draws, burn : int, default 2500 and 500
        The length of each chain, and how many of its first draws are dropped.
    prior : Prior, optional
        The other priors, which are diffuse by default.
    keep_draws : bool, default False
        Keep every window's draws.
    seed : int or None
        Fixes the draws. All windows use the same random numbers.
    slx_lags, restandardise, n_jobs, progress, name_y, name_x, name_w, name_ds
        As for `SALE`.

    Attributes
    ----------
    params, bse, p_levels : DataFrame
        Posterior means, standard deviations and one-sided p-levels:
        region x (``CONSTANT``, x, ``rho``).
    rho, sig2 : Series
        The posterior means of the spatial parameter and of sigma^2.
    v : Series
        Each region's variance scalar in its own window; outliers' are large.
    r_hat, ess : DataFrame
        Split R-hat and the effective sample size, region x parameter.
    draws : DataFrame or None
        With ``keep_draws``, the draws by region and draw, with ``sig2`` after the
        coefficients.
    r : float, Series or None
        The degrees of freedom; under a prior on r, each window's posterior mean.
    output : DataFrame
        `SALE`'s columns, then ``v`` and each region's worst ``r_hat`` and ``ess``.
    failed : Series
        The reason, for each region whose window has no estimate.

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
    >>> model = pp.BSALE(y, x, pp.weights.knn(world, 6), world, m=60)
    >>> table = model.convergence(years=47)
    >>> table[["beta", "converging", "speed", "half_life"]].shape
    (156, 4)
    """

    _title = "Bayesian spatial autoregressive local estimation (BSALE)"
    r: float | pd.Series | None
    p_levels: pd.DataFrame
    r_hat: pd.DataFrame
    ess: pd.DataFrame
    v: pd.Series
    draws: pd.DataFrame | None
    _quantiles: Floats
    _sampler_facts: dict[str, Any]

    def __init__(
        self,
        y: TableLike,
        x: TableLike | None,
        w: WeightsLike,
        coords: CoordsLike,
        m: int,
        *,
        r: float | None = 4,
        draws: int = 2500,
        burn: int = 500,
        slx_lags: int = 0,
        restandardise: bool = False,
        prior: Prior | None = None,
        keep_draws: bool = False,
        seed: int | None = checks.DEFAULT_SEED,
        n_jobs: int | None = None,
        progress: bool = False,
        name_y: str | None = None,
        name_x: Sequence[str] | None = None,
        name_w: str | None = None,
        name_ds: str | None = None,
    ) -> None:
        regions = Regions(y, "y", self._new_notes())
        data = read(regions, y, x, w, slx_lags=slx_lags, name_y=name_y, name_x=name_x)
        options = settings(data, prior, r, draws, burn, seed)
        index, columns = regions.index, [*data.names, *options.extras]
        if checks.flag(keep_draws, "keep_draws"):
            checks.memory(
                32 * len(index) * len(columns) * options.kept,
                f"Keeping {options.kept:,} draws for {len(index):,} regions",
                "Lower draws, leave out keep_draws",
            )
        method = BySampling(options, keep_draws)
        fit = fit_map(regions, data, coords, m, method, restandardise, n_jobs, progress)
        # New places need no draws kept.
        source = replace(fit.source, method=BySampling(options))
        super().__init__(replace(fit, source=source), name_ds, name_w)
        found, known = cast(Posteriors, fit.fits.estimates), fit.fits.known
        self.r, self._sampler_facts = options.r, options.facts()
        self._quantiles = known(found.quantiles)
        self.p_levels = pd.DataFrame(known(found.p_levels), index, data.names)
        self.r_hat = pd.DataFrame(known(found.r_hat), index, columns)
        self.ess = pd.DataFrame(known(found.ess), index, columns)
        # A window's rows are sorted, so a region's place is the number below it.
        members = fit.fits.windows.members
        own = (members < members[:, :1]).sum(axis=1)
        self.v = pd.Series(found.v[np.arange(self.n), own], index, name="v")
        self.output = self.output.assign(
            v=self.v, r_hat=self.r_hat.max(axis=1), ess=self.ess.min(axis=1)
        )
        if found.r is not None:
            self.r = self.output["r"] = pd.Series(found.r, index, name="r")
        self.draws = None
        if found.draws is not None:
            self.draws = pd.DataFrame(
                known(found.draws).transpose(0, 2, 1).reshape(-1, len(columns)),
                self._by_region(range(options.kept), "draw"),
                columns,
            )
        _posterior.remark_on_outliers(self.v, self.notes)
        poor = _posterior.mixes_poorly(known(found.r_hat), known(found.ess)).any(axis=1)
        if poor.any():
            self.notes.warn(
                f"With {option('m', self.m)}, mixing is poor "
                f"({_posterior.POOR_MIXING}) for {count(int(poor.sum()), 'region')}: "
                f"{name_some(index[poor])}. Raise draws and burn."
            )

    def _interval(self, level: float) -> Floats:
        return _posterior.interpolate(
            self._quantiles, _posterior.PROBABILITIES, _posterior.tails(level)
        )

    def _r(self) -> float | None:
        return float(self.r.median()) if isinstance(self.r, pd.Series) else self.r

    def _facts(self) -> dict[str, Any]:
        return {
            **super()._facts(),
            **self._sampler_facts,
            "Highest R-hat": self.output["r_hat"].max(),
            "Lowest ESS": round(self.output["ess"].min()),
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return super()._tables() | _posterior.outlier_table(self.v, self._r())
