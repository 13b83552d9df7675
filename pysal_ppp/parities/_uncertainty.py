"""The errors of log parities, against any base or average.

Parities are known only up to a common factor, so their covariance V is known only
up to terms 1b' + b1'. What is reported is the contrast with an average, whose
weights a sum to one: (I - 1a') log P. A base is the average with all the weight on
one region. The contrasts' variances are diag(V) - 2Va + a'Va, which takes V's
diagonal and one product, so V itself need never be formed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from .._core.stored import Stored
from .._core.types import Floats


@dataclass(frozen=True, eq=False)
class Freedom(Stored):
    """The degrees of freedom of t intervals.

    They are ``pooled``, unless each region has its ``own``. Then they are
    Satterthwaite's, at most ``pooled``, for independent errors whose variances are
    proportional to ``sizes``.
    """

    pooled: float = np.inf
    own: Floats | None = None
    sizes: Floats | None = None

    def against(self, weights: Floats) -> Floats:
        """Return those of each region's contrast with a weighted average."""
        if self.own is None:
            return np.full(len(weights), float(self.pooled))
        sizes = np.ones(len(weights)) if self.sizes is None else self.sizes

        def total(terms: Floats, power: int) -> Floats:
            others = np.maximum(weights**power @ terms - weights**power * terms, 0)
            return (1 - weights) ** power * terms + others

        spread = total(sizes**2 / self.own, 4)
        df = np.full(len(weights), np.inf)
        np.divide(total(sizes, 2) ** 2, spread, out=df, where=spread > 0)
        return np.minimum(df, self.pooled)


@dataclass(frozen=True, eq=False)
class ParityErrors(Stored, ABC):
    """A covariance V of log parities. A new form defines `diagonal` and `times`."""

    freedom: Freedom = field(default=Freedom(), kw_only=True)

    @abstractmethod
    def diagonal(self) -> Floats:
        """Return the diagonal of V."""

    @abstractmethod
    def times(self, x: Floats) -> Floats:
        """Return V times an M x k array."""

    def variances(self, weights: Floats) -> Floats:
        """Return that of each log parity less the weighted average of them all."""
        shared = self.times(weights[:, None])[:, 0]
        variances = self.diagonal() - 2 * shared + weights @ shared
        return np.where(weights == 1, 0, np.maximum(variances, 0))

    def covariance(self, weights: Floats) -> Floats:
        """Return the M x M covariance of the same contrasts."""
        matrix = self.matrix()
        matrix = matrix - weights @ matrix
        return matrix - (matrix @ weights)[:, None]

    def df(self, weights: Floats) -> Floats:
        """Return the degrees of freedom of the same contrasts."""
        return self.freedom.against(weights)

    def matrix(self) -> Floats:
        """Return V itself, which the caller must not change."""
        return self.times(np.eye(len(self.diagonal())))


@dataclass(frozen=True, eq=False)
class DenseErrors(ParityErrors):
    """V in full."""

    values: Floats

    def diagonal(self) -> Floats:
        return np.diag(self.values)

    def times(self, x: Floats) -> Floats:
        return self.values @ x

    def matrix(self) -> Floats:
        return self.values
