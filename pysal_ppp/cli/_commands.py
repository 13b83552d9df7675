"""The commands, by name."""

from . import _cpi, _levels, _local, _moran, _outlets, _ppp, _trend

COMMANDS = {
    "levels": _levels,
    "ppp": _ppp,
    "moran": _moran,
    "trend": _trend,
    "local": _local,
    "cpi": _cpi,
    "select": _outlets,
}
