"""Values for some regions, laid out on the whole map of the weights."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy import sparse

from .._core import checks
from .._core.errors import InputError, Notes, count, join_some, name_some, show
from .._core.labels import is_positional, near_matches, positions
from .._core.layers import labelled_like, with_ids
from .._core.matrices import as_matrix
from .._core.regions import Regions
from .._core.screen import screen_values
from .._core.stored import Stored
from .._core.tables import (
    as_series,
    labels_of,
    refuse_cells,
    require_complete,
    require_positive,
)
from .._core.types import Bools, Floats, TableLike, WeightsLike
from .._core.wording import option, voice
from ._averaging import cut_off

#: Measured regions beyond the coefficients: with fewer than the first number the
#: errors have no finite variance, and with fewer than the second they are wide.
FEWEST_SPARE, _FEW_SPARE = 4, 10
#: A regressor is far out if it passes the measured range by this share of it.
_FAR = 0.5
#: A column is redundant if the earlier ones leave less than this share of it.
_REDUNDANT = 1e-10


@dataclass(frozen=True, eq=False)
class AreaData(Stored):
    """The model's arrays, with a row for every region of the map.

    Attributes
    ----------
    direct : DataFrame
        ``direct`` and ``direct_std_err``, as given; NaN where not measured.
    x : array
        The constant and the regressors, which ``names`` names.
    """

    direct: pd.DataFrame
    x: Floats
    w: sparse.csr_array
    names: list[str]
    name_y: str
    log: bool

    @property
    def measured(self) -> Bools:
        """Whether each region has a value."""
        return self.direct["direct"].notna().to_numpy()

    @property
    def y(self) -> Floats:
        """The values on the model's scale."""
        values = self.direct["direct"].to_numpy()
        return np.log(values) if self.log else values

    @property
    def variance(self) -> Floats:
        """The sampling variances on the model's scale."""
        values, errors = self.direct.to_numpy().T
        return (errors / values if self.log else errors) ** 2


def lay_out(
    values: TableLike,
    w: WeightsLike,
    x: TableLike | None,
    std_err: TableLike | float | None,
    log: bool,
    notes: Notes,
) -> AreaData:
    """Check the arguments of `SmallArea`, and align them."""
    matrix, ids = as_matrix(w)
    found = labelled_like(values, ids, "values", notes)
    if found is not values:  # take the column's own spelling, so that a slip shows
        values = with_ids(values, found.index.name, "values")
    if isinstance(values, pd.DataFrame) and "level" in values:
        std_err = values.get("std_err") if std_err is None else std_err
        values, log = values["level"], True
    given = as_series(values, "values")
    direct = pd.DataFrame({"direct": given})
    direct["direct_std_err"] = _errors(given, values, std_err, notes)
    if log:
        require_positive(given, "values", "Correct them, or model them without logs")
    screen_values(given, log, notes)
    if len(given) != matrix.shape[0]:
        direct = _on_map(
            direct, labels_of(values) is not None, ids, matrix.shape[0], notes
        )
        values = direct
    regions = Regions(values, "values", notes)
    regressors = _regressors(x, regions, ids)
    matrix = regions.weights(w)
    data = AreaData(
        direct.set_axis(regions.index),
        np.column_stack([np.ones(len(direct)), regressors]),
        matrix,
        ["CONSTANT", *regressors.columns],
        "dep_var" if given.name is None else str(given.name),
        log,
    )
    _require_estimable(data, notes)
    _warn_of_extrapolation(regressors, data.measured, notes)
    _warn_of_cut_off(data, notes)
    return data


def redundant(columns: Floats) -> Bools:
    """Tell which columns add nothing to those before them."""
    basis, flags = np.empty((len(columns), 0)), []
    for column in columns.T:
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)  # what rounding left
        flags.append(np.linalg.norm(rest) <= _REDUNDANT * np.linalg.norm(column))
        if not flags[-1]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return np.array(flags)


def _errors(
    given: pd.Series, values: TableLike, std_err: TableLike | float | None, notes: Notes
) -> Floats:
    """Return the standard errors in the order of the values; NaN where they are."""
    known = given.notna().to_numpy()
    if std_err is None or isinstance(std_err, Real):
        each = 0 if std_err is None else checks.number(std_err, "std_err", at_least=0)
        return np.where(known, each, np.nan)
    regions = Regions(values, "values", notes)
    errors = regions.layer(std_err, "std_err")
    if labels_of(values) is not None and labels_of(errors) is not None:
        errors = as_series(errors, "std_err")
        place = positions(given.index, errors.index)
        if len(errors) < len(given) and (place >= 0).all() and known[place].all():
            errors = errors.reindex(given.index)  # listed for the measured alone
    errors = regions.series(errors, "std_err")[known]
    require_complete(
        errors,
        "std_err",
        "Give each measured region an error, 0 if its value is exact, or drop its "
        "value to have it predicted",
    )
    refuse_cells(
        errors, errors.to_numpy() < 0, "std_err", "cannot be negative", "Correct it"
    )
    result = np.full(len(given), np.nan)
    result[known] = errors
    return result


