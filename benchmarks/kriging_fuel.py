"""Kriged indices and selected samples on Spanish fuel prices, against Jevons.

Run as ``python -m benchmarks.kriging_fuel [DRAWS [METHOD ...]]``, where a method is
``selected``, ``brands``, ``target`` or ``none``. A gain is the fall in the RMSE of
monthly inflation. Its two standard errors are by the jackknife: over the draws, for
these provinces, and over the provinces, for others like them.
"""

import sys
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd

import pysal_ppp as pp

from ._measure import external

SAMPLE, CLUSTER, DRAWS, FEWEST, SEED = 40, 25, 40, 100, 1000
CANARIES = "Palmas|Tenerife"


def stations(product: str) -> gpd.GeoDataFrame:
    """Return the large provinces' stations, with a column for each month."""
    wide = pd.read_csv(external("spain_fuel") / "spain_monthly_wide.csv")
    brands = pd.read_csv(external("spain_fuel") / "brands.csv", index_col="outlet")
    wide = wide[wide["product"] == product].dropna()
    wide = wide[wide.groupby("area")["outlet"].transform("size") >= FEWEST]
    wide["brand"] = wide["outlet"].map(brands["brand"]).fillna("OTHER")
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
        xy = province.get_coordinates().to_numpy(copy=True)
        xy[:, 0] *= np.cos(np.radians(xy[:, 1].mean()))
        for number in range(draws):
            order = np.linalg.norm(xy - rng.choice(xy), axis=1).argsort()
            rows = np.r_[order[:near], rng.permutation(order[near:])][:SAMPLE]
            samples.append(province.iloc[rows].assign(draw=number))
    return long_form(pd.concat(samples))


def monthly(frame: pd.DataFrame) -> pd.DataFrame:
    """Return each station's log changes, in points, labelled by province."""
    logs = np.log(pd.DataFrame(frame).set_index("area").filter(regex=r"^\d"))
    return 100 * logs.diff(axis=1).iloc[:, 1:]


def gains(squares: pd.DataFrame) -> str:
    """Compare ``ours`` and ``jevons``, mean squared errors by province and draw."""
    rmse, areas = np.sqrt(squares.mean()), squares.index.unique("area")
    texts = [f"RMSE {rmse['ours']:.3f} against {rmse['jevons']:.3f}"]
    for name, kept in [("all", areas), ("no Canaries", _mainland(areas))]:
        part = squares.loc[kept]
        total, errors = part.sum(), []
        for level in ("draw", "area"):
            rest = total - part.groupby(level).sum()
            left_out = np.sqrt(rest["ours"] / rest["jevons"])
            errors.append(f"{np.sqrt((len(rest) - 1) * left_out.var(ddof=0)):.1%}")
        gain = 1 - np.sqrt(total["ours"] / total["jevons"])
        texts.append(f"{name} {gain:.1%} ({', '.join(errors)})")
    return "; ".join(texts)


def _mainland(areas: pd.Index) -> pd.Index:
    assert areas.str.contains(CANARIES).sum() == 2
    return areas[~areas.str.contains(CANARIES)]


def kriged(frame: gpd.GeoDataFrame, near: int, draws: int, method: str) -> str:
    """Score a chained index on repeated samples of each province."""
    fit = pp.KrigedIndex(
        draw(frame, near, draws, seed=SEED),
        by=["area", "draw"],
        chain=True,
        target=None if method == "none" else frame,
        group="brand" if method == "brands" else None,
    )
    out = fit.output.join(fit.confint())
    plain = 100 * np.log(out["classical"]).diff()
    out = out.assign(plain=plain).dropna(subset="rate")
    truth = monthly(frame).groupby("area").mean()
    rows = pd.MultiIndex.from_frame(out[["area", "period"]])
    change = truth.stack()[rows].to_numpy()
    level = np.exp(truth.cumsum(axis=1) / 100).stack()[rows].to_numpy()
    errors = {
        "ours": 100 * np.log1p(out["rate"]) - change,
        "jevons": out["plain"] - change,
    }
    covered = {
        "index": (out["lower"] <= level) & (level <= out["upper"]),
        "rate": (out["rate"] - np.expm1(change / 100)).abs()
        <= 2.02 * out["rate_std_err"],
        "Jevons": (out["classical"] - level).abs() <= 2.02 * out["classical_std_err"],
    }
    shares = pd.DataFrame(covered).groupby(out["area"]).mean()
    covers = [f"{k} {v.mean():.1%} ({v.sem():.1%})" for k, v in shares.items()]
    squares = pd.DataFrame(errors).pow(2).groupby([out["area"], out["draw"]]).mean()
    return f"{gains(squares)}; covers: {', '.join(covers)}"


def selected(frame: gpd.GeoDataFrame, draws: int) -> str:
    """Score Jevons on selected samples, against its exact error on random ones."""
    changes = monthly(frame).groupby("area")
    random = changes.var().mean(axis=1) * (1 / SAMPLE - 1 / changes.size())
    samples = [
        pp.select_outlets(frame, SAMPLE, by="area", group="brand", seed=seed)
        for seed in range(SEED, SEED + draws)
    ]
    errors = [monthly(s).groupby("area").mean() - changes.mean() for s in samples]
    ours = pd.concat(dict(enumerate(errors)), names=["draw"]).pow(2).mean(axis=1)
    squares = ours.swaplevel().to_frame("ours").join(random.rename("jevons"))
    drawn = pd.concat(samples).groupby("outlet")
    p = SAMPLE / frame["area"].map(changes.size()).set_axis(frame["outlet"])
    assert np.allclose(drawn["probability"].first(), p[drawn.size().index])
    z = (drawn.size().reindex(p.index, fill_value=0) - draws * p) / np.sqrt(
        draws * p * (1 - p)
    )
    fit = f"mean square z of {len(z):,} frequencies {z.pow(2).mean():.3f}"
    return f"{gains(squares)}; {fit}"


def main() -> None:
    """Print a line for each method, fuel and design."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    draws = int(sys.argv[1]) if sys.argv[1:] else DRAWS
    frames = {product: stations(product) for product in ("diesel", "gasoline95")}
    for method in sys.argv[2:] or ("selected", "brands", "target", "none"):
        for product, frame in frames.items():
            if method == "selected":
                print(f"selected, {product}: {selected(frame, 2 * draws)}")
                continue
            for design, near in {"random": 0, "clustered": CLUSTER}.items():
                score = kriged(frame, near, draws, method)
                print(f"{method}, {product}, {design}: {score}")


if __name__ == "__main__":
    main()
