"""The former name of `_geography`."""

from ._geography import Geography as Space

__all__ = ["Space"]
