"""Cross-validation: hide measured regions, and predict them from the others."""

import numpy as np
import pandas as pd
from scipy import sparse, stats

from .._core.errors import InputError, count
from .._core.points import label_rank
from ._areas import FEWEST_SPARE, AreaData, redundant
from ._averaging import fit_areas


def compare_models(
    data: AreaData, folds: int, repeats: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Return the table of `SmallArea.cross_validate`."""
    y, variance, k = data.y, data.variance, len(data.names)
    rows = np.flatnonzero(data.measured)
    rows = rows[np.argsort(label_rank(data.direct.index[rows]))]
    left = len(rows) - -(-len(rows) // folds)
    if left < k + FEWEST_SPARE:
        spare = len(rows) - k - FEWEST_SPARE
        remedy = (
            f"Use {-(-len(rows) // spare)} folds or more"
            if spare
            else "Measure more regions"
        )
        raise InputError(
            f"Hiding one of {folds} folds leaves {count(left, 'measured region')}, and "
            f"the model needs {k + FEWEST_SPARE}. {remedy}"
            + (", or drop a regressor." if k > 1 else ".")
        )
    unlinked = sparse.csr_array(data.w.shape)
    models = {
        "mean": (1, unlinked),
        "regressors": (k, unlinked),
        "weights": (1, data.w),
        "both": (k, data.w),
    }
    if k == 1:
        del models["regressors"], models["both"]
    errors, expected = np.empty((2, len(models), repeats, len(y)))
    for repeat in range(repeats):
        for hidden in np.array_split(rng.permutation(rows), folds):
            shown = y.copy()
            shown[hidden] = np.nan
            # A category may be hidden whole, and then has no coefficient.
            usable = ~redundant(data.x[~np.isnan(shown)])
            for i, (columns, w) in enumerate(models.values()):
                x = data.x[:, usable & (np.arange(k) < columns)]
                fit = fit_areas(shown, variance, x, w)
                errors[i, repeat, hidden] = (fit.estimate - y)[hidden] ** 2
                expected[i, repeat, hidden] = (fit.mse + variance)[hidden]
    errors, expected = errors[..., rows], expected[..., rows]
    by_region = errors.mean(axis=1)
    rmse = np.sqrt(by_region.mean(axis=1))
    # The error of log(rmse / the best rmse), by the delta method, paired by region.
    relative = by_region / rmse[:, None] ** 2
    spread = stats.sem(relative - relative[rmse.argmin()], axis=1) / 2
    ratio = rmse / rmse.min()
    inside = errors <= stats.norm.ppf(0.975) ** 2 * expected
    return pd.DataFrame(
        {
            "rmse": rmse,
            "excess": ratio - 1,
            "excess_se": ratio * spread,
            "coverage": inside.mean(axis=(1, 2)),
        },
        pd.Index(list(models), name="model"),
    )
