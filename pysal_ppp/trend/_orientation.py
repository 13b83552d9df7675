"""Which way time runs in a table of prices."""

import re

import numpy as np
import pandas as pd

from .._core.errors import InputError, Notes, name_some
from .._core.labels import is_positional, positions
from .._core.matrices import as_matrix
from .._core.periods import Timeline, is_calendar, timeline
from .._core.silence import SilentNotes
from .._core.types import WeightsLike

#: Names of an axis that mark it as the periods.
_TIME_NAMES = ("period", "time", "date", "year", "quarter", "month", "week")
_SAY_WHICH = "transpose it, or name its index 'period'"


def periods_in_rows(table: pd.DataFrame, w: WeightsLike | None, notes: Notes) -> bool:
    """Tell from the axes' names, the weights or the labels whether rows are periods."""
    rows, columns = table.axes
    if _named_as_time(rows) != _named_as_time(columns):
        return _named_as_time(rows)
    if w is not None:
        matrix, ids = as_matrix(w)
        if ids is not None and not is_positional(ids):
            down, across = (
                float((positions(ids, x) >= 0).mean()) for x in (rows, columns)
            )
            if down != across:
                return across > down
        if len(rows) == matrix.shape[0] != len(columns):
            return False
        if len(columns) == matrix.shape[0] != len(rows) and not is_calendar(columns):
            return _read(rows) is not None and not all(map(is_positional, table.axes))
    return _by_labels(rows, columns, notes)


def _by_labels(rows: pd.Index, columns: pd.Index, notes: Notes) -> bool:
    """Decide by what the rows are, never by a fault in the columns.

    Regions' codes may be any numbers, so numbered rows are periods only if they are
    a run of years, or if the columns are plainly names.
    """
    down, across = _read(rows), _read(columns)
    if down is None or is_positional(rows):
        return False
    dated = down.years is not None and not _numbers(rows)
    years = down.years is not None and _mostly_even(down)
    if across is None:
        if dated or (years and not _like_periods(columns)):
            return True
        if any(re.search(r"\d", str(label)) for label in columns):
            return False
        notes.warn(
            f"The columns of prices ({name_some(columns, 3)}) were taken for regions, "
            "and its numbered rows for periods. If that is right, name the index "
            "'period'; if not, label the periods with numbers or dates."
        )
        return True
    if across.years is not None:
        if dated and _numbers(columns):
            return True
        alike = years
    elif dated or years:
        return True
    else:
        alike = down.even
    if alike:
        notes.add(
            "The labels of prices do not show which way time runs, so its columns "
            f"were read as periods. If they are the regions, {_SAY_WHICH}."
        )
    return False


def hint(table: pd.DataFrame) -> str:
    """Return advice for an error about the columns, if the rows could be periods."""
    if is_positional(table.index) or _read(table.index) is None:
        return ""
    return f" If the rows of prices are its periods, {_SAY_WHICH}."


def _named_as_time(labels: pd.Index) -> bool:
    return str(labels.name).casefold() in _TIME_NAMES


def _read(labels: pd.Index) -> Timeline | None:
    try:
        return timeline(labels, "prices", SilentNotes())
    except InputError:
        return None


def _mostly_even(time: Timeline) -> bool:
    steps = np.diff(time.ticks)
    return len(steps) > 0 and bool(np.mean(steps < 1.5 * steps.min()) >= 0.8)


def _numbers(labels: pd.Index) -> bool:
    return all(re.fullmatch(r"\d+(\.0*)?", str(label).strip()) for label in labels)


def _like_periods(labels: pd.Index) -> bool:
    """Tell whether most labels hold a year, or end in two digits set apart."""
    pattern = re.compile(r"(?<!\d)(1[89]|2[01])\d\d(?!\d)|[-/.' ]\d\d$")
    return 2 * sum(bool(pattern.search(str(x))) for x in labels) > len(labels)
