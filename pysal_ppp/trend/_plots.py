"""Figures of a fitted common trend."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import plotting
from .._core.periods import Timeline
from .._core.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def series(
    ax: Axes, logs: pd.DataFrame, trend: pd.Series, time: Timeline, label: str
) -> Axes:
    """Draw every region's series, and the trend's over them."""
    x = _time_axis(ax, time)
    lines = _lines(ax, x, logs, color="C0", alpha=0.5)
    lines[0].set_label("Regions")
    ax.plot(x, trend.to_numpy(), color="black", linewidth=1.5, label="Common trend")
    ax.set_ylabel(label)
    ax.legend(frameon=False)
    return ax


def deviations(ax: Axes, table: pd.DataFrame, time: Timeline) -> Axes:
    """Draw the distances from the trend, naming the regions that move most."""
    x = _time_axis(ax, time)
    lines = _lines(ax, x, table, color="0.7")
    widest = np.argsort(-table.std(axis=1).to_numpy())[:3]
    for colour, i in enumerate(widest):
        lines[i].set(color=f"C{colour}", linewidth=1.4, zorder=3)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set_ylabel("Log price less the trend")
    names = [plotting.plain(label) for label in table.index[widest]]
    ax.legend([lines[i] for i in widest], names, frameon=False, ncols=3)
    return ax


def decay(
    ax: Axes, table: pd.DataFrame, level: float, uncorrected: Floats | None
) -> Axes:
    """Draw what is left of a shock, with its band."""
    x = table.index.to_numpy()
    ax.plot(x, table["response"], color="C0", label="Estimate")
    band = f"{100 * level:g}% band"
    ax.fill_between(
        x, table["lower"], table["upper"], color="C0", alpha=0.2, lw=0, label=band
    )
    if uncorrected is not None:
        ax.plot(x, uncorrected, "--", color="C1", label="Without the bias correction")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.axhline(0.5, color="0.5", linewidth=0.8, linestyle=":")
    ax.set(xlabel="Periods after the shock", ylabel="Share of the shock that is left")
    ax.margins(x=0)
    # A band that takes in explosive paths is cut off, lest it flatten the estimate.
    reach = 2 * table["response"].abs().max()
    if ax.get_ylim()[1] > reach:
        ax.set_ylim(np.clip(table["lower"].min(), -reach, 0) - reach / 20, reach)
    ax.legend(frameon=False)
    return ax


def _lines(ax: Axes, x: np.ndarray, table: pd.DataFrame, **style: Any) -> list[Any]:
    """Draw each row, with a dot for a value that has a gap on both sides."""
    values = table.to_numpy()
    lines = ax.plot(x, values.T, linewidth=0.7, **style)
    seen = np.pad(~np.isnan(values), [(0, 0), (1, 1)])
    alone = seen[:, 1:-1] & ~seen[:, :-2] & ~seen[:, 2:]
    for line, dots in zip(lines, alone, strict=True):
        if dots.any():
            line.set(marker=".", markersize=2, markevery=dots.tolist())
    return lines


def _time_axis(ax: Axes, time: Timeline) -> np.ndarray:
    if time.years is not None and np.ptp(time.years) >= 5:
        ax.locator_params(axis="x", integer=True)
        ax.set_xlabel("Year")
        return time.years
    places = np.arange(len(time))
    shown = places[:: -(-len(time) // 6)]
    names = [plotting.plain(x) for x in time.labels.astype(str)[shown]]
    ax.set_xticks(shown, names)
    if max(map(len, names)) > 7:
        ax.set_xticks(shown, names, rotation=30, ha="right")
    ax.set_xlabel("Period")
    return places
