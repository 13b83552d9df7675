"""The thesis's regression (5.3) on pairs of regions, which CCD and GCCD share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.results import form
from .._core.types import Floats
from ._basket import EXACT_FIT, ROUNDING, Basket, stack
from ._bilateral import ratio
from ._stochastic import StochasticParities


@dataclass(frozen=True)
class PairFit:
    """The residuals by region, and the measures of the thesis's Table 5.8."""

    residuals: Floats
    exact: bool
    pairs: int
    df: int
    rss: float
    r2: float
    logll: float

    @property
    def sig2(self) -> float:
        """The variance of a pair's error."""
        return self.rss / self.df


def measure_fit(
    logs: Floats,
    shares: Floats,
    log_ppp: Floats,
    published: bool,
    rss: float | None = None,
) -> PairFit:
    """Return the fit of log parities to the pairs; ``rss`` is CCD's if None."""
    residuals = less_column_means(logs - log_ppp[:, None])
    exact = bool(np.nanmax(np.abs(residuals)) < ROUNDING)
    if exact:
        residuals, rss = 0 * residuals, 0.0
    elif rss is None:
        rss = pair_sum_of_squares(residuals, shares)
    seen = np.isfinite(logs).astype(float)
    linked = matched_scale(logs, shares) > 0
    pairs = int(np.triu(linked * (seen @ seen.T), 1).sum())
    total = pair_sum_of_squares(logs, shares)
    if published:
        total -= sum(y.sum() for y in pair_blocks(logs, shares)) ** 2 / pairs
    with np.errstate(divide="ignore"):
        logll = float(-pairs / 2 * (1 + np.log(2 * np.pi * rss / pairs)))
    df = max(pairs - len(logs) + 1, 1)
    return PairFit(
        residuals, exact, pairs, df, rss, 1 - rss / total if rss else 1.0, logll
    )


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


def pair_blocks(x: Floats, shares: Floats) -> Iterator[Floats]:
    """Yield each commodity's weighted differences over the linked pairs k < j."""
    scale = matched_scale(x, shares)
    k, j = np.nonzero(np.triu(scale, 1))
    first, second = scale[k, j], scale[j, k]
    for s, values in zip(shares.T, x.T, strict=True):
        block = np.sqrt((first * s[k] + second * s[j]) / 2) * (values[j] - values[k])
        yield block[np.isfinite(block)]


class PairRegression(StochasticParities):
    """The residuals and measures of fit of CCD and GCCD."""

    published: bool
    sigma: float
    sig2: float
    rss: float
    logll: float
    r2: float
    _basket: Basket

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

    def _label(self, basket: Basket, fit: PairFit) -> None:
        """Keep the measures of fit, none of which depends on the base."""
        self._basket, prices = basket, int(basket.observed.sum())
        self.residuals = pd.DataFrame(fit.residuals, *basket.prices.axes)
        self.n = fit.pairs if self.published else prices
        self.rss, self.r2, self.logll = fit.rss, fit.r2, fit.logll
        self.sig2, self.sigma = fit.sig2, float(np.sqrt(fit.sig2))
        if fit.exact:
            self.notes.warn(EXACT_FIT)
        self.notes.add(
            "The pair log-likelihood counts the pairs as independent, so it supports "
            "no likelihood-ratio test."
        )
        if self.published:
            self.notes.add(
                f"The published standard errors count {fit.pairs:,} pairs as "
                f"independent, though they come from {prices:,} prices, so the "
                "intervals are far too narrow. The default's allow for this."
            )

    def _tested_residuals(self) -> pd.DataFrame:
        if not self.published:
            return self.residuals
        shares, b = self._basket.shares, self._base
        scale = matched_scale(self._basket.log_prices, shares)
        average = (scale[b][:, None] * shares[b] + scale[:, [b]] * shares) / 2
        # A region with no link to the base has no pair with it.
        root = np.sqrt(np.where(scale[:, [b]] > 0, average, np.nan))
        return root * (self.residuals - self.residuals.iloc[b])

    def _binary_contiguity(self) -> bool:
        return self.published

    def _stack(self, x: Floats) -> Floats:
        if not self.published:
            return stack(x)
        checks.memory(16 * self.n, f"{self.n:,} values by pair", "Use .residuals")
        return np.concatenate(list(pair_blocks(x, self._basket.shares)))[:, None]

    def _facts(self) -> Mapping[str, Any]:
        return {
            "Estimator": form(self.published),
            "Pair sigma": self.sigma,
            "Pair RSS": self.rss,
            "Pair log-lik.": self.logll,
            "Pair R-squared": self.r2,
        }
