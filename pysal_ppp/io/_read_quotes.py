"""Reading georeferenced price quotes."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import InputError, name_some
from .._core.period_parser import is_period
from .._core.wording import option
from . import _dated
from ._cells import key
from ._header import without_flags
from ._places import WKT, places
from ._repeats import check_options, combine
from ._row_filter import select
from ._shape import is_label, names_kinds
from ._sheet import Sheet
from ._sources import PathLike, issue_notes, load
from ._year_parts import with_one_period

#: The names that each column goes by, the likelier ones first.
_NAMES: dict[str, list[tuple[str, ...]]] = {
    "outlet": [
        ("outlet_id", "outlet id", "store", "shop", "station"),
        ("id",),
        ("market",),
    ],
    "period": [
        ("date", "month", "quarter", "year", "time", "time_period"),
        _dated.DATED,
    ],
    "price": [("prices", "value", "obs_value")],
}


def read_quotes(
    path: PathLike | pd.DataFrame,
    *,
    outlet: str | None = None,
    period: str | None = None,
    price: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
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
) -> gpd.GeoDataFrame:
    """Read price quotes as the long GeoDataFrame that `KrigedIndex` takes.

    The file is long, with a row for each quote, or wide, with a column of prices
    for each period.

    Parameters
    ----------
    path : str, path or DataFrame
        A local CSV, TSV, Excel or Parquet file, a layer that geopandas reads, or a
        pandas or polars DataFrame.
    outlet, period, price : str, optional
        The file's names for these columns, if they are not the usual ones.
    x, y : str, optional
        The columns of coordinates. By default a layer's geometry, or ``lon`` and
        ``lat``, or ``x`` and ``y``, or a column of WKT.
    crs : optional
        The reference system, such as ``25830``, of a file that states none.
        Longitude and latitude are taken to be WGS 84.
    aggregate : {"mean", "median", "geometric", "sum"}, optional
        Combines the prices of rows that agree in everything else. By default
        repeated quotes are all kept.
    where, drop : optional
        As for `read_table`; ``drop`` may name outlets.
    sheet, header, skip, encoding, sep, decimal, dayfirst, missing : optional
        As for `read_table`.

    Returns
    -------
    GeoDataFrame
        ``outlet``, ``period``, ``price``, ``geometry`` and the file's other
        columns, with their names in lower case. Labels are text, as typed. Periods
        are spelled as by `read_table`, and whole numbers are integers. A gap in a
        wide file gives no row; one in a long file gives a price of NaN.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pysal_ppp as pp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "quotes.csv")
    ...     lines = ["Outlet,Lon,Lat,May 2025,Jun 2025", "007,-3.7,40.4,1.25,1.31"]
    ...     _ = path.write_text(chr(10).join(lines))
    ...     pp.read_quotes(path)
      outlet  lon   lat   period  price           geometry
    0    007 -3.7  40.4  2025-05   1.25  POINT (-3.7 40.4)
    1    007 -3.7  40.4  2025-06   1.31  POINT (-3.7 40.4)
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
    found = select(found, where, drop, outlet)
    quotes, shapes = _unplaced(
        found, outlet, period, price, x, y, crs, dayfirst, (), aggregate
    )
    issue_notes(found)
    del found  # The points need its memory.
    quotes.index = pd.RangeIndex(len(quotes))
    return _placed(quotes, shapes)


def to_quotes(sheet: Sheet, *options: Any) -> gpd.GeoDataFrame:
    """Return a sheet as `read_quotes` does, but indexed by the file's rows."""
    return _placed(*_unplaced(sheet, *options))


def _placed(quotes: pd.DataFrame, shapes: Callable[[], Any]) -> gpd.GeoDataFrame:
    codes = quotes.pop("geometry").to_numpy()
    return gpd.GeoDataFrame(quotes, geometry=shapes().take(codes, True), copy=False)


