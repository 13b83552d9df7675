"""BSALE against spatialreg's spBreg_lag, and SALE against spreg's ML_Lag.

The peers fit one window at a time, and building their weights is not timed. R fits
a sample of the windows, and its median time is multiplied by their number. All
times are processor times on one thread.
"""

import contextlib
import io
import pickle
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import spreg
from libpysal.weights import W
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import threadpool_limits

import pysal_ppp as pp
from pysal_ppp._core import parallel

N, M, R_WINDOWS = 138, 80, 3
Window = tuple[pd.DataFrame, W]


def seconds(work: Callable[[], object], repeat: int = 3) -> float:
    """Return the median processor time of a few runs."""
    marks = [time.process_time()]
    for _ in range(repeat):
        work()
        marks.append(time.process_time())
    return float(np.median(np.diff(marks)))


def task_sizes(n: int = 1500, m: int = 100) -> None:
    """Print the size of SALE's parallel tasks, with sparse and with dense weights."""
    data, run, sizes = pp.datasets.simulate_regimes(n), parallel.run, []

    def weigh(function: Callable, tasks: Iterable, **options: Any) -> list:
        tasks = list(tasks)
        sizes[:] = [len(pickle.dumps(task)) / 1e6 for task in tasks]
        return run(function, tasks, **options)

    xy = data.regions.get_coordinates()
    dense = squareform(pdist(xy) ** -2.0)
    for name, w in (("six neighbours", data.w), ("1/d^2", dense)):
        with mock.patch.object(parallel, "run", weigh):
            pp.SALE(data.y, data.x, w, data.regions, m)
        print(f"{n} regions, m = {m}, {name}: tasks of {max(sizes):.1f} MB at most")


def spbreg_seconds(windows: list[Window]) -> float:
    """Return R's median time for one window."""
    with tempfile.TemporaryDirectory() as folder:
        for i, (table, w) in enumerate(windows):
            links = pd.DataFrame(w.full()[0], table.index)
            table.join(links).to_csv(Path(folder, f"{i}.csv"), index=False)
        script = Path(__file__).with_suffix(".R")
        printed = subprocess.check_output(["Rscript", script, folder], text=True)
    return float(np.median([float(word) for word in printed.split()]))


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
    peer = seconds(lambda: ml_lag(windows), 1)
    print(
        f"SALE {ours:.3f} s, ML_Lag {peer:.2f} s: {peer / ours:.1f} times (target 25)"
    )
    model = pp.SALE(*arguments)
    test = seconds(lambda: model.constancy(draws=199, seed=None))
    print(f"199 draws of constancy {test:.2f} s: {test / ours:.1f} fits (target 10)")
    task_sizes()

    one = seconds(lambda: pp.BSALE(*arguments))
    print(f"BSALE {one:.2f} s")
    if not shutil.which("Rscript"):
        print("R is not installed, so there is no ratio.")
        return
    peer = N * spbreg_seconds(windows[:R_WINDOWS])
    print(f"spBreg_lag {peer:.0f} s: {peer / one:.0f} times (target 150)")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
