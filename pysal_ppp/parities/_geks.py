"""Bilateral Törnqvist indices, and their transitive closure by GEKS."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import Notes, count
from .._core.threads import threads_for
from .._core.types import Floats, TableLike
from ._basket import Basket, read_basket, require_connected
from ._bilateral import FORMULAS, bilateral, transitive
from ._parities import Parities, ParityEstimates, locate_base


def checked_links(basket: Basket, formula: str, notes: Notes) -> Floats:
    """Return the table of links, which must connect all the regions."""
    index = basket.prices.index
    checks.memory(
        80 * len(index) ** 2,
        f"Comparing every two of {len(index):,} regions",
        "Use fewer regions",
    )
    with threads_for(len(index)):
        links = bilateral(basket.log_prices, basket.shares, formula)
    apart = int(np.isnan(links).sum()) // 2
    if apart:
        require_connected(np.isfinite(links), index)
        notes.add(
            f"Linked through other regions: {count(apart, 'pair')} with no commodity "
            "in common."
        )
    return links


def _closed(basket: Basket, formula: str, notes: Notes) -> tuple[Floats, Floats]:
    """Return the transitive log parities, and the links with their gaps filled."""
    links = checked_links(basket, formula, notes)
    logs = transitive(links)[0]
    return logs, np.where(np.isnan(links), logs - logs[:, None], links)


class Tornqvist(Parities):
    """Bilateral Törnqvist indices between every two regions.

    The log index is the mean of the log price ratios, weighted by the average of
    the two regions' expenditure shares. It is not transitive: `rebase` changes the
    ratios between parities. `CCD` is its transitive form.

    Parameters
    ----------
    prices, expenditures : DataFrame or array
        Region x commodity. NaN is a gap: each pair is compared on the commodities
        that both price, with shares rescaled. A pair with none in common gets its
        `CCD` ratio, through the other regions.
    base : label, optional
        The region whose parity is 1; by default the first.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    ppp : Series
        Each region's index against the base.
    matrix : DataFrame
        All the indices: row k holds the parities with k as the base.
    real_expenditure : Series
        Total expenditure in the base's currency.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> model = pp.Tornqvist(icp.prices, icp.expenditures, base="USA")
    >>> print(f"{model.ppp['France']:.2f}")
    7.43
    """

    matrix: pd.DataFrame
    _title = "Bilateral Törnqvist parities"

    def __init__(
        self,
        prices: TableLike,
        expenditures: TableLike,
        *,
        base: Hashable | None = None,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        basket, _ = read_basket(prices, expenditures, self.notes, method="Tornqvist")
        index = basket.prices.index
        logs, links = _closed(basket, "tornqvist", self.notes)
        self.matrix = pd.DataFrame(np.exp(links), index, index)
        estimates = ParityEstimates.of(basket, logs, direct=links)
        self._adopt(estimates, locate_base(index, base))


class GEKS(Parities):
    """Transitive parities, nearest in logs to a table of bilateral indices.

    This is the method of Gini, Éltető, Köves and Szulc.

    Parameters
    ----------
    prices, expenditures : DataFrame or array
        Region x commodity. NaN is a gap: each pair is compared on the commodities
        that both price, and pairs with none in common are left out of the fit.
        ``expenditures`` may be None for Jevons links.
    base : label, optional
        The region whose parity is 1; by default the first.
    formula : {"fisher", "tornqvist", "walsh", "jevons"}
        The bilateral index. Törnqvist links give the estimates of `CCD`.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    ppp : Series
        The parities.
    matrix : DataFrame
        The bilateral indices, before they are made transitive: row k has k as the
        base. A pair with no commodity in common has its GEKS ratio.
    real_expenditure : Series
        Total expenditure in the base's currency.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> pp.GEKS(icp.prices, icp.expenditures, base="USA", formula="walsh")
    <GEKS: regions=56, commodities=8, base='USA'>
    """

    formula: str
    matrix: pd.DataFrame
    _title = "GEKS parities"

    def __init__(
        self,
        prices: TableLike,
        expenditures: TableLike | None,
        *,
        base: Hashable | None = None,
        formula: str = "fisher",
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.formula = checks.choice(formula, "formula", FORMULAS)
        basket, _ = read_basket(
            prices,
            expenditures,
            self.notes,
            method=f"GEKS over {formula} links",
            weighted=formula != "jevons",
        )
        index = basket.prices.index
        logs, links = _closed(basket, formula, self.notes)
        self.matrix = pd.DataFrame(np.exp(links), index, index)
        self._adopt(ParityEstimates.of(basket, logs), locate_base(index, base))

    def _facts(self) -> Mapping[str, Any]:
        return {"Links": self.formula}
