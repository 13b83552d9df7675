"""What the summary of an index says about its fallbacks and its assumptions."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import pandas as pd

from .._core.errors import count, name_some
from .._core.periods import Timeline
from .._core.types import Ints
from .._core.wording import option
from ._block import Block
from ._calendar import Calendar
from ._formulas import WEIGHTED, Recipe
from ._krige import extreme
from ._series import Remark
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


def spelt(remarks: Ints) -> list[str]:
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


def about_periods(times: Timeline, ordered: bool, calendar: Calendar) -> Iterator[str]:
    """Yield what is unusual about the periods."""
    if not ordered:
        yield "The periods have no order in time, and are listed by name."
    elif calendar.chain is True and not times.even:
        yield (
            "The periods are not evenly spaced, so some links span a longer time: "
            "`reference` gives each one's start."
        )


def trouble(output: pd.DataFrame, by: list[Hashable]) -> str:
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


def assumptions(
    recipe: Recipe,
    calendar: Calendar,
    blocks: Sequence[Block | None],
    target_weight: Any,
) -> Iterator[str]:
    """Yield what is estimated, and what the standard errors assume."""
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
