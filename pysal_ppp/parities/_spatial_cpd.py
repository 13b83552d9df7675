"""CPD with spatially autocorrelated errors, for item prices with gaps."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, name_some
from .._core.types import Floats, TableLike, WeightsLike
from ._basket import EXACT_FIT, ROUNDING, read_basket
from ._cpd import DummyRegression
from ._gap_likelihood import GapLikelihood
from ._shrinkage import Search, best_search
from ._spatial_errors import SpatialErrors, refuse_equal_weights
from ._two_way import TwoWay

#: The fewest prices from which a commodity's rho and variance are fitted unaided.
_FEWEST = 5


class SpatialCPD(SpatialErrors, DummyRegression):
    """CPD parities with spatial errors, which predict gaps from their neighbours.

    The log price of commodity i is the region's log parity, plus a level, plus an
    error ``e = rho_i * W @ e + v``, where ``v`` has the commodity's own variance.
    The errors cover the whole map, and those at gaps are integrated out. The
    parities are generalised least squares, so a commodity counts by its precision,
    and not by what is spent on it.

    Parameters
    ----------
    prices : DataFrame or array
        Region x commodity. NaN is a gap.
    w : W, Graph, sparse matrix, array or DataFrame
        Weights between the regions; a copy is row-standardised.
    base : label, optional
        The region whose parity is 1; by default the first.
    shrink : bool, default True
        Draw each commodity's rho and variance towards the others', the more so
        the fewer its prices and the more alike the commodities are; one with
        under ten prices takes the mean rho. False gives plain REML, as in `GCCD`,
        and needs five prices for every commodity.
    max_iter : int, default 500
        The most iterations.
    epsilon : float, default 1e-5
        Iteration stops when no rho or log variance would move by this much.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    ppp, ppp_se : Series
        The parities and their standard errors.
    imputed, imputed_se : DataFrame
        The prices with their gaps filled, and the standard errors of prediction,
        which are 0 for observed prices. See also `imputed_interval`.
    rho, rho_se : Series
        By commodity. Each rho is kept within -0.999 and 0.999, and on that bound
        its standard error is NaN.
    variances : Series
        The variance of ``v``, by commodity.
    influence : Series
        Each commodity's share of the information on the parities.
    international_prices : Series
        The geometric mean of each commodity's ``imputed`` prices, converted to the
        base's currency.
    residuals : DataFrame
        Log prices less their region's parity and their commodity's mean, with
        NaN at gaps.
    reml_logll : float or None
        The restricted log-likelihood at the estimates, for choosing among weights.
    converged : bool
    iterations : int
    real_expenditure : None
        There are no expenditures to convert.
    u, predy, e_filtered : array
        The n x 1 residuals, fitted log prices and filtered residuals, a commodity
        at a time.
    betas, std_err, z_stat, vm, output, n, k
        As in spreg: the log parities other than the base's, then each rho.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> data = pp.datasets.simulate_prices(60, 20, rho=0.7, gaps=0.3)
    >>> model = pp.SpatialCPD(data.prices, data.w)
    >>> print(f"{model.rho.mean():.1f}", model.imputed.notna().all(axis=None))
    0.7 True
    """

    _title = "CPD parities with spatial errors"

    def __init__(
        self,
        prices: TableLike,
        w: WeightsLike,
        *,
        base: Hashable | None = None,
        shrink: bool = True,
        max_iter: int = 500,
        epsilon: float = 1e-5,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.shrink = checks.flag(shrink, "shrink")
        max_iter = checks.integer(max_iter, "max_iter", 1)
        epsilon = checks.number(epsilon, "epsilon", above=0)
        basket, regions = read_basket(
            prices, None, self.notes, method="SpatialCPD", least=(3, 3), weighted=False
        )
        self._start(basket, base)
        m, n = basket.prices.shape
        checks.memory(
            350 * m**2 + 200 * m * n + 30 * (m + n) ** 2,
            f"SpatialCPD for {m:,} regions and {n:,} commodities",
            "Use fewer of either",
        )
        matrix = regions.weights(w)
        plain = self._two_way(basket, basket.spending)
        self._counts = plain.used.sum(axis=0)
        self._items = basket.prices.columns[self._priced]
        if not shrink and self._counts.min() < _FEWEST:
            thin = self._items[self._counts < _FEWEST]
            raise InputError(
                f"shrink=False needs at least {_FEWEST} prices for each commodity, but "
                f"prices has fewer for {name_some(thin)}. Drop them, or leave "
                "shrink=True."
            )
        if np.nanmax(np.abs(plain.residuals)) < ROUNDING:
            self._fit_proportional(plain)
        else:
            refuse_equal_weights(matrix, "CPD")
            self._fit(plain, matrix.toarray(), max_iter, epsilon)
        self.rho_se = self._by_commodity(np.sqrt(np.diag(self._rho_vm)), "rho_se")
        errors = np.log(self.imputed.to_numpy()) - self._log_ppp[:, None]
        errors -= self._widen(self._levels)
        self.e_filtered = self._stack(errors - self.rho.to_numpy() * (matrix @ errors))
        self._publish()

    def _fit_proportional(self, plain: TwoWay) -> None:
        m, n = plain.fitted.shape
        self._set_fit(plain.regions, plain.commodities)
        self._set_predictions(plain.fitted, np.zeros((m, n)), np.full(n, np.inf))
        contrasts = self._counts - 1
        self._set_errors(np.zeros(n), np.zeros(n), contrasts / contrasts.sum())
        self._cov, self._rho_vm = np.zeros((m, m)), np.full((n, n), np.nan)
        self._t_df, self.converged, self.iterations = np.inf, True, 0
        self.reml_logll: float | None = None
        self.notes.warn(EXACT_FIT)
        self.notes.add("With no errors rho cannot be estimated, and is set to 0.")

    def _fit(self, plain: TwoWay, w: Floats, max_iter: int, epsilon: float) -> None:
        # The search runs on standardised residuals, and so sees no currency or unit.
        scale = np.sqrt(np.nansum(plain.residuals**2) / plain.df)
        residuals = plain.residuals / scale
        likelihood = GapLikelihood(residuals, w)
        start = np.log((np.nansum(residuals**2, axis=0) + 4) / (self._counts + 3))
        search, rival = best_search(likelihood, start, self.shrink, max_iter, epsilon)
        point, slopes, posterior = search.point, search.slopes, search.posterior
        self.converged, self.iterations = search.converged, search.iterations
        self.reml_logll = (
            -(
                point.value
                + plain.df * np.log(2 * np.pi * scale**2)
                - plain.logdet
                - np.log(self._counts).sum()
            )
            / 2
        )

        # The parities move with the error parameters, which are themselves uncertain.
        moves = slopes.moves
        extra = np.tensordot(moves, posterior.times(moves), ([0, 1], [0, 1]))
        covariance = point.covariance + extra
        self._cov = scale**2 * covariance
        shares = np.c_[np.zeros(len(moves)), slopes.influence]
        self._t_df = float(_df(np.sum(shares * posterior.times(shares))))

        uncertainty = posterior.variances
        filled, variances = likelihood.predict(point, covariance, uncertainty[:, 0])
        logs, log_ppp = (
            plain.fitted + scale * filled,
            plain.regions + scale * point.log_ppp,
        )
        # The level is the mean over the map: eta itself runs away as rho nears 1.
        self._set_fit(log_ppp, logs.mean(axis=0) - log_ppp.mean())
        self._set_predictions(logs, scale**2 * variances, _df(uncertainty[:, 1]))
        rho, log_variances = point.theta.T
        self._set_errors(rho, scale**2 * np.exp(log_variances), slopes.influence)
        common = posterior.loadings[:, 0]
        self._rho_vm = np.diag(posterior.blocks[:, 0, 0]) + common @ common.T
        self._rho_vm[search.held[:, 0]] = self._rho_vm[:, search.held[:, 0]] = np.nan
        self._remark(search, rival)

    def _set_errors(self, rho: Floats, variances: Floats, influence: Floats) -> None:
        self.rho = self._by_commodity(rho, "rho")
        self.variances = self._by_commodity(variances, "variance")
        self.influence = self._by_commodity(influence, "influence")

    def _remark(self, search: Search, rival: bool) -> None:
        if self.shrink:
            self.notes.add(
                "Each rho and log variance is drawn towards the commodities' mean, "
                "about which their spreads are estimated at {:.2f} and {:.2f}.".format(
                    *search.prior.spread
                )
            )
        self._warn_unless_converged()
        at_bound, at_floor = search.held.T
        self._warn_of_maximum(self._items[at_bound], rival, "Use shrink=True")
        vague = self._items[search.posterior.variances[:, 0] > 1]
        if len(vague):
            self.notes.warn(
                f"The prices say almost nothing of rho for {name_some(vague)}: its "
                "standard error is above 1. Use shrink=True, or weights with fewer "
                "neighbours."
            )
        if at_floor.any():
            self.notes.warn(
                f"The error variance of {name_some(self._items[at_floor])} is "
                "estimated at almost zero, so the parities follow these prices alone, "
                "and their standard errors are too small. Drop any commodity whose "
                "prices were copied from another's, or derived from the parities."
            )

    def _degrees_of_freedom(self) -> float:
        return self._t_df

    def _extra_estimates(self) -> tuple[list[str], Floats, Floats]:
        names = [f"rho_{name}" for name in self._items]
        return names, self.rho.to_numpy()[self._priced], self._rho_vm

    def _facts(self) -> Mapping[str, Any]:
        return {
            "Estimator": "shrunken REML" if self.shrink else "REML",
            "Prices": self.n,
            "Iterations": self.iterations,
            "Converged": self.converged,
            "REML log-lik.": self.reml_logll,
        }

    def _more_tables(self) -> Mapping[str, pd.DataFrame]:
        table = pd.DataFrame(
            {
                "Prices": self._basket.prices.count(),
                "rho": self.rho,
                "Std.Error": self.rho_se,
                "Error s.d.": np.sqrt(self.variances),
                "Influence": self.influence,
            }
        )
        table.index = pd.Index(map(str, table.index), name="commodity")
        return {"Spatial errors": table}


def _df(log_variance_variance: Floats) -> Floats:
    """Return the degrees of freedom of a variance that is known so well."""
    return 2 / np.clip(log_variance_variance, 1e-12, 2)
