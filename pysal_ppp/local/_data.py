"""A regression's checked data, in an order that ignores the order of the rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas.array import GeometryDtype
from scipy import sparse

from .._core import checks
from .._core.errors import InputError, count, name_some
from .._core.labels import is_positional
from .._core.matrices import all_equal, reorder
from .._core.points import label_rank
from .._core.regions import Regions
from .._core.stored import Stored
from .._core.tables import require_complete
from .._core.types import Bools, Floats, Ints, TableLike, WeightsLike

#: A column is redundant if the earlier ones leave less than this share of its spread.
_REDUNDANT = 1e-8
#: A column is constant if its spread is less than this share of its size.
_CONSTANT = 1e-13
_LARGEST = 1e152
_RESERVED = ("CONSTANT", "rho", "sig2", "v", "r_hat", "ess")


@dataclass(frozen=True, eq=False)
class Terms(Stored):
    """What the columns of a regression are.

    Attributes
    ----------
    names : list of str
        The coefficients: ``CONSTANT``, x, its spatial lags, and any ``rho``.
    columns : list
        The user's labels for the columns of x, with Categoricals as dummies.
    categories : dict
        The categories of each Categorical, the base first.
    """

    names: list[str]
    columns: list[Hashable]
    categories: dict[Hashable, list[Any]]
    slx_lags: int

    @property
    def n_x(self) -> int:
        """The number of columns in x."""
        return len(self.columns)

    @property
    def factors(self) -> list[list[int]]:
        """The positions in X of each Categorical's dummies, and of each lag of them."""
        return [
            [1 + p * self.n_x + self.columns.index(f"{label}_{v}") for v in levels[1:]]
            for label, levels in self.categories.items()
            for p in range(self.slx_lags + 1)
        ]


@dataclass(frozen=True, eq=False)
class Data(Stored):
    """The arrays of a regression, with the regions sorted by their values.

    Random numbers are dealt to the regions in this order, so that shuffling or
    relabelling the rows does not change a posterior draw.

    Attributes
    ----------
    z : array
        The columns [1, x, W x, ..., W y, y]; W y is absent if there is no W.
    w : sparse matrix
        The row-standardised weights; empty if there are none.
    place : array
        Where each of the user's rows stands in ``z``.
    """

    z: Floats
    w: sparse.csr_array
    terms: Terms
    name_y: str
    place: Ints

    @property
    def names(self) -> list[str]:
        """The coefficients: one for each column of ``z`` but the last."""
        return self.terms.names

    @property
    def lagged(self) -> bool:
        """Whether the model has a spatial lag of y."""
        return self.names[-1] == "rho"

    @property
    def fewest(self) -> int:
        """The smallest sample in which every coefficient has a finite variance."""
        return len(self.names) - self.lagged + 3


def read(
    regions: Regions,
    y: TableLike,
    x: TableLike | None,
    w: WeightsLike | None,
    *,
    lagged: bool = True,
    slx_lags: int = 0,
    name_y: str | None = None,
    name_x: Sequence[str] | None = None,
) -> Data:
    """Check and align the arguments, and refuse a model that the map cannot fit."""
    slx_lags = checks.integer(slx_lags, "slx_lags")
    left = regions.series(y, "y")
    right = pd.DataFrame(index=left.index) if x is None else regions.regressors(x, "x")
    left = left.set_axis(regions.index)
    categories = _categories(x, right.columns)
    plain = _regressor_names(x, right.columns, categories, name_x)
    require_complete(left, "y")
    require_complete(right.set_axis(plain, axis=1), "x")
    prefixes = ["", "W_", *(f"W{p}_" for p in range(2, slx_lags + 1))][: slx_lags + 1]
    slopes = [prefix + name for prefix in prefixes for name in plain]
    _require_distinct(slopes)

    values = np.column_stack([right, left])
    for name, size in zip([*plain, "y"], np.abs(values).max(axis=0), strict=True):
        if size and not 1 / _LARGEST < size < _LARGEST:
            raise InputError(
                f"The largest value of {name!r} is {size:.3g} in size, and its square "
                "is out of the computer's range. Check the values, or rescale them."
            )
    order = np.lexsort((label_rank(regions.index), *values.T))
    values = values[order]
    if lagged:
        matrix = reorder(regions.weights(w), order)  # type: ignore[arg-type]
        if len(order) > 2 and all_equal(matrix):
            raise InputError(
                "w weights all other regions equally, so the spatial lag of y is only "
                "y again, turned round its mean, and rho cannot be estimated. Use "
                "weights that favour near regions, such as knn or a smaller cutoff."
            )
        z = design(values[:, :-1], values[:, -1], matrix, slx_lags)
    else:
        matrix = sparse.csr_array((len(order),) * 2)
        z = np.column_stack([np.ones(len(order)), values])
    if name_y is None:
        name_y = "dep_var" if left.name is None else str(left.name)
    names = ["CONSTANT", *slopes, *["rho"] * lagged]
    terms = Terms(names, list(right.columns), categories, slx_lags)
    data = Data(z, matrix, terms, name_y, np.argsort(order))
    if len(z) < data.fewest:
        raise InputError(
            f"y has {count(len(z), 'region')}, but a model with "
            f"{count(len(names), 'coefficient')} needs at least {data.fewest}. Add "
            "regions, or drop columns of x."
        )
    if reason := defects(z[None], names, np.zeros((1, 1), bool))[0]:
        raise InputError(
            f"The model cannot be estimated: {reason}. Check y, and drop any redundant "
            "column of x; the constant is added for you."
        )
    return data


