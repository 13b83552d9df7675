"""GCCD against its dense versions, and on 3,000 regions."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from libpysal.weights import W

import pysal_ppp as pp
from tests.reference import gccd as dense

from ._measure import cpu_timed, external, isolated


def icp2017() -> tuple[pd.DataFrame, pd.DataFrame, W]:
    """Return the prices, expenditures and 1/d² of 175 countries and 12 divisions."""
    folder = external("icp2017")
    long = pd.read_csv(folder / "coicop12.csv", index_col=["iso3", "coicop"])
    prices, spent = long["price_level"].unstack(), long["nominal_usd_bn"].unstack()
    capitals = pd.read_csv(folder / "countries.csv", index_col="iso3")
    w = pp.weights.inverse_distance(capitals.loc[prices.index, ["lon", "lat"]], 2)
    return prices, spent, w


def against_dense() -> None:
    """Time both forms on ICP 2017."""
    prices, spent, w = icp2017()
    for published, slow in (True, dense.published), (False, dense.default):
        fit, fast_time = cpu_timed(
            partial(pp.GCCD, prices, spent, w, published=published), 5
        )
        literal, slow_time = cpu_timed(partial(slow, prices, spent, w.full()[0]), 1)
        gap = np.abs(fit.betas[:174, 0] - literal.beta).max()
        print(
            f"175 x 12, published={published}: {fast_time:.3f} s, dense "
            f"{slow_time:.1f} s, ratio {slow_time / fast_time:.0f}; the log parities "
            f"differ by {gap:.0e}"
        )


def large(kind: str) -> tuple[float, int]:
    """Return the time and the iterations of one simulated 3,000 x 50 fit."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    data = pp.datasets.simulate_prices(3000, 50, rho=np.linspace(0, 0.9, 50))
    w = {
        "5 nearest neighbours": lambda: data.w,
        "inverse squared distance": lambda: pp.weights.inverse_distance(
            data.regions, 2
        ),
        "a band with islands": lambda: pp.weights.distance_band(data.regions, 2e4),
    }[kind]()
    fit, time = cpu_timed(partial(pp.GCCD, data.prices, data.expenditures, w), 1)
    return time, fit.iterations


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    against_dense()
    square = np.random.default_rng(0).random((3000, 3000))
    product = cpu_timed(lambda: square @ square, 3)[1]
    for kind in (
        "5 nearest neighbours",
        "inverse squared distance",
        "a band with islands",
    ):
        (time, iterations), peak = isolated(large, kind)
        print(
            f"3,000 x 50, {kind}: {time:.1f} s in {iterations} iterations, "
            f"{time / product:.0f} matrix products, peak {peak:.2f} GB"
        )
