"""Moran's I of every variable under every weights matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING

from libpysal.weights import W

from .._core import checks
from .._core.errors import InputError
from .._core.regions import Regions
from .._core.report import Report
from .._core.tables import require_complete
from .._core.types import Floats, TableLike
from . import _moments, _plots
from ._inputs import ManyWeights, named_weights, require_regions, require_variation
from ._permutations import standard_scores
from ._tests import GlobalTests, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {"moran": "Moran's I", "geary": "Geary's C"}


class MoranTable(GlobalTests):
    """Test every column for spatial autocorrelation, under one or more weights.

    This is Table 5 of Aten, *Evidence of Spatial Autocorrelation in International
    Prices*. The statistic and its moments under randomisation are esda's.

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

    def _subject(self, name: object, values: Floats) -> Subject:
        z = standard_scores(values)

        def moments(w: W, n: int) -> _moments.Moments:
            if self.statistic == "geary":
                return _moments.geary(z, w)
            return _moments.moran(z, w, n)

        return Subject({"variable": name}, z, moments)

    def _report(self) -> Report:
        return Report(_TITLES[self.statistic], self._facts(), self._tables(self.output))
