"""Price levels for every region, measured or not."""

from ._model import SmallArea

__all__ = ["SmallArea"]
