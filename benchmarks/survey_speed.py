"""How RegionalParities grows with the quotes and the regions.

Run as ``python -m benchmarks.survey_speed``. Times are CPU seconds; peaks include
the simulator and its table of quotes.
"""

import time
import warnings
from typing import Any

import numpy as np

import pysal_ppp as pp

from ._measure import isolated
from .survey_coverage import COLUMNS


def fit(design: dict[str, Any], formula: str) -> tuple[int, float]:
    """Return the number of quotes, and the seconds from them to the levels."""
    data = pp.datasets.simulate_survey(**design)
    warnings.simplefilter("ignore", pp.EstimationWarning)
    start = time.process_time()
    pp.RegionalParities(
        data.quotes,
        **COLUMNS,
        period="month" if "month" in data.quotes else None,
        controls="shop",
        expenditures=data.shares,
        formula=formula,
    ).levels()
    return len(data.quotes), time.process_time() - start


def report(formula: str, **design: Any) -> tuple[int, float]:
    """Print the time and memory of one design."""
    (n, seconds), peak = isolated(fit, design, formula)
    print(
        f"{n:,} quotes, {design['n_regions']:,} regions, {design['n_headings']} "
        f"headings, {design.get('n_periods', 1)} periods, {formula}: {seconds:.1f} s, "
        f"{1e6 * seconds / n:.1f} s a million, peak {peak:.2f} GB",
        flush=True,
    )
    return n, seconds


def main() -> None:
    """Print the timings."""
    design = {"n_regions": 3000, "n_headings": 300, "repeats": 1.16}
    runs = [report("fisher", **design, n_items=n) for n in (2, 6)]
    power = np.polyfit(*np.log(runs).T, 1)[0]
    print(f"Time grows as the quotes to the power {power:.2f} (target: at most 1)")
    months = {"n_items": 2, "n_periods": 12, "gaps": 0.57, "repeats": 1}
    report("fisher", **design | months)
    report("tornqvist", n_regions=30_000, n_headings=12, n_items=3, repeats=1.5)


if __name__ == "__main__":
    main()
