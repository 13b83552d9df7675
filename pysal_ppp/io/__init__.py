"""Readers for price tables and quotes, as people and spreadsheets save them."""

from ._quotes import read_quotes
from ._table import read_table

__all__ = ["read_quotes", "read_table"]
