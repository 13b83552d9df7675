"""The spatial common-trend model of Burridge, Iacone and Lazarová."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core import checks, plotting, results
from .._core.report import Report
from .._core.threads import one_thread
from .._core.types import Floats, TableLike, WeightsLike
from . import _bootstrap, _dynamics, _estimate, _inputs, _plots, _summary
from ._moments import contrast, design, first_period
from ._space import Space
from ._unit_root import MOST_LAGS, PanelUnitRoot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: In a shorter panel, even the corrected interval for gamma covers too seldom.
_FEW_PERIODS = 30


class CommonTrendGMM(results.Regression):
    """How fast regional prices return to a common trend, by spatial GMM.

    A region's log price is an unobserved trend of any shape, plus a fixed effect,
    plus a deviation z that follows

        dz[t] = sum(beta[j] dz[t - j]) - gamma z[t - 1] + u[t],  u = rho W u + v.

    See Burridge, Iacone and Lazarová, *Spatial Effects in a Common Trend Model of
    US City-Level CPI*.

    Parameters
    ----------
    prices : DataFrame or array
        Region x period, with no gaps; period x region is recognised by its labels.
        Periods are evenly spaced years, numbers, text or dates, in any order.
    w : W, Graph, sparse matrix, array or DataFrame
        Spatial weights, with no islands.
    lags : sequence of int, or "auto", default (1,)
        The lagged differences; ``()`` for none. ``"auto"`` begins with 1 to
        ``max_lag`` and drops the weakest until all are significant at 5%.
    logged : bool, default False
        Whether ``prices`` holds logarithms already.
    published : bool, default False
        True gives the paper's estimator and asymptotic standard errors. The default
        removes the bias that fixed effects cause in gamma and the betas, and
        calibrates the standard errors by a bootstrap.
    omegas : list of region x region matrices, optional
        At least two, for the quadratic moments, with rows and columns that sum to
        zero. The default is the paper's three.
    max_lag : int, default 5
        Where ``lags="auto"`` begins.
    draws : int, default 399
        The size of the bootstrap.
    seed : int or None
        For the bootstrap. It moves the standard errors a little, and not the
        estimates.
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
    beta : Series
        By lag; ``lags`` lists them.
    rho, sig2, sig2_se : float
        The shocks' spatial autocorrelation, and the variance of v in natural logs.
    j_stat, j_df, j_pvalue
        The test of the overidentifying moments.
    trend, fixed_effects : Series
        The mean log price of each period, and each region's mean distance from it.
    deviations, residuals : DataFrame
        Log prices less the trend, and u less its mean; region x period.
    uncorrected : DataFrame
        The paper's estimates and standard errors.
    stationary : bool
        Whether ``largest_root``, of the deviations' autoregression, is below one.
    lag_search : DataFrame or None
        The steps of ``lags="auto"``.
    betas, std_err, z_stat, vm, output
        As in spreg, for the betas, gamma and rho.
    y, predy, u, e_filtered : array
        As in spreg's panels: ``n`` = ``n_regions`` x ``t`` rows, period by period.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> cpi = pp.datasets.load_us_city_cpi()
    >>> w = pp.weights.inverse_distance(cpi.regions, power=2)
    >>> model = pp.CommonTrendGMM(cpi.prices.loc[:, :2011], w, lags=(1, 3))
    >>> round(model.gamma, 3), round(model.half_life), round(model.rho, 2)
    (0.047, 14, 0.36)
    """

    def __init__(
        self,
        prices: TableLike,
        w: WeightsLike,
        *,
        lags: Iterable[int] | str = (1,),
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
        self.published = checks.flag(published, "published")
        self.draws = checks.integer(draws, "draws", 19)
        sequence, listed = checks.seed(seed), _inputs.read_lags(lags)
        max_lag = checks.integer(max_lag, "max_lag", 1)
        panel = _inputs.read_panel(prices, w, logged, self.notes)
        matrix = _inputs.read_weights(panel, w)
        space, centred = _inputs.read_space(panel, matrix, omegas), panel.centred

        self.lag_search: pd.DataFrame | None = None
        with one_thread():
            if listed is None:
                fit = self._search(centred, max_lag, space)
            else:
                fit = _estimate.estimate(centred, listed, space, self.published)
        vm = fit.vm
        if not self.published:
            factors, used = _bootstrap.inflation(
                centred,
                fit.theta,
                fit.lags,
                space,
                draws=self.draws,
                seed=sequence,
                n_jobs=n_jobs,
                progress=progress,
            )
            vm = vm * np.outer(factors, factors)
            if used < 0.95 * self.draws:
                self.notes.warn(
                    f"Only {used} of {self.draws} bootstrap draws could be fitted, so "
                    "the standard errors are unreliable. Give more periods."
                )
        self._set_parameters(fit, vm, space)
        self._set_series(panel, matrix, fit)
        self._remark(fit, space)

    @cached_property
    def within(self) -> pd.DataFrame:
        """Within OLS, less the mean (``"M1"``) or the neighbours' (``"I-W"``)."""
        return _estimate.within_ols(self._centred, self._w, self.lags)

    def unit_root(self, *, lags: int | str | None = None) -> PanelUnitRoot:
        """Test the deviations by `PanelUnitRoot`; by default, to the longest lag."""
        if lags is None:
            lags = min(max(self.lags, default=0), MOST_LAGS)
        table = self.deviations.rename_axis(columns="period")
        return PanelUnitRoot(table, lags=lags, logged=True, name_ds=self.name_ds)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return intervals for the betas, gamma, rho, sig2 and the half-life.

        The half-life's is gamma's, transformed: its upper end is infinite when
        gamma's interval reaches zero.
        """
        values = pd.Series(np.r_[self.betas[:, 0], self.sig2], self.uncorrected.index)
        table = results.interval(values, np.r_[self.std_err, self.sig2_se], level)
        table.loc["sig2"] = table.loc["sig2"].clip(lower=0)
        lower, upper = table.loc["gamma"]
        table.loc["half_life"] = _dynamics.half_life(upper), _dynamics.half_life(lower)
        return table

    def impulse_response(
        self, horizon: int | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Return what is left of a unit shock to a region's relative price.

        Parameters
        ----------
        horizon : int, optional
            The last period; by default about three half-lives.
        level : float, default 0.95
            Of the pointwise band.

        Returns
        -------
        DataFrame
            ``response``, ``lower`` and ``upper``, by periods since the shock.
        """
        if horizon is None:
            horizon = int(max(min(3 * self.half_life, self.t), 10))
        length = checks.integer(horizon, "horizon", 1, 1_000_000) + 1
        z = stats.norm.ppf(0.5 + checks.level(level) / 2)
        slopes, vm = self.betas[:-1, 0], self.vm[:-1, :-1]
        paths = _dynamics.response_band(slopes, vm, self.lags, length, z)
        columns = dict(zip(["response", "lower", "upper"], paths, strict=True))
        return pd.DataFrame(columns).rename_axis("horizon")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot a shock's decay; see also `plot_series` and `plot_deviations`."""
        return self.plot_decay(ax)

    def plot_decay(
        self, ax: Axes | None = None, *, horizon: int | None = None, level: float = 0.95
    ) -> Axes:
        """Plot `impulse_response` with its band."""
        table, before = self.impulse_response(horizon, level), None
        if not self.published:
            slopes = self.uncorrected["coefficients"].to_numpy()[None, :-2]
            coefficients = _dynamics.polynomial(slopes, self.lags)
            before = _dynamics.responses(coefficients, len(table))[0]
        return _plots.decay(plotting.axes(ax), table, level, before)

    def plot_series(self, ax: Axes | None = None) -> Axes:
        """Plot the log prices and their common trend."""
        logs = self.deviations + self.trend
        return _plots.series(plotting.axes(ax), logs, self.trend, self._time)

    def plot_deviations(self, ax: Axes | None = None) -> Axes:
        """Plot the log prices less the trend, naming the three that vary most."""
        return _plots.deviations(plotting.axes(ax), self.deviations, self._time)

    def _search(self, centred: Floats, most: int, space: Space) -> _estimate.Estimate:
        room = max((len(centred) - _estimate.periods_needed((), space)) // 2, 0)
        if room < most:
            self.notes.add(f"The periods allow a search of {room} lags, not {most}.")
        fit, self.lag_search = _estimate.select_lags(
            centred, min(most, room), space, self.published
        )
        self.notes.add(
            "The lags were chosen from the data (see lag_search); the standard errors "
            "do not allow for that."
        )
        return fit

    def _set_parameters(
        self, fit: _estimate.Estimate, vm: Floats, space: Space
    ) -> None:
        self.lags, names = fit.lags, _estimate.parameter_names(fit.lags)
        self._set_estimates(names[:-1], fit.theta[:-1], vm[:-1, :-1])
        lags = pd.Index(fit.lags, dtype=int, name="lag")
        self.beta = pd.Series(fit.theta[:-3], lags, name="beta")
        self.gamma, self.rho, self.sig2 = fit.theta[-3:].tolist()
        self.sig2_se = float(np.sqrt(vm[-1, -1]))
        self.half_life = _dynamics.half_life(self.gamma)
        self.uncorrected = pd.DataFrame(
            {"coefficients": fit.uncorrected, "std_err": np.sqrt(np.diag(fit.vm))},
            names,
        )
        self.j_stat, self.j_df = fit.j_stat, space.q - 2
        self.j_pvalue = float(stats.chi2.sf(fit.j_stat, self.j_df))
        self.converged = fit.converged
        coefficients = _dynamics.polynomial(fit.theta[:-2], fit.lags)
        self.largest_root = _dynamics.largest_root(coefficients)
        self.stationary = self.largest_root < 1

    def _set_series(
        self, panel: _inputs.Panel, w: Floats, fit: _estimate.Estimate
    ) -> None:
        self._centred, self._w, self._time = panel.centred, w, panel.time
        logs, (regions, periods) = panel.logs.to_numpy(), panel.logs.axes
        trend = logs.mean(axis=0)
        self.trend = pd.Series(trend, periods, name="trend")
        self.deviations = pd.DataFrame(logs - trend, regions, periods)
        effects = (logs - trend).mean(axis=1)
        self.fixed_effects = pd.Series(effects, regions, name="fixed_effect")

        z = design(panel.centred, fit.lags)
        u = contrast(fit.theta[:-2]) @ z
        filtered = u - self.rho * u @ (w - w.mean(axis=0)).T
        self.t, self.n_regions = u.shape
        self.n = u.size
        self.y, self.u = z[:, 0].reshape(-1, 1), u.reshape(-1, 1)
        self.predy, self.e_filtered = self.y - self.u, filtered.reshape(-1, 1)
        fitted = periods[first_period(fit.lags) :]
        self.residuals = pd.DataFrame(u.T, regions, fitted, copy=True)

    def _remark(self, fit: _estimate.Estimate, space: Space) -> None:
        if not fit.converged:
            self.notes.warn(
                "The GMM search did not converge: these weights and periods say little "
                "about rho. Try other weights."
            )
        if fit.on_bound:
            self.notes.warn(
                "rho is on a bound of its range, {:.3f} to {:.3f}, so its interval and "
                "the J test do not hold. Try other weights.".format(*space.bounds)
            )
        if not self.stationary:
            self.notes.warn(
                f"The estimated dynamics are not stationary (gamma is {self.gamma:.4f}"
                f", the largest root {self.largest_root:.4f}): prices do not converge "
                "to a common trend, and the intervals may not hold."
            )
        if not fit.solved:
            self.notes.add(
                "No gamma accounts for the whole bias, as happens in short panels and "
                "near a unit root. The closest was taken; convergence may be slower."
            )
        if len(self.trend) < _FEW_PERIODS:
            self.notes.add(
                f"With only {len(self.trend)} periods, gamma is likely to be too high "
                "and its interval too narrow."
            )
        if self.gamma > 1:
            self.notes.add(
                "gamma is above 1: prices overshoot the trend, and the half-life is "
                "given as 0. impulse_response shows how long a shock lasts."
            )
        if not self.j_df:
            self.notes.add(
                "Two quadratic moments leave nothing for the J test: j_pvalue is NaN."
            )

    def _headline(self) -> Mapping[str, Any]:
        return {"gamma": self.gamma, "half_life": self.half_life, "rho": self.rho}

    def _report(self) -> Report:
        return _summary.report(self)
