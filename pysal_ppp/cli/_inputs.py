"""The former name of `_reading`."""

from ._reading import Inputs, select, spelled_like

__all__ = ["Inputs", "select", "spelled_like"]
