"""How often the autocorrelation tests reject on simulated maps with no pattern."""

import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy import stats

import pysal_ppp as pp

SAMPLES = 4000
FAMILY = 8  # variables in one table


def rates(output: pd.DataFrame) -> dict[str, float]:
    """Return the shares of tests rejected at 5%, and of tables with a discovery."""
    found = {name: np.mean(output[name] <= 0.05) for name in ("p_sim", "p")}
    for name in ("p_sim", "p"):
        tables = output[name].to_numpy().reshape(-1, FAMILY)
        adjusted = stats.false_discovery_control(tables, axis=1)
        found[f"tables by {name}"] = np.mean(adjusted.min(axis=1) <= 0.05)
    return found


def weights() -> dict[str, W]:
    """Return sparse weights with 16 islands, and dense ones, on 56 countries."""
    icp = pp.datasets.load_icp1985()
    return {
        "borders": pp.weights.contiguity(icp.borders, ids=icp.prices.index),
        "1/d": pp.weights.inverse_distance(icp.regions),
    }


def show(title: str, rows: dict) -> None:
    """Print shares in percent."""
    table = (100 * pd.DataFrame(rows).T).round(1)
    print(title, table.to_string(na_rep=""), sep="\n", flush=True)


def main() -> None:
    """Print the rejection rates of MoranTable and LocalMoran."""
    rng, rows, local = np.random.default_rng(1), {}, {}
    for name, w in weights().items():
        normal = rng.normal(size=(w.n, SAMPLES))
        skewed = rng.lognormal(size=(w.n, SAMPLES))
        rows["Moran, normal", name] = rates(pp.MoranTable(normal, w).output)
        rows["Moran, lognormal", name] = rates(pp.MoranTable(skewed, w).output)
        geary = pp.MoranTable(skewed, w, statistic="geary")
        rows["Geary, lognormal", name] = rates(geary.output)
        if w.islands:
            p = pp.MoranTable(normal, w, adjust_n=True, permutations=0).output["p"]
            rows["Moran, normal, adjust_n", name] = {"p": np.mean(p <= 0.05)}

        maps = [
            pp.LocalMoran(x, w, seed=i).output.query("cluster != 'Island'")
            for i, x in enumerate(skewed.T[:100])
        ]
        local[name] = {
            "regions by p_sim": np.mean([m["p_sim"] <= 0.05 for m in maps]),
            "maps with a cluster": np.mean([m["p_fdr"].min() <= 0.05 for m in maps]),
        }
    show(f"{SAMPLES:,} samples a row; tables of {FAMILY} with a discovery", rows)
    show("LocalMoran on 100 lognormal maps", local)


if __name__ == "__main__":
    main()
