"""Prices in space: parities, spatial patterns, convergence and kriged indices."""

from . import _migrate, datasets, weights
from ._core.errors import EstimationWarning, InputError
from ._core.stored import _restore as _restore
from .autocorrelation import DemandMoran, LocalMoran, MoranTable
from .io import read_quotes, read_table
from .kriging import Covariance, KrigedIndex, KrigedMean, Variogram, select_outlets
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
    RegionalParities,
    SpatialCPD,
    Tornqvist,
    compare,
    describe_relatives,
    price_relatives,
)
from .smallarea import SmallArea
from .trend import (
    CommonTrendGMM,
    PanelUnitRoot,
    trend_across_weights,
    trend_perturbed_distances,
)

__version__ = "0.2.0"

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
    "RegionalParities",
    "SALE",
    "SmallArea",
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
    "select_outlets",
    "select_window",
    "trend_across_weights",
    "trend_perturbed_distances",
    "weights",
]

_migrate.install()
