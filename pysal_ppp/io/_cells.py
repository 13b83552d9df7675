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

from .._core.period_words import meanings

#: A trimmed text, a number that the file stores as one, or "" for an empty cell.
Cell: TypeAlias = str | int | float

MISSING = frozenset(
    ["", ".", "..", "...", "…", ":", "-", "--", "–", "—"]
    + ["na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"]
    + ["(na)", "(n/a)", "n.d.", "n/d", "/", "….", "...."]
)
MARKS = {".": "point", ",": "comma"}
#: Eurostat's flags, in their alphabetical order, which tells them from "usd".
_LETTERS = r"(?!(?:bn|mn|cm)$)(?=[a-z])b?c?d?e?f?i?m?n?p?r?s?u?z?"
_SIGNS = (
    r"\*{1,3}|[†‡ᵖʳᵉ]|[(\[](?:[A-Za-z]{1,2}|\*|[a-z](?:, ?[a-z])+|[Nn]ote \d+)[)\]]"
)
_FLAG = re.compile(
    rf"(?<=[\d)])(?: +{_LETTERS}(?:[@|][CNP])?| [A-FPR]| ?(?:{_SIGNS})| \(?\d\))$"
    r"|(?:(?<=[.,]\d)|(?<=[.,]\d\d)|(?<=[.,]\d{3}))[prePRE¹²³⁴-⁹]$"
    r"|^[(\[][A-Za-z][)\]] ?(?=-?\d)"
)
_FLAGGED_GAP = re.compile(
    r"(?::|\.\.) ?[a-z]{0,4}[@|]?[A-Za-z]|[(\[][A-Za-z]{1,2}[)\]]"
)
#: A cell of a column that holds only flags.
LONE_FLAG = re.compile(rf"{_LETTERS}|[A-Za-z]|[@|][CNP]|{_SIGNS}|\(\)")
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


def listed(value: Any) -> list[Any]:
    """Return an option that takes one value or several as a list."""
    if value is None:
        return []
    return list(value) if pd.api.types.is_list_like(value) else [value]


def spelt_like(text: str, labels: list[str]) -> list[str]:
    """Return the labels that are a text, or the same period in another spelling."""
    if period := meanings(text).get(""):
        return [each for each in labels if meanings(each).get("") == period]
    return [text] if text in labels else []


def is_flagged(cell: Cell) -> bool:
    """Tell whether a number or a gap has a flag, as in "103.2 p" or ": c"."""
    if not isinstance(cell, str) or (cell[:1] + cell[-1:]).isdecimal():
        return False
    return is_flagged_gap(cell) or bool(_FLAG.search(cell) and readings(cell))


def is_flagged_gap(text: str) -> bool:
    """Tell whether a text gives the reason for a gap, as in ": c" or "(D)"."""
    return bool(_FLAGGED_GAP.fullmatch(text))


@lru_cache(maxsize=2**16)
def readings(cell: Cell) -> dict[str, float]:
    """Return a cell's value under each decimal mark that makes it a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_GRAMMAR, float(cell))
    text = _FLAG.sub("", cell)
    if re.search("[A-DF-Za-df-z]", text):
        return {}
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
