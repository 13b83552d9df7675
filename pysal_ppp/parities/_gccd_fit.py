"""GCCD's kernels: complete log prices, shares and weights in, one record out."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._core.types import Bools, Floats
from ._filtered import FilteredFit
from ._pairwise import PairFit, measure_fit
from ._published import iterate
from ._reml import fit_errors
from ._spatial_errors import Autoregression
from ._uncertainty import DenseErrors, Freedom


@dataclass(frozen=True)
class GCCDFit:
    """Everything that GCCD estimates; ``undefined`` marks rhos that were set to 0."""

    log_ppp: Floats
    errors: DenseErrors
    pairs: PairFit
    spatial: Autoregression
    rho_path: Floats
    influence: Floats | None = None
    undefined: Bools | None = None


def fit_proportional(logs: Floats, shares: Floats, published: bool) -> GCCDFit:
    """Fit prices that leave no error."""
    m, n = logs.shape
    log_ppp, path = logs.mean(axis=1), np.zeros((1, n))
    pairs = measure_fit(logs, shares, log_ppp, published)
    spatial = Autoregression.given(path[0], 0.0, 1)
    return GCCDFit(log_ppp, DenseErrors(np.zeros((m, m))), pairs, spatial, path)


def fit_published(
    logs: Floats, shares: Floats, w: sparse.csr_array, max_iter: int, epsilon: float
) -> GCCDFit:
    """Run the thesis's iteration."""
    fit = iterate(logs, shares, w, max_iter, epsilon)
    pairs, path = measure_fit(logs, shares, fit.log_ppp, True, fit.rss), fit.rho_path
    errors = DenseErrors(pairs.sig2 * fit.inverse, freedom=Freedom(pairs.df))
    spatial = Autoregression.given(path[-1], pairs.sig2, len(path), fit.converged)
    return GCCDFit(fit.log_ppp, errors, pairs, spatial, path, undefined=fit.undefined)


def fit_default(
    logs: Floats, shares: Floats, w: Floats, max_iter: int, epsilon: float
) -> GCCDFit:
    """Estimate the errors by REML, and fit the parities to the filtered prices.

    Their covariance is a jackknife over commodities, plus the delta method for rho. A
    sandwich under the fitted model would take the regions' innovations as independent,
    and so overstate the error between two regions that find the same things dear.
    """
    model = fit_errors(logs, w, max_iter, epsilon)
    spatial = model.spatial
    fit = FilteredFit(logs, shares, w, spatial.rho)
    rho_covariance = np.nan_to_num(spatial.rho_covariance)
    # However flat the likelihood, rho varies no more than if uniform on (-1, 1).
    slopes = fit.sensitivity() / np.sqrt(np.maximum(3 * np.diag(rho_covariance), 1))
    moves = fit.moves()[:, shares.any(axis=0)]
    df = moves.shape[1] - 1
    covariance = df * np.cov(moves, bias=True) + slopes @ rho_covariance @ slopes.T
    errors = DenseErrors(covariance, freedom=Freedom(df))
    pairs = measure_fit(logs, shares, fit.log_ppp, False, fit.rss)
    return GCCDFit(fit.log_ppp, errors, pairs, spatial, model.rho_path, fit.influence())
