"""Delimited text as rows of cells: its encoding and its separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from .._core.errors import InputError, Notes, show
from .._core.types import Ints
from .._core.wording import option
from ._cells import MISSING
from ._column import cleaned
from ._grid import Grid, require_within

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
#: What other alphabets, and UTF-8 itself, look like when read as Western European.
_GARBLED = re.compile(
    r"[ƒˆ˜]|[^\0-\xa0]{4}|[À-ÿ]{3}(?![A-Za-z])|[À-ÿ][¡-´¶-¿ƒ†‡ˆ‰‹›˜™‚„]"
    r"|[¡-¬¯-³¶¸¹¼-¾ƒ†‡ˆ‰˜‚][A-Za-zÀ-ÿ]{2}|\ufffd"
)
_PRECISE = re.compile(r"-?(?:0|[1-9]\d*)([.,])\d{4,}")
#: Before 3.1, pandas reads the last digit of a float exactly only on request.
_OLD = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD else {}
_GAPS = [*MISSING, *map(str.upper, MISSING), "NaN", "None"]
_SAMPLE, _LARGE = 200, 10**6
#: A cell added to each line, by which a short row differs from one with empty cells.
_END = "\x01"


def decode(data: bytes, encoding: str | None, name: str, notes: Notes) -> str:
    """Return a file's text; a guess at its code page goes into the notes."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data) or "utf-8"
    try:
        return data.decode(codec).lstrip("\ufeff")
    except LookupError:
        raise InputError(
            f"{option('encoding', encoding)} is not a known encoding. Use a name "
            "such as 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        start = error.start
    line = 1 + max(data.count(end, 0, start) for end in (b"\n", b"\r"))
    if codec == "utf-8" and not (marked or encoding):
        text = data.decode("cp1252", errors="replace")
        if not _GARBLED.search(text):
            word = re.split(r"[\s,;\"]", text[max(0, start - 80) : start])[-1]
            word += re.split(r"[\s,;\"]", text[start : start + 40])[0]
            notes.add(
                f"{name} is not UTF-8, and was read as Western European (cp1252): "
                f"row {line} has {word!r}. If that is wrong, pass its code page, such "
                f"as {option('encoding', 'cp1250')}."
            )
            return text
    remedy = (
        "Correct that row and save the file again."
        if marked
        else "Save it as UTF-8, or pass its code page, such as "
        f"{option('encoding', 'cp1252')} "
        "(Western European), 'cp1250' (Central European), 'cp1251' (Cyrillic), 'gbk' "
        "(Chinese), 'cp932' (Japanese) or 'cp949' (Korean)."
    )
    raise InputError(
        f"{name} is not in the encoding {codec}: row {line} has the byte "
        f"0x{data[start]:02X}. {remedy}"
    )


def split(text: str, sep: str | None, name: str) -> tuple[Grid, str]:
    """Return the rows of a text, and the separator that was used."""
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1):
        raise InputError(f"sep must be one character, but is {show(sep)}.")
    for old, new in [("\r\n", "\n"), ("\r", "\n"), ("\0", ""), (_END, " ")]:
        text = text.replace(old, new)
    if hint := re.match(r'"?sep=(.).*', text, re.IGNORECASE):
        sep, text = sep or hint[1], text[hint.end() :]
    head = _lines(text[: 2**22], _SAMPLE)
    sep = sep or max("\t;|,", key=lambda s: _fit((line[:50_000] for line in head), s))
    width = _width(head, sep, name)
    require_within(name, columns=width, rows=text.count("\n"))
    try:
        with suppress(ValueError):
            if len(text) > _LARGE:
                return _with_floats(text, sep, width), sep
        return _grid([_parsed(text, sep, width)], sep), sep
    except pd.errors.ParserError:
        # A later row is wider or broken, and only the csv module tells which.
        width = _width(_lines(text), sep, name)
        require_within(name, columns=width, rows=text.count("\n"))
        return _grid([_parsed(text, sep, width)], sep), sep


def _lines(text: str, most: int | None = None) -> Iterable[str]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    return lines if most is None else list(islice(lines, most))


def _width(lines: Iterable[str], sep: str, name: str) -> int:
    """Return the most cells in a row, refusing a row that is broken."""
    width, n = 1, 0
    try:
        for row in csv.reader(lines, delimiter=sep, skipinitialspace=True):
            if any(_runs_on(cell, sep) for cell in row if "\n" in cell):
                raise csv.Error("a quotation mark is not closed")
            width, n = max(width, len(row)), n + 1
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{name} cannot be read as delimited text, at row {n + 1}: {error}. "
            "Correct that row."
        ) from None
    return width


