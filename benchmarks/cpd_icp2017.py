"""Real tables: published parities, hidden prices and split halves."""

import warnings

import numpy as np
import pandas as pd
from libpysal.weights import W

import pysal_ppp as pp

from ._measure import external


def split_half(prices: pd.DataFrame, w: W, repeats: int) -> str:
    """Return the deviation of the z-scores between random halves of the items."""
    scores: dict[str, list[pd.Series]] = {"CPD": [], "SpatialCPD": []}
    for seed in range(repeats):
        order = np.random.default_rng(seed).permutation(prices.shape[1])
        halves = prices.iloc[:, order[::2]], prices.iloc[:, order[1::2]]
        for name, more in ("CPD", ()), ("SpatialCPD", (w,)):
            a, b = (getattr(pp, name)(half, *more).levels(1) for half in halves)
            error = np.hypot(a["std_err"] / a["level"], b["std_err"] / b["level"])
            scores[name].append(np.log(a["level"] / b["level"]) / error)
    return ", ".join(f"{name} {np.std(z):.2f}" for name, z in scores.items())


def main(repeats: int = 20) -> None:
    """Print the comparisons."""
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

    print("\nSplit halves (target: at most 1.15)")
    print(f"ICP 2017: {split_half(prices, w, repeats)}")
    quotes = pd.read_csv(external("wfp") / "sri_lanka.csv")
    means = np.log(quotes["price"]).groupby([quotes["market"], quotes["commodity"]])
    near = pp.weights.knn(quotes.groupby("market")[["lon", "lat"]].first(), 5)
    print(f"Sri Lanka: {split_half(np.exp(means.mean().unstack()), near, repeats)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    main()
