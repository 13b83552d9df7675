"""The kriged mean of one variable."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import checks, results, tables
from .._core.errors import Notes, show
from .._core.maps import choropleth
from .._core.points import Points
from .._core.regions import Regions
from .._core.report import Report
from .._core.screen import screen_values
from .._core.strays import warn_of_strays
from .._core.types import CoordsLike, TableLike
from ._covariance import as_model
from ._krige import Sample, extreme, is_extreme, krige, require_memory
from ._plots import weight_map
from ._summary import FITTED, NO_TARGET, SINGULAR
from ._target import REMOTE, as_layer, is_remote, read_target, require_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def located_values(
    values: TableLike, coords: CoordsLike, log: bool, notes: Notes
) -> tuple[pd.Series, Points]:
    """Return complete values, or their logs, and their locations."""
    regions = Regions(values, "values", notes)
    series = regions.series(values, "values")
    tables.require_complete(series, "values", "Drop those rows")
    if checks.flag(log, "log"):
        tables.require_positive(series, "values", "Correct them, or use log=False")
        series = np.log(series)
    points = regions.points(coords)
    warn_of_strays(points, lambda i: show(series.index[i]), "coords", notes)
    return series, points


class KrigedMean(results.Result):
    """The best linear unbiased estimate of a mean, from correlated observations.

    Parameters
    ----------
    values : Series or array
        One value for each outlet.
    coords : GeoDataFrame, GeoSeries or n x 2 table
        The outlets' locations.
    covariance : Covariance, GSTools model or str, optional
        The covariance of the values (of their logs, if ``log``), or the name of the
        model to fit. By default an exponential model with a nugget is fitted.
    target : points or polygons, optional
        Estimate the mean over these, by block kriging. Without it, the estimate is
        of the mean of the process.
    log : bool
        Krige the logs, and return the geometric mean.
    target_weight : str, Series or array, optional
        A column of ``target``, or a weight for each of its rows. A Series is matched
        by label.
    nonnegative : bool
        Use the best weights that are not negative.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    mean, variance, std_err : float
        In the units of ``values``; with ``log``, by the delta method. The variance
        allows for the uncertainty of a fitted covariance.
    kriging_variance : float
        The variance if ``covariance`` were known to be right, as gstat reports it;
        with ``log``, that of the mean of the logs.
    weights : Series
        By outlet. They sum to one.
    covariance : Covariance or GSTools model
        The one that gave the weights.
    classical : float
        The unweighted mean.
    fallback : str
        Why the weights are equal, or empty if the values were kriged.

    References
    ----------
    Larraz, B., Pavía, J. M. and Ferrari, G. Weighting elementary prices in Consumer
    Price Index (CPI) construction using spatial autocorrelation.
    doi:10.1080/03610926.2011.648793.

    Examples
    --------
    Two outlets at one address count for little more than one.

    >>> import pysal_ppp as pp
    >>> model = pp.Covariance("exponential", sill=9, range=1, nugget=1)
    >>> xy = [[0, 0], [0, 0], [50, 0]]
    >>> fit = pp.KrigedMean([10, 10, 16], xy, covariance=model)
    >>> fit.weights.round(3).tolist(), round(fit.mean, 2)
    ([0.256, 0.256, 0.487], 12.92)
    """

    mean: float
    variance: float
    std_err: float
    kriging_variance: float
    weights: pd.Series
    covariance: Any
    classical: float
    fallback: str
    output: pd.DataFrame
    n: int
    log: bool

    def __init__(
        self,
        values: TableLike,
        coords: CoordsLike,
        *,
        covariance: Any = None,
        target: Any = None,
        log: bool = False,
        target_weight: Any = None,
        nonnegative: bool = False,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        series, points = located_values(values, coords, log, self.notes)
        model = as_model(covariance, points, self.notes)
        nonnegative = checks.flag(nonnegative, "nonnegative")
        self.n, self.log = len(series), bool(log)
        require_memory(self.n, nonnegative, f"Kriging {self.n:,} values")
        require_target(target, target_weight)
        screen_values(np.exp(series) if self.log else series, self.log, self.notes)
        block = None
        if target is not None:
            wanted = read_target(as_layer(target), target_weight, points, self.notes)
            wanted.screen(points, self.notes)
            block = wanted.block(points)
            if is_remote(block, points):
                self.notes.warn(REMOTE.format(""))
        self._points, self._block = points, block

        z = series.to_numpy()
        kriging = krige(z, Sample(points, block), model, nonnegative)
        weights, self.fallback, self._df = kriging.weights, kriging.fallback, kriging.df
        centre = z[0] + weights @ (z - z[0])
        variance = self.kriging_variance = sum(kriging.error(weights, plug_in=True))
        if isinstance(model, str):
            variance = sum(kriging.error(weights))
        self._estimate = centre, np.sqrt(variance)
        self.mean = float(np.exp(centre) if log else centre)
        self.variance = variance * self.mean**2 if log else variance
        self.std_err = float(np.sqrt(self.variance))
        self.classical = float(np.exp(z.mean()) if log else z.mean())
        self.weights = pd.Series(weights, series.index, name="weight")
        given = not isinstance(model, str) and not self.fallback
        self.covariance = covariance if given else kriging.covariance
        self.output = pd.DataFrame(
            [[self.mean, self.std_err, self.classical, self.n]],
            ["mean" if series.name is None else series.name],
            ["mean", "std_err", "classical", "n"],
        )

        if self.fallback:
            self.notes.warn(
                f"The mean is unweighted ({self.fallback}), and its error is that of "
                "independent values."
            )
        elif not given:
            self.notes.add(f"{FITTED} The standard error allows for that uncertainty.")
        if is_extreme(weights):
            self.notes.warn(f"The mean is {extreme()}.")
        if kriging.singular:
            self.notes.add(SINGULAR)
        if block is None:
            self.notes.add(NO_TARGET)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return the interval for the mean, as columns ``lower`` and ``upper``."""
        centre, std_err = self._estimate
        estimate = pd.Series(centre, self.output.index)
        bounds = results.interval(estimate, std_err, level, self._df)
        return np.exp(bounds) if self.log else bounds

    def plot(self, ax: Axes | None = None) -> Axes:
        """Map the weight that each outlet got, and return the axes."""
        weights = self.weights.to_numpy()
        return weight_map(ax, self._points, weights, self._block, "Kriging weights")

    plot_weights = plot

    def to_frame(self) -> pd.DataFrame:
        """Return each outlet's ``weight``, and that weight ``relative`` to 1 / n."""
        return self.weights.to_frame().assign(relative=self.weights * self.n)

    def plot_map(
        self,
        layer: Any,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        **style: Any,
    ) -> Axes:
        """Colour a layer of the outlets by their weights, and return the axes.

        Parameters
        ----------
        layer : GeoDataFrame or GeoSeries
            The outlets' points or polygons, labelled by its index or by a column.
        ax : Axes, optional
            Where to draw.
        column : {"relative", "weight"}, optional
            The column of `to_frame` to show; by default the first of these.
        **style
            Passed on to geopandas, such as ``cmap`` and ``scheme``.
        """
        legends = {"relative": "weight (equal weights = 1)", "weight": "weight"}
        column = checks.choice(column or "relative", "column", legends)
        return choropleth(
            self.to_frame()[column],
            layer,
            ax,
            title="Kriging weights",
            label=legends[column],
            centre=1 if column == "relative" else 1 / self.n,
            style=style,
        )

    def _headline(self) -> Mapping[str, Any]:
        return {"mean": self.mean, "std_err": self.std_err, "n": self.n}

    def _report(self) -> Report:
        block = self._block
        facts = {
            "Covariance": repr(self.covariance),
            "Mean": "geometric" if self.log else "arithmetic",
            "Target": "none" if block is None else f"{len(block.points):,} points",
            "Distances in": self._points.unit,
            "Negative weights": int((self.weights < 0).sum()),
            "Largest weight": self.weights.max(),
        }
        table = self.output.join(self.confint())
        return Report("Kriged mean", facts, {"Estimate, with 95% interval": table})
