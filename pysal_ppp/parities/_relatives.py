"""Aten's price relatives: how dear each heading is, beside all consumption."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._core.errors import InputError, Notes, count, name_some, warn
from .._core.labels import as_index, is_positional, match, near_matches, positions
from .._core.tables import as_table, require_positive, require_unique
from .._core.types import Ints, TableLike
from ._bilateral import ratio
from ._geary_khamis import GearyKhamis

Groups: TypeAlias = (
    Mapping[Hashable, Hashable] | Sequence[Hashable] | pd.Series | pd.Index | np.ndarray
)


def price_relatives(
    prices: TableLike,
    expenditures: TableLike,
    groups: Groups | None = None,
    *,
    variant: str = "gk",
) -> pd.DataFrame:
    """Return each heading's parity over its region's overall parity.

    These are equations (3) and (4) of Aten, *Evidence of Spatial Autocorrelation
    in International Prices*. A heading's parity is what the region spends on its
    items, over their value at the international prices of `GearyKhamis`. The
    relatives have no units and no base: above 1, the heading is dear in that
    region, beside the other things sold there.

    Parameters
    ----------
    prices, expenditures : DataFrame or array
        Region x item. NaN is a gap.
    groups : dict, Series or list, optional
        The heading of every item; a list is in the order of the columns of
        ``prices``. By default each item is its own heading.
    variant : {"gk", "idb"}
        The international prices, as in `GearyKhamis`.

    Returns
    -------
    DataFrame
        Region x heading, with headings in the order of their first items. It has
        NaN where a region prices none of a heading's items. Where it prices some
        and buys none, their relatives are averaged without weights.

    References
    ----------
    Aten, B. (1996). Evidence of spatial autocorrelation in international prices.
    *Review of Income and Wealth* 42(2), 149-163.
    doi:10.1111/j.1475-4991.1996.tb00163.x

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> groups = {c: "Rent" if c == "Rent" else "Other" for c in icp.prices}
    >>> pp.price_relatives(icp.prices, icp.expenditures, groups).shape
    (56, 2)
    """
    model = GearyKhamis(prices, expenditures, variant=variant)
    basket = model._basket
    index, items = basket.prices.axes
    relatives = np.exp(basket.log_prices) / np.outer(
        model.ppp, model.international_prices
    )
    if groups is None:
        return pd.DataFrame(relatives, index, items)

    codes, headings = _headings(groups, items)
    member = np.equal.outer(codes, np.arange(len(headings))).astype(float)
    volumes = np.nan_to_num(model.volumes.to_numpy())
    weights = np.where((volumes @ member)[:, codes] > 0, volumes, basket.observed)
    means = ratio((weights * np.nan_to_num(relatives)) @ member, weights @ member)
    rows, columns = np.nonzero(np.isnan(means))
    if len(rows):
        cells = zip(index[rows], headings[columns], strict=True)
        warn(
            f"{count(len(rows), 'relative is', 'relatives are')} NaN, because the "
            f"region prices no item of the heading: {name_some(cells, 4)}. Fill the "
            "gaps first, with CPD or SpatialCPD."
        )
    return pd.DataFrame(means, index, headings)


def describe_relatives(relatives: TableLike) -> pd.DataFrame:
    """Return each heading's mean and coefficient of variation, as Aten's Table 4.

    Parameters
    ----------
    relatives : DataFrame or array
        Region x heading, from `price_relatives`. NaN is left out.

    Returns
    -------
    DataFrame
        By heading: ``mean``; ``cv``, the sample standard deviation as a percentage
        of the mean; and ``n``, the number of regions, of which ``cv`` needs two.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> relatives = pp.price_relatives(icp.prices, icp.expenditures)
    >>> pp.describe_relatives(relatives).loc[["Rent"]].round(2)
          mean     cv   n
    Rent  0.94  37.94  56
    """
    table = as_table(relatives, "relatives")
    require_positive(table, "relatives", "Pass the relatives, not their logs")
    mean, n = table.mean(), table.count()
    if (n < 2).any():
        warn(
            f"Fewer than two regions have a relative for {name_some(n.index[n < 2])}, "
            "so the coefficient of variation is NaN."
        )
    return pd.DataFrame({"mean": mean, "cv": 100 * table.std() / mean, "n": n})


def _headings(groups: Groups, items: pd.Index) -> tuple[Ints, pd.Index]:
    """Return the number of each item's heading, and the headings."""
    if isinstance(groups, Mapping | pd.Series):
        keys, values = as_index(groups.keys()), [value for _, value in groups.items()]
    elif isinstance(groups, list | tuple) or getattr(groups, "ndim", None) == 1:
        keys, values = None, list(groups)
    else:
        raise InputError(
            "groups must be a dict, a Series or a list that gives each item's "
            f"heading, but is of type {type(groups).__name__}."
        )
    if not all(map(pd.api.types.is_hashable, values)):
        raise InputError(
            "groups must map each item to one heading, as in {'rice': 'Food'}, but "
            "has lists as values. Turn it round."
        )
    sizes = len(items), len(values)
    if keys is None or (
        isinstance(groups, pd.Series)
        and sizes[0] == sizes[1]
        and (is_positional(keys) or is_positional(items))
    ):
        order = match(items, keys, sizes, ("prices", "groups"), Notes(), "column")
        keys, values = items, [values[i] for i in order]
    require_unique(keys, "groups", "commodity")
    place = positions(keys, items)
    names = as_index([values[i] if i >= 0 else None for i in place])
    if names.hasnans:
        lost = items[names.isna()]
        spare = keys[positions(items, keys) < 0]
        raise InputError(
            f"groups gives no heading for {name_some(lost)}."
            f"{near_matches(lost, spare)} Give every column of prices a heading."
        )
    codes, headings = names.factorize()
    return codes, headings.rename("heading")
