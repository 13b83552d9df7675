"""What the command line uses of the readers. It is not part of the public API."""

from .._core.period_parser import respell
from ._cells import key
from ._gal import WeightsFile, find_labels, read_weights
from ._places import WKT, coordinate_columns, is_located, locate
from ._read_quotes import period_labels, to_quotes
from ._read_table import to_table
from ._repeats import AGGREGATES
from ._row_filter import droppable, select
from ._shape import is_label
from ._sheet import Sheet
from ._sources import load, local_path
from ._write import destination, write

__all__ = [
    "AGGREGATES",
    "Sheet",
    "WKT",
    "WeightsFile",
    "coordinate_columns",
    "destination",
    "droppable",
    "find_labels",
    "is_label",
    "is_located",
    "key",
    "load",
    "local_path",
    "locate",
    "period_labels",
    "read_weights",
    "respell",
    "select",
    "to_quotes",
    "to_table",
    "write",
]
