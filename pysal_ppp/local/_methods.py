"""The two ways to fit a window, and their results for a whole map."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._core import checks
from .._core.stored import Stored
from .._core.types import Bools, Floats
from . import _posterior
from ._categories import unseen
from ._jacobian import Jacobian
from ._likelihood import Maxima, maximise, refit
from ._prior import SamplerSettings
from ._sampler import COLLAPSED, sample
from ._windows import Batch, Windows, over_windows


@dataclass(frozen=True, eq=False)
class Posteriors(Maxima):
    """Means and deviations by window, and the rest of each posterior's summary."""

    quantiles: Floats
    p_levels: Floats
    r_hat: Floats
    ess: Floats
    v: Floats
    r: Floats | None
    draws: Floats | None


@dataclass(frozen=True)
class ByLikelihood(Stored):
    """Fit windows by maximum likelihood."""

    def __call__(self, batch: Batch) -> Maxima:
        """Return each window's estimates."""
        z, m = batch.z, batch.z.shape[1]
        if batch.jacobian is not None:
            pairs = zip(z[..., -2:-1], z[..., -1:], strict=True)
            fit = refit(z[..., :-2], pairs, batch.jacobian, batch.pinned)
            return Maxima(fit.params[..., 0], fit.bse[..., 0], fit.sig2[..., 0])
        checks.memory(64 * m**2, f"A window of {m:,} regions", "Lower m")
        blocks = (w.toarray() if sparse.issparse(w) else w for w in batch.blocks())
        return maximise(z, blocks, batch.pinned)


@dataclass(frozen=True)
class BySampling(Stored):
    """Fit windows by the Gibbs sampler."""

    settings: SamplerSettings
    keep_draws: bool = False
    progress: bool = False

    def with_bar(self) -> "BySampling":
        """Return the same method, with a progress bar over the draws."""
        return replace(self, progress=True)

    def __call__(self, batch: Batch) -> Posteriors:
        """Return the summaries of each posterior; NaN where its chain collapsed."""
        jacobian = batch.jacobian or Jacobian(batch.blocks(), self.settings.bounds)
        chains = sample(batch.z, jacobian, self.settings, self.progress, batch.pinned)
        k, draws = batch.z.shape[2] - 1, chains.draws
        draws[chains.collapsed] = chains.v[chains.collapsed] = np.nan
        r_hat, ess = np.swapaxes([_posterior.mixing(chain) for chain in draws], 0, 1)
        means = draws.mean(axis=2)
        return Posteriors(
            params=means[:, :k],
            bse=draws[:, :k].std(axis=2, ddof=1),
            sig2=means[:, k],
            quantiles=_posterior.quantiles(draws[:, :k], _posterior.PROBABILITIES),
            p_levels=_posterior.p_level(draws[:, :k]) + 0 * means[:, :k],
            r_hat=r_hat,
            ess=ess,
            v=chains.v,
            r=None if self.settings.r_mean is None else means[:, -1],
            draws=draws if self.keep_draws else None,
        )


Method = ByLikelihood | BySampling


@dataclass(frozen=True, eq=False)
class WindowFits:
    """The fit in each of some windows.

    Attributes
    ----------
    estimates : Maxima or Posteriors
        NaN for a window with no fit.
    unknown : array
        Window x coefficient: those that have no meaning, for lack of a category.
    reasons : array of str
        Why a window has no fit, or else empty.
    """

    windows: Windows
    estimates: Maxima
    unknown: Bools
    reasons: np.ndarray

    def known(self, values: Floats) -> Floats:
        """Blank the unknown coefficients in an array of window x parameter x ..."""
        values = values.copy()
        values[:, : self.unknown.shape[1]][self.unknown] = np.nan
        return values

    def predict(self, rows: Floats) -> Floats:
        """Apply each window's coefficients to its rows of [X, W y]."""
        data, params = self.windows.data, self.estimates.params
        values = np.einsum("i...k,ik->i...", rows, params)
        if data.terms.factors:
            shares = np.array([data.z[m].mean(axis=0) for m in self.windows.members])
            shares = shares.reshape(len(rows), *[1] * (rows.ndim - 2), -1)
            values[unseen(rows, shares, data.terms.factors)] = np.nan
        return values


def fit_windows(
    windows: Windows, method: Method, n_jobs: int | None, progress: bool
) -> WindowFits:
    """Fit a model in each window."""
    found, unknown, reasons = over_windows(
        method, windows, n_jobs=n_jobs, progress=progress
    )
    if found is None:
        blank = np.full((len(reasons), len(windows.data.names)), np.nan)
        found = Maxima(blank, blank, blank[:, 0])
    reasons[np.isnan(found.sig2) & (reasons == "")] = COLLAPSED
    return WindowFits(windows, found, unknown, reasons)
