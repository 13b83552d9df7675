"""Coverage and RMSE of CCD and GCCD, on simulated tables of 8 commodities.

Run as ``python -m benchmarks.gccd_coverage [tables]``.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pysal_ppp as pp

RHO = {"zero": 0.0, "strong": [0.9, 0.1, 0.8, 0.7, 0.5, 0.0, 0.85, 0.6]}
#: About the sizes that the default GCCD finds in the 1985 data.
SIGMA = [0.16, 0.24, 0.41, 0.13, 0.37, 0.27, 0.31, 0.19]


def replicate(m: int, rho: str, seed: int) -> list[dict]:
    """Score the four estimators on one table, against the first region."""
    data = pp.datasets.simulate_prices(m, 8, rho=RHO[rho], sigma=SIGMA, seed=seed)
    tables, rows = (data.prices, data.expenditures), []
    for form, published in ("default", False), ("published", True):
        ccd = pp.CCD(*tables, published=published)
        for model in ccd, pp.GCCD(*tables, data.w, published=published):
            limits = model.confint()
            row = {
                "regions": m,
                "rho": rho,
                "model": f"{type(model).__name__}, {form}",
                "coverage": data.ppp.between(limits["lower"], limits["upper"])[
                    1:
                ].mean(),
                "rmse": np.mean(np.log(model.ppp / data.ppp)[1:] ** 2),
            }
            if model is not ccd and not published:
                row["warns of CCD"] = any(
                    "Warning: CCD falls" in n for n in model.notes
                )
                # A rho on its bound has no interval, and counts as a miss.
                row["rho coverage"] = np.mean(
                    abs(model.rho - data.rho) < 1.96 * model.rho_se
                )
            if not published:
                # The last eight tests are CCD's only ones, and GCCD's filtered ones.
                tests = model.moran(data.w, permutations=0).output[-8:]
                row["moran rejects"] = np.mean(tests["p"] < 0.05)
            rows.append(row)
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    scores = pd.DataFrame(
        row
        for m in (56, 20)
        for rho in RHO
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 500)
        for row in replicate(m, rho, seed)
    )
    scores = scores.astype({"warns of CCD": float})
    means = scores.groupby(["regions", "rho", "model"], sort=False).mean()
    print(means.assign(rmse=np.sqrt(means["rmse"])).round(3).to_string(na_rep=""))
