"""Elementary price indices for many cells and periods."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core import checks, results
from .._core.errors import InputError, name_some, show
from .._core.labels import locate
from .._core.report import Report
from .._core.wording import option
from . import _aggregate, _plots, _summary
from ._calendar import as_calendar, find_period
from ._cell_targets import cell_blocks
from ._compiled import compile_index, tabulate
from ._formulas import FORMULAS, Parameters, as_recipe
from ._intake import as_columns, take_quotes
from ._target import key_index
from ._weight_table import Expenditures, read_expenditures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESERVED = {
    *_summary.MAIN,
    *Parameters._fields,
    *("classical_std_err", "reference", "fallback", "remark", "imputed"),
    *("rate", "rate_std_err", "annual_rate", "annual_rate_std_err"),
    *("weight", "outlet", "geometry", "coverage", "assumes", "lower", "upper"),
}

_Weights: TypeAlias = pd.Series | pd.DataFrame | Mapping[Any, float]
_Columns = Hashable | Sequence[Hashable]


class KrigedIndex(results.Result):
    """Elementary price indices in which outlets are weighted by kriging.

    It pays when ``target`` is given and the sampled outlets are clustered, or differ
    by a ``group`` such as their brand. On a random sample with no groups it does not.

    Parameters
    ----------
    quotes : GeoDataFrame
        One row for each cell, outlet and period. Outlets may come and go.
    formula : {"jevons", "dutot", "geometric", "laspeyres"}
        The last two need ``weight``.
    price, period, outlet : str
        Columns of ``quotes``.
    by : str or list of str, optional
        The columns that define the cells, such as area and item. The last is the
        finest: in an aggregate, a missing item moves with the others of its area.
    weight, weight_price : str, optional
        The columns of each outlet's expenditure and, for ``"laspeyres"``, of the
        price at which it was measured. Both are read in the reference period.
    base : optional
        The period whose index is 1, or the year whose mean index is; by default the
        first period. With it and no ``chain``, periods may be words that have no
        order, such as "base" and "current".
    chain : bool or "december"
        Compare each period with the base (False), with the period before (True), or
        with the December before.
    impute : bool or int
        In a chain, move a missing quote with its cell, so that the index corrects
        itself when the outlet returns. A number is the most periods to carry a quote.
        With ``chain=True`` the weights are also kept steady, by fitting the covariance
        to all links so far. False compares only outlets priced in both periods, and
        fits each link alone.
    group : str, optional
        A column of ``quotes`` and of ``target``, such as brand or type of outlet,
        within which prices move together.
    freq : {"D", "W", "M", "Q", "Y"}, optional
        Turn dates of visits into days, weeks, months, quarters or years. Several
        quotes of an outlet in one of them are averaged.
    covariance : Covariance, GSTools model or str, optional
        The covariance of the log price changes in one comparison (if ``published``,
        of what the paper kriges), or the name of the model to fit in each. By
        default an exponential model with a nugget is fitted.
    target : GeoDataFrame, GeoSeries, polygon or dict, optional
        All the outlets, or the polygons, whose mean is wanted. They are matched to
        cells by whichever ``by`` columns they have, under any name, or by index or key.
    target_weight : str, Series or array, optional
        A column of ``target``, or a weight for each of its rows.
    nonnegative : bool
        Use the best weights that are not negative.
    published : bool
        Use the paper's formulas to the letter, with no imputation.
    n_jobs : int, optional
        The number of joblib workers.
    progress : bool
        Show a progress bar.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    output : DataFrame
        A row for every cell and period: the ``by`` columns, ``period``, ``index``,
        ``std_err``, ``classical``, ``n`` (outlets compared), ``classical_std_err``,
        ``reference`` (the period compared with), ``fallback`` (why the comparison
        used the classical formula), ``remark`` (why a figure is missing), ``imputed``
        (outlets), and the changes over one period and over a year as fractions:
        ``rate``, ``rate_std_err``, ``annual_rate`` and ``annual_rate_std_err``.
    covariances : DataFrame
        The ``sill``, ``range`` and ``nugget`` behind each row of ``output``. With
        ``group``, also ``group_sill``, which a group shares at any distance, and
        ``local_group_sill``, which fades with distance as the sill does.

    References
    ----------
    Larraz, B., Pavía, J. M. and Ferrari, G. Weighting elementary prices in Consumer
    Price Index (CPI) construction using spatial autocorrelation.
    doi:10.1080/03610926.2011.648793.

    *Consumer Price Index Manual* (2020), chapter 6, for imputation.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> data = pp.datasets.simulate_quotes(n_areas=2, n_items=2, n_periods=3)
    >>> cpi = pp.KrigedIndex(data.quotes, by=["area", "item"], target=data.outlets)
    >>> cpi
    <KrigedIndex: formula='jevons', cells=4, periods=3>
    >>> cpi.aggregate(data.expenditures)["period"].tolist()
    ['2024-12', '2025-01', '2025-02']
    """

    output: pd.DataFrame
    covariances: pd.DataFrame
    formula: str
    by: list[Hashable]
    base: Hashable
    chain: bool | str
    impute: bool | int
    group: Hashable
    published: bool

    def __init__(
        self,
        quotes: gpd.GeoDataFrame,
        *,
        formula: str = "jevons",
        price: Hashable = "price",
        period: Hashable = "period",
        outlet: Hashable = "outlet",
        by: _Columns = None,
        weight: Hashable = None,
        weight_price: Hashable = None,
        base: Hashable = None,
        chain: bool | str = False,
        impute: bool | int = True,
        group: Hashable = None,
        freq: str | None = None,
        covariance: Any = None,
        target: Any = None,
        target_weight: Any = None,
        nonnegative: bool = False,
        published: bool = False,
        n_jobs: int | None = None,
        progress: bool = False,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self.formula = checks.choice(formula, "formula", FORMULAS)
        self.by, self._period, notes = as_columns(by), period, self.notes
        names = {"price": price, "period": period, "outlet": outlet, "group": group}
        names |= {"weight": weight, "weight_price": weight_price}
        table = take_quotes(
            quotes,
            names,
            self.by,
            formula,
            base=base,
            chain=chain,
            freq=freq,
            notes=notes,
        )
        _require_free(self.by)
        calendar = as_calendar(table.times, table.ordered, base, chain, notes)
        recipe = as_recipe(
            formula, covariance, table.points, published, nonnegative, impute, notes
        )
        levels = recipe.formula == "dutot" or recipe.separate
        table.screen(notes, dated=freq is None, levels=levels)
        blocks = cell_blocks(target, target_weight, table, names, notes)
        self._compiled, cells = compile_index(
            table, calendar, recipe, blocks, n_jobs, progress
        )
        self.output, self.covariances = tabulate(self._compiled, cells)

        one = len(calendar.bases) == 1
        self.base = table.periods[calendar.bases[0]] if one else base
        self.chain, self.published = calendar.chain, recipe.published
        self.impute, self.group = impute if recipe.carry else False, group
        singular = any(cell.singular for cell in cells)
        _summary.annotate(notes, self._compiled, self.output, singular, target_weight)

    @cached_property
    def weights(self) -> gpd.GeoDataFrame:
        """The weight of each outlet in each period's comparison, with its location."""
        weights = self._compiled.weights
        rows = np.flatnonzero(~np.isnan(weights))
        return self._compiled.quotes.layer(rows, weight=weights[rows])

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return ``lower`` and ``upper`` for each row of ``output``.

        They are those of a t interval for the log of the index.
        """
        figures = self._compiled.figures
        logs = figures["log_index"].where(self.output["index"].notna().to_numpy())
        std_err, df = np.sqrt(figures["variance"]), figures["df"].to_numpy()
        return np.exp(results.interval(logs, std_err, level, df))

    def aggregate(
        self,
        weights: _Weights,
        *,
        by: _Columns = None,
        independent: bool = False,
        price_update: Any = None,
    ) -> pd.DataFrame:
        """Return expenditure-weighted arithmetic means of the cells' indices.

        A cell that has no index in a period moves with its parent, the same whatever
        ``by`` is, so that aggregates agree with each other.

        Parameters
        ----------
        weights : Series, DataFrame or dict
            Each cell's expenditure in the base, labelled by the index's ``by``
            columns. With a period among the labels, each set of weights applies from
            that period on, and the aggregate is chained there; a cell that a set
            leaves out has no weight in it. Further labels are higher levels, such as
            class and division.
        by : str or list of str, optional
            The columns or higher levels to keep: ``"area"`` gives each area's
            all-items index. By default all cells go into one index.
        independent : bool
            Take cells' errors as independent even where they share outlets.
        price_update : year, period or dict, optional
            When the money was spent, if not in the period at which the weights begin.
            Each is then updated by its cell's change in price. For several sets, a
            dict such as ``{"2024-12": 2023, "2025-12": 2024}``.

        Returns
        -------
        DataFrame
            The ``by`` columns, ``period``, ``index``, ``std_err``, ``classical``,
            ``n`` (cells priced), ``coverage`` (their share of the expenditure),
            ``assumes`` (what the standard error rests on), and the rates of change, as
            in ``output``.
        """
        kept, independent = as_columns(by), checks.flag(independent, "independent")
        spent = self._expenditures(weights, kept, price_update)
        cells = self._compiled.cell_results()
        return _aggregate.aggregate(cells, spent, kept, independent)

    def contributions(
        self,
        weights: _Weights,
        *,
        by: _Columns = None,
        within: _Columns = None,
        price_update: Any = None,
    ) -> pd.DataFrame:
        """Return how much each part adds to the changes in an aggregate.

        They add up exactly, through missing cells and changes of weights.

        Parameters
        ----------
        weights : Series, DataFrame or dict
            As for `aggregate`.
        by : str or list of str, optional
            The columns or higher levels that define the parts; by default the cells.
        within : str or list of str, optional
            Those that define the aggregates, as ``by`` does in `aggregate`.
        price_update : year, period or dict, optional
            As for `aggregate`.

        Returns
        -------
        DataFrame
            Those columns, ``period``, and ``to_index``, ``to_rate`` and
            ``to_annual_rate``, which sum to the aggregate's ``index`` less 1, its
            ``rate`` and its ``annual_rate``.

        Examples
        --------
        >>> import pysal_ppp as pp
        >>> data = pp.datasets.simulate_quotes(n_items=3, n_periods=2)
        >>> cpi = pp.KrigedIndex(data.quotes, by=["area", "item"])
        >>> parts = cpi.contributions(data.expenditures, by="item")
        >>> total = cpi.aggregate(data.expenditures)
        >>> bool(abs(parts["to_rate"].sum() - total["rate"].sum()) < 1e-12)
        True
        """
        parts, kept = as_columns(by) or self.by, as_columns(within)
        spent = self._expenditures(weights, kept, price_update)
        spent.require_columns(parts)
        cells = self._compiled.cell_results(with_errors=False)
        return _aggregate.contributions(cells, spent, parts, kept)

    def to_frame(self, *, period: Hashable = None) -> pd.DataFrame:
        """Return one period's results, by default the last's, with a row for each cell.

        The columns are those of ``output``, and the 95% interval.
        """
        table = self.output.join(self.confint())
        table = table.iloc[
            self._find_period(period) :: len(self._compiled.quotes.times)
        ]
        return table.set_index(self.by) if self.by else table.reset_index(drop=True)

    def plot_map(
        self,
        layer: Any,
        ax: Axes | None = None,
        *,
        column: str | None = None,
        period: Hashable = None,
        weights: _Weights | None = None,
        region: Hashable = None,
        where: Mapping[Hashable, Hashable] | None = None,
        **style: Any,
    ) -> Axes:
        """Map the areas' indices or rates in one period, and return the axes.

        Parameters
        ----------
        layer : GeoDataFrame or GeoSeries
            The areas, labelled by its index or by a column.
        ax : Axes, optional
            Where to draw.
        column : str, optional
            ``"index"`` (the default), ``"rate"``, ``"annual_rate"``, ``"classical"``,
            one of their standard errors, or ``"n"``.
        period : optional
            By default the last.
        weights : Series, DataFrame or dict, optional
            Map each area's `aggregate` with these expenditures.
        region : str, optional
            The ``by`` column of the areas; by default the one that the layer has.
        where : dict, optional
            The labels in the other ``by`` columns, such as ``{"item": "bread"}``.
            Without ``weights``, the first of each is the default.
        **style
            Passed on to geopandas, such as ``cmap`` and ``scheme``.
        """
        cells, t = self._compiled.quotes.cells, self._find_period(period)
        region = _plots.find_region(cells, layer, region)
        chosen = dict(where or {})
        if weights is None:
            table = self.output
        else:
            table = self.aggregate(weights, by=[region, *chosen])
        table = table.iloc[t :: len(self._compiled.quotes.times)]
        others = [] if weights is not None else [k for k in self.by if k != region]
        rows, title = _plots.choose(table, chosen, others)
        values = rows.set_index(region)
        return _plots.index_map(values, layer, ax, column, title, self.base, style)

    def plot(self, ax: Axes | None = None, *, cell: Hashable = None) -> Axes:
        """Chart one cell's index, or the first four cells', and return the axes."""
        chosen = None if cell is None else self._find_cell(cell)
        table = self.output.join(self.confint())
        return _plots.index_chart(ax, self._compiled, table, chosen)

    def plot_weights(
        self, ax: Axes | None = None, *, cell: Hashable = None, period: Hashable = None
    ) -> Axes:
        """Map outlets' weights, by default in the first cell's last comparison."""
        i = 0 if cell is None else self._find_cell(cell)
        t = None if period is None else self._find_period(period)
        return _plots.link_weights(ax, self._compiled, i, t)

    def _expenditures(
        self, weights: Any, by: list[Hashable], price_update: Any
    ) -> Expenditures:
        quotes = self._compiled.quotes
        _require_free(by)
        return read_expenditures(
            weights,
            quotes.cells,
            quotes.times,
            self._compiled.calendar,
            by=by,
            period=self._period,
            price_update=price_update,
        )

    def _find_period(self, period: Hashable) -> int:
        periods = self._compiled.quotes.periods
        if period is None:
            return len(periods) - 1
        return find_period(periods, period, "period")

    def _find_cell(self, cell: Hashable) -> int:
        if not self.by:
            raise InputError(f"cell={show(cell)} is given, but the index has no `by`.")
        return locate(key_index(self._compiled.quotes.cells), cell, "cell", "cell")

    def _headline(self) -> Mapping[str, Any]:
        quotes = self._compiled.quotes
        cells, periods = len(quotes.cells), len(quotes.times)
        return {"formula": self.formula, "cells": cells, "periods": periods}

    def _report(self) -> Report:
        return _summary.report(self._compiled, self.output, self.base, self.group)


def _require_free(by: list[Hashable]) -> None:
    if taken := [
        key for key in by if pd.api.types.is_hashable(key) and key in _RESERVED
    ]:
        raise InputError(
            f"{option('by')} has {name_some(taken)}, which the results use as a column "
            "name. Rename that column."
        )
