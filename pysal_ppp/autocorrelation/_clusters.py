"""Local Moran statistics, and the clusters that they mark."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import esda
import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy import sparse, stats

from .._core import checks
from .._core.errors import InputError, count
from .._core.maps import choropleth
from .._core.matrices import to_w
from .._core.points import label_rank
from .._core.regions import Regions
from .._core.report import Report
from .._core.results import Result
from .._core.tables import require_complete
from .._core.types import Floats, TableLike, WeightsLike
from . import _plots
from ._inputs import require_regions, require_variation
from ._permutations import local_p, standard_scores
from ._tests import note_resolution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "score": "Standard score",
    "lag": "Neighbours' mean score",
    "I": "Local Moran's I",
    "p_sim": "Two-sided p-value",
    "p_fdr": "p-value, adjusted for all the tests",
}


class LocalMoran(Result):
    """Find the clusters of high and of low values, and the regions that stand out.

    Each region's local Moran statistic, which is esda's, is tested by holding its
    value fixed and shuffling all the others.

    Parameters
    ----------
    values : Series, one-column DataFrame or array
        One variable, such as a heading's price relatives.
    w : W, Graph, sparse matrix, array or DataFrame
        The weights.
    permutations : int, default 9999
        The number of shuffles. A test for every region needs many.
    alpha : float, default 0.05
        The level at which a region is given a cluster.
    fdr : bool, default True
        Whether ``alpha`` is a false discovery rate, applied to ``p_fdr``. False
        applies it to ``p_sim``, and so marks about that share of the regions of a
        map with no pattern.
    seed : int or None
        Fixes the shuffles.
    name_w, name_ds : str, optional
        Names for the summary.

    Attributes
    ----------
    output : DataFrame
        By region: its standard ``score``, its neighbours' mean score ``lag``, the
        local ``I``, the two-sided ``p_sim``, ``p_fdr`` and ``cluster``.
    clusters : Series
        That last column. "High-Low" is a high value among low ones; the others are
        "High-High", "Low-Low", "Low-High", "Not significant" and "Island".
    n : int
        The number of regions.

    References
    ----------
    Anselin, L. (1995). Local indicators of spatial association: LISA. *Geographical
    Analysis* 27(2), 93-115.

    Examples
    --------
    >>> import numpy as np
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> rent = np.log(icp.prices["Rent"] / icp.prices["Food"])
    >>> local = pp.LocalMoran(rent, pp.weights.knn(icp.regions, 5))
    >>> mapped = icp.regions.join(local.clusters)
    >>> mapped.loc["USA", "cluster"]
    'Not significant'
    """

    n: int
    permutations: int
    alpha: float
    fdr: bool
    output: pd.DataFrame
    clusters: pd.Series
    _data: tuple[pd.Series, sparse.csr_array] | None = None  # absent from old pickles

    def __init__(
        self,
        values: TableLike,
        w: WeightsLike,
        *,
        permutations: int = 9999,
        alpha: float = 0.05,
        fdr: bool = True,
        seed: int | None = checks.DEFAULT_SEED,
        name_w: str | None = None,
        name_ds: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.permutations = checks.integer(permutations, "permutations", 1)
        self.alpha = checks.number(alpha, "alpha", above=0, below=1)
        self.fdr = checks.flag(fdr, "fdr")
        stream = checks.seed(seed)
        regions = Regions(values, "values", self.notes)
        series = regions.series(values, "values")
        require_regions(regions, "values")
        require_complete(series, "values")
        require_variation(series.to_frame(), "values")
        links = regions.weights(w)
        neighbours = np.diff(links.indptr)
        checks.memory(
            16 * (int(neighbours.max()) + 1) * self.permutations,
            f"{count(self.permutations, 'permutation')} of "
            f"{count(int(neighbours.max()), 'neighbour')}",
            "Ask for fewer permutations, use weights with fewer links",
        )
        self.n, self._variable = len(regions), series.name

        z = standard_scores(series.to_numpy())
        self._data = series, links
        lag, linked = links @ z, neighbours > 0
        p_sim = local_p(z, links, label_rank(regions.index), self.permutations, stream)
        p_fdr = np.ones(self.n)
        p_fdr[linked] = stats.false_discovery_control(p_sim[linked])
        found = (p_fdr if self.fdr else p_sim) <= self.alpha
        cluster = np.select(
            [~linked, ~found, (z > 0) & (lag > 0), z > 0, lag > 0],
            ["Island", "Not significant", "High-High", "High-Low", "Low-High"],
            "Low-Low",
        )
        self.output = pd.DataFrame(
            {
                "score": z,
                "lag": lag,
                "I": _local_moran(z, to_w(links)).Is,
                "p_sim": p_sim,
                "p_fdr": p_fdr,
                "cluster": cluster,
            },
            regions.index,
        )
        self.clusters = self.output["cluster"].copy()
        note_resolution(p_sim[linked & ~found], self.permutations, self.notes)
        if not self.fdr:
            self.notes.add(
                "With fdr=False, chance alone would give a cluster to about "
                f"{self.alpha * linked.sum():.1f} regions."
            )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the Moran scatterplot, coloured by cluster.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, a new figure.

        Returns
        -------
        matplotlib Axes
        """
        return _plots.scatter(self.output, self._variable, ax)

    def plot_map(
        self,
        regions: Any = None,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        layer: Any = None,
        **style: Any,
    ) -> Axes:
        """Map the clusters, in the colours of `plot`.

        Parameters
        ----------
        regions : GeoDataFrame or GeoSeries
            The regions' points or polygons, labelled by the index or by a column.
        ax : matplotlib Axes, optional
            Where to draw; by default, a new figure.
        column : str, optional
            Another column of ``output`` to map.
        layer : GeoDataFrame or GeoSeries, optional
            The name that other results give to ``regions``.
        **style
            ``title``, ``crs``, and keywords for geopandas, such as ``edgecolor``.

        Returns
        -------
        matplotlib Axes
        """
        column = checks.choice(column or "cluster", "column", list(self.output))
        name = "the values" if self._variable is None else self._variable
        return choropleth(
            self.output[column],
            regions if layer is None else layer,
            ax,
            title=f"Local clusters of {name}",
            label=_LABELS.get(column, column),
            centre=0,
            classes=_plots.COLOURS if column == "cluster" else None,
            style=style,
        )

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of ``output``, the table by region."""
        return self.output.copy()

    def to_esda(self) -> esda.Moran_Local:
        """Return the result as esda's, for splot.

        Its arrays and its ``w`` are in the order of ``output``, so give splot a
        layer in that order. Its ``p_sim`` is ours: two-sided, and not adjusted for
        the number of tests.

        Returns
        -------
        esda.Moran_Local
        """
        if self._data is None:
            raise InputError(
                "This result was stored without its weights, by an earlier release. "
                "Fit it again."
            )
        values, links = self._data
        fit = _local_moran(values.to_numpy(copy=True), to_w(links, values.index))
        fit.permutations = self.permutations
        fit.p_sim = self.output["p_sim"].to_numpy(copy=True)
        return fit

    def _clustered(self) -> pd.DataFrame:
        return self.output[~self.clusters.isin(["Not significant", "Island"])]

    def _report(self) -> Report:
        facts = {
            "Variable": self._variable,
            "Regions": self.n,
            "Permutations": self.permutations,
            "False discovery rate" if self.fdr else "Level": f"{self.alpha:g}",
        }
        sizes = self.clusters.value_counts().reindex(list(_plots.COLOURS), fill_value=0)
        tables = {"Clusters": sizes.to_frame("regions")}
        clustered = self._clustered().sort_values(["cluster", "p_sim"])
        if len(clustered):
            tables["Significant regions (two-sided p-values)"] = clustered
        return Report("Local Moran clusters", facts, tables)

    def _headline(self) -> Mapping[str, Any]:
        return {"n": self.n, "significant": len(self._clustered())}


def _local_moran(values: Floats, w: W) -> esda.Moran_Local:
    with warnings.catch_warnings():  # esda adds a filter of its own
        return esda.Moran_Local(values, w, permutations=0)
