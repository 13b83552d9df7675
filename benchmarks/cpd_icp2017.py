"""ICP 2017: parities against the published ones, and predictions of hidden prices."""

import numpy as np
import pandas as pd

import pysal_ppp as pp

from ._measure import external


def main(repeats: int = 20) -> None:
    """Print both comparisons."""
    folder = external("icp2017")
    long = pd.read_csv(folder / "coicop12.csv", index_col=["iso3", "coicop"])
    prices, spent = long["price_level"].unstack(), long["nominal_usd_bn"].unstack()
    countries = pd.read_csv(folder / "countries.csv", index_col="iso3")
    countries = countries.loc[prices.index]
    w = pp.weights.knn(countries[["lon", "lat"]], 6)

    published = countries["price_level_aic"] / countries.loc["USA", "price_level_aic"]
    print("Median distance from the published price levels, with the USA as base")
    for name, model in {
        "GEKS": pp.GEKS(prices, spent),
        "Geary-Khamis": pp.GearyKhamis(prices, spent),
        "Iklé-Dikhanov-Balk": pp.GearyKhamis(prices, spent, variant="idb"),
        "weighted CPD": pp.CPD(prices, spent),
        "CPD": pp.CPD(prices),
        "SpatialCPD": pp.SpatialCPD(prices, w),
    }.items():
        print(f"{name:>20} {abs(model.rebase('USA').ppp / published - 1).median():.1%}")

    rows = []
    for seed in range(repeats):
        hidden = np.random.default_rng(seed).random(prices.shape) < 0.3
        shown, truth, row = prices.mask(hidden), prices.to_numpy()[hidden], {}
        for model in pp.CPD(shown), pp.SpatialCPD(shown, w):
            name, gaps = type(model).__name__, model.imputed_interval()
            row[f"{name} RMSE"] = np.sqrt(np.mean(np.log(gaps["price"] / truth) ** 2))
            inside = (gaps["lower"] < truth) & (truth < gaps["upper"])
            row[f"{name} coverage"] = inside.mean()
        rows.append(row | {"gain": 1 - row["SpatialCPD RMSE"] / row["CPD RMSE"]})
    print(f"\n30% of prices hidden, {repeats} times (target: a gain of 0.15)")
    print(pd.DataFrame(rows).agg(["mean", "min", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()
