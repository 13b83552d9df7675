"""Tests for spatial pattern in prices, in regression residuals, and place by place."""

from ._demand import DemandMoran
from ._local import LocalMoran
from ._table import MoranTable

__all__ = ["DemandMoran", "LocalMoran", "MoranTable"]
