"""The tables of a local regression: estimates, fitted values and predictions."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import Notes
from .._core.report import Report
from .._core.results import Result
from .._core.silence import SilentNotes
from .._core.threads import single_threaded
from .._core.types import CoordsLike, Floats, TableLike
from ._bootstrap import moran
from ._fit import LocalFit, LocalSource
from ._predict import predict
from ._unavailable import kept
from ._windows import Windows, around


class LocalEstimates(Result):
    """A spatial lag model fitted in a window round each region."""

    n: int
    k: int
    m: int
    name_y: str
    name_x: list[str]
    slx_lags: int
    restandardise: bool
    params: pd.DataFrame
    bse: pd.DataFrame
    rho: pd.Series
    sig2: pd.Series
    output: pd.DataFrame
    failed: pd.Series
    _title: str
    _geometry: gpd.GeoSeries
    _source: LocalSource | None = None
    _new_notes: type[Notes] = Notes

    def __init__(self, fit: LocalFit, name_ds: str | None, name_w: str | None) -> None:
        super().__init__(name_ds, name_w)
        index, fits, source, data = fit.index, fit.fits, fit.source, fit.source.data
        self.notes, self._geometry, self._source = fit.notes, fit.shapes, source
        (self.n, self.m), self.k = fits.windows.members.shape, len(data.names)
        self.name_y, self.name_x = data.name_y, data.names[:-1]
        self.slx_lags = data.terms.slx_lags
        self.restandardise = fits.windows.restandardise
        self.failed = pd.Series(fits.reasons, index, object, "reason")[
            fits.reasons != ""
        ]
        self.params = pd.DataFrame(fits.known(fits.estimates.params), index, data.names)
        self.bse = pd.DataFrame(fits.known(fits.estimates.bse), index, data.names)
        self.rho = self.params["rho"].copy()
        self.sig2 = pd.Series(fits.estimates.sig2, index, name="sig2")
        columns = {
            "sig2": self.sig2,
            "fitted": source.fitted,
            "residual": source.residuals,
            "local_r2": source.local_r2,
        }
        more = {name: c for name, c in columns.items() if name not in data.names}
        self.output = pd.concat(
            [self.params, self.bse.add_suffix("_se"), pd.DataFrame(more, index)], axis=1
        )

    @classmethod
    def _silently(cls, *args: Any, **options: Any) -> Self:
        """Fit a model whose warnings are recorded in its notes, and not issued."""
        model = cls.__new__(cls)
        model._new_notes = SilentNotes
        cls.__init__(model, *args, **options)
        del model._new_notes
        return model

    @property
    def predy(self) -> Floats:
        """Each region's fitted value from its own window, n x 1."""
        return kept(self._source).fitted[:, None].copy()

    @property
    def u(self) -> Floats:
        """The residuals, y less ``predy``, n x 1."""
        return kept(self._source).residuals[:, None].copy()

    @property
    def local_r2(self) -> pd.Series:
        """The share of the variance of y in each window that ``predy`` explains."""
        values = kept(self._source).local_r2.copy()
        return pd.Series(values, self.params.index, name="local_r2")

    @property
    def r2(self) -> float:
        """The share of the variance of y on the whole map that ``predy`` explains."""
        return float(1 - np.nanmean(self.u**2) / np.nanvar(self.predy + self.u))

    @property
    def moran_i(self) -> float:
        """Moran's I of the residuals; `residual_moran` tests it."""
        return float(moran(kept(self._source).data, self.u)[0])

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of ``output``, which has a row for each region."""
        return self.output.copy()

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return the columns ``lower`` and ``upper``, by region and variable.

        ``model.confint().xs("rho", level="variable")`` picks one variable.
        """
        index = self._by_region(self.params.columns, "variable")
        return pd.DataFrame(
            self._interval(level).reshape(-1, 2), index, ["lower", "upper"]
        )

    @single_threaded
    def predict(
        self,
        coords: CoordsLike,
        x: TableLike | None,
        *,
        w: TableLike | None = None,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """Predict y at new places, each from a window of the m regions nearest to it.

        Parameters
        ----------
        coords : GeoDataFrame, GeoSeries or n x 2 table
            The new places. A layer is converted to the model's CRS.
        x : DataFrame, Series, array or None
            Their regressors, as the model's were given.
        w : DataFrame, array or sparse matrix, optional
            Weights from each new place (a row) to the model's regions. By default
            the j-th nearest region has the weight that the model's W gives, on
            average, to a region's j-th nearest; and a region's own place has its row.
            A place with no link has a lag of 0, and brings a warning.
        n_jobs : int, optional
            The number of joblib workers.

        Returns
        -------
        DataFrame
            By place, ``predicted`` and the local coefficients.

        Examples
        --------
        >>> import pysal_ppp as pp
        >>> data = pp.datasets.simulate_regimes()
        >>> model = pp.SALE(data.y, data.x, data.w, data.regions, m=40)
        >>> model.predict([[-8e5, 5e5], [8e5, 5e5]], [1, 1])["x"].round().tolist()
        [-1.0, 1.0]
        """
        source, index = kept(self._source), self.params.index
        return predict(
            self._windows(), source.points, index, source.method, coords, x, w, n_jobs
        )

    @abstractmethod
    def _interval(self, level: float) -> Floats:
        """Return the intervals, as region x coefficient x (lower, upper)."""

    def _windows(self) -> Windows:
        source = kept(self._source)
        return around(source.data, source.points, self.m, self.restandardise)

    def _by_region(self, inner: Sequence[Any], name: str) -> pd.MultiIndex:
        outer = self.params.index.to_flat_index()
        return pd.MultiIndex.from_product(
            [outer, inner], names=[outer.name or "region", name]
        )

    def _headline(self) -> Mapping[str, Any]:
        return {"n": self.n, "m": self.m, "mean_rho": float(self.rho.mean())}

    def _facts(self) -> dict[str, Any]:
        return {
            "Dependent variable": self.name_y,
            "Regions": self.n,
            "Window size": self.m,
            "Window weights": "restandardised" if self.restandardise else "block of W",
            "Failed windows": len(self.failed) or None,
            "R-squared": self._source and self.r2,
            "Residuals' Moran's I": self._source and self.moran_i,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        spread = self.params.quantile([0, 0.25, 0.5, 0.75, 1]).T
        spread.columns = ["Min", "25%", "Median", "75%", "Max"]
        spread["Negative"] = (self.params + 2 * self.bse < 0).sum()
        spread["Positive"] = (self.params - 2 * self.bse > 0).sum()
        caption = "Local estimates, and the regions two deviations or more from zero"
        return {caption: spread.rename_axis("Variable")}

    def _report(self) -> Report:
        return Report(self._title, self._facts(), self._tables())
