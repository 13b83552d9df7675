"""Kriged indices on Spanish fuel prices: sampling error, and the national file.

Run as ``python -m benchmarks.kriging_fuel``.
"""

import time
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd

import pysal_ppp as pp

from ._measure import external

SAMPLE, CLUSTER, DRAWS, FEWEST = 40, 25, 8, 100


def stations() -> gpd.GeoDataFrame:
    """Return the national file, with a column for each month."""
    wide = pd.read_csv(external("spain_fuel") / "spain_monthly_wide.csv")
    places = gpd.points_from_xy(wide.pop("lon"), wide.pop("lat"))
    return gpd.GeoDataFrame(wide, geometry=places, crs=4326)


def long_form(wide: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a row for each quote."""
    labels = [column for column in wide if not column[0].isdigit()]
    quotes = wide.melt(labels, var_name="period", value_name="price").dropna()
    return gpd.GeoDataFrame(quotes, geometry="geometry", crs=wide.crs)


def draw(frame: gpd.GeoDataFrame, near: int, draws: int, seed: int) -> gpd.GeoDataFrame:
    """Sample each province: ``near`` stations round one of them, the rest at random."""
    rng, samples = np.random.default_rng(seed), []
    for _, province in frame.groupby("area"):
        xy = province.to_crs(province.estimate_utm_crs()).get_coordinates().to_numpy()
        for number in range(draws):
            order = np.linalg.norm(xy - rng.choice(xy), axis=1).argsort()
            rows = np.r_[order[:near], rng.permutation(order[near:])][:SAMPLE]
            samples.append(province.iloc[rows].assign(draw=number))
    return long_form(pd.concat(samples))


def sampling_errors(
    wide: gpd.GeoDataFrame, product: str, draws: int = DRAWS, seed: int = 0
) -> pd.DataFrame:
    """Return the RMSE of monthly inflation, in points, against all the stations."""
    frame = wide[wide["product"] == product].dropna()
    frame = frame[frame.groupby("area")["outlet"].transform("size") >= FEWEST]
    logs = np.log(frame.filter(regex=r"^\d")).groupby(frame["area"]).mean()
    truth = np.exp(logs.sub(logs.iloc[:, 0], axis=0)).stack()
    table = {}
    for design, near in {"random": 0, "clustered": CLUSTER}.items():
        quotes, row = draw(frame, near, draws, seed), {}
        for name, target in {"kriged mean": None, "to target": frame}.items():
            fit = pp.KrigedIndex(quotes, by=["area", "draw"], chain=True, target=target)
            out = fit.output.join(fit.confint())
            out["truth"] = truth[
                pd.MultiIndex.from_frame(out[["area", "period"]])
            ].array
            levels = out[["classical", "index", "truth"]]
            monthly = 100 * levels.groupby([out["area"], out["draw"]]).pct_change()
            rmse = monthly.sub(monthly["truth"], axis=0).pow(2).mean() ** 0.5
            row |= {"Jevons": rmse["classical"], name: rmse["index"]}
        row["ratio"] = row["to target"] / row["Jevons"]
        later = out[out["period"] > out["period"].min()]
        covered = later["truth"].between(later["lower"], later["upper"])
        gap = (later["classical"] - later["truth"]).abs()
        row["chain covers"] = covered.mean()
        row["Jevons covers"] = (gap <= 2.02 * later["classical_std_err"]).mean()
        table[design] = row
    return pd.DataFrame(table).T.rename_axis(f"{product}, {len(logs)} provinces")


def main() -> None:
    """Print the tables."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    wide = stations()
    for product in ("diesel", "gasoline95"):
        print(sampling_errors(wide, product).round(3).to_string(), "\n")
    quotes, start = long_form(wide), time.perf_counter()
    out = pp.KrigedIndex(quotes, by=["area", "product"], chain=True).output
    print(
        f"national file: {len(quotes):,} quotes, {len(out):,} rows, "
        f"{out['index'].isna().sum()} missing, {(out['fallback'] != '').sum()} "
        f"fallbacks, {time.perf_counter() - start:.0f} s"
    )


if __name__ == "__main__":
    main()
