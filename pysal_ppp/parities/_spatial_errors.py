"""What GCCD and SpatialCPD share: a rho for each commodity, and the search for it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from .._core import plotting
from .._core.errors import InputError, Notes, count, name_some
from .._core.results import interval
from .._core.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The bound on rho; (-1, 1) is admissible for any row-standardised W.
LIMIT = 0.999
#: A small table's likelihood can have several maxima, in each of which the parities
#: follow some of the commodities. Up to this size, so many of those are tried.
SMALL, MOST_STARTS = 100, 8


def highest(maxima: Sequence[tuple[float, Floats, bool]]) -> tuple[int, bool]:
    """Return which search did best, and whether another maximum rivals it.

    Each search gives its deviance, its rhos and whether it converged. A rival has
    other rhos, and is within one unit of log-likelihood.
    """
    best = 0
    for i, (deviance, _, _) in enumerate(maxima):
        if deviance < maxima[best][0] - 1e-6:
            best = i
    least, best_rho, _ = maxima[best]
    return best, any(
        converged and deviance < least + 2 and np.abs(rho - best_rho).max() > 0.1
        for deviance, rho, converged in maxima
    )


def refuse_equal_weights(w: sparse.csr_array, instead: str) -> None:
    """Refuse weights under which a spatial lag is only a commodity's mean."""
    m = w.shape[0]
    if w.nnz == m * (m - 1) and np.ptp(w.data) < 1e-12:
        raise InputError(
            "w weights all other regions equally, so rho cannot be told from a "
            "commodity's price level. Use weights that fall with distance, or "
            f"{instead}."
        )


class SpatialErrors:
    """The plot of rho, and the warnings about the search for it."""

    rho: pd.Series
    rho_se: pd.Series
    converged: bool
    iterations: int
    notes: Notes

    def plot_rho(self, ax: Axes | None = None) -> Axes:
        """Plot each commodity's rho, with any 95% interval.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes
        """
        rows, named = np.arange(len(self.rho)), len(self.rho) <= 60
        ax = plotting.axes(ax, (6, 1.2 + 0.25 * len(rows) if named else 5))
        ends = interval(self.rho, self.rho_se, 0.95).clip(-1, 1)
        ax.axvline(0, color="0.7", linewidth=0.8)
        ax.hlines(rows, ends["lower"], ends["upper"], alpha=0.6)
        ax.plot(self.rho, rows, "o", markersize=6 if named else 2)
        if named:
            ax.set_yticks(rows, map(plotting.plain, self.rho.index))
        else:
            ax.set_ylabel("commodities")
        ax.set(xlabel="spatial autocorrelation, ρ", ylim=(len(rows) - 0.5, -0.5))
        return ax

    def _warn_unless_converged(self) -> None:
        if not self.converged:
            self.notes.warn(
                f"{type(self).__name__} did not converge in "
                f"{count(self.iterations, 'iteration')}; the results are those of the "
                "last. Raise max_iter, or try other weights."
            )

    def _warn_of_maximum(self, at_bound: pd.Index, rival: bool, remedy: str) -> None:
        if len(at_bound):
            self.notes.warn(
                f"rho is on its bound of -{LIMIT} or {LIMIT} for "
                f"{name_some(at_bound)}, and has no standard error there. Weights "
                "with fewer or nearer neighbours may fit better."
            )
        if rival:
            self.notes.warn(
                "The likelihood has another maximum that is nearly as high, with other "
                f"values of rho, and the standard errors do not allow for it. {remedy}."
            )
