"""SpatialCPD's kernel: log prices with gaps and weights in, one record out."""

from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats
from ._basket import ROUNDING
from ._capped import fit_capped
from ._dummies import DummyFit
from ._gap_likelihood import GapLikelihood, centred_inverse
from ._regional_variances import regional_variances
from ._shrinkage import best_mode
from ._spatial_errors import Autoregression
from ._uncertainty import DenseErrors, Freedom


@dataclass(frozen=True)
class GapFit:
    """Everything that SpatialCPD estimates.

    ``factors`` are those that cap the commodities' precisions in the parities, and
    ``suspect`` marks the variances that are too small to believe.
    ``spreads`` are those of the rhos and the log variances about their means, and
    ``vague`` marks the rhos of which the prices say almost nothing.
    """

    effects: DummyFit
    spatial: Autoregression
    influence: Floats
    factors: Floats
    suspect: Bools
    spreads: Floats | None
    vague: Bools


@dataclass(frozen=True)
class PlainFit:
    """Least squares, from which the search starts.

    ``logdet`` is that of the normal matrix of all the dummies.
    """

    log_ppp: Floats
    levels: Floats
    residuals: Floats
    logdet: float

    @property
    def exact(self) -> bool:
        """Whether no error is left."""
        return bool(np.nanmax(np.abs(self.residuals)) < ROUNDING)


def fit_plain(logs: Floats) -> PlainFit:
    """Fit log prices that are NaN at gaps, as if their errors were all alike."""
    seen = np.isfinite(logs).astype(float)
    counts = seen.sum(axis=0)
    inverse, logdet = centred_inverse(
        np.diag(seen.sum(axis=1)) - seen / counts @ seen.T
    )
    log_ppp = inverse @ np.nansum(logs - np.nanmean(logs, axis=0), axis=1)
    rest = logs - log_ppp[:, None]
    levels = np.nanmean(rest, axis=0)
    return PlainFit(log_ppp, levels, rest - levels, logdet + np.log(counts).sum())


def fit_exact(plain: PlainFit) -> GapFit:
    """Return the record of prices that leave no error."""
    m, n = plain.residuals.shape
    effects = DummyFit(
        plain.log_ppp,
        DenseErrors(np.zeros((m, m))),
        plain.levels,
        plain.log_ppp[:, None] + plain.levels,
        np.zeros((m, n)),
        np.full(n, np.inf),
    )
    contrasts = np.isfinite(plain.residuals).sum(axis=0) - 1
    spatial = Autoregression.given(np.zeros(n), 0.0, 0)
    return GapFit(
        effects,
        spatial,
        contrasts / contrasts.sum(),
        np.ones(n),
        spatial.at_bound,
        None,
        spatial.at_bound,
    )


def fit_gaps(
    plain: PlainFit, w: Floats, shrink: bool, max_iter: int, epsilon: float
) -> GapFit:
    """Estimate the errors' parameters, then the parities and the missing prices."""
    counts = np.isfinite(plain.residuals).sum(axis=0)
    df = counts.sum() - len(counts) - len(w) + 1
    # The search runs on standardised residuals, and so sees no currency or unit.
    scale = np.sqrt(np.nansum(plain.residuals**2) / df)
    residuals = plain.residuals / scale
    likelihood = GapLikelihood(residuals, w)
    start = np.log((np.nansum(residuals**2, axis=0) + 4) / (counts + 3))
    mode, rival = best_mode(likelihood, start, shrink, max_iter, epsilon)
    point, posterior = mode.point, mode.posterior

    # The gaps are predicted under the fitted model, with no cap. Its parities move
    # with the error parameters, which are themselves uncertain.
    covariance = point.covariance + posterior.carried(mode.derivatives.moves)
    uncertainty = posterior.variances
    filled, variances = likelihood.predict(point, covariance, uncertainty[:, 0])
    logs = plain.log_ppp[:, None] + plain.levels + scale * filled

    capped = fit_capped(likelihood, mode)
    log_ppp = plain.log_ppp + scale * capped.log_ppp
    relative, own_df = regional_variances(plain.residuals)
    spread = scale * np.sqrt(relative)
    covariance = capped.covariance * np.outer(spread, spread)
    shares = np.c_[np.zeros(len(counts)), capped.influence]
    pooled_df = float(_df(np.sum(shares * posterior.times(shares))))
    freedom = Freedom(pooled_df, own_df, np.diag(covariance).copy())
    effects = DummyFit(
        log_ppp,
        DenseErrors(covariance, freedom=freedom),
        # The level is the mean over the map: eta itself runs away as rho nears 1.
        logs.mean(axis=0) - log_ppp.mean(),
        logs,
        scale**2 * variances,
        _df(uncertainty[:, 1]),
    )
    at_bound, at_floor = mode.held.T
    common = posterior.loadings[:, 0]
    rho_covariance = np.diag(posterior.blocks[:, 0, 0]) + common @ common.T
    rho_covariance[at_bound] = rho_covariance[:, at_bound] = np.nan
    spatial = Autoregression(
        rho=point.theta[:, 0],
        variances=scale**2 * np.exp(point.theta[:, 1]),
        rho_covariance=rho_covariance,
        at_bound=at_bound,
        at_floor=at_floor,
        iterations=mode.iterations,
        converged=mode.converged,
        logll=-(point.value + df * np.log(2 * np.pi * scale**2) - plain.logdet) / 2,
        rival=rival,
    )
    spreads = mode.spreads if shrink else None
    return GapFit(
        effects,
        spatial,
        capped.influence,
        capped.factors,
        capped.suspect,
        spreads,
        uncertainty[:, 0] > 1,
    )


def _df(log_variance_variance: Floats) -> Floats:
    """Return the degrees of freedom of a variance that is known so well."""
    return 2 / np.clip(log_variance_variance, 1e-12, 2)
