"""CPD with spatially autocorrelated errors, for item prices with gaps."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, name_some
from .._core.threads import threads_for
from .._core.types import Floats, TableLike, WeightsLike
from .._core.wording import option
from ._basket import EXACT_FIT, read_basket, stack
from ._dummies import DummyRegression, require_estimable
from ._gap_fit import GapFit, fit_exact, fit_gaps, fit_plain
from ._parities import ParityEstimates, locate_base
from ._spatial_errors import (
    FILTERED,
    draw_rho,
    refuse_equal_weights,
    warn_of_search,
    with_filtered,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The fewest prices from which a commodity's rho and variance are fitted unaided.
_FEWEST = 5


class SpatialCPD(DummyRegression):
    """CPD parities with spatial errors, which predict gaps from their neighbours.

    The log price of commodity i is the region's log parity, plus a level, plus an
    error ``e = rho_i * W @ e + v``, where ``v`` has the commodity's own variance.
    The errors cover the whole map, and those at gaps are integrated out. The
    parities are generalised least squares, so a commodity counts by its precision,
    and not by what is spent on it; but that is capped at 2.5 times the median one's,
    and lower if the others do not bear the precise ones out, so that a few nationally
    priced items cannot take the parities over. Their standard errors allow for
    regions' variances to differ.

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
        Each commodity's share of the weight in the parities.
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

    References
    ----------
    The error model extends that of:

    *Generalised CCD Multilateral Index Accounting for Spatial Autocorrelation*,
    chapters 5 and 6 of a thesis; they name neither author nor year.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> data = pp.datasets.simulate_prices(60, 20, rho=0.7, gaps=0.3)
    >>> model = pp.SpatialCPD(data.prices, data.w)
    >>> print(f"{model.rho.mean():.1f}", model.imputed.notna().all(axis=None))
    0.7 True
    """

    shrink: bool
    rho: pd.Series
    rho_se: pd.Series
    variances: pd.Series
    reml_logll: float | None
    converged: bool
    iterations: int
    influence: pd.Series
    e_filtered: Floats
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
        position = locate_base(basket.prices.index, base)
        m, n = basket.prices.shape
        checks.memory(
            350 * m**2 + 200 * m * n + 30 * (m + n) ** 2,
            f"SpatialCPD for {m:,} regions and {n:,} commodities",
            "Use fewer of either",
        )
        matrix = regions.weights(w)
        require_estimable(basket.observed, basket.prices.index)
        logs, columns = basket.log_prices[:, basket.priced], basket.prices.columns
        items = columns[basket.priced]
        thin = items[np.isfinite(logs).sum(axis=0) < _FEWEST]
        if len(thin) and not self.shrink:
            raise InputError(
                f"{option('shrink', False)} needs at least {_FEWEST} prices for each "
                f"commodity, but prices has fewer for {name_some(thin)}. Drop them, "
                f"or leave {option('shrink', True)}."
            )
        with threads_for(m):
            plain = fit_plain(logs)
            if plain.exact:
                fit = fit_exact(plain)
            else:
                refuse_equal_weights(matrix, "CPD")
                fit = fit_gaps(plain, matrix.toarray(), self.shrink, max_iter, epsilon)

        def by_commodity(values: Floats, name: str) -> pd.Series:
            return pd.Series(basket.widen(values), columns, name=name)

        effects, spatial = fit.effects, fit.spatial
        self.rho = by_commodity(spatial.rho, "rho")
        self.rho_se = by_commodity(np.sqrt(np.diag(spatial.rho_covariance)), "rho_se")
        self.variances = by_commodity(spatial.variances, "variance")
        self.influence = by_commodity(fit.influence, "influence")
        self.converged, self.iterations = spatial.converged, spatial.iterations
        self.reml_logll = spatial.logll
        errors = effects.predictions - effects.log_ppp[:, None] - effects.levels
        filtered = errors - spatial.rho * (matrix @ errors)
        self.e_filtered = stack(np.where(np.isnan(logs), np.nan, filtered))
        self._label(basket, effects)
        estimates = ParityEstimates.of(
            basket, effects.log_ppp, errors=effects.errors, **spatial.parameters(items)
        )
        self._adopt(estimates, position)
        self._remark(fit, items)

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

    def _remark(self, fit: GapFit, items: pd.Index) -> None:
        notes, remedy = self.notes, f"Use {option('shrink', True)}"
        if fit.spatial.logll is None:
            notes.warn(EXACT_FIT)
            notes.add("With no errors rho cannot be estimated, and is set to 0.")
        if fit.spreads is not None:
            notes.add(
                "Each rho and log variance is drawn towards the commodities' mean, "
                "about which their spreads are estimated at {:.2f} and {:.2f}.".format(
                    *fit.spreads
                )
            )
        warn_of_search(fit.spatial, items, notes, "SpatialCPD", remedy)
        if fit.vague.any():
            notes.warn(
                f"The prices say almost nothing of rho for "
                f"{name_some(items[fit.vague])}: its standard error is above 1. "
                f"{remedy}, or weights with fewer neighbours."
            )
        if (held := fit.factors < 1).any():
            order = np.argsort(fit.factors)[: held.sum()]
            notes.add(
                "So that no few commodities take the parities over, a cap on their "
                f"weight holds back {name_some(items[order], 4)}."
            )
        steady = fit.spatial.at_floor | fit.suspect
        if steady.any():
            notes.warn(
                f"The error variance of {name_some(items[steady])} is far below the "
                "others', as when prices are set nationally, or copied from another "
                "commodity's. Their weight in the parities is capped, but rho, the "
                "variances and the imputed prices are measured from them. Consider "
                "dropping them."
            )

    def _tested_residuals(self) -> pd.DataFrame:
        filtered = np.full(self.residuals.shape, np.nan)
        filtered.T[self._basket.observed.T] = self.e_filtered[:, 0]
        return with_filtered(self.residuals, filtered)

    def _moran_remarks(self) -> list[str]:
        return [FILTERED]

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
