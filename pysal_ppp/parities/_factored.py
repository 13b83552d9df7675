"""A covariance of M regions that is kept in factors, and so takes no M x M space."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy import sparse

from .._core.types import Floats, Ints
from ._uncertainty import ParityErrors

Matrix: TypeAlias = Floats | sparse.sparray
#: ``(rows, s, L, C, R)`` is diag(s) (L C R' + R C' L') diag(s), among those rows.
Term: TypeAlias = tuple[Ints, Floats, Matrix, Floats, Matrix]


def dense(matrix: Matrix) -> Floats:
    """Return a matrix as an array."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def scale_rows(matrix: Matrix, factors: Floats) -> Matrix:
    """Multiply each row by its factor."""
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, None]
    return sparse.csr_array(matrix.multiply(factors[:, None]))


def row_products(left: Floats, right: Matrix) -> Floats:
    """Return the diagonal of ``left @ right.T``."""
    if isinstance(right, np.ndarray):
        return np.einsum("ij,ij->i", left, right)
    return right.multiply(left).sum(axis=1)


@dataclass(frozen=True, eq=False)
class FactoredErrors(ParityErrors):
    """V = diag(``own``) plus its ``terms``; ``whole`` is the diagonal of it all."""

    own: Floats
    terms: tuple[Term, ...]
    whole: Floats

    @classmethod
    def independent(cls, variances: Floats) -> Self:
        """Return a diagonal covariance."""
        return cls(variances, (), variances)

    @classmethod
    def total(cls, size: int, parts: Iterable[tuple[Ints, Self]]) -> Self:
        """Add up the covariances of independent errors, each in some of the rows."""
        own, variances = np.zeros((2, size))
        terms: list[Term] = []
        for rows, part in parts:
            own[rows] += part.own
            variances[rows] += part.whole
            terms += [(rows[term[0]], *term[1:]) for term in part.terms]
        return cls(own, tuple(terms), variances)

    def plus(self, left: Matrix, core: Floats, right: Matrix) -> Self:
        """Add L C R' and its transpose."""
        term = np.arange(len(self.own)), np.ones(len(self.own)), left, core, right
        variances = self.whole + 2 * row_products(left @ core, right)
        return type(self)(self.own, (*self.terms, term), variances)

    def diagonal(self) -> Floats:
        return self.whole

    def times(self, x: Floats) -> Floats:
        product = (self.own * x.T).T
        for rows, scale, left, core, right in self.terms:
            part = (scale * x[rows].T).T
            both = left @ (core @ (right.T @ part)) + right @ (core.T @ (left.T @ part))
            product[rows] += (scale * both.T).T
        return product

    def matrix(self) -> Floats:
        half = np.diag(self.own / 2)
        for rows, scale, left, core, right in self.terms:
            block = scale_rows(right, scale) @ scale_rows(left @ core, scale).T
            half[np.ix_(rows, rows)] += block
        return half + half.T

    def centred(self, weights: Floats) -> Self:
        """Return the covariance of x - 1 a'x, for weights a that sum to one.

        That is V - 1 s' - s 1', with s = V a - (a'V a / 2) 1.
        """
        shared = self.times(weights)
        shared -= weights @ shared / 2
        return self.plus(np.ones((len(shared), 1)), -np.ones((1, 1)), shared[:, None])

    def scaled(self, factors: Floats) -> Self:
        """Return the covariance once each region's value is multiplied by a factor."""
        terms = tuple((t[0], t[1] * factors[t[0]], *t[2:]) for t in self.terms)
        return type(self)(self.own * factors**2, terms, self.whole * factors**2)
