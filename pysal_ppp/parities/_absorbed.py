"""Least squares with one factor absorbed, so that its levels cost linear time.

The regressors are the dummies D of a factor with G levels, and p others, Z. With
weights W, the normal matrix has the blocks D'WD = diag(t), D'WZ and Z'WZ. Let
U = D'WZ / t hold the mean of Z in each level. Eliminating D leaves the p x p matrix
S = Z'WZ - U' D'WZ, and an inverse of the whole normal matrix is

    diag(1/t, 0) + R S^- R',   with R = [-U; I].

If the errors have covariance O, the blocks of X'WOWX are here called ``own``
(G x G), ``cross`` (G x p) and ``inner`` (p x p). Put that matrix between two copies
of the inverse, and write Q = (cross - own U) / t and K = S^- R'X'WOWX R S^-. Then

    Z's coefficients have the covariance K;
    D's have own / tt' - Q S^- U' - U S^- Q' + U K U';
    and between them it is Q S^- - U K.

Blocks with G rows may be dense or sparse.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from .._core.errors import InputError
from .._core.types import Floats, Ints
from ._factored import FactoredErrors, Matrix, dense, scale_rows

#: The most numbers in a temporary array.
_BLOCK = 2_000_000


def indicator(codes: Ints) -> sparse.csr_array:
    """Return a factor's dummies as a sparse matrix: one entry for each code."""
    starts = np.arange(len(codes) + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(len(codes)), codes.astype(np.int32), starts))


def eliminate(totals: Floats, cross: Matrix, inner: Matrix) -> tuple[Matrix, Floats]:
    """Return U and S, from the three blocks of the normal matrix."""
    means = scale_rows(cross, 1 / totals)
    return means, dense(inner) - dense(means.T @ cross)


def invert_dummies(reduced: Floats) -> Floats:
    """Return a generalised inverse of S, where Z is the dummies of a second factor.

    The rows of S then sum to zero. Its diagonal is taken from that, and its heaviest
    level is held at zero, so that a level of tiny weight loses no digits.
    """
    links = reduced - np.diag(np.diag(reduced))
    degree = -links.sum(axis=1)
    free = np.arange(len(links)) != degree.argmax()
    inverse, block = np.zeros(links.shape), np.ix_(free, free)
    if free.any():
        factor, failed = linalg.lapack.dpotrf((links + np.diag(degree))[block])
        if failed or np.any(np.diag(factor) ** 2 < 1e-14 * degree[free]):
            raise InputError(
                "Some regions are linked to the others only by prices of almost no "
                "weight, so their parities cannot be computed. Add prices that link "
                "them."
            )
        upper = linalg.lapack.dpotri(factor)[0]
        inverse[block] = upper + np.triu(upper, 1).T
    return inverse


@dataclass(frozen=True)
class Absorbed:
    """An inverted normal matrix: t, U and a generalised inverse of S."""

    totals: Floats
    means: Matrix
    inverse: Floats

    def solve(self, by_level: Floats, by_column: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients of D and of Z, given D'Wy and Z'Wy."""
        slopes = self.inverse @ (by_column - self.means.T @ by_level)
        return by_level / self.totals - self.means @ slopes, slopes

    def lift(self) -> Floats:
        """Return R."""
        return np.vstack([-dense(self.means), np.eye(len(self.inverse))])

    def forms(self, rows: sparse.csr_array) -> Floats:
        """Return the inverse's quadratic form in each row of a matrix like [D Z]."""
        lift = self.lift()
        solved = lift @ self.inverse
        found = rows.power(2) @ np.r_[1 / self.totals, np.zeros(len(self.inverse))]
        step = max(_BLOCK // len(self.inverse), 1)
        for start in range(0, len(found), step):
            part = rows[start : start + step] if step < len(found) else rows
            found[start : start + step] += np.einsum(
                "ij,ij->i", part @ solved, part @ lift
            )
        return found

    def sandwich(self, own: sparse.sparray, cross: Matrix, inner: Matrix) -> "Sandwich":
        """Return the coefficients' covariance, given the blocks of X'WOWX."""
        rest = cross - own @ self.means
        middle = dense(inner) - dense(self.means.T @ rest) - dense(cross.T @ self.means)
        return Sandwich(
            self,
            own.diagonal() / self.totals**2,
            scale_rows(rest, 1 / self.totals),
            self.inverse @ middle @ self.inverse,
        )


@dataclass(frozen=True)
class Sandwich:
    """The covariance of the coefficients: the diagonal of own / tt', Q and K."""

    normal: Absorbed
    own: Floats
    rest: Matrix
    columns: Floats

    def of_levels(self) -> FactoredErrors:
        """Return that of D's coefficients; ``own`` must have been diagonal."""
        means = self.normal.means
        return (
            FactoredErrors.independent(self.own)
            .plus(self.rest, -self.normal.inverse, means)
            .plus(means, self.columns / 2, means)
        )

    def of_columns(self, n: int) -> FactoredErrors:
        """Return that of the first n of Z's coefficients."""
        identity = sparse.eye_array(n, format="csr")
        nothing = FactoredErrors.independent(np.zeros(n))
        return nothing.plus(identity, self.columns[:n, :n] / 2, identity)

    def between(self) -> Floats:
        """Return the G x p covariance of D's coefficients with Z's."""
        return self.rest @ self.normal.inverse - self.normal.means @ self.columns
