"""The common trend in real panels, from the raw files in ``PYSAL_PPP_DATA``.

Canada's CPI, US house prices and Malawian maize; then the US cities with a fifth of
their prices hidden. With the argument ``all``, maize is fitted in every market too.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import pysal_ppp as pp

from ._measure import external


def located(name: str) -> tuple[pd.DataFrame, Any]:
    """Return a wide file's prices, and inverse squared distances."""
    table = pd.read_csv(external("panels") / name, index_col=0)
    w = pp.weights.inverse_distance(table[["lon", "lat"]], power=2)
    return table.drop(columns=["lon", "lat"]), w


def maize(fewest: int) -> tuple[pd.DataFrame, Any]:
    """Return the markets with so many monthly prices, and their five nearest."""
    quotes = pd.read_csv(external("wfp") / "malawi.csv").query("item == 'Maize'")
    prices = quotes.pivot_table("price", "outlet", "period")
    prices = prices[prices.count(axis=1) >= fewest]
    places = quotes.groupby("outlet")[["lon", "lat"]].first()
    return prices, pp.weights.knn(places.loc[prices.index], 5)


def cases() -> Iterator[tuple[str, tuple[pd.DataFrame, Any], dict]]:
    """Yield each panel, with the default options and then with what they ask for."""
    canada, houses = located("canada_cpi.csv"), located("us_house_prices.csv")
    yield "Canada", canada, {}
    yield "Canada", canada, {"seasons": 12, "lags": (1, 2, 3)}
    yield "Canada", canada, {"seasons": 12, "lags": (1, 2, 3), "loadings": True}
    yield "houses", houses, {}
    yield "houses", houses, {"lags": (1, 2, 3, 4), "loadings": True}
    yield "maize", maize(100), {}
    yield "maize", maize(100), {"seasons": 12, "lags": (1, 2, 3)}
    if "all" in sys.argv:
        yield "maize", maize(1), {}


def describe(name: str, data: tuple[pd.DataFrame, Any], options: dict) -> None:
    """Fit one panel, and print the estimates and every note."""
    start = time.process_time()
    model = pp.CommonTrendGMM(*data, **options)
    took, shape = time.process_time() - start, model.deviations.shape
    gaps = model.deviations.isna().mean(axis=None)
    print(f"\n{name}, {shape}, {gaps:.1%} missing, {options}: {took:.1f} s")
    print(
        f"  gamma {model.gamma:.4f} ({model.std_err[-2]:.4f}), rho {model.rho:.2f} "
        f"({model.std_err[-1]:.2f}), betas {model.beta.round(2).tolist()}, half-lives "
        f"{model.half_life:.1f} and {model.response_half_life:.1f}"
    )
    lines = [x for x in model.summary.splitlines() if "Stationary" in x or "Unit-" in x]
    for line in (*lines, *model.notes):
        print(f"  {' '.join(line.split())}")


def hide_a_fifth(times: int = 20) -> None:
    """Print how far gamma moves, in its standard errors, when prices are hidden."""
    cpi = pp.datasets.load_us_city_cpi()
    prices, w = cpi.prices.loc[:, :2011], pp.weights.inverse_distance(cpi.regions, 2)
    whole, moves, errors = pp.CommonTrendGMM(prices, w, lags=(1, 3)), [], []
    for seed in range(times):
        hidden = np.random.default_rng(seed).uniform(size=prices.shape) < 0.2
        model = pp.CommonTrendGMM(prices.mask(hidden), w, lags=(1, 3), draws=19)
        moves.append((model.gamma - whole.gamma) / whole.std_err[-2])
        errors.append(np.log(model.filled / prices).to_numpy()[hidden].std())
    print(
        f"\nUS cities, a fifth hidden, {times} times: gamma moves by "
        f"{np.mean(moves):+.2f} standard errors on average, and at most "
        f"{np.abs(moves).max():.2f}; filled prices err by {np.mean(errors):.2%}"
    )


def main() -> None:
    """Print the results."""
    warnings.simplefilter("ignore", pp.EstimationWarning)  # the notes repeat them
    for case in cases():
        describe(*case)
    hide_a_fifth()


if __name__ == "__main__":
    main()
