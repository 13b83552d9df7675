"""Simulated price tables with known parities."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from libpysal.weights import W
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .._core import checks
from .._core.errors import InputError
from .._core.matrices import as_matrix
from .._core.stored import Stored
from .._core.types import Floats
from ..weights import knn


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedPrices(Stored):
    """A simulated price table, and the truth behind it.

    Attributes
    ----------
    prices, expenditures : DataFrame
        Region x commodity.
    regions : GeoDataFrame
        Points on a square 1,000 km wide.
    w : libpysal.weights.W
        The weights that the errors follow.
    ppp : Series
        The true parities; the first region's is 1.
    rho, sigma : Series
        The true error parameters of each commodity.
    """

    prices: pd.DataFrame
    expenditures: pd.DataFrame
    regions: gpd.GeoDataFrame
    w: W
    ppp: pd.Series
    rho: pd.Series
    sigma: pd.Series

    def __repr__(self) -> str:
        return "<SimulatedPrices: {} regions, {} commodities>".format(
            *self.prices.shape
        )


def simulate_prices(
    n_regions: int = 56,
    n_commodities: int = 8,
    *,
    rho: ArrayLike = 0.5,
    sigma: ArrayLike = 0.15,
    k: int = 5,
    gaps: float = 0,
    seed: int | None = checks.DEFAULT_SEED,
) -> SimulatedPrices:
    """Simulate prices from the model of `GCCD` and `SpatialCPD`.

    A log price is the region's log parity, plus the commodity's level, plus an
    error ``e = rho * W @ e + v``, with independent normal ``v``.

    Parameters
    ----------
    n_regions, n_commodities : int
        The size of the table.
    rho, sigma : float or sequence of float
        The spatial parameter, and the standard deviation of ``v``: one value, or
        one for each commodity.
    k : int, default 5
        The number of nearest neighbours in W.
    gaps : float, default 0
        The chance that a price is missing. Its expenditure stays.
    seed : int or None
        Fixes the draws.

    Returns
    -------
    SimulatedPrices
    """
    m = checks.integer(n_regions, "n_regions", 2)
    n = checks.integer(n_commodities, "n_commodities", 1)
    rhos = _each(rho, n, "rho", above=-1, below=1)
    sigmas = _each(sigma, n, "sigma", at_least=0)
    gaps = checks.number(gaps, "gaps", at_least=0, below=1)
    rng = np.random.default_rng(checks.seed(seed))

    index = pd.Index([f"r{j:0{len(str(m))}}" for j in range(m)], name="region")
    columns = pd.Index([f"c{i:0{len(str(n))}}" for i in range(n)], name="commodity")
    points = gpd.points_from_xy(*rng.uniform(0, 1e6, (2, m)), crs=3857)
    regions = gpd.GeoDataFrame(geometry=points, index=index)
    w = knn(regions, k)
    lag, identity = as_matrix(w)[0], sparse.identity(m, format="csr")
    errors = [
        spsolve(identity - r * lag, rng.normal(0, s, m))
        for r, s in zip(rhos, sigmas, strict=True)
    ]
    log_ppp = np.r_[0, rng.normal(0, 1, m - 1)]
    prices = np.exp(log_ppp[:, None] + rng.normal(0, 1, n) + np.transpose(errors))
    shares = rng.dirichlet(np.full(n, 5.0)) * rng.lognormal(0, 0.3, (m, n))
    budgets = np.exp(log_ppp + rng.normal(9, 0.5, m)) / shares.sum(axis=1)
    prices[rng.random((m, n)) < gaps] = np.nan
    return SimulatedPrices(
        pd.DataFrame(prices, index, columns),
        pd.DataFrame(shares * budgets[:, None], index, columns),
        regions,
        w,
        pd.Series(np.exp(log_ppp), index, name="ppp"),
        pd.Series(rhos, columns, name="rho"),
        pd.Series(sigmas, columns, name="sigma"),
    )


def _each(value: ArrayLike, n: int, name: str, **limits: float) -> Floats:
    values = np.atleast_1d(value)
    if values.shape not in ((1,), (n,)):
        raise InputError(
            f"{name} must be one number or {n}, one for each commodity, but has "
            f"{values.size}."
        )
    return np.resize([checks.number(v, name, **limits) for v in values], n)
