"""Two-sided permutation p-values.

esda's come from NumPy's global random state, count the smaller tail only once, and
change with the order of the rows. Here the regions are sorted by value before any
draw is made, so a p-value depends on the map and the seed alone.
"""

import numpy as np
from scipy import sparse

from .._core.matrices import reorder
from .._core.points import order_with_ties
from .._core.types import Floats, Ints

_BLOCK = 500_000  # values shuffled at a time
_TIE = 1e-10  # statistics this close, in standard units, are equal
_DENSE = 0.15  # the share of links above which a dense product is faster


def standard_scores(values: Floats) -> Floats:
    """Return values with mean 0 and variance 1."""
    centred = values - values.mean()
    centred /= np.abs(centred).max()  # so that no square overflows
    return centred / centred.std()


def global_p(
    z: Floats,
    links: sparse.csr_array,
    rank: Ints,
    permutations: int,
    seed: np.random.SeedSequence,
    *,
    geary: bool = False,
    design: Floats | None = None,
) -> float:
    """Return the p-value of Moran's I, or Geary's C, of standard scores."""
    shuffled = global_draws(
        z, links, rank, permutations, seed, geary=geary, design=design
    )
    return _two_sided(*shuffled)


def global_draws(
    z: Floats,
    links: sparse.csr_array,
    rank: Ints,
    permutations: int,
    seed: np.random.SeedSequence,
    *,
    geary: bool = False,
    design: Floats | None = None,
) -> tuple[float, Floats]:
    """Return a multiple of the statistic, and the same for each shuffle.

    The multiple is z'Wz / z'z for Moran's I, and the weighted sum of squared
    differences over z'z for Geary's C.

    ``rank`` orders regions with equal values. If ``z`` holds the residuals from
    ``design``, each shuffle is regressed on it again (Freedman and Lane).
    """
    order = _by_value(z, rank)
    z, form = z[order], reorder(links, order)
    if geary:
        form = sparse.diags_array(form.sum(axis=0) + form.sum(axis=1)) - 2 * form
    if form.nnz > _DENSE * len(z) ** 2:
        form = form.toarray()
    basis = None if design is None else np.linalg.qr(design[order])[0]

    rng, size = np.random.default_rng(seed), max(_BLOCK // len(z), 1)
    draws = np.empty(permutations)
    for start in range(0, permutations, size):
        block = draws[start : start + size]
        maps = rng.permuted(np.tile(z, (len(block), 1)), axis=1).T
        if basis is not None:
            maps = maps - basis @ (basis.T @ maps)
        squares = np.maximum(np.einsum("ij,ij->j", maps, maps), _TIE)
        block[:] = np.einsum("ij,ij->j", maps, form @ maps) / squares
    return z @ (form @ z) / (z @ z), draws


def local_p(
    z: Floats,
    links: sparse.csr_array,
    rank: Ints,
    permutations: int,
    seed: np.random.SeedSequence,
) -> Floats:
    """Return each region's p-value, holding its value and shuffling all the others."""
    order = _by_value(z, rank)
    z, links = z[order], reorder(links, order).sorted_indices()
    rng, most = np.random.default_rng(seed), int(np.diff(links.indptr).max())
    picks = np.empty((most, permutations), dtype=np.intp)
    for draw in picks.T:
        draw[:] = rng.choice(len(z) - 1, most, replace=False)

    p, lag = np.empty(len(z)), links @ z
    others = z[1:].copy()
    for i, place in enumerate(order):
        weights = links.data[links.indptr[i] : links.indptr[i + 1]]
        lags = weights @ others[picks[: len(weights)]]
        p[place] = _two_sided(z[i] * lag[i], z[i] * lags)
        others[i : i + 1] = z[i]  # now every value but the next region's
    return p


def smallest_p(permutations: int) -> float:
    """Return the least p-value that so many permutations can give."""
    return min(2 / (permutations + 1), 1)


def _by_value(z: Floats, rank: Ints) -> Ints:
    return order_with_ties(1 + (z - z.min()) / np.ptp(z), rank)


def _two_sided(observed: float, draws: Floats) -> float:
    """Double the smaller tail; the observed value and its ties count in both."""
    above = np.count_nonzero(draws >= observed - _TIE)
    below = np.count_nonzero(draws <= observed + _TIE)
    return float(min(2 * (min(above, below) + 1) / (len(draws) + 1), 1))
