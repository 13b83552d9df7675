"""Purchasing power parities."""

from ._geks import GEKS, Tornqvist

__all__ = ["GEKS", "Tornqvist"]
