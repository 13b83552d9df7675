"""The warnings and remarks on a fitted common trend."""

import numpy as np

from .._core.errors import Notes, name_some
from .._core.wording import option
from ._diagnostics import FAILS_BELOW
from ._dynamics import largest_root, polynomial
from ._fitting import TrendFit, TrendOptions
from ._log_prices import LogPrices
from ._omegas import SpatialMoments
from ._year import per_year

#: In a shorter panel, even the corrected interval for gamma covers too seldom.
_FEW_PERIODS = 30
#: With a greater standard error, rho's interval is wider than from 0 to 1.
_VAGUE_RHO = 0.25
#: The share of the information beyond which the gaps' model decides the answer.
_MOSTLY_MISSING = 0.95
_FEW_PRICES = 10
#: A loading that is fitted on less of the trend's range is extrapolated too far.
_SHORT_SPAN = 0.25


def remark(
    fit: TrendFit,
    prices: LogPrices,
    spatial: SpatialMoments,
    options: TrendOptions,
    notes: Notes,
) -> None:
    """Record every doubt about a fit."""
    _on_the_search(fit, spatial, notes)
    _on_the_dynamics(fit, options, notes)
    _on_the_gaps(fit, prices, notes)
    _on_the_regional_terms(fit, prices, options, notes)
    _on_the_checks(fit, notes)
    parts, seasons = per_year(prices.time), options.seasons
    if seasons and parts and parts <= 12 and parts % seasons:
        remedy = f"Pass {option('seasons', parts)}" if parts > 1 else "Leave it out"
        notes.warn(
            f"{option('seasons', seasons)} does not divide a year of prices, which has "
            f"{parts} of its periods. {remedy}, unless that cycle is meant."
        )


def on_the_unit_root(prob: float, loadings: bool, notes: Notes) -> None:
    """Qualify stationary estimates that a unit-root test does not bear out."""
    if loadings and prob >= 0.05:
        notes.add(
            "The unit-root test does not allow for loadings, so it cannot show that "
            "regions return to their own multiples of the trend."
        )
    elif prob >= 0.05:
        (notes.warn if prob > 0.5 else notes.add)(
            f"The unit-root test does not show that prices converge (p = {prob:.4f}), "
            "though gamma is positive: the true half-life may be infinite. If regions "
            f"drift apart with the trend, try {option('loadings', True)}."
        )


def _on_the_search(fit: TrendFit, spatial: SpatialMoments, notes: Notes) -> None:
    if fit.fitted_draws < 0.95:
        notes.warn(
            f"Only {fit.fitted_draws:.0%} of the bootstrap's draws could be fitted, so "
            "the standard errors are unreliable. Give more periods."
        )
    if not fit.estimate.converged:
        notes.warn(
            "The GMM search did not converge: these weights and periods say little "
            "about rho. Try other weights."
        )
    error = np.sqrt(fit.vm[-2, -2])
    if fit.estimate.on_bound:
        notes.warn(
            "rho is on a bound of its range, {:.3f} to {:.3f}, so its interval and "
            "the J test do not hold. Try other weights.".format(*spatial.bounds)
        )
    elif error > _VAGUE_RHO:
        notes.warn(
            f"rho is barely identified: it is {fit.theta[-2]:.2f}, with a standard "
            f"error of {error:.2g}. Give more periods, or weights that favour near "
            "regions more strongly, and check the prices for a spike."
        )


def _on_the_dynamics(fit: TrendFit, options: TrendOptions, notes: Notes) -> None:
    gamma = fit.theta[-3]
    root = largest_root(polynomial(fit.theta[:-2], fit.estimate.terms.lags))
    if root >= 1:
        notes.warn(
            f"The estimated dynamics are not stationary (gamma is {gamma:.4f}, the "
            f"largest root {root:.4f}): prices are not shown to converge to a common "
            "trend, and the intervals may not hold."
        )
    if not (options.published or fit.estimate.solved):
        notes.add(
            "No gamma accounts for the whole bias, as happens in short panels and "
            "near a unit root. The closest was taken; convergence may be slower."
        )
    if len(fit.trend) < _FEW_PERIODS:
        notes.add(
            f"With only {len(fit.trend)} periods, gamma is likely to be too high and "
            "its interval too narrow."
        )
    if gamma > 1:
        notes.add(
            "gamma is above 1: prices overshoot the trend, and the half-life is "
            "given as 0. impulse_response shows how long a shock lasts."
        )


