"""The one reading of a set of period labels, for the readers and the estimators."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .errors import InputError, name_some, warn
from .period_words import MARK, Stretch, meanings, plain
from .types import Floats, Ints
from .wording import Remedy, option

Reading = list[Stretch]

_NUMBER = re.compile(r"\d+(\.\d+)?", re.ASCII)
_IN_FULL = "Write the years in four digits, as in '2024-01' or '2024-01-31'"


@dataclass(frozen=True)
class ParsedPeriods:
    """What each label means, under which convention, and any doubt about that."""

    stretches: Reading
    convention: str = ""
    doubt: str | None = None


def is_period(text: str, expected: bool = False) -> bool:
    """Tell whether a text is spelled like a year, a part of one or a day.

    Unless a period is ``expected``, what could be a code or a price is none.
    """
    found = meanings(text)
    if expected:
        return any(c[-1:] != "?" or not text.isdigit() for c in found)
    return not re.fullmatch(r"\d\d?[-.]\d\d?[-.]\d\d", text) and any(
        c[-1:] != "?" and 1600 <= stretch.year < 2200 for c, stretch in found.items()
    )


def parse(
    texts: Sequence[str], place: str, dayfirst: bool | None = None, ask: bool = False
) -> ParsedPeriods | None:
    """Read distinct labels as calendar periods, or return None if they are not.

    A reader, which has the option ``dayfirst``, will ``ask`` for it where an
    estimator takes the reading that is evenly spaced.
    """
    for convention in ("financial", "") if len(texts) > 1 else ("", "financial"):
        if found := _under(convention, texts):
            return _checked(texts, ParsedPeriods(found, convention), place, ask)
    if all({"", "dmy", "mdy", "ymd"} & set(meanings(text)) for text in texts):
        return _days(texts, place, dayfirst, ask)
    return _dotted(texts, place) or _like_numbers(texts, place)


def respell(
    texts: Iterable[str],
    dayfirst: bool | None,
    place: str,
    expected: bool = False,
    note: Callable[[str], None] = warn,
) -> dict[str, str]:
    """Map each text to its ISO spelling, or to itself unless all are periods.

    Whole numbers, weeks and financial years stay as they are typed.
    """
    typed = {text: text for text in texts}
    dotted = all(re.fullmatch(r"(19|20)\d\d\.\d\d?", text) for text in typed)
    possible = expected or dotted or all(map(is_period, typed))
    if all(map(str.isdigit, typed)) or not possible:
        return typed
    parsed = parse(list(typed), place, dayfirst, ask=True)
    if parsed is None or parsed.convention == "financial":
        return typed
    spelling = {
        text: text if stretch.per_year == 52 else stretch.iso()
        for text, stretch in zip(typed, parsed.stretches, strict=True)
    }
    marked = [text for text in typed if MARK.search(text)]
    if len({spelling[text] for text in marked}) < len(marked):
        return typed  # The marks are what tells them apart.
    if parsed.doubt:
        note(parsed.doubt)
    if marked:
        note(
            f"{place} has marks on the periods {name_some(marked, 4)}, which were "
            "taken off. Their values may be provisional."
        )
    return spelling


def odd_steps(ticks: Floats) -> Ints:
    """Return which steps between sorted times differ from the usual one."""
    steps = np.diff(ticks)
    if not steps.size:
        return np.array([], dtype=np.intp)
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    # Decimal years are usually rounded, so they get some slack.
    slack = 0 if (ticks == np.round(ticks)).all() else 0.02 * usual
    return np.flatnonzero(np.abs(steps - usual) > slack)


def _under(convention: str, texts: Sequence[str], mixed: bool = False) -> Reading:
    """Return every label's meaning under a convention, or none if one has none."""
    found = []
    for text in texts:
        known = meanings(text)
        if not (stretch := known.get(convention) or (mixed and known.get(""))):
            return []
        found.append(stretch)
    return found


def _exists(stretch: Stretch) -> bool:
    try:
        return bool(stretch.date())
    except ValueError:
        return False


def _times(reading: Reading) -> Floats:
    return np.array([stretch.date().toordinal() for stretch in reading], dtype=float)


