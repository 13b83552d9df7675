"""Chains over years of Malawian market prices, against the direct comparison.

Run as ``python -m benchmarks.kriging_markets``.
"""

import warnings

import geopandas as gpd
import pandas as pd

import pysal_ppp as pp

from ._measure import external

#: The months compared, where a food is not well priced in December 2012 and 2019.
SPANS = {
    "Maize": ("2008-12", "2019-12"),
    "Cassava": ("2012-12", "2014-12"),
    "Cowpeas": ("2020-12", "2021-12"),
}


def compare(quotes: gpd.GeoDataFrame, first: str, last: str) -> dict[str, object]:
    """Return the direct comparison of two months, and the chains between them."""
    ends = quotes[quotes["period"].isin([first, last])]
    quotes = quotes[quotes["period"].between(first, last)]
    direct = pp.KrigedIndex(ends).to_frame().iloc[0]
    row = {"span": f"{first} to {last}", "matched": direct["n"]}
    row |= {"direct": direct["index"], "direct Jevons": direct["classical"]}
    for name, impute in {"imputed": True, "not imputed": False}.items():
        chain = pp.KrigedIndex(quotes, chain=True, impute=impute).to_frame().iloc[0]
        row |= {name: chain["index"], f"{name} Jevons": chain["classical"]}
        row |= {"std_err": chain["std_err"]} if impute else {}
    return row


def main() -> None:
    """Print the table."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    table = pd.read_csv(external("wfp") / "malawi.csv")
    places = gpd.points_from_xy(table["lon"], table["lat"], crs=4326)
    rows = {}
    for item, quotes in gpd.GeoDataFrame(table, geometry=places).groupby("item"):
        span = SPANS.get(item, ("2012-12", "2019-12"))
        if quotes["period"].nunique() < 12:
            span = quotes["period"].min(), quotes["period"].max()
        rows[item] = compare(quotes, *span)
    print(pd.DataFrame(rows).T.infer_objects().round(2).to_string())


if __name__ == "__main__":
    main()
