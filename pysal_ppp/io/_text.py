"""Delimited text as rows of cells: its encoding and its separator."""

import codecs
import csv
import io
import re
from collections import Counter

from .._core.errors import InputError, Notes, show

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
_SAMPLE = 200


def decode(data: bytes, encoding: str | None, name: str, notes: Notes) -> str:
    """Return a file's text; a guess at its code page goes into the notes."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data) or "utf-8"
    try:
        return data.decode(codec).lstrip("\ufeff")
    except LookupError:
        raise InputError(
            f"encoding={show(encoding)} is not a known encoding. Use a name such as "
            "'utf-8' or 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        start = error.start
    line = len(re.split(rb"\r\n?|\n", data[:start]))
    if codec == "utf-8" and not (marked or encoding):
        text = data.decode("cp1252", errors="replace")
        if not _GARBLED.search(text):
            word = re.split(r"[\s,;\"]", text[:start])[-1]
            word += re.split(r"[\s,;\"]", text[start : start + 40])[0]
            notes.add(
                f"{name} is not UTF-8, and was read as Western European (cp1252): "
                f"row {line} has {word!r}. If that is wrong, pass its code page, such "
                "as encoding='cp1250'."
            )
            return text
    remedy = (
        "Correct that row and save the file again."
        if marked
        else "Save it as UTF-8, or pass its code page, such as encoding='cp1252' "
        "(Western European), 'cp1250' (Central European), 'cp1251' (Cyrillic), 'gbk' "
        "(Chinese), 'cp932' (Japanese) or 'cp949' (Korean)."
    )
    raise InputError(
        f"{name} is not in the encoding {codec}: row {line} has the byte "
        f"0x{data[start]:02X}. {remedy}"
    )


def split(text: str, sep: str | None, name: str) -> tuple[list[list[str]], str]:
    """Return the rows of a text, and the separator that was used."""
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1):
        raise InputError(f"sep must be one character, but is {show(sep)}.")
    lines = io.StringIO(text, newline=None).readlines()
    if lines and (hint := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)):
        sep, lines[0] = sep or hint[1], "\n"
    rows: list[list[str]] = []
    try:
        sep = sep or max("\t;|,", key=lambda s: _fit(lines[:_SAMPLE], s))
        for row in csv.reader(lines, delimiter=sep, skipinitialspace=True):
            if any(re.search(rf"\n.*[{sep}].*\n", c) for c in row if "\n" in c):
                raise csv.Error("a quotation mark is not closed")
            rows.append(row)
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{name} cannot be read as delimited text, at row {len(rows) + 1}: "
            f"{error}. Correct that row."
        ) from None
    return rows, sep


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for codec, high in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
        if high.count(0) > 0.3 * len(head):
            return codec
    return None


def _fit(lines: list[str], sep: str) -> int:
    """Count the rows that a separator cuts into the same number of cells."""
    rows = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    # A decimal comma cuts a row too, but leaves the true separator in its cells.
    widths = Counter(
        len(row)
        for row in rows
        if len(row) > 1
        and not (sep == "," and any(re.search(r"[\t;]\s*-?\d+$", c) for c in row[:-1]))
    )
    return max(widths.values(), default=0)
