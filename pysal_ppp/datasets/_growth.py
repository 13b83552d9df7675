"""Incomes of the world's countries, and a simulated map with two regimes."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .._core import checks
from .._core.errors import InputError, show
from .._core.matrices import as_matrix
from .._core.stored import Stored
from ..weights import knn
from ._files import located, read


def load_world_growth() -> gpd.GeoDataFrame:
    """Load real GDP per head of 156 countries in 1970 and 2017.

    The source is Feenstra, Inklaar and Timmer, *Penn World Table 9.1* (CC BY 4.0):
    ``rgdpe / pop``, in 2011 dollars. Coordinates are from GeoNames (CC BY 4.0).

    Returns
    -------
    GeoDataFrame
        Indexed by ISO code, with ``country``, ``city``, ``lon``, ``lat``,
        ``gdp_pc_1970`` and ``gdp_pc_2017``. Each country stands at that city.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> len(pp.datasets.load_world_growth())
    156
    """
    return located(read("world_growth", "growth.csv"))


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedRegimes(Stored):
    """A simulated regression whose slope differs between west and east.

    Attributes
    ----------
    y : Series
        The dependent variable.
    x : DataFrame
        One column, ``x``.
    regions : GeoDataFrame
        Points on a map 2,000 km wide and 1,000 km high, with their ``regime``.
    w : libpysal.weights.W
        The weights of the spatial lag.
    params : DataFrame
        Each region's true ``CONSTANT``, ``x`` and ``rho``.
    """

    y: pd.Series
    x: pd.DataFrame
    regions: gpd.GeoDataFrame
    w: W
    params: pd.DataFrame

    def __repr__(self) -> str:
        return f"<SimulatedRegimes: {len(self.y)} regions>"


def simulate_regimes(
    n_regions: int = 138,
    *,
    beta: tuple[float, float] = (-1.0, 1.0),
    rho: float = 0.5,
    sigma: float = 0.5,
    r: float | None = None,
    k: int = 6,
    seed: int | None = checks.DEFAULT_SEED,
) -> SimulatedRegimes:
    """Simulate a map with two regimes, for `SALE` and `BSALE`.

    The model is ``y = rho * W @ y + 1 + beta * x + e``, with standard normal ``x``.

    Parameters
    ----------
    n_regions : int, default 138
        The number of regions.
    beta : pair of float, default (-1, 1)
        The slopes in the western and the eastern half of the map.
    rho : float, default 0.5
        The spatial parameter.
    sigma : float, default 0.5
        The scale of ``e``.
    r : float, optional
        The degrees of freedom of Student's t errors; by default they are normal.
    k : int, default 6
        The number of nearest neighbours in W.
    seed : int or None
        Fixes the draws.

    Returns
    -------
    SimulatedRegimes

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> pp.datasets.simulate_regimes(60, beta=(1, 1))
    <SimulatedRegimes: 60 regions>
    """
    n = checks.integer(n_regions, "n_regions", 2)
    if not isinstance(beta, tuple | list | np.ndarray) or len(beta) != 2:
        raise InputError(f"beta must be a pair (west, east), but is {show(beta)}.")
    west, east = (checks.number(slope, "Each beta") for slope in beta)
    rho = checks.number(rho, "rho", above=-1, below=1)
    sigma = checks.number(sigma, "sigma", at_least=0)
    rng = np.random.default_rng(checks.seed(seed))

    index = pd.Index([f"r{j:0{len(str(n))}}" for j in range(n)], name="region")
    across, up = rng.uniform(-1e6, 1e6, n), rng.uniform(0, 1e6, n)
    regions = gpd.GeoDataFrame(
        {"regime": np.where(across < 0, "west", "east")},
        index,
        geometry=gpd.points_from_xy(across, up, crs=3857),
    )
    w = knn(regions, k)
    x, slopes = rng.standard_normal(n), np.where(across < 0, west, east)
    if r is None:
        errors = rng.standard_normal(n)
    else:
        errors = rng.standard_t(checks.number(r, "r", above=0), n)
    filter_ = sparse.identity(n, format="csr") - rho * as_matrix(w)[0]
    return SimulatedRegimes(
        pd.Series(spsolve(filter_, 1 + slopes * x + sigma * errors), index, name="y"),
        pd.DataFrame({"x": x}, index),
        regions,
        w,
        pd.DataFrame({"CONSTANT": 1.0, "x": slopes, "rho": rho}, index),
    )
