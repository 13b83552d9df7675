"""Purchasing power parities."""

from ._ccd import CCD
from ._compare import compare
from ._cpd import CPD
from ._gccd import GCCD
from ._geary_khamis import GearyKhamis
from ._geks import GEKS, Tornqvist
from ._regional import RegionalParities
from ._relatives import describe_relatives, price_relatives
from ._spatial_cpd import SpatialCPD

__all__ = [
    "CCD",
    "CPD",
    "GCCD",
    "GEKS",
    "GearyKhamis",
    "RegionalParities",
    "SpatialCPD",
    "Tornqvist",
    "compare",
    "describe_relatives",
    "price_relatives",
]
