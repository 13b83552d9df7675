"""The region x commodity table as a two-way layout."""

import numpy as np
import pandas as pd
from scipy import sparse

from .._core.types import Bools
from ._basket import require_connected


def require_linked(cells: Bools, index: pd.Index) -> None:
    """Refuse regions that no chain of shared commodities connects."""
    rows, columns = np.nonzero(cells)
    hubs = cells.argmax(axis=0)[columns]
    links = sparse.coo_array((np.ones(len(rows)), (rows, hubs)), (len(index),) * 2)
    require_connected(links, index)
