"""How often the 95% intervals of RegionalParities hold the truth, in simulation.

Run as ``python -m benchmarks.survey_coverage [samples [design ...]]``, with designs
numbered from 0.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import pysal_ppp as pp

COLUMNS = {"region": "district", "item": "product", "heading": "group"}
#: The simulator's options, and those of `sample` that depart from its model.
DESIGNS: dict[str, dict[str, Any]] = {
    "60 regions, 8 headings of 5 items": {},
    "12 months": {"n_regions": 30, "n_headings": 4, "n_periods": 12, "repeats": 1},
    "one quote in a cell": {"n_headings": 4, "repeats": 1},
    "headings of 1 to 8 items": {"n_headings": 5, "n_items": [1, 1, 2, 4, 8]},
    "60% gaps": {"n_headings": 6, "n_items": 3, "gaps": 0.6},
    "6 regions": {"n_regions": 6, "n_headings": 4},
    "regional expenditures": {"n_headings": 5, "regional": True},
    "a fifth of regions noisy": {"n_headings": 6, "n_items": 8, "noisy": True},
}


def sample(
    seed: int, regional: bool = False, noisy: bool = False, **options: Any
) -> dict[str, float]:
    """Simulate one survey, and score its intervals."""
    data = pp.datasets.simulate_survey(**options, seed=seed)
    quotes, spent, truth = data.quotes, data.shares, data.levels
    rng = np.random.default_rng([seed, 1])
    if regional:
        spent = rng.lognormal(0, 0.5, data.by_heading.shape) * (data.by_heading * spent)
        truth = pp.GEKS(data.by_heading, spent).ppp
    loud = truth.index[::5]
    if noisy:  # their items' errors are 2.2 times as large
        cell = quotes.groupby(["district", "product"]).ngroup()
        extra = rng.normal(0, 0.2, cell.max() + 1)[cell] * quotes["district"].isin(loud)
        quotes = quotes.assign(price=quotes["price"] * np.exp(extra))
    model = pp.RegionalParities(
        quotes,
        **COLUMNS,
        period="month" if "month" in quotes else None,
        controls="shop",
        expenditures=spent,
    )

    def held(ends: pd.DataFrame, values: pd.Series | float) -> pd.Series:
        return ((ends["lower"] < values) & (values < ends["upper"])).astype(float)

    truth = truth[model.ppp.index]
    levels = held(model.levels(), 100 * truth / np.exp(np.log(truth).mean()))
    return {
        "levels": levels.mean(),
        "parities": held(model.confint(), truth / truth.iloc[0]).iloc[1:].mean(),
        "controls": held(model.effects.dropna(), data.shop_effect).mean(),
        "noisy regions": levels[loud].mean() if noisy else np.nan,
    }


def main(samples: int = 50, *chosen: int) -> None:
    """Print the coverage in percent, and the standard errors of the first two."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    rows = {}
    for number in chosen or range(len(DESIGNS)):
        name, design = list(DESIGNS.items())[number]
        n = samples * (3 if design.get("n_regions", 60) < 10 else 1)
        scores = 100 * pd.DataFrame([sample(seed, **design) for seed in range(n)])
        errors = scores[["levels", "parities"]].sem().add_suffix(" +-")
        rows[name] = pd.concat([scores.mean(), errors])
    print(pd.DataFrame(rows).T.round(1).to_string(na_rep=""))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
