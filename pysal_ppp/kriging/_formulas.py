"""The four formulas, for one cell between two periods."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._core import checks
from .._core.errors import InputError, Notes
from .._core.points import Points
from .._core.stored import Stored
from .._core.types import Floats
from .._core.wording import option
from ._block import GroupedPoints
from ._covariance import Covariance, Model, as_model
from ._krige import ONE_QUOTE, Kriging, Sample, classical, krige
from ._likelihood import Evidence, Mixture

FORMULAS = ("jevons", "dutot", "geometric", "laspeyres")
#: The formulas of the US index, which use expenditure.
WEIGHTED = FORMULAS[2:]
IN_LOGS = ("jevons", "geometric")
NEGATIVE = "negative weights gave no usable mean"


@dataclass(frozen=True)
class Recipe(Stored):
    """The options that decide how a cell's links are computed.

    ``carry`` is the most periods for which a missing quote is imputed.
    """

    formula: str
    model: Model | str
    published: bool
    nonnegative: bool
    carry: float = 0
    grouped: bool = False

    @property
    def separate(self) -> bool:
        """Whether each period's mean is kriged on its own."""
        return self.published and self.formula not in WEIGHTED

    def is_steady(self, chain: bool | str) -> bool:
        """Tell whether a link's covariance is fitted to the earlier links too."""
        return chain is True and self.carry > 0 and isinstance(self.model, str)


def as_recipe(
    formula: str,
    covariance: Any,
    points: Points,
    published: Any,
    nonnegative: Any,
    impute: Any,
    notes: Notes,
) -> Recipe:
    """Return the options, checked."""
    published = checks.flag(published, "published")
    nonnegative = checks.flag(nonnegative, "nonnegative")
    model, grouped = (
        as_model(covariance, points, notes),
        isinstance(points, GroupedPoints),
    )
    if grouped and not isinstance(model, str):
        raise InputError(
            f"{option('group')} needs a fitted covariance, for the one given has no "
            f"term for groups. Give {option('covariance')} a model's name, or leave it "
            "out."
        )
    if isinstance(impute, bool | np.bool_):
        carry = np.inf if impute else 0
    else:
        carry = checks.integer(impute, "impute, if not True or False,")
    return Recipe(
        formula, model, published, nonnegative, 0 if published else carry, grouped
    )


class Parameters(NamedTuple):
    """The covariance that gave a link its weights."""

    sill: float = np.nan
    range: float = np.nan
    nugget: float = np.nan
    group_sill: float = np.nan
    local_group_sill: float = np.nan


@dataclass(frozen=True)
class Link:
    """The log of a price ratio, or of one period's mean price.

    ``influence`` spreads the error over the outlets, in a spatial and a nugget row,
    or in one row for the classical formula. Its sum of squares is the variance, and
    its product with another link's is their covariance. ``scatter`` is the variance
    of the quotes, and ``ahead`` and ``evidence`` are as in `Kriging`. ``effects`` has,
    for each of the sample's ``spans``, the kriged error variance over the classical,
    and ``doubts`` the variance of its log among the covariances that may hold.
    """

    value: float
    influence: Floats
    weights: Floats
    scatter: float = np.nan
    df: float = np.inf
    fallback: str = ""
    singular: bool = False
    parameters: Parameters = Parameters()
    ahead: Floats | float = 0.0
    evidence: Evidence | None = None
    effects: tuple[float, ...] = ()
    doubts: tuple[float, ...] = ()


def compare_plainly(
    before: Floats, after: Floats, shares: Floats, sample: Sample, formula: str
) -> Link:
    """Return the classical change in the prices of matched outlets."""
    value = _estimate(before, after, shares, formula)
    change = _changes(before, after, shares, formula)
    return _plain(value, change, shares, sample, formula)


def compare(
    before: Floats,
    after: Floats,
    shares: Floats,
    sample: Sample,
    recipe: Recipe,
    past: Evidence | None = None,
) -> Link:
    """Return the kriged change in the prices of matched outlets."""
    formula = recipe.formula
    change = _changes(before, after, shares, formula)
    if recipe.published:
        field = len(after) * shares * (change if formula in IN_LOGS else after / before)
        plain = _estimate(before, after, shares, formula)
        return _published(field, plain, shares, sample, recipe)

    logs = change if formula in IN_LOGS else np.log(after / before)
    kriging = krige(change, sample, recipe.model, recipe.nonnegative, logs, past)
    weights, value = kriging.weights * shares, np.nan
    total = weights.sum()
    # Negative weights on large outlets can all but cancel the rest.
    if total > (formula in WEIGHTED) * np.abs(weights).sum() / 4:
        weights = shares if kriging.fallback else weights / total
        value = _estimate(before, after, weights, formula)
    if np.isnan(value):
        kriging, weights = classical(change, sample, NEGATIVE), shares
        value = _estimate(before, after, weights, formula)
    if formula in WEIGHTED:
        judged, unpriced = _by_expenditure(sample, change, weights, shares)
    else:
        judged, unpriced = weights, 0.0
    spatial, nugget, longer = kriging.errors(judged)
    influence = _influence(kriging, change, weights, (spatial, nugget + unpriced))
    link = _link(value, influence, weights, kriging)
    if not longer:
        return link
    classic = shares
    if formula in WEIGHTED:
        classic, unpriced = _by_expenditure(sample, change, shares, shares)
    extra = unpriced / change.var()
    if not (usual := sample.unshared(classic) + extra):
        return link
    spreads = [span.var(ddof=1) for span in sample.spans]
    variances, doubts = zip(*longer, strict=True)
    effects = (np.divide(variances, spreads) + extra) / usual
    return replace(link, effects=tuple(effects), doubts=doubts)


