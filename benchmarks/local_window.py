"""How well select_window's rule chooses, on many simulated maps.

The maps are those of `local_inference`. Many share each layout of regions, so that
every window, with and without its own region, is factorised once for them all.
Arguments give other sizes; the search on these maps tries 20 28 39 54 75.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from pysal_ppp.local._holdout import compare
from pysal_ppp.local._jacobian import Jacobian
from pysal_ppp.local._likelihood import refit

from .local_inference import RIMS, SIZES, N, simulate

LAYOUTS, MAPS = range(200, 240), 30
GRADIENTS = 0, 0.5, 1, 2


def layout(seed: int, sizes: list[int]) -> pd.DataFrame:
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
    for m in [*sizes, N]:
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
    choices = [compare(table) for table in np.transpose(misses)]
    best = np.array([choice.best for choice in choices])
    cases["global as good"] = [choice.last_as_good for choice in choices]
    chosen = cases[sizes].to_numpy()[np.arange(len(best)), best]
    return cases.assign(largest=best == len(sizes) - 1, chosen=chosen)


def main() -> None:
    """Print how often the largest size is chosen, and the RMSE over the best size's."""
    sizes = [int(m) for m in sys.argv[1:]] or SIZES
    maps = pd.concat(layout(seed, sizes) for seed in LAYOUTS).drop(columns="map")
    table = maps.groupby(["gradient", "noise"], sort=False).mean()
    table["ratio"] = table["chosen"] / table[sizes].min(axis=1)
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
