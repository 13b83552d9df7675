"""Speed and memory of the common-trend GMM."""

import numpy as np

import pysal_ppp as pp
from tests.reference import trend as literal

from ._measure import isolated, seconds


def large(published: bool) -> float:
    """Return the seconds taken by 400 cities and 600 months."""
    data = pp.datasets.simulate_common_trend(400, 600, gamma=0.02)
    return seconds(
        lambda: pp.CommonTrendGMM(
            data.prices, data.w, lags=(1, 3), published=published
        ),
        repeat=1,
    )


def main() -> None:
    """Print the measurements."""
    cpi, lags = pp.datasets.load_us_city_cpi(), (1, 3)
    prices = cpi.prices.loc[:, :2011]
    w = pp.weights.inverse_distance(cpi.regions, power=2)
    logs, dense = np.log(prices.to_numpy()), w.full()[0]

    def twenty() -> None:
        for _ in range(20):
            pp.CommonTrendGMM(prices, w, lags=lags, published=True)

    # The literal version stops at SciPy's default tolerance, which is looser than
    # ours. The two take turns, in runs of a like length, so that noise hits both.
    runs = [
        (seconds(lambda: literal.gmm(logs, dense, lags, None, 1e-8)), seconds(twenty))
        for _ in range(5)
    ]
    slow, fast = np.min(runs, axis=0) / [1, 20]
    print(f"literal version, 17 x 94: {slow:.3f} s")
    print(f"published fit, checks included: {fast:.4f} s, {slow / fast:.1f}x as fast")
    took = seconds(lambda: pp.CommonTrendGMM(prices, w, lags=lags))
    print(f"default fit, 399 bootstrap draws: {took:.2f} s")
    took = seconds(
        lambda: pp.trend_perturbed_distances(
            prices, cpi.regions, lags=lags, published=True
        )
    )
    print(
        f"1,000 perturbed refits: {took:.2f} s, each {1000 * slow / took:.0f}x as fast"
    )
    for published in (True, False):
        took, peak = isolated(large, published)
        print(f"400 x 600, published={published}: {took:.1f} s, peak {peak:.2f} GB")


if __name__ == "__main__":
    main()
