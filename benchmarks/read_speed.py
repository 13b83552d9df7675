"""CPU time and memory of read_quotes on two million simulated quotes, against pandas.

Run as ``python -m benchmarks.read_speed [ROWS]``. The peer is ``pandas.read_csv``, or
``read_parquet``, and then ``geopandas.points_from_xy``.
"""

import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import pysal_ppp as pp

from ._measure import isolated

COMMAS = {"sep": ";", "decimal": ","}


def save(folder: Path, rows: int) -> None:
    """Write 20 months of quotes, and then files in which ever fewer cells agree."""
    rng, n = np.random.default_rng(0), rows // 20
    outlets = pd.DataFrame(
        {
            "outlet": [f"S{i:06}" for i in range(n)],
            "lon": rng.uniform(-9, 3, n).round(5),
            "lat": rng.uniform(36, 43, n).round(5),
            "area": rng.integers(0, 50, n).astype(str).astype(object) + " district",
            "product": rng.choice(["diesel", "petrol"], n),
        }
    )
    months = pd.period_range("2023-01", periods=20, freq="M").astype(str)
    quotes = pd.concat(outlets.assign(period=month) for month in months)
    quotes["price"] = rng.lognormal(0.4, 0.1, len(quotes))
    usual = quotes.round({"price": 3}).reset_index(drop=True)
    usual.to_csv(folder / "usual.csv", index=False)
    usual.to_parquet(folder / "usual.parquet")
    quotes[["lon", "lat"]] += rng.normal(0, 0.01, (len(quotes), 2))
    quotes = quotes.round(7)
    quotes.to_csv(folder / "own_places.csv", index=False)
    quotes.to_csv(folder / "own_places_commas.csv", index=False, **COMMAS)
    quotes["outlet"] = [f"S{i:07}" for i in range(len(quotes))]
    quotes.to_csv(folder / "own_outlets.csv", index=False)


def timed(path: Path, ours: bool) -> tuple[float, tuple[int, float, float]]:
    """Return the CPU seconds of one reading, and sums by which to check it."""
    start = time.process_time()
    if ours:
        quotes = pp.read_quotes(path)
    else:
        read = pd.read_csv if path.suffix == ".csv" else pd.read_parquet
        table = read(path, **(COMMAS if "commas" in path.name else {}))
        points = gpd.points_from_xy(table["lon"], table["lat"], crs=4326)
        quotes = gpd.GeoDataFrame(table, geometry=points)
    seconds = time.process_time() - start
    return seconds, (len(quotes), quotes["price"].sum(), quotes.geometry.x.sum())


def main(rows: int = 2_000_000) -> None:
    """Read each file in a process of its own, in both ways."""
    with tempfile.TemporaryDirectory() as name:
        save(Path(name), rows)
        for file in sorted(Path(name).iterdir()):
            (ours, sums), peak = isolated(timed, file, True)
            (peer, expected), peers_peak = isolated(timed, file, False)
            np.testing.assert_allclose(sums, expected, rtol=1e-12)
            print(
                f"{file.name}: {ours:.1f} s and {peak:.2f} GB; pandas {peer:.1f} s and "
                f"{peers_peak:.2f} GB; {ours / peer:.1f} times"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
