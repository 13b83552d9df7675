"""Restricted maximum likelihood for the error model of the default GCCD.

The model
---------
For commodity i, the M log prices are p = Pi + eta 1 + e, and Ae has independent
elements of variance s, where A = I - rho W. So e has the precision A'A / s.

Integrating out the level eta leaves the precision

    P = (A'A - qq' / c) / s,    q = A'A1,    c = 1'q,

and adds log(c / s) to the deviance, which is minus twice the log-likelihood.
Integrating out Pi, which the N commodities share, adds log|H|, where H is the sum
of their P. Since H1 = 0, the determinant and the inverse G are taken over the
vectors that sum to zero. With Pi = G sum(Pp) and r = p - Pi, the deviance is

    D = sum[(M - 1) log s - 2 log|A| + log c + r'Pr] + log|H|.

Subtracting N log M + (M - 1) log N, the log-determinant of the dummies' own normal
matrix, makes it the deviance of orthonormal contrasts of the prices.

Derivatives
-----------
Let a and b be parameters, each a rho or a log s, and P_a the derivative of the P
that a belongs to. Pi minimises the quadratic forms, so its movement does not enter
the gradient; it moves by G P_a r, which does enter the Hessian. With f the first
three terms in the brackets,

    D_a  = f_a + tr(G P_a) + r'P_a r,
    D_ab = f_ab + tr(G P_ab) + r'P_ab r - tr(G P_a G P_b) - 2 (P_a r)' G (P_b r).

The first three terms of D_ab vanish unless a and b belong to one commodity, and are
``own`` below; the last two are ``shared``. A derivative in log s only changes P's
sign, so ``level``, ``slope`` and ``bend``, which are tr(GX) + r'Xr for X = P and its
two derivatives in rho, give every other term.

Why it is fast
--------------
A'A is I - rho (W + W') + rho^2 W'W. Let l mark the regions with neighbours, so that
W1 = l, and let g = 1 - rho. Then A1 = (1 - l) + g l, and

    q = (1 - l) + g (l - W'l) + g^2 W'l,    c = islands + g^2 sum(l).

So every P, and each of its derivatives, is a combination of twelve matrices that
depend on W alone: I, W + W' and W'W, and the nine outer products of the three
vectors in q. The traces are needed only for those twelve and their pairs, and the
deviance, its gradient and its Hessian cost a few M x M products for any N.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._core.logdet import LogDet
from .._core.types import Bools, Floats
from ._optimiser import minimise
from ._spatial_errors import LIMIT, MOST_STARTS, SMALL, Autoregression, highest

#: The least variance, relative to the mean square of the two-way residuals.
_FLOOR = 1e-6


@dataclass(frozen=True)
class ErrorModel:
    """The fitted error model, and the rhos of each iteration."""

    spatial: Autoregression
    rho_path: Floats


@dataclass(frozen=True)
class ExactSlope:
    """The gradient and the Hessian of the deviance."""

    gradient: Floats
    hessian: Floats

    def inverse(self, free: Bools) -> Floats:
        """Invert over the free parameters, with the eigenvalues first made positive."""
        cells, inverse = np.ix_(free, free), np.zeros_like(self.hessian)
        scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(self.hessian)[free]), 1e-12))
        values, vectors = np.linalg.eigh(self.hessian[cells] * np.outer(scale, scale))
        vectors *= scale[:, None]
        inverse[cells] = vectors / np.maximum(np.abs(values), 1e-10) @ vectors.T
        return inverse

    def solve(self, x: Floats, free: Bools) -> Floats:
        """Return that inverse times x."""
        return self.inverse(free) @ x


def two_way_residuals(logs: Floats) -> Floats:
    """Return a complete table less its row and column means."""
    centred = logs - logs.mean(axis=0)
    return centred - centred.mean(axis=1, keepdims=True)


def fit_errors(logs: Floats, w: Floats, max_iter: int, epsilon: float) -> ErrorModel:
    """Estimate each commodity's rho and variance from complete log prices."""
    m, n = logs.shape
    residuals = two_way_residuals(logs)
    scale = np.mean(residuals**2)
    likelihood = CompleteLikelihood(residuals / np.sqrt(scale), w)
    # Pi starts at the mean log prices, and then near each of the steadiest columns.
    guesses = [np.zeros(m)]
    if m <= SMALL:
        steadiest = np.argsort(np.sum(residuals**2, axis=0))[:MOST_STARTS]
        guesses += list(0.8 * likelihood.logs.T[steadiest])
    maxima = [
        minimise(likelihood, likelihood.start(guess), max_iter, epsilon)
        for guess in guesses
    ]
    winner, rival = highest([(f.value, f.path[-1, :n], f.converged) for f in maxima])
    best = maxima[winner]
    covariance = 2 * best.slope.inverse(~best.on_bound)
    contrasts = (m - 1) * (n - 1)
    at_bound, rho_covariance = best.on_bound[:n], covariance[:n, :n].copy()
    rho_covariance[at_bound] = rho_covariance[:, at_bound] = np.nan
    spatial = Autoregression(
        rho=best.path[-1, :n],
        variances=scale * np.exp(best.path[-1, n:]),
        rho_covariance=rho_covariance,
        at_bound=at_bound,
        at_floor=best.on_bound[n:],
        iterations=len(best.path),
        converged=best.converged,
        logll=-(best.value + contrasts * np.log(2 * np.pi * scale)) / 2,
        rival=rival,
    )
    return ErrorModel(spatial, best.path[:, :n])


