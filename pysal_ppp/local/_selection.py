"""The result of `select_window`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._core.errors import InputError, name_some, show
from .._core.report import Report
from .._core.results import Result
from . import _plots
from ._sale import BSALE, SALE

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes


class WindowSelection(Result):
    """The scores and the estimates at each window size, from `select_window`.

    Attributes
    ----------
    best : int
        The size with the lowest ``cv_rmse``; or the largest, if ``global_as_good``.
    global_as_good : bool
        Whether the global model comes within ``global_se`` of the lowest, or beats it.
    global_rmse, global_se : float
        Its score, and the standard error of its gap from the lowest.
    output : DataFrame
        By size: ``cv_rmse``, the root mean squared error of each region's own
        held-out prediction; ``cv_se``, the paired standard error of its gap from the
        lowest; the fringe's ``rmse`` and ``mae``; the number of ``failed`` windows;
        and the mean of each coefficient, as ``mean_<name>``.
    errors : DataFrame
        Each region's y less its held-out prediction, by size and for ``"global"``.
    models : dict
        The `SALE` or `BSALE` fit at each size, with nothing held out.
    params : DataFrame
        Their estimates, by size and region.
    scores : Series
        The fringe's ``rmse``. Each size has another fringe, so it does not choose.
    predictions : DataFrame
        By size, window and fringe region: ``observed`` and ``predicted`` y.
    """

    best: int
    global_as_good: bool
    global_rmse: float
    global_se: float
    output: pd.DataFrame
    errors: pd.DataFrame
    models: dict[int, SALE | BSALE]
    params: pd.DataFrame
    scores: pd.Series
    predictions: pd.DataFrame
    fringe: int

    def to_frame(self) -> pd.DataFrame:
        """Return the table by region of the model at the best size."""
        return self.models[self.best].to_frame()

    def plot_map(
        self,
        layer: gpd.GeoDataFrame | gpd.GeoSeries | None = None,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        **style: Any,
    ) -> Axes:
        """Map the model at the best size, as `SALE.plot_map` does."""
        return self.models[self.best].plot_map(layer, ax, column=column, **style)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the held-out score against the window size, and the global model's."""
        if "cv_rmse" not in self.output:  # stored by version 0.1
            return _plots.scores(self.scores, self.best, "RMSE on the fringe", ax)
        return _plots.scores(
            self.output["cv_rmse"],
            self.best,
            "RMSE of held-out regions",
            ax,
            self.output["cv_se"],
            (self.global_rmse, self.global_se),
        )

    def plot_rho(
        self, ax: Axes | None = None, *, sizes: Iterable[int] | None = None
    ) -> Axes:
        """Draw the density of the regions' rho at each size, or at those given."""
        return _plots.densities(self._by_size("rho", sizes), ax)

    def plot_path(self, ax: Axes | None = None, *, variable: str | None = None) -> Axes:
        """Draw each region's coefficient against the window size."""
        name = _plots.chosen(variable, self.params.columns)
        return _plots.paths(self._by_size(name, None), name, ax)

    def plot_groups(
        self,
        groups: pd.Series,
        ax: Axes | None = None,
        *,
        variable: str | None = None,
        sizes: Iterable[int] | None = None,
    ) -> Axes:
        """Draw a coefficient region by region, in groups, at several sizes.

        These are Figures 2 and 3 of Ertur, Le Gallo and LeSage, where the groups are
        countries.

        Parameters
        ----------
        groups : Series or array
            Each region's group.
        ax : Axes, optional
        variable : str, optional
            The coefficient, such as ``"rho"``; by default, that of the first of x.
        sizes : sequence of int, optional
            By default, all that were fitted.
        """
        name = _plots.chosen(variable, self.params.columns)
        return _plots.by_group(self._by_size(name, sizes), groups, name, ax)

    def _by_size(self, name: str, sizes: Iterable[int] | None) -> pd.DataFrame:
        wanted = list(self.models) if sizes is None else listed(sizes)
        if unknown := [m for m in wanted if m not in self.models]:
            raise InputError(
                f"sizes must be among those fitted, {name_some(self.models)}, but has "
                f"{name_some(unknown)}."
            )
        return pd.DataFrame({m: self.models[m].params[name] for m in wanted})

    def _headline(self) -> Mapping[str, Any]:
        return {"best": self.best, "sizes": list(self.models)}

    def _report(self) -> Report:
        model = self.models[self.best]
        facts = {
            "Dependent variable": model.name_y,
            "Regions": model.n,
            "Method": type(model).__name__,
            "Fringe regions": self.fringe,
            "Best window size": self.best,
            "Global is as good": getattr(self, "global_as_good", None),
        }
        scores = pd.DataFrame(
            {"Fringe RMSE": self.scores, "Failed windows": self.output["failed"]}
        )
        if "cv_rmse" in self.output:
            held_out = self.output[["cv_rmse", "cv_se"]].copy()
            held_out.loc["global"] = self.global_rmse, self.global_se
            rmse, std_err = held_out["cv_rmse"], held_out["cv_se"]
            gaps = ((rmse - rmse.iloc[:-1].min()) / std_err).fillna(0)
            columns = {
                "Held-out RMSE": rmse.map("{:#.4g}".format),
                "Gap in std. errors": gaps.map("{:.2f}".format),
            }
            scores = pd.DataFrame(columns).join(scores.convert_dtypes())
        means = self.params.groupby(level=0).mean()
        tables = {"Errors of prediction": scores, "Mean estimates": means}
        return Report("Choice of the window size", facts, tables)


def listed(sizes: Iterable[int]) -> list[int]:
    """Return the sizes as a list, if there are any."""
    if pd.api.types.is_list_like(sizes) and (values := list(sizes)):
        return values
    raise InputError(
        f"sizes must list window sizes, such as [40, 60, 80], but is {show(sizes)}."
    )
