"""Checks of scalar options, and of a problem's size."""

import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import InputError, name_some, show

DEFAULT_SEED = 12345
_LIMIT_VARIABLE = "PYSAL_PPP_MAX_GB"
_DEFAULT_LIMIT_GB = 8.0


def integer(value: Any, name: str, low: int = 0, high: int | None = None) -> int:
    """Return a whole number from ``low`` to ``high``, both included."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        whole = int(value)
        if whole >= low and (high is None or whole <= high):
            return whole
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {span}, but is {show(value)}.")


def number(
    value: Any,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
) -> float:
    """Return a finite number within the limits given."""
    if isinstance(value, Real) and not isinstance(value, bool):
        real = float(value)
        if (
            math.isfinite(real)
            and (above is None or real > above)
            and (at_least is None or real >= at_least)
            and (below is None or real < below)
        ):
            return real
    limits = {"above": above, "of at least": at_least, "below": below}
    span = " and".join(f" {k} {v:g}" for k, v in limits.items() if v is not None)
    raise InputError(f"{name} must be a finite number{span}, but is {show(value)}.")


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """Return one of the named options."""
    if isinstance(value, str) and value in options:
        return value
    raise InputError(
        f"{name} must be one of {name_some(options, 20)}, but is {show(value)}."
    )


def flag(value: Any, name: str) -> bool:
    """Return True or False, refusing look-alikes such as ``"no"``."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True or False, but is {show(value)}.")


def level(value: Any) -> float:
    """Return a confidence level."""
    return number(value, "level", above=0, below=1)


def seed(value: Any) -> np.random.SeedSequence:
    """Return the seed sequence for a whole number, or a fresh one for None."""
    return np.random.SeedSequence(None if value is None else integer(value, "seed"))


def memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse work that would need more memory than the limit allows."""
    text = os.environ.get(_LIMIT_VARIABLE) or str(_DEFAULT_LIMIT_GB)
    try:
        limit = float(text)
    except ValueError:
        raise InputError(
            f"{_LIMIT_VARIABLE} must be a number of gigabytes, but is {text!r}."
        ) from None
    if n_bytes > limit * 1e9:
        raise InputError(
            f"{what} would need about {n_bytes / 1e9:,.3g} GB of memory, and the "
            f"limit is {limit:g} GB. {remedy}, or set the environment variable "
            f"{_LIMIT_VARIABLE} higher."
        )