class CompleteLikelihood:
    """Minus twice the restricted log-likelihood, in rho and the log variances."""

    memory = 0

    def __init__(self, logs: Floats, w: Floats) -> None:
        self.low = np.repeat([-LIMIT, np.log(_FLOOR)], logs.shape[1])
        self.high = np.repeat([LIMIT, np.inf], logs.shape[1])
        self.logs, self.w, self.logdet = logs, w, LogDet(w)
        self.dense = w + w.T, w.T @ w
        linked = w.any(axis=1).astype(float)
        self.n_linked, self.n_islands = linked.sum(), len(w) - linked.sum()
        # q is a quadratic in 1 - rho with these coefficients. In powers of rho
        # itself its terms would cancel as rho nears 1.
        inflow = w.T @ linked
        self.vectors = np.column_stack([1 - linked, linked - inflow, inflow])
        self._times_logs = self._times(logs)

    def start(self, log_ppp: Floats) -> Floats:
        """Return the best rho of a grid, and its variance, if Pi were as given."""
        m, grid = len(self.logs), np.linspace(-0.95, 0.95, 39)
        errors = self.logs - log_ppp[:, None]
        weights, c = self._coefficients(grid)
        forms = np.einsum("bmi,mi->bi", self._times(errors), errors)
        variances = np.maximum(weights[0] @ forms / (m - 1), _FLOOR)
        constant = np.log(c[0]) - 2 * self.logdet(grid)
        best = np.argmin((m - 1) * np.log(variances) + constant[:, None], axis=0)
        return np.r_[grid[best], np.log(variances[best, np.arange(len(best))])]

    def shorten(self, theta: Floats, step: Floats, fraction: float) -> Floats:
        """Scale a step, so that no rho moves by over 0.5 or log variance by over 2."""
        longest = np.repeat([0.5, 2.0], len(theta) // 2)
        return fraction * step / max(1, np.abs(step / longest).max())

    def __call__(self, theta: Floats) -> tuple[float, Callable[[], ExactSlope]]:
        """Return the value, and a function that gives the gradient and Hessian."""
        m, n = self.logs.shape
        rho, log_variance = theta[:n], theta[n:]
        weights, c = self._coefficients(rho)
        weights *= np.exp(-log_variance)[:, None]
        total = weights[0].sum(axis=0)

        # The normal matrix of Pi has the null vector 1, which the ridge fills.
        normal = total[1] * self.dense[0] + total[2] * self.dense[1]
        normal += self.vectors @ total[3:].reshape(3, 3) @ self.vectors.T + total[0] / m
        normal[np.diag_indices(m)] += total[0]
        try:
            factor = linalg.cho_factor(normal.T, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            return np.inf, lambda: ExactSlope(np.zeros(2 * n), np.eye(2 * n))
        pull = np.einsum("ib,bmi->m", weights[0], self._times_logs)
        residuals = self.logs - linalg.cho_solve(factor, pull)[:, None]
        products = self._times(residuals)
        forms = np.einsum("bmi,mi->ib", products, residuals)
        value = (
            np.sum((m - 1) * log_variance - 2 * self.logdet(rho) + np.log(c[0]))
            + 2 * np.log(np.diag(factor[0])).sum()
            - (np.log(total[0]) + n * np.log(m) + (m - 1) * np.log(n))
            + np.sum(weights[0] * forms)
        )

        def derivatives() -> ExactSlope:
            inverse = np.triu(linalg.lapack.dpotri(factor[0])[0])
            inverse += np.triu(inverse, 1).T
            traces, double_traces = self._traces(inverse)
            # Trace plus quadratic form, for the precision and its derivatives in rho.
            level, slope, bend = np.sum(weights * (traces + forms), axis=2)
            gradient = np.r_[
                slope - 2 * self.logdet.slope(rho) + c[1] / c[0], m - 1 - level
            ]
            bend += c[2] / c[0] - (c[1] / c[0]) ** 2 - 2 * self.logdet.curvature(rho)
            own = np.block(
                [[np.diag(bend), np.diag(-slope)], [np.diag(-slope), np.diag(level)]]
            )
            change = np.stack([weights[1], -weights[0]])
            moves = np.einsum("aib,bmi->mai", change, products).reshape(m, 2 * n)
            change = change.reshape(2 * n, -1)
            shared = change @ double_traces @ change.T + 2 * moves.T @ inverse @ moves
            return ExactSlope(gradient, own - shared)

        return float(value), derivatives

    def _coefficients(self, rho: Floats) -> tuple[Floats, Floats]:
        """Return the twelve coefficients, and c, with two derivatives in rho first."""
        gap, one, zero = 1 - rho, np.ones_like(rho), np.zeros_like(rho)
        dense = [[one, -rho, rho**2], [zero, -one, 2 * rho], [zero, zero, 2 * one]]
        q = np.array(
            [[one, gap, gap**2], [zero, -one, -2 * gap], [zero, zero, 2 * one]]
        )
        c = self.n_linked * q[:, 2]
        c[0] += self.n_islands

        def outer(a: int, b: int) -> Floats:
            return (q[a][:, None] * q[b][None]).reshape(9, -1)

        r0 = outer(0, 0) / c[0]
        r1 = (outer(0, 1) + outer(1, 0) - r0 * c[1]) / c[0]
        r2 = outer(0, 2) + 2 * outer(1, 1) + outer(2, 0) - 2 * r1 * c[1] - r0 * c[2]
        weights = np.concatenate([dense, -np.array([r0, r1, r2 / c[0]])], axis=1)
        return weights.transpose(0, 2, 1), c

    def _times(self, x: Floats) -> Floats:
        """Return each of the twelve matrices times x."""
        outer = np.einsum("ma,bi->abmi", self.vectors, self.vectors.T @ x)
        dense = [x, *(matrix @ x for matrix in self.dense)]
        return np.concatenate([dense, outer.reshape(9, *x.shape)])

    def _traces(self, inverse: Floats) -> tuple[Floats, Floats]:
        """Return tr(X E) and tr(X E X F), for E and F among the twelve matrices."""
        dense = [inverse, *(inverse @ matrix for matrix in self.dense)]
        solved = inverse @ self.vectors
        inner = self.vectors.T @ solved
        mixed = (solved.T @ self._times(solved)[:3]).reshape(3, 9)
        double = np.block(
            [
                [
                    np.array(
                        [[np.einsum("jk,kj", a, b) for a in dense] for b in dense]
                    ),
                    mixed,
                ],
                [mixed.T, np.einsum("bc,da->abcd", inner, inner).reshape(9, 9)],
            ]
        )
        return np.r_[[np.trace(a) for a in dense], inner.ravel()], double
