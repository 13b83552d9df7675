"""Options and arguments in messages, spelt for whoever reads them.

A message names an option through `option`, never as literal text. Python's users
then read ``dayfirst=True``, and the command line, which installs a `Voice` of its
own, has the same message say ``--dayfirst``.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .errors import show


class Voice:
    """How Python's users write options."""

    def option(self, name: str, value: Any) -> str:
        """Spell an option with its value, or alone if that is ``...``."""
        return f"{name}=" if value is ... else f"{name}={show(value)}"

    def argument(self, name: str) -> str:
        """Spell the name of a data argument."""
        return name

    def set_crs(self, name: str, code: int) -> str:
        """Spell the way to give an argument a reference system."""
        return f"{name}.set_crs({code})"

    def estimator(self, name: str) -> str:
        """Spell the way to run an estimator."""
        return name


_VOICE: ContextVar[Voice | None] = ContextVar("voice", default=None)


def voice() -> Voice:
    """Return the voice in which messages are being written."""
    return _VOICE.get() or Voice()


def option(name: str, value: Any = ...) -> str:
    """Spell an option, with or without a value, in the current voice."""
    return voice().option(name, value)


class Remedy(dict[str, Any]):
    """Options that mend a call, for a message's text and `InputError.remedies`."""

    def __str__(self) -> str:
        return " and ".join(option(name, value) for name, value in self.items())


@contextmanager
def speaking(new: Voice) -> Iterator[None]:
    """Write this thread's messages in another voice."""
    token = _VOICE.set(new)
    try:
        yield
    finally:
        _VOICE.reset(token)
