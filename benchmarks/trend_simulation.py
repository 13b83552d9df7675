"""Bias, coverage and test sizes of the common-trend GMM, in simulated panels.

The 17 US cities' weights and the paper's estimates are the truth. With the argument
``hard``, the panels are ones that strain the estimator.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

import pysal_ppp as pp

BETA, RHO, SIGMA = {1: 0.252, 3: 0.066}, 0.37, 0.0077
MAIN = {"T = 94": (94, 0.067, 1000), "T = 30": (30, 0.067, 500)}
HARD = {
    "slow": (94, 0.02, 300),
    "unit root": (94, 0.0, 300),
    "far apart": (30, 0.067, 300),
    "calming": (94, 0.067, 300),
}


def panel(
    case: str, periods: int, gamma: float, w: np.ndarray, seed: int
) -> np.ndarray:
    """Return simulated log prices."""
    data = pp.datasets.simulate_common_trend(
        n_periods=periods, gamma=gamma, beta=BETA, rho=RHO, sigma=SIGMA, w=w, seed=seed
    )
    logs, rng = np.log(data.prices.to_numpy()), np.random.default_rng([seed, 1])
    polynomial = np.convolve([1, -1], [1, -BETA[1], 0, -BETA[3]])
    polynomial[1] += gamma
    if case == "far apart":  # by five times their usual spread, at the start
        decay = lfilter([1], polynomial, np.eye(1, periods + 5)[0])[5:]
        logs += rng.normal(0, 0.15, (len(w), 1)) * decay
    if case == "calming":  # fat-tailed shocks that shrink to a third
        v = SIGMA * rng.standard_t(5, logs.shape) * np.linspace(1.5, 0.5, periods)
        logs = lfilter([1], polynomial, np.linalg.solve(np.eye(len(w)) - RHO * w, v))
    return logs


def replicate(case: str, periods: int, gamma: float, w: np.ndarray, seed: int) -> dict:
    """Fit one panel both ways."""
    logs = panel(case, periods, gamma, w, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pp.EstimationWarning)
        model = pp.CommonTrendGMM(logs, w, lags=BETA, logged=True, seed=seed)
    truth = pd.Series([*BETA.values(), gamma, RHO, SIGMA**2], model.uncorrected.index)
    ends = model.confint().loc[truth.index]
    covered = (ends["lower"] <= truth) & (truth <= ends["upper"])
    if case == "calming":  # no one variance is true
        covered = covered.drop("sig2")
    before, error = model.uncorrected.loc["gamma"]
    return {
        "published: bias in gamma": before - gamma,
        "published: covers gamma": abs(before - gamma) < 1.96 * error,
        "default: bias in gamma": model.gamma - gamma,
        **covered.add_prefix("default: covers "),
        "J rejects at 5%": model.j_pvalue < 0.05,
        "unit-root test rejects at 5%": model.unit_root().pvalue < 0.05,
        "converged": model.converged,
    }


def main() -> None:
    """Print the means over the panels."""
    regions = pp.datasets.load_us_city_cpi().regions
    w = pp.weights.inverse_distance(regions, power=2).full()[0]
    table = {}
    for case, (periods, gamma, size) in (HARD if "hard" in sys.argv else MAIN).items():
        rows = Parallel(n_jobs=-1)(
            delayed(replicate)(case, periods, gamma, w, seed) for seed in range(size)
        )
        table[f"{case} ({size})"] = pd.DataFrame(rows).mean()
    print(pd.DataFrame(table).round(4).to_string())


if __name__ == "__main__":
    main()
