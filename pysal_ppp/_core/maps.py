"""The one way in which results are drawn on a map."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .backdrop import draw_backdrop
from .errors import InputError
from .plotting import axes, plain
from .shapes import projected, shapes_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_DATA = "#d4d4d4"
_THOUSANDS = "{x:,.10g}"


def choropleth(
    values: pd.Series,
    layer: Any,
    ax: Axes | None,
    *,
    title: str,
    label: str = "",
    centre: float | None = None,
    classes: Mapping[str, str] | None = None,
    marked: pd.Series | None = None,
    marked_label: str = "",
    blank: str = "no data",
    places: gpd.GeoSeries | None = None,
    style: Mapping[str, Any] | None = None,
) -> Axes:
    """Colour a layer's regions by a value, or by a class.

    Parameters
    ----------
    values : Series
        By region. NaN, infinities and regions that only the layer has are grey.
    layer : GeoDataFrame or GeoSeries
        Polygons, points or both, labelled by the index or by any column.
    ax : Axes or None
    title, label : str
        The title, and the legend's words for the value and its unit.
    centre : float, optional
        The value that means "no difference". Colours diverge from it only if
        there are values on both sides.
    classes : mapping, optional
        A colour for each class, if the values are classes.
    marked : Series of bool, optional
        Regions to hatch, or points to cross; ``marked_label`` says why.
    blank : str
        The legend's words for grey.
    places : GeoSeries, optional
        Points, by region, for those that the layer lacks.
    style : mapping, optional
        The user's keywords: ``title``, ``crs``, and anything for geopandas.
    """
    style = dict(style or {})
    title, legend = style.pop("title", plain(title)), style.pop("legend", True)
    shapes, rows = shapes_of(layer, values.index, places)
    free = ax is None or not ax.has_data()
    shapes = projected(shapes, style.pop("crs", None), free)
    shown = pd.Series(values.to_numpy()).reindex(rows).reset_index(drop=True)
    known = shown.isin(list(classes)) if classes else np.isfinite(shown.astype(float))
    ax = axes(ax, style.pop("figsize", None) or _size(shapes))
    points = shapes.geom_type.str.endswith("Point")
    pen = {
        "edgecolor": "0.3",
        "linewidth": float(np.clip(4 / np.sqrt(len(shapes)), 0.05, 0.5)),
        "markersize": float(np.clip(5000 / len(shapes), 4, 60)) if points.all() else 16,
    }
    pen |= {name: style.pop(name) for name in list(pen) if name in style}
    frame = gpd.GeoDataFrame({"value": shown}, geometry=shapes)
    marker = "o" if points.all() else "s"
    framed = free and points.all()
    keys = []
    grey = {"color": _NO_DATA, "label": blank} | style.pop("missing_kwds", {})
    blank = grey.pop("label")
    if not known.all():
        frame[~known].plot(ax=ax, **pen | grey)
    if classes:
        palette = _palette(classes, style.pop("cmap", None))
        if "scheme" in style:
            raise InputError("This map shows classes already. Leave scheme out.")
        options = style.pop("legend_kwds", {})
        if known.any():
            frame[known].plot(
                ax=ax, color=[palette[c] for c in shown[known]], **pen | style
            )
        for name, colour in palette.items():
            if size := (values == name).sum():
                keys.append(key(marker, colour, f"{name} ({size})"))
    else:
        options = {}
        if known.any():
            _colour(frame[known], ax, plain(label), centre, legend, pen | style)
    if not known.all():
        keys.append(key(marker, grey["color"], blank))
    if marked is not None:
        flags = np.r_[marked.to_numpy(dtype=bool), False][rows] & known
        keys += _mark(shapes[flags], points[flags], marked_label, ax, pen["markersize"])
    if keys and legend:
        if (scale := ax.get_legend()) is not None:
            ax.add_artist(scale).set_clip_on(False)
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
        below |= {"ncols": 3, "borderaxespad": 2 if framed else 0.5}
        ax.legend(handles=keys, **below | options)
    ax.set_title(title)
    ax.margins(0.08 if framed else 0.03)
    ax.set(xticks=[], yticks=[], xlabel="", ylabel="", frame_on=False)
    if framed:
        draw_backdrop(ax, shapes.crs)
    return ax


def key(marker: str, colour: Any, text: str = "", edge: str = "0.3") -> Any:
    """Return one entry of a legend."""
    from matplotlib.lines import Line2D

    look: dict[str, Any] = {"mfc": colour, "mec": edge, "mew": 0.7, "ms": 8}
    return Line2D([], [], ls="", marker=marker, label=plain(text), **look)


def _colour(
    frame: gpd.GeoDataFrame,
    ax: Axes,
    label: str,
    centre: float | None,
    legend: bool,
    style: dict[str, Any],
) -> None:
    """Draw values with a colour bar, or in the classes of a ``scheme``."""
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, ScalarFormatter

    frame = frame.astype({"value": float})
    low, high = frame["value"].min(), frame["value"].max()
    scaled = any(style.get(k) is not None for k in ("scheme", "norm", "vmin", "vmax"))
    options: dict[str, Any] = {"label": label, "format": _THOUSANDS}
    options |= {"shrink": 0.7, "pad": 0.02}
    if 1e-4 < max(-low, high) < 1000 and "norm" not in style:
        options["format"] = ScalarFormatter(useOffset=False)  # 0.70 beside 0.72
    if centre is not None and low < centre < high and not scaled:
        style.setdefault("cmap", "RdBu_r")
        if 0 < 3 * low < high:  # half the centre is as far from it as double
            ratio = max(high / centre, centre / low)
            style["norm"] = LogNorm(centre / ratio, centre * ratio)
            steps = (1, 1.5, 2, 3, 5, 7) if high < 30 * low else (1, 3)
            options["ticks"] = LogLocator(subs=steps, numticks=99)
            options["format"] = _THOUSANDS
        else:
            reach = max(high - centre, centre - low)
            style |= {"vmin": centre - reach, "vmax": centre + reach}
    if style.get("scheme"):
        digits = int(np.clip(1 - np.floor(np.log10(high - low or 1)), 0, 12))
        options = {"title": label, "fmt": f"{{:,.{digits}f}}", "frameon": False}
        options |= {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    options |= style.get("legend_kwds", {})
    before = list(ax.figure.axes)
    frame.plot("value", ax=ax, legend=legend, **style | {"legend_kwds": dict(options)})
    if legend and style.get("scheme"):
        _tidy_classes(ax, options)
    elif not scaled and low < high:
        # A centred scale runs past the values on one side: show the part in use.
        for bar in set(ax.figure.axes) - set(before):
            flat = bar.get_xlim() != (0, 1) and bar.get_ylim() == (0, 1)
            (bar.set_xlim if flat else bar.set_ylim)(low, high)
            bar.minorticks_off()


def _tidy_classes(ax: Axes, options: dict[str, Any]) -> None:
    """List each class once, though it has polygons and points, as "90 to 110"."""
    drawn: Any = ax.get_legend()
    handles: dict[str, Any] = {}
    for handle, text in zip(drawn.legend_handles, drawn.texts, strict=True):
        words = text.get_text().strip()
        if "labels" not in options and not options.get("interval"):
            words = re.sub(", +", " to ", words)
        handles.setdefault(words, handle)
    rest = {k: v for k, v in options.items() if k not in ("fmt", "labels", "interval")}
    ax.legend(list(handles.values()), list(handles), **rest)


def _mark(
    shapes: gpd.GeoSeries, points: pd.Series, text: str, ax: Axes, size: Any
) -> list[Any]:
    """Hatch polygons and cross points; return the legend's entry."""
    from matplotlib.patches import Patch

    if points.any():
        shapes[points].plot(ax=ax, marker="x", color="0.1", lw=0.6, markersize=size / 2)
    if points.all():
        return [key("x", "0.1", text, "0.1")] if len(points) else []
    # Light and dark strokes, so that one or the other shows on any colour.
    for hatch, colour in (("/" * 6, "#ffffff99"), ("///", "0.15")):
        shapes[~points].plot(
            ax=ax, facecolor="none", edgecolor=colour, lw=0, hatch=hatch
        )
    return [Patch(fc="white", ec="0.3", lw=0.7, hatch="////", label=plain(text))]


def _palette(classes: Mapping[str, str], cmap: Any) -> Mapping[str, Any]:
    if cmap is None:
        return classes
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    colours = colormaps.get_cmap(cmap)(np.linspace(0, 1, len(classes)))
    return dict(zip(classes, map(to_hex, colours), strict=True))


def _size(shapes: gpd.GeoSeries) -> tuple[float, float]:
    """Return a figure's inches, in the proportions of the map."""
    west, south, east, north = shapes.total_bounds
    width, height = east - west, north - south
    if shapes.crs is not None and shapes.crs.is_geographic:
        width *= np.cos(np.radians(north + south) / 2)
    ratio = float(np.clip(height / width if width > 0 else 1, 0.3, 1.6))
    inches = min(7.5, 5 / ratio)
    return max(inches + 1.3, 5.5), inches * ratio + 1.1
