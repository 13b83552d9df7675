"""SmallArea against dense Fisher scoring at 3,000 regions, and its memory at 30,000."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

import pysal_ppp as pp
from tests.reference import small_area as dense

from ._measure import isolated
from .small_area_coverage import simulate


def fit(n: int) -> tuple[np.ndarray, float]:
    """Return the estimates, and the processor time that they and their errors took."""
    arguments, _ = simulate(n, 0.8, 1, seed=0)
    start = time.process_time()
    table = pp.SmallArea(*arguments).to_frame()
    return table["estimate"].to_numpy(), time.process_time() - start


def main(n: int = 3000, large: int = 30_000) -> None:
    """Print the times on one thread, and the peak memory."""
    (values, w, x, errors), _ = simulate(n, 0.8, 1, seed=0)
    arguments = values, errors**2, np.column_stack([np.ones(n), x]), w.toarray()
    with threadpool_limits(1):
        estimate, ours = fit(n)
        start = time.process_time()
        expected = dense.at(*arguments, *dense.reml(*arguments)).estimate
        theirs = time.process_time() - start
    print(
        f"{n:,} regions: {ours:.1f} s, dense {theirs:.0f} s, {theirs / ours:.0f} times"
    )
    print(f"  estimates differ by {np.abs(estimate - expected).max():.1e}", flush=True)
    (_, seconds), peak = isolated(fit, large)
    print(f"{large:,} regions: {seconds:.0f} s, {peak:.2f} GB")


if __name__ == "__main__":
    main()