def _on_map(
    direct: pd.DataFrame, labelled: bool, ids: pd.Index | None, n: int, notes: Notes
) -> pd.DataFrame:
    """Return values for some regions with a row for each region of the weights."""
    sizes = f"values has {count(len(direct), 'region')} and w has {n:,}"
    ids = pd.RangeIndex(n) if ids is None else ids
    if not labelled or (is_positional(direct.index) and direct.index.name is None):
        raise InputError(
            f"{sizes}, but values has no labels to say which they are. Label it with "
            "set_index, or give it a row for each region of w, with NaN where nothing "
            "was measured."
        )
    place = positions(ids, direct.index)
    lost = direct.index[place < 0]
    numbered = np.array_equal(np.sort(positions(ids, pd.RangeIndex(n))), np.arange(n))
    remedy = f"Build w with {option('ids')}, the layer's column of labels"
    if len(lost) and numbered:
        raise InputError(
            f"{sizes}, but w only numbers its regions 0 to {n - 1}, and values has "
            f"{name_some(lost, 4)}. {remedy}."
        )
    if len(lost):
        unused = ids.delete(place[place >= 0])
        raise InputError(
            f"values has {count(len(lost), 'region')} that w lacks: {name_some(lost)}."
            f"{near_matches(lost, unused)} Rename or drop them, or build w on a map "
            "that has them."
        )
    if numbered:
        notes.warn(
            f"w only numbers its regions 0 to {n - 1}, and the labels of values "
            f"({name_some(direct.index[:3])}, ...) were taken to be those numbers. "
            f"That is wrong if they are codes of their own. {remedy}; or, if they are "
            f"its row numbers, pass values.reindex(range({n}))."
        )
    rows = direct.reset_index(drop=True).reindex(positions(direct.index, ids))
    if isinstance(direct.index, pd.MultiIndex):
        return rows.set_axis(pd.MultiIndex.from_tuples(ids, names=direct.index.names))
    return rows.set_axis(ids.rename(direct.index.name))


def _regressors(
    x: TableLike | None, regions: Regions, ids: pd.Index | None
) -> pd.DataFrame:
    if x is None:
        return pd.DataFrame(index=regions.index)
    name = voice().argument("x")
    table = regions.regressors(regions.layer(x, name), name)
    if labels_of(x) is None and ids is not None:
        order = positions(ids, regions.index)
        if (order >= 0).all() and (np.diff(order) < 0).any():
            regions.notes.warn(
                "x has no labels, and values and w list the regions in different "
                "orders. Its rows were taken to be in the order of values. Give x as "
                "a DataFrame with the regions' labels."
            )
    if is_positional(table.columns):
        table.columns = [f"var_{j + 1}" for j in table.columns]
    require_complete(
        table,
        name,
        "Every region needs its regressors, measured or not: fill the gaps, drop the "
        "column, or leave those regions off the map",
    )
    return table.rename(columns=str)


def _require_estimable(data: AreaData, notes: Notes) -> None:
    seen, k = data.measured, len(data.names)
    few = f"Only {count(int(seen.sum()), 'region was', 'regions were')} measured"
    more = "Measure more regions" + (", or use fewer regressors." if k > 1 else ".")
    if seen.sum() < k + FEWEST_SPARE:
        raise InputError(
            f"{few}, and a small-area model with {count(k, 'coefficient')} needs at "
            f"least {k + FEWEST_SPARE}. {more}"
        )
    *flags, fitted = redundant(np.column_stack([data.x, data.y])[seen])
    if any(flags):
        raise InputError(
            f"Among the measured regions, {name_some(np.array(data.names)[flags])} "
            "is constant or collinear with the other regressors, so its effect cannot "
            "be estimated. Drop it, or merge a category that has no measured region "
            "into another; the constant is added for you."
        )
    if fitted and not data.variance[seen].all():
        found = (
            "The regressors fit the values exactly" if k > 1 else "All values are equal"
        )
        raise InputError(
            f"{found}, which leaves nothing from which to estimate errors. Check the "
            "values, or give each a standard error."
        )
    if seen.sum() < k + _FEW_SPARE:
        notes.warn(
            f"{few}, for {count(k, 'coefficient')}, rho and sigma2. The data say "
            f"little about how alike neighbours are, and the intervals are rough. "
            f"{more}"
        )


def _warn_of_extrapolation(x: pd.DataFrame, measured: Bools, notes: Notes) -> None:
    for name, column in x.items():
        low, high = column[measured].min(), column[measured].max()
        beyond = np.maximum(low - column, column - high) / (high - low)
        far = column.iloc[np.argsort(-beyond.to_numpy())[: (beyond > _FAR).sum()]]
        if len(far):
            found = join_some((f"{v:g} for {show(i)}" for i, v in far.items()), 5)
            notes.warn(
                f"The regressor {name!r} runs from {low:g} to {high:g} in the measured "
                f"regions, but is {found}. Predictions so far out hold only if its "
                "effect goes on in a straight line, which the intervals take for "
                "granted. Check the values, or take the regressor's logarithm."
            )


def _warn_of_cut_off(data: AreaData, notes: Notes) -> None:
    alone = data.direct.index[cut_off(data.w, data.measured)]
    if len(alone):
        source = "regressors" if len(data.names) > 1 else "overall mean"
        notes.warn(
            f"No chain of neighbours leads to a measured region from "
            f"{count(len(alone), 'region')}: {name_some(alone)}. The estimates there "
            f"rest on the {source} alone, with intervals at least as wide as the "
            "measured regions' scatter. Use weights that link every region, such as "
            "knn."
        )
