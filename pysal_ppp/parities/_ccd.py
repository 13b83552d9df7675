"""The multilateral index of Caves, Christensen and Diewert."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from scipy import linalg

from .._core import checks
from .._core.threads import threads_for
from .._core.types import TableLike
from ._basket import read_basket
from ._bilateral import laplacian, transitive
from ._geks import checked_links
from ._jackknife import jackknife
from ._pairwise import PairRegression, measure_fit
from ._parities import ParityEstimates, locate_base
from ._uncertainty import DenseErrors, Freedom, ParityErrors


class CCD(PairRegression):
    """Transitive Törnqvist parities, with standard errors.

    They are the weighted least-squares fit of log price ratios over all pairs of
    regions, which equals GEKS over Törnqvist links.

    Parameters
    ----------
    prices, expenditures : DataFrame or array
        Region x commodity. NaN is a gap: each pair is compared on the commodities
        that both price, and pairs with none in common are linked through others.
    base : label, optional
        The region whose parity is 1; by default the first.
    published : bool, default False
        The parities are the same either way. By default the standard errors are a
        jackknife over commodities, with t intervals. True gives those of the
        regression on pairs, which are far too small.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    ppp, ppp_se : Series
        The parities and their standard errors.
    real_expenditure : Series
        Total expenditure in the base's currency.
    residuals : DataFrame
        Log prices less the region's parity and the commodity's mean.
    sigma, sig2, rss, logll, r2 : float
        The fit of the regression on pairs, as in Table 5.8 of the GCCD thesis.
    betas, std_err, z_stat, vm, output, n, k
        As in spreg, for the log parities of the regions other than the base.

    References
    ----------
    Caves, D. W., Christensen, L. R. and Diewert, W. E. (1982). Multilateral
    comparisons of output, input, and productivity using superlative index numbers.
    *Economic Journal* 92, 73-86.

    *Generalised CCD Multilateral Index Accounting for Spatial Autocorrelation*,
    chapters 5 and 6 of a thesis; they name neither author nor year.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> pp.CCD(icp.prices, icp.expenditures, base="USA").confint().shape
    (56, 2)
    """

    _title = "CCD parities"

    def __init__(
        self,
        prices: TableLike,
        expenditures: TableLike,
        *,
        base: Hashable | None = None,
        published: bool = False,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.published = checks.flag(published, "published")
        basket, _ = read_basket(
            prices, expenditures, self.notes, method="CCD", least=(2, 2)
        )
        position = locate_base(basket.prices.index, base)
        logs, shares = basket.log_prices, basket.shares
        links = checked_links(basket, "tornqvist", self.notes)
        log_ppp = transitive(links)[0]
        errors: ParityErrors
        with threads_for(len(logs)):
            fit = measure_fit(logs, shares, log_ppp, self.published)
            if self.published:
                inverse = linalg.inv(laplacian(np.isfinite(links)) + 1)
                errors = DenseErrors(fit.sig2 * inverse, freedom=Freedom(fit.df))
            else:
                errors = jackknife(logs, shares, log_ppp, fit.exact)
                self.notes.add(
                    "Standard errors are a jackknife over commodities, with t "
                    "intervals."
                )
        self._label(basket, fit)
        self._adopt(ParityEstimates.of(basket, log_ppp, errors=errors), position)
