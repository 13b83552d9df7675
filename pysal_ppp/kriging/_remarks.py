"""What the summary of an index says about its fallbacks and its assumptions."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from .._core.errors import count, name_some, show
from .._core.labels import positions
from ._block import Block
from ._calendar import Calendar
from ._links import WEIGHTED, Method
from ._mean import FITTED, NO_TARGET
from ._target import key_index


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


def about_ids(priced: Mapping[Block, pd.Index], column: Hashable) -> Iterator[str]:
    """Yield doubts about the ids in frames, given outlets priced in each."""
    scattered = dict.fromkeys(name for block in priced for name in block.scattered)
    if scattered:
        yield (
            f"target has {show(column)} {name_some(scattered)} at more than one place, "
            "and only the first counts. If those are different outlets, give each its "
            "own id, or leave it blank."
        )
    for block, ids in priced.items():
        if block.outlets is not None and (positions(block.outlets, ids) < 0).all():
            yield (
                f"target's {show(column)} ({name_some(block.outlets, 2)}) does not "
                f"match that of quotes ({name_some(ids.unique(), 2)}), so those "
                "outlets do not count as known. Use the same ids, or drop the column."
            )
            return


def assumptions(
    method: Method,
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
    if target_weight is not None and method.formula in WEIGHTED:
        yield (
            "weight multiplies kriging weights that already follow target_weight. If "
            "both are expenditure it counts twice: use formula='jevons' instead."
        )
    if not isinstance(method.model, str):
        yield "Standard errors assume that the covariance given is right in every row."
    elif method.published and not method.separate:
        yield f"{FITTED} As in the paper, standard errors take it as known."
    else:
        yield f"{FITTED} Standard errors allow for that uncertainty."
    if method.separate:
        yield (
            "Each period's mean is kriged on its own outlets, so chaining changes "
            "nothing. The paper gives no variance for the ratio: the standard error "
            "assumes that the two means are correlated as the residuals of their "
            "shared outlets are."
        )
    elif calendar.chain:
        yield (
            "The standard error of a chained index assumes that links are correlated "
            "as the residuals of their shared outlets are, and are otherwise "
            "independent. It leaves out any bias from outlets that open or close."
        )
    if method.published and not method.separate:
        yield (
            "The published weights do not sum to one, so prices that all change alike "
            "need not give that change."
        )
