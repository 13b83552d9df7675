"""Compiling all the cells, and tabulating their results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from .._core import parallel
from .._core.stored import Stored
from .._core.types import Bools, Floats, Ints
from ._aggregate import CellResults, by_period
from ._block import Block
from ._calendar import Calendar
from ._formulas import Parameters, Recipe
from ._krige import extreme, require_memory
from ._loans import Loans, owed_by, typical_covariance
from ._quote_table import QuoteTable
from ._series import CellIndex, Figures, Remark, compile_cells


@dataclass(frozen=True, eq=False)
class Compiled(Stored):
    """What an index keeps: its inputs, and its results before they are labelled.

    Attributes
    ----------
    figures : DataFrame
        The `Figures` of each cell and period.
    weights : array
        Each quote's weight, or NaN if it was in no comparison.
    influence : list of arrays
        For each cell, period by the columns of `Chained`.
    """

    quotes: QuoteTable
    calendar: Calendar
    recipe: Recipe
    blocks: Sequence[Block | None]
    figures: pd.DataFrame
    weights: Floats
    influence: list[Floats]

    def cell_results(self, with_errors: bool = True) -> CellResults:
        """Return what an aggregate needs."""
        quotes, wide = self.quotes, self._wide
        borrows = np.isnan(wide("variance")) & ~np.isnan(wide("log_index"))
        return CellResults(
            quotes.periods,
            self.calendar,
            quotes.ordered,
            index=np.exp(wide("log_index")),
            classical=np.exp(wide("log_classical")),
            run=self._runs(),
            borrows=borrows,
            factors={"index": wide("factor"), "annual_rate": wide("annual_factor")},
            influence=self._by_shop() if with_errors else sparse.csr_array((0, 0)),
            loans=self._loans(borrows.any(axis=1)) if with_errors else None,
        )

    def _wide(self, name: str) -> np.ndarray:
        return self.figures[name].to_numpy().reshape(len(self.quotes.cells), -1)

    def _references(self) -> Ints:
        return self._wide("reference").astype(np.intp)  # release 0.1.0 kept floats

    def _runs(self) -> Ints:
        """Return each cell's `Route.run`, from the periods that it compared."""
        reference = self._references()
        cells, periods = map(np.arange, reference.shape)
        run: Ints = np.tile(periods, (len(cells), 1))
        for t, earlier in enumerate(reference.T):
            run[:, t] = np.where(earlier >= 0, run[cells, earlier], t)
        return run

    def _loans(self, needy: Bools) -> Loans | None:
        """Return the errors of the needy cells that had no link to borrow from."""
        if not needy.any():
            return None
        quotes, n_periods = self.quotes, len(self.quotes.times)
        logs, reference = np.log(quotes.numbers["price"]), self._references()
        alone = (self._wide("n") == 1) & (reference >= 0)
        owed = [sparse.csr_array((n_periods, 0))] * len(needy)
        for i in np.flatnonzero(needy).tolist():
            compared = ~np.isnan(quotes.wide(i, self.weights))
            if self.influence[i].shape[1] == 2 * compared.shape[1]:  # none borrowed
                lone = np.where(alone[i], compared.argmax(axis=1), -1)
                priced = ~np.isnan(quotes.wide(i, logs))
                owed[i] = owed_by(priced, lone, reference[i], self.recipe.separate)
        if not any(part.nnz for part in owed):
            return None
        prices = (quotes.wide(i, logs) for i in range(len(needy)))
        whole = sparse.csr_array(sparse.block_diag(owed))
        return Loans(whole, typical_covariance(prices, n_periods))

    def _by_shop(self) -> sparse.csr_array:
        """Return all the influence, with two columns for each shop, in any cell."""
        shops = self.quotes.shops()
        spare = 2 * (max(ours.max() for ours in shops) + 1)
        columns, lengths = [], []
        for ours, block in zip(shops, self.influence, strict=True):
            extra = block.shape[1] - 2 * len(ours)  # borrowed variances stand alone
            row = np.r_[2 * ours, 2 * ours + 1, spare + np.arange(extra)]
            spare += extra
            columns += [row] * len(block)
            lengths += [len(row)] * len(block)
        values = np.concatenate([block.ravel() for block in self.influence])
        starts = np.r_[0, np.cumsum(lengths)]
        return sparse.csr_array((values, np.concatenate(columns), starts))


