"""Opening pickles of format 1, which name each class by its private module."""

import sys
from types import ModuleType, SimpleNamespace

from ._core.stored import CLASSES

#: Where the classes that format 1 pickles were.
_PLACES = {
    "_core.errors": "Notes",
    "_core.periods": "Timeline",
    "_core.points": "Points",
    "autocorrelation._demand": "DemandMoran",
    "autocorrelation._local": "LocalMoran",
    "autocorrelation._table": "MoranTable",
    "datasets._cities": "SimulatedTrend USCityCPI",
    "datasets._growth": "SimulatedRegimes",
    "datasets._icp": "ICP1985",
    "datasets._prices": "SimulatedPrices",
    "datasets._quotes": "SimulatedQuotes",
    "kriging._basket": "Basket",
    "kriging._block": "Block",
    "kriging._calendar": "Calendar",
    "kriging._covariance": "Covariance _GSTools",
    "kriging._index": "KrigedIndex",
    "kriging._links": "Method",
    "kriging._mean": "KrigedMean",
    "kriging._panel": "Panel",
    "kriging._variogram": "Variogram",
    "local._global": "BayesLag BayesOLS",
    "local._local": "BSALE SALE",
    "local._prior": "Prior",
    "local._select": "WindowSelection",
    "parities._basket": "Basket",
    "parities._ccd": "CCD",
    "parities._cpd": "CPD",
    "parities._gccd": "GCCD",
    "parities._geary_khamis": "GearyKhamis",
    "parities._geks": "GEKS Tornqvist",
    "parities._spatial_cpd": "SpatialCPD",
    "trend._model": "CommonTrendGMM",
    "trend._unit_root": "PanelUnitRoot",
    "weights._pairs": "PairWeights",
}


class _Relic(SimpleNamespace):
    """The attributes of a record that is gone, for its owner's upgrade to read."""


def install() -> None:
    """Make each old name lead to the class that has it now, or else to a relic."""
    for place, names in _PLACES.items():
        path = f"pysal_ppp.{place}"
        module = sys.modules.setdefault(path, ModuleType(path))
        for name in names.split():
            kind = CLASSES.get(name, _Relic)
            moved = kind.__module__.split(".")[1] == place.split(".")[0]
            vars(module).setdefault(name, kind if moved else _Relic)