def _is_even(reading: Reading) -> bool:
    """Tell whether three or more periods are evenly spaced, in days or in months."""
    days = np.sort(_times(reading))
    months = np.sort([12.0 * s.year + s.date().month for s in reading])
    by_month = np.diff(months).all() and not odd_steps(months).size
    return len(reading) > 2 and bool(by_month or not odd_steps(days).size)


def _is_close(reading: Reading) -> bool:
    """Tell whether periods follow each other as those of a price series do."""
    steps = np.diff(np.sort(_times(reading)))
    return not steps.size or bool(steps.mean() <= 366 and steps.max() < 30 * 365)


def _same_order(one: Floats, other: Floats) -> bool:
    return np.array_equal(np.argsort(one), np.argsort(other))


def _likeliest(readings: dict[str, Reading]) -> dict[str, Reading]:
    """Keep the evenly spaced readings or, where the order is at stake, the briefest."""
    readings = {c: r for c, r in readings.items() if _is_even(r)} or readings
    times = {c: _times(reading) for c, reading in readings.items()}
    briefest = min(times.values(), key=np.ptp)
    if all(_same_order(briefest, other) for other in times.values()):
        return readings
    return {
        c: r for c, r in readings.items() if np.ptp(times[c]) <= 4 * np.ptp(briefest)
    }


def _ambiguous(texts: Sequence[str], place: str, what: str) -> InputError:
    return InputError(
        f"{place} has the periods {name_some(texts, 3)}, which are ambiguous: {what}. "
        f"{_IN_FULL}."
    )


def _checked(
    texts: Sequence[str], parsed: ParsedPeriods, place: str, ask: bool
) -> ParsedPeriods:
    """Refuse a day that does not exist, and doubt "Jan 15" where 15 may be a day."""
    found = parsed.stretches
    for text, stretch in zip(texts, found, strict=True):
        if not _exists(stretch):
            what = f"day {stretch.day} of month" if not stretch.per_year else "week"
            raise InputError(
                f"{place} has {text!r}, but there is no {what} {stretch.part} in "
                f"{stretch.year}. Correct the date."
            )
    short = all(re.fullmatch(r"[a-z]{3,}\W*\d\d", plain(text)) for text in texts)
    if not short or _is_close(found) or _is_even(found):
        return parsed
    if _same_order(
        _times(found), np.array([100 * s.part + s.year % 100 for s in found])
    ):
        return parsed
    error = _ambiguous(texts, place, "their numbers could be years or days")
    if not ask:
        raise error
    return ParsedPeriods(found, doubt=f"{error} They were read as years.")


def _days(
    texts: Sequence[str], place: str, dayfirst: bool | None, ask: bool
) -> ParsedPeriods:
    """Settle the order of day, month and year."""
    allowed = {None: ("dmy", "mdy", "ymd"), True: ("dmy",), False: ("mdy",)}[dayfirst]
    if all(
        re.search("[a-z]{3}", plain(text)) or "" in meanings(text) for text in texts
    ):
        allowed = ("dmy", "ymd") if dayfirst is None else ("dmy",)
    spelt = {c: found for c in allowed if (found := _under(c, texts, mixed=True))}
    if "dmy" not in spelt and not spelt.keys() & {"mdy", "ymd"}:
        raise _no_convention(texts, place, dayfirst)
    real = {c: found for c, found in spelt.items() if all(map(_exists, found))}
    if not real:
        _checked(texts, ParsedPeriods(next(iter(spelt.values()))), place, ask)
    if len(real) > 1 and any(s.year < 2000 for s in real.get("ymd", ())):
        del real["ymd"]  # 31/01/24 is no date in 1931.
    if "dmy" in real and not ask and all("." in text for text in texts):
        real.pop("mdy", None)
    if real.get("dmy", 0) == real.get("mdy"):
        del real["mdy"]
    likely = _likeliest(real)
    if list(likely) != ["ymd"] and {"dmy", "mdy"} <= real.keys():
        even = [c for c in ("dmy", "mdy") if _is_even(real[c])]
        if ask or len(even) != 1:
            raise _day_or_month(texts, place, ask)
        likely = {c: real[c] for c in (even[0], "ymd") if c in (even[0], *likely)}
    (convention, found), *rivals = likely.items()
    if not rivals:
        return ParsedPeriods(found, convention)
    if not _same_order(_times(found), _times(likely["ymd"])):
        raise _ambiguous(texts, place, "the year could come first or last")
    if all(stretch.day == 1 for stretch in likely["ymd"]):
        convention, found = "ymd", likely["ymd"]
    doubt = _doubt(texts, found, place, "the year could come first or last")
    return ParsedPeriods(found, convention, doubt)


