"""The map of kriging weights, and the chart of an index."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core import plotting
from .._core.points import Points
from .._core.types import Floats
from ._block import Block

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def weight_map(
    ax: Axes | None, points: Points, weights: Floats, block: Block | None, title: str
) -> Axes:
    """Draw each outlet with an area in proportion to its weight."""
    ax = plotting.axes(ax, (6, 5.5))
    if block is not None:
        x, y = block.points.xy.T
        ax.scatter(x, y, s=4, color="0.75", linewidths=0, label="target")
    x, y = points.xy.T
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


def index_chart(ax: Axes | None, series: dict[str, pd.DataFrame], title: str) -> Axes:
    """Draw cells' indices with their intervals, and the classical ones dashed."""
    ax = plotting.axes(ax)
    for i, (label, rows) in enumerate(series.items()):
        x, color = np.arange(len(rows)), f"C{i}"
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
