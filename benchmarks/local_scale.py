"""BSALE's time and memory as the map grows, with windows of 200."""

import time

import pysal_ppp as pp

from ._measure import isolated


def fit(n: int) -> float:
    """Return the processor seconds for a map of n regions."""
    data = pp.datasets.simulate_regimes(n)
    start = time.process_time()
    pp.BSALE(data.y, data.x, data.w, data.regions, 200)
    return time.process_time() - start


def main() -> None:
    """Print the time for each region, and the peak memory (target: under 1 GB)."""
    for n in (750, 1500, 3000):
        spent, peak = isolated(fit, n)
        print(
            f"{n} regions: {spent:.1f} s, {1e3 * spent / n:.1f} ms each, {peak:.2f} GB"
        )


if __name__ == "__main__":
    main()
