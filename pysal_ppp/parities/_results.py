"""What every set of parities has, and what those with standard errors add."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._core import plotting
from .._core.errors import Notes
from .._core.labels import locate
from .._core.report import Report
from .._core.results import Regression, Result, interval
from .._core.types import Floats
from ._basket import Basket

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 80


class Parities(Result):
    """Purchasing power parities, relative to a base region.

    A subclass sets ``_title``, calls `_start` before it estimates, stores the
    log parities (up to any constant) in ``_log_ppp``, and calls `_publish`.
    """

    _title: str
    _log_ppp: Floats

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
        other.notes = Notes(self.notes[: self._n_fit_notes])
        other._start(self._basket, base)
        other._publish()
        return other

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

    def _start(self, basket: Basket, base: Hashable | None) -> None:
        self._basket, index = basket, basket.prices.index
        self._base = 0 if base is None else locate(index, base, "base")
        self.base = index[self._base]

    def _publish(self) -> None:
        """Set every result that depends on the base."""
        # Notes from here on depend on the base too, so `rebase` leaves them behind.
        self._n_fit_notes = len(self.notes)
        self.ppp = self._by_region(np.exp(self._logs()), "ppp")
        self.real_expenditure: pd.Series | None = None
        if self._basket.expenditures is not None:
            total = self._basket.expenditures.sum(axis=1)
            self.real_expenditure = (total / self.ppp).rename("real_expenditure")
        self.output = pd.concat([self.ppp, self.real_expenditure], axis=1)

    def to_frame(self) -> pd.DataFrame:
        """Return the results by region, ready to join to a map or to save.

        Returns
        -------
        DataFrame
            ``ppp``; ``ppp_se`` and the 95% limits ``lower`` and ``upper``, where
            the method has them; and ``real_expenditure``, given expenditures.
        """
        return pd.concat([self._table(), self.real_expenditure], axis=1)

    def _logs(self) -> Floats:
        return self._log_ppp - self._log_ppp[self._base]

    def _by_region(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, self._basket.prices.index, name=name)

    def _table(self) -> pd.DataFrame:
        return self.ppp.to_frame()

    def _facts(self) -> Mapping[str, Any]:
        """Return the method's own lines of the summary."""
        return {}

    def _more_tables(self) -> Mapping[str, pd.DataFrame]:
        """Return the method's own tables of the summary."""
        return {}

    def _headline(self) -> Mapping[str, Any]:
        regions, commodities = self._basket.prices.shape
        return {"regions": regions, "commodities": commodities, "base": self.base}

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


class StochasticParities(Parities, Regression):
    """Parities with standard errors, shaped like a spreg regression.

    ``betas`` holds the log parities of the regions other than the base, then
    anything that `_extra_estimates` adds.
    """

    #: The covariance of the log parities, up to any constant added to them all.
    _cov: Floats

    def _covariance(self) -> Floats:
        """Return the M x M covariance of the log parities less the base's."""
        rows = self._cov - self._cov[self._base]
        return rows - rows[:, [self._base]]

    def _degrees_of_freedom(self) -> float | Floats:
        """Return those of the t intervals: one value, or one for each region."""
        return np.inf

    def _extra_estimates(self) -> tuple[list[str], Floats, Floats]:
        """Return the names, values and covariance of the spatial parameters."""
        return [], np.empty(0), np.empty((0, 0))

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return a confidence interval for each region's parity.

        It is symmetric in logs, so it never reaches below zero.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, by region, in the units of ``ppp``.
        """
        logs = self._by_region(self._logs(), "ppp")
        with np.errstate(over="ignore"):
            return np.exp(interval(logs, self._log_se, level, self._df))

    def _publish(self) -> None:
        super()._publish()
        covariance = self._covariance()
        self._log_se = np.sqrt(np.maximum(np.diag(covariance), 0))
        self._df = np.broadcast_to(self._degrees_of_freedom(), len(self.ppp))
        self.ppp_se = (self.ppp * self._log_se).rename("ppp_se")

        others = np.arange(len(self.ppp)) != self._base
        names, extra, extra_vm = self._extra_estimates()
        m = others.sum()
        vm = np.zeros((m + len(names),) * 2)
        vm[:m, :m], vm[m:, m:] = covariance[np.ix_(others, others)], extra_vm
        self._set_estimates(
            [*map(str, self.ppp.index[others]), *names],
            np.r_[self._logs()[others], extra],
            vm,
            np.r_[self._df[others], np.full(len(names), np.inf)],
        )

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.ppp, self.ppp_se, self.confint()], axis=1)
