"""Bayesian spatial regression, global and local, and local convergence.

The methods are those of Ertur, Le Gallo and LeSage, *Local versus Global
Convergence in Europe: A Bayesian Spatial Econometric Approach*.
"""

from ._convergence import growth_variables
from ._global import BayesLag, BayesOLS
from ._prior import Prior
from ._sale import BSALE, SALE
from ._select import select_window
from ._selection import WindowSelection

__all__ = [
    "BSALE",
    "SALE",
    "BayesLag",
    "BayesOLS",
    "Prior",
    "WindowSelection",
    "growth_variables",
    "select_window",
]
