"""What a fitted common trend holds, and what can be asked of it."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core import checks, maps, plotting, results
from .._core.labels import locate
from .._core.periods import Timeline
from .._core.threads import single_threaded
from .._core.types import Floats
from . import _dynamics, _plots
from ._dickey_fuller import MOST_LAGS
from ._estimate import within_ols
from ._terms import regional_terms
from ._unit_root import PanelUnitRoot, unbroken_test

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A response that has not halved in so many periods is taken never to.
_LONGEST = 100_000
#: For each column of ``to_frame``: a map's title, its legend, and its centre.
_MAPS = {
    "excess": (
        "Deviation from the common trend, {}",
        "% above the region's usual",
        0,
    ),
    "deviation": ("Prices against the common trend, {}", "% above the trend", 0),
    "fixed_effect": ("Mean distance from the common trend", "% above the trend", 0),
    "volatility": ("Size of regional shocks", "Standard deviation, %", None),
    "observed": ("Prices observed", "Periods with a price", None),
    "loading": ("Loading on the common trend", "% for each 1% in the trend", 1),
}


class TrendResults(results.Regression):
    """The attributes and methods of `CommonTrendGMM`, which documents them."""

    published: bool
    draws: int
    lags: tuple[int, ...]
    lag_search: pd.DataFrame | None
    seasons: int | None
    beta: pd.Series
    gamma: float
    rho: float
    sig2: float
    sig2_se: float
    half_life: float
    uncorrected: pd.DataFrame
    j_stat: float
    j_df: int
    j_pvalue: float
    converged: bool
    largest_root: float
    stationary: bool
    diagnostics: pd.DataFrame
    missing_information: float
    trend: pd.Series
    deviations: pd.DataFrame
    filled: pd.DataFrame
    fixed_effects: pd.Series
    loadings: pd.Series | None
    seasonal_effects: pd.DataFrame | None
    residuals: pd.DataFrame
    n: int
    n_regions: int
    t: int
    y: Floats
    predy: Floats
    u: Floats
    e_filtered: Floats
    _w: Floats
    _time: Timeline
    #: Each period's place in a calendar that lacks none.
    _places: np.ndarray
    #: That calendar x region: the deviations with gaps filled, and the parts of them
    #: that are the regions' seasons and loadings.
    _centred: Floats
    _seasonal: Floats | float
    _loaded: Floats | float

    @cached_property
    @single_threaded
    def within(self) -> pd.DataFrame:
        """Within OLS, less the mean (``"M1"``) or the neighbours' (``"I-W"``)."""
        trend = None if self.loadings is None else self.trend.to_numpy()
        terms = regional_terms(len(self._centred), self.lags, self.seasons, trend)
        return within_ols(self._centred[None], self._w, terms)

    @property
    def response_half_life(self) -> float:
        """The periods until `impulse_response` first falls to a half."""
        return self._halving_times()[0]

    @single_threaded
    def unit_root(self, *, lags: int | str | None = None) -> PanelUnitRoot:
        """Test the deviations by `PanelUnitRoot`; by default, to the longest lag.

        Seasonal effects are taken out first, but not loadings. A region with gaps
        gives its longest unbroken run of prices.
        """
        if lags is None:
            lags = min(max(self.lags, default=0), MOST_LAGS)
        seen = np.zeros(self._centred.shape, bool)
        seen[self._places] = self.deviations.notna().to_numpy().T
        series = np.where(seen, self._centred - self._seasonal, np.nan)
        return unbroken_test(series, self.deviations.index, lags, self.name_ds)

    def to_frame(self, period: Hashable = None) -> pd.DataFrame:
        """Return the results by region.

        Parameters
        ----------
        period : label, optional
            The period of ``deviation`` and ``excess``; by default the last.

        Returns
        -------
        DataFrame
            In logarithms: ``deviation``, the price less the trend, filled if it was
            missing; ``excess``, the same less the region's fixed effect, season and
            loading, which is the part that dies out; ``fixed_effect``; and
            ``volatility``, the standard deviation of the residuals. ``observed``
            counts the prices, and ``loading`` is there if it was fitted.
        """
        t = self._places[self._period(period)]
        excess = self._centred - self._seasonal - self._loaded
        usual = excess[self._places].mean(axis=0)
        effects = self.fixed_effects
        table = pd.DataFrame(
            {
                "excess": excess[t] - usual,
                "deviation": self._centred[t] + effects.to_numpy(),
                "fixed_effect": effects,
                "volatility": self.residuals.std(axis=1),
                "observed": self.deviations.count(axis=1),
            },
            effects.index,
        )
        return table if self.loadings is None else table.assign(loading=self.loadings)

    def plot_map(
        self,
        layer: Any,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        period: Hashable = None,
        **style: Any,
    ) -> Axes:
        """Map each region's deviation from the trend, in per cent.

        Parameters
        ----------
        layer : GeoDataFrame or GeoSeries
            The regions' polygons or points, labelled by the index or by a column.
        ax : matplotlib.axes.Axes, optional
        column : str, default "excess"
            A column of `to_frame`.
        period : label, optional
            By default the last. Regions whose price in it was filled are marked.
        **style
            ``title``, ``crs``, and keywords for ``GeoDataFrame.plot``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        table, t = self.to_frame(period), self._period(period)
        column = checks.choice(column or "excess", "column", table.columns)
        (title, label, centre), values = _MAPS[column], table[column]
        if column not in ("observed", "loading"):
            values = 100 * np.expm1(values)
        return maps.choropleth(
            values,
            layer,
            ax,
            title=title.format(self.trend.index.astype(str)[t]),
            label=label,
            centre=centre,
            marked=self.deviations.iloc[:, t].isna() if "{}" in title else None,
            marked_label="price filled by the model",
            style=style,
        )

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
        """Plot the log prices and their common trend: the paper's Figure 1."""
        logs, ax = self.deviations + self.trend, plotting.axes(ax)
        return _plots.series(ax, logs, self.trend, self._time, "Log price")

    def plot_inflation(self, ax: Axes | None = None) -> Axes:
        """Plot each period's change in log prices: the paper's Figure 2."""
        step = np.where(np.diff(self._places, prepend=-1) == 1, 100, np.nan)
        changes = (self.deviations + self.trend).diff(axis=1) * step
        label, ax = "Inflation (100 × Δ log)", plotting.axes(ax)
        return _plots.series(ax, changes, self.trend.diff() * step, self._time, label)

    def plot_deviations(self, ax: Axes | None = None) -> Axes:
        """Plot the log prices less the trend: the paper's Figure 3."""
        return _plots.deviations(plotting.axes(ax), self.deviations, self._time)

    def _period(self, label: Hashable) -> int:
        if label is None:
            return len(self.trend) - 1
        written = self.trend.index.astype(str)
        if isinstance(label, str) and label in written:
            return written.get_loc(label)
        return locate(self.trend.index, label, "period", "period")

    def _halving_times(self) -> list[float]:
        """Return when the response halves, and the two edges of its 95% band."""
        slopes, vm, z = self.betas[:-1, 0], self.vm[:-1, :-1], stats.norm.ppf(0.975)
        for length in (_LONGEST // 100, _LONGEST):
            paths = _dynamics.response_band(slopes, vm, self.lags, length, z)
            times = [_dynamics.halving_time(path) for path in paths]
            if np.isfinite(times[0]) or not self.stationary:
                break
        return times
