"""Regional parities from a survey's raw quotes."""

from ._regional_parities import RegionalParities

__all__ = ["RegionalParities"]
