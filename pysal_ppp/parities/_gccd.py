"""Generalised CCD: parities with spatially autocorrelated errors."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._core import checks
from .._core.errors import name_some
from .._core.pairs import pair_kernel
from .._core.types import Floats, TableLike, WeightsLike
from ._basket import ROUNDING, read_basket
from ._filtered import FilteredFit
from ._pairwise import PairRegression
from ._published import iterate
from ._reml import fit_errors, two_way_residuals
from ._spatial_errors import SpatialErrors, refuse_equal_weights


class GCCD(SpatialErrors, PairRegression):
    """CCD parities whose errors are spatially autocorrelated.

    The log price of commodity i is the region's log parity, plus a level, plus an
    error ``e = rho_i * W @ e + v``. The differences between regions then follow
    the same autoregression with the weights of `weights.PairWeights`, and the
    parities are fitted to the filtered differences, weighted by expenditure shares.

    Parameters
    ----------
    prices, expenditures : DataFrame or array
        Region x commodity, with no gaps (see `SpatialCPD` for those).
    w : W, Graph, sparse matrix, array or DataFrame
        Weights between the regions; a copy is row-standardised.
    base : label, optional
        The region whose parity is 1; by default the first.
    published : bool, default False
        By default each rho and variance is estimated by REML, and nothing depends
        on the order of the rows. True gives the six-step iteration of the thesis
        chapter *Generalised CCD Multilateral Index Accounting for Spatial
        Autocorrelation*, with the faults that its summary names.
    max_iter : int, default 500
        The most iterations.
    epsilon : float, default 1e-9
        Iteration stops when no parameter would move by this much.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    ppp, ppp_se : Series
        The parities and their standard errors.
    real_expenditure : Series
        Total expenditure in the base's currency.
    rho, rho_se : Series
        By commodity. The standard error is NaN in the published form, which has
        none, and for a rho on its bound.
    variances : Series
        The variance of ``v`` by commodity; in the published form, all are ``sig2``.
    converged : bool
    iterations : int
    rho_path : DataFrame
        Iteration x commodity.
    residuals : DataFrame
        Log prices less the region's parity and the commodity's mean.
    sigma, sig2, rss, logll, r2 : float
        The fit of the filtered regression on pairs, as in the thesis's Table 5.8.
    reml_logll : float or None
        The default form's restricted log-likelihood, for choosing among weights.
    betas, std_err, z_stat, vm, output, n, k
        As in spreg: the log parities other than the base's, then each rho.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> w = pp.weights.inverse_distance(icp.regions, power=2)
    >>> model = pp.GCCD(icp.prices, icp.expenditures, w, base="USA")
    >>> print(f"{model.rho['Clothing']:.2f} ({model.rho_se['Clothing']:.2f})")
    0.88 (0.09)
    """

    _title = "GCCD parities with spatial errors"

    def __init__(
        self,
        prices: TableLike,
        expenditures: TableLike,
        w: WeightsLike,
        *,
        base: Hashable | None = None,
        published: bool = False,
        max_iter: int = 500,
        epsilon: float = 1e-9,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.published = checks.flag(published, "published")
        max_iter = checks.integer(max_iter, "max_iter", 1)
        epsilon = checks.number(epsilon, "epsilon", above=0)
        # With two commodities, only the difference of their errors is seen.
        least = (3, 2) if published else (5, 3)
        basket, regions = read_basket(
            prices, expenditures, self.notes, method="GCCD", least=least, complete=True
        )
        self._start(basket, base)
        m, n = basket.prices.shape
        checks.memory(
            110 * m**2 + 500 * m * n + 300 * n**2,
            f"GCCD for {m:,} regions and {n:,} commodities",
            "Use fewer of either",
        )
        matrix = regions.weights(w)

        self.reml_logll: float | None = None
        self._rho_vm = np.full((n, n), np.nan)
        if np.abs(two_way_residuals(basket.log_prices)).max() < ROUNDING:
            self._fit_proportional()
        elif published:
            self._fit_published(matrix, max_iter, epsilon)
        else:
            self._fit_default(matrix, max_iter, epsilon)
        self.rho_se = self._by_commodity(np.sqrt(np.diag(self._rho_vm)), "rho_se")
        self._w = matrix
        self._warn_unless_converged()
        self._publish()

    @property
    def e_filtered(self) -> Floats:
        """The n x 1 residuals after the spatial filter, laid out as `u`."""
        if not self.published:
            return self._stack(self._filtered().to_numpy())
        m = len(self.ppp)
        blocks, second = self.u.reshape(len(self.rho), -1), np.triu_indices(m, 1)[1]
        kernel = pair_kernel(self._w)
        for block, rho in zip(blocks, self.rho, strict=True):
            block -= rho * (kernel @ np.bincount(second, block, m))[second]
        return blocks.reshape(-1, 1)

    def _fit_proportional(self) -> None:
        m, n = self._basket.prices.shape
        self._log_ppp, self._cov = (
            self._basket.log_prices.mean(axis=1),
            np.zeros((m, m)),
        )
        self._measure_fit()
        self._set_rho(np.zeros((1, n)), 0.0, converged=True)
        self.notes.add("With no errors rho cannot be estimated, and is set to 0.")

    def _fit_published(
        self, w: sparse.csr_array, max_iter: int, epsilon: float
    ) -> None:
        fit = iterate(
            self._basket.log_prices, self._basket.shares, w, max_iter, epsilon
        )
        self._log_ppp = fit.log_ppp
        self._measure_fit(fit.rss)
        self._cov = self.sig2 * fit.inverse
        self._set_rho(fit.rho_path, self.sig2, fit.converged)
        self.notes.add("The published estimates depend on the order of the rows.")
        self.notes.add(
            "The published rho is least squares on a spatial lag: it is inconsistent, "
            "can pass 1, and has no standard error."
        )
        beyond = self.rho.index[self.rho.abs() >= 1]
        if len(beyond):
            self.notes.warn(
                f"rho is outside (-1, 1) for {name_some(beyond)}: the published "
                "estimator has no bound."
            )
        if fit.undefined.any():
            self.notes.warn(
                f"The residuals of {name_some(self.rho.index[fit.undefined])} have no "
                "spatial lag, so their rho is set to 0."
            )

    def _fit_default(
        self, matrix: sparse.csr_array, max_iter: int, epsilon: float
    ) -> None:
        refuse_equal_weights(matrix, "CCD")
        logs, w = self._basket.log_prices, matrix.toarray()
        n = logs.shape[1]
        errors = fit_errors(logs, w, max_iter, epsilon)
        fit = FilteredFit(logs, self._basket.shares, w, errors.rho)
        self._log_ppp, self.reml_logll = fit.log_ppp, errors.logll
        self._measure_fit(fit.rss)
        self._set_rho(errors.rho_path, errors.variances, errors.converged)
        self._rho_vm = errors.covariance[:n, :n].copy()
        # However flat the likelihood, rho varies no more than if uniform on (-1, 1).
        excess = np.sqrt(np.maximum(3 * np.diag(self._rho_vm), 1))
        slopes = fit.sensitivity() / excess
        self._cov = fit.covariance(errors.variances) + slopes @ self._rho_vm @ slopes.T
        self.notes.add(
            "Standard errors are a sandwich under the fitted error model, and allow "
            "for the uncertainty of rho."
        )
        self._moran_notes = (
            "rho was fitted to these residuals, so the tests of the filtered ones are "
            "conservative under the model's own weights.",
        )
        at_bound, at_floor = errors.held[:n], errors.held[n:]
        self._rho_vm[at_bound] = self._rho_vm[:, at_bound] = np.nan
        self._warn_of_maximum(
            self.rho.index[at_bound], errors.rival, "Compare the parities with CCD's"
        )
        if at_floor.any():
            self.notes.warn(
                f"The error variance of {name_some(self.rho.index[at_floor])} is "
                "estimated at zero, so its rho is poorly determined. Check for "
                "duplicate columns; with few commodities it can happen by chance."
            )

    def _set_rho(
        self, path: Floats, variances: Floats | float, converged: bool
    ) -> None:
        self.converged, self.iterations = converged, len(path)
        steps = pd.RangeIndex(1, len(path) + 1, name="iteration")
        self.rho_path = pd.DataFrame(path, steps, self._basket.prices.columns)
        self.rho = self._by_commodity(path[-1], "rho")
        self.variances = self._by_commodity(variances, "variance")

    def _by_commodity(self, values: Floats | float, name: str) -> pd.Series:
        return pd.Series(values, self._basket.prices.columns, name=name)

    def _filtered(self) -> pd.DataFrame:
        return self.residuals - self.rho.to_numpy() * (
            self._w @ self.residuals.to_numpy()
        )

    def _tested_residuals(self) -> pd.DataFrame:
        before = super()._tested_residuals()
        if self.published:
            return before
        after = self._filtered()
        after.columns = [f"{name} (filtered)" for name in after.columns]
        return pd.concat([before, after], axis=1)

    def _degrees_of_freedom(self) -> float:
        return self._pair_df if self.published else len(self.ppp) - 1

    def _extra_estimates(self) -> tuple[list[str], Floats, Floats]:
        return (
            [f"rho_{name}" for name in self.rho.index],
            self.rho.to_numpy(),
            self._rho_vm,
        )

    def _facts(self) -> Mapping[str, Any]:
        facts = dict(super()._facts())
        return {
            "Estimator": facts.pop("Estimator"),
            "Iterations": self.iterations,
            "Converged": self.converged,
            **facts,
            "REML log-lik.": self.reml_logll,
        }

    def _more_tables(self) -> Mapping[str, pd.DataFrame]:
        table = self._coefficient_table().iloc[-len(self.rho) :]
        table = table.rename(columns={"Coefficient": "rho"})
        table.index = pd.Index(map(str, self.rho.index), name="commodity")
        table["Error s.d."] = np.sqrt(self.variances.to_numpy())
        return {"Spatial errors": table[["rho"]] if self.published else table}
