"""The country-product-dummy regression."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._core import checks
from .._core.threads import threads_for
from .._core.types import Floats, TableLike
from ._basket import EXACT_FIT, ROUNDING, read_basket
from ._dummies import DummyFit, DummyRegression, require_estimable
from ._moderation import moderated
from ._parities import ParityEstimates, locate_base
from ._two_way import TwoWay
from ._uncertainty import Freedom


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
        ``vm`` is built when first asked for; all else is linear in the regions.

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

    weighted: bool
    robust: bool
    sig2: float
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
        position = locate_base(basket.prices.index, base)
        m, n = basket.prices.shape
        checks.memory(
            80 * min(m, n) ** 2 + 200 * m * n,
            f"CPD for {m:,} regions and {n:,} commodities",
            "Use fewer of either",
        )
        require_estimable(basket.spending > 0, basket.prices.index)
        logs, shares = (x[:, basket.priced] for x in (basket.log_prices, basket.shares))
        with threads_for(min(m, n)):
            fit, self.sig2 = fit_cpd(logs, shares, self.weighted, self.robust)
        if not self.sig2:
            self.notes.warn(EXACT_FIT)
        self._label(basket, fit)
        estimates = ParityEstimates.of(basket, fit.log_ppp, errors=fit.errors)
        self._adopt(estimates, position)

    def _facts(self) -> Mapping[str, Any]:
        return {
            "Weights": "shares" if self.weighted else "equal",
            "Prices": self.n,
            "Error variance": "by region and commodity" if self.robust else "constant",
            "Error s.d.": np.sqrt(self.sig2),
        }


def fit_cpd(
    logs: Floats, shares: Floats, weighted: bool, robust: bool
) -> tuple[DummyFit, float]:
    """Return the fit, and the mean variance of its errors."""
    # Unweighted residuals tell most of the variances: weighted ones all carry
    # the errors of the few commodities with large shares.
    plain = TwoWay(logs, np.sign(shares))
    fit = TwoWay(logs, shares) if weighted else plain
    room = plain.residual_shares()
    squares = np.where(fit.used, plain.residuals, 0) ** 2
    sig2 = float(squares.sum() / fit.df)
    if squares.max() < ROUNDING**2:
        sig2, squares = 0.0, room
    by_commodity, commodity_df = moderated(squares.sum(axis=0), room.sum(axis=0))
    scaled = squares / by_commodity
    by_region, region_df = moderated(scaled.sum(axis=1), room.sum(axis=1))
    variances = sig2 * np.outer(by_region, by_commodity)
    if robust:
        # Two regions' own prices make up nearly all the variance of their ratio.
        freedom = Freedom(fit.df, region_df, np.sum(shares**2, axis=1))
        errors = replace(fit.errors(variances), freedom=freedom)
    else:
        errors = replace(fit.errors(sig2), freedom=Freedom(fit.df))
    return DummyFit(
        fit.regions,
        errors,
        fit.commodities,
        fit.fitted,
        variances + fit.fitted_variances(variances),
        np.minimum(1 / np.add.outer(1 / region_df, 1 / commodity_df), fit.df),
    ), sig2
