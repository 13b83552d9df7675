"""The spatial Fay-Herriot model in dense matrices, as the textbooks write it.

``y`` is NaN where it was not measured, ``d`` holds the sampling variances, ``x`` has
the constant, and ``w`` is a row-standardised array.
"""

from types import SimpleNamespace

import numpy as np
from numpy.linalg import inv, slogdet


def at(y, d, x, w, rho, sig2):
    """Return the restricted likelihood, the predictor and its g1 + g2."""
    m = ~np.isnan(y)
    a = np.eye(len(y)) - rho * w
    g = sig2 * inv(a.T @ a)
    v = g[m][:, m] + np.diag(d[m])
    vi = inv(v)
    vm = inv(x[m].T @ vi @ x[m])
    betas = vm @ x[m].T @ vi @ y[m]
    r = y[m] - x[m] @ betas
    gain = g[:, m] @ vi
    rest = x - gain @ x[m]
    return SimpleNamespace(
        logll=-(slogdet(v)[1] - slogdet(vm)[1] + r @ vi @ r) / 2,
        betas=betas,
        vm=vm,
        estimate=x @ betas + gain @ r,
        mse=np.diag(g) - (gain * g[:, m]).sum(axis=1) + (rest @ vm * rest).sum(axis=1),
    )


def reml(y, d, x, w):
    """Return rho and sigma² by Fisher scoring, which needs a maximum inside."""
    m = ~np.isnan(y)
    rho, sig2 = 0.5, np.median(d[m]) or np.var(y[m]) / 2
    both, square = w + w.T, w.T @ w
    for _ in range(200):
        c = inv(np.eye(len(y)) - rho * both + rho**2 * square)[m]
        slopes = sig2 * c @ (both - 2 * rho * square) @ c.T, c[:, m]
        vi = inv(sig2 * c[:, m] + np.diag(d[m]))
        vx = vi @ x[m]
        p = vi - vx @ inv(x[m].T @ vx) @ vx.T
        py, ps = p @ y[m], [p @ s for s in slopes]
        score = [py @ s @ py - np.trace(q) for s, q in zip(slopes, ps, strict=True)]
        step = inv([[(a * b.T).sum() for a in ps] for b in ps]) @ score
        while abs(rho + step[0]) >= 1 or sig2 + step[1] <= 0:
            step /= 2
        rho, sig2 = rho + step[0], sig2 + step[1]
        if max(abs(step[0]), abs(step[1]) / sig2) < 1e-6:
            return rho, sig2
    raise RuntimeError("Fisher scoring did not converge.")


def averaged(y, d, x, w, fitted, rhos, sigmas):
    """Average squared errors over an even grid, weighted by the posterior.

    Returns those of the estimates, of the coefficients and of rho.
    """
    grid = [(rho, at(y, d, x, w, rho, s**2)) for rho in rhos for s in sigmas]
    logll = np.array([fit.logll for _, fit in grid])
    logll += np.tile(np.log(sigmas), len(rhos)) / 3  # the prior
    errors = [
        np.r_[
            fit.mse + (fit.estimate - fitted.estimate) ** 2,
            np.diag(fit.vm) + (fit.betas - fitted.betas) ** 2,
            (rho - fitted.rho) ** 2,
        ]
        for rho, fit in grid
    ]
    mean = np.average(errors, axis=0, weights=np.exp(logll - logll.max()))
    return mean[: len(y)], mean[len(y) :]