def _doubt(texts: Sequence[str], found: Reading, place: str, what: str) -> str:
    return (
        f"{place} has {texts[0]!r}, which was read as {found[0].iso()}, though {what}. "
        f"{_IN_FULL}."
    )


def _no_convention(
    texts: Sequence[str], place: str, dayfirst: bool | None
) -> InputError:
    def lacking(convention: str) -> str:
        return next((t for t in texts if not _under(convention, [t], True)), texts[0])

    if dayfirst is not None:
        return InputError(
            f"{place} has {lacking('dmy' if dayfirst else 'mdy')!r}, which is no date "
            f"with {option('dayfirst', dayfirst)}. Correct the date or the option."
        )
    return InputError(
        f"{place} has the day first in {lacking('mdy')!r} and the month first in "
        f"{lacking('dmy')!r}. Write the dates in one way."
    )


def _day_or_month(texts: Sequence[str], place: str, ask: bool) -> InputError:
    text = next(t for t in texts if meanings(t).get("dmy") != meanings(t).get("mdy"))
    found = f"{place} has the date {text!r}, which is ambiguous"
    if ask:
        day, month = Remedy(dayfirst=True), Remedy(dayfirst=False)
        return InputError(
            f"{found}. Pass {day} if the day comes first, or {month} if the month "
            "does.",
            remedies=(day, month),
        )
    return InputError(
        f"{found}: it could have the day or the month first. Convert the dates with "
        "pandas.to_datetime, telling it which."
    )


def _dotted(texts: Sequence[str], place: str) -> ParsedPeriods | None:
    """Read 2024.9 and 2024.10 as months, and 2024.4 before 2025.1 as a quarter."""
    if not (found := _under("dotted?", texts)):
        return None
    found = _with_octobers(texts, found, place)
    parts = {stretch.part for stretch in found}
    if max(parts) > 9 or any(".0" in text for text in texts):
        return ParsedPeriods(found)
    quarters = [stretch._replace(per_year=4) for stretch in found]
    if max(parts) == 4 and len({s.year for s in found}) > 1 and _is_even(quarters):
        return ParsedPeriods(quarters)
    return None  # Months, quarters or tenths of a year: their order is the same.


def _with_octobers(texts: Sequence[str], found: Reading, place: str) -> Reading:
    """Tell January from October in 2024.1, which as a number is also 2024.10."""
    bare = [plain(text) for text in texts]
    if any(text.endswith(".10") for text in bare):
        return found
    padded = any(re.search(r"\.0\d$", text) for text in bare)
    have, months, listed = {(s.year, s.part) for s in found}, list(found), list(found)
    unsettled = []
    for i in (i for i, text in enumerate(bare) if text.endswith(".1")):
        year, later = found[i].year, found[i]._replace(part=10)
        january = have & {(year - 1, 12), (year, 2)}
        october = have & {(year, 9), (year, 11)}
        if padded or (october and not january):
            months[i] = listed[i] = later
        elif i and found[i - 1].year == year:
            listed[i] = later  # If the labels were given in time order.
        if months[i] != later and (year, 11) in have:
            unsettled.append(i)
    if listed == sorted(listed) and months != sorted(months, reverse=True):
        if _is_even(listed):
            return listed
        unsettled += [i for i, month in enumerate(months) if month != listed[i]]
    for i in unsettled[:1]:
        what = f"{texts[i]!r} could be January or October, which are one number"
        raise _ambiguous(texts, place, what)
    return months


