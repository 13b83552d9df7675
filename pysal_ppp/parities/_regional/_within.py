"""The first stage: one heading's log quotes on region, item x period and controls.

The larger of the two factors is absorbed. A *cluster* is one item in one region.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._core import checks
from ..._core.threads import threads_for
from ..._core.types import Bools, Floats, Ints
from .._absorbed import Absorbed, eliminate, indicator, invert_dummies
from .._factored import FactoredErrors, Matrix, dense

#: A share of a sum of squares, or of a degree of freedom, that is only rounding.
_NOTHING = 1e-9
#: A control that has less of its variation within regions than this follows them.
_LEAST_WITHIN = 0.01
#: A block with this share of its cells filled is faster as a dense array.
_DENSE = 0.25


@dataclass(frozen=True)
class Clusters:
    """For each item in each region: its codes, quotes, mean residual and room.

    ``room`` is the cluster's degree of freedom: 1 less the leverage of its mean.
    """

    region: Ints
    item: Ints
    size: Floats
    residual: Floats
    room: Floats


@dataclass(frozen=True)
class ControlFit:
    """The controls' coefficients, NaN where the quotes cannot tell them.

    ``confounded`` marks the terms that follow the regions, wholly or nearly,
    and ``variances`` is the sandwich estimate over the clusters.
    """

    coefficients: Floats
    confounded: Bools
    variances: Floats


@dataclass(frozen=True)
class HeadingFit:
    """One heading's fit.

    ``logs`` holds the log parities of ``regions``, up to a constant. ``residuals``,
    ``room`` (1 less the leverage) and ``cluster`` have an entry for each quote.
    """

    regions: Ints
    logs: Floats
    residuals: Floats
    room: Floats
    cluster: Ints
    clusters: Clusters
    controls: ControlFit
    df: int
    design: sparse.csr_array
    normal: Absorbed
    regions_absorbed: bool


def fit_heading(
    logs: Floats,
    region: Ints,
    item: Ints,
    cell: Ints,
    controls: sparse.csr_array,
    owner: Ints,
) -> HeadingFit:
    """Fit a heading whose regions are all linked.

    ``cell`` codes the item and period together. Codes need not be consecutive.
    ``owner`` tells which control each column of ``controls`` belongs to.
    """
    regions, place = np.unique(region, return_inverse=True)
    cells, cell = np.unique(cell, return_inverse=True)
    flipped = len(regions) >= len(cells)
    (g, p), k = sorted((len(regions), len(cells)), reverse=True), controls.shape[1]
    checks.memory(
        48 * (g + p + k) * (p + k),
        f"A heading with {len(regions):,} regions, {len(cells):,} items and periods, "
        f"and {k:,} terms for controls",
        "Use longer periods, or smaller headings",
    )
    factors = (place, cell) if flipped else (cell, place)
    design = sparse.hstack([*map(indicator, factors), controls], format="csr")
    own, cross, inner = _blocks(design.T @ design, g)
    with threads_for(p + k):
        means, reduced = eliminate(own.diagonal(), cross, inner)
        inverse, rank, told, confounded = _invert(reduced, p, controls, owner, cell)
        normal = Absorbed(own.diagonal(), means, inverse)
    centred = logs - logs.mean()
    levels, slopes = normal.solve(*np.split(design.T @ centred, [g]))
    residuals = centred - design @ np.r_[levels, slopes]

    span = item.max() + 1
    pairs, cluster = np.unique(place * span + item, return_inverse=True)
    members = sparse.csr_array(indicator(cluster).T)
    size = np.bincount(cluster).astype(float)
    clusters = Clusters(
        regions[pairs // span],
        pairs % span,
        size,
        members @ residuals / size,
        _room(normal.forms(members @ design) / size),
    )
    variances = np.zeros(k)
    if k:
        scores = members.multiply(residuals) @ design @ (normal.lift() @ inverse[:, p:])
        variances = np.sum(scores**2, axis=0) * len(size) / (len(size) - 1)
    return HeadingFit(
        regions,
        levels if flipped else slopes[:p],
        residuals,
        _room(normal.forms(design)),
        cluster,
        clusters,
        ControlFit(np.where(told, slopes[p:], np.nan), confounded, variances),
        len(logs) - g - rank,
        design,
        normal,
        flipped,
    )


def heading_covariance(
    fit: HeadingFit, shared: Floats, single: Floats
) -> tuple[FactoredErrors, Floats]:
    """Return the covariance of the log parities, and the controls' variances.

    For each cluster, ``shared`` is the variance of the error that its quotes have in
    common, and ``single`` that of each quote's own.
    """
    sums = sparse.csr_array(indicator(fit.cluster).T) @ fit.design
    shocks = sparse.vstack([sums, fit.design], format="csr")
    variances = np.r_[shared, single[fit.cluster]]
    middle = shocks.T @ sparse.csr_array(shocks.multiply(variances[:, None]))
    with threads_for(len(fit.normal.inverse)):
        found = fit.normal.sandwich(*_blocks(middle, len(fit.normal.totals)))
    k = len(fit.controls.coefficients)
    return (
        found.of_levels() if fit.regions_absorbed else found.of_columns(len(fit.logs)),
        np.diag(found.columns)[len(found.columns) - k :],
    )


def _room(leverage: Floats) -> Floats:
    return np.where(leverage < 1 - _NOTHING, 1 - leverage, 0)


def _blocks(matrix: sparse.sparray, g: int) -> tuple[sparse.sparray, Matrix, Matrix]:
    """Split a symmetric matrix after its first g rows and columns."""
    matrix = sparse.csr_array(matrix)
    cross = matrix[:g, g:]
    if cross.nnz > _DENSE * np.prod(cross.shape):
        cross = cross.toarray()
    return matrix[:g, :g], cross, matrix[g:, g:]


def _invert(
    reduced: Floats, p: int, controls: sparse.csr_array, owner: Ints, cell: Ints
) -> tuple[Floats, int, Bools, Bools]:
    """Invert the normal matrix of p dummies and the controls.

    Returns the inverse, the rank, and which controls are estimable and confounded.

    Let A be the controls' normal matrix given the cells, and B that given the
    regions too. A combination of controls that A annuls is a property of the item or
    period, and is harmless. One that only B annuls follows the regions, as does a
    type of shop that is one region's only type, and no one solution is right. Taking
    the inverse of B in the metric of each control's own block of A picks the solution
    in which each adjusts prices least: such a shop counts as an average one.
    """
    factor = invert_dummies(reduced[:p, :p])
    k = controls.shape[1]
    if not k:
        return factor, p - 1, np.zeros(0, bool), np.zeros(0, bool)
    raw = dense(controls.T @ controls)
    scale = 1 / np.sqrt(np.maximum(np.diag(raw), np.finfo(float).tiny))
    totals = np.bincount(cell).astype(float)
    given_cells = eliminate(totals, indicator(cell).T @ controls, raw)[1]
    solved = factor @ reduced[:p, p:]
    given_both = reduced[p:, p:] - reduced[p:, :p] @ solved
    a, b = (m * scale * scale[:, None] for m in (given_cells, given_both))

    white = _inverse_root(a * np.equal.outer(owner, owner))
    root, wider = (white @ _inverse_root(white.T @ m @ white) for m in (b, a))
    kept, possible = root @ root.T @ b, wider @ wider.T @ a
    told = np.abs(kept - np.eye(k)).max(axis=1) < 1e-6
    confounded = np.abs(kept - possible).max(axis=1) > 1e-6
    confounded |= told & (np.diag(b) < _LEAST_WITHIN * np.diag(a))

    lifted = np.vstack([-solved, np.eye(k)]) @ (root * scale[:, None])
    inverse = lifted @ lifted.T
    inverse[:p, :p] += factor
    return inverse, p - 1 + root.shape[1], told, confounded


def _inverse_root(matrix: Floats) -> Floats:
    """Return R, with a column for each rank, such that RR' is the pseudo-inverse."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, values > _NOTHING] / np.sqrt(values[values > _NOTHING])
