"""Each region's estimate beside its direct value."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core.plotting import axes, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 60


def estimates(table: pd.DataFrame, label: str, ax: Axes | None) -> Axes:
    """Draw the estimates in order, with their intervals and the direct values."""
    table = table.sort_values("estimate")
    rows, named = np.arange(len(table)), len(table) <= _MOST_LABELS
    ax = axes(ax, (6, 1.6 + 0.16 * len(table) if named else 5.5))
    size = 4 if named else 2
    for words, colour, marker, chosen in [
        ("measured", "#2166ac", "o", table["measured"].to_numpy()),
        ("predicted", "#d6604d", "D", ~table["measured"].to_numpy()),
    ]:
        if chosen.any():
            part, at = table[chosen], rows[chosen]
            ends = part["lower"], part["upper"]
            ax.hlines(at, *ends, colour, linewidth=size / 3, alpha=0.5)
            ax.plot(part["estimate"], at, marker, c=colour, ms=size, label=words)
    noisy = (table["direct_std_err"] > 0).to_numpy()
    if noisy.any():
        direct = table["direct"][noisy]
        ax.plot(direct, rows[noisy], "x", c="0.25", ms=size, label="direct value")
    ax.set(
        title="Estimates and 95% intervals", xlabel=plain(label), ylim=(-1, len(table))
    )
    ax.legend(loc="lower right")
    if named:
        ax.set_yticks(rows, map(plain, table.index), fontsize=8)
        ax.grid(axis="y", color="0.93")
        ax.set_axisbelow(True)
    else:
        ax.set_ylabel("regions, in order")
    return ax
