"""GCCD and SpatialCPD on simulated tables that their model does not describe."""

import warnings

import numpy as np
import pandas as pd
from libpysal.weights import lat2W

import pysal_ppp as pp
from pysal_ppp.parities._rho_test import score_test


def noisy_regions(tables: int = 30) -> None:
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


def national_prices(tables: int = 10) -> None:
    """Print how much of the regions' differences is found; 2 of 20 items have none."""
    rng, w, rows = np.random.default_rng(0), lat2W(6, 6), []
    for _ in range(tables):
        level = rng.normal(0, 0.06, 36)
        logs = level[:, None] + rng.normal(0, 0.12, (36, 20))
        logs[:, :2] = rng.normal(0, 0.01, (36, 2))
        models = pp.CPD(np.exp(logs)), pp.SpatialCPD(np.exp(logs), w)
        slopes = [np.polyfit(level, np.log(model.ppp), 1)[0] for model in models]
        rows.append([*slopes, models[1].influence[:2].sum()])
    print(
        pd.DataFrame(rows, columns=["CPD", "SpatialCPD", "influence"]).mean().round(2)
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
