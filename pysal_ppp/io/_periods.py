"""A sheet's columns of periods."""

from dataclasses import replace

from .._core.period_parser import is_period
from .._core.period_parser import respell as iso_periods
from ._sheet import Sheet

__all__ = ["is_period", "iso_periods"]


def with_one_period(sheet: Sheet) -> Sheet:
    """Join a column of years and one of months or quarters as ``period``."""
    columns = sheet.named(["year"]) + sheet.named(["month", "quarter"])
    if len(columns) != 2 or not sheet.named(["year"]) or sheet.named(["period"]):
        return sheet
    years, parts = map(sheet.labels, columns)
    if sheet.named(["quarter"]):
        parts = "Q" + parts.str.lstrip("Qq")
    periods = years + " " + parts
    if not all(map(is_period, periods.unique())):
        return sheet
    cells = sheet.cells.assign(**{columns[0]: periods}).drop(columns=columns[1])
    return replace(sheet, cells=cells.rename(columns={columns[0]: "period"}))


def refuse_serial_dates(sheet: Sheet, column: str) -> None:
    """Refuse days counted from 1900 or 1904, as an unformatted spreadsheet has them."""
    if sheet.labels(column).drop_duplicates().str.fullmatch(r"[2-5]\d{4}").all():
        raise sheet.error(
            sheet.cells.index[0],
            column,
            ", which looks like a spreadsheet's serial number for a date. Format the "
            "column as dates and save the file again.",
        )
