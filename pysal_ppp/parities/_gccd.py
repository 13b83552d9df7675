"""Generalised CCD: parities with spatially autocorrelated errors."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._core import checks
from .._core.errors import InputError, count, name_some, show
from .._core.pairs import pair_kernel
from .._core.results import interval
from .._core.threads import single_threaded, threads_for
from .._core.types import Floats, TableLike, WeightsLike
from ._basket import ROUNDING, read_basket
from ._bilateral import bilateral, transitive
from ._gccd_fit import GCCDFit, fit_default, fit_proportional, fit_published
from ._pairwise import PairRegression
from ._parities import ParityEstimates, locate_base
from ._reml import two_way_residuals
from ._rho_test import score_test
from ._spatial_errors import (
    FILTERED,
    draw_rho,
    refuse_equal_weights,
    warn_of_search,
    with_filtered,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class GCCD(PairRegression):
    """CCD parities whose errors are spatially autocorrelated.

    The log price of commodity i is the region's log parity, plus a level, plus an
    error ``e = rho_i * W @ e + v``. The differences between regions then follow
    the same autoregression with the weights of `weights.PairWeights`, and the
    parities are fitted to the filtered differences, weighted by expenditure shares.

    The default form estimates the price level that the commodities share. It takes
    a smooth difference in one commodity, such as rent, for error, so it is not the
    cost of the basket: for that, use `CCD` or `GEKS`. It warns when CCD falls outside
    its intervals in more regions, or by more, than chance would explain.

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
        The parities and their standard errors. By default those are a jackknife over
        commodities, as in `CCD`, so they let regions' variances differ.
    real_expenditure : Series
        Total expenditure in the base's currency.
    rho, rho_se : Series
        By commodity. The standard error is NaN in the published form, which has
        none, and for a rho on its bound.
    variances : Series
        The variance of ``v`` by commodity; in the published form, all are ``sig2``.
    influence : Series
        Each commodity's weight on the pattern of its own prices; they sum to one.
        Where it is below the expenditure share, GCCD discounts the commodity. It is
        NaN in the published form, and for an exact fit.
    ccd_gap : Series
        The log of each region's price level over CCD's, both against the average.
    rho_test : Series
        A score test that every rho is zero: ``statistic``, ``df`` and ``prob``.
    converged : bool
    iterations : int
    rho_path : DataFrame
        Iteration x commodity.
    residuals : DataFrame
        Log prices less the region's parity and the commodity's mean.
    sigma, sig2, rss, logll, r2 : float
        The fit of the filtered regression on pairs, as in the thesis's Table 5.8.
        ``logll`` counts the pairs as independent, and supports no test.
    reml_logll : float or None
        The default form's restricted log-likelihood, for choosing among weights.
    betas, std_err, z_stat, vm, output, n, k
        As in spreg: the log parities other than the base's, then each rho.

    References
    ----------
    *Generalised CCD Multilateral Index Accounting for Spatial Autocorrelation*,
    chapters 5 and 6 of a thesis; they name neither author nor year.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> w = pp.weights.inverse_distance(icp.regions, power=2)
    >>> model = pp.GCCD(icp.prices, icp.expenditures, w, base="USA")
    >>> print(f"{model.rho['Clothing']:.2f} ({model.rho_se['Clothing']:.2f})")
    0.88 (0.09)
    """

    rho: pd.Series
    rho_se: pd.Series
    variances: pd.Series
    reml_logll: float | None
    converged: bool
    iterations: int
    influence: pd.Series
    rho_path: pd.DataFrame
    _w: sparse.csr_array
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
        position = locate_base(basket.prices.index, base)
        m, n = basket.prices.shape
        checks.memory(
            110 * m**2 + 500 * m * n + 300 * n**2,
            f"GCCD for {m:,} regions and {n:,} commodities",
            "Use fewer of either",
        )
        self._w = regions.weights(w)
        logs, shares, items = basket.log_prices, basket.shares, basket.prices.columns
        with threads_for(m):
            if np.abs(two_way_residuals(logs)).max() < ROUNDING:
                fit = fit_proportional(logs, shares, self.published)
            elif self.published:
                fit = fit_published(logs, shares, self._w, max_iter, epsilon)
            else:
                refuse_equal_weights(self._w, "CCD")
                _require_two_bought(items[shares.any(axis=0)])
                fit = fit_default(logs, shares, self._w.toarray(), max_iter, epsilon)

        spatial = fit.spatial
        self.rho = pd.Series(spatial.rho, items, name="rho")
        rho_se = np.sqrt(np.diag(spatial.rho_covariance))
        self.rho_se = pd.Series(rho_se, items, name="rho_se")
        self.variances = pd.Series(spatial.variances, items, name="variance")
        self.influence = pd.Series(fit.influence, items, float, name="influence")
        self.converged, self.iterations = spatial.converged, spatial.iterations
        self.reml_logll = spatial.logll
        steps = pd.RangeIndex(1, spatial.iterations + 1, name="iteration")
        self.rho_path = pd.DataFrame(fit.rho_path, steps, items)
        self._label(basket, fit.pairs)
        estimates = ParityEstimates.of(
            basket, fit.log_ppp, errors=fit.errors, **spatial.parameters(items)
        )
        self._adopt(estimates, position)
        self._remark(fit)

    @property
    def e_filtered(self) -> Floats:
        """The n x 1 residuals after the spatial filter, laid out as `u`."""
        if not self.published:
            return self._stack(self._filtered())
        m = len(self.ppp)
        blocks, second = self.u.reshape(len(self.rho), -1), np.triu_indices(m, 1)[1]
        kernel = pair_kernel(self._w)
        for block, rho in zip(blocks, self.rho, strict=True):
            block -= rho * (kernel @ np.bincount(second, block, m))[second]
        return blocks.reshape(-1, 1)

    @cached_property
    @single_threaded
    def rho_test(self) -> pd.Series:
        """A score test that every rho is zero: ``statistic``, ``df`` and ``prob``."""
        with threads_for(len(self.ppp)):
            return score_test(self._basket.log_prices, self._w.toarray())

    @cached_property
    @single_threaded
    def ccd_gap(self) -> pd.Series:
        """The log of each region's price level over CCD's; the base plays no part."""
        links = bilateral(self._basket.log_prices, self._basket.shares, "tornqvist")
        gap = self._estimates.log_ppp - transitive(links)[0]
        return pd.Series(gap - gap.mean(), self.ppp.index, name="ccd_gap")

    def plot_rho(self, ax: Axes | None = None) -> Axes:
        """Plot each commodity's rho, with any 95% interval.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes
        """
        return draw_rho(self.rho, self.rho_se, ax)

    def _remark(self, fit: GCCDFit) -> None:
        notes, items = self.notes, self.rho.index
        if fit.pairs.exact:
            notes.add("With no errors rho cannot be estimated, and is set to 0.")
        elif self.published:
            notes.add("The published estimates depend on the order of the rows.")
            notes.add(
                "The published rho is least squares on a spatial lag: it is "
                "inconsistent, can pass 1, and has no standard error."
            )
        else:
            notes.add(
                "Standard errors are a jackknife over commodities, with t intervals, "
                "and allow for the uncertainty of rho."
            )
            notes.add(
                "GCCD estimates the price level that the commodities share, and takes "
                "a smooth difference in one of them for error. For the cost of the "
                "basket, use CCD or GEKS."
            )
            self._compare_with_ccd()
        if (beyond := self.rho.abs() >= 1).any():
            notes.warn(
                f"rho is outside (-1, 1) for {name_some(items[beyond])}: the published "
                "estimator has no bound."
            )
        if fit.undefined is not None and fit.undefined.any():
            notes.warn(
                f"The residuals of {name_some(items[fit.undefined])} have no spatial "
                "lag, so their rho is set to 0."
            )
        remedy = "Compare the parities with CCD's"
        warn_of_search(fit.spatial, items, notes, "GCCD", remedy)
        if fit.spatial.at_floor.any():
            notes.warn(
                f"The error variance of {name_some(items[fit.spatial.at_floor])} is "
                "estimated at zero, so its rho is poorly determined. Check for "
                "duplicate columns; with few commodities it can happen by chance."
            )

    def _compare_with_ccd(self) -> None:
        """Warn if CCD is outside the intervals, against the average or the base."""
        gap, outside = self.ccd_gap, self._ccd_outside(0.95)
        if not outside.any():
            return
        worst = gap[outside].abs().sort_values(ascending=False).index
        found = (
            "CCD falls outside GCCD's 95% intervals, against the average or "
            f"{show(self.base)}, for {count(len(worst), 'region')}: "
            f"{name_some(worst, 4)}."
        )
        # Of many jackknife intervals, a few are very short by chance.
        if outside.mean() <= 0.05 and not self._ccd_outside(1 - 0.05 / len(gap)).any():
            self.notes.add(f"{found} So few, and so near, may be chance.")
            return
        item = (self._basket.shares.mean(axis=0) - self.influence).idxmax()
        self.notes.warn(
            f"{found} GCCD takes much of the pattern of {show(item)} for error, so its "
            "parities are not the cost of the basket. For that, use CCD or GEKS."
        )

    def _ccd_outside(self, level: float) -> pd.Series:
        gap, outside = self.ccd_gap, pd.Series(False, self.ppp.index)
        for weights in np.full(len(gap), 1 / len(gap)), self._on_base:
            errors, df = self._errors.variances(weights), self._errors.df(weights)
            ends = interval(gap - weights @ gap, np.sqrt(errors), level, df)
            outside |= (ends["lower"] > ROUNDING) | (ends["upper"] < -ROUNDING)
        return outside

    def _filtered(self) -> Floats:
        residuals = self.residuals.to_numpy()
        return residuals - self.rho.to_numpy() * (self._w @ residuals)

    def _tested_residuals(self) -> pd.DataFrame:
        before = super()._tested_residuals()
        return before if self.published else with_filtered(before, self._filtered())

    def _moran_remarks(self) -> list[str]:
        return [] if self.reml_logll is None else [FILTERED]

    def _facts(self) -> Mapping[str, Any]:
        facts, gap, test = dict(super()._facts()), self.ccd_gap, self.rho_test.dropna()
        worst = int(np.argmax(gap.abs()))
        return {
            "Estimator": facts.pop("Estimator"),
            "Iterations": self.iterations,
            "Converged": self.converged,
            **facts,
            "REML log-lik.": self.reml_logll,
            "Largest gap to CCD": f"{np.expm1(gap.iloc[worst]):+.1%}",
            "Region of that gap": str(gap.index[worst]),
            "All rho = 0: chi2": "{:.1f} ({:.1f} df)".format(*test)
            if len(test)
            else None,
            "All rho = 0: p": f"{test['prob']:.4f}" if len(test) else None,
        }

    def _more_tables(self) -> Mapping[str, pd.DataFrame]:
        table = self._coefficient_table().iloc[-len(self.rho) :]
        table = table.rename(columns={"Coefficient": "rho"})
        table.index = pd.Index(map(str, self.rho.index), name="commodity")
        table["Error s.d."] = np.sqrt(self.variances.to_numpy())
        table["Share"] = self._basket.shares.mean(axis=0)
        table["Influence"] = self.influence.to_numpy()
        shown = ["rho", "Std.Error", "Probability", "Error s.d.", "Share", "Influence"]
        return {"Spatial errors": table[["rho", "Share"] if self.published else shown]}


def _require_two_bought(bought: pd.Index) -> None:
    if len(bought) < 2:
        raise InputError(
            f"expenditures are 0 for every commodity but {show(bought[0])}, so the "
            "parities are only its prices. GCCD needs spending on two or more."
        )
