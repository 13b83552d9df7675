"""GAL and GWT files, matched to a table's regions.

libpysal's readers take the locale's encoding, fail on a byte-order mark or an empty
line, and lose a GWT file's islands.
"""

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

Links = dict[tuple[str, str], float]


@dataclass(frozen=True, eq=False)
class WeightsFile:
    """The contents of a GAL or GWT file.

    Attributes
    ----------
    name : str
        The file's name.
    ids : Index
        The regions that it mentions.
    links : dict
        The weight of each pair of ids.
    size : int
        The regions that its header counts; a GWT file does not list its islands.
    id_column : str or None
        The column that the ids came from, if the header names it.
    """

    name: str
    ids: pd.Index
    links: Links
    size: int
    id_column: str | None

    def among(self, regions: pd.Index, ids: pd.Index, notes: Notes) -> W:
        """Return the weights among regions, which the file knows by ``ids``."""
        order = self._order(ids, notes)
        ends = [self.ids.get_indexer([pair[i] for pair in self.links]) for i in (0, 1)]
        shape = (max(self.size, len(self.ids)),) * 2
        matrix = sparse.csr_array((list(self.links.values()), ends), shape, float)
        if self.size > len(regions):
            extra = count(self.size - len(regions), "region")
            notes.add(f"Left out {extra} of {self.name} that the data lack.")
        return to_w(reorder(matrix, order), regions)

    def _order(self, ids: pd.Index, notes: Notes) -> Ints:
        order = find_labels(self.ids, ids)
        lost = order < 0
        if not lost.all() and lost.sum() <= self.size - len(self.ids):
            order[lost] = len(self.ids) + np.arange(lost.sum())
            return order
        if lost.all() and self.id_column is None and len(ids) == self.size:
            for start in (0, 1):
                rows = pd.Index([str(start + i) for i in range(self.size)])
                if self.ids.isin(rows).all() and (start or "0" in self.ids):
                    notes.add(
                        f"{self.name} has row numbers for ids, so it was matched to "
                        "the data by position."
                    )
                    return self._order(rows, notes)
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
    path: PathLike, encoding: str | None, notes: Notes, binary: bool = False
) -> WeightsFile:
    """Read a GAL or GWT file; ``binary`` gives every link the weight 1."""
    file = local_path(path)
    with explained(file.name):
        text = decode(file.read_bytes(), encoding, file.name, notes)
    lines = [(n, line.split()) for n, line in enumerate(text.splitlines(), 1)]
    lines = [(n, words) for n, words in lines if words]
    head = lines[0][1] if lines else [""]
    size = head[min(1, len(head) - 1)]
    if not size.isdecimal():
        raise InputError(
            f"{file.name} must begin with the number of regions, as in '49' or "
            f"'0 49 layer id', but begins with {' '.join(head)[:40]!r}."
        )
    read = _gal if file.suffix.lower() == ".gal" else _gwt
    ids, links = read(lines[1:], file.name)
    if len(ids) > int(size) or (read is _gal and len(ids) < int(size)):
        raise InputError(
            f"{file.name} has {count(len(ids), 'region')}, but its first line says "
            f"{size}. Check that the file is whole."
        )
    if any(a == b and weight for (a, b), weight in links.items()):
        notes.add(f"Left out the links of {file.name} from a region to itself.")
    links = {(a, b): 1.0 if binary else v for (a, b), v in links.items() if a != b}
    column = head[-1] if len(head) > 3 and head[-1].lower() != "unknown" else None
    return WeightsFile(file.name, pd.Index(ids, dtype=object), links, int(size), column)


def _gal(lines: list[tuple[int, list[str]]], name: str) -> tuple[list[str], Links]:
    neighbours: dict[str, list[str]] = {}
    rest = iter(lines)
    for n, words in rest:
        if len(words) != 2 or not words[1].isdecimal() or words[0] in neighbours:
            raise _bad_line(name, n, words, "a new id and its number of neighbours")
        label, size = words[0], int(words[1])
        n, listed = next(rest, (n + 1, [])) if size else (n, [])
        if len(listed) != size:
            raise _bad_line(name, n, listed, f"the {size} neighbours of {label!r}")
        neighbours[label] = listed
    links = {(a, b): 1.0 for a, listed in neighbours.items() for b in listed}
    if strangers := {b: None for _, b in links if b not in neighbours}:
        raise InputError(
            f"{name} lists {name_some(strangers)} as a neighbour, but not as a region. "
            "Check that the file is whole."
        )
    return list(neighbours), links


def _gwt(lines: list[tuple[int, list[str]]], name: str) -> tuple[list[str], Links]:
    links: Links = {}
    for n, words in lines:
        try:
            a, b, text = words
            links[a, b] = weight = float(text)
        except ValueError:
            weight = np.nan
        if not 0 <= weight < np.inf:
            raise _bad_line(name, n, words, "two ids and a weight of 0 or more")
    return list(dict.fromkeys(label for pair in links for label in pair)), links


def _bad_line(name: str, n: int, words: list[str], expected: str) -> InputError:
    return InputError(
        f"{name}, line {n}, should have {expected}, but has {' '.join(words)[:60]!r}. "
        "Correct it; an id cannot hold a space."
    )
