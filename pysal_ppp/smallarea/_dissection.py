"""An order of elimination in which a map's Cholesky factor stays sparse.

This is nested dissection. A strip of regions cuts the map in two; each half is cut
in the same way, and is eliminated before the strip. Every strip, and every small
piece that is left, is then one dense block.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._core.types import Bools, Ints

#: Up to this many rows, dense algebra is faster than another cut.
_PIECE = 100


@dataclass(frozen=True, eq=False)
class Front:
    """Rows that are eliminated together, numbered in the order of elimination.

    Attributes
    ----------
    own : slice
        The rows.
    border : array
        The later rows that they are linked with by then.
    children : list of int
        The earlier fronts whose borders this one takes over.
    """

    own: slice
    border: Ints
    children: list[int]

    @property
    def size(self) -> int:
        """The number of own rows."""
        return self.own.stop - self.own.start

    @property
    def rows(self) -> Ints:
        """The own rows and the border, ascending."""
        return np.r_[self.own, self.border]


def dissect(graph: sparse.csr_array) -> tuple[Ints, list[Front]]:
    """Return the order of a symmetric matrix's rows, and its fronts, children first."""
    blocks: list[tuple[Ints, list[int]]] = []

    def divide(rows: Ints, part: sparse.csr_array) -> list[int]:
        """Append a part's blocks, and return those that have no parent in it."""
        halves = _halves(part) if len(rows) > _PIECE else []
        roots = [root for h in halves for root in divide(rows[h], part[h][:, h])]
        strip = rows[~(halves[0] | halves[1])] if halves else rows
        if not len(strip):
            return roots
        blocks.append((strip, roots))
        return [len(blocks) - 1]

    divide(np.arange(graph.shape[0]), graph)
    order = np.concatenate([np.arange(0), *(rows for rows, _ in blocks)])
    graph = graph[order][:, order]
    fronts: list[Front] = []
    for rows, children in blocks:
        start = fronts[-1].own.stop if fronts else 0
        stop = start + len(rows)
        linked = graph.indices[graph.indptr[start] : graph.indptr[stop]]
        near = np.concatenate([linked, *(fronts[c].border for c in children)])
        border = np.unique(near[near >= stop]).astype(np.intp)
        fronts.append(Front(slice(start, stop), border, children))
    return order, fronts


def _halves(graph: sparse.csr_array) -> list[Bools]:
    """Return two sets of rows with no link between them, or none if all are close."""
    n = graph.shape[0]
    parts, part = csgraph.connected_components(graph, directed=False)
    if parts > 1:
        last = np.abs(np.bincount(part).cumsum()[:-1] - n / 2).argmin()
        return [part <= last, part > last]
    # Count the steps from a far corner: the rows at any one count make a strip.
    steps = np.zeros(n, int)
    for _ in range(2):
        steps = csgraph.dijkstra(graph, indices=steps.argmax(), unweighted=True)
    sizes = np.bincount(steps.astype(int))
    if len(sizes) < 3:
        return []
    before, after = sizes.cumsum() - sizes, n - sizes.cumsum()
    cut = 1 + (sizes[1:-1] / (before * after)[1:-1]).argmin()
    beyond = steps > cut
    return [~beyond & (graph @ beyond == 0), beyond]
