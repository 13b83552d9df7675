"""Time and memory of kriged indices, against a loop over gstat.

Run as ``python -m benchmarks.kriging_speed``; it needs R with gstat. Times are
processor seconds on one core. gstat is timed on every eighth cell and scaled up,
unless ``--all`` is given.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np

import pysal_ppp as pp

from ._measure import isolated

AREAS, ITEMS, OUTLETS = 38, 211, 40


def many_cells(n_items: int, target: bool = False) -> float:
    """Return the time to fit and krige every cell."""
    data = pp.datasets.simulate_quotes(OUTLETS, 2, n_areas=AREAS, n_items=n_items)
    start = time.process_time()
    fit = pp.KrigedIndex(
        data.quotes, by=["area", "item"], target=data.outlets if target else None
    )
    took = time.process_time() - start
    assert fit.covariances["sill"].count() == AREAS * n_items
    return took


def gstat_loop(step: int) -> float:
    """Return gstat's time for the same cells."""
    quotes = pp.datasets.simulate_quotes(
        OUTLETS, 2, n_areas=AREAS, n_items=ITEMS
    ).quotes
    change = np.log(quotes["price"]).groupby([quotes["item"], quotes["outlet"]]).diff()
    cell = quotes.groupby(["area", "item"]).ngroup()
    table = quotes.get_coordinates().assign(z=change, cell=cell)
    table = table[cell % step == 0].dropna()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cells.csv")
        table.to_csv(path, index=False)
        script = Path(__file__).with_name("kriging_gstat.R")
        took = float(subprocess.check_output(["Rscript", script, path]))
    return took * AREAS * ITEMS / table["cell"].nunique()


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
    for n_items in (ITEMS // 4, ITEMS // 2, ITEMS):
        ours, peak = isolated(many_cells, n_items)
        cells = AREAS * n_items
        print(
            f"{cells:,} cells: {ours:.1f} s, "
            f"{1e3 * ours / cells:.2f} ms a cell, {peak:.2f} GB"
        )
    theirs = gstat_loop(1 if "--all" in sys.argv else 8)
    print(f"gstat loop: {theirs:.0f} s, {theirs / ours:.1f} times ours (target 5)")
    took, peak = isolated(many_cells, ITEMS, True)
    print(f"the same, to frames of 400 outlets: {took:.1f} s, {peak:.2f} GB")
    took, peak = isolated(one_cell, 10_000)
    print(f"one cell of 10,000 outlets: {took:.1f} s, {peak:.2f} GB (target 4)")


if __name__ == "__main__":
    main()
