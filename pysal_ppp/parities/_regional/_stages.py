"""Both stages of a survey's parities, with the errors carried through them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..._core.types import Bools, Floats
from .._factored import FactoredErrors
from .._uncertainty import Freedom
from ._across import Aggregation, aggregate, carry_errors
from ._coding import CodedQuotes, ControlTerm
from ._components import (
    BORROWED,
    Components,
    cluster_factors,
    components,
    heading_spread,
)
from ._within import HeadingFit, fit_heading, heading_covariance

#: What the errors are measured from: the scatter of items within headings; failing
#: that, of the headings; failing that, of one item's quotes; or nothing.
Source = Literal["items", "headings", "quotes", "nothing"]


@dataclass(frozen=True)
class SurveyFit:
    """A fitted survey.

    ``table`` and ``table_variances`` are region x heading: the log parities against
    the heading's average, and their variances. ``residuals``, their ``room`` and
    their standard ``deviations`` are by quote. The last four have an entry for each of
    ``terms``: a heading, and a term of a control.
    """

    table: Floats
    table_variances: Floats
    aggregation: Aggregation
    errors: FactoredErrors
    source: Source
    scatter: Components
    residuals: Floats
    room: Floats
    deviations: Floats
    terms: list[tuple[int, ControlTerm]]
    coefficients: Floats
    coefficient_variances: Floats
    coefficient_df: Floats
    confounded: Bools


def fit_survey(quotes: CodedQuotes, shares: Floats, formula: str) -> SurveyFit:
    """Fit linked quotes; ``shares`` covers every region and heading, priced or not."""
    logs, (m, n) = np.log(quotes.prices), shares.shape
    table = np.full((m, n), np.nan)
    residuals, room, deviations = (np.empty(len(logs)) for _ in range(3))
    fits, terms = [], []
    ends = np.cumsum(np.bincount(quotes.heading))[:-1]
    groups = np.split(np.argsort(quotes.heading, kind="stable"), ends)
    for h, rows in enumerate(groups):
        controls, owner, names = quotes.control_matrix(rows)
        codes = quotes.region[rows], quotes.item[rows], quotes.cell[rows]
        fits.append(fit := fit_heading(logs[rows], *codes, controls, owner))
        terms += [(h, name) for name in names]
        table[fit.regions, h] = fit.logs - fit.logs.mean()
        residuals[rows], room[rows] = fit.residuals, fit.room
    priced = np.where(np.isnan(table), 0, shares)
    found = aggregate(table, priced / priced.sum(axis=1, keepdims=True), formula)

    source, scatter, factors, most_df = _scatter(quotes, fits, table)
    variances = np.full((m, n), np.nan)
    parts, by_model = [], []
    for h, (fit, factor) in enumerate(zip(fits, factors, strict=True)):
        part, of_controls = heading_covariance(
            fit, factor * scatter.items[h], factor * scatter.quotes[h]
        )
        parts.append((fit.regions, part))
        by_model.append(of_controls)
        shared = scatter.items[h] * fit.clusters.room[fit.cluster]
        deviations[groups[h]] = np.sqrt(shared + scatter.quotes[h] * fit.room)
        equal = np.full(len(fit.regions), 1 / len(fit.regions))
        variances[fit.regions, h] = part.variances(equal)
    covariance = carry_errors(found, parts)
    heading_df = scatter.item_df + BORROWED if source == "items" else np.inf
    sizes = found.weights**2 * np.nan_to_num(variances)
    freedom = Freedom(most_df, _satterthwaite(sizes, heading_df), sizes.sum(axis=1))
    if source == "items" and np.isnan(table).any():
        unpriced = _unpriced_variance(table, variances, shares, found.weights)
        everyone = np.arange(m)
        covariance = FactoredErrors.total(
            m, [(everyone, c) for c in (covariance, covariance.independent(unpriced))]
        )
    if source == "nothing":
        variances[:] = np.nan
        covariance = FactoredErrors.independent(np.full(m, np.nan))

    controls_found = [fit.controls for fit in fits]
    return SurveyFit(
        table,
        variances,
        found,
        replace(covariance, freedom=freedom),
        source,
        scatter,
        residuals,
        room,
        deviations,
        terms,
        np.concatenate([c.coefficients for c in controls_found]),
        # The sandwich allows for an effect that differs by item and region, but is
        # unsteady with few clusters; the model's variance is its floor.
        np.maximum(
            np.concatenate([c.variances for c in controls_found]),
            np.concatenate(by_model),
        ),
        np.array([len(fits[h].clusters.size) - 1.0 for h, _ in terms]),
        np.concatenate([c.confounded for c in controls_found]),
    )


def _scatter(
    quotes: CodedQuotes, fits: list[HeadingFit], table: Floats
) -> tuple[Source, Components, list[Floats], float]:
    """Return the errors' source, variances, cluster factors and degrees of freedom."""
    found = components(fits)
    # A heading's spread includes its quotes' noise, which is counted once more
    # through their own variance: take it out.
    noise = found.quotes * [np.mean(1 / fit.clusters.size) for fit in fits]
    if found.item_df.sum() > 0.5:
        factors, lone = cluster_factors(fits, found), found.item_df < 0.5
        if lone.mean() >= 0.5:
            # The few headings with two items, which may be tariffs that never
            # differ, cannot speak for all the others.
            floor = lone * (heading_spread(table)[0] - noise)
            found = replace(found, items=np.maximum(found.items, floor))
        return "items", found, factors, found.item_df.sum()
    ones = [np.ones(len(fit.clusters.size)) for fit in fits]
    spread, df = heading_spread(table)
    if df > 0:
        items = np.maximum(spread - noise, 0)
        found = Components(items, found.quotes, found.item_df, found.quote_df)
        return "headings", found, ones, df
    # Nothing tells how much of a quote's error lasts from one period to the next, so
    # take it all to: a region's periods then count as one.
    span = len(quotes.periods)
    visits = np.bincount(np.unique(quotes.region * span + quotes.period) // span)
    periods = [visits[fit.clusters.region].astype(float) for fit in fits]
    df = round(found.quote_df.sum())
    return "quotes" if df else "nothing", found, periods, max(df, 1)


def _satterthwaite(parts: Floats, df: Floats | float) -> Floats:
    """Return the degrees of freedom of each row's sum of variances."""
    spread = np.sum(parts**2 / df, axis=1)
    top = parts.sum(axis=1) ** 2
    return np.divide(top, spread, out=np.full(len(top), np.inf), where=spread > 0)


def _unpriced_variance(
    table: Floats, variances: Floats, shares: Floats, weights: Floats
) -> Floats:
    """Return the variance that gaps add to each region's log parity.

    Gaps move the headings' weights away from those of a complete table, and the
    headings' true parities differ by as much as their spread exceeds their errors.
    """
    real = np.maximum(heading_spread(table)[0] - np.nanmean(variances, axis=0), 0)
    return (weights - (shares + shares.mean(axis=0)) / 2) ** 2 @ real