def design(x: Floats, y: Floats, w: sparse.csr_array | Floats, slx_lags: int) -> Floats:
    """Return the columns [1, x, W x, ..., W y, y]."""
    blocks = [x]
    for _ in range(slx_lags):
        blocks.append(w @ blocks[-1])
    return np.column_stack([np.ones(len(y)), *blocks, w @ y, y])


def defects(z: Floats, names: Sequence[str], pinned: Bools) -> np.ndarray:
    """Say why the columns of each ``z[i]`` do not identify a model; empty if they do.

    The ``pinned`` columns are zero on purpose.
    """
    size = np.abs(z[..., 1:]).max(axis=1, keepdims=True)
    scaled = z[..., 1:] / np.where(size > 0, size, 1)
    pins = pinned[:, 1:, None] * np.eye(pinned.shape[1] - 1, scaled.shape[2])
    centred = np.hstack([scaled - scaled.mean(axis=1, keepdims=True), pins])
    spread = np.linalg.norm(centred, axis=1)
    left_over = np.abs(np.diagonal(np.linalg.qr(centred, mode="r"), axis1=1, axis2=2))
    constant = spread <= _CONSTANT * np.sqrt(z.shape[1])
    redundant = left_over <= _REDUNDANT * spread
    reasons = np.full(len(z), "", object)
    for i in np.flatnonzero((constant | redundant).any(axis=1)):
        reasons[i] = _defect(constant[i], redundant[i], names)
    return reasons


def _defect(constant: Bools, redundant: Bools, names: Sequence[str]) -> str:
    if constant[-1]:
        return "y is constant"
    for j in np.flatnonzero(constant[:-1] | redundant[:-1]):
        name = names[int(j) + 1]
        subject = "the spatial lag of y" if name == "rho" else repr(name)
        fault = "constant" if constant[j] else "collinear with the other regressors"
        return f"{subject} is {fault}"
    return "the regressors fit y exactly"


def _categories(x: TableLike | None, columns: pd.Index) -> dict[Hashable, list[Any]]:
    """Return the categories in use of each column of x that has become dummies."""
    if not isinstance(x, pd.DataFrame | pd.Series):
        return {}
    return {
        label: column.cat.remove_unused_categories().cat.categories.tolist()
        for label, column in pd.DataFrame(x).items()
        if isinstance(column.dtype, pd.CategoricalDtype) and label not in columns
    }


def _regressor_names(
    x: TableLike | None,
    columns: pd.Index,
    categories: dict[Hashable, list[Any]],
    name_x: Sequence[str] | None,
) -> list[str]:
    if name_x is None:
        if is_positional(columns):
            return [f"var_{j + 1}" for j in range(len(columns))]
        return [str(column) for column in columns]
    names = list(name_x) if pd.api.types.is_list_like(name_x) else [name_x]
    if len(names) == len(columns):
        return [str(name) for name in names]
    given = list(columns)
    if categories:
        dtypes = pd.DataFrame(x).dtypes.items()
        given = [label for label, d in dtypes if not isinstance(d, GeometryDtype)]
    if len(names) != len(given):
        raise InputError(
            f"name_x has {count(len(names), 'name')}, but x has "
            f"{count(len(given), 'column')}. Name each column, and not the constant."
        )
    return [
        f"{name}{ending}"
        for name, label in zip(names, given, strict=True)
        for ending in [f"_{level}" for level in categories.get(label, [])[1:]] or [""]
    ]


def _require_distinct(slopes: list[str]) -> None:
    errors = [f"{name}_se" for name in ["CONSTANT", "rho", *slopes]]
    taken = pd.Index([*_RESERVED, *errors, *slopes])
    clashes = [name for name in taken[taken.duplicated()].unique() if name in slopes]
    if clashes:
        raise InputError(
            f"x has names that the results use for something else: "
            f"{name_some(clashes)}. Rename those columns, or pass name_x; the "
            "constant is added for you."
        )
