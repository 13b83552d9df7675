"""What the tables of global tests share: options, p-values and their report."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy import sparse, stats

from .._core import checks
from .._core.errors import InputError, Notes, count, show
from .._core.matrices import islands, to_w
from .._core.points import label_rank
from .._core.results import Result
from .._core.types import Floats, Ints
from ._inputs import FEWEST_REGIONS
from ._moments import Moments
from ._permutations import global_p, smallest_p, standard_scores


class Subject(NamedTuple):
    """One variable to test under every weights matrix."""

    labels: dict[str, Hashable]
    values: Floats
    moments: Callable[[W, int], Moments]
    design: Floats | None = None


class GlobalTests(Result):
    """A table with a row for each variable and weights matrix."""

    _symbol = "I"

    def _set_options(
        self, permutations: int, alpha: float, adjust_n: bool, seed: int | None
    ) -> None:
        self.permutations = checks.integer(permutations, "permutations")
        self.alpha = checks.number(alpha, "alpha", above=0, below=1)
        self.adjust_n = checks.flag(adjust_n, "adjust_n")
        self._seed = checks.seed(seed)
        checks.memory(
            10 * self.permutations,
            count(self.permutations, "permutation"),
            "Ask for fewer",
        )

    def _run(
        self,
        subjects: Iterable[Subject],
        weights: Mapping[Hashable, sparse.csr_array],
        index: pd.Index,
        fewest: int = FEWEST_REGIONS,
    ) -> None:
        """Test every subject under every weights matrix, and store ``output``."""
        self.n = len(index)
        self._weights_names = list(weights)
        counted = {name: self._count(m, name, fewest) for name, m in weights.items()}
        private = {name: to_w(links) for name, links in weights.items()}
        rank = label_rank(index)
        self._collect(
            [
                self._test(subject, name, links, private[name], counted[name], rank)
                for subject in subjects
                for name, links in weights.items()
            ]
        )

    def _test(
        self,
        subject: Subject,
        name: Hashable,
        links: sparse.csr_array,
        w: W,
        n: int,
        rank: Ints,
    ) -> dict[str, Any]:
        """Return one row; ``links`` and ``w`` are the same weights in two forms."""
        moments = subject.moments(w, n)
        self._require_spread(moments, w, subject, name)
        row = {**subject.labels, "weights": name, **self._normal(moments)}
        if self.permutations:
            row["p_sim"] = global_p(
                standard_scores(subject.values),
                links,
                rank,
                self.permutations,
                self._seed,
                geary=self._symbol == "C",
                design=subject.design,
            )
        return row

    def _collect(self, rows: list[dict[str, Any]]) -> None:
        """Store ``output``, with the p-values adjusted for all its rows."""
        self.output = pd.DataFrame(rows)
        p = self.output["p_sim" if self.permutations else "p"].to_numpy()
        self.output["p_fdr"] = stats.false_discovery_control(p)
        self.output["significant"] = self.output["p_fdr"] <= self.alpha
        if self.permutations:
            found = self.output["significant"].to_numpy()
            note_resolution(p[~found], self.permutations, self.notes)

    def _count(self, links: sparse.csr_array, name: Hashable, fewest: int) -> int:
        """Return the n of the formulas."""
        n_islands = len(islands(links))
        if not n_islands:
            return self.n
        if not self.adjust_n:
            self.notes.add(
                "Islands count in n, as in esda and in spdep with adjust.n=FALSE."
            )
            return self.n
        self.notes.add("Islands do not count in n, as in spdep by default.")
        if self.n - n_islands < fewest:
            raise InputError(
                f"adjust_n=True needs at least {fewest} regions with neighbours, but "
                f"the weights {show(name)} have {self.n - n_islands}. Use weights that "
                "reach further."
            )
        return self.n - n_islands

    def _require_spread(
        self, moments: Moments, w: W, subject: Subject, name: Hashable
    ) -> None:
        # s1 / s0^2 is the size of the variance when nothing in it cancels.
        if moments.variance > 1e-10 * w.s1 / w.s0**2:
            return
        remedy = "Use weights that tell near regions from far ones"
        if self.adjust_n and w.islands:
            remedy = "Leave adjust_n False: its variance fails with so many islands"
        raise InputError(
            f"{self._symbol} of {show(subject.labels['variable'])} cannot be tested "
            f"under the weights {show(name)}: it has no variance over arrangements of "
            "the values, as when all regions are equal neighbours, or all values but "
            f"one are equal. {remedy}."
        )

    def _normal(self, moments: Moments) -> dict[str, float]:
        z = (moments.value - moments.mean) / np.sqrt(moments.variance)
        names = self._symbol, f"E{self._symbol}", f"V{self._symbol}", "z", "p"
        return dict(zip(names, (*moments, z, 2 * stats.norm.sf(abs(z))), strict=True))

    def _facts(self) -> dict[str, Any]:
        return {
            "Regions": self.n,
            "Tests": len(self.output),
            "Permutations": self.permutations,
            "False discovery rate": f"{self.alpha:g}",
        }

    def _tables(self, rows: pd.DataFrame, prefix: str = "") -> dict[str, pd.DataFrame]:
        """Return a table for each weights matrix."""
        tables = {}
        for i, name in enumerate(self._weights_names):
            part = rows.iloc[i :: len(self._weights_names)].set_index("variable")
            found = f"{part['significant'].sum()} of {len(part)} significant"
            shown = part.loc[:, self._symbol :].drop(columns=f"V{self._symbol}")
            tables[f"{prefix}Weights {show(name)}: {found}"] = shown
        return tables

    def _explain(self, moments: str) -> None:
        self.notes.add(
            f"All p-values are two-sided. p uses {moments}; p_fdr adjusts "
            f"{'p_sim, the permutation p-value,' if self.permutations else 'it'} for "
            "all the tests together (Benjamini-Hochberg), and decides significance."
        )

    def _headline(self) -> Mapping[str, Any]:
        found = int(self.output["significant"].sum())
        return {"n": self.n, "tests": len(self.output), "significant": found}


def note_resolution(unconfirmed: Floats, permutations: int, notes: Notes) -> None:
    """Say so if a test that is not significant could have done no better."""
    least = smallest_p(permutations)
    stuck = int(np.count_nonzero(unconfirmed <= least))
    if stuck:
        notes.add(
            f"{count(stuck, 'test')} reached the smallest p_sim that "
            f"{count(permutations, 'permutation')} can give ({least:.2g}) without "
            "being significant. More permutations may change that."
        )
