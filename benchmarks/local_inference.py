"""The choice of the window, the test of constancy, and map-wide convergence.

Each simulated map has 100 regions in a square, six neighbours and rho = 0.5. The
errors' deviation is 1 everywhere, or doubled on the rim, or a quarter as large there.

    python -m benchmarks.local_inference [constant|varying|robust|georgia] [maps]
"""

import sys
import warnings

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd

import pysal_ppp as pp
from pysal_ppp.local import _holdout, _methods, _windows

N, SIZES, DRAWS = 100, [25, 50, 75], 199
RIMS = {"equal": 1.0, "noisy rim": 2.0, "noisy core": 0.25}


def simulate(
    seed: int, noise: str, gradient: float = 0, df: float | None = None
) -> tuple[tuple, np.ndarray]:
    """Return the arguments of a local model, and the true slopes."""
    rng = np.random.default_rng([seed, list(RIMS).index(noise)])
    xy, x = rng.uniform(-1, 1, (N, 2)), rng.normal(size=N)
    w = pp.weights.knn(1e5 * xy, 6).sparse.toarray()
    errors = rng.normal(size=N) if df is None else rng.standard_t(df, N)
    errors *= np.where(np.hypot(*xy.T) > 0.9, RIMS[noise], 1)
    slopes = (1 + gradient * xy[:, 0]) * (df is None)
    y = np.linalg.solve(np.eye(N) - 0.5 * w, 1 + slopes * x + errors)
    return (y, x, w, 1e5 * xy), slopes


def choose(model: pp.SALE) -> tuple[int, bool]:
    """Return select_window's best and global_as_good, without fitting the fringes."""
    source, method = model._source, _methods.ByLikelihood()
    errors = []
    for m in [*SIZES, N]:
        windows = _windows.around(source.data, source.points, m, False)
        predicted = _holdout.own_predictions(windows, method, None, False)
        errors.append(source.fitted + source.residuals - predicted)
    found = _holdout.compare(np.transpose(errors))
    return SIZES[found.best], found.last_as_good


def constant(seed: int, noise: str) -> dict[str, float]:
    """One slope: the size chosen, and false findings of variation and convergence."""
    (y, x, w, xy), _ = simulate(seed, noise)
    model = pp.SALE(y, x, w, xy, 25)
    best, as_good = choose(model)
    fixed, chosen = (
        fit.constancy(draws=DRAWS, seed=seed)["prob"] <= 0.05
        for fit in (model, model if best == 25 else pp.SALE(y, x, w, xy, best))
    )
    moran = model.residual_moran(draws=DRAWS, seed=seed)
    flat = y - np.linalg.solve(np.eye(N) - 0.5 * w, x)  # the same map, with no slope
    table = pp.SALE(flat, x, w, xy, 25).convergence(0.1, draws=DRAWS, seed=seed)
    return {
        "largest size chosen": best == SIZES[-1],
        "global as good": as_good,
        **fixed.add_prefix("rejected at m = 25: "),
        **chosen.add_prefix("rejected at the chosen m: "),
        "residuals' Moran rejected": moran["prob"] <= 0.05,
        **table[["converging", "converging_mapwide"]].any().add_prefix("any "),
    }


def varying(seed: int, noise: str) -> dict[str, float]:
    """Return the power at m = 50, for slopes from 0 to 2 and from 0.5 to 1.5."""
    found = {}
    for name, gradient in (("steep", 1.0), ("gentle", 0.5)):
        model = pp.SALE(*simulate(seed, noise, gradient)[0], 50)
        found[name] = model.constancy(draws=DRAWS, seed=seed)["prob"]["var_1"] <= 0.05
    return found


def robust(seed: int, noise: str) -> dict[str, float]:
    """BSALE's false findings, with no slope and t errors of 3 degrees of freedom."""
    model = pp.BSALE(*simulate(seed, noise, df=3)[0], 25, draws=150, burn=30)
    rejected = model.constancy(draws=DRAWS, seed=seed)["prob"] <= 0.05
    table = model.convergence(0.1, draws=DRAWS, seed=seed)
    return {
        **rejected.add_prefix("rejected: "),
        **table[["converging", "converging_mapwide"]].any().add_prefix("any "),
    }


def georgia() -> None:
    """Print the tests of the usual model of the share of graduates by county."""
    counties = gpd.read_file(libpysal.examples.get_path("G_utm.shp")).set_crs(26916)
    y, x = counties["PctBach"], counties[["PctFB", "PctBlack", "PctRural"]]
    arguments = y, x, pp.weights.contiguity(counties), counties
    choice = pp.select_window(*arguments)
    print(choice.summary)
    tests = {m: fit.constancy()["prob"] for m, fit in choice.models.items()}
    tests["BSALE"] = pp.BSALE(*arguments, choice.best).constancy()["prob"]
    print(pd.DataFrame(tests))


def main(study: str = "constant", maps: str = "200") -> None:
    """Print a study's means over the maps, for each pattern of noise."""
    if study == "georgia":
        return georgia()
    measure = {"constant": constant, "varying": varying, "robust": robust}[study]
    table = pd.DataFrame(
        {
            noise: pd.DataFrame(measure(i, noise) for i in range(int(maps))).mean()
            for noise in RIMS
        }
    )
    return print(table.assign(all=table.mean(axis=1)).round(3).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    main(*sys.argv[1:])
