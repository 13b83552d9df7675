"""The panel unit-root test of Im, Pesaran and Shin."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core import checks, maps, plotting
from .._core.errors import InputError, count, name_some, show
from .._core.report import Report
from .._core.results import Result
from .._core.silence import SilentNotes
from .._core.tables import refuse_cells
from .._core.types import Floats, TableLike
from .._core.wording import option
from ._dickey_fuller import MOST_LAGS, adf, adf_row, best_order, periods_needed
from ._log_prices import LogPrices, read_prices

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PanelUnitRoot(Result):
    """The Im-Pesaran-Shin test that no region's price returns to the common trend.

    Each region's log price, less the mean over regions, gets an augmented
    Dickey-Fuller regression with an intercept. The mean of their t ratios is
    standardised; far below zero, it shows that at least some regions converge.

    Parameters
    ----------
    prices : DataFrame or array
        Region x period, as for `CommonTrendGMM`. A region may start late or end
        early, but may have no gap between. The trend then moves by the mean change
        of the regions that are priced, and a run too short to test is left out.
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
        For each region: ``lags``, ``gamma``, ``t_stat``, the ``mean`` and
        ``variance`` of that ratio under a unit root, and its ``periods``.

    References
    ----------
    Im, K. S., Pesaran, M. H. and Shin, Y. (2003). Testing for unit roots in
    heterogeneous panels. *Journal of Econometrics* 115, 53-74.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> prices = pp.datasets.load_us_city_cpi().prices.loc[:, :2011]
    >>> round(pp.PanelUnitRoot(prices).statistic, 2)
    -3.63
    """

    statistic: float
    pvalue: float
    t_bar: float
    output: pd.DataFrame
    n: int
    t: int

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
        panel = read_prices(prices, None, logged, self.notes, even=True)
        correct = checks.flag(df_correction, "df_correction")
        self._test(_less_the_trend(panel), panel.given.index, lags, max_lag, correct)

    def _test(
        self,
        series: Floats,
        regions: pd.Index,
        lags: int | str,
        max_lag: int = 4,
        df_correction: bool = True,
    ) -> None:
        """Test period x region deviations, each with one run of values."""
        most, name = checks.integer(max_lag, "max_lag", 0, MOST_LAGS), "max_lag"
        if isinstance(lags, str):
            checks.choice(lags, "lags", ("bic", "aic"))
        else:
            most, name = checks.integer(lags, "lags", 0, MOST_LAGS), "lags"
        lengths = (~np.isnan(series)).sum(axis=0)
        needed = periods_needed(most)
        long = lengths >= needed
        if long.sum() < 2:
            raise InputError(
                "prices has too few periods for a unit-root test with "
                f"{option(name, most)}: {np.sort(lengths)[-2]}, where at least "
                f"{needed} are needed. Give more periods"
                f"{' or fewer lags' if most else ''}."
            )
        if not long.all():
            self.notes.warn(
                "The unit-root test leaves out "
                f"{count(int((~long).sum()), 'region')} with "
                f"fewer than {needed} prices: {name_some(regions[~long])}. Fewer lags "
                "need fewer prices."
            )
        runs = [y[~np.isnan(y)] for y in series.T[long]]
        scale = np.nanmax(np.abs(series))
        exact = [adf(y, most, most)[2] < (1e-10 * scale) ** 2 for y in runs]
        if any(exact):
            raise InputError(
                f"The prices of {name_some(regions[long][exact])} keep to the "
                "trend by an exact rule, so they cannot be tested. Drop those regions."
            )
        rows = []
        for y in runs:
            order = best_order(y, most, lags) if isinstance(lags, str) else most
            rows.append(adf_row(y, order, df_correction))
        columns = ["lags", "gamma", "t_stat", "mean", "variance", "periods"]
        self.output = pd.DataFrame(rows, regions[long], columns)
        self.n, self.t = len(rows), len(series)
        means = self.output.mean()
        self.t_bar = float(means["t_stat"])
        self.statistic = float(
            (self.t_bar - means["mean"]) * np.sqrt(self.n / means["variance"])
        )
        self.pvalue = float(stats.norm.cdf(self.statistic))

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of ``output``, the table by region."""
        return self.output.copy()

    def plot_map(
        self,
        layer: Any,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        **style: Any,
    ) -> Axes:
        """Map each region's t ratio, or its gamma.

        Parameters
        ----------
        layer : GeoDataFrame or GeoSeries
            The regions' polygons or points, labelled by the index or by a column.
        ax : matplotlib.axes.Axes, optional
        column : str, default "t_stat"
            A column of `to_frame`.
        **style
            ``title``, ``crs``, and keywords for ``GeoDataFrame.plot``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        column = checks.choice(column or "t_stat", "column", self.output.columns)
        label = {
            "t_stat": "Dickey-Fuller t ratio (lower is stronger)",
            "gamma": "Share of a deviation closed in a period (uncorrected)",
        }
        return maps.choropleth(
            self.output[column],
            layer,
            ax,
            title="Evidence that prices return to the trend",
            label=label.get(column, column),
            centre=self.output["mean"].mean() if column == "t_stat" else None,
            style=style,
        )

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


def unbroken_test(
    series: Floats, regions: pd.Index, lags: int | str, name_ds: str | None
) -> PanelUnitRoot:
    """Test the longest run of each column of period x region deviations.

    Filled prices cannot stand in, since they converge by construction.
    """
    seen = ~np.isnan(series)
    runs = np.cumsum(~seen, axis=0)
    longest = [np.bincount(r[s]).argmax() for r, s in zip(runs.T, seen.T, strict=True)]
    kept = seen & (runs == longest)
    if 3 * kept.sum() < seen.sum():
        raise InputError(
            "prices has too many gaps for a unit-root test: the regions' longest "
            f"unbroken runs hold only {kept.sum() / seen.sum():.0%} of the prices. "
            "Use longer periods, or the regions with the fewest gaps."
        )
    test = PanelUnitRoot.__new__(PanelUnitRoot)
    Result.__init__(test, name_ds)
    test.notes = SilentNotes()  # a model's summary runs this, and must not warn
    if (kept != seen).any():
        test.notes.add("Each region's longest unbroken run of prices was tested.")
    test._test(np.where(kept, series, np.nan), regions, lags)
    return test


def _less_the_trend(panel: LogPrices) -> Floats:
    """Return log prices less a trend that does not jump when a region joins."""
    seen = panel.given.notna().to_numpy()
    inside = seen.cumsum(axis=1) * seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    refuse_cells(
        panel.given,
        inside & ~seen,
        "prices",
        "may start late or end early, and must be complete between",
        "Drop the region, or fit CommonTrendGMM, whose unit_root() tests the longest "
        "unbroken runs",
    )
    changes = np.diff(panel.centred, axis=0)
    for t in np.flatnonzero(np.isnan(changes).all(axis=1))[:1]:
        before, after = map(show, panel.given.columns[t : t + 2])
        raise InputError(
            f"No region has a price in both {before} and {after}, so the trend "
            "cannot be followed across them. Test each part by itself."
        )
    return panel.centred - np.r_[0, np.nanmean(changes, axis=1).cumsum()][:, None]
