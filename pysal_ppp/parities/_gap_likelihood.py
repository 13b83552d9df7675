"""The restricted likelihood of SpatialCPD, for a table with gaps.

The model
---------
For one commodity, the log prices are y = Pi + eta 1 + e, and e has the precision
Q / s, with Q = A'A and A = I - rho W. Integrating out a missing price is the same as
setting it to 0 and giving it a dummy. So let Z hold a dummy for each gap and a column
of ones, and let K be the inverse of N = Z'QZ. Integrating out Z's coefficients leaves
the precision P / s, where

    P = Q - Q Z K Z'Q.

As in `_reml`, let H be the sum of the commodities' P / s and G its inverse over the
vectors that sum to zero, so that Pi = G sum(Py / s), and let r = y - Pi. Minus twice
the restricted log-likelihood is, up to a constant,

    D = sum[M log s - 2 log|A| + log|N / s| + r'Pr / s] + log|H|.

Derivatives
-----------
A dot is a derivative in rho, at fixed G and Pi. With n the commodity's prices,

    dD/d rho   = -2 log|A|. + log|N|. + (tr(GP). + r'Pr.) / s,
    dD/d log s = n - 1 - (tr(GP) + r'Pr) / s.

The three pieces follow from K. = -K N. K, with J = Z'QGQZ:

    log|N|.  = tr(K N.),
    log|N|.. = tr(K N..) - tr(K N. K N.);
    tr(GP)   = tr(GQ) - tr(KJ),
    tr(KJ).  = tr(K J.) - tr(KJK N.),
    tr(KJ).. = tr(K J..) - 2 tr(K N. K J.) - tr(KJK (N.. - 2 N. K N.)).

For the form, let e = r - Z K Z'Q r be the errors with the gaps filled. They minimise
e'Qe, so with d = K Z'Q. e,

    r'Pr = e'Qe,    r'Pr. = e'Q. e,    r'Pr.. = e'Q.. e - 2 d'Z'Q. e.

Pi moves by G (Q. e - QZd) / s with rho, and by -GQe / s with log s. The Hessian's
terms between commodities would cost the square of their number and are left out.
In their place each commodity's 2 x 2 block is scaled by (1 - h)^2, where h is the
part of its n - 1 contrasts that it spends on Pi, tr(GP) / s. That is exact for the
expected information on s when all the commodities are alike.

A gap's prediction is minus its dummy's coefficient. Its error has the variance sK
from the commodity's own errors, KJK from Pi, and d^2 times that of rho.

Why it is fast
--------------
Q is a quadratic in rho. So N and J are combinations of blocks of eight matrices that
all the commodities share, three for Q and five for QGQ, and the derivatives for one
commodity cost the cube of its number of gaps.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._core.errors import InputError
from .._core.logdet import LogDet
from .._core.types import Floats, Ints


@dataclass(frozen=True)
class GapPoint:
    """The GLS fit at ``theta``, whose rows are each commodity's rho and log variance.

    ``value`` is minus twice the restricted log-likelihood, up to a constant.
    """

    theta: Floats
    value: float
    log_ppp: Floats
    covariance: Floats


@dataclass(frozen=True)
class Derivatives:
    """The derivatives of a `GapPoint`'s value, and of its parities.

    ``curvature`` is N x 2 x 2, and positive semidefinite: it approximates the
    Hessian by one block for each commodity. ``moves`` is N x 2 x M. ``influence``
    is each commodity's share of the information on the parities.
    """

    gradient: Floats
    curvature: Floats
    moves: Floats
    influence: Floats


class GapLikelihood:
    """The likelihood of log prices that are NaN at gaps."""

    def __init__(self, logs: Floats, w: Floats) -> None:
        m = len(logs)
        self.logdet = LogDet(w)
        self.contrasts = np.isfinite(logs).sum(axis=0) - 1
        self._y = np.nan_to_num(logs).T
        #: The columns of Z, among those of [I, 1].
        self._columns = [np.r_[np.flatnonzero(gaps), m] for gaps in np.isnan(logs).T]
        self._terms = np.stack([np.eye(m), -w - w.T, w.T @ w])
        self._bordered = _border(self._terms)

    def __call__(self, theta: Floats) -> GapPoint:
        """Return the fit at ``theta``."""
        m, rho, log_variance = self._y.shape[1], *theta.T
        powers = _powers(rho, 3)[:, 0] * np.exp(-log_variance)[:, None]
        weighted = np.einsum("it,tim->im", powers, self._y @ self._terms)
        normal = np.asfortranarray(np.tensordot(powers.sum(axis=0), self._terms, 1))
        pull, value = weighted.sum(axis=0), np.sum(weighted * self._y)
        for z, y, power in zip(self._columns, self._y, powers, strict=True):
            rows = power @ self._bordered.take(z, axis=1).reshape(3, -1)
            rows = rows.reshape(len(z), m + 1)
            factor, failed = linalg.lapack.dpotrf(rows.take(z, axis=1).T)
            if failed:
                return GapPoint(theta, np.inf, pull, normal)
            root = linalg.blas.dtrsm(1.0, factor, rows[:, :m].T, side=1)
            normal = linalg.blas.dsyrk(-1.0, root, 1.0, normal, overwrite_c=True)
            absorbed = y @ root
            pull -= root @ absorbed
            value += 2 * np.log(factor.diagonal()).sum() - absorbed @ absorbed
        covariance, logdet = centred_inverse(np.triu(normal) + np.triu(normal, 1).T)
        log_ppp = covariance @ pull
        value += np.sum(m * log_variance - 2 * self.logdet(rho))
        return GapPoint(theta, value + logdet - pull @ log_ppp, log_ppp, covariance)

    def derivatives(self, point: GapPoint) -> Derivatives:
        """Return the exact gradient, and what else `Derivatives` holds."""
        rho, precision = point.theta[:, 0], np.exp(-point.theta[:, 1])
        n, m = self._y.shape
        shared, powers = self._shared(point.covariance), _powers(rho, 5)
        # tr(GP), the residuals' form r'Pr, and log|Z'QZ|, with two derivatives in rho.
        traces = powers[:, :, :3] @ np.sum(self._terms * point.covariance, axis=(1, 2))
        forms, logdets = np.empty((n, 3)), np.zeros((n, 3))
        moves = np.empty((n, 2, m))
        for i, z in enumerate(self._columns):
            k, (n1, n2), (j0, j1, j2) = _blocks(shared, z, powers[i])
            turn = k @ n1
            bend, inner = turn @ k, k @ j0 @ k
            logdets[i, 1:] = np.trace(turn), np.vdot(k, n2) - np.vdot(bend, n1)
            traces[i] -= (
                np.vdot(k, j0),
                np.vdot(k, j1) - np.vdot(inner, n1),
                np.vdot(k, j2)
                - 2 * np.vdot(bend, j1)
                - np.vdot(inner, n2 - 2 * n1 @ turn),
            )
            _, errors, products = self._errors(i, point.log_ppp, k, powers[i])
            shift = k @ products[1, z]
            forms[i] = products[:, :m] @ errors
            forms[i, 2] -= 2 * shift @ products[1, z]
            undone = powers[i, 0, :3] @ (self._terms @ _expand(shift, z, m))
            moves[i] = products[1, :m] - undone, -products[0, :m]

        level, slope, bend = (traces + forms).T * precision
        gradient = np.c_[
            slope + logdets[:, 1] - 2 * self.logdet.slope(rho), self.contrasts - level
        ]
        level = np.maximum(level, 1e-9)
        bend += logdets[:, 2] - 2 * self.logdet.curvature(rho)
        # A few prices may give a likelihood that bends the wrong way in rho.
        bend = slope**2 / level + np.abs(bend - slope**2 / level)
        curvature = np.array([[bend, -slope], [-slope, level]]).T
        # So far the parities were held still. What a commodity spends on fitting
        # them is lost to its own parameters.
        spent = np.maximum(traces[:, 0] * precision, 0)
        left = np.where(
            self.contrasts > 0, 1 - spent / np.maximum(self.contrasts, 1), 0
        )
        return Derivatives(
            gradient,
            curvature * left[:, None, None] ** 2,
            (moves * precision[:, None, None]) @ point.covariance,
            spent / (m - 1),
        )

    def predict(
        self, point: GapPoint, covariance: Floats, rho_variance: Floats
    ) -> tuple[Floats, Floats]:
        """Return the log prices with their gaps filled, and the errors' variances.

        These allow for the parities' ``covariance`` and for that of each rho.
        """
        shared, powers = self._shared(covariance), _powers(point.theta[:, 0], 5)
        logs, variances = self._y.copy(), np.zeros(self._y.shape)
        for i, z in enumerate(self._columns):
            k, _, (j0, _, _) = _blocks(shared, z, powers[i])
            dummies, _, products = self._errors(i, point.log_ppp, k, powers[i])
            total = np.exp(point.theta[i, 1]) * k.diagonal() + np.sum(
                k @ j0 * k, axis=1
            )
            total += rho_variance[i] * (k @ products[1, z]) ** 2
            logs[i, z[:-1]], variances[i, z[:-1]] = -dummies[:-1], total[:-1]
        return logs.T, variances.T

    def _shared(self, covariance: Floats) -> Floats:
        """Return the coefficients of Q, then of QGQ, bordered, along the last axis."""
        m = len(covariance)
        shared = np.zeros((m + 1, m + 1, 8))
        shared[:, :, :3] = np.moveaxis(self._bordered, 0, -1)
        for a, left in enumerate(self._bordered[:, :, :m]):
            half = left @ covariance
            for b, right in enumerate(self._bordered[:, :m]):
                shared[:, :, 3 + a + b] += half @ right
        return shared

    def _errors(
        self, i: int, log_ppp: Floats, k: Floats, powers: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the coefficients of Z, and the errors that they leave.

        The third result is Q and its two derivatives times the errors, each
        followed by its sum.
        """
        z, rest = self._columns[i], self._y[i] - log_ppp
        terms, powers = self._bordered[:, :, :-1], powers[:, :3]
        dummies = k @ (powers[0] @ (terms @ rest))[z]
        errors = rest - _expand(dummies, z, len(rest))
        return dummies, errors, powers @ (terms @ errors)


