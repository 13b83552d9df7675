"""The error for an attribute that a model cannot honestly give."""

from typing import TypeVar

from .._core.errors import InputError

T = TypeVar("T")


class UnavailableError(InputError, AttributeError):
    """Says why; as an AttributeError, it lets ``hasattr`` answer no."""


def kept(data: T | None) -> T:
    """Return a model's data, which pickles from version 0.1 lack."""
    if data is None:
        raise UnavailableError(
            "This model was stored by an earlier pysal_ppp, without the data that "
            "this needs. Refit it."
        )
    return data
