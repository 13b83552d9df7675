"""Sparse Cholesky factors of I - rho (W + W') + rho² W'W, for many values of rho.

SciPy has no sparse Cholesky factor, and no way to the diagonal of an inverse but n
solves. This is the multifrontal method, in which all arithmetic is on dense blocks.
A front with own rows J and border B gathers its entries of the matrix, and what its
children left over, in a dense F. Then::

    L[J, J] L[J, J]' = F[J, J]
    L[B, J] = F[B, J] inv(L[J, J])'

and F[B, B] - L[B, J] L[B, J]' is left over for its parent. Dense weights make a
single front, and cost what a dense matrix does.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, lapack

from .._core import checks
from .._core.threads import threads_for
from .._core.types import Floats, Ints
from ._dissection import dissect

_REMEDY = "Use weights in which each region has a few near neighbours, such as knn"


@dataclass(frozen=True, eq=False)
class Cholesky:
    """A factor: for each front, inv(L[J, J]) and L[B, J]."""

    blocks: list[tuple[Floats, Floats]]
    log_determinant: float


class Precision:
    """Some rows, and the same columns, of (I - rho W)'(I - rho W) at any rho.

    Attributes
    ----------
    rows : array
        The chosen rows, in the order that every argument and result follows.
    """

    def __init__(self, w: sparse.csr_array, rows: Ints) -> None:
        what = f"The spatial model of {w.shape[0]:,} regions"
        terms = (w + w.T)[rows][:, rows], _cross_product(w[:, rows], what)
        order, self._fronts = dissect((terms[0] + terms[1]).tocsr())
        self.rows = rows[order]
        sizes = np.array([len(front.rows) for front in self._fronts], float)
        checks.memory(32 * (sizes**2).sum(), what, _REMEDY)
        self._largest = int(sizes.max(initial=0))
        # One complex matrix holds both terms on one pattern.
        both = (terms[0] + 1j * terms[1]).tocsr()[order][:, order]
        #: For each front: where in the flattened F its entries go, and their terms.
        self._entries: list[tuple[Ints, Floats]] = []
        #: For each child: where in its parent's flattened F its border lies.
        self._in_parent: dict[int, Ints] = {}
        for front in self._fronts:
            near, part = front.rows, both[front.own].tocoo()
            kept = part.col >= part.row + front.own.start
            places = near.searchsorted(part.col[kept]) * len(near) + part.row[kept]
            values = part.data[kept]
            self._entries.append((places, np.array([values.real, values.imag])))
            for child in front.children:
                at = near.searchsorted(self._fronts[child].border)
                self._in_parent[child] = (at[:, None] * len(near) + at).ravel()

    def factor(self, rho: float, extra: Floats | None = None) -> Cholesky:
        """Factor the matrix, with ``extra`` added to its diagonal."""
        diagonal = np.ones(len(self.rows)) if extra is None else 1 + extra
        scales = np.array([-rho, rho**2])
        blocks, pivots = [], np.empty(len(self.rows))
        left_over: dict[int, Floats] = {}
        with threads_for(self._largest):
            for i, front in enumerate(self._fronts):
                j, size = front.size, front.size + len(front.border)
                places, values = self._entries[i]
                flat = np.zeros(size**2)  # only its lower triangle is read
                flat[places] = scales @ values
                flat[: j * (size + 1) : size + 1] += diagonal[front.own]
                for child in front.children:
                    np.add.at(flat, self._in_parent[child], left_over.pop(child))
                f = flat.reshape(size, size)
                lower, failed = lapack.dpotrf(f[:j, :j], lower=1)
                if failed:
                    raise LinAlgError(f"I - rho W is singular at rho = {rho}.")
                pivots[front.own] = lower.diagonal()
                root = lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
                below = f[j:, :j] @ root.T
                left_over[i] = (f[j:, j:] - below @ below.T).ravel()
                blocks.append((root, below))
        return Cholesky(blocks, 2 * float(np.log(pivots).sum()))

    def solve(self, factor: Cholesky, right: Floats) -> Floats:
        """Return the inverse of the matrix times some columns."""
        x, pairs = right.copy(), list(zip(self._fronts, factor.blocks, strict=True))
        for front, (root, below) in pairs:
            x[front.own] = root @ x[front.own]
            x[front.border] -= below @ x[front.own]
        for front, (root, below) in reversed(pairs):
            x[front.own] = root.T @ (x[front.own] - below.T @ x[front.border])
        return x

    def inverse_diagonal(self, factor: Cholesky) -> Floats:
        """Return the diagonal of the inverse S of the matrix.

        With T = L[B, J] inv(L[J, J]), the identity S L = inv(L') gives::

            S[B, J] = -S[B, B] T
            S[J, J] = inv(L[J, J] L[J, J]') - T' S[B, J]

        and S[B, B] lies within the parent's front. So S is found on the fronts
        alone, from the last to the first.
        """
        diagonal = np.empty(len(self.rows))
        handed: dict[int, Floats] = {}
        with threads_for(self._largest):
            for i, front in reversed(list(enumerate(self._fronts))):
                (root, below), b = factor.blocks[i], len(front.border)
                outer = handed.pop(i, np.empty(0)).reshape(b, b)
                t = below @ root
                side = -(outer @ t)
                diagonal[front.own] = (root**2).sum(axis=0) - (t * side).sum(axis=0)
                if front.children:
                    inner = root.T @ root - t.T @ side
                    s = np.block([[inner, side.T], [side, outer]])
                    handed |= {c: s.take(self._in_parent[c]) for c in front.children}
        return diagonal


def _cross_product(columns: sparse.csr_array, what: str) -> sparse.csr_array:
    n, m = columns.shape
    products = float((np.diff(columns.indptr).astype(float) ** 2).sum())
    checks.memory(120 * min(products, m**2), what, _REMEDY)
    if products < n * m**2 / 100:
        return (columns.T @ columns).tocsr()
    dense = columns.toarray()
    return sparse.csr_array(dense.T @ dense)
