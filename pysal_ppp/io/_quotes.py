"""Reading georeferenced price quotes."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, name_some
from ._cells import key, readings
from ._periods import is_period, iso_periods, refuse_serial_dates, with_one_period
from ._places import WKT, locate
from ._shape import is_label
from ._sheet import Sheet
from ._sources import PathLike, issue_notes, load

#: The names that each column goes by, if none has the first.
_NAMES = {
    "outlet": ("outlet", "outlet_id", "outlet id", "store", "shop", "station", "id"),
    "period": ("period", "date", "month", "quarter", "year", "time", "time_period"),
    "price": ("price", "prices", "value", "obs_value"),
}


def read_quotes(
    path: PathLike,
    *,
    outlet: str | None = None,
    period: str | None = None,
    price: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    where: Mapping[str, Any] | None = None,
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
    path : str or path
        A local CSV, TSV, Excel or Parquet file, or a layer that geopandas reads.
    outlet, period, price : str, optional
        The file's names for these columns, if they are not the usual ones.
    x, y : str, optional
        The columns of coordinates. By default a layer's geometry, or ``lon`` and
        ``lat``, or ``x`` and ``y``, or a column of WKT.
    crs : optional
        The reference system, such as ``25830``, of a file that states none.
        Longitude and latitude are taken to be WGS 84.
    where, sheet, header, skip, encoding, sep, decimal, dayfirst, missing : optional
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
    ).select(where)
    quotes = to_quotes(found, outlet, period, price, x, y, crs, dayfirst)
    issue_notes(found)
    return quotes.reset_index(drop=True)


def to_quotes(
    sheet: Sheet,
    outlet: str | None,
    period: str | None,
    price: str | None,
    x: str | None,
    y: str | None,
    crs: Any,
    dayfirst: bool | None,
    labels: Collection[str] = (),
) -> gpd.GeoDataFrame:
    """Return a sheet as `read_quotes` does, but indexed by the file's rows.

    The columns in ``labels`` stay text even if they hold only numbers.
    """
    if dayfirst is not None:
        checks.flag(dayfirst, "dayfirst")
    if period is None or key(period) in ("month", "quarter"):
        joined = with_one_period(sheet)
        sheet, period = joined, period if joined is sheet else None
    dated = [column for column in sheet.columns if is_period(column)]
    wide = dated and period is None and price is None and not sheet.named(["price"])
    roles = {"outlet": outlet} | ({} if wide else {"period": period, "price": price})
    names = {_column(sheet, role, name): role for role, name in roles.items()}
    if len(names) < len(roles):
        raise InputError("outlet, period and price must name three different columns.")
    geometry, coordinates = locate(sheet, x, y, crs)
    names = {column: key(column) for column in sheet.named(labels)} | names
    quotes = _typed(sheet, names, dated if wide else [], coordinates, dayfirst)
    if wide:
        _note_stray_periods(sheet, dated)
        quotes = _stacked(quotes, dated, dayfirst, sheet.name)
    quotes = quotes.rename(columns=lambda column: names.get(column, key(column)))
    taken = pd.Index([*quotes.columns, "geometry"])
    if taken.has_duplicates:
        raise InputError(
            f"{sheet.name} would have two columns named "
            f"{name_some(taken[taken.duplicated()])}. Rename one in the file."
        )
    shapes = geometry.loc[quotes.index].array
    return gpd.GeoDataFrame(quotes, geometry=shapes)


def _column(sheet: Sheet, role: str, name: str | None) -> str:
    if name is not None:
        return sheet.find(name, role)
    found = sheet.named([role]) or sheet.named(_NAMES[role])
    if len(found) != 1:
        raise InputError(
            f"{sheet.name} has no single column named {role!r} among "
            f"{name_some(sheet.columns, 12)}. Name it with {role}=."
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
    columns = [
        column
        for column in sheet.columns
        if column in roles or (column and (column in prices or not _is_wkt(column)))
    ]
    numeric = [
        column
        for column in columns
        if column in (*prices, *coordinates)
        or roles.get(column) == "price"
        or (column not in roles and _is_quantity(sheet, column))
    ]
    numbers = sheet.numbers(numeric, coordinates)
    typed = {}
    for column in columns:
        if column in numeric:
            typed[column] = numbers[column].to_numpy()
        elif roles.get(column) == "period":
            typed[column] = period_labels(sheet, column, dayfirst)
        elif column in roles:
            typed[column] = sheet.complete_labels(column).tolist()
        else:
            typed[column] = [text or None for text in sheet.labels(column)]
    return pd.DataFrame(typed, index=sheet.cells.index)


def _note_stray_periods(sheet: Sheet, dated: list[str]) -> None:
    """Note the columns that are named like the periods, but are not read as any."""
    shapes = {
        column: re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", column))
        for column in sheet.columns
    }
    usual = {shapes[column] for column in dated}
    if stray := [c for c in shapes if shapes[c] in usual and c not in dated]:
        sheet.notes.add(
            f"{sheet.name} has columns that were not read as periods, and so gave no "
            f"quotes: {name_some(stray)}. If they are periods, write them as 2024-01."
        )


def _is_wkt(column: str) -> bool:
    return key(column) in WKT


def _is_quantity(sheet: Sheet, column: str) -> bool:
    """Tell whether an extra column, such as a weight, holds nothing but numbers."""
    if is_label(sheet, column) or (key(column) == "area" and sheet.is_whole(column)):
        return False
    cells = [c for c in sheet.cells[column].unique() if key(c) not in sheet.missing]
    return bool(cells) and all(map(readings, cells))


def period_labels(sheet: Sheet, column: str, dayfirst: bool | None) -> list:
    """Return a column of periods in one spelling, or as integers."""
    labels = sheet.complete_labels(column)
    distinct = labels.drop_duplicates()
    refuse_serial_dates(sheet, column)
    odd = distinct[[not is_period(text, True) for text in distinct]]
    # Financial years such as 2011-12 and 2012-13 stay as they are typed.
    if 0 < len(odd) < len(distinct) and not odd.str.fullmatch(r"\d{4}[-/]\d\d").all():
        problem = ", which is not a date like the others in its column. Correct it."
        raise sheet.error(odd.index[0], column, problem)
    spelling = _spelling(distinct, dayfirst, f"Column {column!r} of {sheet.name}")
    return [spelling[text] for text in labels]


def _spelling(texts: Iterable[str], dayfirst: bool | None, place: str) -> dict:
    spelling = iso_periods(texts, dayfirst, place, True)
    if all(text.isdecimal() for text in spelling.values()):
        return {text: int(whole) for text, whole in spelling.items()}
    return spelling


def _stacked(
    wide: pd.DataFrame, dated: list[str], dayfirst: bool | None, name: str
) -> pd.DataFrame:
    """Return a row for each price in the periods' columns."""
    periods = pd.Index(
        list(_spelling(dated, dayfirst, f"The header of {name}").values())
    )
    prices = wide[dated].to_numpy()
    rows, columns = np.nonzero(~np.isnan(prices))
    long = wide.drop(columns=dated).iloc[rows]
    for role, values in [
        ("period", periods[columns]),
        ("price", prices[rows, columns]),
    ]:
        long.insert(long.shape[1], role, values, allow_duplicates=True)
    return long
