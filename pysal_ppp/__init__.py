"""Prices in space: parities, spatial patterns, convergence and kriged indices."""

from . import (
    _migrate,
    autocorrelation,
    datasets,
    io,
    kriging,
    local,
    parities,
    smallarea,
    trend,
    weights,
)
from ._core.errors import EstimationWarning, InputError
from ._core.stored import _restore as _restore
from .autocorrelation import *  # noqa: F403
from .io import *  # noqa: F403
from .kriging import *  # noqa: F403
from .local import *  # noqa: F403
from .parities import *  # noqa: F403
from .smallarea import *  # noqa: F403
from .trend import *  # noqa: F403

__version__ = "0.2.0"

_migrate.install()

__all__ = ["EstimationWarning", "InputError", "datasets", "weights"]
__all__ += autocorrelation.__all__
__all__ += io.__all__
__all__ += kriging.__all__
__all__ += local.__all__
__all__ += parities.__all__
__all__ += smallarea.__all__
__all__ += trend.__all__
