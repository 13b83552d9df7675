"""Drawing a sample of outlets that is spread over space and over groups."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._core import checks
from .._core.errors import InputError, Notes, name_some, show
from .._core.labels import locate
from .._core.points import as_points
from .._core.strays import warn_of_strays
from .._core.types import Bools, Floats, Ints
from ._intake import as_columns, require_labels
from ._target import as_amounts, key_index

#: A probability this near to 0 or 1 is decided.
_DECIDED = 1e-9


def select_outlets(
    frame: gpd.GeoDataFrame,
    n: int | Mapping[Hashable, int] | pd.Series,
    *,
    group: Hashable = None,
    by: Hashable | Sequence[Hashable] = None,
    size: Hashable = None,
    seed: int | None = checks.DEFAULT_SEED,
) -> gpd.GeoDataFrame:
    """Draw a sample of outlets that is spread over space and over groups.

    This is the local pivotal method: neighbours compete for a place, so few are drawn
    together, and every outlet keeps a known probability of being drawn.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each outlet. A DataFrame with ``lon`` and ``lat`` will do.
    n : int, dict or Series
        The size of the sample in each stratum, or of each one's by its label.
    group : str, optional
        A column such as brand. Each group gets its share of the sample, to within one
        outlet.
    by : str or list of str, optional
        The columns of the strata, such as area, which are sampled separately.
    size : str, optional
        A column such as sales, to which the probabilities are in proportion. Outlets
        too large for that are drawn for certain. By default all are equally likely.
    seed : int or None
        Fixes the draw.

    Returns
    -------
    GeoDataFrame
        The chosen rows of ``frame``, in its order, with their ``probability``.

    References
    ----------
    Grafström, Lundström and Schelin (2012), for the local pivotal method.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> frame = pp.datasets.simulate_quotes(n_areas=2, n_periods=1).outlets
    >>> sample = pp.select_outlets(frame, 20, by="area")
    >>> len(sample), sample["probability"].unique().tolist()
    (40, [0.05])
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"frame must be a GeoDataFrame of outlets, but is a {type(frame).__name__}."
        )
    if "probability" in frame:
        raise InputError(
            "frame has a column 'probability', which the sample's would replace. "
            "Rename it."
        )
    keys, notes = as_columns(by), Notes()
    for name, column in [("group", group), ("size", size), *(("by", k) for k in keys)]:
        if column is not None:
            locate(frame.columns, column, name, "column")
    points = as_points(frame, "frame", notes)
    require_labels(pd.DataFrame(frame[keys]), "frame")
    stratum, labels = np.zeros(len(frame), dtype=np.intp), pd.Index([None])
    if keys:
        stratum, labels = key_index(frame[keys]).factorize(sort=True)
    warn_of_strays(points, lambda i: show(frame.index[i]), "frame", notes, stratum)
    sizes = np.ones(len(frame)) if size is None else as_amounts(frame[size], "size")
    codes = np.zeros(len(frame), dtype=np.intp)
    if group is not None:
        codes = pd.factorize(frame[group], sort=True)[0]
    wanted = _sample_sizes(
        n, labels, np.bincount(stratum, sizes > 0), bool(keys), notes
    )

    rng, xyz = np.random.default_rng(checks.seed(seed)), points.cartesian()
    order = np.lexsort((sizes, codes, *xyz.T, stratum))  # whatever the rows' order
    probability, chosen = np.zeros(len(frame)), np.zeros(len(frame), dtype=bool)
    strata = np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1)
    for rows, count in zip(strata, wanted, strict=True):
        probability[rows] = _probabilities(sizes[rows], count)
        chosen[rows] = local_pivotal(probability[rows], xyz[rows], codes[rows], rng)
    return frame[chosen].assign(probability=probability[chosen])


def local_pivotal(
    probability: Floats, xyz: Floats, group: Ints, rng: np.random.Generator
) -> Bools:
    """Mark a sample whose size is the sum of the probabilities.

    Two undecided outlets that are each other's nearest shift their probabilities
    until one is 0 or 1, by a toss that leaves both expectations as they were. An
    outlet of another group is further than any of its own, so groups are settled
    first, down to one outlet each, and then those compete.
    """
    p = probability.copy()
    width = float(np.linalg.norm(np.ptp(xyz, axis=0))) or 1.0
    # The jitter breaks ties, as between outlets at one address.
    xyz = (xyz - xyz[0]) / width + rng.uniform(0, 1e-9, xyz.shape)
    for places in (np.column_stack([xyz, 2.0 * group]), xyz):
        while len(rows := np.flatnonzero((p > _DECIDED) & (p < 1 - _DECIDED))) > 1:
            gaps, nearest = KDTree(places[rows]).query(places[rows], k=[2])
            nearest, own = nearest[:, 0], np.arange(len(rows))
            mutual = (nearest[nearest] == own) & (own < nearest) & (gaps[:, 0] < 1.5)
            if not mutual.any():
                break
            i, j = rows[mutual], rows[nearest[mutual]]
            total = p[i] + p[j]
            high = np.minimum(total, 1)
            low = total - high
            wins = rng.random(len(i)) * (high - low) < p[i] - low
            p[i], p[j] = np.where(wins, high, low), np.where(wins, low, high)
    return p > 0.5


def _probabilities(sizes: Floats, n: int) -> Floats:
    """Return probabilities that sum to n, in proportion to size but at most 1."""
    p = np.zeros(len(sizes))
    while (rest := (p < 1) & (sizes > 0)).any():
        p[rest] = sizes[rest] * (n - (p == 1).sum()) / sizes[rest].sum()
        if p.max() <= 1:
            break
        p = np.minimum(p, 1)
    return p


def _sample_sizes(
    n: object, labels: pd.Index, available: np.ndarray, stratified: bool, notes: Notes
) -> Ints:
    """Return the size of each stratum's sample."""
    if isinstance(n, Mapping | pd.Series) and stratified:
        if lost := [label for label in labels if label not in n]:
            raise InputError(f"n has nothing for {name_some(lost)}. Zero draws none.")
        wanted = np.array([checks.integer(n[k], f"n for {show(k)}") for k in labels])
    else:
        most = None if stratified else int(available[0])
        wanted = np.full(len(labels), checks.integer(n, "n", 1, most))
    if (short := wanted > available).any():
        notes.warn(
            f"frame has fewer outlets than were asked for in {name_some(labels[short])}"
            ", so all of those were taken."
        )
    return np.minimum(wanted, available.astype(int))
