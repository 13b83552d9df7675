"""Speed and memory of the common-trend GMM, in CPU seconds on one thread.

With the argument ``large``, 400 cities and 600 months are fitted too.
"""

import sys
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import pysal_ppp as pp
from pysal_ppp.trend import _estimate, _omegas, _terms
from tests.reference import trend as literal

from ._measure import cpu_timed, isolated


def large(published: bool) -> float:
    """Return the seconds taken by 400 cities and 600 months."""
    data = pp.datasets.simulate_common_trend(400, 600, gamma=0.02)
    fit = partial(pp.CommonTrendGMM, data.prices, data.w, lags=(1, 3))
    return cpu_timed(partial(fit, published=published), 1)[1]


def papers_size() -> None:
    """Time the US cities against the literal version."""
    cpi, lags = pp.datasets.load_us_city_cpi(), (1, 3)
    prices = cpi.prices.loc[:, :2011]
    w = pp.weights.inverse_distance(cpi.regions, power=2)
    logs, dense = np.log(prices.to_numpy()), w.full()[0]
    centred, terms = (logs - logs.mean(axis=0)).T, _terms.regional_terms(94, lags)
    fit = partial(pp.CommonTrendGMM, prices, w, lags=lags)
    works = {
        # It stops at SciPy's default tolerance, which is looser than ours.
        "the literal version": lambda: literal.gmm(logs, dense, lags, None, 1e-8),
        "the estimates alone": lambda: _estimate.estimate(
            centred, terms, _omegas.spatial_moments(dense)
        ),
        "a published fit, with its diagnostics": partial(fit, published=True),
        "a default fit": fit,
    }
    for name, work in works.items():
        print(f"17 x 94, {name}: {cpu_timed(work)[1]:.3f} s")
    refits = partial(pp.trend_perturbed_distances, prices, cpi.regions, lags=lags)
    took = cpu_timed(partial(refits, published=True), 1)[1]
    print(f"1,000 perturbed refits: {took:.2f} s")


def gaps() -> None:
    """Time fits with gaps against the complete one."""
    data = pp.datasets.simulate_common_trend(100, 200)
    chance = np.random.default_rng(0).uniform(size=data.prices.shape)
    whole = cpu_timed(partial(pp.CommonTrendGMM, data.prices, data.w), 1)[1]
    print(f"100 x 200, complete: {whole:.1f} s")
    for share in (0.2, 0.4):
        prices = data.prices.mask(chance < share)
        took = cpu_timed(partial(pp.CommonTrendGMM, prices, data.w), 1)[1]
        print(f"  {share:.0%} missing: {took:.1f} s, {took / whole:.1f} times as long")


def main() -> None:
    """Print the measurements."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    with threadpool_limits(1):
        papers_size()
        gaps()
    for published in (True, False) if "large" in sys.argv else ():
        took, peak = isolated(large, published)
        print(f"400 x 600, published={published}: {took:.1f} s, peak {peak:.2f} GB")


if __name__ == "__main__":
    main()