def compile_index(
    quotes: QuoteTable,
    calendar: Calendar,
    recipe: Recipe,
    blocks: Sequence[Block | None],
    n_jobs: int | None,
    progress: bool,
) -> tuple[Compiled, list[CellIndex]]:
    """Compile the cells in batches, each of which carries only its own data."""
    largest = quotes.largest()
    require_memory(largest, recipe.nonnegative, f"A cell of {largest:,} outlets")
    batches = quotes.batches()
    done = parallel.run(
        compile_cells,
        ((list(quotes.split(cells, blocks)), calendar, recipe) for cells in batches),
        total=len(batches),
        n_jobs=n_jobs,
        progress=progress,
        label="Kriging",
    )
    cells = [one for batch in done for one in batch]
    columns = zip(*(one.figures for one in cells), strict=True)
    figures = dict(zip(Figures._fields, map(np.concatenate, columns), strict=True))
    weights = np.concatenate([one.weights for one in cells])
    influence = [one.influence for one in cells]
    results = pd.DataFrame(figures), weights, influence
    return Compiled(quotes, calendar, recipe, blocks, *results), cells


def tabulate(
    compiled: Compiled, cells: list[CellIndex]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of indices and of covariances."""
    figures, periods = compiled.figures, compiled.quotes.periods
    keys = by_period(compiled.quotes.cells, periods)
    based = figures["remark"] < Remark.NO_MATCH
    index, classical = (
        np.exp(figures[name]).where(based) for name in ("log_index", "log_classical")
    )
    reference, imputed = figures["reference"].to_numpy(), figures["imputed"]
    if compiled.calendar.chain == "december":  # no other month's prices are needed
        imputed = imputed * np.tile(compiled.quotes.times.months == 12, len(cells))
    output = keys.assign(
        index=index,
        std_err=index * np.sqrt(figures["variance"]),
        classical=classical,
        n=figures["n"],
        classical_std_err=classical * np.sqrt(figures["classical_variance"]),
        reference=pd.Series(periods[reference]).convert_dtypes().mask(reference < 0),
        fallback=[text for one in cells for text in one.fallback],
        remark=_spelt(figures["remark"].to_numpy()),
        imputed=imputed,
    )
    for name in ("rate", "annual_rate"):
        output[name] = np.expm1(figures[f"log_{name}"])
        spread = np.sqrt(figures[f"{name}_variance"])
        output[f"{name}_std_err"] = (1 + output[name]) * spread
    rows = [row for one in cells for row in one.parameters]
    parameters = pd.DataFrame(np.array(rows), columns=Parameters._fields)
    if not compiled.recipe.grouped:
        parameters = parameters[["sill", "range", "nugget"]]
    return output, keys.join(parameters)


def _spelt(remarks: Ints) -> list[str]:
    """Return the words for each `Remark`."""
    words: dict[int, str] = {
        Remark.NONE: "",
        Remark.BRIDGED: "linked to another period, for want of matched outlets",
        Remark.NO_ERROR: "no standard error: a link rests on one quote",
        Remark.EXTREME: extreme(),
        Remark.NO_MATCH: "no index: no matched outlets link this period to the base",
        Remark.NO_BASE: (
            "no index: no quotes in the base period, though it has rates and joins "
            "aggregates"
        ),
        Remark.NO_QUOTES: "no index: no quotes in this period",
    }
    return [words[remark] for remark in remarks.tolist()]
