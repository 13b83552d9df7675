"""Moran's I of every variable under every weights matrix."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import esda
import pandas as pd
from libpysal.weights import W
from scipy import sparse, stats

from .._core import checks
from .._core.errors import InputError, name_some
from .._core.labels import as_index, locate
from .._core.matrices import to_w
from .._core.points import label_rank
from .._core.regions import Regions
from .._core.report import Report
from .._core.tables import require_complete
from .._core.types import Floats, TableLike
from . import _moments, _plots
from ._inputs import ManyWeights, named_weights, require_regions, require_variation
from ._permutations import global_draws, standard_scores
from ._tests import GlobalTests, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {"moran": "Moran's I", "geary": "Geary's C"}


class MoranTable(GlobalTests):
    """Test every column for spatial autocorrelation, under one or more weights.

    This is Table 5 of Aten (1996). The statistic and its moments under
    randomisation are esda's.

    Parameters
    ----------
    values : DataFrame, Series or array
        Region x variable, such as the result of `price_relatives`. Missing values
        and constant columns are refused.
    weights : weights, or dict of weights
        One W, Graph, sparse matrix, array or DataFrame, or several by name.
    permutations : int, default 999
        The number of shuffles behind ``p_sim``; 0 leaves that column out.
    statistic : {"moran", "geary"}, default "moran"
        Moran's I is above its mean when neighbours are alike; Geary's C is below.
    alpha : float, default 0.05
        The false discovery rate at which a test is ``significant``.
    adjust_n : bool, default False
        Whether to leave islands out of n in Moran's I and its moments, as R's spdep
        does by default. False keeps the moments exact, as esda does.
    seed : int or None
        Fixes the shuffles.
    name_w, name_ds : str, optional
        Names for the summary. ``name_w`` also labels a single weights matrix.

    Attributes
    ----------
    output : DataFrame
        A row for each ``variable`` and ``weights``, with ``I``, its mean ``EI`` and
        variance ``VI`` (``C``, ``EC`` and ``VC`` for Geary), ``z``, the two-sided
        normal ``p`` and permutation ``p_sim``, ``p_fdr`` and ``significant``.
        ``p_fdr`` is the Benjamini-Hochberg adjustment of ``p_sim`` (of ``p``,
        without permutations) over all the rows.
    n : int
        The number of regions.

    See Also
    --------
    DemandMoran : The same test for regression residuals.
    LocalMoran : Where the clusters are.

    References
    ----------
    Aten, B. (1996). Evidence of spatial autocorrelation in international prices.
    *Review of Income and Wealth* 42(2), 149-163.
    doi:10.1111/j.1475-4991.1996.tb00163.x

    Examples
    --------
    >>> import numpy as np
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> relative = np.log(icp.prices[["Rent"]].div(icp.prices["Food"], axis=0))
    >>> weights = {k: pp.weights.knn(icp.regions, k) for k in (3, 6)}
    >>> pp.MoranTable(relative, weights)
    <MoranTable: n=56, tests=2, significant=2>
    """

    statistic: str
    #: The values and the weights; absent from old pickles.
    _data: tuple[pd.DataFrame, dict[Hashable, sparse.csr_array]] | None = None

    def __init__(
        self,
        values: TableLike,
        weights: ManyWeights,
        *,
        permutations: int = 999,
        statistic: str = "moran",
        alpha: float = 0.05,
        adjust_n: bool = False,
        seed: int | None = checks.DEFAULT_SEED,
        name_w: str | None = None,
        name_ds: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self._set_options(permutations, alpha, adjust_n, seed)
        self.statistic = checks.choice(statistic, "statistic", _TITLES)
        if self.statistic == "geary":
            self._symbol = "C"
            if self.adjust_n:
                raise InputError(
                    "adjust_n=True is for Moran's I only: it would lower Geary's C "
                    "but not its mean, and so find patterns in noise. Leave it False."
                )
        regions = Regions(values, "values", self.notes)
        table = regions.table(values, "values")
        require_regions(regions, "values")
        require_complete(
            table,
            "values",
            "Fill the gaps, drop those columns, or drop those regions and cut the "
            "weights to match with pysal_ppp.weights.subset",
        )
        require_variation(table, "values")
        links = named_weights(regions, weights, name_w)
        self._data = table, links

        subjects = (self._subject(name, c.to_numpy()) for name, c in table.items())
        self._run(subjects, links, regions.index)
        self._explain("the moments under randomisation")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Compare the weights: a line of markers for each variable.

        Filled markers are significant.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, a new figure.

        Returns
        -------
        matplotlib Axes
        """
        title = _TITLES[self.statistic]
        return _plots.compare(self.output, self._weights_names, self._symbol, title, ax)

    def to_esda(
        self, variable: Hashable = None, weights: Hashable = None
    ) -> esda.Moran | esda.Geary:
        """Return one test as esda's object, for splot.

        Its values and its ``w`` are in the table's order. Its ``sim`` holds our
        shuffles, and its ``p_sim`` is ours, which is two-sided. Islands count in n.

        Parameters
        ----------
        variable, weights : label, optional
            The names of a column and of a weights matrix, where there are several.

        Returns
        -------
        esda.Moran or esda.Geary
        """
        if self._data is None:
            raise InputError(
                "This result does not hold its values and weights. Pass them to "
                "MoranTable again."
            )
        table, links = self._data
        column = _chosen(table.columns, variable, "variable", "variable")
        which = _chosen(as_index(links), weights, "weights", "name")
        tested, matrix, w = self._tested(
            table.iloc[:, column], *[*links.items()][which]
        )
        values, geary = tested.to_numpy(), self.statistic == "geary"
        fit = (esda.Geary if geary else esda.Moran)(
            values.copy(), w, transformation=w.transform, permutations=0
        )
        if self.permutations:
            z, rank = standard_scores(values), label_rank(tested.index)
            _, draws = global_draws(
                z, matrix, rank, self.permutations, self._seed, geary=geary
            )
            fit.sim = draws * ((w.n - 1) / 2 if geary else w.n) / w.s0
            fit.permutations = self.permutations
            fit.p_sim = self.output["p_sim"].iloc[column * len(links) + which]
            mean, deviation, symbol = fit.sim.mean(), fit.sim.std(), self._symbol
            fit.z_sim = (getattr(fit, symbol) - mean) / deviation
            fit.p_z_sim = stats.norm.sf(abs(fit.z_sim))
            for name, value in ("E", mean), ("se", deviation), ("V", deviation**2):
                setattr(fit, f"{name}{symbol}_sim", value)
        return fit

    def _tested(
        self, values: pd.Series, name: Hashable, links: sparse.csr_array
    ) -> tuple[pd.Series, sparse.csr_array, W]:
        """Return the values of one test, and its weights in two forms."""
        return values, links, to_w(links, values.index)

    def _subject(self, name: object, values: Floats) -> Subject:
        z = standard_scores(values)

        def moments(w: W, n: int) -> _moments.Moments:
            if self.statistic == "geary":
                return _moments.geary(z, w)
            return _moments.moran(z, w, n)

        return Subject({"variable": name}, z, moments)

    def _report(self) -> Report:
        return Report(_TITLES[self.statistic], self._facts(), self._tables(self.output))


def _chosen(labels: pd.Index, label: Hashable, name: str, noun: str) -> int:
    if label is not None:
        return locate(labels, label, name, noun)
    if len(labels) > 1:
        raise InputError(f"Give {name}: one of {name_some(labels)}.")
    return 0
