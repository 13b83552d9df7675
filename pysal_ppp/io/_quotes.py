"""The former name of `face`."""

from .face import period_labels, to_quotes

__all__ = ["period_labels", "to_quotes"]
