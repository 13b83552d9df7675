"""GAL and GWT files, matched to a table's regions.

libpysal's readers accept a GAL file that is cut short, lose a GWT file's islands,
take the locale's encoding, and fail on the ids with spaces that its writer leaves.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy import sparse

from .._core.errors import InputError, Notes, count, name_some
from .._core.labels import near_matches
from .._core.matrices import reorder, to_w
from .._core.types import Ints
from ._sources import PathLike, explained, local_path
from ._text import decode

_COLUMNS = ["focal", "neighbor", "weight"]


@dataclass(frozen=True, eq=False)
class WeightsFile:
    """The contents of a GAL or GWT file.

    Attributes
    ----------
    name : str
        The file's name.
    ids : Index
        The regions that it mentions.
    links : DataFrame
        The ``focal`` id, the ``neighbor`` and the ``weight`` of each link.
    size : int
        The regions that its header counts; a GWT file does not list its islands.
    id_column : str or None
        The column that the ids came from, if the header names it.
    """

    name: str
    ids: pd.Index
    links: pd.DataFrame
    size: int
    id_column: str | None

    @property
    def first_row(self) -> int | None:
        """The number, 0 or 1, of the first row, if the ids may be row numbers."""
        start = int("0" not in self.ids)
        rows = [str(start + i) for i in range(self.size)]
        return start if self.id_column is None and self.ids.isin(rows).all() else None

    @property
    def may_hold_distances(self) -> bool:
        """Whether the weights differ, and are not the shares of a row."""
        sums = self.links.groupby("focal")["weight"].sum()
        return self.links["weight"].nunique() > 1 and not np.allclose(sums, 1, 1e-3)

    def among(self, regions: pd.Index, ids: pd.Index, notes: Notes) -> W:
        """Return the weights among regions, which the file knows by ``ids``."""
        order = self._order(ids)
        ends = [self.ids.get_indexer(self.links[end]) for end in _COLUMNS[:2]]
        shape = (self.size, self.size)
        matrix = sparse.csr_array((self.links["weight"].to_numpy(float), ends), shape)
        if self.size > len(regions):
            extra = count(self.size - len(regions), "region")
            notes.add(f"Left out {extra} of {self.name} that the data lack.")
        return to_w(reorder(matrix, order), regions)

    def _order(self, ids: pd.Index) -> Ints:
        order = find_labels(self.ids, ids)
        lost = order < 0
        if not lost.all() and lost.sum() <= self.size - len(self.ids):
            order[lost] = len(self.ids) + np.arange(lost.sum())
            return order
        source = f", from a column {self.id_column!r}" if self.id_column else ""
        raise InputError(
            f"{self.name} lacks {name_some(ids[lost], 4)}: its ids are "
            f"{name_some(self.ids, 4)}{source}.{near_matches(ids[lost], self.ids)} "
            "Label the regions by the same ids."
        )


def find_labels(labels: pd.Index, wanted: pd.Index) -> Ints:
    """Return where each wanted text stands among distinct labels, or -1.

    Other programs drop a code's leading zeros and write a space as ``_``. Labels
    that differ only so are matched, unless that would confuse two of them.
    """
    loose = [
        texts.str.replace(" ", "_").str.replace(r"^0+(?=\d+$)", "", regex=True)
        for texts in (labels, wanted)
    ]
    if loose[0].is_unique and loose[1].is_unique:
        return loose[0].get_indexer(loose[1])
    return labels.get_indexer(wanted)


def read_weights(
    path: PathLike,
    labels: Iterable[str],
    encoding: str | None,
    notes: Notes,
    binary: bool = False,
) -> WeightsFile:
    """Read a GAL or GWT file; ``binary`` gives every link the weight 1.

    Ids may hold spaces if they are among ``labels``.
    """
    file = local_path(path)
    with explained(file.name):
        text = decode(file.read_bytes(), encoding, file.name, notes)
    spaced = [label for label in labels if " " in label and label in text]
    for label in sorted(spaced, key=len, reverse=True):
        joined = label.replace(" ", "_").replace("\\", r"\\")
        text = re.sub(rf"(?<!\S){re.escape(label)}(?!\S)", joined, text)
    first, *lines = text.strip().splitlines() or [""]
    head = first.split() or [""]
    size = head[min(1, len(head) - 1)]
    if not size.isdecimal():
        raise InputError(
            f"{file.name} must begin with the number of regions, as in '49' or "
            f"'0 49 layer id', but begins with {' '.join(head)[:40]!r}."
        )
    read = _gal if file.suffix.lower() == ".gal" else _gwt
    ids, links = read(lines, file.name)
    if len(ids) > int(size) or (read is _gal and len(ids) < int(size)):
        raise InputError(
            f"{file.name} has {count(len(ids), 'region')}, but its first line says "
            f"{size}. Check that the file is whole."
        )
    loops = links["focal"] == links["neighbor"]
    if links["weight"][loops].any():
        notes.add(f"Left out the links of {file.name} from a region to itself.")
    links = links[~loops].drop_duplicates(_COLUMNS[:2], keep="last")
    if binary:
        links = links.assign(weight=1.0)
    column = head[-1] if len(head) > 3 and head[-1].lower() != "unknown" else None
    return WeightsFile(file.name, pd.Index(ids, dtype=object), links, int(size), column)


def _gal(lines: list[str], name: str) -> tuple[list[str], pd.DataFrame]:
    neighbours: dict[str, list[str]] = {}
    rest = ((n, line.split()) for n, line in enumerate(lines, 2) if line.strip())
    for n, words in rest:
        if len(words) != 2 or not words[1].isdecimal() or words[0] in neighbours:
            raise _bad_line(name, n, words, "a new id and its number of neighbours")
        label, size = words[0], int(words[1])
        n, listed = next(rest, (n + 1, [])) if size else (n, [])
        if len(listed) != size:
            raise _bad_line(name, n, listed, f"the {size} neighbours of {label!r}")
        neighbours[label] = listed
    links = [(a, b, 1.0) for a, listed in neighbours.items() for b in listed]
    if strangers := {b: None for _, b, _ in links if b not in neighbours}:
        raise InputError(
            f"{name} lists {name_some(strangers)} as a neighbour, but not as a region. "
            "Check that the file is whole."
        )
    return list(neighbours), pd.DataFrame(links, columns=_COLUMNS)


def _gwt(lines: list[str], name: str) -> tuple[list[str], pd.DataFrame]:
    words = pd.Series(lines, range(2, len(lines) + 2), object).str.split()
    words = words[words.str.len() > 0]
    links = pd.DataFrame({c: words.str[i] for i, c in enumerate(_COLUMNS)})
    links["weight"] = pd.to_numeric(links["weight"], errors="coerce")
    right = (words.str.len() == 3) & links["weight"].between(0, np.inf, "left")
    for n in words.index[~right][:1]:
        raise _bad_line(name, n, words[n], "two ids and a weight of 0 or more")
    return list(pd.unique(links[_COLUMNS[:2]].to_numpy().ravel())), links


def _bad_line(name: str, n: int, words: list[str], expected: str) -> InputError:
    return InputError(
        f"{name}, line {n}, should have {expected}, but has {' '.join(words)[:60]!r}. "
        "Correct it; an id can hold a space only if it is a label in the data."
    )
