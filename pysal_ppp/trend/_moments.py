"""The moment conditions, as quadratic forms in each period's cross-products.

Write Z for a period's n x K matrix of the price change, its lags and minus the
lagged level, less their means over cities and over time, and d for (1, -slopes).
The residuals are Z d, so every moment needs only a few K x K matrices Z' A Z.

Parameters are ordered as the betas, gamma, rho, sigma squared. Leading axes run
over panels, so that a bootstrap is fitted at once.
"""

import numpy as np

from .._core.types import Floats
from ._space import ALL, PAPER, Rows, Space


def first_period(lags: tuple[int, ...]) -> int:
    """Return how many periods the lags use up."""
    return max(lags, default=0) + 1


def design(levels: Floats, lags: tuple[int, ...]) -> Floats:
    """Return each Z', as (..., period, K, city), from (..., period, city) levels."""
    first, end = first_period(lags), levels.shape[-2]
    change = np.diff(levels, axis=-2)
    columns = [change[..., first - 1 - lag : end - 1 - lag, :] for lag in (0, *lags)]
    z = np.stack([*columns, -levels[..., first - 1 : -1, :]], axis=-2)
    z -= z.mean(axis=-3, keepdims=True)
    return z


def cross_products(centred: Floats, lags: tuple[int, ...], space: Space) -> Floats:
    """Return Z' A Z as (..., period, A, K, K), from centred log prices.

    The matrices A are M, W'M + MW, W'MW and then each Omega.
    """
    z, wz = design(centred, lags), design(centred @ space.w.swapaxes(-1, -2), lags)
    z = np.broadcast_to(z, wz.shape)
    mixed = z @ wz.swapaxes(-1, -2)
    forms = [
        z @ z.swapaxes(-1, -2),
        mixed + mixed.swapaxes(-1, -2),
        wz @ wz.swapaxes(-1, -2),
    ]
    if space.kept is None:
        forms += [z @ design(centred @ o, lags).swapaxes(-1, -2) for o in space.forms]
    else:
        mix = PAPER[space.kept]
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

    ``traces`` holds each panel's tr(B' Omega B) (1 - 1 / periods).
    """
    d, rho = contrast(theta[:, :-2]), theta[:, -2, None, None]
    zu = (cross.reshape(len(d), -1, d.shape[1]) @ d[:, :, None]).reshape(
        cross.shape[:-1]
    )
    linear = zu[:, :, 0, 1:] - rho * zu[:, :, 1, 1:] + rho**2 * zu[:, :, 2, 1:]
    squares = np.einsum("rtak,rk->rta", zu[:, :, 3:], d)
    return np.concatenate([linear, squares - (theta[:, -1:] * traces)[:, None]], axis=2)


def mean_and_jacobian(
    theta: Floats, mean: Floats, space: Space, periods: int, rows: Rows = ALL
) -> tuple[Floats, Floats]:
    """Return the mean moments and their derivatives, from mean cross-products."""
    d, rho, sig2 = contrast(theta[:, :-2]), theta[:, -2:-1], theta[:, -1:]
    traces, slopes = (x * (1 - 1 / periods) for x in space.traces(theta[:, -2], rows))
    m = d.shape[1] - 1
    zu = np.einsum("rakl,rl->rak", mean, d)
    jacobian = np.zeros((len(d), m + space.q, m + 2))
    jacobian[:, :m, :m] = -whitened(mean, rho[:, :, None])[:, 1:, 1:]
    jacobian[:, :m, m] = 2 * rho * zu[:, 2, 1:] - zu[:, 1, 1:]
    jacobian[:, m:, :m] = -2 * zu[:, 3:, 1:]
    jacobian[:, m:, m] = -sig2 * slopes
    jacobian[:, m:, m + 1] = -traces
    return by_period(theta, mean[:, None], traces)[:, 0], jacobian
