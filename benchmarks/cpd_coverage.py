"""How often the 95% intervals of CPD and SpatialCPD hold the truth, in simulation.

Run as ``python -m benchmarks.cpd_coverage [samples]``.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pysal_ppp as pp

#: Regions, items, the range of rho, the range of sigma, and the range of the items'
#: chances of a gap.
DESIGNS = {
    "56 x 8, independent, alike": (56, 8, (0, 0), (0.15, 0.15), (0.2, 0.2)),
    "56 x 8, unequal": (56, 8, (0.1, 0.9), (0.06, 0.4), (0.2, 0.2)),
    "20 x 8, unequal": (20, 8, (0.1, 0.9), (0.06, 0.4), (0.2, 0.2)),
    "60 x 30, unequal, 40% gaps": (60, 30, (0.1, 0.9), (0.06, 0.4), (0.4, 0.4)),
    "30 x 60, alike, 50-95% gaps": (30, 60, (0.6, 0.6), (0.15, 0.15), (0.5, 0.95)),
    "30 x 60, unequal, 50-95% gaps": (30, 60, (0.1, 0.9), (0.06, 0.4), (0.5, 0.95)),
}
#: Ratios to one base share its error, so each sample is read from several.
BASES = 5


def held(ends: pd.DataFrame, truth: np.ndarray) -> float:
    """Return the share of intervals that hold the truth."""
    return float(np.mean((ends["lower"] < truth) & (truth < ends["upper"])))


def sample(design: tuple, seed: int) -> pd.DataFrame:
    """Simulate one table, and score each method on it."""
    m, n, rho, sigma, gaps = design
    rng = np.random.default_rng([seed, 1])
    data = pp.datasets.simulate_prices(
        m,
        n,
        rho=rng.permutation(np.linspace(*rho, n)),
        sigma=rng.permutation(np.geomspace(*sigma, n)),
        seed=seed,
    )
    hidden = np.ones((m, n), dtype=bool)
    while hidden.all(axis=1).any():
        hidden = rng.random((m, n)) < np.linspace(*gaps, n)
        hidden[rng.integers(m, size=n), np.arange(n)] = False
    shown = data.prices.mask(hidden)
    models = {
        "CPD": pp.CPD(shown),
        "weighted CPD": pp.CPD(shown, data.expenditures),
        "SpatialCPD": pp.SpatialCPD(shown, data.w),
    }
    scores = {}
    for name, model in models.items():
        parities = [
            held(model.rebase(b).confint().drop(b), data.ppp.drop(b) / data.ppp[b])
            for b in data.ppp.index[:BASES]
        ]
        scores[name] = {
            "PPP coverage": np.mean(parities),
            "gap coverage": held(
                model.imputed_interval(), data.prices.to_numpy()[hidden]
            ),
            "PPP RMSE": np.log(model.ppp / data.ppp).std(),
        }
    spatial = models["SpatialCPD"]
    scores["SpatialCPD"]["rho coverage"] = np.mean(
        abs(spatial.rho - data.rho) < 1.96 * spatial.rho_se
    )
    return pd.DataFrame(scores).T


def main(samples: int = 80) -> None:
    """Print the mean scores, and the standard error of the PPP coverage."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    for name, design in DESIGNS.items():
        scores = pd.concat(sample(design, seed) for seed in range(samples))
        methods = scores.groupby(level=0, sort=False)
        table = methods.mean()
        table.insert(1, "+-", methods["PPP coverage"].sem())
        print(f"{name}\n{table.round(3).to_string(na_rep='')}\n", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
