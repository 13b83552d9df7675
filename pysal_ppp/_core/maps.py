"""The one way in which results are drawn on a map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .errors import InputError, Notes, count, name_some
from .labels import is_positional, match, near_matches, positions
from .layers import labelled_like
from .plotting import axes, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_DATA = "#d4d4d4"
_EQUAL_EARTH = 8857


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
        Regions to hatch, or to draw as diamonds, for the reason ``marked_label``.
    blank : str
        The legend's words for grey.
    places : GeoSeries, optional
        Points, by region, for those that the layer lacks.
    style : mapping, optional
        The user's keywords: ``title``, ``crs``, and anything for geopandas.
    """
    style = dict(style or {})
    title = style.pop("title", plain(title))
    shapes, rows = _shapes(layer, values.index, places)
    shapes = _projected(shapes, style.pop("crs", None), ax)
    shown = pd.Series(values.to_numpy()).reindex(rows).reset_index(drop=True)
    known = shown.isin(list(classes)) if classes else np.isfinite(shown.astype(float))
    ax = axes(ax, style.pop("figsize", None) or _size(shapes))
    legend = style.pop("legend", True)
    size = float(np.clip(5000 / len(shapes), 4, 40))
    edges = {"edgecolor": "0.35", "linewidth": 0.3, "markersize": size}
    edges |= {key: style.pop(key) for key in list(edges) if key in style}
    frame = gpd.GeoDataFrame({"value": shown}, geometry=shapes)
    keys = []
    if not known.all():
        frame[~known].plot(ax=ax, color=_NO_DATA, **edges)
        keys.append(_key(_NO_DATA, blank))
    if classes:
        for name, colour in classes.items():
            if (chosen := shown == name).any():
                frame[chosen].plot(ax=ax, color=colour, **edges, **style)
                keys.append(_key(colour, f"{name} ({(values == name).sum()})"))
    elif known.any():
        frame = frame[known].astype({"value": float})
        if centre is not None and frame["value"].min() < centre < frame["value"].max():
            reach = (frame["value"] - centre).abs().max()
            style = {
                "cmap": "RdBu_r",
                "vmin": centre - reach,
                "vmax": centre + reach,
            } | style
        words = {"title" if "scheme" in style else "label": plain(label)}
        style["legend_kwds"] = words | style.get("legend_kwds", {})
        frame.plot("value", ax=ax, legend=legend, **edges, **style)
    if marked is not None and marked.any():
        flags = np.r_[marked.to_numpy(dtype=bool), False][rows]
        shapes[flags].plot(ax=ax, facecolor="none", hatch="////", **edges)
        keys.append(_key("white", marked_label, "////"))
    if keys and legend:
        ax.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3)
    ax.set_title(title)
    ax.set_axis_off()
    return ax


def _shapes(
    layer: Any, regions: pd.Index, places: gpd.GeoSeries | None
) -> tuple[gpd.GeoSeries, np.ndarray]:
    """Return what to draw, and each shape's position among the regions, or -1."""
    if not isinstance(layer, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(
            "The layer must be a GeoDataFrame or GeoSeries, but is of type "
            f"{type(layer).__name__}."
        )
    notes = Notes()
    shapes = labelled_like(layer, regions, "The layer", notes).geometry
    if is_positional(regions) or is_positional(shapes.index):
        sizes, names = (len(regions), len(shapes)), ("the result", "the layer")
        rows = np.argsort(match(regions, shapes.index, sizes, names, notes))
    else:
        rows = positions(regions, shapes.index)
    drawn = np.isfinite(shapes.bounds.to_numpy()).all(axis=1)
    lost = np.setdiff1d(np.arange(len(regions)), rows[drawn])
    hint = near_matches(regions[lost], shapes.index[rows < 0])
    if len(lost) == len(regions):
        raise InputError(
            f"The layer has none of the regions ({name_some(regions, 4)}) in its "
            f"index or in a column.{hint} Use the same labels in both."
        )
    shapes, rows = shapes[drawn].reset_index(drop=True), rows[drawn]
    if len(lost) and places is not None and places.crs and shapes.crs:
        points = places.iloc[lost].representative_point().to_crs(shapes.crs)
        return pd.concat([shapes, points], ignore_index=True), np.r_[rows, lost]
    if len(lost):
        notes.warn(
            f"The map leaves out {count(len(lost), 'region')} that the layer lacks: "
            f"{name_some(regions[lost])}.{hint} Add a polygon or a point for each."
        )
    return shapes, rows


def _projected(shapes: gpd.GeoSeries, crs: Any, ax: Axes | None) -> gpd.GeoSeries:
    if crs is not None:
        return shapes.to_crs(crs)
    return shapes


def _size(shapes: gpd.GeoSeries) -> tuple[float, float]:
    return 8, 5


def _key(colour: str, text: str, hatch: str | None = None) -> Any:
    from matplotlib.patches import Patch

    return Patch(facecolor=colour, edgecolor="0.35", hatch=hatch, label=plain(text))
