"""Each estimator's time with BLAS's default threads, over its time with one thread.

Run it on an idle machine, with no thread limit in the environment. Arguments are
the numbers of regions.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

from threadpoolctl import threadpool_info, threadpool_limits

import pysal_ppp as pp

from ._measure import seconds

SIZES = (30, 100, 400, 1600)


def fits(n: int) -> Iterator[tuple[str, Callable[[], object]]]:
    """Yield a fit of each estimator to n simulated regions, or outlets."""
    data = pp.datasets.simulate_prices(n, 12)
    tables, y = (data.prices, data.expenditures), data.prices.iloc[:, 0]
    relatives = pp.price_relatives(*tables)
    local = pp.datasets.simulate_regimes(n)
    regression = local.y, local.x, local.w
    chain = {"draws": 300, "burn": 100}
    long = data.prices.stack().rename("price").reset_index()
    panel = pp.datasets.simulate_common_trend(n, 40)
    quotes = pp.datasets.simulate_quotes(n, 2)
    calls = [
        *(partial(kind, *tables) for kind in (pp.GEKS, pp.CCD, pp.GearyKhamis, pp.CPD)),
        partial(pp.Tornqvist, *tables),
        partial(pp.GCCD, *tables, data.w),
        partial(pp.SpatialCPD, data.prices.iloc[:, : 12 if n < 1000 else 4], data.w),
        partial(pp.RegionalParities, long, item="commodity"),
        partial(pp.SmallArea, local.y.iloc[n // 5 :], local.w),
        partial(pp.MoranTable, relatives, data.w, permutations=199),
        partial(pp.DemandMoran, relatives, y, data.w, permutations=199),
        partial(pp.LocalMoran, y, data.w, permutations=999),
        partial(pp.PanelUnitRoot, panel.prices),
        partial(pp.CommonTrendGMM, panel.prices, panel.w, published=n > 100),
        partial(pp.BayesOLS, local.y, local.x, **chain),
        partial(pp.BayesLag, *regression, **chain),
        partial(pp.SALE, *regression, local.regions, 25),
        partial(pp.BSALE, *regression, local.regions, 25, **chain),
        partial(pp.select_window, *regression, local.regions, [20, 25]),
        partial(pp.Variogram, local.y, local.regions),
        partial(pp.KrigedMean, local.y, local.regions),
        partial(pp.KrigedIndex, quotes.quotes),
    ]
    for call in calls:
        yield call.func.__name__, call


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pools = [p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"]
    print(f"default threads: {pools}")
    ratios = {}
    for n in [int(size) for size in sys.argv[1:]] or SIZES:
        for name, fit in fits(n):
            # Alternate, so that a slow spell of the machine falls on both.
            default, single = [], []
            while len(default) < 9 and sum(default) < (0.6 if len(default) > 2 else 3):
                default.append(seconds(fit, 1))
                with threadpool_limits(1):
                    single.append(seconds(fit, 1))
            ratios[name, n] = min(default) / min(single)
            print(f"{name:17}{n:6}{min(default):9.3f} s{ratios[name, n]:6.2f}")
    worst = max(ratios, key=ratios.__getitem__)
    print(f"worst: {worst[0]} at {worst[1]}, {ratios[worst]:.2f}")
