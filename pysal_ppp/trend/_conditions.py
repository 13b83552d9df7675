"""The moment conditions, as quadratic forms in each period's cross-products.

Write Z for a period's n x K matrix of the price change, its lags and minus the
lagged level, less their means over cities and the regional terms, and d for
(1, -slopes). The residuals are Z d, so every moment needs only a few K x K
matrices Z' A Z.

Parameters are ordered as the betas, gamma, rho, sigma squared. Leading axes run
over panels, so that a bootstrap is fitted at once.
"""

import numpy as np

from .._core.types import Floats
from ._omegas import ALL, PAPER, Rows, SpatialMoments
from ._terms import RegionalTerms


def cross_products(
    centred: Floats,
    terms: RegionalTerms,
    spatial: SpatialMoments,
    *,
    pooled: bool = False,
) -> Floats:
    """Return Z' A Z as (..., period, A, K, K), from centred log prices.

    The matrices A are M, W'M + MW, W'MW and then each Omega. ``pooled`` gives the
    mean over a stack of panels, by setting them side by side.
    """

    def design(levels: Floats) -> Floats:
        if pooled:
            levels = np.hstack(list(levels)) / np.sqrt(len(levels))
        return terms.design(levels)

    z, wz = design(centred), design(centred @ spatial.w.swapaxes(-1, -2))
    z = np.broadcast_to(z, wz.shape)
    mixed = z @ wz.swapaxes(-1, -2)
    forms = [
        z @ z.swapaxes(-1, -2),
        mixed + mixed.swapaxes(-1, -2),
        wz @ wz.swapaxes(-1, -2),
    ]
    if spatial.kept is None:
        forms += [z @ design(centred @ o).swapaxes(-1, -2) for o in spatial.forms]
    else:
        mix = PAPER[spatial.kept]
        forms += [a * forms[0] + b * forms[1] + c * forms[2] for a, b, c in mix]
    return np.stack(forms, axis=-3)


def contrast(slopes: Floats) -> Floats:
    """Return d, which turns Z into residuals."""
    return np.concatenate([np.ones_like(slopes[..., :1]), -slopes], axis=-1)


def whitened(cross: Floats, rho: Floats | float) -> Floats:
    """Return Z'(I - rho W)' M (I - rho W) Z; ``rho`` broadcasts against it."""
    m, mixed, lagged = (cross[..., i, :, :] for i in range(3))
    return m - rho * mixed + rho**2 * lagged


def by_period(theta: Floats, cross: Floats, traces: Floats) -> Floats:
    """Return the moments as (panel, period, moment).

    ``traces`` holds each panel's tr(B' Omega B), times `RegionalTerms.free`.
    """
    d, rho = contrast(theta[:, :-2]), theta[:, -2, None, None]
    zu = (cross.reshape(len(d), -1, d.shape[1]) @ d[:, :, None]).reshape(
        cross.shape[:-1]
    )
    linear = zu[:, :, 0, 1:] - rho * zu[:, :, 1, 1:] + rho**2 * zu[:, :, 2, 1:]
    squares = np.einsum("rtak,rk->rta", zu[:, :, 3:], d)
    return np.concatenate([linear, squares - (theta[:, -1:] * traces)[:, None]], axis=2)


def mean_and_jacobian(
    theta: Floats, mean: Floats, spatial: SpatialMoments, free: float, rows: Rows = ALL
) -> tuple[Floats, Floats]:
    """Return the mean moments and their derivatives, from mean cross-products."""
    d, rho, sig2 = contrast(theta[:, :-2]), theta[:, -2:-1], theta[:, -1:]
    traces, slopes = (x * free for x in spatial.traces(theta[:, -2], rows))
    m = d.shape[1] - 1
    zu = np.einsum("rakl,rl->rak", mean, d)
    jacobian = np.zeros((len(d), m + spatial.q, m + 2))
    jacobian[:, :m, :m] = -whitened(mean, rho[:, :, None])[:, 1:, 1:]
    jacobian[:, :m, m] = 2 * rho * zu[:, 2, 1:] - zu[:, 1, 1:]
    jacobian[:, m:, :m] = -2 * zu[:, 3:, 1:]
    jacobian[:, m:, m] = -sig2 * slopes
    jacobian[:, m:, m + 1] = -traces
    return by_period(theta, mean[:, None], traces)[:, 0], jacobian
