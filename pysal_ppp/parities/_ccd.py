"""The multilateral index of Caves, Christensen and Diewert."""

from collections.abc import Hashable

import numpy as np
from scipy import linalg

from .._core import checks
from .._core.errors import name_some
from .._core.types import Floats, Ints, TableLike
from ._basket import read_basket
from ._geks import checked_links
from ._links import bilateral, laplacian, ratio, symmetric, transitive, weighted_changes
from ._pairwise import PairRegression


class CCD(PairRegression):
    """Transitive Törnqvist parities, with standard errors.

    They are the weighted least-squares fit of log price ratios over all pairs of
    regions, which equals GEKS over Törnqvist links. See Caves, Christensen and
    Diewert, *Multilateral Comparisons of Output, Input, and Productivity Using
    Superlative Index Numbers*.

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
        self._start(basket, base)
        links = checked_links(basket, "tornqvist", self.notes)
        self._log_ppp = transitive(links)[0]
        self._measure_fit()
        if published:
            self._cov = self.sig2 * linalg.inv(laplacian(np.isfinite(links)) + 1)
        else:
            used = basket.shares.any(axis=0)
            self._replicates, self._groups = _leave_one_out(
                basket.log_prices[:, used], basket.shares[:, used]
            )
            self.notes.add(
                "Standard errors are a jackknife over commodities, with t intervals."
            )
        self._publish()

    def _covariance(self) -> Floats:
        if self.published:
            return super()._covariance()
        replicates = self._replicates - self._replicates[:, [self._base]]
        spread, n = replicates - replicates.mean(axis=0), len(replicates)
        covariance = spread.T @ spread * (0 if self._exact else (n - 1) / n)
        cut_off = (self._groups != self._groups[:, [self._base]]).any(axis=0)
        if cut_off.any():
            covariance[cut_off] = covariance[:, cut_off] = 0
            covariance[cut_off, cut_off] = np.inf
            self.notes.warn(
                f"One commodity alone links {name_some(self.ppp.index[cut_off])} to "
                f"{name_some([self.base])}, so their standard errors against it are "
                "infinite."
            )
        return covariance

    def _degrees_of_freedom(self) -> float | Floats:
        if self.published:
            return self._pair_df
        priced = (self._basket.observed & self._basket.shares.any(axis=0)).sum(axis=1)
        return np.maximum(np.minimum(priced, priced[self._base]) - 1, 1)


def _leave_one_out(logs: Floats, shares: Floats) -> tuple[Floats, Ints]:
    """Return the log parities without each commodity, and the connected groups."""
    m, n = logs.shape
    replicates, groups = np.empty((n, m)), np.zeros((n, m), dtype=np.intp)
    if np.isfinite(logs).all() and shares.max() < 0.999:
        # With every pair linked, the mean of the links to a region has a closed form.
        centred = logs - logs.mean(axis=0)
        for i in range(n):
            rest = shares / (1 - shares[:, [i]])
            rest[:, i] = 0
            replicates[i] = np.sum((rest + rest.mean(axis=0)) * centred, axis=1) / 2
        return replicates, groups

    changes, weights = weighted_changes(logs, shares)
    for i in range(n):
        own_changes, own_weights = weighted_changes(logs[:, [i]], shares[:, [i]])
        rest = weights - own_weights
        if np.any((rest < 1e-6 * weights) & (own_weights > 0)):
            # Little is left of some pair: subtraction would leave only rounding.
            others = np.arange(n) != i
            links = bilateral(logs[:, others], shares[:, others], "tornqvist")
        else:
            links = symmetric(ratio(changes - own_changes, rest))
        replicates[i], groups[i] = transitive(links)
    return replicates, groups
