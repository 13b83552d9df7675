"""What the weights contribute: the range of rho, the matrices Omega, their traces."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from .._core.types import Floats, Ints

#: How far short of each end of its range rho stops, as a share of that end.
_MARGIN = 1e-3
#: The paper's three Omega, as sums of M, W'M + MW and W'MW, where M centres.
PAPER = np.array([[1, 0, 0], [1, -1, 1], [1, -0.5, 0]])

#: Which panels of a batch are meant.
Rows: TypeAlias = Ints | slice
ALL = slice(None)


@dataclass(frozen=True, eq=False)
class SpatialMoments:
    """The weights, and the quadratic moments built on them.

    Attributes
    ----------
    w : array, n x n
        MW: the weights less their column means. It acts on centred prices as W
        does, and lacks W's eigenvalue of one.
    forms : array, q x n x n
        The symmetric parts of the Omega.
    kept : list of int, or None
        Which of the paper's Omega those are; None if they are the user's.
    bounds : tuple
        The least and the greatest rho.
    grid, grid_traces : arrays
        Values of rho from which to start a search, and the traces there.
    spline : optional
        Stands in for the exact traces.
    """

    w: Floats
    forms: Floats
    kept: list[int] | None
    bounds: tuple[float, float]
    grid: Floats
    grid_traces: Floats
    spline: CubicHermiteSpline | None = None

    @property
    def q(self) -> int:
        """The number of quadratic moments."""
        return self.grid_traces.shape[1]

    def traces(self, rho: Floats, rows: Rows = ALL) -> tuple[Floats, Floats]:
        """Return tr(B' Omega B) and its derivative, with a row for each rho."""
        if self.spline is not None:
            return self.spline(rho), self.spline(rho, 1)
        if self.w.ndim == 3:
            return _exact(self.w[rows], self.forms[rows], rho)
        return _in_pieces(self.w, self.forms, rho)

    def whitener(self, rho: float) -> Floats:
        """Return M(I - rho W), which cancels the trend and decorrelates the shocks."""
        return np.eye(len(self.w)) - 1 / len(self.w) - rho * self.w

    def varied(self, weights: Floats) -> "SpatialMoments":
        """Return the paper's moments for a stack of weights like these, one a panel."""
        w = weights - weights.mean(axis=1, keepdims=True)
        forms = _paper_forms(w)[:, self.kept]
        return replace(self, w=w, forms=forms, bounds=_bounds(weights))

    def identifies_rho(self) -> bool:
        """Tell whether a change in rho differs from a change in the variance."""
        sizes = np.linalg.norm(self.grid_traces, axis=0)
        return (
            len(independent((self.grid_traces[:, sizes > 0] / sizes[sizes > 0]).T)) > 1
        )

    def tabulated(self) -> "SpatialMoments":
        """Return a copy that interpolates the traces, for thousands of fits."""
        low, high = np.array(self.bounds) / (1 - _MARGIN)
        # The nodes crowd towards the ends, where the traces may have poles.
        ends = [np.log((bound - low) / (high - bound)) for bound in self.bounds]
        nodes = low + (high - low) / (1 + np.exp(-np.linspace(ends[0], ends[1], 100)))
        return replace(self, spline=CubicHermiteSpline(nodes, *self.traces(nodes)))


def spatial_moments(w: Floats, forms: Floats | None = None) -> SpatialMoments:
    """Prepare dense, row-standardised weights with no islands, and symmetric Omega."""
    centred, kept, bounds = w - w.mean(axis=0), None, _bounds(w)
    if forms is None:
        forms = _paper_forms(centred)
        kept = independent(forms)
        forms = forms[kept]
    grid = np.r_[bounds[0] * np.array([0.9, 0.6, 0.3]), 0, 0.2, 0.4, 0.6, 0.8, 0.95]
    return SpatialMoments(
        centred, forms, kept, bounds, grid, _in_pieces(centred, forms, grid)[0]
    )


def independent(arrays: Floats) -> list[int]:
    """Return the positions of the arrays that are not sums of earlier ones."""
    kept: list[int] = []
    basis: list[Floats] = []
    for i, array in enumerate(arrays):
        rest = array.ravel()
        for unit in basis:
            rest = rest - (unit @ rest) * unit
        size = np.linalg.norm(rest)
        if size > 1e-6 * np.linalg.norm(array):
            kept.append(i)
            basis.append(rest / size)
    return kept


def _paper_forms(w: Floats) -> Floats:
    """Return the paper's Omega as (..., 3, n, n), from MW."""
    n, turned = w.shape[-1], w.swapaxes(-1, -2)
    m = np.broadcast_to(np.eye(n) - 1 / n, w.shape)
    basis = np.stack([m, w + turned, turned @ w], axis=-3)
    return (PAPER @ basis.reshape(*w.shape[:-2], 3, -1)).reshape(basis.shape)


def _bounds(w: Floats) -> tuple[float, float]:
    return (1 - _MARGIN) / np.linalg.eigvals(w).real.min(), 1 - _MARGIN


def _exact(w: Floats, forms: Floats, rho: Floats) -> tuple[Floats, Floats]:
    n = w.shape[-1]
    b = np.linalg.inv(np.eye(n) - rho[:, None, None] * w)
    spread = b @ b.swapaxes(1, 2)
    flat = forms.reshape(*forms.shape[:-2], n * n)
    values, slopes = (
        (flat @ x.reshape(-1, n * n, 1))[:, :, 0] for x in (spread, b @ w @ spread)
    )
    return values, 2 * slopes


def _in_pieces(w: Floats, forms: Floats, rho: Floats) -> tuple[Floats, Floats]:
    """Return `_exact`, never holding many large inverses at once."""
    step = max(1, 500_000 // w.size)
    pieces = [_exact(w, forms, rho[i : i + step]) for i in range(0, len(rho), step)]
    values, slopes = zip(*pieces, strict=True)
    return np.concatenate(values), np.concatenate(slopes)
