"""The ``pysal-ppp`` command: files in, a summary and a table out."""

from ._main import main

__all__ = ["main"]
