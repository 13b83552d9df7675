"""Local estimates on maps that have one model everywhere: a wild bootstrap.

The global model is fitted, and each draw is ``y* = (I - rho W)^-1 (X b + s e)``.
Here ``e`` holds the residuals, each divided by the root of one less its leverage,
and ``s`` random signs. A region keeps the size of its error, so unequal variances
stay where they are on the map. X is the same in every draw, so each window is
factorised once.

For t errors, rows are weighted as in the global fit. A weight depends on an error's
size alone, which the signs leave as it is, so the same weights serve every draw.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._core import checks
from .._core.errors import InputError
from .._core.matrices import standardise
from .._core.types import Floats
from ._data import Data
from ._jacobian import Jacobian, factorise
from ._lags import own_regressors, within
from ._likelihood import Maxima, refit
from ._windows import Batch, Windows, over_windows

_REWEIGHTINGS = 30


@dataclass(frozen=True, eq=False)
class Replicas:
    """Results by region, with a last axis for the real map and then each draw."""

    params: Floats
    bse: Floats
    residuals: Floats


def replicate(
    windows: Windows,
    r: float | None,
    zero: int | None,
    draws: int,
    seed: np.random.SeedSequence,
    n_jobs: int | None,
    progress: bool,
) -> Replicas:
    """Fit each region's window to the real y, and to draws from the global model.

    ``r`` is the errors' degrees of freedom, and ``zero`` a column of X to leave
    out of the global model.
    """
    data = windows.data
    checks.memory(
        64 * data.z.size * draws, f"{draws:,} draws of every window", "Lower draws"
    )
    y, root = _simulate(data, r, zero, draws, np.random.default_rng(seed))
    fit, unknown, _ = over_windows(
        partial(_refit, restandardise=windows.restandardise),
        windows,
        root,
        y,
        data.w @ y,
        n_jobs=n_jobs,
        progress=progress,
    )
    if fit is None:
        raise InputError("No window can be estimated. Raise m.")
    x = own_regressors(data, windows.members, windows.restandardise)[:, :-1]
    links = data.w[data.place]
    lag = (within(links, windows.members) if windows.restandardise else links) @ y
    explained = np.einsum("ik,ikd->id", x, fit.params[:, :-1]) + fit.params[:, -1] * lag
    fit.params[:, :-1][unknown] = np.nan
    return Replicas(fit.params, fit.bse, y[data.place] - explained)


def spread(replicas: Replicas) -> Floats:
    """Return the variance over the regions, as coefficient x map.

    A draw's is rescaled to the real map's mean squared standard error. Its global rho
    is not the real map's, and the lower rho is, the more the local ones scatter.
    """
    params = np.ma.masked_invalid(replicas.params)
    noise = np.ma.masked_array(replicas.bse**2, params.mask).mean(axis=0)
    scale = np.ma.masked_equal(noise[:, :1] / noise, 0).filled(1)
    return params.var(axis=0).filled(np.nan) * scale


def mapwide(replicas: Replicas, column: int) -> Floats:
    """Return for each region how often a draw has so large a t ratio anywhere."""
    ratios = np.abs(replicas.params[:, column] / replicas.bse[:, column])
    largest = np.fmax.reduce(ratios[:, 1:], axis=0)
    return share_as_large(ratios[:, 0], largest)


def moran(data: Data, residuals: Floats) -> Floats:
    """Return Moran's I of each column, among the regions that have a residual."""
    known = np.isfinite(residuals[:, 0])
    rows = data.place[known]
    w = data.w if known.all() else standardise(data.w[rows][:, rows])
    z = residuals[known] - residuals[known].mean(axis=0)
    z = z[np.argsort(rows)] if known.all() else z
    if not w.nnz:
        return np.full(z.shape[1], np.nan)
    return len(z) / w.sum() * (z * (w @ z)).sum(axis=0) / (z**2).sum(axis=0)


def share_as_large(observed: Floats, draws: Floats) -> Floats:
    """Return p-values, in which the real map counts as one of the draws."""
    larger = (draws >= np.asarray(observed)[..., None]).sum(axis=-1)
    return np.where(np.isnan(observed), np.nan, (1 + larger) / (1 + draws.shape[-1]))


def _simulate(
    data: Data, r: float | None, zero: int | None, draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return y and its draws as columns, and the roots of the rows' weights."""
    z = data.z if zero is None else np.delete(data.z, zero, axis=1)
    jacobian, root = Jacobian([data.w], (-1, 1)), np.ones((len(z), 1))
    free = np.zeros((1, z.shape[1] - 2), bool)
    for _ in range(1 if r is None else _REWEIGHTINGS):  # EM, for t errors
        rows = root * z
        fit = refit(
            rows[None, :, :-2], [(rows[:, [-2]], rows[:, [-1]])], jacobian, free
        )
        params = fit.params[0]
        errors = z[:, -1:] - z[:, :-1] @ params
        if r is not None:
            root = np.sqrt((r + 1) / (r + errors**2 / fit.sig2))
    leverage = (np.linalg.qr(root * z[:, :-2])[0] ** 2).sum(axis=1, keepdims=True)
    errors /= np.sqrt(np.maximum(1 - leverage, 1e-8))
    signs = rng.choice([-1.0, 1.0], (draws, len(z))).T
    filter_ = factorise(data.w, params[-1, 0])
    y = filter_.solve(z[:, :-2] @ params[:-1] + signs * errors)
    return np.ascontiguousarray(np.hstack([z[:, -1:], y])), root


def _refit(
    batch: Batch, root: Floats, y: Floats, lag: Floats, *, restandardise: bool
) -> Maxima:
    lags = (lag[rows] for rows in batch.rows)
    if restandardise:
        lags = (w @ y[rows] for w, rows in zip(batch.blocks(), batch.rows, strict=True))
    responses = (
        (root[rows] * lagged, root[rows] * y[rows])
        for rows, lagged in zip(batch.rows, lags, strict=True)
    )
    x = root[batch.rows] * batch.z[..., :-2]
    return refit(x, responses, Jacobian(batch.blocks(), (-1, 1)), batch.pinned)
