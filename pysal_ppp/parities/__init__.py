"""Purchasing power parities."""

from ._geary_khamis import GearyKhamis
from ._geks import GEKS, Tornqvist
from ._relatives import describe_relatives, price_relatives

__all__ = [
    "GEKS",
    "GearyKhamis",
    "Tornqvist",
    "describe_relatives",
    "price_relatives",
]
