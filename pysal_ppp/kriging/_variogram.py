"""The empirical variogram and covariograms, fits to them, and their validation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.linalg import lapack

from .._core import checks, plotting, results
from .._core.errors import InputError, Notes, warn
from .._core.points import Points
from .._core.report import Report
from .._core.threads import single_threaded
from .._core.types import CoordsLike, Floats, TableLike
from ._block import extent, strips
from ._covariance import (
    FITTED_SMOOTHNESS,
    MODELS,
    Covariance,
    Model,
    as_model,
    check_smoothness,
    correlation,
)
from ._krige import cholesky, covariance_matrix, obstacle
from ._likelihood import REACH, best_range, fitted, reml, thinned
from ._mean import located_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ESTIMATORS = {
    "matheron": "semivariance",
    "mean": "covariogram_mean",
    "median": "covariogram_median",
}
_MOST_REML = 1000


class Variogram(results.Result):
    """How values differ with distance, in bins of pairs.

    Parameters
    ----------
    values : Series or array
        One value for each outlet.
    coords : GeoDataFrame, GeoSeries or n x 2 table
        The outlets' locations.
    bins : int or sequence of float
        The number of equal bins, or their edges. A bin includes its upper edge,
        and the first its lower edge too.
    cutoff : float, optional
        Where equal bins end; by default, as in gstat, at a third of the diagonal of
        the box round the outlets.
    log : bool
        Use the logs of the values.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    output : DataFrame
        For each bin that has pairs: their mean ``distance``, the number of
        ``pairs``, Matheron's ``semivariance``, and the covariograms about the mean
        and the median, ``covariogram_mean`` and ``covariogram_median``.

    References
    ----------
    Larraz, B., Pavía, J. M. and Ferrari, G. Weighting elementary prices in Consumer
    Price Index (CPI) construction using spatial autocorrelation, section 3.
    doi:10.1080/03610926.2011.648793.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> xy = [[0, 0], [1, 0], [2, 0], [3, 0]]
    >>> variogram = pp.Variogram([1, 2, 4, 7], xy, bins=[0, 1, 2])
    >>> variogram.output[["distance", "pairs", "semivariance"]].round(2)
       distance  pairs  semivariance
    0       1.0      3          2.33
    1       2.0      2          8.50
    """

    output: pd.DataFrame
    n: int

    def __init__(
        self,
        values: TableLike,
        coords: CoordsLike,
        *,
        bins: Any = 15,
        cutoff: float | None = None,
        log: bool = False,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self._values, self._points = located_values(values, coords, log, self.notes)
        self.n = len(self._values)
        if self.n < 2:
            raise InputError("values has one row, but a variogram needs two or more.")
        self._edges = _as_edges(bins, cutoff, self._points)
        self.output = _empirical(self._values.to_numpy(), self._points, self._edges)
        if self.output.empty:
            self.notes.warn(
                f"No two outlets are within {self._edges[-1]:.4g} of each other "
                f"({self._points.unit}), so there are no bins. Raise cutoff."
            )

    @single_threaded
    def fit(
        self,
        model: str = "exponential",
        *,
        method: str = "wls",
        estimator: str = "matheron",
        smoothness: float = FITTED_SMOOTHNESS,
    ) -> Covariance:
        """Fit a model with a nugget.

        Where nothing can be fitted, the result is a pure nugget, with a warning.

        Parameters
        ----------
        model : {"exponential", "spherical", "gaussian", "matern"}
            The shape of the covariance.
        method : {"wls", "reml"}
            Least squares on the bins, weighted by pairs over squared distance as in
            gstat; or restricted maximum likelihood, which needs no bins and uses a
            fixed draw of at most 1,000 outlets.
        estimator : {"matheron", "mean", "median"}
            What least squares fits: the variogram, or one of the covariograms.
        smoothness : float
            The Matérn model's smoothness, which is not fitted.
        """
        checks.choice(model, "model", MODELS)
        checks.choice(method, "method", ("wls", "reml"))
        checks.choice(estimator, "estimator", _ESTIMATORS)
        smoothness = check_smoothness(smoothness)
        z, points = self._values.to_numpy(), self._points
        size = extent(points) or 1.0
        bounds = size / 1000 / REACH[model], 10 * size / REACH[model]
        reason = obstacle(z, points)
        if not reason and method == "wls" and len(self.output) < 3:
            reason = "fewer than 3 bins have pairs"
        if not reason:
            if method == "reml":
                rows = thinned(z, points, _MOST_REML)
                distances = points.take(rows).distances()
                found = reml(z[rows], distances, model, smoothness, bounds)
            else:
                found = _wls(z, self.output, estimator, model, smoothness, bounds)
            if found.sill > 0:
                if not 1.001 * bounds[0] < found.range < 0.999 * bounds[1]:
                    warn(
                        f"The fitted range, {found.range:.4g}, is at a limit of the "
                        "search, so the data do not settle it. If it is long, look "
                        "for a trend."
                    )
                return found
            reason = "no spatial dependence was found"
        warn(f"The variogram would not fit ({reason}), so the model is a pure nugget.")
        return fitted(model, 0, size, z.var(ddof=1), smoothness)

    @single_threaded
    def cross_validate(self, covariance: Any = None) -> pd.DataFrame:
        """Predict each value from all the others, by ordinary kriging.

        ``covariance`` is a model, or the name of one to `fit`. The columns are
        ``observed``, ``predicted``, ``residual``, ``std_err`` and ``z``. A good
        model has small residuals, and a mean squared ``z`` near 1.
        """
        model, z = self._model(covariance), self._values.to_numpy()
        checks.memory(
            8.2 * self.n**2, f"Validating {self.n:,} values", "Use a sample of them"
        )
        factor = cholesky(covariance_matrix(model, self._points))
        if factor is None:
            raise InputError(
                f"covariance, {model!r}, is singular at these outlets, as when two "
                "share an address. Give it a nugget."
            )
        sides = np.column_stack([np.ones(self.n), z - z.mean()])
        unit, data = lapack.dpotrs(factor, sides, lower=1)[0].T
        inverse = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        precision = inverse.diagonal() - unit**2 / unit.sum()
        residual = (data - unit * data.sum() / unit.sum()) / precision
        columns = {"observed": z, "predicted": z - residual, "residual": residual}
        columns |= {"std_err": precision**-0.5, "z": residual * precision**0.5}
        return pd.DataFrame(columns, self._values.index)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        covariance: Any = None,
        estimator: str = "matheron",
    ) -> Axes:
        """Draw the bins, sized by their pairs, and a model if one is given.

        Beside a covariogram, the curve is the values' mean square about their centre
        less the model's semivariance, which is what `fit` compares with the bins.
        """
        column = _ESTIMATORS[checks.choice(estimator, "estimator", _ESTIMATORS)]
        ax, bins = plotting.axes(ax), self.output
        sizes = 10 + 90 * bins["pairs"] / bins["pairs"].max()
        ax.scatter(bins["distance"], bins[column], s=sizes, label="bins of pairs")
        if covariance is not None:
            model = self._model(covariance, estimator)
            h = np.linspace(0, self._edges[-1], 200)
            curve = model.nugget + model(h[:1]) - model(h)
            if estimator != "matheron":
                curve = _mean_square(self._values.to_numpy(), estimator) - curve
            ax.plot(h, curve, color="C1", label=repr(model))
            ax.legend(fontsize="small")
        ax.set(xlabel=f"distance ({self._points.unit})", xlim=(0, None))
        if estimator == "matheron":
            ax.set(ylabel="semivariance", ylim=(0, None))
        else:
            ax.set(ylabel=f"covariance about the {estimator}")
        return ax

    def _model(self, covariance: Any, estimator: str = "matheron") -> Model:
        model = as_model(covariance, self._points, Notes())
        return self.fit(model, estimator=estimator) if isinstance(model, str) else model

    def _headline(self) -> Mapping[str, Any]:
        return {"n": self.n, "bins": len(self.output), "cutoff": self._edges[-1]}

    def _report(self) -> Report:
        facts = {
            "Outlets": self.n,
            "Variance": self._values.var(),
            "Cutoff": self._edges[-1],
            "Distances in": self._points.unit,
        }
        return Report("Empirical variogram", facts, {"Bins": self.output})


def _as_edges(bins: Any, cutoff: float | None, points: Points) -> Floats:
    if np.ndim(bins) == 0:
        if cutoff is None:
            cutoff = 0.33333 * extent(points) or 1.0  # gstat's third, to the digit
        cutoff = checks.number(cutoff, "cutoff", above=0)
        return np.linspace(0, cutoff, checks.integer(bins, "bins", 1, 10_000) + 1)
    if cutoff is not None:
        raise InputError(
            "bins lists the edges, which settle the cutoff. Pass only one."
        )
    edges = np.array([checks.number(x, "Each edge in bins", at_least=0) for x in bins])
    if len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise InputError(
            f"bins must be a number, or two or more rising edges, but is {bins!r}."
        )
    return edges


def _empirical(z: Floats, points: Points, edges: Floats) -> pd.DataFrame:
    """Return the means over the pairs in each bin."""
    sums, index = np.zeros((5, len(edges) - 1)), np.arange(len(z))
    about_mean, about_median = z - z.mean(), z - np.median(z)
    upper = edges[1:] * (1 + 1e-12)  # rounding must not move a pair across an edge
    for part, distances in strips(points, points):
        near = (distances >= edges[0]) & (distances <= upper[-1])
        i, j = np.nonzero(near & (index[part, None] < index))
        h, i = distances[i, j], i + part.start
        terms = [
            None,
            h,
            (z[i] - z[j]) ** 2 / 2,
            about_mean[i] * about_mean[j],
            about_median[i] * about_median[j],
        ]
        bins = np.searchsorted(upper, h)
        sums += [np.bincount(bins, term, len(upper)) for term in terms]
    pairs, *totals = sums[:, sums[0] > 0]
    names = ["distance", *_ESTIMATORS.values()]
    table = pd.DataFrame(dict(zip(names, np.array(totals) / pairs, strict=True)))
    table.insert(1, "pairs", pairs.astype(int))
    return table


def _mean_square(z: Floats, estimator: str) -> float:
    """Return a covariogram's value for a quote paired with itself."""
    centre = z.mean() if estimator == "mean" else np.median(z)
    return float(np.mean((z - centre) ** 2))


def _wls(
    z: Floats,
    bins: pd.DataFrame,
    estimator: str,
    model: str,
    smoothness: float,
    bounds: tuple[float, float],
) -> Covariance:
    """Fit by weighted least squares, which is linear once the range is fixed."""
    h, observed = bins["distance"].to_numpy(), bins[_ESTIMATORS[estimator]].to_numpy()
    if estimator != "matheron":
        observed = _mean_square(z, estimator) - observed
    # A bin of outlets at one address would otherwise take all the weight.
    root = np.sqrt(bins["pairs"].to_numpy()) / np.maximum(h / h[-1], 1e-2)
    unit = z.var()

    def solve(scale: float) -> tuple[Floats, float]:
        shape = 1 - correlation(model, h / scale, smoothness)
        design = np.column_stack([root, root * shape])
        return optimize.nnls(design, root * observed / unit)

    scale = best_range(lambda r: solve(r)[1], bounds, 60)
    (nugget, sill), loss = solve(scale)
    flat = optimize.nnls(root[:, None], root * observed / unit)[1]
    sill = sill if loss < flat * (1 - 1e-6) else 0
    return fitted(model, sill * unit, scale, nugget * unit, smoothness)
