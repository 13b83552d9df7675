"""Notes for a fit inside another, whose owner decides what to warn of."""

from .errors import Notes

_MARK = "Warning: "


class SilentNotes(Notes):
    """Notes that record a warning without issuing it."""

    def warn(self, message: str) -> None:
        """Record a warning."""
        self.add(_MARK + message)

    def withheld(self) -> list[str]:
        """Return the warnings that were recorded."""
        return [note.removeprefix(_MARK) for note in self if note.startswith(_MARK)]
