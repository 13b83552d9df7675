"""What GCCD and SpatialCPD share: a rho for each commodity, and the search for it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._core import plotting
from .._core.errors import InputError, Notes, count, name_some
from .._core.matrices import all_equal
from .._core.results import interval
from .._core.types import Bools, Floats
from .._core.wording import option

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The bound on rho; (-1, 1) is admissible for any row-standardised W.
LIMIT = 0.999
#: A small table's likelihood can have several maxima, in each of which the parities
#: follow some of the commodities. Up to this size, so many of those are tried.
SMALL, MOST_STARTS = 100, 8
FILTERED = (
    "rho was fitted to these residuals, so the tests of the filtered ones are "
    "conservative under the model's own weights."
)


@dataclass(frozen=True)
class Autoregression:
    """Each commodity's fitted rho and variance, and how the search for them ended.

    ``rho_covariance`` is NaN for a rho that has no standard error. ``rival`` tells
    whether another maximum, with other rhos, is nearly as high.
    """

    rho: Floats
    variances: Floats
    rho_covariance: Floats
    at_bound: Bools
    at_floor: Bools
    iterations: int
    converged: bool = True
    logll: float | None = None
    rival: bool = False

    @classmethod
    def given(
        cls, rho: Floats, variance: float, iterations: int, converged: bool = True
    ) -> Autoregression:
        """Return the record of values that come from no likelihood."""
        n = len(rho)
        unknown, never = np.full((n, n), np.nan), np.zeros(n, dtype=bool)
        variances = np.full(n, variance)
        return cls(rho, variances, unknown, never, never, iterations, converged)

    def parameters(self, items: pd.Index) -> dict[str, Any]:
        """Return the rhos as fields of a `ParityEstimates`."""
        return {
            "parameters": pd.Series(self.rho, [f"rho_{name}" for name in items]),
            "parameter_covariance": self.rho_covariance,
        }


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
    if all_equal(w):
        raise InputError(
            "w weights all other regions equally, so rho cannot be told from a "
            "commodity's price level. Use weights that fall with distance, or "
            f"{instead}."
        )


def with_filtered(residuals: pd.DataFrame, filtered: Floats) -> pd.DataFrame:
    """Return the residuals, followed by a column for each after its filter."""
    names = [f"{name} (filtered)" for name in residuals.columns]
    return pd.concat(
        [residuals, pd.DataFrame(filtered, residuals.index, names)], axis=1
    )


def draw_rho(rho: pd.Series, rho_se: pd.Series, ax: Axes | None) -> Axes:
    """Plot each commodity's rho, with any 95% interval."""
    rows, named = np.arange(len(rho)), len(rho) <= 60
    ax = plotting.axes(ax, (6, 1.2 + 0.25 * len(rows) if named else 5))
    ends = interval(rho, rho_se, 0.95).clip(-1, 1)
    ax.axvline(0, color="0.7", linewidth=0.8)
    ax.hlines(rows, ends["lower"], ends["upper"], alpha=0.6)
    ax.plot(rho, rows, "o", markersize=6 if named else 2)
    if named:
        ax.set_yticks(rows, map(plotting.plain, rho.index))
    else:
        ax.set_ylabel("commodities")
    ax.set(xlabel="spatial autocorrelation, ρ", ylim=(len(rows) - 0.5, -0.5))
    return ax


def warn_of_search(
    fit: Autoregression, items: pd.Index, notes: Notes, method: str, remedy: str
) -> None:
    """Warn if the search stopped early, on a bound, or at one maximum of several."""
    if not fit.converged:
        notes.warn(
            f"{method} did not converge in {count(fit.iterations, 'iteration')}; the "
            f"results are those of the last. Raise {option('max_iter')}, or try other "
            "weights."
        )
    if fit.at_bound.any():
        notes.warn(
            f"rho is on its bound of -{LIMIT} or {LIMIT} for "
            f"{name_some(items[fit.at_bound])}, and has no standard error there. "
            "Weights with fewer or nearer neighbours may fit better."
        )
    if fit.rival:
        notes.warn(
            "The likelihood has another maximum that is nearly as high, with other "
            f"values of rho, and the standard errors do not allow for it. {remedy}."
        )