def centred_inverse(normal: Floats) -> tuple[Floats, float]:
    """Return the pseudo-inverse of a normal matrix with the null vector 1.

    The second result is the log of the product of its other eigenvalues.
    """
    m = len(normal)
    ridge = np.trace(normal) / m
    factor, failed = linalg.lapack.dpotrf(normal + ridge / m)
    if failed:
        raise InputError(
            "Some regions are linked to the others only by commodities of almost no "
            "weight, so their parities cannot be computed. Add prices that link them."
        )
    upper = linalg.lapack.dpotri(factor)[0]
    inverse = upper + np.triu(upper, 1).T - 1 / (ridge * m)
    return inverse, 2 * np.log(np.diag(factor)).sum() - np.log(ridge)


def _border(matrices: Floats) -> Floats:
    """Return E'XE for each X, where E is [I, 1]."""
    for axis in (1, 2):
        matrices = np.concatenate([matrices, matrices.sum(axis, keepdims=True)], axis)
    return matrices


def _powers(rho: Floats, n: int) -> Floats:
    """Return 1, rho, rho^2 and so on, with two derivatives: N x 3 x n."""
    powers = np.zeros((len(rho), 3, n))
    powers[:, 0] = np.vander(rho, n, increasing=True)
    for order in (1, 2):
        powers[:, order, 1:] = powers[:, order - 1, :-1] * np.arange(1, n)
    return powers


def _blocks(shared: Floats, z: Ints, powers: Floats) -> tuple[Floats, Floats, Floats]:
    """Return K; two derivatives of Z'QZ; and Z'QGQZ with two derivatives."""
    cells = shared.reshape(-1, 8).take((len(shared) * z[:, None] + z).ravel(), axis=0)
    both = np.zeros((6, 8))
    both[:3, :3], both[3:, 3:] = powers[:, :3], powers
    blocks = (both @ cells.T).reshape(6, len(z), len(z))
    root = linalg.lapack.dtrtri(linalg.lapack.dpotrf(blocks[0].T)[0])[0]
    return root @ root.T, blocks[1:3], blocks[3:]


def _expand(dummies: Floats, z: Ints, m: int) -> Floats:
    """Return Z times its coefficients."""
    values = np.full(m, dummies[-1])
    values[z[:-1]] += dummies[:-1]
    return values