def _unplaced(
    sheet: Sheet,
    outlet: str | None,
    period: str | None,
    price: str | None,
    x: str | None,
    y: str | None,
    crs: Any,
    dayfirst: bool | None,
    labels: Collection[str] = (),
    aggregate: str | None = None,
) -> tuple[pd.DataFrame, Callable[[], Any]]:
    """Return quotes whose geometry is the number of a shape, and the shapes' maker.

    The columns in ``labels`` stay text even if they hold only numbers.
    """
    check_options(dayfirst, aggregate)
    named = [name for name in (outlet, price, *labels) if name]
    if period is None or key(period) in _dated.PARTS:
        joined = with_one_period(sheet, named, stack=period is None)
        # The user's column of quarters outranks one of months.
        if joined is not sheet and not joined.named(
            {key(period or "period")} - {"period"}
        ):
            sheet, period = joined, None
    long = period is not None or price is not None or sheet.named(["price"])
    dated = []
    if wide := not long and bool(_dated.dated_columns(sheet.columns)):
        sheet = without_flags(sheet, named)
        sheet = replace(sheet, cells=sheet.cells[_dated.finest(sheet, sheet.columns)])
        dated = _dated.dated_columns(sheet.columns)
    roles = {"outlet": outlet} | ({} if wide else {"period": period, "price": price})
    names = {_column(sheet, role, name): role for role, name in roles.items()}
    if len(names) < len(roles):
        raise InputError("outlet, period and price must name three different columns.")
    if not wide:
        sheet = _dated.without_averages(sheet, list(names)[1])
    codes, shapes, coordinates = places(sheet, x, y, crs)
    if aggregate and sheet.geometry is not None and not coordinates:
        same = pd.factorize(sheet.geometry.to_wkb(), use_na_sentinel=False)[0]
        codes = np.unique(same, return_index=True)[1][same]
    names = {column: key(column) for column in sheet.named(labels)} | names
    quotes = _typed(sheet, names, dated, coordinates, dayfirst)
    quotes.insert(quotes.shape[1], "geometry", codes, allow_duplicates=True)
    if wide:
        _note_stray_periods(sheet, dated, [*names, *coordinates])
        quotes = _stacked(sheet, quotes, dated, dayfirst)
    quotes.columns = [names.get(column, key(column)) for column in quotes.columns]
    if (taken := quotes.columns).has_duplicates:
        raise InputError(
            f"{sheet.name} would have two columns named "
            f"{name_some(taken[taken.duplicated()])}. Rename one in the file."
        )
    return _combined(sheet, quotes, aggregate) if aggregate else quotes, shapes


def _column(sheet: Sheet, role: str, name: str | None) -> str:
    if name is not None:
        return sheet.find(name, role)
    found = next(filter(None, map(sheet.named, [[role], *_NAMES[role]])), [])
    if len(found) != 1:
        raise InputError(
            f"{sheet.name} has no single column named {role!r} among "
            f"{name_some(sheet.columns, 12)}. Name it with {option(role)}."
        )
    return found[0]


def _typed(
    sheet: Sheet,
    roles: dict[str, str],
    prices: list[str],
    coordinates: list[str],
    dayfirst: bool | None,
) -> pd.DataFrame:
    """Return each column as labels, periods or numbers."""
    columns = [c for c in sheet.columns if c in roles or (c and key(c) not in WKT)]
    numeric = [
        column
        for column in columns
        if column in (*prices, *coordinates)
        or roles.get(column) == "price"
        or (column not in roles and _is_quantity(sheet, column))
    ]
    numbers = sheet.numbers(numeric, coordinates)
    typed = {}
    for name in columns:
        if name in numbers:
            typed[name] = numbers[name].to_numpy()
            continue
        if name in roles:
            sheet.require_labels(name)
        column, stored = sheet.column(name), sheet.cells[name].array
        if roles.get(name) != "period":
            labels = pd.Index([text or None for text in column.labels])
        else:
            labels = pd.Index(_periods(sheet, name, dayfirst))
            if getattr(stored, "ordered", False):
                order = stored.categories.get_indexer(column.cells).argsort()
                labels = pd.CategoricalIndex(labels, labels[order].unique(), True)
        typed[name] = labels.take(column.codes)
    return pd.DataFrame(typed, index=sheet.cells.index)


