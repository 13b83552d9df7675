"""The figures of the global and local regressions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core import checks
from .._core.errors import InputError, Notes, name_some
from .._core.labels import match, positions
from .._core.plotting import axes, plain
from .._core.tables import labels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _RED, _GREY = "#2166ac", "#b2182b", "#bdbdbd"
_MOST_TICKS = 40
_ABOVE: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "ncols": 3,
    "frameon": False,
    "columnspacing": 1,
}


def chosen(variable: str | None, columns: pd.Index, name: str = "variable") -> str:
    """Return the column named, or else the one after the constant."""
    if variable is None:
        return str(columns[1])
    return checks.choice(variable, name, columns.tolist())


def coefficient(name: str) -> str:
    """Return the words for a coefficient."""
    words = {
        "CONSTANT": "constant",
        "rho": "spatial parameter \N{GREEK SMALL LETTER RHO}",
    }
    return words.get(name, f"slope on {name}")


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
    ax.set(xlabel="regions, from the lowest estimate", ylabel=plain(coefficient(name)))
    ax.legend(loc="lower right")
    return ax


def densities(samples: pd.DataFrame, ax: Axes | None) -> Axes:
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
    ax.locator_params(axis="x", nbins=6)
    ax.set(xlabel=coefficient("rho"), ylabel="density over the regions")
    ax.legend()
    return ax


def scores(
    values: pd.Series,
    best: int,
    label: str,
    ax: Axes | None,
    std_err: pd.Series | None = None,
    whole: tuple[float, float] | None = None,
) -> Axes:
    """Draw a score by window size, and the global model's, with their errors."""
    ax = axes(ax)
    ax.plot(values.index, values, "o-", color=_BLUE, markersize=4)
    if std_err is not None:
        ends, text = (values - std_err, values + std_err), "± 1 paired s.e."
        ax.vlines(values.index, *ends, color=_BLUE, alpha=0.35, linewidth=3, label=text)
    if whole is not None:
        score, error = whole
        ax.axhspan(score - error, score + error, color="0.93", zorder=0)
        ax.axhline(
            score, color="0.3", linestyle="--", linewidth=1, label="global model"
        )
    ax.plot(best, values[best], "o", color=_RED, label=f"best: m = {best}")
    ax.set(xlabel="window size m", ylabel=label)
    ax.legend(**_ABOVE)
    return ax


def by_group(table: pd.DataFrame, groups: Any, name: str, ax: Axes | None) -> Axes:
    """Draw the estimates at each size (a column), with lines between the groups.

    Within a group, the regions are in the order of their mean estimates.
    """
    codes, labels = pd.factorize(_groups(groups, table.index), sort=True)
    ax, order = axes(ax, (9, 4)), np.lexsort((table.mean(axis=1), codes))
    ends = np.cumsum(np.bincount(codes))
    place = np.insert(np.arange(len(table), dtype=float), ends[:-1], np.nan)
    for m, values in table.iloc[order].items():
        broken = np.insert(values.to_numpy(), ends[:-1], np.nan)
        ax.plot(place, broken, ".-", linewidth=0.6, markersize=4, label=f"m = {m}")
    for end in ends[:-1]:
        ax.axvline(end - 0.5, color=_GREY, linewidth=0.6, zorder=0)
    if table.min(axis=None) < 0 < table.max(axis=None):
        ax.axhline(0, color="black", linewidth=0.8)
    middles, ticks = ends - (np.bincount(codes) + 1) / 2, list[int]()
    for i in np.argsort(-np.bincount(codes), kind="stable"):  # the largest first
        if all(abs(middles[i] - middles[j]) >= len(table) / 45 for j in ticks):
            ticks.append(int(i))
    texts = [plain(labels[i]) for i in sorted(ticks)]
    letters = np.array([len(text) + 1 for text in texts])  # about 90 fit across
    room = 90 * np.diff(middles[sorted(ticks)]) / len(table)
    crowded = bool((2 * room < letters[1:] + letters[:-1]).any())
    ax.set_xticks(middles[sorted(ticks)], texts, rotation=90 * crowded)
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(-0.5, len(table) - 0.5), ylabel=plain(coefficient(name)))
    ax.legend(**_ABOVE | {"ncols": 7})
    return ax


def _groups(groups: Any, index: pd.Index) -> pd.Series:
    """Return each region's group, in the order of the regions."""
    if np.ndim(groups) != 1:
        raise InputError(
            "groups must be one column with each region's group, such as "
            "table['country']."
        )
    labels, column = labels_of(groups), pd.Series(groups)
    if labels is not None and len(labels) > len(index):
        column = column[positions(index, labels) >= 0]
        labels = column.index
    sizes = len(index), len(column)
    column = column.iloc[match(index, labels, sizes, ("the model", "groups"), Notes())]
    if column.isna().any():
        raise InputError(
            f"groups has no value for {name_some(index[column.isna().to_numpy()])}. "
            "Give each region a group."
        )
    return column


def paths(path: pd.DataFrame, name: str, ax: Axes | None) -> Axes:
    """Draw a line for each region (a row) over the window sizes (the columns)."""
    ax = axes(ax)
    ax.plot(path.columns, path.to_numpy().T, color=_GREY, linewidth=0.5)
    ax.plot(path.columns, path.median(), "o-", color=_BLUE, label="median region")
    ax.set(xlabel="window size m", ylabel=plain(coefficient(name)))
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
