"""The Gibbs sampler of the global and the local models.

A batch of regressions of one size advances together; a global model is a batch of
one. Each pass draws

1. rho given sigma^2 and V, with the coefficients integrated out;
2. the coefficients given rho, sigma^2 and V;
3. sigma^2, and then V, given the rest. If r has a prior, it is drawn between the two,
   with V integrated out.

Every regression reads the same stream of random numbers, so its chain does not
depend on which others share its batch.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from tqdm import tqdm

from .._core import checks
from .._core.types import Bools, Floats
from ._freedom import FreedomSampler
from ._jacobian import Jacobian
from ._prior import SamplerSettings

#: Candidates for rho in each pass, and the degrees of freedom of their t density.
_CANDIDATES, _TAILS = 12, 4
#: Passes whose random numbers are drawn at once.
_BLOCK = 50
#: A chain has collapsed if sigma falls below this share of the typical size of y.
_COLLAPSE = 1e-13
#: Median deviations that make a value remote, and the steps taken towards a mode.
_REMOTE, _CLIMB = 10, 25

COLLAPSED = (
    "the error variance fell to zero, as when most values of y are equal or one "
    "dwarfs the rest"
)


@dataclass(frozen=True, eq=False)
class Chains:
    """The draws (regression x parameter x draw) and the mean of V.

    The parameters are the coefficients, sigma^2 and, if it has a prior, r.
    """

    draws: Floats
    v: Floats
    collapsed: Bools


def sample(
    z: Floats,
    jacobian: Jacobian | None,
    settings: SamplerSettings,
    progress: bool = False,
    pinned: Bools | None = None,
) -> Chains:
    """Draw from the posteriors of the regressions ``z[i] = [X, W y, y]``.

    With no ``jacobian`` there is no column W y, and no rho. The ``pinned``
    columns of X are zero, and their coefficients are returned as zero.
    """
    count, m, p = z.shape
    k = p - 1 - (jacobian is not None)
    checks.memory(
        8 * 8 * count * p * settings.kept,
        f"Keeping and summarising {settings.kept:,} draws",
        "Lower draws",
    )
    prior = np.broadcast_to(settings.rows, (count, k, p))
    if pinned is not None:  # any proper prior keeps an idle coefficient finite
        prior = np.hstack([prior, pinned[..., None] * np.eye(k, p)])
    basis = np.array([_basis(*pair, k) for pair in zip(z, prior, strict=True)])
    batch = _State(z @ basis, prior @ basis, jacobian, settings)
    kept = np.empty((settings.kept, p + 2, count))
    v_total = np.zeros((count, m))

    noise = _noise(settings, m, k)
    passes = tqdm(noise, "Draws", settings.draws) if progress else noise
    # A chain that collapses fills its own column with NaN, and no other.
    with np.errstate(all="ignore"):
        batch.start(_remote(z))
        batch.freedom = FreedomSampler(count, m, settings) if settings.r_mean else None
        for step, numbers in enumerate(passes):
            batch.advance(*numbers)
            if step >= settings.burn:
                kept[step - settings.burn, :p] = batch.state
                kept[step - settings.burn, p] = batch.sig2
                if batch.freedom:
                    kept[step - settings.burn, -1] = batch.freedom.r
                v_total += batch.v
        draws = basis @ np.ascontiguousarray(kept[:, :p].T)
    draws[:, -1] = kept[:, p].T
    size = np.quantile(np.abs(z[:, :, -1]), 0.9, axis=1)
    floor = (_COLLAPSE * np.maximum(size, np.abs(batch.wide[:, -1]).mean(axis=1))) ** 2
    sound = np.isfinite(draws).all(axis=(1, 2)) & (draws[:, -1].min(axis=1) > floor)
    if pinned is not None:
        draws[:, :k][pinned] = 0
    if batch.freedom:
        draws = np.hstack([draws, kept[:, -1:].T])
    return Chains(draws, v_total / settings.kept, ~sound)


class _State:
    """The current values of some chains.

    ``state`` has a column (coefficients, rho, -1) for each, so that a regression's
    rows times its state are minus its errors.
    """

    def __init__(
        self,
        z: Floats,
        prior: Floats,
        jacobian: Jacobian | None,
        settings: SamplerSettings,
    ) -> None:
        count, m, p = z.shape
        self.tall, self.wide = z, np.ascontiguousarray(z.transpose(0, 2, 1))
        self.prior_gram = prior.transpose(0, 2, 1) @ prior
        self.jacobian, self.settings, self.k = jacobian, settings, len(settings.rows)
        self.freedom: FreedomSampler | None = None
        self.state = np.zeros((p, count))
        self.state[-1] = -1
        if jacobian is not None:
            self.state[self.k] = jacobian.middle
        self.sig2 = np.mean(self.wide[:, -1] ** 2, axis=1)
        self._set_v(np.ones((count, m)))

    def _set_v(self, v: Floats) -> None:
        self.v, self.weight = v, 1 / v
        self.gram = (self.wide * self.weight[:, None]) @ self.tall

    def advance(
        self,
        normal: Floats,
        steps: Floats,
        gumbel: Floats,
        chi2: Floats | float,
        chi2_v: Floats | float,
    ) -> None:
        """Make one pass with the given random numbers."""
        k, state, r, nu = self.k, self.state, self.settings.r, self.settings.nu
        precision = self.gram / self.sig2[:, None, None] + self.prior_gram
        self.root = root = _eliminate(precision.transpose(1, 2, 0).copy(), k)
        if self.jacobian is not None:
            mean = root[k, -1] / root[k, k]
            state[k] = _rho(self.jacobian, state[k], mean, root[k, k], steps, gumbel)
        for j in reversed(range(k)):
            known = (root[j, j + 1 :] * state[j + 1 :]).sum(axis=0)
            state[j] = (normal[j] - known) / root[j, j]
        squares = (state.T.copy()[:, None] @ self.wide)[:, 0] ** 2
        self.sig2 = (np.einsum("ij,ij->i", squares, self.weight) + 2 * nu) / chi2
        if self.freedom:
            self._set_v(self.freedom.advance(squares / self.sig2[:, None]))
        elif r is not None:
            self._set_v((squares / self.sig2[:, None] + r) / chi2_v)

    def start(self, remote: Bools) -> None:
        """Move each chain that has remote rows to the greater of two modes.

        A wild value in W y or X gives the posterior one mode that fits its rows and
        one that discounts them, and a chain may never cross between the two.
        """
        r, torn = self.settings.r, remote.any(axis=1)
        if r is None or not torn.any():
            return
        state, sig2, v = self.state.copy(), self.sig2, self.v
        best = np.where(torn, -np.inf, np.inf)
        for first in (v, np.where(remote, np.inf, 1)):
            self._set_v(first)
            mass = self._climb(r)
            wins = mass > best
            best, state = np.where(wins, mass, best), np.where(wins, self.state, state)
            sig2 = np.where(wins, self.sig2, sig2)
            v = np.where(wins[:, None], self.v, v)
        self.state, self.sig2 = state, sig2
        self._set_v(v)

    def _climb(self, r: float) -> Floats:
        """Go to the nearest mode, and return its log mass by Laplace's method.

        A pass whose random numbers are replaced by their means is a step of EM.
        """
        k, state = self.k, self.state
        shape = self.v.shape[1] + 2 * self.settings.d
        for _ in range(_CLIMB):
            self.advance(np.zeros(k), np.zeros(2), np.array([-np.inf, 0]), shape, r + 1)
        mass = -0.5 * (
            shape * np.log(self.sig2)
            + 2 * self.settings.nu / self.sig2
            + (r + 1) * np.log(self.v).sum(axis=1)
            + np.einsum("ji,ijl,li->i", state, self.prior_gram, state)
        ) - np.log(self.root.diagonal()[:, :k]).sum(axis=1)
        if self.jacobian is not None:
            mass += self.jacobian(state[k]) - np.log(self.root[k, k]) / 2
        return mass


def _remote(z: Floats) -> Bools:
    """Tell which rows have a value far from the rest of its column."""
    gap = np.abs(z - np.median(z, axis=1, keepdims=True))
    usual = np.median(gap, axis=1, keepdims=True)
    return np.asarray(((gap > _REMOTE * usual) & (usual > 0)).any(axis=2))


def _basis(z: Floats, prior: Floats, k: int) -> Floats:
    """Return the column operations that make X orthonormal, and the rest normal to it.

    In that basis the cross-products lose no digits to the data's units or origin.
    The prior's rows count as data, so that a very tight prior costs none either.
    """
    rows = np.vstack([prior * z[:, -1].std(), z])
    r = np.asarray(np.linalg.qr(rows, mode="r"))
    r *= np.where(np.diag(r) < 0, -1, 1)[:, None]
    r[k:] = np.eye(len(r))[k:]
    return linalg.solve_triangular(r, np.eye(len(r)))


def _eliminate(matrix: Floats, k: int) -> Floats:
    """Take k steps of Cholesky's method in place, on matrices stacked on the last axis.

    The first k rows become the factor, and the corner their Schur complement.
    Unlike LAPACK's routine, it does not let one bad matrix stop the others.
    """
    for j in range(k):
        row = matrix[j, j:]
        row /= np.sqrt(row[0])
        matrix[j + 1 :, j + 1 :] -= row[1:, None] * row[1:]
    return matrix


def _rho(
    jacobian: Jacobian,
    current: Floats,
    mean: Floats,
    precision: Floats,
    steps: Floats,
    gumbel: Floats,
) -> Floats:
    """Update rho, whose density is |I - rho W| times a normal one.

    The current value and some candidates from a t density compete in proportion to
    their importance weights. That leaves the target invariant however rough the t
    density is, and, unlike a fixed grid, follows a posterior of any width.
    """
    mode, width = jacobian.peak(mean, precision)
    rho = mode + width * steps[:, None]
    rho[0] = current
    log_target = jacobian(rho) - precision / 2 * (rho - mean) ** 2
    log_t = -(_TAILS + 1) / 2 * np.log(_TAILS + ((rho - mode) / width) ** 2)
    winner = (log_target - log_t + gumbel[:, None]).argmax(axis=0)
    return rho[winner, np.arange(len(winner))]


def _noise(settings: SamplerSettings, m: int, k: int) -> Iterator[tuple[Floats, ...]]:
    """Yield the random numbers of each pass."""
    rng = np.random.default_rng(settings.seed)
    for start in range(0, settings.draws, _BLOCK):
        block = zip(
            rng.standard_normal((_BLOCK, k)),
            rng.standard_t(_TAILS, (_BLOCK, _CANDIDATES + 1)),
            rng.gumbel(size=(_BLOCK, _CANDIDATES + 1)),
            rng.chisquare(m + 2 * settings.d, _BLOCK),
            np.empty(_BLOCK)
            if settings.r is None or settings.r_mean
            else rng.chisquare(settings.r + 1, (_BLOCK, m)),
            strict=True,
        )
        yield from list(block)[: settings.draws - start]
