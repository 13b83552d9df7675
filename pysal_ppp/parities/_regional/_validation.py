"""The tables that a compiler checks before publishing."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._core import checks
from ..._core.report import Report
from ..._core.stored import Stored
from ..._core.types import Bools, Floats, Ints
from .._basket import ROUNDING
from ._coding import CodedQuotes


class SurveyValidation(Stored):
    """A survey's prices against their fit: `RegionalParities.validation`.

    Each table is built when it is first asked for. Spreads are standard deviations
    of logs, so 0.1 is about 10%. Periods and controls are taken out of every ratio
    and residual, but not out of the plain prices.
    """

    def __init__(
        self,
        quotes: CodedQuotes,
        residuals: Floats,
        room: Floats,
        flagged: Bools,
        deviations: Floats,
        departures: Floats,
        coverage: pd.DataFrame,
    ) -> None:
        self._quotes, self._residuals, self._room = quotes, residuals, room
        self._flagged, self._coverage = flagged, coverage
        #: The standard deviation of each residual.
        self._deviations = deviations
        #: Region x heading: the heading's log parity less the overall one.
        self._departures = departures

    @cached_property
    def quotes(self) -> pd.DataFrame:
        """Each price against its fitted value, under the quotes' own index.

        ``residual`` is the log of ``price / fitted``. ``expected`` is the price that
        the other quotes predict, and ``z`` is the residual over its standard
        deviation; both are NaN for a quote that nothing else can check. ``flagged``
        marks what may be out by a unit or a digit.
        """
        return self._rows(np.arange(len(self._residuals)))

    def worst(self, n: int = 10) -> pd.DataFrame:
        """Return the quotes to look at first.

        Parameters
        ----------
        n : int, default 10
            How many.

        Returns
        -------
        DataFrame
            Rows of `quotes`: the flagged ones, and then those of largest ``z``.
        """
        size = np.nan_to_num(np.abs(self._z(slice(None))))
        return self._rows(np.lexsort((-size, ~self._flagged))[: checks.integer(n, "n")])

    @cached_property
    def quaranta(self) -> pd.DataFrame:
        """The Quaranta table: a row for each item in each region.

        ``price`` is the geometric mean of the ``quotes``, with their ``lowest``,
        ``highest`` and coefficient of ``variation``. ``ppp_ratio`` is the price,
        converted by the heading's parity, as a percentage of the item's in all
        regions: an item that behaves like its heading has 100.
        """
        q, (cluster, region, item) = self._quotes, self._clusters
        prices = pd.Series(q.prices).groupby(cluster)
        size = np.bincount(cluster)
        index = pd.MultiIndex.from_arrays(
            [*self._item_labels(item), q.regions[region].rename("region")]
        )
        columns = {
            "quotes": size,
            "price": np.exp(np.bincount(cluster, np.log(q.prices)) / size),
            "lowest": prices.min().to_numpy(),
            "highest": prices.max().to_numpy(),
            "variation": (prices.std() / prices.mean()).to_numpy(),
            "ppp_ratio": 100 * np.exp(self._means),
        }
        return pd.DataFrame(columns, index)

    @cached_property
    def dikhanov(self) -> pd.DataFrame:
        """The Dikhanov table: item x region residuals against the overall parity.

        Each is the log of the item's price, converted by the region's parity over
        all headings, against its price in all regions. So a whole heading that is
        out of line shows here, and not in `quaranta`.
        """
        q, (_, region, item) = self._quotes, self._clusters
        shape = len(q.items), len(q.regions)
        checks.memory(16 * shape[0] * shape[1], "The Dikhanov table", "Use quaranta")
        table = np.full(shape, np.nan)
        table[item, region] = self._overall
        return pd.DataFrame(table, self._item_index(), q.regions)

    @cached_property
    def by_item(self) -> pd.DataFrame:
        """For each item: its ``regions``, ``quotes`` and spreads over the regions.

        ``spread`` is that of its ratios in `quaranta`, and ``overall_spread`` that
        of its row in `dikhanov`.
        """
        item = self._clusters[2]
        counts = {
            "regions": np.bincount(item),
            "quotes": np.bincount(self._quotes.item),
        }
        return pd.DataFrame(counts | self._spreads(item), self._item_index())

    @cached_property
    def by_region(self) -> pd.DataFrame:
        """For each region: what its parity stands on, and the spreads of its items.

        It has the numbers of ``quotes``, of ``items`` that others price too, and of
        ``headings``; the share of the weight that those have ``covered``; whether it
        is ``thin``; and ``spread`` and ``overall_spread``, as in `by_item`.
        """
        return self._coverage.assign(**self._spreads(self._clusters[1]))

    @property
    def summary(self) -> str:
        """The quotes, items and regions that are most out of line, as text."""
        return self._report().text([])

    def _repr_html_(self) -> str:
        return self._report().html([])

    def __repr__(self) -> str:
        n, flagged = len(self._flagged), self._flagged.sum()
        return f"<SurveyValidation: quotes={n}, flagged={flagged}>"

    def _report(self) -> Report:
        facts: Mapping[str, Any] = {
            "Quotes": len(self._flagged),
            "Flagged": int(self._flagged.sum()),
        }
        worst = self.worst().drop(
            columns=["heading", "fitted", "residual"], errors="ignore"
        )
        return Report(
            "Validation of quotes",
            facts,
            {
                "Quotes to look at first": worst.rename_axis(
                    [name or "row" for name in worst.index.names]
                ),
                "Items of widest spread": self.by_item.nlargest(5, "spread"),
                "Regions of widest spread": self.by_region.nlargest(5, "spread"),
            },
        )

    def _z(self, rows: Ints | slice) -> Floats:
        scale = self._deviations[rows]
        return self._residuals[rows] / np.where(scale > ROUNDING, scale, np.nan)

    def _rows(self, rows: Ints) -> pd.DataFrame:
        q, residuals, room = self._quotes, self._residuals[rows], self._room[rows]
        columns = {"region": q.regions[q.region[rows]]}
        columns |= {level.name: level for level in self._item_labels(q.item[rows])}
        if q.periods.name is not None:
            columns["period"] = q.periods[q.period[rows]]
        prices = q.prices[rows]
        with np.errstate(over="ignore"):
            expected = prices * np.exp(-residuals / np.where(room > 0, room, np.nan))
        columns |= {
            "price": prices,
            "fitted": prices * np.exp(-residuals),
            "residual": residuals,
            "expected": expected,
            "z": self._z(rows),
            "flagged": self._flagged[rows],
        }
        return pd.DataFrame(columns).set_axis(q.rows[rows])

    def _item_labels(self, item: Ints) -> list[pd.Index]:
        """Return the items' headings, if the survey has any, and their names."""
        q = self._quotes
        labels = [q.items[item].rename("item")]
        if q.headings.name is None:
            return labels
        return [q.headings[q.item_headings()[item]].rename("heading"), *labels]

    def _item_index(self) -> pd.Index:
        labels = self._item_labels(np.arange(len(self._quotes.items)))
        return labels[0] if len(labels) == 1 else pd.MultiIndex.from_arrays(labels)

    @cached_property
    def _clusters(self) -> tuple[Ints, Ints, Ints]:
        """Each quote's cluster, and each cluster's region and item."""
        q = self._quotes
        cluster, pairs = pd.factorize(q.item * len(q.regions) + q.region, sort=True)
        return cluster, pairs % len(q.regions), pairs // len(q.regions)

    @cached_property
    def _means(self) -> Floats:
        cluster = self._clusters[0]
        return np.bincount(cluster, self._residuals) / np.bincount(cluster)

    @cached_property
    def _overall(self) -> Floats:
        _, region, item = self._clusters
        heading = self._quotes.item_headings()[item]
        values = self._means + self._departures[region, heading]
        return values - (np.bincount(item, values) / np.bincount(item))[item]

    def _spreads(self, codes: Ints) -> dict[str, Floats]:
        return {
            name: pd.Series(values).groupby(codes).std().to_numpy()
            for name, values in (
                ("spread", self._means),
                ("overall_spread", self._overall),
            )
        }
