"""Drawing the errors' degrees of freedom r, under an exponential prior."""

import numpy as np
from scipy.special import gammaln

from .._core.types import Floats
from ._prior import SamplerSettings


class FreedomSampler:
    """The current r of some chains.

    Given V, r is all but fixed, and a chain would crawl. So log r takes a Metropolis
    step with V integrated out, where the errors are Student's t, and V is then drawn
    afresh. The law of V depends on r, so each chain has its own copy of one stream.
    """

    def __init__(self, count: int, m: int, settings: SamplerSettings) -> None:
        steps, scalars = (
            np.random.SeedSequence(settings.seed.entropy, spawn_key=(i,))
            for i in (0, 1)
        )
        self._rng = np.random.default_rng(steps)
        self._streams = [np.random.default_rng(scalars) for _ in range(count)]
        self._mean, self._width = settings.r_mean or np.inf, min(12 / np.sqrt(m), 1.5)
        self.r = np.full(count, settings.r, float)

    def advance(self, squares: Floats) -> Floats:
        """Update r from the squares of errors / sigma, and return a draw of V."""
        new = self.r * np.exp(self._width * self._rng.standard_normal())
        gain = self._log_density(new, squares) - self._log_density(self.r, squares)
        self.r = np.where(gain > -self._rng.exponential(), new, self.r)
        pairs = zip(self._streams, self.r, strict=True)
        chi2 = [stream.chisquare(r + 1, squares.shape[1]) for stream, r in pairs]
        return (squares + self.r[:, None]) / chi2

    def _log_density(self, r: Floats, squares: Floats) -> Floats:
        """Return the log posterior of log r, but for a constant."""
        scale = gammaln((r + 1) / 2) - gammaln(r / 2) - np.log(r) / 2
        tails = np.log1p(squares / r[:, None]).sum(axis=1)
        return (
            squares.shape[1] * scale - (r + 1) / 2 * tails + np.log(r) - r / self._mean
        )
