"""Timing and memory measurements that the benchmarks share."""

import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any


def seconds(work: Callable[[], object], repeat: int = 3) -> float:
    """Return the best wall time of a few runs."""
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_timed(work: Callable[[], Any], repeat: int = 3) -> tuple[Any, float]:
    """Return the work's result, and the least CPU time of a few runs."""
    times = []
    for _ in range(repeat):
        start, found = time.process_time(), work()
        times.append(time.process_time() - start)
    return found, min(times)


def isolated(function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """Run a function in a new process; return its result and the peak memory in GB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, args).result()


def external(name: str) -> Path:
    """Return a folder of the external data, or stop and say how to set it."""
    folder = Path(os.environ.get("PYSAL_PPP_DATA", "")) / name
    if not folder.is_dir():
        sys.exit(f"Set PYSAL_PPP_DATA to the folder that holds {name}/.")
    return folder


def _with_peak(function: Callable[..., Any], args: tuple) -> tuple[Any, float]:
    result = function(*args)
    status = Path("/proc/self/status")
    if status.exists():  # ru_maxrss would include the parent's peak
        line = next(x for x in status.read_text().splitlines() if "VmHWM" in x)
        return result, int(line.split()[1]) * 1024 / 1e9
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
