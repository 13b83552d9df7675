"""Elementary price indices for many cells and periods."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from .._core import checks, parallel, results
from .._core.errors import InputError, count, name_some, show
from .._core.labels import locate
from .._core.report import Report
from . import _remarks
from ._aggregate import Cells, aggregate
from ._block import Block
from ._calendar import as_calendar, find_period
from ._covariance import as_model
from ._krige import require_memory
from ._links import FORMULAS, WEIGHTED, Method
from ._mean import REMOTE, SINGULAR, require_target
from ._panel import Panel, as_columns, require_columns
from ._plots import index_chart, weight_map
from ._series import COLUMNS, Series, compile_cells
from ._target import cell_blocks, is_remote, key_index

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAIN = ["period", "index", "std_err", "classical", "n"]
_RESERVED = {*_MAIN, *COLUMNS, "classical_std_err", "fallback", "remark", "weight"}
_RESERVED |= {"outlet", "geometry", "coverage", "assumes", "lower", "upper"}
_LINKING = {False: "fixed base", True: "chained", "december": "through December"}


class KrigedIndex(results.Result):
    """Elementary price indices in which outlets are weighted by kriging.

    After Larraz, Pavía and Ferrari, "Weighting elementary prices in Consumer Price
    Index (CPI) construction using spatial autocorrelation". It pays when sampled
    outlets are clustered and ``target`` is given; on a random sample it does not.

    Parameters
    ----------
    quotes : GeoDataFrame
        One row for each cell, outlet and period. Outlets may come and go.
    formula : {"jevons", "dutot", "geometric", "laspeyres"}
        The last two need ``weight``.
    price, period, outlet : str
        Columns of ``quotes``.
    by : str or list of str, optional
        The columns that define the cells, such as area and item.
    weight, weight_price : str, optional
        The columns of each outlet's expenditure and, for ``"laspeyres"``, of the
        price at which it was measured. Both are read in the reference period.
    base : optional
        The period whose index is 1; by default the first. With it and no ``chain``,
        periods may be words that have no order, such as "base" and "current".
    chain : bool or "december"
        Compare each period with the base (False), with the period before (True), or
        with the December before.
    covariance : Covariance, GSTools model or str, optional
        The covariance of the log price changes in one comparison (if ``published``,
        of what the paper kriges), or the name of the model to fit in each. By
        default an exponential model with a nugget is fitted.
    target : GeoDataFrame, GeoSeries, polygon or dict, optional
        All the outlets, or the polygons, whose mean is wanted. They are matched to
        cells by whichever ``by`` columns they have, or by index or key.
    target_weight : str, optional
        A column of ``target`` that weights its rows.
    nonnegative : bool
        Use the best weights that are not negative.
    published : bool
        Use the paper's formulas to the letter.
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
        used the classical formula) and ``remark`` (why a figure is missing).
    covariances : DataFrame
        The ``sill``, ``range`` and ``nugget`` behind each row of ``output``.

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

    def __init__(
        self,
        quotes: gpd.GeoDataFrame,
        *,
        formula: str = "jevons",
        price: Hashable = "price",
        period: Hashable = "period",
        outlet: Hashable = "outlet",
        by: Hashable | Sequence[Hashable] = None,
        weight: Hashable = None,
        weight_price: Hashable = None,
        base: Hashable = None,
        chain: bool | str = False,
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
        self.published = checks.flag(published, "published")
        self.by, self._period = as_columns(by), period
        names = {"price": price, "period": period, "outlet": outlet}
        used = self._weight_columns(weight, weight_price)
        given = {"weight": weight, "weight_price": weight_price}
        require_columns(quotes, names | given, self.by)
        names |= used
        panel = self._panel = Panel(quotes, names, self.by, base, chain, self.notes)
        if taken := [key for key in self.by if key in _RESERVED]:
            raise InputError(
                f"by has {name_some(taken)}, which the results use as a column name. "
                "Rename that column of quotes."
            )
        calendar = self._calendar = as_calendar(panel.times, base, chain)
        self.base, self.chain = panel.periods[calendar.base], calendar.chain
        if not panel.ordered:
            self.notes.add("The periods have no order in time, and are listed by name.")
        elif self.chain is True and not panel.times.even:
            self.notes.add(
                "The periods are not evenly spaced, so some links span a longer time: "
                "`reference` gives each one's start."
            )
        method = self._method = Method(
            formula,
            as_model(covariance, panel.points, self.notes),
            self.published,
            checks.flag(nonnegative, "nonnegative"),
        )
        largest = panel.largest()
        require_memory(largest, nonnegative, f"A cell of {largest:,} outlets")
        blocks = self._blocks = self._read_target(target, target_weight, outlet)

        batches = panel.batches()
        done = parallel.run(
            compile_cells,
            ((list(panel.split(cells, blocks)), calendar, method) for cells in batches),
            total=len(batches),
            n_jobs=n_jobs,
            progress=progress,
            label="Kriging",
        )
        series = [one for batch in done for one in batch]
        self._tabulate(series)
        if any(one.singular for one in series):
            self.notes.add(SINGULAR)
        if trouble := _remarks.trouble(self.output, self.by):
            self.notes.warn(trouble)
        for remark in _remarks.assumptions(method, calendar, blocks, target_weight):
            self.notes.add(remark)

    @cached_property
    def weights(self) -> gpd.GeoDataFrame:
        """The weight of each outlet in each period's comparison, with its location."""
        panel, rows = self._panel, np.flatnonzero(~np.isnan(self._weights))
        table = panel.cells.iloc[panel.cell[rows]].reset_index(drop=True)
        table = table.assign(
            period=panel.periods[panel.period[rows]],
            outlet=panel.outlets[panel.outlet[rows]],
            weight=self._weights[rows],
        )
        places = gpd.points_from_xy(*panel.points.xy[rows].T)
        return gpd.GeoDataFrame(table, geometry=places, crs=panel.points.crs)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return ``lower`` and ``upper`` for each row of ``output``.

        They are those of a t interval for the log of the index.
        """
        table = self._table
        std_err, df = np.sqrt(table["variance"]), table["df"].to_numpy()
        return np.exp(results.interval(table["log_index"], std_err, level, df))

    def aggregate(
        self,
        weights: pd.Series | pd.DataFrame | Mapping[Any, float],
        *,
        by: Hashable | Sequence[Hashable] = None,
        independent: bool = False,
    ) -> pd.DataFrame:
        """Return expenditure-weighted arithmetic means of the cells' indices.

        A cell that has no index in a period is taken to move as the others do.

        Parameters
        ----------
        weights : Series, DataFrame or dict
            Each cell's expenditure in the base period, labelled by the ``by``
            columns. With a period among the labels, each set of weights applies
            from that period on, and the aggregate is chained there.
        by : str or list of str, optional
            The columns to keep: ``"area"`` gives each area's all-items index. By
            default all cells go into one index.
        independent : bool
            Take cells' errors as independent even where they share outlets.

        Returns
        -------
        DataFrame
            The ``by`` columns, ``period``, ``index``, ``std_err``, ``classical``,
            ``n`` (cells), ``coverage`` (their share of the expenditure) and
            ``assumes`` (what the standard error rests on).
        """
        panel = self._panel
        shape = len(panel.cells), len(panel.periods)
        logs, plain, variance, n = (
            self._table[name].to_numpy().reshape(shape)
            for name in ("log_index", "log_classical", "variance", "n")
        )
        cells = Cells(
            panel.cells,
            panel.periods,
            self._calendar.base,
            panel.ordered,
            np.exp(logs),
            np.exp(plain),
            variance,
            n,
            self._influence_matrix(),
        )
        independent = checks.flag(independent, "independent")
        return aggregate(cells, weights, as_columns(by), self._period, independent)

    def plot(self, ax: Axes | None = None, *, cell: Hashable = None) -> Axes:
        """Chart one cell's index, or the first four cells', and return the axes."""
        n_cells, n_periods = len(self._panel.cells), len(self._panel.periods)
        chosen = range(min(n_cells, 4)) if cell is None else [self._find_cell(cell)]
        table = self.output.join(self.confint())
        series = {
            self._cell_name(i) or "kriged": table.iloc[i * n_periods :][:n_periods]
            for i in chosen
        }
        title = f"Kriged {self.formula.title()} index"
        if cell is None and n_cells > len(chosen):
            title += f": the first {len(chosen)} of {n_cells:,} cells"
        return index_chart(ax, series, title)

    def plot_weights(
        self, ax: Axes | None = None, *, cell: Hashable = None, period: Hashable = None
    ) -> Axes:
        """Map outlets' weights, by default in the first cell's last comparison."""
        panel, i = self._panel, 0 if cell is None else self._find_cell(cell)
        rows = panel.rows(i)
        rows = rows[~np.isnan(self._weights[rows])]
        compared = np.unique(panel.period[rows])
        t = int(compared.max(initial=0))
        if period is not None:
            t = find_period(panel.periods, period, "period")
        title = ", ".join(filter(None, [self._cell_name(i), str(panel.periods[t])]))
        if t not in compared:
            raise InputError(
                f"There are no weights for {title}. The periods that have them are: "
                f"{name_some(panel.periods[compared]) or 'none'}."
            )
        rows = rows[panel.period[rows] == t]
        points, weights = panel.points.take(rows), self._weights[rows]
        return weight_map(ax, points, weights, self._blocks[i], f"Weights: {title}")

    def _weight_columns(self, weight: Any, price: Any) -> dict[str, Hashable]:
        if weight is None and self.formula in WEIGHTED:
            raise InputError(
                f"formula={show(self.formula)} needs `weight`, the column of each "
                "outlet's expenditure. Without one, use 'jevons' or 'dutot'."
            )
        columns = {"weight": weight, "weight_price": price}
        for role, users in [("weight", WEIGHTED), ("weight_price", ("laspeyres",))]:
            if columns[role] is not None and self.formula not in users:
                self.notes.add(f"{role} is not used by formula={show(self.formula)}.")
                columns[role] = None
        return columns

    def _read_target(
        self, target: Any, weight: Any, outlet: Hashable
    ) -> Sequence[Block | None]:
        panel = self._panel
        require_target(target, weight)
        if target is None:
            return [None] * len(panel.cells)
        blocks = cell_blocks(
            target, weight, panel.cells, panel.points, outlet, panel.apart(), self.notes
        )
        remote = [
            self._cell_name(i)
            for i, block in enumerate(blocks)
            if is_remote(block, panel.points.take(panel.rows(i)))
        ]
        if remote:
            self.notes.warn(
                REMOTE.format(f" of {name_some(remote)}" if self.by else "")
            )
        # One cell speaks for each block.
        listed = {
            block: panel.outlets[panel.outlet[panel.rows(i)]]
            for block, i in {block: i for i, block in enumerate(blocks)}.items()
        }
        for doubt in _remarks.about_ids(listed, outlet):
            self.notes.warn(doubt)
        return blocks

    def _tabulate(self, series: list[Series]) -> None:
        cells, periods = self._panel.cells, self._panel.periods
        table = pd.DataFrame(np.vstack([one.table for one in series]), columns=COLUMNS)
        keys = cells.iloc[np.repeat(np.arange(len(cells)), len(periods))]
        keys = keys.reset_index(drop=True).assign(
            period=periods[np.tile(np.arange(len(periods)), len(cells))]
        )
        index, classical = np.exp(table["log_index"]), np.exp(table["log_classical"])
        reference = table["reference"].to_numpy(dtype=int)
        self.output = keys.assign(
            index=index,
            std_err=index * np.sqrt(table["variance"]),
            classical=classical,
            n=table["n"].astype(int),
            classical_std_err=classical * np.sqrt(table["classical_variance"]),
            reference=pd.Series(periods[reference])
            .convert_dtypes()
            .mask(reference < 0),
            fallback=[text for one in series for text in one.fallback],
            remark=[text for one in series for text in one.remark],
        )
        self.covariances = keys.join(table[["sill", "range", "nugget"]])
        self._table = table
        self._weights = np.concatenate([one.weights for one in series])
        self._influence = [one.influence for one in series]

    def _influence_matrix(self) -> sparse.csr_array:
        """Return the influence with a row for each row of ``output``."""
        columns, lengths = [], []
        for shops, block in zip(self._panel.shops(), self._influence, strict=True):
            layers = block[0].size // len(shops)
            row = (shops * layers + np.arange(layers)[:, None]).ravel()
            columns += [row] * len(block)
            lengths += [len(row)] * len(block)
        values = np.concatenate([block.ravel() for block in self._influence])
        starts = np.r_[0, np.cumsum(lengths)]
        return sparse.csr_array((values, np.concatenate(columns), starts))

    def _find_cell(self, cell: Hashable) -> int:
        if not self.by:
            raise InputError(f"cell={show(cell)} is given, but the index has no `by`.")
        return locate(key_index(self._panel.cells), cell, "cell", "cell")

    def _cell_name(self, i: int) -> str:
        return ", ".join(str(c.iloc[i]) for _, c in self._panel.cells.items())

    def _headline(self) -> Mapping[str, Any]:
        cells, periods = len(self._panel.cells), len(self._panel.periods)
        return {"formula": self.formula, "cells": cells, "periods": periods}

    def _report(self) -> Report:
        panel, model = self._panel, self._method.model
        targets = len({id(block) for block in self._blocks if block is not None})
        facts = {
            "Covariance": f"{model}, fitted" if isinstance(model, str) else repr(model),
            "Formula": self.formula,
            "Estimator": results.form(self.published),
            "Linking": _LINKING[self.chain],
            "Base": self.base,
            "Target": count(targets, "block") if targets else "none",
            "Cells": len(panel.cells),
            "Periods": len(panel.periods),
            "Quotes": len(panel.cell),
            "Fallbacks": int((self.output["fallback"] != "").sum()),
            "Negative weights": int((self._weights < 0).sum()),
        }
        table, caption = self.output[[*self.by, *_MAIN]], "Indices"
        if len(table) > 40 and len(panel.cells) > 1:
            table = table[table["period"] == panel.periods[-1]]
            caption = "Indices in the last period (`output` has them all)"
        table = table.set_index([*self.by, "period"])
        return Report("Kriged price index", facts, {caption: table})
