"""The summary of an index: its facts, its fallbacks and its assumptions."""

from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from .._core import results
from .._core.errors import Notes, count, name_some
from .._core.report import Report
from .._core.wording import option
from ._compiled import Compiled
from ._formulas import WEIGHTED
from ._target import key_index

SINGULAR = (
    "The covariance matrix is singular, for want of a nugget, so a tiny one was "
    "added. Outlets at one address share their weight."
)
FITTED = (
    "The covariance is an average over ranges and nuggets, weighted by restricted "
    "likelihood."
)
NO_TARGET = (
    "With no target, what is estimated is the mean over the territory, not over its "
    "outlets."
)
MAIN = ["period", "index", "std_err", "classical", "n"]
_LINKING = {False: "fixed base", True: "chained", "december": "through December"}


def report(
    compiled: Compiled, output: pd.DataFrame, base: Hashable, group: Hashable
) -> Report:
    """Return the facts and the table of an index's summary."""
    quotes, recipe, calendar = compiled.quotes, compiled.recipe, compiled.calendar
    model, by = recipe.model, list(quotes.cells)
    targets = len({id(block) for block in compiled.blocks if block is not None})
    imputes = recipe.carry and calendar.chain
    facts = {
        "Covariance": f"{model}, fitted" if isinstance(model, str) else repr(model),
        "Groups": group,
        "Formula": recipe.formula,
        "Estimator": results.form(recipe.published),
        "Linking": _LINKING[calendar.chain],
        "Base": f"mean of {base}" if len(calendar.bases) > 1 else base,
        "Target": count(targets, "block") if targets else "none",
        "Cells": len(quotes.cells),
        "Periods": len(quotes.times),
        "Quotes": len(quotes.cell),
        "Imputed prices": int(output["imputed"].sum()) if imputes else None,
        "Fallbacks": int((output["fallback"] != "").sum()),
        "Negative weights": int((compiled.weights < 0).sum()),
    }
    table, caption = output[[*by, *MAIN]], "Indices"
    if len(table) > 40 and len(quotes.cells) > 1:
        table = table[table["period"] == quotes.periods[-1]]
        caption = "Indices in the last period (`output` has them all)"
    table = table.set_index([*by, "period"])
    return Report("Kriged price index", facts, {caption: table})


def annotate(
    notes: Notes,
    compiled: Compiled,
    output: pd.DataFrame,
    singular: bool,
    target_weight: Any,
) -> None:
    """Write the remarks on a compiled index, and its one warning about the rows."""
    quotes, calendar = compiled.quotes, compiled.calendar
    if not quotes.ordered:
        notes.add("The periods have no order in time, and are listed by name.")
    elif calendar.chain is True and not quotes.times.even:
        notes.add(
            "The periods are not evenly spaced, so some links span a longer time: "
            "`reference` gives each one's start."
        )
    if singular:
        notes.add(SINGULAR)
    if trouble := _trouble(output, list(quotes.cells)):
        notes.warn(trouble)
    for remark in _assumptions(compiled, target_weight):
        notes.add(remark)


def _trouble(output: pd.DataFrame, by: list[Hashable]) -> str:
    """Return the run's one warning about its rows, or nothing."""
    openings = {
        "fallback": "fell back to the classical formula",
        "remark": "could not be compiled as asked",
    }
    sentences = []
    for column, opening in openings.items():
        rows = output[output[column] != ""]
        if len(rows):
            tally = rows[column].value_counts().items()
            sentences.append(
                f"{len(rows):,} of {count(len(output), 'row')} {opening}, such as "
                f"{name_some(key_index(rows[[*by, 'period']])[:2])}. The column "
                f"`{column}` says why: {'; '.join(f'{k} ({n:,})' for k, n in tally)}."
            )
    if (output["fallback"] != "").any():
        sentences.append(
            "A fallback's standard error takes the quotes as independent, and is zero "
            "if they all agree: read it as a lower bound."
        )
    return " ".join(sentences)


def _assumptions(compiled: Compiled, target_weight: Any) -> Iterator[str]:
    """Yield what is estimated, and what the standard errors assume."""
    recipe, calendar, blocks = compiled.recipe, compiled.calendar, compiled.blocks
    if blocks[0] is None:
        yield (
            f"{NO_TARGET} For the mean over outlets, pass them all as target, or "
            "prefer the classical index."
        )
    elif any(block is not None and block.outlets is not None for block in blocks):
        yield (
            "target lists its outlets, so those that were priced count as known: the "
            "standard error falls to zero as the sample nears the whole frame."
        )
    if target_weight is not None and recipe.formula in WEIGHTED:
        yield (
            "weight multiplies kriging weights that already follow target_weight. If "
            f"both are expenditure it counts twice: use {option('formula', 'jevons')} "
            "instead."
        )
    if not isinstance(recipe.model, str):
        yield "Standard errors assume that the covariance given is right in every row."
    elif recipe.published and not recipe.separate:
        yield f"{FITTED} As in the paper, standard errors take it as known."
    else:
        yield f"{FITTED} Standard errors allow for that uncertainty."
    if recipe.carry and calendar.chain:
        yield (
            "A missing quote moves with its cell, and is compared with that imputed "
            "price when it returns."
        )
    if recipe.is_steady(calendar.chain):
        yield "Weights are kept steady by fitting the covariance to all links so far."
    if recipe.separate:
        yield (
            "Each period's mean is kriged on its own outlets, so chaining changes "
            "nothing. The paper gives no variance for the ratio: the standard error "
            "assumes that the two means are correlated as the residuals of their "
            "shared outlets are."
        )
    elif recipe.is_steady(calendar.chain):
        yield (
            "The standard error of a chained index rests on a covariance fitted to the "
            "outlets' changes since the base. It leaves out any bias from outlets that "
            "open or close."
        )
    elif calendar.chain:
        yield (
            "The standard error of a chained index assumes that links are correlated "
            "as the residuals of their shared outlets are, and are otherwise "
            "independent. It leaves out any bias from outlets that open or close."
        )
    if recipe.published and not recipe.separate:
        yield (
            "The published weights do not sum to one, so prices that all change alike "
            "need not give that change."
        )
