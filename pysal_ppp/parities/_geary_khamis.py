"""Additive parities: Geary-Khamis, and its Iklé-Dikhanov-Balk variant."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import name_some
from .._core.types import Floats, TableLike
from ._basket import Basket, read_basket, require_linked
from ._bilateral import ratio
from ._parities import Parities, ParityEstimates, locate_base

_TITLES = {"gk": "Geary-Khamis parities", "idb": "Iklé-Dikhanov-Balk parities"}
_MAX_ITER = 2000
_TOLERANCE = 1e-12


def stationary(chain: Floats) -> Floats:
    """Return, up to scale, the stationary distribution of an irreducible chain.

    The elimination of Grassmann, Taksar and Heyman never subtracts, so the
    smallest entries are as accurate as the largest.
    """
    chain = chain.copy()
    for k in range(len(chain) - 1, 0, -1):
        chain[:k, k] /= chain[k, :k].sum()
        chain[:k, :k] += np.outer(chain[:k, k], chain[k, :k])
    mass = np.ones(len(chain))
    for k in range(1, len(chain)):
        mass[k] = mass[:k] @ chain[:k, k]
    return mass


def real_totals(shares: Floats, quantities: Floats) -> Floats:
    """Return each region's basket at Geary-Khamis prices, up to scale.

    Value flows from regions to commodities by expenditure shares, and back by
    shares of the world's quantity. The solution is where that flow is steady,
    and is found on the shorter side of the table.
    """
    back = (quantities / quantities.sum(axis=0)).T
    if len(shares) <= len(back):
        return stationary(shares @ back)
    return stationary(back @ shares) @ back


def equal_sizes(shares: Floats, quantities: Floats) -> tuple[Floats, bool]:
    """Return the factors that give every region the same real total.

    The second result tells whether they converged.
    """
    scale = np.ones(len(shares))
    for _ in range(_MAX_ITER):
        excess = np.log(real_totals(shares, scale[:, None] * quantities))
        if np.ptp(excess) < _TOLERANCE:
            return scale, True
        # A total answers its own scale with an elasticity between 0 and 2, so a
        # full step can swing for ever.
        scale *= np.exp(0.8 * (excess.mean() - excess))
    return scale, False


@dataclass(frozen=True)
class AdditiveFit:
    """The log parities, and the international prices that go with them."""

    log_ppp: Floats
    world: Floats
    converged: bool


def fit_additive(prices: Floats, spending: Floats, equal: bool) -> AdditiveFit:
    """Solve the system, with the regions scaled to ``equal`` sizes if asked.

    At a gap the price is NaN and the spending 0.
    """
    quantities, bought = np.nan_to_num(spending / prices), spending.any(axis=0)
    shares = spending[:, bought] / spending.sum(axis=1, keepdims=True)
    scale, converged = np.ones(len(spending)), True
    if equal:
        scale, converged = equal_sizes(shares, quantities[:, bought])
    quantities *= scale[:, None]
    ppp = scale * spending.sum(axis=1) / real_totals(shares, quantities[:, bought])
    weights = np.where(bought, quantities, np.isfinite(prices))
    converted = np.nan_to_num(prices / ppp[:, None])
    world = ratio((weights * converted).sum(axis=0), weights.sum(axis=0))
    return AdditiveFit(np.log(ppp), world, converged)


class GearyKhamis(Parities):
    """Parities that value every region's basket at one set of prices.

    A commodity's international price is the mean of its prices, converted by the
    parities and weighted by quantity. A region's parity is the cost of its basket
    over that basket's value at international prices. Real expenditures therefore
    add up over commodities.

    Parameters
    ----------
    prices, expenditures : DataFrame or array
        Region x commodity. NaN is a gap, and is left out of both means.
    base : label, optional
        The region whose parity is 1; by default the first.
    variant : {"gk", "idb"}
        Under Geary-Khamis, large regions set the international prices, so total
        and per-head expenditures give different parities. Iklé-Dikhanov-Balk is
        the same system with every region scaled to the same real size.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    ppp : Series
        The parities.
    international_prices : Series
        By commodity, in the base's currency.
    volumes : DataFrame
        Quantities valued at international prices, region x commodity, with NaN
        at gaps.
    real_expenditure : Series
        Total expenditure in the base's currency: without gaps, the row sums of
        ``volumes``.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> model = pp.GearyKhamis(icp.prices, icp.expenditures, base="USA")
    >>> print(f"{model.ppp['France']:.2f}")
    7.44
    """

    variant: str
    _basket: Basket
    _world: Floats

    def __init__(
        self,
        prices: TableLike,
        expenditures: TableLike,
        *,
        base: Hashable | None = None,
        variant: str = "gk",
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.variant = checks.choice(variant, "variant", _TITLES)
        self._title = _TITLES[variant]
        basket, _ = read_basket(prices, expenditures, self.notes, method="GearyKhamis")
        index, items = basket.prices.axes
        position = locate_base(index, base)
        require_linked(basket.spending > 0, index)
        fit = fit_additive(np.exp(basket.log_prices), basket.spending, variant == "idb")
        if not fit.converged:
            self.notes.warn(
                f"The parities did not converge in {_MAX_ITER:,} iterations. "
                "Look for prices in the wrong units, or barely linked regions."
            )
        unsold = items[~basket.spending.any(axis=0) & basket.observed.any(axis=0)]
        if len(unsold):
            self.notes.add(
                f"No region buys {name_some(unsold)}: the international price is an "
                "unweighted mean."
            )
        self._basket, self._world = basket, fit.world
        self._adopt(ParityEstimates.of(basket, fit.log_ppp), position)

    @property
    def international_prices(self) -> pd.Series:
        """By commodity, in the base's currency."""
        world = self._world * np.exp(self._estimates.log_ppp[self._base])
        return pd.Series(world, self._basket.prices.columns, name="international_price")

    @property
    def volumes(self) -> pd.DataFrame:
        """Quantities valued at international prices, with NaN at gaps."""
        basket, world = self._basket, self.international_prices.to_numpy()
        volumes = basket.spending / np.exp(basket.log_prices) * world
        return pd.DataFrame(volumes, *basket.prices.axes)

    def _more_tables(self) -> Mapping[str, Any]:
        table = self.international_prices.to_frame("Price")
        if table.index.names == [None]:
            table = table.rename_axis("commodity")
        return {"International prices, in the base's currency": table}
