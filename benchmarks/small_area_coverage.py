"""Coverage of SmallArea's 95% intervals, on values simulated from its model."""

import warnings

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

import pysal_ppp as pp


def simulate(n: int, rho: float, noise: float, seed: int) -> tuple[tuple, np.ndarray]:
    """Return SmallArea's arguments and the truth, on a new map of random points.

    Sigma is 1, the standard errors run from half to 1.5 times ``noise``, and a
    quarter of the regions is not measured.
    """
    rng = np.random.default_rng([n, seed])
    w = pp.weights.knn(1000 * rng.random((n, 2)), 6).sparse
    x, errors = rng.normal(size=n), noise * rng.uniform(0.5, 1.5, n)
    spread = (sparse.eye_array(n) - rho * w).tocsc()
    truth = 1 + x + spsolve(spread, rng.normal(size=n))
    values = truth + errors * rng.normal(size=n)
    values[: n // 4] = np.nan
    return (values, w, x, errors), truth


def main() -> None:
    """Print the coverage and its standard error, for each design."""
    print("regions  rho  noise  runs       measured     unmeasured  sigma2 = 0")
    for n, noise, runs in (40, 1, 200), (40, 2, 80), (400, 1, 25):
        for rho in 0, 0.8:
            rows = []
            for seed in range(runs):
                arguments, truth = simulate(n, rho, noise, seed)
                model = pp.SmallArea(*arguments)
                table = model.to_frame()
                inside = (table["lower"] < truth) & (truth < table["upper"])
                seen = table["measured"]
                rows.append(
                    [inside[seen].mean(), inside[~seen].mean(), model.sig2 == 0]
                )
            found = pd.DataFrame(rows, dtype=float)
            mean, error = found.mean(), found.sem()
            shares = "".join(f"  {mean[i]:.3f} ± {error[i]:.3f}" for i in (0, 1))
            print(f"{n:7}{rho:5}{noise:7}{runs:6}{shares}{mean[2]:12.0%}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    main()
