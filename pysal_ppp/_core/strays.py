"""The warning of an outlet that lies far from all the others.

A failed geocode gives (0, 0), and a slip swaps longitude and latitude. Kriging takes
such an outlet for the only witness of a vast area, and gives it a large weight.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .errors import Notes, count, join_some
from .points import Points
from .types import Bools, Floats, Ints

#: A stray is this many radii from the centre, where the radius holds most outlets.
_RADII = 6
#: And this many kilometres, for a province may have islands.
_KILOMETRES = 600
#: Half as far will do, for a place that one of the usual slips explains.
_EXPLAINED = 0.5
#: The radii that stand in for both, where the unit of distance is unknown.
_RADII_ALONE = 100
#: A place with no other near it is a stray at these radii and kilometres.
_LONE_RADII, _LONE_KILOMETRES = 15, 100


def warn_of_strays(
    points: Points,
    place: Callable[[int], str],
    name: str,
    notes: Notes,
    group: Ints | None = None,
) -> None:
    """Warn of points that are far from the rest, or from the rest of their group.

    ``place`` returns the words for the point at a position. A group of fewer than
    three places is judged with all the points.
    """
    everyone = np.zeros(len(points), dtype=np.intp)
    table = pd.DataFrame(points.xy).assign(group=everyone if group is None else group)
    rows = np.flatnonzero(~table.duplicated())
    places = Points(points.xy[rows], points.geographic, None, points.crs)
    codes, xyz = table["group"].to_numpy()[rows], places.cartesian()
    centre, radius = _centres(xyz, codes)
    if group is not None and (few := np.bincount(codes)[codes] < 3).any():
        middle, reach = _centres(xyz, everyone[rows])
        centre[few], radius[few] = middle[few], reach[few]

    gap = np.linalg.norm(xyz - centre, axis=1)
    swapped = Points(places.xy[:, ::-1], places.geographic).cartesian()
    is_swap = np.linalg.norm(swapped - centre, axis=1) < 2 * radius
    is_origin = ~places.xy.any(axis=1)
    kilometre = _kilometre(points)
    if kilometre is None:
        limit = np.where(radius > 0, _RADII_ALONE * radius, np.inf)
    else:
        limit = np.maximum(_RADII * radius, _KILOMETRES * kilometre)
    stray = gap > limit * np.where(is_swap | is_origin, _EXPLAINED, 1)
    outer = gap > np.maximum(_LONE_RADII * radius, _LONE_KILOMETRES * (kilometre or 0))
    if (outer := outer & (radius > 0)).any():
        stray[outer] |= _nearest_gaps(xyz, outer) > gap[outer] / 2
    if not len(far := np.flatnonzero(stray)):
        return
    texts: dict[tuple[str, float, float], str] = {}
    for i in far[np.argsort(-gap[far], kind="stable")]:
        (x, y), who = places.xy[i], place(rows[i])
        distance = places.arc(gap[[i]])[0] / (kilometre or 1)
        text = f"{who} at ({x:.7g}, {y:.7g}), {distance:,.0f} "
        text += "km away" if kilometre else "units away"
        texts.setdefault(
            (who, x, y), text + ", as if x and y were swapped" * bool(is_swap[i])
        )
    notes.warn(
        f"{name} has {count(len(texts), 'place')} far from all the others: "
        f"{join_some(texts.values(), 4, '; ')}. The coordinates were used as given, "
        "and a lone outlet can get a large weight. Check them, and correct or remove "
        "any that are wrong."
    )


def _centres(xyz: Floats, codes: Ints) -> tuple[Floats, Floats]:
    """Return each point's group's median, and the distance from it that holds 80%."""
    centre = pd.DataFrame(xyz).groupby(codes).transform("median").to_numpy(copy=True)
    gaps = pd.Series(np.linalg.norm(xyz - centre, axis=1)).groupby(codes)
    return centre, gaps.quantile(0.8, "lower").loc[codes].to_numpy(copy=True)


def _nearest_gaps(xyz: Floats, chosen: Bools) -> Floats:
    """Return the distance from each chosen point to the nearest other place."""
    return KDTree(np.unique(xyz, axis=0)).query(xyz[chosen], k=[2])[0].ravel()


def _kilometre(points: Points) -> float | None:
    """Return a kilometre in the points' unit of distance, if that is known."""
    if points.geographic:
        return 1.0
    axes = points.crs.axis_info if points.crs else ()
    return 1000 / axes[0].unit_conversion_factor if axes else None
