"""log|I - rho W| from the eigenvalues of W, and the interval where it exists."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse import csgraph

from . import checks
from .types import Floats


class LogDet:
    """The exact log-determinant of I - rho W, and its derivatives in rho.

    Parameters
    ----------
    w : array or sparse matrix
        Non-negative weights with a zero diagonal and row sums of at most one.

    Attributes
    ----------
    eigenvalues : array
        Real where W is a symmetric matrix with rescaled rows, else complex.
    bounds : tuple of float
        The open interval of admissible rho: from the reciprocal of the lowest
        real part of an eigenvalue, to one.
    """

    def __init__(self, w: sparse.csr_array | Floats) -> None:
        n = w.shape[0]
        checks.memory(
            32 * n**2, f"The eigenvalues of weights for {n:,} regions", "Use fewer"
        )
        dense = w if isinstance(w, np.ndarray) else w.toarray()
        if _is_rescaled_symmetric(dense):
            self.eigenvalues = linalg.eigvalsh(np.sqrt(dense * dense.T))
        else:
            self.eigenvalues = linalg.eigvals(dense)
        lowest = float(self.eigenvalues.real.min())
        self.bounds = (1 / lowest if lowest < -1e-6 else -1.0, 1.0)

    def __call__(self, rho: ArrayLike) -> Floats:
        """Return the log-determinant at each rho."""
        return np.log(np.abs(self._factors(rho))).sum(axis=-1)

    def slope(self, rho: ArrayLike) -> Floats:
        """Return the first derivative at each rho."""
        return -(self.eigenvalues / self._factors(rho)).real.sum(axis=-1)

    def curvature(self, rho: ArrayLike) -> Floats:
        """Return the second derivative at each rho."""
        return -((self.eigenvalues / self._factors(rho)) ** 2).real.sum(axis=-1)

    def _factors(self, rho: ArrayLike) -> Floats:
        return 1 - np.multiply.outer(rho, self.eigenvalues)


def _is_rescaled_symmetric(w: Floats) -> bool:
    """Tell whether some positive d has d_i w_ij = d_j w_ji for all i and j."""
    linked = w > 0
    if not np.array_equal(linked, linked.T):
        return False
    graph = sparse.csr_array(linked)
    scale = np.zeros(len(w))
    with np.errstate(over="ignore", invalid="ignore"):
        for root in range(len(w)):
            if scale[root] == 0:
                order, parent = csgraph.breadth_first_order(graph, root)
                scale[root] = 1
                for j in order[1:]:
                    scale[j] = scale[parent[j]] * w[parent[j], j] / w[j, parent[j]]
        flow = scale[:, None] * w
        return bool(np.isfinite(scale).all() and (flow <= flow.T * (1 + 1e-11)).all())
