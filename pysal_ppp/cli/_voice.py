"""The library's messages, with its options spelt as the command line's flags."""

import shlex
from argparse import Namespace
from typing import Any

from .._core.errors import show
from .._core.wording import Voice

_ARGUMENTS = {"where": "the layer", "flows": "the file of trade", "ids": "the data"}
_COMMANDS = {"RegionalParities": "levels"}


class Flags(Voice):
    """How the users of one command write options; others keep Python's spelling."""

    def __init__(self, args: Namespace) -> None:
        self.names = {"aggregate" if name == "combine" else name for name in vars(args)}

    def option(self, name: str, value: Any) -> str:
        """Spell an option as its flag."""
        if name == "sheet":
            return _quoted(f"FILE::{'NAME' if value is ... else value}")
        if name not in self.names:
            return super().option(name, value)
        flag = "-n" if name == "n" else f"--{name.replace('_', '-')}"
        if (name, value) == ("chain", True):
            return "--chain previous"
        if value is ... or value is True:
            return flag
        if value is False or value is None:
            opposite = (
                f"--no-{flag[2:]}" if f"no_{name}" in self.names else f"no {flag}"
            )
            return "--monthfirst" if name == "dayfirst" else opposite
        if isinstance(value, dict):
            pairs = [f"{k}={x}" for k, v in value.items() for x in _listed(v)]
            return " ".join(f"{flag} {shlex.quote(pair)}" for pair in pairs)
        if name == "lags" and isinstance(value, tuple | list):
            return f"{flag} {','.join(map(str, value)) or 'none'}"
        return " ".join([flag, *map(_quoted, _listed(value))])

    def argument(self, name: str) -> str:
        """Describe the file that stands for a data argument."""
        return _ARGUMENTS.get(name, name)

    def set_crs(self, name: str, code: int) -> str:
        """Spell the flag that gives a reference system."""
        return f"--crs {code}"

    def estimator(self, name: str) -> str:
        """Spell the command that runs an estimator."""
        return f"pysal-ppp {_COMMANDS[name]}" if name in _COMMANDS else name


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _quoted(value: Any) -> str:
    """Quote every text, so that it stands out and can be pasted into a shell."""
    if not isinstance(value, str):
        return show(value)
    return shlex.quote(value) if "'" in value else f"'{value}'"
