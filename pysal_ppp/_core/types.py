"""Type aliases for the arguments that estimators share."""

from collections.abc import Hashable, Iterable
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
from libpysal.graph import Graph
from libpysal.weights import W
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

TableLike: TypeAlias = pd.DataFrame | pd.Series | ArrayLike
CoordsLike: TypeAlias = gpd.GeoDataFrame | gpd.GeoSeries | pd.DataFrame | ArrayLike
IdsLike: TypeAlias = str | Iterable[Hashable] | None
WeightsLike: TypeAlias = (
    W | Graph | sparse.sparray | sparse.spmatrix | pd.DataFrame | ArrayLike
)
