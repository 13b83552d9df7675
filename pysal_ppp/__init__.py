"""Prices in space: parities, spatial patterns, convergence and kriged indices."""

from . import datasets, weights
from ._core.errors import EstimationWarning, InputError
from .autocorrelation import DemandMoran, LocalMoran, MoranTable
from .io import read_quotes, read_table
from .kriging import Covariance, KrigedIndex, KrigedMean, Variogram
from .local import (
    BSALE,
    SALE,
    BayesLag,
    BayesOLS,
    Prior,
    WindowSelection,
    growth_variables,
    select_window,
)
from .parities import (
    CCD,
    CPD,
    GCCD,
    GEKS,
    GearyKhamis,
    SpatialCPD,
    Tornqvist,
    compare,
    describe_relatives,
    price_relatives,
)
from .trend import (
    CommonTrendGMM,
    PanelUnitRoot,
    trend_across_weights,
    trend_perturbed_distances,
)

__version__ = "0.1.0"

__all__ = [
    "BSALE",
    "BayesLag",
    "BayesOLS",
    "CCD",
    "CPD",
    "CommonTrendGMM",
    "Covariance",
    "DemandMoran",
    "EstimationWarning",
    "GCCD",
    "GEKS",
    "GearyKhamis",
    "InputError",
    "KrigedIndex",
    "KrigedMean",
    "LocalMoran",
    "MoranTable",
    "PanelUnitRoot",
    "Prior",
    "SALE",
    "SpatialCPD",
    "Tornqvist",
    "Variogram",
    "WindowSelection",
    "compare",
    "datasets",
    "describe_relatives",
    "growth_variables",
    "price_relatives",
    "read_quotes",
    "read_table",
    "select_window",
    "trend_across_weights",
    "trend_perturbed_distances",
    "weights",
]
