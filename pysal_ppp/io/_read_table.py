"""Reading a region x column table of numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, name_some
from .._core.period_parser import is_period
from .._core.wording import option
from . import _dated, _repeats, _shape
from ._cells import key, listed
from ._header import without_flags
from ._layout import TOTAL
from ._row_filter import select
from ._sheet import Sheet
from ._sources import PathLike, issue_notes, load
from ._year_parts import with_one_period

#: The names of regions that sum or average the others.
_OVERALL = re.compile(
    rf"{TOTAL.pattern}|(total|national) (nacional|average)|average|durchschnitt|moyenne"
    r"|world|(european union|euro area)\b.*|e[ua]\d\d(_\d{4})?"
)


def read_table(
    path: PathLike | pd.DataFrame,
    *,
    index: str | None = None,
    columns: str | None = None,
    values: str | Iterable[str] | None = None,
    where: Mapping[str, Any] | None = None,
    drop: Any = (),
    aggregate: str | None = None,
    sheet: str | None = None,
    header: int | None = None,
    skip: int | Iterable[int] = (),
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    missing: str | float | Iterable[str | float] = (),
) -> pd.DataFrame:
    """Read a wide or long file as a region x column table of floats.

    Titles, footers, the encoding, the separator and the decimal mark are found
    from the file. The options are for files that leave them in doubt, and the
    error then names the one to pass. Columns are named in any letter case.

    Parameters
    ----------
    path : str, path or DataFrame
        A local CSV, TSV, Excel or Parquet file, a layer that geopandas reads, or a
        pandas or polars DataFrame.
    index : str, optional
        The column of the regions' labels. By default, the first that holds names
        or codes.
    columns : str, optional
        In a long table, the column of commodities or periods. A table is taken to
        be long if its regions repeat.
    values : str or list of str, optional
        In a long table, the column of numbers. In a wide one, the columns to
        keep; by default, all but those of names and codes.
    where : mapping, optional
        Keeps the rows with a label, or one of a list of labels, in each column
        named, as in ``{"product": "diesel"}``.
    drop : label or list of labels, optional
        Columns to leave out, or the regions, items or periods whose rows to leave
        out.
    aggregate : {"mean", "median", "geometric", "sum"}, optional
        Combines the rows that have the same labels, passing over gaps. By default
        they are an error.
    sheet : str, optional
        The sheet or layer, if several hold data.
    header : int, optional
        The row of column names, counting from 1 as a spreadsheet does.
    skip : int or list of int, optional
        Rows to leave out, counted in the same way.
    encoding : str, optional
        The code page of a text file or shapefile, such as ``"cp1250"``.
    sep : str, optional
        The separator of a text file.
    decimal : {".", ","}, optional
        The decimal mark, which settles what ``1,234`` means.
    dayfirst : bool, optional
        Whether ``01/02/2024`` is in February.
    missing : str, number or list, optional
        More marks of a missing value, beside ``..``, ``:``, ``NA`` and the like.

    Returns
    -------
    DataFrame
        Floats, with NaN for gaps, in the file's order, except that a long table's
        jumbled periods are sorted. Labels are text, as typed; periods are
        spelled ``2024``, ``2024Q1``, ``2024-01`` or ``2024-01-31``.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. Its ``remedies`` hold the options that
        the message advises.

    Warns
    -----
    UserWarning
        If something was guessed or left out, such as a code page, flags or a total.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pysal_ppp as pp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     lines = ["Prices", "iso2;Food;Rent", "NA;7,5;..", "ZA;6,1;1.200,5"]
    ...     _ = path.write_text(chr(10).join(lines))
    ...     pp.read_table(path)
          Food    Rent
    iso2
    NA     7.5     NaN
    ZA     6.1  1200.5
    """
    found = load(
        path,
        sheet=sheet,
        header=header,
        skip=skip,
        encoding=encoding,
        sep=sep,
        decimal=decimal,
        missing=missing,
    )
    found = select(found, where, drop, index)
    table = to_table(found, index, columns, values, dayfirst, aggregate)
    issue_notes(found)
    return table


def to_table(
    sheet: Sheet,
    index: str | None = None,
    columns: str | None = None,
    values: str | Iterable[str] | None = None,
    dayfirst: bool | None = None,
    aggregate: str | None = None,
) -> pd.DataFrame:
    """Return a sheet as a table; the options are those of `read_table`."""
    _repeats.check_options(dayfirst, aggregate)
    named = [str(name) for name in (index, columns, *listed(values)) if name]
    whole = without_flags(sheet, named)
    sheet = with_one_period(whole, named)
    heading = None if columns is None else sheet.find(columns, "columns")
    kept = [sheet.find(v, "values") for v in listed(values)]
    guessed = index is None
    if index is None:
        taken = kept if heading is None else [heading, *kept]
        index = _shape.region_column(sheet, taken, heading is not None, bool(aggregate))
    else:
        index = sheet.find(index, "index")
    if index is None and heading is not None:
        raise InputError(
            f"Name the column of regions in {sheet.name} with {option('index')}."
        )
    if index is None:
        return _wide(sheet, None, kept, dayfirst)
    sheet = _dated.without_averages(_repeats.with_regions(sheet, index), index)
    if heading is None and sheet.complete_labels(index).is_unique:
        known = not index or _shape.names_labels(index) or key(index).endswith("id")
        if guessed and not (known or _shape.is_label(sheet, index)):
            sheet.notes.add(
                f"The whole numbers in column {index!r} of {sheet.name} were read as "
                f"labels. Confirm it with {option('index', index)}, or list the column "
                f"among the data with {option('values')}."
            )
        elif guessed:
            _shape.doubt_row_numbers(sheet, index)
        return _wide(sheet, index, kept, dayfirst)
    if heading is None:
        heading = _shape.heading_column(sheet, index, kept, bool(aggregate))
        if heading is not None:
            _shape.doubt_pivot(sheet, index, heading)
    if heading is not None:
        sheet = _dated.without_averages(sheet, heading)
        _note_lost(whole, sheet, index)
        return _long(sheet, index, heading, kept, dayfirst, aggregate, guessed)
    if aggregate:
        return _wide(sheet, index, kept, dayfirst, aggregate)
    if guessed and sheet.geometry is not None and sheet.geometry.to_wkb().is_unique:
        sheet.notes.add(
            f"The labels in column {index!r} of {sheet.name} repeat, so its features "
            f"were numbered from 0. To label them, name a column with "
            f"{option('index')}."
        )
        return _wide(sheet, None, kept, dayfirst)
    raise _repeats.repeated_rows(sheet, [index], pd.Index(sheet.labels(index)), guessed)


def _wide(
    sheet: Sheet,
    index: str | None,
    kept: list[str],
    dayfirst: bool | None,
    aggregate: str | None = None,
) -> pd.DataFrame:
    kept = kept or _shape.value_columns(sheet, index)
    table = sheet.numbers(kept)
    labels = (
        pd.RangeIndex(len(table)) if index is None else _axis(sheet, index, dayfirst)
    )
    _note_second_header(sheet, table)
    places = list(filter(_shape.names_regions, sheet.columns))
    if index is not None and (aggregate or index in places or not places):
        others = replace(sheet, cells=sheet.cells.drop(columns=set(kept) - {index}))
        _repeats.note_mixing(others, [index], aggregate)
    if index is not None and aggregate:
        table, labels = (
            _repeats.combine(sheet, table, [labels], aggregate),
            labels.unique(),
        )
    table.index = labels
    dated = [name for name in kept if is_period(name)]
    spelling = _dated.spelled(
        sheet, dated if len(dated) > 1 else kept, None, dayfirst, False
    )
    table.columns = pd.Index([spelling.get(name, name) for name in table.columns])
    _note_labels(sheet, None, list(table.columns))
    for axis in table.axes:
        if axis.has_duplicates:
            raise InputError(
                f"{sheet.name} has the period {name_some(axis[axis.duplicated()])} "
                "twice, in different spellings. Keep one."
            )
    return table


def _long(
    sheet: Sheet,
    index: str,
    heading: str,
    kept: list[str],
    dayfirst: bool | None,
    aggregate: str | None,
    guessed: bool,
) -> pd.DataFrame:
    if index == heading:
        raise InputError(
            f"{option('index')} and {option('columns')} both name {index!r}. "
            "Change one."
        )
    keys = [_axis(sheet, column, dayfirst) for column in (index, heading)]
    pairs = pd.MultiIndex.from_arrays(keys)
    if pairs.has_duplicates and not aggregate:
        raise _repeats.repeated_rows(sheet, [index, heading], pairs, guessed)
    if len(kept) > 1:
        raise InputError(
            f"{sheet.name} is a long table of {index!r} by {heading!r}, so "
            f"{option('values')} must name one column, but names {name_some(kept)}. "
            f"Read one at a time, or keep the rows of one {heading!r} with "
            f"{option('where')}."
        )
    value = kept[0] if kept else _shape.value_column(sheet, index, heading)
    numbers = sheet.numbers([value])
    _repeats.note_mixing(sheet, [index, heading], aggregate)
    if aggregate:
        numbers, pairs = (
            _repeats.combine(sheet, numbers, keys, aggregate),
            pairs.unique(),
        )
    table = numbers[value].set_axis(pairs).unstack()
    table = table.reindex(index=_in_order(keys[0]), columns=_in_order(keys[1]))
    return table.rename_axis(columns=None)


def _in_order(labels: pd.Index) -> pd.Index:
    """Return labels as they first appear, unless gaps have jumbled periods."""
    labels = labels.unique()
    dated = all(re.fullmatch(r"(19|20)\d\d((-\d\d){0,2}|[QH]\d)", x) for x in labels)
    backwards = labels.is_monotonic_decreasing
    return labels.sort_values() if dated and not backwards else labels


def _note_lost(whole: Sheet, sheet: Sheet, index: str) -> None:
    """Note the regions whose every row was left out as an average."""
    if index in whole.columns and not _dated.is_dated(whole, index):
        kept = {"", *sheet.column(index).labels}
        if lost := [text for text in whole.column(index).labels if text not in kept]:
            sheet.notes.add(
                f"{sheet.name} has only longer periods for {name_some(lost)}, "
                f"which the table lacks. Read them apart, with {option('where')}."
            )


def _note_second_header(sheet: Sheet, table: pd.DataFrame) -> None:
    """Note a row whose numbers are a run of years."""
    numbers = table.to_numpy()
    years = ((numbers > 1900) & (numbers < 2100) & (numbers == numbers.round())).all(1)
    for i in np.flatnonzero(years & (table.shape[1] > 1)):
        if (np.abs(np.diff(numbers[i])) == 1).all():
            sheet.notes.add(
                f"Row {table.index[i]} of {sheet.name} was read as data, though its "
                "numbers are a run of years. If it heads a table, read that one with "
                f"{option('header', int(table.index[i]))}."
            )
            return


def _axis(sheet: Sheet, name: str, dayfirst: bool | None) -> pd.Index:
    """Return a column's labels, with periods in their ISO spelling."""
    sheet.require_labels(name)
    column = sheet.column(name)
    expected = name in sheet.named(_dated.DATED)
    spelling = _dated.spelled(sheet, column.labels, name, dayfirst, expected)
    _note_labels(sheet, name, list(dict.fromkeys(spelling.values())))
    labels = pd.Index([spelling[text] for text in column.labels], name=name or None)
    return labels.take(column.codes)


def _note_labels(sheet: Sheet, name: str | None, labels: list[str]) -> None:
    """Note totals, near twins, and the few labels among periods that are none."""
    place, keys = (
        sheet.place(name),
        pd.Series({text: key(text).rstrip(".") for text in labels}),
    )
    overall = TOTAL if name is None else _OVERALL
    if totals := [text for text in labels if overall.fullmatch(key(text))]:
        sheet.notes.add(
            f"{place} has {name_some(totals)}, which was kept. If it sums or averages "
            f"the others, leave it out with {sheet.adding('drop', totals)}."
        )
    if len(twins := keys.index[keys.duplicated(keep=False)]):
        sheet.notes.add(
            f"{place} has {name_some(twins)}, which differ only in case, spacing "
            "or a full stop, and were kept apart."
        )
    if name in sheet.named(_dated.DATED + _dated.YEAR):
        odd = [text for text in labels if not is_period(text, True)]
        if odd and any(map(is_period, labels)):
            sheet.notes.add(
                f"{place} has {name_some(odd)} among its periods, so all were kept as "
                f"typed. Correct them, or pass {sheet.adding('drop', odd)}."
            )
