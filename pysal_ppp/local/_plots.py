"""The figures of the global and local regressions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import stats

from .._core import checks
from .._core.plotting import axes, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _RED, _GREY = "#2166ac", "#b2182b", "#bdbdbd"
_MOST_TICKS = 40


def chosen(variable: str | None, columns: pd.Index) -> str:
    """Return the column named, or else the one after the constant."""
    if variable is None:
        return str(columns[1])
    return checks.choice(variable, "variable", columns.tolist())


def value_map(
    geometry: gpd.GeoSeries,
    values: pd.Series,
    ax: Axes | None,
    diverging: str | None,
    blank: str = "no estimate",
) -> Axes:
    """Colour the regions by a value; a ``diverging`` colour map is centred on zero.

    Regions with no finite value are grey, and the legend calls them ``blank``.
    """
    ax, numbers = axes(ax), values.to_numpy()
    known = np.isfinite(numbers)
    if not known.all():
        geometry[~known].plot(ax=ax, color=_GREY, markersize=8)
        text = f"{blank} ({np.sum(~known)})"
        _legend_below(ax.plot([], [], "o", color=_GREY, label=text), ax)
    if known.any():
        style: dict[str, Any] = {"cmap": "viridis"}
        if diverging:
            reach = np.abs(numbers[known]).max()
            style = {"cmap": diverging, "vmin": -reach, "vmax": reach}
        gpd.GeoDataFrame({"value": numbers}, geometry=geometry)[known].plot(
            "value",
            ax=ax,
            legend=True,
            legend_kwds={"label": plain(values.name), "shrink": 0.7},
            **style,
            **_outline(geometry),
        )
    return _bare(ax)


def convergence_map(
    geometry: gpd.GeoSeries, table: pd.DataFrame, ax: Axes | None
) -> Axes:
    """Colour the regions by the side of zero on which their band lies."""
    ax, handles = axes(ax), []
    classes = {
        "converging": (table["converging"], _BLUE),
        "no evidence": ((table["lower"] <= 0) & (table["upper"] >= 0), "#f0f0f0"),
        "diverging": (table["lower"] > 0, _RED),
        "no estimate": (table["beta"].isna(), "0.45"),
    }
    for label, (rows, colour) in classes.items():
        if rows.any():
            geometry[rows.to_numpy()].plot(ax=ax, color=colour, **_outline(geometry))
            text = f"{label} ({rows.sum()})"
            handles += ax.plot([], [], "o", color=colour, mec="0.4", label=text)
    _legend_below(handles, ax)
    return _bare(ax)


def bands(table: pd.DataFrame, name: str, deviations: float, ax: Axes | None) -> Axes:
    """Draw the regions' estimates in order, inside their bands."""
    ax, table = axes(ax), table.dropna().sort_values("beta")
    place = np.arange(1, len(table) + 1)
    label = f"± {deviations:g} deviations"
    ax.vlines(place, table["lower"], table["upper"], color=_GREY, label=label)
    ax.plot(place, table["beta"], ".", color=_BLUE, label="estimate")
    ax.axhline(0, color="black", linewidth=0.8)
    if len(table) <= _MOST_TICKS:
        ax.set_xticks(place, [plain(label) for label in table.index], rotation=90)
    ax.set(xlabel="regions, from the lowest estimate", ylabel=plain(name))
    ax.legend(loc="lower right")
    return ax


def densities(samples: Mapping[int, pd.Series], ax: Axes | None) -> Axes:
    """Draw a kernel density of rho for each window size; a line if it is one value."""
    ax = axes(ax)
    for i, (m, sample) in enumerate(samples.items()):
        rho = sample.dropna().to_numpy()
        style: dict[str, Any] = {"color": f"C{i}", "label": f"m = {m}"}
        if np.ptp(rho) < 1e-9:
            ax.axvline(rho[0], linestyle="--", **style)
            continue
        margin = 1.5 * rho.std()
        grid = np.linspace(max(rho.min() - margin, -1), min(rho.max() + margin, 1), 200)
        ax.plot(grid, stats.gaussian_kde(rho)(grid), **style)
    ax.set(xlabel="rho", ylabel="density over the regions")
    ax.legend()
    return ax


def scores(values: pd.Series, best: int, ax: Axes | None) -> Axes:
    """Draw the cross-validation score by window size."""
    ax = axes(ax)
    ax.plot(values.index, values, "o-", color=_BLUE)
    ax.plot(best, values[best], "o", color=_RED, label=f"best: m = {best}")
    ax.set(xlabel="window size m", ylabel="RMSE on the fringe")
    ax.legend()
    return ax


def paths(path: pd.DataFrame, name: str, ax: Axes | None) -> Axes:
    """Draw a line for each region (a row) over the window sizes (the columns)."""
    ax = axes(ax)
    ax.plot(path.columns, path.to_numpy().T, color=_GREY, linewidth=0.5)
    ax.plot(path.columns, path.median(), "o-", color=_BLUE, label="median region")
    ax.set(xlabel="window size m", ylabel=plain(name))
    ax.legend()
    return ax


def variance_scalars(v: pd.Series, ax: Axes | None) -> Axes:
    """Draw the variance scalars by row, and name the three largest above the rest."""
    ax, values = axes(ax), v.to_numpy()
    ax.vlines(np.arange(len(v)), 0, values, color=_BLUE)
    for i in np.argsort(values)[-3:]:
        if values[i] > np.median(values):
            ax.annotate(plain(v.index[i]), (i, values[i]), ha="center", va="bottom")
    ax.set(xlabel="region's row", ylabel="variance scalar v")
    ax.set_ylim(0, 1.1 * values.max())
    return ax


def posterior(draws: pd.Series, ax: Axes | None) -> Axes:
    """Draw a histogram of one parameter's draws."""
    ax = axes(ax)
    ax.hist(draws, bins=40, density=True, color=_BLUE)
    ax.set(xlabel=plain(draws.name), ylabel="posterior density")
    return ax


def _outline(geometry: gpd.GeoSeries) -> dict[str, Any]:
    size = float(np.clip(5000 / len(geometry), 4, 40))
    return {"edgecolor": "0.4", "linewidth": 0.3, "markersize": size}


def _legend_below(handles: list[Any], ax: Axes) -> None:
    ax.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(handles)
    )


def _bare(ax: Axes) -> Axes:
    ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    return ax
