"""Error and interval coverage of kriged indices on simulated clustered outlets.

Run as ``python -m benchmarks.kriging_coverage [chains]``. The truth is the Jevons
index of all of an area's outlets or, with no target, the process's inflation rate.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import pysal_ppp as pp

CELL = ["area", "item"]
#: The simulator's options, the index's options, and its target.
DESIGNS: dict[str, tuple[dict[str, Any], dict[str, Any], str | None]] = {
    "frame": ({}, {}, "outlets"),
    "polygon": ({}, {}, "areas"),
    "no target": ({}, {}, None),
    "published": ({}, {"published": True}, "outlets"),
    "published, 20% turnover": ({"turnover": 0.2}, {"published": True}, "outlets"),
    "20% turnover": ({"turnover": 0.2}, {}, "outlets"),
    "random sample": ({"clustered": 0}, {}, "outlets"),
    "no dependence": ({"sill": 0}, {}, "outlets"),
    "no dependence, no target": ({"sill": 0}, {}, None),
    "range 60 km": ({"range": 60_000}, {}, "outlets"),
    "range 60 km, no target": ({"range": 60_000}, {}, None),
    "15 outlets": ({"n_outlets": 15}, {}, "outlets"),
    "8 outlets": ({"n_outlets": 8}, {}, "outlets"),
    "5 outlets (fallback)": ({"n_outlets": 5}, {}, "outlets"),
    "all in one cluster": ({"clustered": 1}, {}, "outlets"),
}
#: The simulator's options for chains of 12 links, kriged to the frame.
CHAINS: dict[str, dict[str, Any]] = {
    "15% missing": {"missing": 0.15},
    "15% missing, 10% on sale": {"missing": 0.15, "sales": 0.1},
}


def score(out: pd.DataFrame, truth: pd.Series) -> dict[str, float]:
    """Compare the last period's rows with the truth."""
    last = out["period"] == out["period"].max()
    out, truth = out[last], truth[last]
    error, plain = out["index"] - truth, out["classical"] - truth
    return {
        "Jevons RMSE": 100 * np.sqrt(np.mean(plain**2)),
        "kriged RMSE": 100 * np.sqrt(np.mean(error**2)),
        "RMS s.e.": 100 * np.sqrt(np.mean(out["std_err"] ** 2)),
        "covers": truth.between(out["lower"], out["upper"]).mean(),
    }


def design(
    world: dict[str, Any], options: dict[str, Any], target: str | None
) -> dict[str, float]:
    """Score one design on 600 cells."""
    world = {"n_periods": 2} | world
    data = pp.datasets.simulate_quotes(n_areas=100, n_items=6, **world)
    block = getattr(data, target) if target else None
    fit = pp.KrigedIndex(data.quotes, by=CELL, target=block, **options)
    truth = data.truth["index"] if target else np.exp(0.003) + 0 * data.truth["index"]
    return score(fit.output.join(fit.confint()), truth)


def chain(world: dict[str, Any]) -> dict[str, float]:
    """Score the last month of 3,000 chains, and all their monthly rates."""
    data = pp.datasets.simulate_quotes(n_areas=500, n_items=6, n_frame=200, **world)
    fit = pp.KrigedIndex(data.quotes, by=CELL, target=data.outlets, chain=True)
    out, truth = fit.output.join(fit.confint()), data.truth["index"]
    errors = (out["rate"] - truth.pct_change()).abs() / out["rate_std_err"]
    return score(out, truth) | {"rates cover": (errors.dropna() <= 2.02).mean()}


def aggregates(alike: bool, independent: bool) -> dict[str, float]:
    """Score 400 areas' indices of four items, which may all move alike."""
    data = pp.datasets.simulate_quotes(n_periods=2, n_areas=400, n_items=4, n_frame=200)
    quotes, truth = data.quotes, data.truth
    if alike:
        quotes["price"] = quotes.groupby(["outlet", "period"])["price"].transform(
            "first"
        )
        truth["index"] = truth.groupby(["area", "period"])["index"].transform("first")
    fit = pp.KrigedIndex(quotes, by=CELL, target=data.outlets)
    equal = pd.Series(1.0, data.expenditures.index)
    out = fit.aggregate(equal, by="area", independent=independent)
    half = 1.96 * out["std_err"]
    out = out.assign(lower=out["index"] - half, upper=out["index"] + half)
    means = truth.groupby(["area", "period"])["index"].mean()
    return score(out, means.reset_index(drop=True))


def main() -> None:
    """Print the table; errors are in index points."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    for name, world in CHAINS.items():
        print(name, pd.Series(chain(world)).round(3).to_dict())
    if "chains" in sys.argv:
        return
    table = {name: design(*arguments) for name, arguments in DESIGNS.items()}
    table["aggregate, unrelated items"] = aggregates(False, False)
    table["aggregate, identical items"] = aggregates(True, False)
    table["the same, independent=True"] = aggregates(True, True)
    print(pd.DataFrame(table).T.round(3).to_string())


if __name__ == "__main__":
    main()
