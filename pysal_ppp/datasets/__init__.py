"""Packaged data sets, and a seeded simulator for each model."""

from ._cities import load_us_city_cpi, simulate_common_trend
from ._growth import load_world_growth, simulate_regimes
from ._icp import load_icp1985
from ._outlines import load_outlines
from ._prices import simulate_prices
from ._quotes import simulate_quotes
from ._survey import simulate_survey

__all__ = [
    "load_icp1985",
    "load_outlines",
    "load_us_city_cpi",
    "load_world_growth",
    "simulate_common_trend",
    "simulate_prices",
    "simulate_quotes",
    "simulate_regimes",
    "simulate_survey",
]