def _note_stray_periods(sheet: Sheet, dated: list[str], known: list[str]) -> None:
    """Note the columns that stand or are named like the periods, but are none."""
    names = sheet.columns
    among = names[names.index(dated[0]) : names.index(dated[-1])] if dated else []
    stray = [
        column
        for column in names
        if column not in (*dated, *known)
        and (column in among or re.search(r"\d\d", column) or _dated.is_part(column))
        and not sheet.is_text(column)
    ]
    if stray:
        sheet.notes.add(
            f"{sheet.name} has columns that were not read as periods, and so gave no "
            f"quotes: {name_some(stray)}. If they are periods, write them as 2024-01."
        )


def _is_quantity(sheet: Sheet, name: str) -> bool:
    """Tell whether an extra column, such as a weight, holds nothing but numbers."""
    if is_label(sheet, name) or (key(name) == "area" and sheet.is_whole(name)):
        return False
    column = sheet.column(name)
    words = np.isnan(np.fmax(*column.values.values()))
    return not words.all() and all(map(sheet.is_missing, column.among(words)))


def period_labels(sheet: Sheet, column: str, dayfirst: bool | None) -> list:
    """Return a column of periods in one spelling, or as integers."""
    sheet.require_labels(column)
    periods = _periods(sheet, column, dayfirst)
    return [periods[code] for code in sheet.column(column).codes]


def _periods(sheet: Sheet, name: str, dayfirst: bool | None) -> list:
    """Return the period that each distinct cell of a column stands for."""
    column = sheet.column(name)
    periods = _spelling(sheet, column.labels, name, dayfirst)
    odd = [
        cell
        for cell, period in zip(column.cells, map(str, periods), strict=True)
        if not (is_period(period, True) or re.match(r"\d{4}-\d\d-\d\d[T ]\d", period))
    ]
    if odd and any(map(is_period, column.labels)):
        problem = ", which is not a date like the others in its column. Correct it."
        raise sheet.error(sheet.row_of(name, odd[0]), name, problem)
    return periods


def _spelling(
    sheet: Sheet, texts: list[str], column: str | None, dayfirst: bool | None
) -> list:
    spelling = _dated.spelled(sheet, texts, column, dayfirst, True)
    whole = all(text.isdecimal() for text in spelling.values())
    return [int(spelling[text]) if whole else spelling[text] for text in texts]


def _stacked(
    sheet: Sheet, wide: pd.DataFrame, dated: list[str], dayfirst: bool | None
) -> pd.DataFrame:
    """Return a row for each price in the periods' columns."""
    periods = pd.Index(_spelling(sheet, dated, None, dayfirst))
    prices = wide[dated].to_numpy()
    rows, columns = np.nonzero(~np.isnan(prices))
    long = wide.drop(columns=dated).iloc[rows]
    for role, values in [
        ("period", periods[columns]),
        ("price", prices[rows, columns]),
    ]:
        long.insert(long.shape[1], role, values, allow_duplicates=True)
    return long


def _combined(sheet: Sheet, quotes: pd.DataFrame, how: str) -> pd.DataFrame:
    """Return one quote for the rows that differ only in their price."""
    others = list(quotes.columns.drop("price"))
    groups = quotes.groupby(others, sort=False, dropna=False).ngroup().to_numpy()
    prices = combine(sheet, quotes[["price"]], [groups], how)["price"].to_numpy()
    quotes = quotes[~pd.Index(groups).duplicated()].assign(price=prices)
    keys = ["outlet", "period", "geometry", *filter(names_kinds, others)]
    size = len(quotes.drop_duplicates(keys))
    if apart := [c for c in others if len(quotes.drop_duplicates({*keys, c})) > size]:
        sheet.notes.add(
            f"{option('aggregate', how)} left quotes of one outlet and period apart, "
            f"as they differ in {name_some(apart)}. To combine them, pass "
            f"{sheet.adding('drop', apart)}."
        )
    return quotes
