"""How well select_window's rule chooses, on many simulated maps.

The maps are those of `local_inference`. Many share each layout of regions, so that
every window, with and without its own region, is factorised once for them all.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from pysal_ppp.local._holdout import compare
from pysal_ppp.local._jacobian import Jacobian
from pysal_ppp.local._likelihood import refit

from .local_inference import RIMS, SIZES, N, simulate

LAYOUTS, MAPS = 5, 40
GRADIENTS = 0, 0.5, 1, 2


def layout(seed: int) -> pd.DataFrame:
    """Return the size chosen and the slopes' RMSE, for each map on one layout."""
    (_, x, w, xy), _ = simulate(seed, "equal")
    cases = pd.DataFrame(
        product(GRADIENTS, RIMS, range(MAPS)), columns=["gradient", "noise", "map"]
    )
    slopes = 1 + np.outer(xy[:, 0] / 1e5, cases["gradient"])
    scale = np.where(np.hypot(*xy.T)[:, None] > 9e4, cases["noise"].map(RIMS), 1)
    errors = scale * np.random.default_rng(seed).normal(size=slopes.shape)
    y = np.linalg.solve(np.eye(N) - 0.5 * w, 1 + slopes * x[:, None] + errors)
    lag, design = w @ y, np.column_stack([np.ones(N), x])
    order, free, misses = np.argsort(cdist(xy, xy)), np.zeros((N, 2), bool), []
    for m in SIZES:
        jacobian = Jacobian([w[np.ix_(r, r)] for r in order[:, :m]], (-1, 1))
        pairs = ((lag[r], y[r]) for r in order[:, :m])
        found = refit(design[order[:, :m]], pairs, jacobian, free).params[:, 1]
        cases[m] = np.sqrt(np.mean((found - slopes) ** 2, axis=0))

        rest = list(enumerate(order[:, 1:m]))
        blocks = [w[np.ix_(r, r)] / (1 - w[r, i, None]) for i, r in rest]
        pairs = (
            ((lag[r] - w[r, i, None] * y[i]) / (1 - w[r, i, None]), y[r])
            for i, r in rest
        )
        b = refit(design[order[:, 1:m]], pairs, Jacobian(blocks, (-1, 1)), free).params
        misses.append(y - b[:, 0] - b[:, 1] * x[:, None] - b[:, 2] * lag)
    # The last column stands for the global model, which plays no part in the choice.
    best = np.array([compare(table).best for table in np.transpose([*misses, y])])
    chosen = cases[SIZES].to_numpy()[np.arange(len(best)), best]
    return cases.assign(largest=best == len(SIZES) - 1, chosen=chosen)


def main() -> None:
    """Print how often the largest size is chosen, and the RMSE over the best size's."""
    maps = pd.concat(map(layout, range(LAYOUTS))).drop(columns="map")
    table = maps.groupby(["gradient", "noise"], sort=False).mean()
    print(table.assign(ratio=table["chosen"] / table[SIZES].min(axis=1)).round(3))


if __name__ == "__main__":
    main()
