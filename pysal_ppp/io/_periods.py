"""The former name of `face`."""

from .face import respell as iso_periods

__all__ = ["iso_periods"]
