"""What the two local regressions share: tables by region, maps and convergence."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, count, name_some
from .._core.matrices import islands
from .._core.points import Points
from .._core.regions import Regions
from .._core.report import Report
from .._core.results import Result
from .._core.types import CoordsLike, Floats, Ints
from . import _convergence, _plots
from ._data import Data
from ._windows import Method, fit_windows, nearest, window_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LocalRegression(Result):
    """A spatial lag model fitted in a window round each region."""

    _title: str

    def _fit(
        self,
        regions: Regions,
        data: Data,
        coords: CoordsLike,
        m: int,
        method: Method,
        restandardise: bool,
        n_jobs: int | None,
        progress: bool,
    ) -> tuple[Ints, dict[str, Floats]]:
        """Fit and label; return the windows, and all their results by region."""
        coords = regions.layer(coords)
        points = regions.points(coords)
        index = regions.index
        self.n, self.k, self.m = len(index), len(data.names), window_size(m, data)
        self.name_y, self.name_x = data.name_y, data.names[:-1]
        self.slx_lags = data.slx_lags
        self.restandardise = checks.flag(restandardise, "restandardise")
        self._geometry = _geometry(coords, points)
        members = nearest(data, points, self.m)
        self._remark_on_windows(data, points, members, index)
        fits = fit_windows(
            data,
            members,
            method,
            restandardise=self.restandardise,
            n_jobs=n_jobs,
            progress=progress,
        )
        reasons = [fit if isinstance(fit, str) else None for fit in fits]
        self.failed = pd.Series(reasons, index, object, "reason").dropna()
        self._report_failures()
        template = next(fit for fit in fits if not isinstance(fit, str))
        results = {}
        for key, example in template.items():
            blank = np.full_like(example, np.nan)
            results[key] = np.array(
                [blank if isinstance(fit, str) else fit[key] for fit in fits]
            )

        self.params = pd.DataFrame(results["params"], index, data.names)
        self.bse = pd.DataFrame(results["bse"], index, data.names)
        self.rho = self.params["rho"].copy()
        self.sig2 = pd.Series(results["sig2"], index, name="sig2")
        self.output = pd.concat(
            [self.params, self.bse.add_suffix("_se"), self.sig2], axis=1
        )
        return members, results

    def _remark_on_windows(
        self, data: Data, points: Points, members: Ints, index: pd.Index
    ) -> None:
        if self.m < self.n:
            self.notes.add(
                "Windows overlap, so the regions' intervals are not independent tests."
            )
        shared = pd.DataFrame(points.cartesian()).duplicated(keep=False).to_numpy()
        if shared.any():
            self.notes.add(
                f"{count(shared.sum(), 'region')} share their coordinates: "
                f"{name_some(index[shared], 5)}. Each is in its own window; at a "
                "window's edge, their labels settle the tie."
            )
        if self.restandardise:
            alone = islands(data.w)
            cut_off = [
                not np.isin(rows[islands(data.w[rows][:, rows])], alone).all()
                for rows in members
            ]
            if any(cut_off):
                self.notes.warn(
                    f"With m={self.m}, the windows of {name_some(index[cut_off])} "
                    "hold regions whose neighbours are all outside, so their spatial "
                    "lag is 0. Raise m, or use restandardise=False."
                )

    def _report_failures(self) -> None:
        causes = " ".join(
            f"In the windows of {name_some(group.index)}, {reason}."
            for reason, group in self.failed.groupby(self.failed.to_numpy())
        )
        remedy = "Raise m, or drop the regressor at fault."
        if len(self.failed) == self.n:
            raise InputError(
                f"With m={self.m}, no window can be estimated. {causes} {remedy}"
            )
        if causes:
            self.notes.warn(
                f"With m={self.m}, the results are NaN for "
                f"{count(len(self.failed), 'region')}, listed in .failed. {causes} "
                f"{remedy}"
            )

    @abstractmethod
    def _interval(self, level: float) -> Floats:
        """Return the intervals, as region x coefficient x (lower, upper)."""

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return the columns ``lower`` and ``upper``, by region and variable.

        ``model.confint().xs("rho", level="variable")`` picks one variable.
        """
        index = self._by_region(self.params.columns, "variable")
        return pd.DataFrame(
            self._interval(level).reshape(-1, 2), index, ["lower", "upper"]
        )

    def _by_region(self, inner: Sequence[Any], name: str) -> pd.MultiIndex:
        outer = self.params.index.to_flat_index()
        return pd.MultiIndex.from_product(
            [outer, inner], names=[outer.name or "region", name]
        )

    def convergence(
        self, years: float, *, variable: str | None = None, deviations: float = 2
    ) -> pd.DataFrame:
        """Read the model as a growth regression, region by region.

        Parameters
        ----------
        years : float
            The period over which y is the mean yearly growth.
        variable : str, optional
            The log of initial income; by default ``log_initial``, or else the first
            column of x.
        deviations : float, default 2
            A region converges if its slope is this many deviations below zero.

        Returns
        -------
        DataFrame
            ``beta``, ``std_err``, the band from ``lower`` to ``upper``,
            ``converging``, the yearly ``speed = -ln(1 + years beta) / years``, and
            ``half_life = ln 2 / speed`` in years, infinite where beta >= 0.
        """
        table = self._bands(self._slope(variable), deviations)
        speeds = _convergence.speeds(table["beta"], years)
        return pd.concat([table, speeds], axis=1)

    def _slope(self, variable: str | None) -> str:
        if len(self.name_x) == 1:
            raise InputError(
                "Convergence needs the log of initial income in x, but x is None. "
                "growth_variables builds y and x from two columns of income."
            )
        slopes = self.name_x[1:]
        if variable is None:
            return _convergence.INITIAL if _convergence.INITIAL in slopes else slopes[0]
        return checks.choice(variable, "variable", slopes)

    def _bands(self, name: str, deviations: float) -> pd.DataFrame:
        return _convergence.bands(self.params[name], self.bse[name], deviations)

    def plot(self, ax: Axes | None = None, *, variable: str | None = None) -> Axes:
        """Map a column of ``output``; by default, the slope of the first of x."""
        name = _plots.chosen(variable, self.output.columns)
        diverging = "RdBu_r" if name in self.params.columns else None
        return _plots.value_map(self._geometry, self.output[name], ax, diverging)

    def plot_bands(
        self,
        ax: Axes | None = None,
        *,
        variable: str | None = None,
        deviations: float = 2,
    ) -> Axes:
        """Draw a coefficient with a band of some deviations, from lowest to highest."""
        name = _plots.chosen(variable, self.params.columns)
        return _plots.bands(self._bands(name, deviations), name, deviations, ax)

    def plot_convergence(
        self,
        ax: Axes | None = None,
        *,
        column: str = "converging",
        years: float | None = None,
        variable: str | None = None,
        deviations: float = 2,
    ) -> Axes:
        """Map a column of `convergence`; ``speed`` and ``half_life`` need ``years``.

        Half-lives are coloured only for the regions that converge.
        """
        checks.choice(column, "column", ("converging", "beta", "speed", "half_life"))
        table = self._bands(self._slope(variable), deviations)
        if column == "converging":
            return _plots.convergence_map(self._geometry, table, ax)
        if column != "beta":
            period = checks.number(years, "years", above=0)
            table[["speed", "half_life"]] = _convergence.speeds(table["beta"], period)
            table["half_life"] = table["half_life"].where(table["converging"])
        # Convergence is blue on every map.
        diverging = {"beta": "RdBu_r", "speed": "RdBu"}.get(column)
        blank = "not shown to converge" if column == "half_life" else "no finite value"
        return _plots.value_map(self._geometry, table[column], ax, diverging, blank)

    def _headline(self) -> Mapping[str, Any]:
        return {"n": self.n, "m": self.m, "mean_rho": float(self.rho.mean())}

    def _facts(self) -> dict[str, Any]:
        return {
            "Dependent variable": self.name_y,
            "Regions": self.n,
            "Window size": self.m,
            "Window weights": "restandardised" if self.restandardise else "block of W",
            "Failed windows": len(self.failed) or None,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        spread = self.params.quantile([0, 0.25, 0.5, 0.75, 1]).T
        spread.columns = ["Min", "25%", "Median", "75%", "Max"]
        spread["Negative"] = (self.params + 2 * self.bse < 0).sum()
        spread["Positive"] = (self.params - 2 * self.bse > 0).sum()
        caption = "Local estimates, and the regions two deviations or more from zero"
        return {caption: spread.rename_axis("Variable")}

    def _report(self) -> Report:
        return Report(self._title, self._facts(), self._tables())


def _geometry(coords: CoordsLike, points: Points) -> gpd.GeoSeries:
    """Return the shapes to map, in the order of the regions."""
    if isinstance(coords, gpd.GeoDataFrame | gpd.GeoSeries):
        shapes = coords.geometry
        # Rows with repeated labels can only have been matched by position.
        if shapes.index.is_unique:
            shapes = shapes.iloc[shapes.index.get_indexer(points.labels)]
        return shapes.reset_index(drop=True)
    return gpd.GeoSeries.from_xy(*points.xy.T)
