"""Checks of a common trend's lags, its weights and the matrices Omega."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from .._core import checks
from .._core.errors import InputError, count, name_some, show
from .._core.labels import is_positional
from .._core.matrices import as_matrix, islands, square_table
from .._core.regions import Regions
from .._core.tables import labels_of, require_complete
from .._core.types import Floats, TableLike, WeightsLike
from ._log_prices import LogPrices
from ._omegas import SpatialMoments, independent, spatial_moments


def read_lags(lags: Any) -> tuple[int, ...] | None:
    """Return the lags in order, or None for ``"auto"``."""
    if isinstance(lags, np.ndarray):
        lags = lags.tolist()
    if isinstance(lags, str) and lags == "auto":
        return None
    if isinstance(lags, Integral) and not isinstance(lags, bool) and lags in (0, 1):
        return (1,) if lags else ()
    if isinstance(lags, str) or not isinstance(lags, Iterable | None):
        raise InputError(
            "lags must list the lagged differences, as (1, 2, 3) or (1, 3) do, or be "
            f"() for none or 'auto', but is {show(lags)}."
        )
    listed = [
        checks.integer(x, "Each of lags", 1) for x in (() if lags is None else lags)
    ]
    if len(set(listed)) < len(listed):
        raise InputError(f"lags must name each lag once, but is {tuple(listed)}.")
    return tuple(sorted(listed))


def read_weights(panel: LogPrices, w: WeightsLike, name: str = "w") -> Floats:
    """Return dense, row-standardised weights in the order of the prices."""
    n, length = panel.given.shape
    try:
        matrix = panel.regions.weights(w, name)
    except InputError as error:
        if not is_positional(panel.given.index) or n == length:
            raise
        if as_matrix(w, name)[0].shape[0] != length:
            raise
        raise InputError(
            f"{error} If the rows of prices are its periods, transpose it."
        ) from None
    alone = panel.regions.index[islands(matrix)]
    if len(alone):
        raise InputError(
            f"{name} has {count(len(alone), 'island')}, with no neighbours: "
            f"{name_some(alone)}. The common trend cancels only if every region has "
            "one. Use weights that reach further, such as knn, or drop those regions."
        )
    checks.memory(
        8 * n * (16 * n + 40 * length),
        f"A common trend in {n:,} regions and {length:,} periods",
        "Use fewer regions",
    )
    return matrix.toarray()


def read_spatial(
    panel: LogPrices,
    w: Floats,
    omegas: Sequence[TableLike] | None = None,
    name: str = "w",
) -> SpatialMoments:
    """Return the quadratic moments, if they identify rho."""
    result = spatial_moments(w)
    if not result.identifies_rho():
        raise InputError(
            f"{name} does not identify rho: each of the {len(w)} regions weights all "
            "the others equally, or nearly, so spatial correlation cannot be told from "
            "the trend. Use at least 3 regions, and weights that favour near ones."
        )
    if omegas is None:
        if result.q < 3:
            panel.regions.notes.add(
                f"With {name}, one of the three quadratic moments repeats the others "
                "and was dropped."
            )
        return result
    result = spatial_moments(w, _read_omegas(omegas, panel.regions))
    if not result.identifies_rho():
        raise InputError(
            "omegas do not identify rho: with these weights, a change in rho moves "
            "their moments as a change in the variance does. Build one from w."
        )
    return result


def _read_omegas(omegas: Any, regions: Regions) -> Floats:
    """Return the symmetric parts, each within a factor of ten of M in size."""
    listed = isinstance(omegas, list | tuple) or np.ndim(omegas) == 3
    if not listed or len(omegas) < 2:
        raise InputError(
            "omegas must be a list of at least 2 region x region matrices: one moment "
            "for rho and one for the variance."
        )
    matrices = []
    for i, omega in enumerate(omegas):
        name = f"omegas[{i}]"
        table = square_table(
            omega.toarray() if hasattr(omega, "toarray") else omega, name
        )
        require_complete(table, name, "Fill the missing values")
        order = regions.order(labels_of(omega), len(table), name)
        matrix = table.to_numpy()[np.ix_(order, order)]
        for axis, line in ((1, "row"), (0, "column")):
            sums = matrix.sum(axis=axis)
            worst = np.abs(sums).argmax()
            if abs(sums[worst]) > 1e-8 * np.abs(matrix).max():
                raise InputError(
                    f"Every row and column of {name} must sum to zero, so that the "
                    f"trend cancels, but the {line} of {show(regions.index[worst])} "
                    f"sums to {sums[worst]:.3g}. Pass M @ omega @ M, where M is "
                    "numpy.eye(n) - 1 / n."
                )
        matrices.append(matrix)
    forms = np.array([(matrix + matrix.T) / 2 for matrix in matrices])
    kept = independent(forms)
    for i in sorted(set(range(len(matrices))) - set(kept)):
        raise InputError(
            f"omegas[{i}] adds no moment: its symmetric part is zero, or a linear "
            "combination of those before it. Drop it."
        )
    # The first step weights all moments alike, and stalls if one dwarfs the rest.
    sizes = np.linalg.norm(forms, axis=(1, 2)) / np.sqrt(len(regions) - 1)
    return forms / 10 ** np.trunc(np.log10(sizes))[:, None, None]
