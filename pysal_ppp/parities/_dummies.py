"""What CPD and SpatialCPD share: region and commodity effects, which fill gaps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.results import interval
from .._core.types import Bools, Floats
from ._basket import Basket, require_linked, stack
from ._stochastic import StochasticParities
from ._uncertainty import ParityErrors


@dataclass(frozen=True)
class DummyFit:
    """A fit of log prices, over the commodities that have any.

    ``levels`` are the commodities' effects. The last three are region x commodity,
    or broadcast to it, and are read only at the gaps: the predicted log prices, and
    the variances and degrees of freedom of their errors.
    """

    log_ppp: Floats
    errors: ParityErrors
    levels: Floats
    predictions: Floats
    prediction_variances: Floats
    prediction_df: Floats


def require_estimable(used: Bools, index: pd.Index) -> int:
    """Return the residual degrees of freedom of a fit to some cells, if it has any."""
    require_linked(used, index)
    df = int(used.sum() - used.any(axis=0).sum() - len(used) + 1)
    if df < 1:
        raise InputError(
            f"prices has {used.sum()} usable prices for as many parameters, so "
            "their errors cannot be estimated. Add prices, or use GEKS, which has "
            "no standard errors."
        )
    return df


class DummyRegression(StochasticParities):
    """The residuals and imputed prices of a `DummyFit`."""

    imputed: pd.DataFrame
    imputed_se: pd.DataFrame
    u: Floats
    predy: Floats
    _basket: Basket
    _commodity_effects: Floats
    _gap_se: Floats
    _gap_df: Floats

    @property
    def international_prices(self) -> pd.Series:
        """Each commodity's fitted price in the base's currency."""
        prices = np.exp(self._commodity_effects + self._estimates.log_ppp[self._base])
        return pd.Series(prices, self.imputed.columns, name="international_price")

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
        rows, columns = np.nonzero((prices.isna() & self.imputed.notna()).to_numpy())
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

    def _label(self, basket: Basket, fit: DummyFit) -> None:
        """Keep the residuals and predictions, none of which depends on the base."""
        self._basket, prices = basket, basket.prices
        self._commodity_effects = basket.widen(fit.levels)
        fitted = fit.log_ppp[:, None] + self._commodity_effects
        residuals = basket.log_prices - fitted
        self.residuals = pd.DataFrame(residuals, *prices.axes)
        self.u = stack(residuals)
        self.predy = stack(np.where(basket.observed, fitted, np.nan))
        self.n = len(self.u)

        variances = basket.widen(fit.prediction_variances)
        self._gap_se = np.where(prices.isna(), np.sqrt(variances), 0)
        self._gap_df = np.broadcast_to(basket.widen(fit.prediction_df), prices.shape)
        predicted = np.exp(basket.widen(fit.predictions))
        self.imputed = prices.where(prices.notna(), predicted)
        self.imputed_se = self.imputed * self._gap_se
