"""Axes for plots; matplotlib is imported only when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: Axes | None, size: tuple[float, float] = (7, 4.5)) -> Axes:
    """Return the caller's axes, or those of a new figure of ``size`` inches."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib: install it, or pysal_ppp's `plot` extra."
        ) from error
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def plain(label: Any) -> str:
    """Return a user's label as text that matplotlib will not read as a formula."""
    return str(label).replace("$", r"\$")
