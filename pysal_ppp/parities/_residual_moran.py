"""Moran tests of a table of residuals, which may have gaps."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy import sparse

from .._core.errors import InputError, count, name_some, show
from .._core.matrices import standardise, to_w
from .._core.points import label_rank
from .._core.regions import Regions
from .._core.types import Bools, Ints
from ..autocorrelation._inputs import (
    FEWEST_REGIONS,
    ManyWeights,
    named_weights,
    require_regions,
    require_variation,
)
from ..autocorrelation._table import MoranTable
from ..autocorrelation._tests import GlobalTests


class ResidualMoran(MoranTable):
    """A `MoranTable` that tests each column on the regions that have a value in it.

    With ``binary``, weights that are a contiguity are not row-standardised.
    """

    _data: tuple[pd.DataFrame, dict[Hashable, sparse.csr_array]]
    _binary: list[Hashable]

    def __init__(
        self,
        residuals: pd.DataFrame,
        weights: ManyWeights,
        *,
        binary: bool,
        permutations: int,
        seed: int | None,
        name_ds: str | None,
    ) -> None:
        GlobalTests.__init__(self, name_ds)
        self._set_options(permutations, 0.05, False, seed)
        self.statistic, self.n = "moran", len(residuals)
        regions = Regions(residuals, "prices", self.notes)
        require_regions(regions, "prices")
        links = named_weights(regions, weights, None)
        self._weights_names = list(links)
        self._binary = [k for k, w in links.items() if binary and _is_contiguity(w)]

        whole = {k: self._cut(w, np.ones(self.n, bool), k) for k, w in links.items()}
        rows, tested, failures = [], np.ones(residuals.shape[1], dtype=bool), []
        rank = label_rank(residuals.index)
        for i, (_, column) in enumerate(residuals.items()):
            try:
                rows += self._test_column(column, whole, rank)
            except InputError as error:
                failures.append(error)
                tested[i] = False
        if not rows:
            raise failures[0]
        self._collect(rows)
        self._data = residuals.loc[:, tested], links
        self._explain("the moments under randomisation")
        self._remark(residuals.columns[~tested])

    def _tested(
        self, values: pd.Series, name: Hashable, links: sparse.csr_array
    ) -> tuple[pd.Series, sparse.csr_array, W]:
        seen = values.notna().to_numpy()
        return values[seen], *self._cut(links, seen, name, values.index[seen])

    def _test_column(
        self,
        column: pd.Series,
        whole: dict[Hashable, tuple[sparse.csr_array, W]],
        rank: Ints,
    ) -> list[dict[str, Any]]:
        """Return a commodity's row for each weights matrix."""
        seen = column.notna().to_numpy()
        if seen.sum() < FEWEST_REGIONS:
            raise InputError(
                f"{show(column.name)} has {count(int(seen.sum()), 'price')}, and the "
                f"test needs at least {FEWEST_REGIONS}."
            )
        require_variation(column[seen].to_frame(), "The table of residuals")
        subject, rows = self._subject(column.name, column[seen].to_numpy()), []
        for name, (links, w) in whole.items():
            if not seen.all():
                links, w = self._cut(links, seen, name)
            rows.append(self._test(subject, name, links, w, w.n, rank[seen]))
        return rows

    def _cut(
        self,
        matrix: sparse.csr_array,
        seen: Bools,
        name: Hashable,
        ids: pd.Index | None = None,
    ) -> tuple[sparse.csr_array, W]:
        """Return the weights among some of the regions, in both forms."""
        cut = matrix[seen][:, seen]
        if not cut.nnz:
            raise InputError(
                f"No two regions that price a commodity are neighbours under the "
                f"weights {show(name)}. Use weights that reach further."
            )
        self._count(cut, name, FEWEST_REGIONS)  # for its remark on islands
        w = to_w(cut, ids)
        if name not in self._binary:
            return standardise(cut), w
        w.transform = "B"
        return (cut > 0).astype(float), w

    def _remark(self, untested: pd.Index) -> None:
        table, links = self._data
        if table.isna().any(axis=None):
            self.output["n"] = table.count().to_numpy().repeat(len(links))
            self.notes.add(
                "Each commodity is tested on the n regions that price it, with the "
                "weights cut down to them."
            )
        if self._binary:
            self.notes.add(
                f"The contiguity weights {name_some(self._binary)} are binary, as in "
                "section 5.2 of the thesis."
            )
        if len(untested):
            self.notes.warn(
                f"Not tested, for too few prices, no neighbours among them or no "
                f"variation: {name_some(untested)}. Weights that reach further may "
                "help."
            )


def _is_contiguity(w: sparse.csr_array) -> bool:
    """Tell whether all links are mutual, and a region's all have the same weight."""
    links = (w > 0).astype(float)
    return not (links != links.T).nnz and abs(standardise(links) - w).max() < 1e-12