def _runs_on(cell: str, sep: str) -> bool:
    return bool(re.search(rf"\n.*{re.escape(sep)}.*\n", cell))


def _parsed(
    text: str, sep: str, width: int, floats: Collection[int] = (), mark: str = "."
) -> dict[int, np.ndarray]:
    """Return the columns of a text, with a mark after each row's last cell."""
    data = text.encode() + b"\n" * (not text.endswith("\n"))
    del text
    data = data.replace(b"\n", f"{sep}{_END}\n".encode())
    table = pd.read_csv(
        io.BytesIO(data),
        sep=sep,
        names=range(width + 1),
        dtype={j: float if j in floats else object for j in range(width + 1)},
        na_filter=len(floats) > 0,
        na_values=dict.fromkeys(floats, _GAPS),
        keep_default_na=False,
        decimal=mark,
        skipinitialspace=True,
        engine="c" if sep.isascii() else "python",
        **(_EXACT if len(floats) else {}),
    )
    if not table.index.equals(pd.RangeIndex(len(table))):
        # pandas makes an index of the cells by which the first row is too long.
        raise pd.errors.ParserError("a row is too long")
    return {j: column.to_numpy() for j, column in table.items()}


def _with_floats(text: str, sep: str, width: int) -> Grid:
    """Let pandas convert the columns of long decimals, where few texts are alike.

    The first and last rows stay text, since they hold the header and the footer. Any
    other word in such a column raises ValueError.
    """
    start, stop = text.index("\n", _LARGE // 20) + 1, text.rindex("\n", 0, -9000) + 1
    head = _parsed(text[:start], sep, width)
    found: dict[str, list[int]] = {".": [], ",": []}
    for j, cells in head.items():
        marks = [m[1] for cell in set(cells[-100:]) if (m := _PRECISE.fullmatch(cell))]
        if len(marks) > 50:
            found[marks[0]].append(j)
    mark = max(found, key=lambda each: len(found[each]))
    parts = [head, _parsed(text[start:stop], sep, width, found[mark], mark)]
    grid = _grid([*parts, _parsed(text[stop:], sep, width)], sep)
    return replace(grid, mark=mark if found[mark] else "")


def _grid(parts: list[dict[int, np.ndarray]], sep: str) -> Grid:
    """Join the parts of a text, and measure each row by the mark after its end."""
    n, width, floats = sum(len(part[0]) for part in parts), len(parts[0]) - 1, {}
    lengths = np.full(n, -1)

    def repair(cell: str) -> str:
        if "\n" in cell and _runs_on(cell := cell.replace(sep + _END, ""), sep):
            raise pd.errors.ParserError("a quotation mark is not closed")
        return cell

    def column(j: int) -> tuple[Ints, np.ndarray]:
        pieces = [part.pop(j) for part in parts]
        if len(pieces) > 1 and pieces[1].dtype == float:
            head, body, tail = pieces
            codes, cells = cleaned(np.concatenate([head, tail]), repair)
            codes = np.insert(codes, len(head), np.where(np.isnan(body), 0, -1))
            floats[j] = np.pad(body, (len(head), len(tail)), constant_values=np.nan)
        else:
            codes, cells = cleaned(np.concatenate(pieces), repair)
        for end in np.flatnonzero(cells == _END):
            lengths[codes == end], codes[codes == end] = j, 0
        return codes, cells

    grid = Grid.of(map(column, range(width)), (n, width))
    column(width)
    if (lengths < 0).any():
        raise pd.errors.ParserError("a row is too long")
    return replace(grid, lengths=lengths, floats=floats)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for codec, high in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
        if high.count(0) > 0.3 * len(head):
            return codec
    return None


def _fit(lines: Iterable[str], sep: str) -> int:
    """Count the rows that a separator cuts into the same number of cells."""
    rows = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    # A decimal comma cuts a row too, but leaves the true separator in its cells.
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        widths.update(
            len(row)
            for row in rows
            if len(row) > 1
            and not (
                sep == "," and any(re.search(r"[\t;]\s*-?\d+$", c) for c in row[:-1])
            )
        )
    return max(widths.values(), default=0)
