"""The country-product-dummy regression, and what its spatial form shares."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError
from .._core.results import interval
from .._core.types import Floats, TableLike
from ._basket import EXACT_FIT, ROUNDING, Basket, read_basket
from ._results import StochasticParities
from ._two_way import TwoWay, require_linked


class DummyRegression(StochasticParities):
    """Parities from log prices on region and commodity effects, which fill gaps.

    The kernels see only the commodities that have a price; `_widen` puts the
    others back, as NaN. A subclass calls `_two_way`, then sets ``_cov`` and calls
    `_set_fit` and `_set_predictions`.
    """

    def imputed_interval(self, level: float = 0.95) -> pd.DataFrame:
        """Return each missing price's prediction, with a prediction interval.

        The interval is for the price that a collector would have found, and is
        symmetric in logs.

        Parameters
        ----------
        level : float, default 0.95
            The chance that an interval holds its price.

        Returns
        -------
        DataFrame
            A row for each gap, indexed by region and commodity, with ``price``,
            ``lower`` and ``upper`` in the region's own currency.
        """
        prices = self._basket.prices
        rows, columns = np.nonzero(prices.isna().to_numpy() & self._priced)
        index = pd.MultiIndex.from_arrays(
            [
                a.to_flat_index()[k]
                for a, k in zip(prices.axes, (rows, columns), strict=True)
            ],
            names=[prices.index.name or "region", prices.columns.name or "commodity"],
        )
        logs = pd.Series(np.log(self.imputed.to_numpy()[rows, columns]), index)
        ends = interval(
            logs, self._gap_se[rows, columns], level, self._gap_df[rows, columns]
        )
        with np.errstate(over="ignore"):
            return np.exp(pd.concat([logs.rename("price"), ends], axis=1))

    def _two_way(self, basket: Basket, weights: Floats) -> TwoWay:
        """Check that the table can be fitted, and fit it by least squares."""
        require_linked(weights > 0, basket.prices.index)
        self._priced = np.asarray(basket.observed.any(axis=0))
        fit = TwoWay(basket.log_prices[:, self._priced], weights[:, self._priced])
        if fit.df < 1:
            raise InputError(
                f"prices has {fit.used.sum()} usable prices for as many parameters, so "
                "their errors cannot be estimated. Add prices, or use GEKS, which has "
                "no standard errors."
            )
        return fit

    def _widen(self, values: Floats) -> Floats:
        wide = np.full((*values.shape[:-1], len(self._priced)), np.nan)
        wide[..., self._priced] = values
        return wide

    def _by_commodity(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(self._widen(values), self._basket.prices.columns, name=name)

    def _stack(self, table: Floats) -> Floats:
        """Return the observed cells as one column, a commodity at a time."""
        return table.T[self._basket.observed.T][:, None]

    def _set_fit(self, log_ppp: Floats, levels: Floats) -> None:
        self._log_ppp, self._levels = log_ppp, levels
        fitted = log_ppp[:, None] + self._widen(levels)
        residuals = self._basket.log_prices - fitted
        self.residuals = pd.DataFrame(residuals, *self._basket.prices.axes)
        self.u, self.predy = self._stack(residuals), self._stack(fitted)
        self.n = len(self.u)

    def _set_predictions(self, logs: Floats, variances: Floats, df: Floats) -> None:
        prices = self._basket.prices
        self.imputed = prices.where(prices.notna(), np.exp(self._widen(logs)))
        self._gap_se = np.where(prices.isna(), np.sqrt(self._widen(variances)), 0)
        self._gap_df = self._widen(np.broadcast_to(df, logs.shape))
        self.imputed_se = self.imputed * self._gap_se

    def _publish(self) -> None:
        super()._publish()
        self.international_prices = self._by_commodity(
            np.exp(self._levels + self._log_ppp[self._base]), "international_price"
        )


class CPD(DummyRegression):
    """Parities from a regression of log prices on region and commodity dummies.

    This is the country-product-dummy method of Summers; with expenditures, it is
    Rao's form, weighted by expenditure shares.

    Parameters
    ----------
    prices : DataFrame or array
        Region x commodity. NaN is a gap.
    expenditures : DataFrame or array, optional
        Each price is weighted by its share in what the region spends on the
        commodities that it prices. By default prices count equally.
    base : label, optional
        The region whose parity is 1; by default the first.
    robust : bool, optional
        False takes all errors to have one variance; without weights, the standard
        errors are then those of ordinary least squares. True lets it differ by
        region and by commodity, as the predictions always do. The default is True
        with expenditures, and False without. Weights are never read as precisions,
        and errors are taken to be independent.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    ppp, ppp_se : Series
        The parities and their standard errors.
    imputed, imputed_se : DataFrame
        The prices with their gaps filled, and the standard errors of prediction,
        which are 0 for observed prices. See also `imputed_interval`.
    international_prices : Series
        Each commodity's fitted price in the base's currency.
    real_expenditure : Series or None
        Total expenditure in the base's currency.
    residuals : DataFrame
        Log prices less their fit, with NaN at gaps.
    sig2 : float
        The mean variance of the errors.
    u, predy : array
        The n x 1 residuals and fitted log prices, a commodity at a time.
    betas, std_err, z_stat, vm, output, n, k
        As in spreg, for the log parities of the regions other than the base.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> prices = pp.datasets.load_icp1985().prices
    >>> prices.loc["France", "Rent"] = float("nan")
    >>> pp.CPD(prices, base="USA").imputed_interval().round(1)
                       price  lower  upper
    country commodity
    France  Rent         4.6    2.1   10.0
    """

    _title = "CPD parities"

    def __init__(
        self,
        prices: TableLike,
        expenditures: TableLike | None = None,
        *,
        base: Hashable | None = None,
        robust: bool | None = None,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.weighted = expenditures is not None
        self.robust = self.weighted if robust is None else checks.flag(robust, "robust")
        basket, _ = read_basket(
            prices, expenditures, self.notes, method="CPD", least=(2, 2), weighted=False
        )
        self._start(basket, base)
        m, n = basket.prices.shape
        checks.memory(
            60 * m**2 + 170 * m * n,
            f"CPD for {m:,} regions and {n:,} commodities",
            "Use fewer of either",
        )
        fit = self._two_way(basket, basket.shares if self.weighted else basket.spending)
        self._set_fit(fit.regions, fit.commodities)

        # Unweighted residuals tell most of the variances: weighted ones all carry
        # the errors of the few commodities with large shares.
        plain = (
            self._two_way(basket, np.sign(basket.spending)) if self.weighted else fit
        )
        room = plain.residual_shares()
        squares = np.where(fit.used, plain.residuals, 0) ** 2
        self.sig2 = float(squares.sum() / fit.df)
        if squares.max() < ROUNDING**2:
            self.sig2, squares = 0.0, room
            self.notes.warn(EXACT_FIT)
        by_commodity, commodity_df = _moderated(squares, room, axis=0)
        by_region, self._region_df = _moderated(squares / by_commodity, room, axis=1)
        variances = self.sig2 * np.outer(by_region, by_commodity)
        covariance = fit.covariance(variances)
        self._set_predictions(
            fit.fitted,
            variances + fit.fitted_variances(variances, covariance),
            np.minimum(1 / np.add.outer(1 / self._region_df, 1 / commodity_df), fit.df),
        )
        self._cov = covariance if self.robust else fit.covariance(self.sig2)
        self._pooled_df = fit.df
        self._publish()

    def _degrees_of_freedom(self) -> float | Floats:
        if not self.robust:
            return self._pooled_df
        # Satterthwaite's, for the two regions' own prices, which make up nearly
        # all the variance of their ratio.
        variance = np.sum(self._basket.shares**2, axis=1)
        spread = variance**2 / self._region_df
        df = (variance + variance[self._base]) ** 2 / (spread + spread[self._base])
        return np.minimum(df, self._pooled_df)

    def _facts(self) -> Mapping[str, Any]:
        return {
            "Weights": "shares" if self.weighted else "equal",
            "Prices": self.n,
            "Error variance": "by region and commodity" if self.robust else "constant",
            "Error s.d.": np.sqrt(self.sig2),
        }


def _moderated(squares: Floats, room: Floats, axis: int) -> tuple[Floats, Floats]:
    """Return variances relative to the pooled one, and their degrees of freedom.

    Each is drawn towards 1, the more so the less they differ beyond chance: they
    have an inverse gamma prior, fitted by moments, and these are the squared scales
    of the t distributions that follow.
    """
    sums, df = squares.sum(axis=axis) * room.sum() / squares.sum(), room.sum(axis=axis)
    excess = np.sum((sums - df) ** 2 - 2 * df) / np.sum(df * (df + 2))
    prior_df = 4 + 2 / max(excess, 1e-6)
    return (sums + prior_df - 2) / (df + prior_df), df + prior_df
