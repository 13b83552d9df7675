"""The error and warning types, and the notes that a summary repeats."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .stored import Stored

_PACKAGE = f"{Path(__file__).parent.parent}{os.sep}"


class InputError(ValueError):
    """An argument cannot be used; the message names the cause and a remedy.

    Attributes
    ----------
    remedies : tuple of dict
        Where the message advises options, each piece of advice as the keyword
        arguments to add to the call.
    """

    __module__ = "pysal_ppp"

    def __init__(self, *args: Any, remedies: Iterable[Mapping[str, Any]] = ()) -> None:
        super().__init__(*args)
        self.remedies = tuple(dict(remedy) for remedy in remedies)


class EstimationWarning(UserWarning):
    """A result was computed but needs care; its summary repeats the message."""

    __module__ = "pysal_ppp"


def show(label: Any) -> str:
    """Write a label or value as the user would type it."""
    if isinstance(label, tuple):
        return f"({', '.join(show(part) for part in label)}{',' * (len(label) == 1)})"
    if isinstance(label, np.generic):
        label = label.item()
    return repr(label) if isinstance(label, str) else str(label)


def join_some(texts: Iterable[str], most: int = 8, sep: str = ", ") -> str:
    """Join the first few texts and count the rest."""
    texts = list(texts)
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return sep.join(texts[:most]) + rest


def name_some(labels: Iterable[Any], most: int = 8) -> str:
    """List the first few labels and count the rest."""
    return join_some(map(show, labels), most)


def count(n: int, noun: str, plural: str | None = None) -> str:
    """Write ``1 region`` or ``2 regions``."""
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def warn(message: str) -> None:
    """Issue an `EstimationWarning` that points at the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EstimationWarning, stacklevel=level)


class Notes(Stored, list[str]):
    """The remarks printed under a summary, each one once."""

    def add(self, message: str) -> None:
        """Record a remark."""
        if message not in self:
            self.append(message)

    def warn(self, message: str) -> None:
        """Record a remark and issue it as an `EstimationWarning`."""
        entry = f"Warning: {message}"
        if entry not in self:
            self.append(entry)
            warn(message)
