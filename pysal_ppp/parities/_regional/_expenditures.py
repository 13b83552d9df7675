"""A survey's expenditures: national or regional, matched to its quotes by label."""

import numpy as np
import pandas as pd

from ..._core.errors import InputError, Notes, count, name_some
from ..._core.labels import near_matches, positions
from ..._core.tables import as_series, as_table, refuse_cells, require_unique
from ..._core.types import Floats, Ints
from ..._core.wording import option
from ._coding import CodedQuotes


def read_expenditures(
    expenditures: pd.DataFrame | pd.Series | None, quotes: CodedQuotes
) -> pd.DataFrame:
    """Return region x heading amounts; headings with no quotes come last."""
    regions, headings = quotes.regions, quotes.headings
    if expenditures is None:
        return pd.DataFrame(1.0, regions, headings)
    if isinstance(expenditures, dict):
        expenditures = pd.Series(expenditures)
    if not isinstance(expenditures, pd.DataFrame | pd.Series):
        raise InputError(
            "expenditures must have labels: a Series by heading, or a DataFrame of "
            f"regions by headings. It is of type {type(expenditures).__name__}."
        )
    if headings.name is None:
        raise InputError(
            f"expenditures weights headings, but none were given. Name their column "
            f"with {option('heading')}; to weight the items, name the items' column."
        )
    if is_national(expenditures, quotes):
        if expenditures.ndim == 2 and len(expenditures) == 1:
            expenditures = expenditures.T
        require_unique(expenditures.index, "expenditures", "heading")
        given = as_series(expenditures, "expenditures")
        table = pd.DataFrame([given.to_numpy()], ["all regions"], given.index)
        rows = np.zeros(len(regions), dtype=np.intp)
    else:
        table = as_table(expenditures, "expenditures")
        rows = _find(regions, table.index, "region", "rows")
    columns = _find(headings, table.columns, "heading", "columns")
    negative = table.to_numpy() < 0
    refuse_cells(table, negative, "expenditures", "must not be negative", "Correct it")
    table = table.iloc[:, np.r_[columns, np.setdiff1d(range(table.shape[1]), columns)]]
    priced = np.zeros(table.shape, dtype=bool)
    priced[rows[quotes.region], quotes.heading] = True
    refuse_cells(
        table,
        priced & table.isna().to_numpy(),
        "expenditures",
        "must be given wherever there are quotes",
        "Write 0 where nothing was bought",
    )
    if not table.to_numpy()[priced].any():
        raise InputError(
            "expenditures are 0 wherever there are quotes. Give those headings their "
            "amounts or shares."
        )
    return table.iloc[rows].set_axis(regions)


def warn_of_unpriced(
    spent: pd.DataFrame, kept: Ints, formula: str, notes: Notes
) -> None:
    """Warn of spending that plays no part; ``kept`` lists the headings that do."""
    totals = (spent.T / spent.sum(axis=1)).mean(axis=1)
    unpriced = totals.drop(totals.index[kept])[lambda shares: shares > 0]
    if formula == "jevons":
        notes.warn(
            f"{option('formula', formula)} weights headings equally, whatever the "
            "expenditures. Choose another formula to use them."
        )
    elif len(unpriced):
        notes.warn(
            f"No quotes compare the regions in {name_some(unpriced.index)}, with "
            f"{unpriced.sum():.1%} of the expenditures, so the parities cover only the "
            "rest. Add quotes, or drop those expenditures."
        )


def is_national(expenditures: object, quotes: CodedQuotes) -> bool:
    """Tell whether expenditures are one set for all regions, or absent."""
    if not isinstance(expenditures, pd.DataFrame):
        return True
    # As read from a file, one set is a row or a column that is not named for a part.
    parts = quotes.regions, quotes.headings
    return any(
        len(labels) == 1 and not labels.isin(known).any()
        for labels, known in zip(expenditures.axes, parts, strict=True)
    )


def full_shares(amounts: Floats) -> Floats:
    """Return each region's shares; where one is unknown, the mean share stands in."""
    shares = amounts / np.nansum(amounts, axis=1, keepdims=True)
    shares = np.where(np.isnan(shares), np.nanmean(shares, axis=0), shares)
    return shares / shares.sum(axis=1, keepdims=True)


def _find(wanted: pd.Index, labels: pd.Index, noun: str, side: str) -> Ints:
    """Return where the quotes' labels stand in expenditures, if need be as text."""
    found = positions(labels, wanted)
    if (found < 0).all() and labels.map(str).is_unique:  # a header read from a file
        found = positions(labels.map(str), wanted.map(str))
    if (found < 0).any():
        lost = wanted[found < 0]
        raise InputError(
            f"expenditures lacks {count(len(lost), noun)} of the quotes: "
            f"{name_some(lost)}. It has {name_some(labels, 5)}."
            f"{near_matches(lost, labels)} It must be a Series by heading, or a table "
            f"with the {noun}s as the labels of its {side}."
        )
    return found
