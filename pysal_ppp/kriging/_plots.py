"""The maps of kriging weights and of an index, and the chart of an index."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import checks, plotting
from .._core.errors import InputError, Notes, name_some
from .._core.labels import locate, positions
from .._core.layers import labelled_like
from .._core.maps import choropleth
from .._core.points import Points
from .._core.types import Floats
from ._block import Block
from ._compiled import Compiled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def weight_map(
    ax: Axes | None, points: Points, weights: Floats, block: Block | None, title: str
) -> Axes:
    """Draw each outlet with an area in proportion to its weight."""
    ax = plotting.axes(ax, (6, 5.5))
    if block is not None:
        x, y = _beside(block.points, points)
        ax.scatter(x, y, s=4, color="0.75", linewidths=0, label="target")
    x, y = _beside(points, points)
    unit = min(60 * len(weights), 2400, 600 / np.abs(weights).max())
    for chosen, color, label in [
        (weights > 0, "C0", "positive weight"),
        (weights < 0, "C3", "negative weight"),
    ]:
        if chosen.any():
            sizes = unit * np.abs(weights[chosen])
            ax.scatter(
                x[chosen], y[chosen], sizes, color=color, alpha=0.55, label=label
            )
    if (weights == 0).any():
        zero = weights == 0
        ax.scatter(
            x[zero],
            y[zero],
            14,
            color="0.2",
            marker="x",
            linewidths=0.8,
            label="no weight",
        )
    equal = unit / len(weights)
    ax.scatter([], [], s=equal, color="none", edgecolors="k", label="size of 1/n")
    legend = ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, fontsize="small"
    )
    for handle in legend.legend_handles[:-1]:
        handle.set_sizes([25])  # type: ignore[union-attr]
    if points.geographic:
        ax.set(xlabel="longitude", ylabel="latitude")
        ax.set_aspect(1 / max(np.cos(np.radians(points.xy[:, 1].mean())), 0.05))
    else:
        ax.set(xlabel=f"x ({points.unit})", ylabel=f"y ({points.unit})", aspect="equal")
    ax.locator_params(nbins=5)
    ax.set_title(plotting.plain(title))
    return ax


def link_weights(ax: Axes | None, compiled: Compiled, cell: int, t: int | None) -> Axes:
    """Map the weights of a cell's comparison, by default its last."""
    quotes, weights = compiled.quotes, compiled.weights
    rows = quotes.rows(cell)
    rows = rows[~np.isnan(weights[rows])]
    compared = np.unique(quotes.period[rows])
    t = int(compared.max(initial=0)) if t is None else t
    title = ", ".join(filter(None, [quotes.cell_name(cell), str(quotes.periods[t])]))
    if t not in compared:
        raise InputError(
            f"There are no weights for {title}. The periods that have them are: "
            f"{name_some(quotes.periods[compared]) or 'none'}."
        )
    rows = rows[quotes.period[rows] == t]
    points, block = quotes.points.take(rows), compiled.blocks[cell]
    return weight_map(ax, points, weights[rows], block, f"Weights: {title}")


def _beside(points: Points, like: Points) -> tuple[Floats, Floats]:
    """Return x and y, with longitudes on one side of the date line."""
    x, y = points.xy.T
    if points.geographic and np.ptp(like.xy[:, 0] % 360) < np.ptp(like.xy[:, 0]) - 180:
        x = x % 360
    return x, y


def find_region(cells: pd.DataFrame, layer: Any, region: Hashable) -> Hashable:
    """Return the ``by`` column of the areas: the one named, or the layer's."""
    if cells.columns.empty:
        raise InputError(
            "The index has one cell, and no areas to map. Name their column in `by`, "
            "or map the outlets with plot_weights."
        )
    if region is not None:
        return cells.columns[locate(cells.columns, region, "region", "`by` column")]

    def held(key: Hashable) -> tuple[bool, float]:
        wanted = pd.Index(cells[key].unique(), name=key)
        labels = labelled_like(layer, wanted, "The layer", Notes()).index
        return labels.name == key, (positions(labels.unique(), wanted) >= 0).mean()

    return (
        max(cells, key=held)
        if isinstance(layer, pd.DataFrame | pd.Series)
        else cells.columns[0]
    )


def choose(
    table: pd.DataFrame, where: Mapping[Hashable, Hashable], others: list[Hashable]
) -> tuple[pd.DataFrame, str]:
    """Return the rows with the given labels, or first in ``others``, and a title."""
    if unknown := [key for key in where if key not in table]:
        raise InputError(f"where has {name_some(unknown)}, which is not in `by`.")
    names = []
    for key in dict.fromkeys([*where, *others]):
        labels = pd.Index(table[key].unique())
        label = labels[locate(labels, where.get(key, labels[0]), str(key), "label")]
        table = table[table[key] == label]
        names.append(str(label))
    return table, ", ".join([*(names or ["Price index"]), str(table["period"].iloc[0])])


def index_map(
    table: pd.DataFrame,
    layer: Any,
    ax: Axes | None,
    column: str | None,
    title: str,
    base: Hashable,
    style: Mapping[str, Any],
) -> Axes:
    """Colour areas by a column of one period's results."""
    legends = {
        "index": f"price index ({base} = 1)",
        "classical": f"classical price index ({base} = 1)",
        "std_err": "standard error of the index",
        "classical_std_err": "standard error of the classical index",
        "rate": "change on the period before (%)",
        "annual_rate": "change on a year before (%)",
        "rate_std_err": "standard error of the change on the period before (points)",
        "annual_rate_std_err": "standard error of the change on a year before (points)",
        "n": "number priced",
    }
    column = checks.choice(
        column or "index", "column", [k for k in legends if k in table]
    )
    centres = {"index": 1, "classical": 1, "rate": 0, "annual_rate": 0}
    return choropleth(
        table[column] * (100 if "rate" in column else 1),
        layer,
        ax,
        title=title,
        label=legends[column],
        centre=centres.get(column),
        style=style,
    )


def index_chart(
    ax: Axes | None, compiled: Compiled, table: pd.DataFrame, cell: int | None
) -> Axes:
    """Draw a cell's index or the first four, with intervals and the classical ones."""
    ax, quotes = plotting.axes(ax), compiled.quotes
    n_cells, x = len(quotes.cells), np.arange(len(quotes.times))
    chosen = range(min(n_cells, 4)) if cell is None else [cell]
    title = f"Kriged {compiled.recipe.formula.title()} index"
    if cell is None and n_cells > len(chosen):
        title += f": the first {len(chosen)} of {n_cells:,} cells"
    for k, i in enumerate(chosen):
        rows, color = table.iloc[i * len(x) + x], f"C{k}"
        label = quotes.cell_name(i) or "kriged"
        ax.fill_between(x, rows["lower"], rows["upper"], color=color, alpha=0.15, lw=0)
        ax.plot(x, rows["index"], ".-", color=color, label=plotting.plain(label))
        ax.plot(x, rows["classical"], "--", color=color, lw=1)
    ax.plot([], [], "--", color="0.3", lw=1, label="classical")
    ticks = x[:: -(-len(x) // 7)]
    periods = pd.Index(rows["period"]).astype(str)[ticks]
    ax.set_xticks(ticks, [plotting.plain(period) for period in periods])
    ax.set(xlabel="period", ylabel="index, with 95% interval", title=title)
    ax.legend(fontsize="small")
    return ax
