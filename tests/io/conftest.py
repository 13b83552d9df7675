import openpyxl
import pytest


@pytest.fixture
def save(tmp_path):
    """Write a text, with "|" for the line ends, and return its path."""

    def write(text, name="table.csv", encoding="utf-8", newline="\n"):
        path = tmp_path / name
        path.write_bytes((text + "|").replace("|", newline).encode(encoding))
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Write sheets of rows, where a cell may be a (value, number format) pair."""

    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for i, row in enumerate(rows, 1):
                for j, cell in enumerate(row, 1):
                    value, style = cell if isinstance(cell, tuple) else (cell, None)
                    written = page.cell(i, j, value)
                    if style:
                        written.number_format = style
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write
