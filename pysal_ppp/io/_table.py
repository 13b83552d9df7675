"""Reading a region x column table of numbers."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from .._core import checks
from .._core.errors import InputError, name_some
from . import _shape
from ._cells import key
from ._layout import TOTAL
from ._periods import iso_periods, refuse_serial_dates, with_one_period
from ._sheet import Sheet
from ._sources import PathLike, issue_notes, listed, load


def read_table(
    path: PathLike,
    *,
    index: str | None = None,
    columns: str | None = None,
    values: str | Iterable[str] | None = None,
    where: Mapping[str, Any] | None = None,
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
    path : str or path
        A local CSV, TSV, Excel or Parquet file, or a layer that geopandas reads.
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
        Floats, with NaN for gaps, in the file's order. Labels are text, as typed;
        periods are spelled ``2024``, ``2024Q1``, ``2024-01`` or ``2024-01-31``.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous.

    Warns
    -----
    UserWarning
        If something was guessed or left out, such as a code page or a total.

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
    ).select(where)
    table = to_table(found, index, columns, values, dayfirst)
    issue_notes(found)
    return table


def to_table(
    sheet: Sheet,
    index: str | None = None,
    columns: str | None = None,
    values: str | Iterable[str] | None = None,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    """Return a sheet as a table; the options are those of `read_table`."""
    if dayfirst is not None:
        checks.flag(dayfirst, "dayfirst")
    if columns is None and key(index) not in ("year", "month", "quarter"):
        sheet = with_one_period(sheet)
    heading = None if columns is None else sheet.find(columns, "columns")
    kept = [] if values is None else [sheet.find(v, "values") for v in listed(values)]
    guessed = index is None
    if index is None:
        taken = kept if heading is None else [heading, *kept]
        index = _shape.region_column(sheet, taken, long=heading is not None)
    else:
        index = sheet.find(index, "index")
    if index is None and heading is not None:
        raise InputError(f"Name the column of regions in {sheet.name} with index=.")
    if index is None:
        return _wide(sheet, None, kept, dayfirst)
    if heading is None and sheet.complete_labels(index).is_unique:
        named = not index or _shape.names_labels(index) or key(index).endswith("id")
        if guessed and not (named or _shape.is_label(sheet, index)):
            sheet.notes.add(
                f"The whole numbers in column {index!r} of {sheet.name} were read as "
                f"labels. Confirm it with index={index!r}, or list the column among "
                "the data with values=."
            )
        return _wide(sheet, index, kept, dayfirst)
    if heading is None:
        heading = _shape.heading_column(sheet, index, kept)
        if heading is not None:
            _shape.doubt_pivot(sheet, index, heading)
    if heading is not None:
        return _long(sheet, index, heading, kept, dayfirst)
    if guessed and sheet.geometry is not None and sheet.geometry.to_wkb().is_unique:
        sheet.notes.add(
            f"The labels in column {index!r} of {sheet.name} repeat, so its features "
            "were numbered from 0. To label them, name a column with index=."
        )
        return _wide(sheet, None, kept, dayfirst)
    raise _shape.repeated_rows(sheet, [index], pd.Index(sheet.labels(index)))


def _wide(
    sheet: Sheet, index: str | None, kept: list[str], dayfirst: bool | None
) -> pd.DataFrame:
    kept = kept or _shape.value_columns(sheet, index)
    table = sheet.numbers(kept).reset_index(drop=True)
    table.columns = _axis(pd.Series(list(table.columns)), dayfirst, sheet)
    if index is not None:
        table.index = _axis(sheet.labels(index), dayfirst, sheet)
    for axis in table.axes:
        if axis.has_duplicates:
            raise InputError(
                f"{sheet.name} has the period {name_some(axis[axis.duplicated()])} "
                "twice, in different spellings. Keep one."
            )
    return table


def _long(
    sheet: Sheet, index: str, heading: str, kept: list[str], dayfirst: bool | None
) -> pd.DataFrame:
    if index == heading:
        raise InputError(f"index and columns both name {index!r}. Change one.")
    keys = [_axis(sheet.complete_labels(c), dayfirst, sheet) for c in (index, heading)]
    pairs = pd.MultiIndex.from_arrays(keys)
    if pairs.has_duplicates:
        raise _shape.repeated_rows(sheet, [index, heading], pairs)
    if len(kept) > 1:
        raise InputError(
            f"{sheet.name} is a long table of {index!r} by {heading!r}, so values must "
            f"name one column, but names {name_some(kept)}. Read one at a time, or "
            f"keep the rows of one {heading!r} with where=."
        )
    value = kept[0] if kept else _shape.value_column(sheet, index, heading)
    table = sheet.numbers([value])[value].set_axis(pairs).unstack()
    table = table.reindex(index=keys[0].unique(), columns=keys[1].unique())
    return table.rename_axis(columns=None)


def _axis(labels: pd.Series, dayfirst: bool | None, sheet: Sheet) -> pd.Index:
    dated = labels.name in sheet.named(("date", "period", "month"))
    if dated:
        refuse_serial_dates(sheet, str(labels.name))
    place = "The header" if labels.name is None else f"Column {labels.name!r}"
    place += f" of {sheet.name}"
    spelling = iso_periods(labels.unique(), dayfirst, place, dated)
    keys = pd.Series({text: key(text) for text in spelling.values()})
    if len(totals := keys.index[keys.str.fullmatch(TOTAL)]):
        sheet.notes.add(
            f"{place} has {name_some(totals)}, which was kept. If it sums the others, "
            "leave it out."
        )
    if len(twins := keys.index[keys.duplicated(keep=False)]):
        sheet.notes.add(
            f"{place} has {name_some(twins)}, which differ only in case or spacing "
            "and were kept apart."
        )
    return pd.Index([spelling[text] for text in labels], name=labels.name or None)
