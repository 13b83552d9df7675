"""Price indices from georeferenced quotes, by kriging."""

from ._covariance import Covariance
from ._index import KrigedIndex
from ._mean import KrigedMean
from ._sampling import select_outlets
from ._variogram import Variogram

__all__ = ["Covariance", "KrigedIndex", "KrigedMean", "Variogram", "select_outlets"]
