"""The rules by which two sets of labels are matched."""

import difflib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, Notes, join_some, name_some, show
from .tables import require_unique
from .types import Ints
from .wording import option


def as_index(labels: Any, name: str | None = None) -> pd.Index:
    """Return labels as an Index; tuples stay whole."""
    if isinstance(labels, pd.Index):
        return labels
    return pd.Index(list(labels), name=name, tupleize_cols=False)


def is_positional(labels: pd.Index | None) -> bool:
    """Tell whether labels are absent, or only 0 to n-1 in order."""
    return labels is None or (
        pd.api.types.is_integer_dtype(labels.dtype)
        and np.array_equal(labels, np.arange(len(labels)))
    )


def positions(labels: pd.Index, wanted: pd.Index) -> Ints:
    """Return where each wanted label stands in ``labels``, or -1."""
    flat, sought = (i.to_flat_index().astype(object) for i in (labels, wanted))
    return flat.get_indexer(sought)


def locate(labels: pd.Index, label: Hashable, name: str, noun: str = "region") -> int:
    """Return the position of one label, or name the labels that resemble it."""
    if not pd.api.types.is_hashable(label):
        raise InputError(f"{name} must be one {noun}'s label, but is {label!r}.")
    position = int(positions(labels, as_index([label]))[0])
    if position < 0:
        near = _nearest(label, labels)
        hint = (
            f"The {noun}s are {name_some(labels)}."
            if near is None
            else f"Did you mean {show(near)}?"
        )
        raise InputError(f"{option(name, label)} is not a {noun}. {hint}")
    return position


def near_matches(lost: pd.Index, candidates: pd.Index) -> str:
    """Return a sentence that pairs labels with look-alikes, if there are any."""
    pairs = [(label, _nearest(label, candidates)) for label in lost[:8]]
    texts = [f"{show(a)} ~ {show(b)}" for a, b in pairs if b is not None]
    return f" Near matches: {join_some(texts)}." if texts else ""


def match(
    left: pd.Index | None,
    right: pd.Index | None,
    sizes: tuple[int, int],
    names: tuple[str, str],
    notes: Notes,
    noun: str = "region",
) -> Ints:
    """Return the positions that put ``right`` in the order of ``left``.

    None stands for the labels of an array. The rules are those of
    docs/conventions.md.
    """
    if left is not None and right is not None:
        require_unique(left, names[0], noun)
        require_unique(right, names[1], noun)
        order = positions(right, left)
        if sizes[0] == sizes[1] and (order >= 0).all():
            if is_positional(right) and not is_positional(left):
                raise InputError(
                    f"It is ambiguous how to match {names[0]} with {names[1]}: the "
                    f"{noun}s of {names[1]} are numbered 0 to {sizes[1] - 1} in "
                    f"order, and {names[0]} has those numbers shuffled. To match by "
                    f"label, pass {names[0]}.sort_index(); to match by position, "
                    f"pass {names[0]}.reset_index(drop=True)."
                )
            if is_positional(left) and left.name is None and not is_positional(right):
                notes.warn(
                    f"The {noun}s of {names[0]} are numbered 0 to {sizes[0] - 1} in "
                    f"order, and {names[1]} has those numbers shuffled. They were "
                    f"matched by number, which is wrong if {names[0]} was renumbered, "
                    "as merge does, after a sort. To match by position, call "
                    f"reset_index(drop=True) on what {names[1]} is made from; to "
                    "match by label, give both real labels with set_index."
                )
            return order
        if sizes[0] != sizes[1] or not (is_positional(left) or is_positional(right)):
            raise InputError(_mismatch(left, right, names, noun))
        for labels, name in zip((left, right), names, strict=True):
            if _is_shuffled_as_text(labels):
                raise InputError(
                    f"It is ambiguous how to match {names[0]} with {names[1]}: one "
                    f"numbers its {noun}s 0 to {sizes[0] - 1}, and {name} has those "
                    "numbers as text, in another order. To match by label, convert "
                    "them with astype(int) and sort them; to match by position, use "
                    "reset_index(drop=True)."
                )
    if sizes[0] != sizes[1]:
        raise InputError(
            f"{names[0]} has {sizes[0]} {noun}s, but {names[1]} has {sizes[1]}. "
            f"Give both the same {noun}s."
        )
    if left is None or right is None:
        notes.add(
            f"The {noun}s of {names[0]} and {names[1]} were matched by position, "
            f"since {names[left is not None]} has no labels."
        )
    else:
        named, bare = names[::-1] if is_positional(left) else names
        labels = right if is_positional(left) else left
        notes.warn(
            f"{named} has labels ({name_some(labels[:2])}, ...), but {bare} only "
            f"numbers its {noun}s 0 to {sizes[0] - 1}, so they were matched by "
            f"position. That is wrong unless both are in one order. Label {bare} with "
            "set_index, or with ids= when you build weights; to match by position on "
            f"purpose, pass {bare if is_positional(left) else named} as an array."
        )
    return np.arange(sizes[0])


def _is_shuffled_as_text(labels: pd.Index) -> bool:
    if not all(isinstance(label, str) and label.isdecimal() for label in labels):
        return False
    numbers = [int(label) for label in labels]
    return numbers != sorted(numbers) == list(range(len(numbers)))


def _mismatch(
    left: pd.Index, right: pd.Index, names: tuple[str, str], noun: str
) -> str:
    only = left[positions(right, left) < 0], right[positions(left, right) < 0]
    message = (
        f"{names[0]} and {names[1]} must have the same {noun}s, but have "
        f"{len(left)} and {len(right)} that do not all match."
    )
    for name, labels in zip(names, only, strict=True):
        if len(labels):
            message += f" Only in {name}: {name_some(labels)}."
    numbered = [pd.api.types.is_integer_dtype(i.dtype) for i in (left, right)]
    hint = near_matches(*only)
    if not hint and len(only[0]) == len(left) and sum(numbered) == 1:
        return (
            f"{message} If those of {names[numbered[1]]} are row numbers, label it "
            f"with set_index, or with {option('ids')} when you build weights."
        )
    message += f"{hint} Rename or drop them"
    if noun == "region" and names[1].startswith("w") and not len(only[0]):
        message += "; pysal_ppp.weights.subset cuts weights down to a table's regions"
    return message + "."


def _nearest(label: Hashable, candidates: pd.Index) -> Hashable | None:
    def key(value: Hashable) -> str:
        return str(value).strip().casefold().lstrip("0")

    keys = {key(candidate): candidate for candidate in candidates}
    close = difflib.get_close_matches(key(label), keys, n=1, cutoff=0.7)
    return keys[close[0]] if close else None
