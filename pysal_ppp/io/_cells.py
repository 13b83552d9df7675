"""What one cell holds: a text, a number, or a mark for a missing value."""

import datetime as dt
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

#: A trimmed text, a number that the file stores as one, or "" for an empty cell.
Cell: TypeAlias = str | int | float

MISSING = frozenset(
    ["", ".", "..", "...", "…", ":", "-", "--", "–", "—"]
    + ["na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"]
)
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\0\u200b\u200e\u200f\ufeff")
_CURRENCY = re.compile(r"^([-+]?)[$€£¥₹₩₽₺] ?| ?[$€£¥₹₩₽₺]$")
_EXPONENT = r"(?:[eE][-+]?\d+)?"
#: The numbers that each decimal mark allows. Groups of two are lakhs and crores.
_GRAMMAR = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{group} ']\d{{3}})+{lakhs}))"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, group, lakhs in [(".", ",", r"|(?:,\d\d)+,\d{3}"), (",", ".", "")]
}


def clean(value: Any) -> Cell:
    """Return any stored value as a cell; a date becomes its ISO text."""
    if isinstance(value, str):
        text = unicodedata.normalize("NFC", value.translate(_INVISIBLE)).strip()
        if text.startswith('="') and re.fullmatch(r'="[^"]*"', text):
            return text[2:-1]  # How exports keep a code's zeros from a spreadsheet.
        # The apostrophe is there to keep a spreadsheet from seeing a formula.
        return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, dt.datetime):
        return str(value.date() if value.time() == dt.time() else value)
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    return float(value) if isinstance(value, Real | Decimal) else str(value)


def label(cell: Cell) -> str:
    """Return a cell as a label; a spreadsheet's 12.0 was typed as 12."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def key(name: object) -> str:
    """Return a name without the case and spacing that do not tell names apart."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


@lru_cache(maxsize=2**16)
def readings(cell: Cell) -> dict[str, float]:
    """Return a cell's value under each decimal mark that makes it a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_GRAMMAR, float(cell))
    text = cell
    if not text.isascii():
        # Superscripts are footnote marks, which NFKC would turn into digits.
        if any(unicodedata.category(character) == "No" for character in text):
            return {}
        text = unicodedata.normalize("NFKC", text)
        text = text.replace("−", "-").replace("–", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif re.search(r"\d[.,]--?$", text):
        text = text.rstrip("-") + "00"  # A shop's 12.- is a round price.
    elif text.endswith("-"):
        text = "-" + text[:-1]
    text = _CURRENCY.sub(r"\1", text)
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, grammar in _GRAMMAR.items()
        if grammar.fullmatch(text)
    }
