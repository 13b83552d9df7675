"""SmallArea on real data: R's sae, hidden countries, and thinly priced markets."""

import warnings

import numpy as np
import pandas as pd

import pysal_ppp as pp

from ._measure import external


def tuscany() -> None:
    """Compare with the estimates and mean squared errors of sae."""
    folder = external("small_area")
    areas = pd.read_csv(folder / "areas.csv", index_col="id")
    w = pd.read_csv(folder / "weights.csv").pivot_table("weight", "focal", "neighbor")
    x, errors = areas[["area", "workdays"]], np.sqrt(areas["var"])
    model = pp.SmallArea(areas["grapehect"], w.fillna(0), x, errors)
    table = model.to_frame()
    ratio = table["std_err"] ** 2 / areas["sfh_mse"]
    print(f"sae: rho {model.rho:.7f}, sigma2 {model.sig2:.5f}")
    print(f"  estimates differ by {abs(table['estimate'] - areas['sfh']).max():.1e}")
    print(f"  ratio of MSEs {ratio.min():.3f} to {ratio.max():.3f}")


def countries(splits: int = 5) -> None:
    """Hide a fifth of the countries of ICP 2017 in turn."""
    table = pd.read_csv(external("icp2017") / "countries.csv", index_col="iso3")
    table = table.dropna(subset=["price_level_aic", "gdp_pc_usd"])
    levels, income = table["price_level_aic"], np.log(table["gdp_pc_usd"])
    x = pd.DataFrame({"income": income, "square": income**2})
    model = pp.SmallArea(levels, pp.weights.knn(table[["lon", "lat"]], 6), x, log=True)
    rows = []
    for seed in range(splits):
        found = model.cross_validate(seed=seed)
        rows.append(
            {
                "regression": found.loc["regressors", "rmse"],
                "SmallArea": found.loc["both", "rmse"],
                "coverage": found.loc["both", "coverage"],
            }
        )
    _print(f"ICP 2017, {len(table)} countries", pd.DataFrame(rows), "regression")

    pairs = pd.read_csv(external("icp2017") / "land_borders.csv").iloc[:, :2]
    w = pp.weights.contiguity(pairs, ids=table.index)
    inside = []
    for hidden in np.array_split(np.random.default_rng(0).permutation(table.index), 5):
        found = pp.SmallArea(levels.drop(hidden), w, log=True).to_frame().loc[hidden]
        inside.append(levels[hidden].between(found["lower"], found["upper"]))
    covered = pd.concat(inside)[w.islands].mean()
    print(f"  by land borders alone, {covered:.0%} of {len(w.islands)} islands covered")


def markets(draws: int = 40) -> None:
    """Keep three items in each Sri Lankan market, and compare with all its items."""
    quotes = pd.read_csv(external("wfp") / "sri_lanka.csv")
    w = pp.weights.knn(quotes.groupby("market")[["lon", "lat"]].first(), 5)
    logs = np.log(quotes["price"])
    logs -= logs.groupby([quotes["commodity"], quotes["date"]]).transform("mean")
    cells = logs.groupby([quotes["market"], quotes["commodity"]]).mean()
    truth = np.log(pp.CPD(np.exp(cells.unstack())).levels()["level"])
    rows = []
    for seed in range(draws):
        kept = cells.sample(frac=1, random_state=seed).groupby("market").head(3)
        by_market = kept.groupby("market")
        pooled = np.sqrt(by_market.var().mean() / by_market.size())
        direct = 100 * np.exp(by_market.mean())
        cpd = pp.CPD(np.exp(kept.unstack())).levels()
        for name, values, errors in [
            ("means", direct, direct * pooled),
            ("CPD", cpd, None),
        ]:
            model = pp.SmallArea(values, w, std_err=errors, log=True)
            table = np.log(model.to_frame()[["estimate", "lower", "upper", "direct"]])
            rows.append(
                {
                    "name": name,
                    "direct": np.sqrt(((table["direct"] - truth) ** 2).mean()),
                    "SmallArea": np.sqrt(((table["estimate"] - truth) ** 2).mean()),
                    "coverage": truth.between(table["lower"], table["upper"]).mean(),
                    "zero variance": model.sig2 == 0,
                    "rho at limit": abs(model.rho) > 0.998,
                }
            )
    for name, found in pd.DataFrame(rows).groupby("name"):
        found = found.drop(columns="name").astype(float)
        _print(f"Sri Lanka, {len(truth)} markets, direct by {name}", found, "direct")


def _print(title: str, rows: pd.DataFrame, peer: str) -> None:
    rows["gain"] = 1 - rows["SmallArea"] / rows[peer]
    print(f"\n{title}: RMSE of the log level, in {len(rows)} runs")
    print(rows.agg(["mean", "min", "max"]).round(3).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    tuscany()
    countries()
    markets()
