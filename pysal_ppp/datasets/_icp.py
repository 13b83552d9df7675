"""The 1985 round of the International Comparison Programme."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import pandas as pd

from .._core import checks
from .._core.stored import Stored
from ._files import located, outlines, read


@dataclass(frozen=True, eq=False, repr=False)
class ICP1985(Stored):
    """Consumption in 56 countries under 8 headings, in 1985.

    Attributes
    ----------
    prices : DataFrame
        National currency for one US dollar's worth, country x heading.
    expenditures : DataFrame
        National currency per head, country x heading.
    regions : GeoDataFrame
        The capitals of 1985.
    borders : DataFrame
        Pairs of countries with a land border. Sixteen countries have none.
    table_5_7 : DataFrame
        The Törnqvist and CCD parities printed in the thesis, misprints included.
    description : str
        The sources, and any correction that was made.
    exchange_rates : Series
        National currency for one US dollar, at market rates.
    economies : GeoDataFrame
        139 countries, these 56 among them, at their capitals: ``iso3``,
        ``population``, ``gdp_pc_usd`` at market rates, and ``pwt_price_level``, the
        Penn World Table's level of consumer prices, with the USA at 100.
    outlines : GeoDataFrame
        Today's countries, with ``iso3`` and, for those 139, ``country``. Small
        states and those that have since split are points.
    """

    prices: pd.DataFrame
    expenditures: pd.DataFrame
    regions: gpd.GeoDataFrame
    borders: pd.DataFrame
    table_5_7: pd.DataFrame
    description: str

    @cached_property
    def economies(self) -> gpd.GeoDataFrame:
        """All 139 countries of 1985, by name."""
        table = read("icp1985", "economies.csv", indexed=False).set_index("country")
        return located(table)

    @cached_property
    def exchange_rates(self) -> pd.Series:
        """National currency for one US dollar, by country."""
        return self.economies["exchange_rate"].reindex(self.prices.index)

    @cached_property
    def outlines(self) -> gpd.GeoDataFrame:
        """A layer of the world, for ``plot_map``."""
        return outlines(self.economies.reset_index().set_index("iso3")).reset_index()

    def __repr__(self) -> str:
        return f"<ICP1985: {self.description}>"


def load_icp1985(*, as_printed: bool = False) -> ICP1985:
    """Load prices and expenditures of 56 countries in 1985.

    The source is United Nations and Eurostat (1994), *World Comparisons of Real
    Gross Domestic Product and Purchasing Power, 1985*, as printed in the appendix
    of the GCCD thesis. Coordinates are from GeoNames (CC BY 4.0), outlines from
    Natural Earth, and exchange rates and incomes from Penn World Table 5.6.

    Parameters
    ----------
    as_printed : bool, default False
        Italy's rent price is printed as 83, which has lost a digit; its other
        prices are above 1,000. By default it is corrected to 830. True keeps 83.

    Returns
    -------
    ICP1985
        With ``prices``, ``expenditures``, ``regions``, ``borders``,
        ``exchange_rates``, ``economies`` and ``outlines``.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> pp.datasets.load_icp1985().prices.shape
    (56, 8)
    """
    prices = read("icp1985", "prices.csv").astype(float)
    description = (
        "56 countries and 8 headings, from United Nations and Eurostat (1994); "
        "capitals from GeoNames. Italy's rent price is "
    )
    if checks.flag(as_printed, "as_printed"):
        description += "83, as printed, which has lost a digit."
    else:
        prices.loc["Italy", "Rent"] = 830.0
        description += "corrected from the printed 83 to 830."
    return ICP1985(
        prices,
        read("icp1985", "expenditures.csv").astype(float),
        located(read("icp1985", "capitals.csv")),
        read("icp1985", "borders.csv", indexed=False),
        read("icp1985", "table_5_7.csv"),
        description,
    )