def _on_the_gaps(fit: TrendFit, prices: LogPrices, notes: Notes) -> None:
    completion, missing = fit.estimate.completion, prices.missing
    if completion is None:
        return
    if not completion.settled:
        notes.warn(
            "The estimates and the missing prices did not settle on each other, as "
            "happens near a unit root or with very many gaps, so neither can be relied "
            "on. Drop the regions or periods with the fewest prices."
        )
    elif completion.missing_information > _MOSTLY_MISSING:
        notes.warn(
            f"The gaps hide {completion.missing_information:.0%} of the information on "
            "some parameters, so their estimates and errors are doubtful. Use fewer "
            "lags or longer periods, or drop the regions with the fewest prices."
        )
    if missing[prices.places].all(axis=1).any():
        notes.add("In periods with no prices, the trend is interpolated.")
    thin = prices.given.index[missing.any(axis=0) & ((~missing).sum(0) < _FEW_PRICES)]
    if len(thin):
        notes.add(
            f"The filled prices and regional results of {name_some(thin, 4)} rest on "
            f"fewer than {_FEW_PRICES} prices."
        )


def _on_the_regional_terms(
    fit: TrendFit, prices: LogPrices, options: TrendOptions, notes: Notes
) -> None:
    """Name the regions whose prices say too little of their seasons or loading."""
    regions = prices.given.index
    if options.seasons and not (priced := prices.priced_in(options.seasons)).all():
        notes.add(
            "In some seasons there is never a price for "
            f"{name_some(regions[~priced.all(axis=0)])}, so those seasonal_effects are "
            "NaN. The prices filled there are guesses, on which the region's fixed "
            "effect and the level of its other seasons partly rest."
        )
    if options.loadings:
        spans = np.array([np.ptp(fit.trend[seen]) for seen in ~prices.missing.T])
        if (short := spans < _SHORT_SPAN * np.ptp(fit.trend)).any():
            notes.warn(
                f"The prices of {name_some(regions[short])} span under "
                f"{_SHORT_SPAN:.0%} of the trend's range, so the loading is "
                "extrapolated far beyond them, which can distort the filled prices "
                "and the common trend. Drop such regions, keep only the periods near "
                f"their prices, or leave out {option('loadings', True)}."
            )


def _on_the_checks(fit: TrendFit, notes: Notes) -> None:
    """Warn once of the failed checks, beginning with those that can cause the rest."""
    more = tuple(range(1, fit.estimate.terms.first + 2))
    faults = {
        "seasons": (
            "Regions have seasons of their own, which bias gamma and the betas",
            f"pass {option('seasons', fit.cycle)}",
        ),
        "loadings": (
            "Regions do not follow the trend one for one, which can make convergence "
            "look slower",
            f"pass {option('loadings', True)}",
        ),
        "autocorrelation": (
            "The residuals are autocorrelated, as with too few lags or noisy prices, "
            "which biases gamma",
            f"add lags, as {option('lags', more)} does",
        ),
        "speeds": (
            "Regions converge at unequal speeds, so gamma is an average that leans "
            "towards the slowest",
            "fit groups of like regions separately",
        ),
        "variances": (
            "Some regions have larger shocks than others, which can bias rho",
            "refit without the most volatile regions",
        ),
        "J": (
            "The J test rejects the spatial moments, so rho is doubtful",
            "try other weights",
        ),
    }
    failed = [c for c in faults if fit.diagnostics.loc[c, "prob"] < FAILS_BELOW]
    if failed:
        fault, remedy = faults[failed[0]]
        message = f"{fault} (see {failed[0]} in the diagnostics): {remedy}."
        if rest := "; ".join(f"{c} ({faults[c][1]})" for c in failed[1:]):
            message += f" These checks fail too, perhaps for that reason: {rest}."
        notes.warn(message)
    if not fit.j_df:
        notes.add(
            "Two quadratic moments leave nothing for the J test: j_pvalue is NaN."
        )