def level(prices: Floats, sample: Sample, recipe: Recipe) -> tuple[Link, Link]:
    """Return one period's mean price, kriged as in the paper and classical."""
    shares, mean = np.full(len(prices), 1 / len(prices)), prices.mean()
    if recipe.formula in IN_LOGS:
        field = relative = np.log(prices)
        plain = field.mean()
    else:
        field, relative, plain = prices, prices / mean, np.log(mean)
    return (
        _published(field, plain, shares, sample, recipe),
        _plain(plain, relative, shares, sample, recipe.formula),
    )


def _estimate(before: Floats, after: Floats, weights: Floats, formula: str) -> float:
    """Return the log index, or NaN if negative weights leave it none."""
    if formula in IN_LOGS:
        return float(weights @ np.log(after / before))
    if formula == "dutot":
        return _log(weights @ after) - _log(weights @ before)
    return _log(1 + weights @ (after / before - 1))


def _changes(before: Floats, after: Floats, shares: Floats, formula: str) -> Floats:
    """Return the outlets' changes, on the scale of the log index."""
    if formula in IN_LOGS:
        return np.log(after / before)
    if formula == "dutot":
        return after / after.mean() - before / before.mean()
    return after / before / (shares @ (after / before))


def _by_expenditure(
    sample: Sample, change: Floats, weights: Floats, shares: Floats
) -> tuple[Floats, float]:
    """Restate the error against a frame's mean in which expenditure counts.

    Return the weights that have the same error against its plain mean, and a further
    variance: the expenditure of the unpriced outlets is not known, and is taken to
    vary as much as that of the priced ones.
    """
    own, block = sample.own, sample.block
    if own is None or block is None or own @ shares == 0:
        return weights, 0.0
    wanted = own * shares * own.sum() / (own @ shares)
    unpriced = max(float(block.shares @ block.shares - own @ own), 0)
    spread = float(np.var(len(shares) * shares) * change.var())
    return weights + own - wanted, unpriced * spread


def _plain(
    value: float, change: Floats, shares: Floats, sample: Sample, formula: str
) -> Link:
    """Return the classical link, with the error of independent quotes."""
    n, residuals = len(change), change - change.sum() / len(change)
    scatter = float(residuals @ residuals) / (n - 1) if n > 1 else np.nan
    judged, unpriced = shares, 0.0
    if formula in WEIGHTED:
        judged, unpriced = _by_expenditure(sample, change, shares, shares)
    variance = scatter * sample.unshared(judged) + unpriced
    return Link(value, _spread(residuals, shares, variance)[None], shares, scatter)


def _published(
    field: Floats, plain: float, shares: Floats, sample: Sample, recipe: Recipe
) -> Link:
    """Krige the mean of a field, as the paper does.

    The variance of a US index is the Lagrange multiplier. The paper has none for a
    European one, which is therefore free to allow for the fit.
    """
    in_logs = recipe.formula in IN_LOGS
    kriging = krige(field, sample, recipe.model, recipe.nonnegative)
    if recipe.separate and len(field) == 1:
        kriging = classical(field, sample, ONE_QUOTE)
    elif not in_logs and kriging.weights @ field <= 0:
        kriging = classical(field, sample, NEGATIVE)
    mean = float(kriging.weights @ field)
    error = kriging.error(kriging.weights, plug_in=not recipe.separate)
    influence = _influence(kriging, field, kriging.weights, error)
    value = plain if kriging.fallback else mean if in_logs else np.log(mean)
    weights = kriging.weights * len(field) * shares
    return _link(value, influence / (1 if in_logs else mean), weights, kriging)


def _link(value: float, influence: Floats, weights: Floats, kriging: Kriging) -> Link:
    model, parameters = kriging.covariance, Parameters()
    if isinstance(model, Covariance) and not kriging.fallback:
        parameters = Parameters(model.sill, model.range, model.nugget)
    elif isinstance(model, Mixture) and model.within is not None:
        local, anywhere = model.within
        spatial = model.sills[0], model.ranges[0], model.nugget
        parameters = Parameters(*spatial, group_sill=anywhere, local_group_sill=local)
    return Link(
        value,
        influence,
        weights,
        df=kriging.df,
        fallback=kriging.fallback,
        singular=kriging.singular,
        parameters=parameters,
        ahead=kriging.ahead,
        evidence=kriging.evidence,
    )


def _influence(
    kriging: Kriging, values: Floats, weights: Floats, error: tuple[float, float]
) -> Floats:
    spatial, nugget = error
    signal = values - kriging.weights @ values - kriging.noise
    return np.array(
        [_spread(signal, weights, spatial), _spread(kriging.noise, weights, nugget)]
    )


def _spread(residuals: Floats, weights: Floats, variance: float) -> Floats:
    """Scale the weighted residuals so that their squares sum to a variance."""
    direction = weights * residuals
    if np.abs(direction).max() < 1e-14:  # only rounding is left
        direction = weights
    return direction * np.sqrt(variance / (direction @ direction))


def _log(value: float | Floats) -> float:
    return float(np.log(value)) if value > 0 else np.nan
