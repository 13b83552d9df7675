"""The spatial Fay-Herriot model at given rho and sigma², without a dense matrix.

The true values are X beta + u on the whole map, where A u = v, A = I - rho W, and v
is independent with variance sigma². A measured region reports its true value plus
an error of known variance d, which is zero if the value is exact. The covariance V
of the measured values is dense, but Q = A'A is sparse, and is all that is needed.

**Smoothing.** Let z be a column of values, with zeros for unmeasured regions. The
best predictor of u, were z = u + error, is the s that minimises::

    |A s|² / sigma² + sum over noisy regions of (z - s)² / d

with s = z in the exact regions. Write s = z - c, so that c is zero there. In the
other, *free*, regions F::

    M c = (Q z)[F],    M = Q[F, F] + diag(sigma² / d, or 0 if unmeasured)

and the predictor's error has covariance sigma² inv(M).

**Likelihood.** The minimum above is z' inv(V) z. So the stacked column
(A s / sigma, c / sqrt(d)) is z whitened, and least squares on the whitened columns
of X and y is generalised least squares. Factoring the joint density of u and the
measurements in its two ways gives::

    log|V| = log|M| - log|Q| + (exact regions) log sigma² + sum of log d

**Prediction.** The best linear unbiased predictor is s(y) + (X - s(X)) beta. Its
mean squared error is sigma² diag(inv(M)), plus what the covariance of beta
contributes through X - s(X).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._core.types import Floats
from ._cholesky import Cholesky, Precision


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The model at one rho and sigma².

    Attributes
    ----------
    logll : float
        The restricted log-likelihood, without its constant.
    columns : array
        s(X) and s(y), for all regions.
    triangle : array
        R of the QR decomposition of the whitened X and y.
    factor : Cholesky
        Of M.
    """

    sig2: float
    logll: float
    columns: Floats
    triangle: Floats
    factor: Cholesky


@dataclass(frozen=True, eq=False)
class Blup:
    """The predictor and its errors, were rho and sigma² known."""

    estimate: Floats
    mse: Floats
    betas: Floats
    vm: Floats


class FayHerriot:
    """One data set, ready for any rho and sigma².

    Parameters
    ----------
    y, variance : array
        By region. ``y`` is NaN where it was not measured.
    x : array
        The regressors of all regions, with the constant.
    w : sparse matrix
        Row-standardised weights.
    """

    def __init__(
        self, y: Floats, variance: Floats, x: Floats, w: sparse.csr_array
    ) -> None:
        measured = ~np.isnan(y)
        noisy = measured & (variance > 0)
        exact = measured & ~noisy
        self._x, self._w, self._n_exact = x, w, int(exact.sum())
        self._whole = Precision(w, np.arange(len(y)))
        self._free = self._whole
        if exact.any():
            self._free = Precision(w, np.flatnonzero(~exact))
        rows = self._free.rows
        self._precision = 1 / np.where(noisy, variance, np.inf)[rows]
        self._z = np.where(measured[:, None], np.column_stack([x, y]), 0)
        lag = w @ self._z
        self._qz = self._z[rows], (lag + w.T @ self._z)[rows], (w.T @ lag)[rows]
        self._log_q: dict[float, float] = {}

    def smooth(self, rho: float, sig2: float) -> Smoothed:
        """Smooth and whiten the data, and find the likelihood."""
        if rho not in self._log_q:
            self._log_q[rho] = self._whole.factor(rho).log_determinant
        factor = self._free.factor(rho, sig2 * self._precision)
        qz = self._qz[0] - rho * self._qz[1] + rho**2 * self._qz[2]
        change = self._free.solve(factor, qz)
        columns = self._z.copy()
        columns[self._free.rows] -= change
        white = np.vstack(
            [
                (columns - rho * (self._w @ columns)) / np.sqrt(sig2),
                change * np.sqrt(self._precision)[:, None],
            ]
        )
        triangle = lapack.dgeqrf(white)[0][: white.shape[1]].copy()
        pivots = np.abs(triangle.diagonal())
        deviance = (
            factor.log_determinant
            - self._log_q[rho]
            + self._n_exact * np.log(sig2)
            + 2 * np.log(pivots[:-1]).sum()
            + pivots[-1] ** 2
        )
        return Smoothed(sig2, -float(deviance) / 2, columns, triangle, factor)

    def predict(self, at: Smoothed) -> Blup:
        """Predict every region."""
        root = np.triu(lapack.dtrtri(at.triangle[:-1, :-1])[0])
        betas = root @ at.triangle[:-1, -1]
        rest = self._x - at.columns[:, :-1]
        mse = ((rest @ root) ** 2).sum(axis=1)
        mse[self._free.rows] += at.sig2 * self._free.inverse_diagonal(at.factor)
        return Blup(at.columns[:, -1] + rest @ betas, mse, betas, root @ root.T)
