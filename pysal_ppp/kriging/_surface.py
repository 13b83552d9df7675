"""The restricted likelihood on a grid of ranges and shares.

With V = share * R + (1 - share) * I, the total variance is the generalised sum of
squares about the mean over n - 1, and twice the log likelihood is, up to a constant,
-(log det V + log 1'inv(V)1 + (n - 1) log total). Where R = Q T Q', V is Q times the
tridiagonal share * T + (1 - share) * I times Q'. So one reduction of R serves every
share, and every set of values at the same places.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .._core.types import Floats

#: Up to this many places, a reduction that is used again has its Q written out.
_FEW = 64


class Reduction:
    """The part of the likelihood that the places alone decide.

    ``matrices`` holds one correlation matrix for each range, and is overwritten.
    """

    def __init__(self, matrices: Floats, shares: Floats) -> None:
        k, n = matrices.shape[:2]
        self._shape, self._reflectors = (k, len(shares), n), []
        diagonal, beside = np.empty((k, 1, n)), np.zeros((k, 1, n))
        room = n if n < 128 else 32 * n  # LAPACK works in blocks if it has room to
        for i, matrix in enumerate(matrices):
            packed, diagonal[i, 0], beside[i, 0, :-1], tau, _ = lapack.dsytrd(
                matrix.T, lower=1, lwork=room, overwrite_a=1
            )
            self._reflectors.append((np.asfortranarray(packed[1:, :-1]), tau))

        # All the systems, end to end, are one tridiagonal system.
        share = shares[:, None]
        self._pivots, self._multipliers, info = lapack.dpttrf(
            (share * diagonal + (1 - share)).ravel(),
            (share * beside).ravel()[:-1],
            overwrite_d=1,
            overwrite_e=1,
        )
        self._definite = not info
        self._of_mean: tuple[Floats, Floats, Floats] | None = None

    def surface(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the restricted log likelihood and the total variance, range by share.

        If ``values`` has several rows, the results have one such table for each.
        """
        n, result = self._shape[2], (*values.shape[:-1], *self._shape[:2])
        if not self._definite:
            return np.full(result, -np.inf), np.ones(result)
        rows = values.reshape(-1, n)
        centred = rows - rows.sum(axis=1, keepdims=True) / n
        variances = (centred * centred).sum(axis=1, keepdims=True) / n
        rows = centred / np.sqrt(variances)
        if self._of_mean is None:  # the ones ride along with the first values
            both = np.concatenate([np.ones((1, n)), rows])
            turned, solved = self._solve(self._turn(both))
            precision = (solved[0] @ turned[0])[..., 0]
            log_det = np.log(self._pivots).reshape(self._shape).sum(axis=2)
            self._of_mean = turned[0], precision, log_det + np.log(precision)
            turned, solved = turned[1:], solved[1:]
        elif n <= _FEW:
            turned, solved = self._solve(rows @ self._rotations)
        else:
            turned, solved = self._solve(self._turn(rows))
        ones, precision, constant = self._of_mean
        squares, cross = (solved @ turned)[..., 0], (solved @ ones)[..., 0]
        total = (squares - cross**2 / precision) / (n - 1)
        height = -0.5 * (constant + (n - 1) * np.log(total))
        return height.reshape(result), (total * variances[:, :, None]).reshape(result)

    def _turn(self, rows: Floats) -> Floats:
        """Return each row times every range's Q, end to end."""
        m, (k, _, n) = len(rows), self._shape
        turned, lower = np.empty((m, k, n)), np.asfortranarray(rows.T[1:])
        turned[:, :, 0] = rows[:, :1]
        for i, (packed, tau) in enumerate(self._reflectors):
            turned[:, i, 1:] = lapack.dormqr("L", "T", packed, tau, lower, m)[0].T
        return turned.reshape(m, -1)

    @cached_property
    def _rotations(self) -> Floats:
        return self._turn(np.eye(self._shape[2]))

    def _solve(self, turned: Floats) -> tuple[Floats, Floats]:
        """Return turned rows as columns, and their solutions for every share."""
        m, (k, n_shares, n) = len(turned), self._shape
        sides = turned.reshape(m, k, 1, n).repeat(n_shares, axis=2).reshape(m, -1).T
        solved = lapack.dpttrs(self._pivots, self._multipliers, sides, overwrite_b=1)[0]
        return turned.reshape(m, k, n, 1), solved.T.reshape(m, *self._shape)
