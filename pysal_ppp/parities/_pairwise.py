"""The thesis's regression (5.3) on pairs of regions, which CCD and GCCD share."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.results import form
from .._core.tables import require_complete
from .._core.types import Floats, WeightsLike
from ..autocorrelation import MoranTable
from ._basket import EXACT_FIT, ROUNDING
from ._links import ratio
from ._results import StochasticParities


def matched_scale(logs: Floats, shares: Floats) -> Floats:
    """Return at [k, j] what rescales k's shares over the commodities shared with j.

    It is 0 where the pair has no link.
    """
    matched = shares @ np.isfinite(logs).T
    return np.nan_to_num(ratio((matched.T > 0).astype(float), matched))


def pair_sum_of_squares(x: Floats, shares: Floats) -> float:
    """Return the sum over pairs and shared commodities of share times difference²."""
    seen, scale = np.isfinite(x).astype(float), matched_scale(x, shares)
    x = np.nan_to_num(less_column_means(x))
    squares = scale @ x**2 - 2 * x * (scale @ x) + x**2 * (scale @ seen)
    return max(float(np.sum(shares * squares)) / 2, 0)


def less_column_means(x: Floats) -> Floats:
    """Centre each column on the values that it has."""
    return x - ratio(np.nansum(x, axis=0), np.isfinite(x).sum(axis=0))


class PairRegression(StochasticParities):
    """Residuals, fit measures and Moran tests of CCD and GCCD."""

    published: bool
    _moran_notes: tuple[str, ...] = ()

    @property
    def u(self) -> Floats:
        """The n x 1 residuals, commodity by commodity.

        By default there is one for each log price. In the published form there is
        one for each pair k < j, times the root of the pair's average share.
        """
        return self._stack(self.residuals.to_numpy())

    @property
    def predy(self) -> Floats:
        """The n x 1 fitted values, laid out as `u`."""
        return self._stack(self._basket.log_prices - self.residuals.to_numpy())

    def moran(
        self,
        weights: WeightsLike | Mapping[str, WeightsLike],
        *,
        permutations: int = 999,
        seed: int | None = checks.DEFAULT_SEED,
    ) -> MoranTable:
        """Test each commodity's residuals for spatial autocorrelation.

        By default the residuals are those of the regions, whatever the base. GCCD
        tests them before and after its filter; the latter are named
        ``"<commodity> (filtered)"``. The published form tests the share-weighted
        residuals of the base's pairs, the base's own zero included, as in Table 5.4
        of the thesis.

        Parameters
        ----------
        weights : W or dict of W
            One set of weights, or several by name.
        permutations : int, default 999
            The number of random permutations.
        seed : int or None
            Fixes the permutations.

        Returns
        -------
        MoranTable
        """
        require_complete(
            self.residuals,
            "The table of residuals",
            "Test a commodity on the regions that price it: pass "
            "residuals[commodity].dropna() and weights.subset to MoranTable",
        )
        table = MoranTable(
            self._tested_residuals(),
            weights,
            permutations=permutations,
            seed=seed,
            name_ds=self.name_ds,
        )
        table.notes.extend(self._moran_notes)
        return table

    def _tested_residuals(self) -> pd.DataFrame:
        if not self.published:
            return self.residuals
        shares, b = self._basket.shares, self._base
        scale = matched_scale(self._basket.log_prices, shares)
        average = (scale[b][:, None] * shares[b] + scale[:, [b]] * shares) / 2
        return np.sqrt(average) * (self.residuals - self.residuals.iloc[b])

    def _measure_fit(self, rss: float | None = None) -> None:
        """Set the residuals and Table 5.8's measures; ``rss`` is CCD's if None."""
        logs, shares = self._basket.log_prices, self._basket.shares
        residuals = less_column_means(logs - self._log_ppp[:, None])
        self._exact = bool(np.nanmax(np.abs(residuals)) < ROUNDING)
        if self._exact:
            residuals *= 0
            rss = 0.0
            self.notes.warn(EXACT_FIT)
        self.residuals = pd.DataFrame(residuals, *self._basket.prices.axes)

        seen = np.isfinite(logs).astype(float)
        linked = matched_scale(logs, shares) > 0
        pairs = int(np.triu(linked * (seen @ seen.T), 1).sum())
        total = pair_sum_of_squares(logs, shares)
        if self.published:
            total -= sum(y.sum() for y in self._pair_blocks(logs)) ** 2 / pairs
        self.n = pairs if self.published else int(seen.sum())
        self._pair_df = max(pairs - len(logs) + 1, 1)
        self.rss = pair_sum_of_squares(residuals, shares) if rss is None else rss
        self.sig2 = self.rss / self._pair_df
        self.sigma = float(np.sqrt(self.sig2))
        self.r2 = 1 - self.rss / total if self.rss else 1.0
        with np.errstate(divide="ignore"):
            self.logll = float(-pairs / 2 * (1 + np.log(2 * np.pi * self.rss / pairs)))
        if self.published:
            self.notes.add(
                f"The published standard errors count {pairs:,} pairs as independent, "
                f"though they come from {int(seen.sum()):,} prices, so the intervals "
                "are far too narrow. The default's allow for this."
            )

    def _stack(self, x: Floats) -> Floats:
        if not self.published:
            return x.T[np.isfinite(x.T)][:, None]
        checks.memory(16 * self.n, f"{self.n:,} values by pair", "Use .residuals")
        return np.concatenate(list(self._pair_blocks(x)))[:, None]

    def _pair_blocks(self, x: Floats) -> Iterator[Floats]:
        """Yield each commodity's weighted differences over the linked pairs k < j."""
        shares = self._basket.shares
        scale = matched_scale(x, shares)
        k, j = np.nonzero(np.triu(scale, 1))
        first, second = scale[k, j], scale[j, k]
        for s, values in zip(shares.T, x.T, strict=True):
            block = np.sqrt((first * s[k] + second * s[j]) / 2) * (
                values[j] - values[k]
            )
            yield block[np.isfinite(block)]

    def _facts(self) -> Mapping[str, Any]:
        return {
            "Estimator": form(self.published),
            "Pair sigma": self.sigma,
            "Pair RSS": self.rss,
            "Pair log-lik.": self.logll,
            "Pair R-squared": self.r2,
        }