def _in_full(texts: Sequence[str]) -> Sequence[tuple[str, Sequence[str]]]:
    """Return the labels under each convention, with any zeros that numbers lose."""
    conventions = ("my?", "ym?", "ymd?", "dmy?", "mdy?")
    if not all(map(_NUMBER.fullmatch, texts)):
        return [(convention, texts) for convention in conventions]
    if all(map(str.isdigit, texts)):
        width = max(4, *(len(text) + len(text) % 2 for text in texts))
        return [(c, [text.zfill(width) for text in texts]) for c in conventions]
    parts = [text.partition(".")[::2] for text in texts]
    spelt = [
        ("my?", [f"{month}.{year:0<2}" for month, year in parts]),
        ("ym?", [f"{year:0>2}.{month}" for year, month in parts]),
        ("", [f"{month}.{year:0<4}" for month, year in parts]),
    ]
    return spelt if any(len(year) > 2 for _, year in parts) else spelt[:2]


def _is_dense(reading: Reading) -> bool:
    """Tell whether periods fill most of their span, at the step of the closest two."""
    steps = np.diff(np.sort(_times(reading)))
    return bool(steps.mean() <= 1.6 * steps.min())


def _like_numbers(texts: Sequence[str], place: str) -> ParsedPeriods | None:
    """Read 11.23, 23/11 or 112023 as months, if that makes a series of them."""
    pairs = [re.fullmatch(r"(\d\d)[-/](\d\d)", text) for text in texts]
    if all(p and (int(p[1]) + 1) % 100 == int(p[2]) for p in pairs):
        return None  # Financial years.
    readings = {}
    for convention, spelt in _in_full(texts):
        found = _under(convention, spelt)
        if len(found) > 1 and all(map(_exists, found)) and _is_close(found):
            dotted = convention == "ym?" and all("." in text for text in spelt)
            readings[convention] = (
                _with_octobers(texts, found, place) if dotted else found
            )
    if all(map(_NUMBER.fullmatch, texts)):
        readings = _better_than_numbers(texts, readings, place)
    if not readings:
        return None
    first, *rivals = sorted(
        _likeliest(readings).values(), key=lambda r: np.ptp(_times(r))
    )
    if not all(_same_order(_times(first), _times(rival)) for rival in rivals):
        raise _ambiguous(texts, place, "their parts could be in either order")
    sure = (_is_monthly(first) or _is_even(first)) and len({s.part for s in first}) > 1
    doubt = None if sure else _doubt(texts, first, place, "it could mean another time")
    return ParsedPeriods(first, doubt=doubt)


def _is_monthly(reading: Reading) -> bool:
    no_gap = np.diff(np.sort(_times(reading))).max() <= 31
    return bool(no_gap and (reading[0].per_year == 12 or _is_even(reading)))


def _better_than_numbers(
    texts: Sequence[str], readings: dict[str, Reading], place: str
) -> dict[str, Reading]:
    """Keep the readings as dates that say more than the numbers themselves do."""
    numbers = np.array(texts, dtype=float)
    tenths = all(len(text.partition(".")[2]) == 1 for text in texts if "." in text)
    tenths = tenths and not all(map(str.isdigit, texts))
    agree = {c for c, r in readings.items() if _same_order(_times(r), numbers)}
    if agree or tenths:  # Such numbers are ordinary: 101, 102, 201, or 1.1, 1.2, 2.1.
        readings = {c: r for c, r in readings.items() if c in agree or _is_dense(r)}
    likely = _likeliest(readings) if readings else {}
    if likely.keys() <= agree:
        # As numbers they are in order, so only a run of months is more than that.
        short = tenths or any(text.isdigit() and len(text) < 4 for text in texts)
        run = len(likely) == 1 and not short and all(map(_is_monthly, likely.values()))
        return likely if run else {}
    steps = np.diff(np.sort(numbers))
    if len(texts) > 2 and np.allclose(steps, steps[0]):
        if any(_is_even(likely[c]) for c in likely.keys() - agree):
            raise _ambiguous(texts, place, "they could be numbers or months")
        return {}
    return likely
