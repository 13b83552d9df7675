"""What one period label can mean, in each of its spellings.

A label such as ``01/02/24`` has several meanings, each under a convention. Choosing
the convention takes all the labels together, and is the job of `period_parser`.
"""

import datetime as dt
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

#: English, German, French, Spanish, Italian and Portuguese, without accents.
_MONTHS = [
    "january januar janner jaenner janvier enero gennaio janeiro",
    "february februar fevrier febrero febbraio fevereiro",
    "march marz maerz mrz mars marzo marco",
    "april avril abril aprile",
    "may mai mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto",
    "september septembre septiembre setiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
]
_ORDINALS = [
    "i|first|erstes|premier|primero?|primo|primeiro",
    "ii|second|zweites|deuxieme|segundo|secondo",
    "iii|third|drittes|troisieme|tercero?|terzo|terceiro",
    "iv|fourth|viertes|quatrieme|cuarto|quarto",
]
#: A mark of a provisional or revised period, or of a footnote.
MARK = re.compile(
    r"(?<=\S)\s*(?:[*†‡]+\)?|[⁽(]?[¹²³⁴-⁹ᵖʳᵉ]+[⁾)]?| \d\)|(?<=\d) ?[pref]|"
    r"[ (\[](?:prov|prel|est|rev|vorl|avance)[^\W\d]*\.?[)\]]?|"
    r"[(\[](?:[a-hj-uw-z]|\d|\*+|note \d+)[)\]])$",
    re.IGNORECASE,
)
#: What adds nothing: the World Bank's tag, midnight, "de", and the "st" of 1st.
_PADDING = re.compile(
    r" ?\[(?:yr|\d{4})\w*]$|(?:[ t]0?0:00(?::00(?:\.0+)?)?z?| 12:00(?::00)? am)$"
    r"|(?<=\d)(?:st|nd|rd|th|er|eme|\.?[o°]|e(?= ))(?![a-z])| (?:del?|of)(?= )"
)
_WORDS = [
    (r"^(\d{4})\W*(i{1,3}|iv)\.?$", r"\1 q \2"),  # Roman numerals alone are quarters.
    (r"^(i{1,3}|iv)\W+(\d{4})$", r"q \1 \2"),
    (r"(?<![a-z])(?:quarter|qtr|quartal|vierteljahr|vj|trimestre|trim|tri)", "q"),
    (r"(?<![a-z])(?:half|halbjahr|hj|semestre|semester)", "h"),
    *((rf"(?<![a-z])(?:{w})(?![a-z])", str(n)) for n, w in enumerate(_ORDINALS, 1)),
]

_YEAR, _YY = r"(?P<year>[12]\d{3})", r"(?P<year>\d\d)"
_PART, _DAY, _NAME = r"(?P<part>\d\d?)", r"(?P<day>\d\d?)", r"(?P<name>[a-z]{3,10})"
_MM, _DD, _MODERN = (
    r"(?P<part>\d\d)",
    r"(?P<day>\d\d)",
    r"(?P<year>(?:1[89]|2[01])\d\d)",
)
_SEP, _GAP, _CUT = r"[-_/.:, ]*", r"[-_/.,' ]+", r"[-/.]"
#: The convention that each spelling needs, if any, and its periods in a year. A day
#: counts as 0. Conventions ending in "?" are of labels that may be no periods at all.
_SPELLINGS = [
    ("", 1, rf"{_YEAR}(?:jj00)?"),
    ("financial", 1, rf"{_YEAR}[-/–](?P<end>\d\d|\d{{4}})"),
    ("", 12, rf"{_YEAR}(?:[-_/ ]|{_SEP}mm?){_PART}"),
    ("", 12, rf"{_MODERN}{_MM}"),
    ("", 12, rf"m?{_PART}[-_/. ]{_YEAR}"),
    ("", 12, rf"{_NAME}{_SEP}{_YEAR}"),
    ("", 12, rf"{_YEAR}{_SEP}{_NAME}"),
    ("", 12, rf"{_NAME}\.?[-/' ]?{_YY}"),
    ("", 12, rf"{_YY}m{_MM}"),
    *(
        ("", per_year, pattern)
        for per_year, letter in [(4, "[qtk]"), (2, "[hs]")]
        for pattern in (
            rf"{_YEAR}{_SEP}{letter}\.? ?{_PART}",
            rf"{_YEAR}{_GAP}{_PART}\.? ?{letter}\.?",
            rf"{letter}\.? ?0?(?P<part>\d){_SEP}{_YEAR}",
            rf"(?P<part>\d)\.? ?{letter}{_SEP}{_YEAR}",
            rf"{letter}(?P<part>\d){_GAP}{_YY}",
            rf"(?P<part>\d){letter}{_SEP}{_YY}",
            rf"{_YY}{_SEP}{letter}(?P<part>\d)",
        )
    ),
    ("", 52, rf"{_YEAR}{_SEP}w{_PART}"),
    ("", 0, rf"{_YEAR}[-_/.]{_PART}[-_/.]{_DAY}"),
    ("", 0, rf"{_MODERN}{_MM}{_DD}"),
    ("", 0, rf"{_DAY}{_SEP}{_NAME}{_SEP}{_YEAR}"),
    ("", 0, rf"{_NAME}{_SEP}{_DAY}{_GAP}{_YEAR}"),
    ("dmy", 0, rf"{_DAY}{_CUT}{_PART}{_CUT}(?P<year>(?:[12]\d)?\d\d)"),
    ("mdy", 0, rf"{_PART}{_CUT}{_DAY}{_CUT}(?P<year>(?:[12]\d)?\d\d)"),
    ("ymd", 0, rf"{_YY}{_CUT}{_MM}{_CUT}{_DD}"),
    ("dmy", 0, rf"{_DAY}{_SEP}{_NAME}{_SEP}{_YY}"),
    ("ymd", 0, rf"{_YY}{_SEP}{_NAME}{_SEP}{_DD}"),
    ("dotted?", 12, rf"{_YEAR}\.{_PART}"),
    ("my?", 12, rf"{_PART}[-/. ]{_YY}"),
    ("my?", 12, rf"{_MM}{_YY}"),
    ("my?", 12, rf"{_PART}{_MODERN}"),
    ("ym?", 12, rf"{_YY}[-/. ]{_PART}"),
    ("ym?", 12, rf"{_YY}{_MM}"),
    ("ymd?", 0, rf"{_YY}{_MM}{_DD}"),
    ("dmy?", 0, rf"{_DAY}{_MM}{_YY}"),
    ("ym?", 12, rf"{_YY}{_SEP}{_NAME}\.?"),
    ("dmy?", 0, rf"{_DAY}{_MM}{_MODERN}"),
    ("mdy?", 0, rf"{_PART}{_DD}{_MODERN}"),
]


