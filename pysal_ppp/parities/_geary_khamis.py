"""Additive parities: Geary-Khamis, and its Iklé-Dikhanov-Balk variant."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import name_some
from .._core.types import Floats, TableLike
from ._basket import read_basket
from ._links import ratio
from ._results import Parities
from ._two_way import require_linked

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
        self._start(basket, base)
        spending, local = basket.spending, np.exp(basket.log_prices)
        require_linked(spending > 0, basket.prices.index)

        quantities = np.nan_to_num(spending / local)
        bought = spending.any(axis=0)
        shares, scale = basket.shares[:, bought], np.ones(len(spending))
        if variant == "idb":
            scale, converged = equal_sizes(shares, quantities[:, bought])
            if not converged:
                self.notes.warn(
                    f"The parities did not converge in {_MAX_ITER:,} iterations. "
                    "Look for prices in the wrong units, or barely linked regions."
                )
        quantities *= scale[:, None]
        totals = real_totals(shares, quantities[:, bought])
        ppp = scale * spending.sum(axis=1) / totals
        self._log_ppp = np.log(ppp)

        weights = np.where(bought, quantities, basket.observed)
        converted = np.nan_to_num(local / ppp[:, None])
        self._world = ratio((weights * converted).sum(axis=0), weights.sum(axis=0))
        unsold = basket.prices.columns[~bought & basket.observed.any(axis=0)]
        if len(unsold):
            self.notes.add(
                f"No region buys {name_some(unsold)}: the international price is an "
                "unweighted mean."
            )
        self._publish()

    def _publish(self) -> None:
        super()._publish()
        basket = self._basket
        world = self._world * np.exp(self._log_ppp[self._base])
        self.international_prices = pd.Series(
            world, basket.prices.columns, name="international_price"
        )
        volumes = basket.spending / np.exp(basket.log_prices) * world
        self.volumes = pd.DataFrame(volumes, *basket.prices.axes)

    def _more_tables(self) -> Mapping[str, Any]:
        table = self.international_prices.to_frame("Price")
        if table.index.names == [None]:
            table = table.rename_axis("commodity")
        return {"International prices, in the base's currency": table}
