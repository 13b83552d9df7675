"""Work that one comparison can hand on to the next."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """The latest result of each kind of work, for as long as its inputs stay the same.

    An area's items, and a cell's months, are often priced at the same outlets. A memo
    serves one batch of cells, and what it returns must not be changed.
    """

    def __init__(self) -> None:
        self._latest: dict[str, tuple[Any, Any]] = {}

    def get(self, kind: str, inputs: Any, work: Callable[[], T]) -> T:
        """Return the work's result; ``inputs`` has everything that it depends on."""
        if kind not in self._latest or self._latest[kind][0] != inputs:
            self._latest.pop(kind, None)  # never hold two at once
            self._latest[kind] = inputs, work()
        result: T = self._latest[kind][1]
        return result
