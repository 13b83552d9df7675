"""Prices in space: parities, spatial patterns, convergence and kriged indices."""

from . import datasets, weights
from ._core.errors import EstimationWarning, InputError
from .autocorrelation import *  # noqa: F403
from .io import *  # noqa: F403
from .kriging import *  # noqa: F403
from .local import *  # noqa: F403
from .parities import *  # noqa: F403
from .parities._ccd import CCD  # noqa: F401
from .parities._compare import compare  # noqa: F401
from .parities._gccd import GCCD  # noqa: F401
from .trend import *  # noqa: F403

__version__ = "0.1.0"

__all__ = ["EstimationWarning", "InputError", "datasets", "weights"]
