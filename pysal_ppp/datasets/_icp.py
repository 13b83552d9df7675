"""The 1985 round of the International Comparison Programme."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from .._core import checks
from ._files import located, read


@dataclass(frozen=True, eq=False, repr=False)
class ICP1985:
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
    """

    prices: pd.DataFrame
    expenditures: pd.DataFrame
    regions: gpd.GeoDataFrame
    borders: pd.DataFrame
    table_5_7: pd.DataFrame
    description: str

    def __repr__(self) -> str:
        return f"<ICP1985: {self.description}>"


def load_icp1985(*, as_printed: bool = False) -> ICP1985:
    """Load prices and expenditures of 56 countries in 1985.

    The source is United Nations and Eurostat (1994), *World Comparisons of Real
    Gross Domestic Product and Purchasing Power, 1985*, as printed in the appendix
    of the GCCD thesis. Coordinates are from GeoNames (CC BY 4.0).

    Parameters
    ----------
    as_printed : bool, default False
        Italy's rent price is printed as 83, which has lost a digit; its other
        prices are above 1,000. By default it is corrected to 830. True keeps 83.

    Returns
    -------
    ICP1985
        With ``prices``, ``expenditures``, ``regions`` and ``borders``.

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
