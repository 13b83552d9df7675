"""GCCD and SpatialCPD on tables that their model does not describe."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from libpysal.weights import lat2W

import pysal_ppp as pp
from pysal_ppp.parities._rho_test import score_test

from .gccd_speed import icp2017


def noisy_regions(tables: int = 200) -> None:
    """Print coverage when a quarter of the regions have three times the deviation."""
    rng, w, noisy = np.random.default_rng(0), lat2W(11, 11), np.arange(121) % 4 == 1
    rows = []
    for _ in range(tables):
        prices = np.exp(rng.normal(size=(121, 12)) * np.where(noisy, 0.3, 0.1)[:, None])
        both = prices, np.ones_like(prices)
        for model in pp.CCD(*both), pp.GCCD(*both, w), pp.SpatialCPD(prices, w):
            held = model.confint().eval("lower < 1 < upper")
            name = type(model).__name__
            rows.append((name, held[noisy].mean(), held[~noisy][1:].mean()))
    table = pd.DataFrame(rows, columns=["model", "noisy", "quiet"])
    print(table.groupby("model").mean().round(3))


def national_prices(tables: int = 20) -> None:
    """Print how much of the regions' differences is found when k of n items have none.

    The tables are in turn complete and gappy, and their levels rough and smooth.
    """
    rng, w, rows = np.random.default_rng(2), lat2W(6, 6), []
    sizes = (8, 1), (8, 3), (8, 4), (12, 4), (20, 2), (50, 4)
    for (n, k), noise, table in product(sizes, (0, 0.03), range(tables)):
        level = rng.normal(0, 0.07, 36)
        level = np.sort(level) if table % 4 > 1 else level
        logs = level[:, None] + rng.normal(0, 0.12, (36, n))
        logs[:, :k] = rng.normal(0, noise, (36, k))
        logs[:, :-1][rng.random((36, n - 1)) < 0.2 * (table % 2)] = np.nan
        models = pp.CPD(np.exp(logs)), pp.SpatialCPD(np.exp(logs), w)
        slopes = [np.polyfit(level, np.log(model.ppp), 1)[0] for model in models]
        rows.append([n, k, noise, *slopes, models[1].influence[:k].sum()])
    columns = ["n", "k", "noise", "CPD", "SpatialCPD", "influence"]
    print(pd.DataFrame(rows, columns=columns).groupby(columns[:3]).mean().round(2))


def france_against_germany(splits: int = 30) -> None:
    """Print the error of that log parity in 2017, and what split halves make of it."""
    prices, spent, w = icp2017()

    def fit(columns: np.ndarray) -> pp.GCCD:
        return pp.GCCD(prices.iloc[:, columns], spent.iloc[:, columns], w, base="DEU")

    rng, whole = np.random.default_rng(0), fit(np.arange(12))
    halves = [rng.permutation(12).reshape(2, 6) for _ in range(splits)]
    gaps = np.log([fit(a).ppp["FRA"] / fit(b).ppp["FRA"] for a, b in halves])
    print(
        f"France against Germany: {whole.ppp_se['FRA'] / whole.ppp['FRA']:.3f}; "
        f"by split halves {np.sqrt(np.mean(gaps**2)) / 2:.3f}"
    )


def size_of_the_test(tables: int = 1000) -> None:
    """Print how often the test of rho rejects a true null at 5%."""
    rng = np.random.default_rng(0)
    for m in 20, 56:
        w = pp.datasets.simulate_prices(m).w.full()[0]
        draws = rng.normal(size=(tables, m, 8))
        mixing = np.eye(8) + rng.normal(0, 0.5, (8, 8))
        spread = np.where(np.arange(m) % 4 == 1, 3, 1)[:, None]
        for name, logs in ("alike", draws), ("unlike", draws @ mixing * spread):
            size = np.mean([score_test(x, w)["prob"] < 0.05 for x in logs])
            print(f"{m} regions, errors {name}: {size:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    noisy_regions()
    national_prices()
    size_of_the_test()
    france_against_germany()
