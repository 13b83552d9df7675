"""Time and memory of kriged indices, against a loop over gstat.

Run as ``python -m benchmarks.kriging_speed [cells] [large] [memory]``; ``cells`` needs
R with gstat. Times are processor seconds on one core.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import pysal_ppp as pp

from ._measure import isolated

AREAS, ITEMS, OUTLETS = 10, 60, 40
ROUNDS = 3


def many_cells(quotes: gpd.GeoDataFrame, **options: object) -> float:
    """Return the time to fit and krige every cell."""
    start = time.process_time()
    fit = pp.KrigedIndex(quotes, by=["area", "item"], **options)  # type: ignore[arg-type]
    took = time.process_time() - start
    assert fit.covariances["sill"].count() == len(quotes) // (2 * OUTLETS)
    return took


def gstat_loop(quotes: gpd.GeoDataFrame) -> float:
    """Return gstat's time for the same cells."""
    change = np.log(quotes["price"]).groupby([quotes["item"], quotes["outlet"]]).diff()
    cell = quotes.groupby(["area", "item"]).ngroup()
    table = quotes.get_coordinates().assign(z=change, cell=cell).dropna()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cells.csv")
        table.to_csv(path, index=False)
        script = Path(__file__).with_name("kriging_gstat.R")
        return float(subprocess.check_output(["Rscript", script, path]))


def against_gstat() -> None:
    """Print median ratios, from rounds in which all the contenders take a turn."""
    shared, apart = (
        pp.datasets.simulate_quotes(
            OUTLETS, 2, n_areas=a, n_items=i, n_frame=n, n_brands=6
        )
        for a, i, n in [(AREAS, ITEMS, 400), (AREAS * ITEMS, 1, 100)]
    )
    many_cells(shared.quotes[: 2 * OUTLETS])  # the first call loads libraries
    for name, data in {"shared outlets": shared, "outlets of their own": apart}.items():
        quotes, rounds = data.quotes, []
        for _ in range(ROUNDS):
            ours, theirs = many_cells(quotes), gstat_loop(quotes)
            grouped = many_cells(quotes, group="brand")
            framed, both = (
                many_cells(quotes, target=data.outlets, group=group)
                for group in (None, "brand")
            )
            rounds.append([ours, theirs / ours, grouped / ours, both / framed])
        ours, gain, grouped, both = np.median(rounds, axis=0)
        print(
            f"{AREAS * ITEMS} cells, {name}: {ours:.2f} s; gstat {gain:.1f} times; "
            f"with groups {grouped:.1f} times, or {both:.1f} with a frame as target"
        )


def national(n_quotes: int, outlets: int = 160, months: int = 13) -> tuple[int, float]:
    """Chain and aggregate quotes with gaps; return their number and the time.

    Every quote has a geometry of its own and text labels, as a file's would. The
    covariance is given, which saves time and no memory.
    """
    rng = np.random.default_rng(0)
    shape = (38, -(-n_quotes // int(38 * months * outlets * 0.95)) + 1, months, outlets)
    area, item, month, shop = np.nonzero(rng.random(shape) < 0.95)
    shop += area * outlets
    xy = rng.uniform(1e5, 2e5, (38 * outlets, 2))
    columns = {
        "area": pd.Index([f"area {i}" for i in range(38)])[area],
        "item": pd.Index([f"item {i}" for i in range(shape[1])])[item],
        "outlet": shop,
        "period": pd.period_range("2024-12", periods=months, freq="M").astype(str)[
            month
        ],
        "price": np.exp(rng.normal(0, 0.02, len(shop))),
    }
    quotes = gpd.GeoDataFrame(
        columns, geometry=gpd.points_from_xy(*xy[shop].T, crs=6933)
    )
    del area, item, month, shop, columns
    start, model = time.process_time(), pp.Covariance("exponential", 1e-4, 2e4, 8e-4)
    fit = pp.KrigedIndex(quotes, by=["area", "item"], chain=True, covariance=model)
    total = fit.aggregate(pd.Series(1.0, fit.to_frame().index))
    assert total["std_err"].notna().all()
    return len(quotes), time.process_time() - start


def one_cell(n: int) -> float:
    """Return the time to fit and krige one large cell."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 1e5, (2, n))
    change = 0.01 * (np.sin(x / 1e4) * np.cos(y / 1e4) + rng.normal(0, 0.5, n))
    quotes = gpd.GeoDataFrame(
        {
            "outlet": np.tile(np.arange(n), 2),
            "period": np.repeat([0, 1], n),
            "price": np.r_[np.ones(n), np.exp(change)],
        },
        geometry=gpd.points_from_xy(np.tile(x, 2), np.tile(y, 2), crs=6933),
    )
    start = time.process_time()
    assert pp.KrigedIndex(quotes).covariances["sill"].count() == 1
    return time.process_time() - start


def main() -> None:
    """Print the measurements."""
    parts = sys.argv[1:] or ["cells", "large", "memory"]
    if "cells" in parts:
        against_gstat()
    if "large" in parts:
        took, peak = isolated(one_cell, 10_000)
        print(f"one cell of 10,000 outlets: {took:.1f} s, {peak:.2f} GB")
    if "memory" in parts:
        (size, took), peak = isolated(national, 10_000_000)
        print(f"{size:,} quotes: {took:.0f} s, {peak:.2f} GB")


if __name__ == "__main__":
    main()
