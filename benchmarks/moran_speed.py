"""MoranTable's time against a loop over esda.Moran, with 999 permutations."""

import esda
import numpy as np
from libpysal.weights import W

import pysal_ppp as pp

from ._measure import seconds


def compare(label: str, w: W, n_variables: int) -> None:
    """Print both times for simulated values."""
    values = np.random.default_rng(0).normal(size=(w.n, n_variables))
    ours = seconds(lambda: pp.MoranTable(values, w))
    peer = seconds(lambda: [esda.Moran(column, w) for column in values.T])
    print(
        f"{w.n:,} regions x {n_variables} variables, {label}: {ours:.2f} s, "
        f"esda {peer:.2f} s, ratio {peer / ours:.1f}"
    )


def main() -> None:
    """Time small, dense and large problems."""
    xy = np.random.default_rng(1).random((3000, 2))
    compare("1/d", pp.weights.inverse_distance(xy[:64]), 23)
    compare("1/d", pp.weights.inverse_distance(xy[:200]), 50)
    compare("6 nearest", pp.weights.knn(xy, 6), 10)


if __name__ == "__main__":
    main()
