"""The six-step iteration of the thesis, without its matrices over pairs.

Commodity i has the design X = D B, with B the differences over pairs k < j and D
their root average shares, and the residuals X e for e = p - Pi. The pair matrix is
S A S' (see `pair_kernel`), so with T = S'X every product that the steps need is a
quadratic form in e: X'X = L, X'WX = T'AT and X'W'WX = T'A' S'S AT.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from .._core import checks
from .._core.pairs import pair_kernel
from .._core.types import Bools, Floats
from ._basket import ROUNDING


@dataclass(frozen=True)
class PublishedFit:
    """The last GLS fit; ``inverse`` times sigma squared is the covariance."""

    log_ppp: Floats
    inverse: Floats
    rss: float
    rho_path: Floats
    converged: bool
    undefined: Bools


def iterate(
    logs: Floats, shares: Floats, w: sparse.csr_array, max_iter: int, epsilon: float
) -> PublishedFit:
    """Alternate (5.28) and GLS until no rho moves by ``epsilon``."""
    m, n = logs.shape
    checks.memory(
        8 * (3 * n + 10) * m**2,
        f"The published GCCD for {m:,} regions and {n:,} commodities",
        "Use the default GCCD",
    )
    forms = _forms(shares, pair_kernel(w).toarray())
    flat = forms.reshape(3 * n, -1)
    # Any Pi may be taken out first; the plain means keep the forms well scaled.
    offset = logs.mean(axis=1)
    prices = logs - offset[:, None]
    prices = (prices - prices.mean(axis=0)).T
    pulls = (forms @ prices[:, :, None]).reshape(3 * n, m)

    rho = np.zeros(n)
    path: list[Floats] = []
    while True:
        powers = np.array([np.ones(n), -2 * rho, rho**2])
        normal = (powers.ravel() @ flat).reshape(m, m) + 1
        log_ppp = np.linalg.solve(normal, powers.ravel() @ pulls)
        residuals = prices - log_ppp
        squares = np.sum((forms @ residuals[:, :, None])[..., 0] * residuals, axis=2)
        undefined = squares[2] <= 1e-12 * squares[0] + (ROUNDING * m) ** 2
        update = np.divide(squares[1], squares[2], out=np.zeros(n), where=~undefined)
        converged = bool(path) and np.abs(update - rho).max() < epsilon
        if converged or len(path) == max_iter:
            break
        rho = update
        path.append(rho)
    return PublishedFit(
        offset + log_ppp,
        linalg.inv(normal),
        max(float(np.sum(powers * squares)), 0),
        np.array(path),
        bool(converged),
        undefined,
    )


def _forms(shares: Floats, kernel: Floats) -> Floats:
    """Return X'X, the symmetric part of X'WX, and X'W'WX, for each commodity."""
    m, n = shares.shape
    forms = np.empty((3, n, m, m))
    root_count = np.sqrt(np.arange(m))[:, None]
    for i, share in enumerate(shares.T):
        average = np.add.outer(share, share) / 2
        forms[0, i] = np.diag(average.sum(axis=1)) - average
        earlier = np.tril(np.sqrt(average), -1)
        sums = np.diag(earlier.sum(axis=1)) - earlier
        lagged = kernel @ sums
        cross = sums.T @ lagged
        forms[1, i] = (cross + cross.T) / 2
        lagged *= root_count
        forms[2, i] = lagged.T @ lagged
    return forms
