"""The tables and remarks that describe a fitted survey."""

import numpy as np
import pandas as pd

from ..._core.errors import Notes, count, join_some, name_some, show
from ..._core.results import interval
from ..._core.types import Floats
from .._basket import EXACT_FIT, ROUNDING
from ._coding import CodedQuotes
from ._components import BORROWED
from ._stages import SurveyFit


def headings_table(fit: SurveyFit, quotes: CodedQuotes, shares: Floats) -> pd.DataFrame:
    """Return each heading's share, size and scatter."""
    scatter = fit.scatter
    has_items = fit.source in ("items", "headings")
    columns = {
        "share": shares.mean(axis=0),
        "items": np.bincount(quotes.item_headings()),
        "regions": np.isfinite(fit.table).sum(axis=0),
        "quotes": np.bincount(quotes.heading),
        "item_sd": np.sqrt(scatter.items) if has_items else np.nan,
        "quote_sd": np.sqrt(scatter.quotes) if scatter.quote_df.any() else np.nan,
    }
    return pd.DataFrame(columns, quotes.headings)


def effects_table(fit: SurveyFit, quotes: CodedQuotes) -> pd.DataFrame:
    """Return the controls' coefficients, by heading, control and category."""
    terms = pd.DataFrame(
        [term for _, term in fit.terms],
        columns=["control", "category", "against"],
        dtype=object,
    )
    terms.insert(0, "heading", quotes.headings[[h for h, _ in fit.terms]])
    terms["coefficient"] = fit.coefficients
    unknown = np.isnan(fit.coefficients) | (fit.source == "nothing")
    terms["std_err"] = np.where(unknown, np.nan, np.sqrt(fit.coefficient_variances))
    ends = interval(terms["coefficient"], terms["std_err"], 0.95, fit.coefficient_df)
    table = terms.join(ends).assign(percent=100 * np.expm1(fit.coefficients))
    return table.set_index(["heading", "control", "category"])


def remark(fit: SurveyFit, quotes: CodedQuotes, notes: Notes) -> None:
    """Say what the errors stand on, and warn of controls that follow the regions."""
    gaps = int(np.isnan(fit.table).sum())
    if gaps:
        notes.add(
            f"Gaps: {gaps:,} of the {fit.table.size:,} parities by region and heading. "
            "Each pair of regions is compared on the headings that both have."
        )
    if fit.aggregation.apart:
        notes.add(
            f"Linked through other regions: {count(fit.aggregation.apart, 'pair')} "
            "with no heading in common."
        )
    _remark_on_errors(fit, quotes, notes)
    places: dict[object, list[int]] = {}
    for (h, term), confounded in zip(fit.terms, fit.confounded, strict=True):
        if confounded:
            places.setdefault(term.control, []).append(h)
    texts = [
        show(control)
        + f" in {name_some(quotes.headings[np.unique(where)], 4)}"
        * (quotes.headings.name is not None)
        for control, where in places.items()
    ]
    if texts:
        notes.warn(
            "Some effects of controls cannot be told from the regions' own levels: "
            f"{join_some(texts, 4, '; ')}. Those that are NaN in effects stay in the "
            "parities, and any others make them unsteady. A control must vary within "
            "regions: merge its rare categories, or leave it out."
        )


def _remark_on_errors(fit: SurveyFit, quotes: CodedQuotes, notes: Notes) -> None:
    thin = quotes.headings[fit.scatter.item_df < BORROWED]
    if fit.errors.diagonal().max() < ROUNDING**2:
        notes.warn(EXACT_FIT)
    elif fit.source == "items":
        notes.add("Standard errors measure the choice of items, with t intervals.")
        if len(thin) and len(quotes.headings) > 1:
            notes.add(
                "With too few items to measure their own variance, these headings "
                f"borrow it from the others: {name_some(thin)}."
            )
    elif fit.source == "headings":
        notes.add(
            "No heading has two items to compare, so the standard errors come from the "
            "scatter between headings. They include real differences between headings, "
            "and so are on the high side."
        )
    elif fit.source == "quotes":
        notes.add(
            "There are no two items to compare, so the standard errors are those of "
            "these items' prices, and not of the regions' price levels."
            + " The same shops may be priced in each period, so periods are not "
            "counted as further evidence." * (len(quotes.periods) > 1)
        )
    else:
        notes.warn(
            "The fit uses up every price, so there are no standard errors. Price more "
            "items, or more than once."
        )
