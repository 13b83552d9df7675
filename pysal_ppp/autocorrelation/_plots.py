"""Figures of global tests and of local clusters."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core import plotting
from .._core.maps import key

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Every cluster, in the colours that cluster maps have in PySAL and GeoDa.
COLOURS = {
    "High-High": "#d7191c",
    "Low-Low": "#2c7bb6",
    "High-Low": "#fdae61",
    "Low-High": "#abd9e9",
    "Not significant": "#f7f4ec",
    "Island": "#555555",
}
_MOST_LABELS = 60


def compare(
    rows: pd.DataFrame,
    names: Sequence[Hashable],
    symbol: str,
    title: str,
    ax: Axes | None,
) -> Axes:
    """Draw each variable's statistic under each weights matrix.

    ``rows`` runs through the weights ``names`` for one variable after another.
    """
    variables = rows["variable"].iloc[:: len(names)]
    places = np.arange(len(variables))
    ax = plotting.axes(ax, (7, 1.6 + 0.3 * min(len(places), _MOST_LABELS)))
    keys = []
    for i, marker in zip(range(len(names)), cycle("osD^vP")):
        part, colour = rows.iloc[i :: len(names)], f"C{i % 10}"
        height = places + 0.5 * ((i + 0.5) / len(names) - 0.5)
        faces = [colour if found else "white" for found in part["significant"]]
        ax.scatter(part[symbol], height, c=faces, marker=marker, edgecolors=colour)
        keys.append(key(marker, colour, edge=colour))
    # With regression moments, each row has a mean of its own.
    means = rows[f"E{symbol}"].to_numpy().reshape(-1, len(names)).mean(axis=1)
    line = ax.vlines(means, places - 0.5, places + 0.5, "0.4", linewidths=1, zorder=0)
    step = -(-len(places) // _MOST_LABELS)
    ax.set_yticks(places[::step], map(plotting.plain, variables.iloc[::step]))
    ax.set(ylim=(len(places) - 0.5, -0.5), xlabel=title)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    ax.legend(
        [*keys, key("o", "white"), line],
        [*map(plotting.plain, names), "not significant", "no pattern"],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )
    return ax


def scatter(output: pd.DataFrame, variable: Hashable, ax: Axes | None) -> Axes:
    """Draw each region's score against its neighbours'."""
    ax = plotting.axes(ax, (6.5, 4.5))
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    colours = output["cluster"].map(COLOURS).tolist()
    ax.scatter(output["score"], output["lag"], c=colours, edgecolors="0.3", lw=0.4)
    ax.set(xlabel="Standard score", ylabel="Neighbours' mean score")
    present = [name for name in COLOURS if (output["cluster"] == name).any()]
    keys = [key("o", COLOURS[name]) for name in present]
    ax.legend(keys, present, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if variable is not None:
        ax.set_title(plotting.plain(variable))
    return ax
