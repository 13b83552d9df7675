"""W*, the weights between pairs of regions, applied without being built."""

from __future__ import annotations

import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._core import checks
from .._core.matrices import BYTES_PER_LINK, as_matrix, standardise, to_w
from .._core.pairs import pair_kernel
from .._core.stored import Stored
from .._core.types import Floats, Ints, WeightsLike


class PairWeights(Stored, LinearOperator):
    """The matrix W* of GCCD, as a SciPy ``LinearOperator``.

    It acts on a vector with one value for each commodity and pair of regions,
    ordered by commodity, then first region, then second (see `labels`).

    Parameters
    ----------
    w : W, Graph, sparse matrix, array or DataFrame
        Weights between M regions; a copy is row-standardised.
    n_commodities : int
        The number of commodities, N.
    published : bool, default False
        By default, W* is the Kronecker product of I, W and W, over all M x M
        ordered pairs. If True, it is the thesis's (5.18) and (5.19), over the
        M(M-1)/2 pairs k < j: the weight between (k, j) and (m, l) is that between
        j and l, and rows are then standardised. That form depends on the order of
        the regions.

    Attributes
    ----------
    ids : Index
        The regions, in the order of ``w``.

    Examples
    --------
    >>> import numpy as np, pysal_ppp as pp
    >>> w = pp.weights.knn(pp.datasets.load_icp1985().regions, 4)
    >>> star = pp.weights.PairWeights(w, 8)
    >>> star.shape
    (25088, 25088)
    >>> bool(np.allclose(star @ np.ones(25088), 1))
    True
    """

    def __init__(
        self, w: WeightsLike, n_commodities: int, published: bool = False
    ) -> None:
        matrix, ids = as_matrix(w)
        m = matrix.shape[0]
        self.ids = pd.RangeIndex(m) if ids is None else ids
        self.n_commodities = checks.integer(n_commodities, "n_commodities", 1)
        self.published = checks.flag(published, "published")
        self._factor = pair_kernel(matrix) if published else standardise(matrix)
        size = self.n_commodities * (m * (m - 1) // 2 if published else m * m)
        super().__init__(np.dtype(float), (size, size))

    @property
    def labels(self) -> pd.MultiIndex:
        """The commodity's position and the two regions of each row."""
        checks.memory(40 * self.shape[0], "The labels of W*", "Use fewer regions")
        codes = [np.tile(ends, self.n_commodities) for ends in self._pairs()]
        commodities = np.arange(self.n_commodities)
        return pd.MultiIndex(
            levels=[commodities, *[self.ids.to_flat_index()] * 2],
            codes=[commodities.repeat(self.shape[0] // self.n_commodities), *codes],
            names=["commodity", "first", "second"],
        )

    def to_W(self) -> W:
        """Build W* as a libpysal W, for spreg and esda.

        Returns
        -------
        libpysal.weights.W
            Its ids are the row numbers.

        Raises
        ------
        InputError
            If it would not fit within the memory limit.
        """
        if self.published:
            rows, columns = self._factor.nonzero()
            links = float(rows.astype(float) @ columns)
        else:
            links = float(self._factor.nnz) ** 2
        links *= self.n_commodities
        # A W is of no use without room for the sparse matrix that it then builds.
        checks.memory(
            3 * BYTES_PER_LINK * links + 500 * self.shape[0],
            f"W* with {self.shape[0]:,} rows and {links:,.0f} links",
            "Apply it with @ instead, use fewer regions",
        )
        if self.published:
            pick = self._pick_second()
            block = pick @ self._factor @ pick.T
        else:
            block = sparse.kron(self._factor, self._factor, format="csr")
        return to_w(sparse.kron(sparse.identity(self.n_commodities), block, "csr"))

    def _matvec(self, x: Floats) -> Floats:
        return self._apply(self._factor, x)

    def _rmatvec(self, x: Floats) -> Floats:
        return self._apply(self._factor.T, x)

    def _apply(self, factor: sparse.sparray, x: Floats) -> Floats:
        blocks = np.asarray(x).reshape(self.n_commodities, -1)
        if self.published:
            pick = self._pick_second()
            return (pick @ (factor @ (pick.T @ blocks.T))).T.ravel()
        m = len(self.ids)
        result = np.empty(blocks.shape, np.result_type(blocks, float))
        for out, block in zip(result, blocks, strict=True):
            out[:] = (factor @ (factor @ block.reshape(m, m).T).T).ravel()
        return result.ravel()

    def _pairs(self) -> tuple[Ints, ...]:
        m = len(self.ids)
        return (
            np.triu_indices(m, 1) if self.published else np.divmod(np.arange(m * m), m)
        )

    def _pick_second(self) -> sparse.csr_array:
        second = self._pairs()[1]
        n = len(second)
        return sparse.csr_array(
            (np.ones(n), second, np.arange(n + 1)), (n, len(self.ids))
        )