class Stretch(NamedTuple):
    """A year, one of its ``per_year`` parts or, if that is 0, a day of a month."""

    year: int
    per_year: int
    part: int = 1
    day: int = 1

    def date(self) -> dt.date:
        """Return the first day, or a week's Thursday; ValueError if there is none."""
        if self.per_year == 52:
            return dt.date.fromisocalendar(self.year, self.part, 4)
        months = 12 // (self.per_year or 12)
        return dt.date(self.year, (self.part - 1) * months + 1, self.day)

    def iso(self) -> str:
        """Return the spelling that sorts: 2024, 2024Q1, 2024-01 or 2024-01-31."""
        part = self.part
        endings = {1: "", 2: f"H{part}", 4: f"Q{part}", 12: f"-{part:02}"}
        endings |= {52: f"-W{part:02}", 0: f"-{part:02}-{self.day:02}"}
        return f"{self.year}{endings[self.per_year]}"


def plain(label: str) -> str:
    """Return a label without its marks, case and accents, and with Q for a quarter."""
    text = unicodedata.normalize("NFKD", MARK.sub("", label.strip()).casefold())
    text = "".join(c for c in text if not unicodedata.combining(c))
    text = _PADDING.sub("", " ".join(text.split()))
    for words, short in _WORDS:
        text = re.sub(words, short, text)
    return text


@lru_cache(maxsize=256)
def month_number(name: str) -> int:
    """Return the month that a plain name or abbreviation stands for, or else 0."""
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(month.startswith(name) for month in names.split())
    ]
    return found[0] if len(found) == 1 and len(name) > 2 else 0


@lru_cache(maxsize=2**14)
def meanings(label: str) -> dict[str, Stretch]:
    """Return what a label means under each convention; "" stands for any.

    A day is not checked against its month, so that a message can name it.
    """
    found: dict[str, Stretch] = {}
    text = plain(label) if re.search(r"\d\d|\d\.\d", label) else ""
    for convention, per_year, pattern in _SPELLINGS if text else ():
        if match := re.fullmatch(pattern, text, re.ASCII):
            fields = match.groupdict()
            year, name = full_year(fields["year"]), fields.get("name")
            part = month_number(name) if name else int(fields.get("part", 1))
            follows = str(year + 1).endswith(fields.get("end", ""))
            if follows and 1 <= part <= {0: 12, 52: 53}.get(per_year, per_year):
                day = int(fields.get("day", 1))
                found.setdefault(convention, Stretch(year, per_year, part, day))
    return found


def full_year(digits: str) -> int:
    """Return the year that two or four digits stand for."""
    if len(digits) > 2:
        return int(digits)
    # Prices are from the past, so 65 is 1965.
    latest = dt.date.today().year + 1
    return latest - (latest - int(digits)) % 100
