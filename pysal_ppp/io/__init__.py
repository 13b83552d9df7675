"""Readers for price tables and quotes, as people and spreadsheets save them."""

from ._read_quotes import read_quotes
from ._read_table import read_table

__all__ = ["read_quotes", "read_table"]
