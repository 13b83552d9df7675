"""Checks that all the tests share."""

from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from libpysal.graph import Graph
from libpysal.weights import W
from scipy import sparse

from .._core.errors import InputError, count, name_some, show
from .._core.regions import Regions
from .._core.types import Bools, Floats, WeightsLike

ManyWeights: TypeAlias = WeightsLike | Mapping[Hashable, WeightsLike]

#: The variance under randomisation divides by n - 3.
FEWEST_REGIONS = 4


def named_weights(
    regions: Regions, weights: ManyWeights, name_w: str | None
) -> dict[Hashable, sparse.csr_array]:
    """Return each weights matrix by its name, aligned and row-standardised."""
    if isinstance(weights, list | tuple) and any(
        isinstance(w, W | Graph) or getattr(w, "ndim", None) == 2 for w in weights
    ):
        raise InputError(
            f"weights is a {type(weights).__name__} of weights. Name each in a dict, "
            "as in {'borders': w1, 'distance': w2}."
        )
    if not isinstance(weights, Mapping):
        return {name_w or "w": regions.weights(weights, "weights")}
    if not weights:
        raise InputError("weights is empty. Give one W, or a dict {name: W}.")
    return {
        name: regions.weights(w, f"weights[{show(name)}]")
        for name, w in weights.items()
    }


def require_regions(regions: Regions, name: str, fewest: int = FEWEST_REGIONS) -> None:
    """Refuse a map that is too small for a test."""
    if len(regions) < fewest:
        raise InputError(
            f"{name} has {count(len(regions), 'region')}, and the test needs at least "
            f"{fewest}. Give it one row for each region."
        )


def is_constant(values: Floats) -> Bools:
    """Tell which columns vary by no more than rounding error.

    The floor catches what is left of subtracting equal numbers, such as the
    residuals of a perfect fit.
    """
    return np.ptp(values, axis=0) <= np.maximum(1e-10 * np.abs(values).max(0), 1e-12)


def require_variation(table: pd.DataFrame, name: str) -> None:
    """Refuse columns that have no pattern to test."""
    constant = table.columns[is_constant(table.to_numpy())]
    if len(constant):
        raise InputError(
            f"{name} is constant, to within rounding error, in "
            f"{count(len(constant), 'column')}: {name_some(constant)}. A constant has "
            "no spatial pattern. Drop it or, if its tiny differences are real, centre "
            "and rescale it."
        )
