"""The four formulas, for one cell between two periods."""

from dataclasses import dataclass

import numpy as np

from .._core.stored import Stored
from .._core.types import Floats
from ._covariance import Covariance, Model
from ._krige import ONE_QUOTE, Kriging, Sample, classical, krige

FORMULAS = ("jevons", "dutot", "geometric", "laspeyres")
#: The formulas of the US index, which use expenditure.
WEIGHTED = FORMULAS[2:]
_IN_LOGS = ("jevons", "geometric")
NEGATIVE = "negative weights gave no usable mean"


@dataclass(frozen=True)
class Method(Stored):
    """The options that decide how a link is computed."""

    formula: str
    model: Model | str
    published: bool
    nonnegative: bool

    @property
    def separate(self) -> bool:
        """Whether each period's mean is kriged on its own."""
        return self.published and self.formula not in WEIGHTED


@dataclass(frozen=True)
class Link:
    """The log of a price ratio, or of one period's mean price.

    ``influence`` spreads the error over the outlets, in a spatial and a nugget row.
    Its sum of squares is the variance, and its product with another link's is their
    covariance. ``classical_influence`` does the same for the classical formula.
    """

    value: float
    classical: float
    influence: Floats
    classical_influence: Floats
    weights: Floats
    df: float
    fallback: str
    singular: bool
    parameters: tuple[float, float, float]


def compare(
    before: Floats, after: Floats, shares: Floats, sample: Sample, method: Method
) -> Link:
    """Return the change in the prices of matched outlets."""
    n, ratio, formula = len(before), after / before, method.formula

    def estimate(weights: Floats) -> float:
        if formula in _IN_LOGS:
            return float(weights @ np.log(ratio))
        if formula == "dutot":
            return _log(weights @ after) - _log(weights @ before)
        return _log(1 + weights @ (ratio - 1))

    plain = estimate(shares)
    # The changes are put on the scale of the log index.
    if formula in _IN_LOGS:
        change = np.log(ratio)
    elif formula == "dutot":
        change = after / after.mean() - before / before.mean()
    else:
        change = ratio / np.exp(plain)
    usual = _usual(change, shares)
    if method.published:
        field = n * shares * (change if formula in _IN_LOGS else ratio)
        return _published(field, plain, usual, shares, sample, method)

    kriging = krige(change, sample, method.model, method.nonnegative, ratio)
    weights = kriging.weights * shares
    # Negative weights on large outlets can all but cancel the rest.
    usable = weights.sum() > (formula in WEIGHTED) * np.abs(weights).sum() / 4
    if not usable or np.isnan(estimate(weights / weights.sum())):
        kriging = classical(change, sample, NEGATIVE)
    weights = shares if kriging.fallback else weights / weights.sum()
    if formula in WEIGHTED:
        error = _weighted_error(kriging, change, weights, shares)
    else:
        error = kriging.error(weights)
    influence = _influence(kriging, change, weights, error)
    return _link(estimate(weights), plain, influence, usual, weights, kriging)


def _weighted_error(
    kriging: Kriging, change: Floats, weights: Floats, shares: Floats
) -> tuple[float, float]:
    """Return the error against a frame's mean in which expenditure counts.

    The expenditure of the priced outlets is known. That of the rest is not, and is
    taken to vary as much.
    """
    own, block = kriging.sample.own, kriging.sample.block
    if own is None or block is None or own @ shares == 0:
        return kriging.error(weights)
    wanted = own * shares * own.sum() / (own @ shares)
    spatial, nugget = kriging.error(weights + own - wanted)
    unpriced = max(float(block.shares @ block.shares - own @ own), 0)
    spread = float(np.var(len(shares) * shares) * change.var())
    return spatial, nugget + unpriced * spread


def level(prices: Floats, sample: Sample, method: Method) -> Link:
    """Return one period's mean price, as the paper's European indices have it."""
    shares, mean = np.full(len(prices), 1 / len(prices)), prices.mean()
    if method.formula in _IN_LOGS:
        field = np.log(prices)
        plain, usual = field.mean(), _usual(field, shares)
    else:
        field, plain, usual = prices, np.log(mean), _usual(prices / mean, shares)
    return _published(field, plain, usual, shares, sample, method)


def _published(
    field: Floats,
    plain: float,
    usual: Floats,
    shares: Floats,
    sample: Sample,
    method: Method,
) -> Link:
    """Krige the mean of a field, as the paper does.

    The variance of a US index is the Lagrange multiplier. The paper has none for a
    European one, which is therefore free to allow for the fit.
    """
    in_logs = method.formula in _IN_LOGS
    kriging = krige(field, sample, method.model, method.nonnegative)
    if method.separate and len(field) == 1:
        kriging = classical(field, sample, ONE_QUOTE)
    elif not in_logs and kriging.weights @ field <= 0:
        kriging = classical(field, sample, NEGATIVE)
    mean = float(kriging.weights @ field)
    error = kriging.error(kriging.weights, plug_in=not method.separate)
    influence = _influence(kriging, field, kriging.weights, error)
    value = plain if kriging.fallback else mean if in_logs else np.log(mean)
    weights = kriging.weights * len(field) * shares
    return _link(
        value, plain, influence / (1 if in_logs else mean), usual, weights, kriging
    )


def _link(
    value: float,
    plain: float,
    influence: Floats,
    usual: Floats,
    weights: Floats,
    kriging: Kriging,
) -> Link:
    model, parameters = kriging.covariance, (np.nan, np.nan, np.nan)
    if isinstance(model, Covariance) and not kriging.fallback:
        parameters = model.sill, model.range, model.nugget
    facts = kriging.df, kriging.fallback, kriging.singular, parameters
    return Link(value, plain, influence, usual, weights, *facts)


def _influence(
    kriging: Kriging, values: Floats, weights: Floats, error: tuple[float, float]
) -> Floats:
    spatial, nugget = error
    signal = values - kriging.weights @ values - kriging.noise
    return np.array(
        [_spread(signal, weights, spatial), _spread(kriging.noise, weights, nugget)]
    )


def _usual(values: Floats, shares: Floats) -> Floats:
    """Return the influence of independent quotes on the classical formula."""
    n, residuals = len(values), values - values.mean()
    variance = residuals @ residuals / (n - 1) if n > 1 else np.nan
    return _spread(residuals, shares, float(variance * (shares @ shares)))


def _spread(residuals: Floats, weights: Floats, variance: float) -> Floats:
    """Scale the weighted residuals so that their squares sum to a variance."""
    direction = weights * residuals
    if np.abs(direction).max() < 1e-14:  # only rounding is left
        direction = weights
    return direction * np.sqrt(variance / (direction @ direction))


def _log(value: float | Floats) -> float:
    return float(np.log(value)) if value > 0 else np.nan
