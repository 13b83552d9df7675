"""BSALE against spatialreg's spBreg_lag, and SALE against spreg's ML_Lag.

The peers fit one window at a time, and building their weights is not timed. R fits
a sample of the windows, and its median time is multiplied by their number.
"""

import contextlib
import io
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import spreg
from libpysal.weights import W
from threadpoolctl import threadpool_limits

import pysal_ppp as pp

from ._measure import seconds

N, M, R_WINDOWS = 138, 80, 14
Window = tuple[pd.DataFrame, W]


def spbreg_seconds(windows: list[Window]) -> float:
    """Return R's median time for one window."""
    with tempfile.TemporaryDirectory() as folder:
        for i, (table, w) in enumerate(windows):
            links = pd.DataFrame(w.full()[0], table.index)
            table.join(links).to_csv(Path(folder, f"{i}.csv"), index=False)
        script = Path(__file__).with_suffix(".R")
        printed = subprocess.check_output(["Rscript", script, folder], text=True)
    return float(np.median([float(time) for time in printed.split()]))


def ml_lag(windows: list[Window]) -> None:
    """Fit every window with spreg, with its optional extras turned off."""
    with contextlib.redirect_stdout(io.StringIO()):
        for table, w in windows:
            y, x = table[["y"]].to_numpy(), table[["x"]].to_numpy()
            spreg.ML_Lag(y, x, w, spat_impacts=None, spat_diag=False)


def main() -> None:
    """Print the times and their ratios."""
    data = pp.datasets.simulate_regimes(N)
    arguments = data.y, data.x, data.w, data.regions, M
    table = pd.concat([data.y, data.x], axis=1)
    ids = [data.regions.distance(p).nsmallest(M).index for p in data.regions.geometry]
    windows = [(table.loc[rows], pp.weights.subset(data.w, rows)) for rows in ids]
    print(f"{N} windows of {M}, of which {len(set(map(frozenset, ids)))} are distinct")

    ours = seconds(lambda: pp.SALE(*arguments), 5)
    peer = seconds(lambda: ml_lag(windows))
    print(f"SALE {ours:.3f} s, ML_Lag {peer:.2f} s: {peer / ours:.1f} times (target 5)")

    one = seconds(lambda: pp.BSALE(*arguments))
    cold = seconds(lambda: pp.BSALE(*arguments, n_jobs=2), 1)
    two = seconds(lambda: pp.BSALE(*arguments, n_jobs=2))
    print(f"BSALE {one:.2f} s on one core, {two:.2f} s on two")
    print(f"The first call on two, which starts the workers: {cold:.2f} s")
    if not shutil.which("Rscript"):
        print("R is not installed, so there is no ratio.")
        return
    peer = N * spbreg_seconds(windows[:R_WINDOWS])
    print(
        f"spBreg_lag {peer:.0f} s: {peer / one:.0f} times on one core (target 50), "
        f"{peer / two:.0f} on two (aim 100)"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
