"""What every set of parities has."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._core import checks, plotting
from .._core.errors import InputError
from .._core.labels import locate
from .._core.maps import choropleth
from .._core.report import Report
from .._core.results import Result
from .._core.stored import Stored
from .._core.threads import single_threaded
from .._core.types import Floats
from ._basket import Basket
from ._levels import ByRegion, price_levels
from ._uncertainty import ParityErrors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 80
#: The legend's words for each column that can be mapped.
_LEGENDS = {
    "level": "price level (average = 100)",
    "std_err": "standard error of the price level, in points",
    "lower": "lower 95% limit of the price level (average = 100)",
    "upper": "upper 95% limit of the price level (average = 100)",
    "ppp": "parity, in each region's own currency ({} = 1)",
    "ppp_se": "standard error of the parity, in each region's own currency",
    "real_expenditure": "real expenditure, at the prices of {}",
}


@dataclass(frozen=True, eq=False)
class ParityEstimates(Stored):
    """A fit, before any base is chosen.

    Attributes
    ----------
    index : Index
        The regions.
    log_ppp : array
        The log parities, up to any constant.
    counts : mapping
        What the repr and the summary count beside the regions.
    totals : Series, optional
        Each region's expenditure, in its own currency.
    errors : ParityErrors, optional
        Those of ``log_ppp``.
    direct : array, optional
        For an index that is not transitive, row k has the log parities on base k.
    parameters, parameter_covariance : Series and array, optional
        Estimates that follow the parities in ``betas``, by name.
    """

    index: pd.Index
    log_ppp: Floats
    counts: Mapping[str, int]
    totals: pd.Series | None = None
    errors: ParityErrors | None = None
    direct: Floats | None = None
    parameters: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    parameter_covariance: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of(cls, basket: Basket, log_ppp: Floats, **more: Any) -> Self:
        """Return the record of a fit to a table of prices."""
        index, columns = basket.prices.axes
        spent = basket.expenditures
        totals = None if spent is None else spent.sum(axis=1)
        return cls(index, log_ppp, {"commodities": len(columns)}, totals, **more)

    def logs(self, base: int) -> pd.Series:
        """Return the log parities against the region at a position."""
        logs = self.log_ppp if self.direct is None else self.direct[base]
        return pd.Series(logs - logs[base], self.index, name="ppp")


def locate_base(index: pd.Index, base: Hashable | None) -> int:
    """Return the position of the base, which by default is the first region."""
    return 0 if base is None else locate(index, base, "base")


class Parities(Result):
    """Purchasing power parities, relative to a base region.

    A subclass names itself in ``_title``, and hands one `ParityEstimates` to
    `_adopt`. Whatever else of its own depends on the base is a property.
    """

    base: Hashable
    ppp: pd.Series
    real_expenditure: pd.Series | None
    output: pd.DataFrame
    _title: str
    _estimates: ParityEstimates
    _base: int

    @single_threaded
    def rebase(self, base: Hashable) -> Self:
        """Return the same fit, expressed in another region's currency.

        Parameters
        ----------
        base : label
            The region whose parity becomes 1.

        Returns
        -------
        A new result; this one is unchanged.
        """
        other = copy.copy(self)
        other.notes = copy.copy(self.notes)
        other._adopt(self._estimates, locate_base(self.ppp.index, base))
        return other

    @single_threaded
    def levels(
        self, exchange_rates: ByRegion | None = None, weights: ByRegion | None = None
    ) -> pd.DataFrame:
        """Return each region's price level, with the average at 100.

        Nothing in it depends on the base. For `Tornqvist`, which is not transitive,
        a region's level is the geometric mean of its indices against all regions.

        Parameters
        ----------
        exchange_rates : Series, dict, array or float, optional
            Each region's currency for one unit of any common currency. By default
            all prices are taken to be in one currency, with a warning if the levels
            then differ more than fourfold; 1 says that they are.
        weights : Series, dict or array, optional
            The regions' weights in the average, such as their populations. The
            average is geometric, and by default unweighted.

        Returns
        -------
        DataFrame
            ``level`` by region and, where the method has errors, its ``std_err``
            and the 95% limits ``lower`` and ``upper``, all in the same units.

        Examples
        --------
        >>> import pysal_ppp as pp
        >>> icp = pp.datasets.load_icp1985()
        >>> model = pp.CCD(icp.prices, icp.expenditures)
        >>> model.levels(icp.exchange_rates).loc[["India", "Japan"]].round()
                 level  std_err  lower  upper
        country
        India     76.0      3.0   68.0   84.0
        Japan    202.0     11.0  177.0  231.0
        """
        return self._levels(exchange_rates, weights)[0]

    def to_frame(self) -> pd.DataFrame:
        """Return the results by region, ready to join to a map or to save.

        Returns
        -------
        DataFrame
            ``ppp``; ``ppp_se`` and the 95% limits ``lower`` and ``upper``, where
            the method has them; and ``real_expenditure``, given expenditures.
        """
        return pd.concat([self._table(), self.real_expenditure], axis=1)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the parities in order, on a log scale, with any 95% intervals.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes
        """
        table = self._table().sort_values("ppp")
        rows, named = np.arange(len(table)), len(table) <= _MOST_LABELS
        ax = plotting.axes(ax, (6, 1.2 + 0.16 * len(table) if named else 5))
        ax.axvline(1, color="0.7", linewidth=0.8)
        if "lower" in table:
            ends = table[["lower", "upper"]].replace([0, np.inf], np.nan)
            ax.hlines(rows, ends["lower"], ends["upper"], linewidth=1.5, alpha=0.6)
        ax.plot(table["ppp"], rows, "o", markersize=3)
        ax.set_xscale("log")
        ax.set_xlabel(f"PPP ({plotting.plain(self.base)} = 1)")
        ax.set(title=type(self).__name__, ylim=(-1, len(table)))
        if named:
            ax.set_yticks(rows, map(plotting.plain, table.index), fontsize=8)
            ax.grid(axis="y", color="0.93")
            ax.set_axisbelow(True)
        else:
            ax.set_ylabel("regions, in order")
        return ax

    def plot_map(
        self,
        layer: Any,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        exchange_rates: ByRegion | None = None,
        weights: ByRegion | None = None,
        uncertainty: bool = False,
        **style: Any,
    ) -> Axes:
        """Map the price levels.

        Parameters
        ----------
        layer : GeoDataFrame or GeoSeries
            Polygons or points, with the regions' labels in the index or a column.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        column : str, optional
            Any column of `levels`, such as ``"std_err"``; or ``"ppp"``,
            ``"ppp_se"`` or ``"real_expenditure"``. By default ``"level"``.
        exchange_rates, weights : Series, dict or array, optional
            As in `levels`. Regions with different currencies need the rates.
        uncertainty : bool, default False
            Whether to hatch the regions whose 95% interval includes the average.
        **style
            ``title``, ``crs``, and options of ``GeoDataFrame.plot`` such as ``cmap``
            and ``scheme``.

        Returns
        -------
        matplotlib Axes
        """
        name = type(self).__name__
        if checks.flag(uncertainty, "uncertainty") and self._estimates.errors is None:
            raise InputError(
                f"{name} has no standard errors, so there is no uncertainty to show. "
                "CCD and CPD have them."
            )
        table, doubtful = self.to_frame().filter(regex="^(ppp|real)"), False
        own = isinstance(column, str) and column in table
        if uncertainty or not own:
            levels, doubtful = self._levels(exchange_rates, weights)
            table = pd.concat([levels, table], axis=1)
        column = "level" if column is None else column
        checks.choice(column, "column", list(table.columns))
        title, label = "Price levels", _LEGENDS[column].format(self.base)
        if own:
            title = "Real expenditure" if column == "real_expenditure" else "Parities"
        elif doubtful:
            title = "Parities that may mix currencies, not price levels"
            label = label.replace("price level", "parity")
        elif column == "std_err":
            title = "Uncertainty of the price levels"
        elif exchange_rates is None:
            title = "Price levels within one currency"
        return choropleth(
            table[column],
            layer,
            ax,
            title=f"{title} ({name})",
            label=label,
            centre=100 if column in ("level", "lower", "upper") else None,
            marked=table.eval("lower <= 100 <= upper") if uncertainty else None,
            marked_label="95% interval includes 100",
            style=style,
        )

    def _adopt(self, estimates: ParityEstimates, base: int) -> None:
        """Take a fit as this result, expressed on the base at a position."""
        self._estimates, self._base, self.base = estimates, base, estimates.index[base]
        self.ppp = np.exp(estimates.logs(base))
        self.real_expenditure = None
        if estimates.totals is not None:
            real = estimates.totals / self.ppp
            self.real_expenditure = real.rename("real_expenditure")
        self.output = pd.concat([self.ppp, self.real_expenditure], axis=1)

    def _levels(
        self, exchange_rates: ByRegion | None, weights: ByRegion | None
    ) -> tuple[pd.DataFrame, bool]:
        fit = self._estimates
        logs = pd.Series(fit.log_ppp, fit.index)
        return price_levels(logs, fit.errors, exchange_rates, weights)

    def _table(self) -> pd.DataFrame:
        return self.ppp.to_frame()

    def _facts(self) -> Mapping[str, Any]:
        """Return the method's own lines of the summary."""
        return {}

    def _more_tables(self) -> Mapping[str, pd.DataFrame]:
        """Return the method's own tables of the summary."""
        return {}

    def _headline(self) -> Mapping[str, Any]:
        return {"regions": len(self.ppp), **self._estimates.counts, "base": self.base}

    def _report(self) -> Report:
        facts = {key.capitalize(): value for key, value in self._headline().items()}
        table = self._table()
        if table.index.names == [None]:
            table = table.rename_axis("region")
        table = table.rename(
            columns={
                "ppp": "PPP",
                "ppp_se": "Std.Error",
                "lower": "Lower 95%",
                "upper": "Upper 95%",
            }
        )
        return Report(
            self._title,
            {**facts, "Base": str(self.base), **self._facts()},
            {"Purchasing power parities": table, **self._more_tables()},
        )
