"""CPD against least squares on dense dummies, and how it and SpatialCPD grow."""

import warnings

import numpy as np

import pysal_ppp as pp

from ._measure import cpu_timed, isolated, seconds


def against_dummies(m: int = 200, n: int = 200) -> None:
    """Time the whole estimator against the solve alone."""
    prices = pp.datasets.simulate_prices(m, n).prices
    x = np.hstack([np.tile(np.eye(m)[:, 1:], (n, 1)), np.repeat(np.eye(n), m, axis=0)])
    y = np.log(prices.to_numpy()).T.ravel()
    dense = np.linalg.lstsq(x, y, rcond=None)[0][: m - 1]
    difference = np.abs(pp.CPD(prices).betas[:, 0] - dense).max()
    ours = seconds(lambda: pp.CPD(prices), 10)
    theirs = seconds(lambda: np.linalg.lstsq(x, y, rcond=None), 2)
    print(
        f"CPD, {m} x {n}: {ours:.3f} s; numpy.linalg.lstsq {theirs:.2f} s; "
        f"{theirs / ours:.0f} times faster (target 20); estimates within "
        f"{difference:.0e}"
    )


def plain(m: int, n: int = 20) -> float:
    """Return the CPU seconds of a weighted CPD and its levels, with 20% gaps."""
    rng = np.random.default_rng(0)
    prices, spent = rng.lognormal(0, 0.1, (2, m, n))
    prices[rng.random((m, n)) < 0.2] = np.nan
    return cpu_timed(lambda: pp.CPD(prices, spent).levels(), 1)[1]


def many_regions() -> None:
    """Print how CPD grows with the regions."""
    for m in 3000, 30_000, 100_000:
        taken, peak = isolated(plain, m)
        print(f"CPD, {m:,} x 20: {taken:.2f} s, peak {peak:.2f} GB", flush=True)


def spatial(n: int) -> tuple[float, int]:
    """Return the CPU seconds and iterations for 200 regions, with 40% gaps."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    data = pp.datasets.simulate_prices(
        200, n, rho=np.linspace(0, 0.9, n), sigma=np.geomspace(0.05, 0.3, n), gaps=0.4
    )
    fit, taken = cpu_timed(lambda: pp.SpatialCPD(data.prices, data.w), 1)
    return taken, fit.iterations


def main() -> None:
    """Print the timings."""
    against_dummies()
    many_regions()
    sizes, times = (125, 250, 500, 1000), []
    for n in sizes:
        (time, iterations), peak = isolated(spatial, n)
        times.append(time)
        print(
            f"SpatialCPD, 200 x {n}: {time:.1f} s, {iterations} iterations, "
            f"{1000 * time / n:.1f} ms an item, peak {peak:.2f} GB (target 2)",
            flush=True,
        )
    power = np.polyfit(np.log(sizes), np.log(times), 1)[0]
    print(f"Time grows as the items to the power {power:.2f} (target: about 1)")


if __name__ == "__main__":
    main()
