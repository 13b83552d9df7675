"""The figures that `SALE` and `BSALE` share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._core import checks
from .._core.maps import choropleth
from .._core.threads import single_threaded
from . import _convergence, _plots
from ._inference import LocalInference

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes

_VERDICTS = "converging", "converging_mapwide"
_MAPWIDE, _ALONE = "converging, map-wide", "converging if tested alone"
#: Convergence is blue on every map.
_CLASSES = {
    _MAPWIDE: "#2166ac",
    _ALONE: "#a6cee3",
    "no evidence": "#fdf6e3",
    "diverging if tested alone": "#f4a582",
}
_LABELS = {
    "sig2": "error variance",
    "local_r2": "local R²",
    "v": "variance scalar",
    "r": "degrees of freedom",
    "r_hat": "highest R-hat",
    "ess": "lowest effective sample size",
}


class LocalRegression(LocalInference):
    """A spatial lag model for each region, with its tests and its maps."""

    def plot_map(
        self,
        layer: gpd.GeoDataFrame | gpd.GeoSeries | None = None,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        **style: Any,
    ) -> Axes:
        """Map a column of ``output``; by default, the slope of the first of x.

        Parameters
        ----------
        layer : GeoDataFrame or GeoSeries, optional
            The shapes to colour, with the regions' labels in the index or in any
            column. Regions that it lacks are points. By default, ``coords``.
        ax : Axes, optional
        column : str, optional
            ``"converging"`` draws the map of `plot_convergence`.
        **style
            ``title``, ``crs``, and keywords for geopandas, such as ``cmap``.
        """
        if column in _VERDICTS and column not in self.output:
            return self.plot_convergence(ax, layer=layer, style=style)
        name = _plots.chosen(column, self.output.columns, "column")
        signed = name in self.params.columns or name == "residual"
        if name in self.params.columns:
            label = _plots.coefficient(name)
        elif name.removesuffix("_se") in self.params.columns:
            label = f"standard error of the {_plots.coefficient(name[:-3])}"
        else:
            label = _LABELS.get(name, f"{name} {self.name_y}")
        return self._map(
            self.output[name],
            layer,
            ax,
            style,
            title=f"{type(self).__name__} of {self.name_y}, in windows of {self.m}",
            label=label,
            centre=0 if signed else None,
        )

    def plot(self, ax: Axes | None = None, *, variable: str | None = None) -> Axes:
        """Map a column of ``output`` on the model's own shapes; see `plot_map`."""
        return self.plot_map(ax=ax, column=_plots.chosen(variable, self.output.columns))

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

    def plot_groups(
        self, groups: pd.Series, ax: Axes | None = None, *, variable: str | None = None
    ) -> Axes:
        """Draw a coefficient by ``groups``, which has each region's country, say."""
        name = _plots.chosen(variable, self.params.columns)
        return _plots.by_group(self.params[name].to_frame(self.m), groups, name, ax)

    @single_threaded
    def plot_convergence(
        self,
        ax: Axes | None = None,
        *,
        layer: gpd.GeoDataFrame | gpd.GeoSeries | None = None,
        column: str = "converging",
        years: float | None = None,
        variable: str | None = None,
        deviations: float = 2,
        draws: int = 999,
        seed: int | None = checks.DEFAULT_SEED,
        style: Mapping[str, Any] | None = None,
    ) -> Axes:
        """Map a column of `convergence`; ``speed`` and ``half_life`` need ``years``.

        The title says whether `constancy` finds that the slope varies. Half-lives
        are coloured only for the regions that converge. ``layer`` is as for
        `plot_map`, and ``style`` is a mapping of its other keywords.
        """
        checks.choice(column, "column", (*_VERDICTS, "beta", "speed", "half_life"))
        name = self._slope(variable)
        table, look = self._bands(name, deviations), dict[str, Any]()
        if column == "beta":
            values, title = table["beta"], "Convergence slope"
            look = {"label": _plots.coefficient(name), "centre": 0}
        elif column in _VERDICTS:
            values, title = self._verdicts(table, name, draws, seed)
            look = {"classes": _CLASSES}
        else:
            period = checks.number(years, "years", above=0)
            values = _convergence.speeds(table["beta"], period)[column]
            if column == "speed":
                values, title = 100 * values, "Speed of convergence"
                look = {"label": "% of the gap closed each year", "centre": 0}
                look["blank"] = "no finite value"
                if values.min() < 0 < values.max():
                    style = {"cmap": "RdBu", **(style or {})}
            else:
                values, title = values.where(table["converging"]), "Half-life of gaps"
                look = {"label": "years", "blank": "not shown to converge"}
        if self._source is not None and self.m < self.n:
            prob = self.constancy(draws=draws, seed=seed).loc[name, "prob"]
            found = f"{'The' if prob <= 0.05 else 'No evidence that the'} slope varies"
            title += f"\n{found} over the map (p = {prob:.3f})"
        return self._map(values, layer, ax, style, title=title, **look)

    def _verdicts(
        self, table: pd.DataFrame, name: str, draws: int, seed: int | None
    ) -> tuple[pd.Series, str]:
        """Return each region's class, and a title that counts them."""
        _, alone, neither, diverging = _CLASSES
        classes = pd.Series(neither, table.index, object).mask(table["beta"].isna())
        classes = classes.mask(table["converging"], alone)
        classes = classes.mask(table["lower"] > 0, diverging)
        if self._source is None:
            return classes, "Convergence, with each region tested alone"
        sure = table["converging"] & self._clear_mapwide(name, draws, seed)
        title = f"{sure.sum() or 'None'} of {self.n} regions shown to converge map-wide"
        return classes.mask(sure, _MAPWIDE), title

    def _map(
        self, values: pd.Series, layer: Any, ax: Axes | None, style: Any, **look: Any
    ) -> Axes:
        places = self._geometry
        if layer is None:
            values, layer = values.reset_index(drop=True), places
        look = {"blank": "no estimate"} | look
        return choropleth(values, layer, ax, places=places, style=style, **look)
