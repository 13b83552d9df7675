"""Regimes, outliers, and the coverage of the local intervals."""

import warnings

import numpy as np
import pandas as pd

import pysal_ppp as pp

SHORT = {"draws": 700, "burn": 200}


def regimes(maps: int = 10) -> None:
    """Print the slopes found on each side."""
    slopes = []
    for seed in range(maps):
        data = pp.datasets.simulate_regimes(seed=seed)
        found = pp.BSALE(data.y, data.x, data.w, data.regions, 30, **SHORT).params["x"]
        right = np.mean(np.sign(found) == data.params["x"])
        slopes.append([*found.groupby(data.params["x"]).median(), right])
    print(
        "Median slopes {:.2f} and {:.2f}; right sign {:.1%}".format(*np.mean(slopes, 0))
    )


def outliers(maps: int = 10, size: float = 25) -> None:
    """Print how far an outlier of 50 sigma moves the windows that hold it."""
    moves = []
    for seed in range(maps):
        data = pp.datasets.simulate_regimes(seed=seed)
        shock = size * (np.arange(len(data.y)) == 0)
        spread = np.linalg.solve(np.eye(len(shock)) - 0.5 * data.w.full()[0], shock)
        for estimator, options in ((pp.SALE, {}), (pp.BSALE, SHORT)):
            clean, *dirty = (
                estimator(data.y + added, data.x, data.w, data.regions, 40, **options)
                for added in (0, spread, shock)
            )
            for kind, fit in zip(("in the error", "in recorded y"), dirty, strict=True):
                if estimator is pp.SALE:
                    held = fit.sig2 > 3 * clean.sig2
                move = (fit.params - clean.params)[held].abs().mean()
                for when, model in (("before", clean), ("after", fit)):
                    move[f"rho's error {when}"] = (model.rho[held] - 0.5).abs().mean()
                moves.append({"outlier": kind, "method": estimator.__name__, **move})
    print(pd.DataFrame(moves).groupby(["outlier", "method"]).mean().round(3).T)


def coverage(maps: int = 20) -> None:
    """Print the mean rho and the coverage of 95% intervals, with one regime."""
    rows = []
    for seed in range(maps):
        for signal, beta in (("strong x", 1.0), ("weak x", 0.1)):
            data = pp.datasets.simulate_regimes(beta=(beta, beta), seed=seed)
            for m in (20, 40, 80):
                for estimator, options in ((pp.SALE, {}), (pp.BSALE, SHORT)):
                    fit = estimator(data.y, data.x, data.w, data.regions, m, **options)
                    ends, truth = fit.confint(), data.params.stack().to_numpy()
                    inside = (ends["lower"] < truth) & (truth < ends["upper"])
                    rows.append(
                        {"signal": signal, "m": m, "method": estimator.__name__}
                        | {"mean rho (0.5)": fit.rho.mean()}
                        | dict(inside.groupby("variable").mean()[["x", "rho"]])
                    )
    print(pd.DataFrame(rows).groupby(["signal", "m", "method"]).mean().round(3))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    regimes()
    outliers()
    coverage()
