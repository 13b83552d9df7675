"""Tests for spatial pattern in prices, in regression residuals, and place by place."""

from ._clusters import LocalMoran
from ._demand import DemandMoran
from ._table import MoranTable

__all__ = ["DemandMoran", "LocalMoran", "MoranTable"]
