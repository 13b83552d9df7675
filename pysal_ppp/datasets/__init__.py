"""Packaged data sets, and a seeded simulator for each model."""

from ._cities import *  # noqa: F403
from ._growth import *  # noqa: F403
from ._icp import load_icp1985
from ._prices import simulate_prices
from ._quotes import *  # noqa: F403

__all__ = ["load_icp1985", "simulate_prices"]
