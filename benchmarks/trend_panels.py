"""Gaps, seasons and loadings in simulated panels: bias, coverage and warnings.

The 17 US cities' weights and the paper's estimates are the truth, over 94 periods.
Arguments choose among ``gaps``, ``options``, ``together`` and ``warnings``, and a
number multiplies the panels. Each figure is followed by its Monte Carlo error.
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import pysal_ppp as pp

from .trend_simulation import BETA, RHO, SIGMA

GAMMA, PERIODS, DRAWS = 0.067, 94, 59
TRUTH = pd.Series([*BETA.values(), GAMMA, RHO], ["beta_1", "beta_3", "gamma", "rho"])


@dataclass(frozen=True)
class Case:
    """How many panels to draw, and how they depart from the paper's."""

    panels: int
    gaps: float | str = 0.0
    loadings: float = 0.0
    seasons: float = 0.0
    noise: float = 0.0
    fault: str = ""


CASES = {
    "gaps": {
        "20% missing": Case(400, gaps=0.2),
        "40% missing": Case(400, gaps=0.4),
        "alternate": Case(400, gaps="alternate"),
        "late starts": Case(400, gaps="late"),
    },
    "options": {
        "loadings 0.03": Case(400, loadings=0.03),
        "loadings 0.1": Case(400, loadings=0.1),
        "seasons": Case(400, seasons=SIGMA),
    },
    "together": {"all, 20% missing": Case(300, 0.2, 0.1, SIGMA)},
    "warnings": {
        "clean": Case(600),
        "loadings 0.03": Case(400, loadings=0.03),
        "loadings 0.1": Case(100, loadings=0.1),
        "seasons": Case(100, seasons=SIGMA),
        "noise, 1 sigma": Case(100, noise=SIGMA),
        "noise, 2 sigma": Case(100, noise=2 * SIGMA),
        "speeds": Case(100, fault="speeds"),
        "variances": Case(100, fault="variances"),
        "clean, 20% missing": Case(100, gaps=0.2),
        "loadings 0.03, 20% missing": Case(100, 0.2, 0.03),
    },
}


def panel(case: Case, w: np.ndarray, seed: list[int]) -> np.ndarray:
    """Return log prices about a trend like that of `simulate_common_trend`."""
    rng, n = np.random.default_rng(seed), len(w)
    v = rng.normal(0, SIGMA, (n, 500 + PERIODS))
    v[:3] *= 2 if case.fault == "variances" else 1
    shocks = np.linalg.solve(np.eye(n) - RHO * w, v)
    gammas = np.resize([0.03, 0.25] if case.fault == "speeds" else GAMMA, n)
    short_run = np.convolve([1, -1], [1, -BETA[1], 0, -BETA[3]])
    logs = np.array(
        [
            lfilter([1], short_run + gamma * np.eye(5)[1], row)[-PERIODS:]
            for gamma, row in zip(gammas, shocks, strict=True)
        ]
    )
    trend = rng.normal(0.02, 0.03, PERIODS).cumsum()
    logs += rng.normal(0, 0.05, (n, 1)) + rng.normal(1, case.loadings, (n, 1)) * trend
    logs += rng.normal(0, case.seasons, (n, 12))[:, np.arange(PERIODS) % 12]
    logs += rng.normal(0, case.noise, logs.shape)
    order = rng.permutation(n)
    if case.gaps == "alternate":  # 7 cities in odd periods and 7 in even ones
        logs[order[:7], ::2] = logs[order[7:14], 1::2] = np.nan
    elif case.gaps == "late":
        logs[order[:5], :35] = np.nan
    else:
        logs[rng.uniform(size=logs.shape) < case.gaps] = np.nan
    return logs


def replicate(case: Case, w: np.ndarray, seed: list[int], answered: bool) -> dict:
    """Fit one panel, with the options that it needs or without them."""
    options = {"seasons": 12 if case.seasons else None, "loadings": case.loadings > 0}
    model = pp.CommonTrendGMM(
        panel(case, w, seed),
        w,
        lags=BETA,
        logged=True,
        draws=DRAWS if answered else 19,
        seed=seed[-1],
        **(options if answered else {}),
    )
    row = {"any warning": any(note.startswith("Warning") for note in model.notes)}
    if not answered:
        fails = (model.diagnostics["prob"] < 0.005).add_prefix("fails: ")
        return {**row, **fails, "bias: gamma": model.gamma - GAMMA}
    ends = model.confint().loc[TRUTH.index]
    covered = (ends["lower"] <= TRUTH) & (ends["upper"] >= TRUTH)
    bias = model.betas[:, 0] - TRUTH
    return {**bias.add_prefix("bias: "), **covered.add_prefix("covers: "), **row}


def main() -> None:
    """Print the means over the panels."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    regions = pp.datasets.load_us_city_cpi().regions
    w = pp.weights.inverse_distance(regions, power=2).full()[0]
    times = next((float(a) for a in sys.argv[1:] if a not in CASES), 1)
    for part in [a for a in sys.argv[1:] if a in CASES] or CASES:
        for number, (name, case) in enumerate(CASES[part].items()):
            stream = [list(CASES).index(part), number]
            rows = pd.DataFrame(
                replicate(case, w, [*stream, seed], part != "warnings")
                for seed in range(round(times * case.panels))
            ).astype(float)
            print(f"\n{part}: {name}, {len(rows)} panels")
            table = rows.agg(["mean", "sem"]).T.round(4)
            print(table.to_string(header=False), flush=True)


if __name__ == "__main__":
    main()
