"""Consumer prices in 17 US cities, and simulated cities with a common trend."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from libpysal.weights import W
from scipy.signal import lfilter

from .._core import checks
from .._core.errors import InputError, show
from .._core.matrices import as_matrix, standardise, to_w
from .._core.stored import Stored
from .._core.types import WeightsLike
from ..weights import inverse_distance
from ._files import located, read

_BURN_IN = 500


@dataclass(frozen=True, eq=False, repr=False)
class USCityCPI(Stored):
    """Annual consumer price indices of 17 US cities, 1918 to 2017.

    Attributes
    ----------
    prices : DataFrame
        City x year; the years are integers, and 1982-84 is 100.
    regions : GeoDataFrame
        The cities' locations and states.
    description : str
        The sources.
    """

    prices: pd.DataFrame
    regions: gpd.GeoDataFrame
    description: str

    def __repr__(self) -> str:
        return f"<USCityCPI: {self.description}>"


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedTrend(Stored):
    """Simulated prices around a common trend, with the truth behind them.

    Attributes
    ----------
    prices : DataFrame
        City x period.
    w : libpysal.weights.W
        The weights by which the shocks are correlated.
    regions : GeoDataFrame or None
        The simulated locations; None if the weights were given.
    trend, fixed_effects : Series
        The true values, in logarithms.
    """

    prices: pd.DataFrame
    w: W
    regions: gpd.GeoDataFrame | None
    trend: pd.Series
    fixed_effects: pd.Series

    def __repr__(self) -> str:
        return "<SimulatedTrend: {} cities, {} periods>".format(*self.prices.shape)


def load_us_city_cpi() -> USCityCPI:
    """Load the consumer price index of 17 US cities, 1918 to 2017.

    These are annual averages of the CPI-U for all items, from the US Bureau of
    Labor Statistics (public domain). Coordinates are from GeoNames (CC BY 4.0).
    Burridge, Iacone and Lazarová use the years to 2011.

    Returns
    -------
    USCityCPI
        With ``prices`` and ``regions``.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> pp.datasets.load_us_city_cpi().prices.loc[:, :2011].shape
    (17, 94)
    """
    table = read("us_city_cpi", "cpi.csv")
    years = table.columns.astype(int).rename("year")
    return USCityCPI(
        pd.DataFrame(table.to_numpy(float), table.index, years),
        located(read("us_city_cpi", "cities.csv")),
        "CPI-U of 17 cities, 1918 to 2017, from the US Bureau of Labor Statistics; "
        "coordinates from GeoNames.",
    )


def simulate_common_trend(
    n_regions: int = 17,
    n_periods: int = 94,
    *,
    gamma: float = 0.067,
    beta: Mapping[int, float] | None = None,
    rho: float = 0.37,
    sigma: float = 0.0077,
    w: WeightsLike | None = None,
    seed: int | None = checks.DEFAULT_SEED,
) -> SimulatedTrend:
    """Simulate city prices that follow the model of `CommonTrendGMM`.

    The trend is a random walk with drift. Deviations from it have run for 500
    periods before the first, unless ``gamma`` is 0, when they begin at zero.

    Parameters
    ----------
    n_regions, n_periods : int, default 17 and 94
        The size of the panel.
    gamma : float, default 0.067
        The share of a deviation that is closed in each period.
    beta : mapping, default ``{1: 0.25}``
        The coefficient of each lagged difference; ``{}`` for none.
    rho : float, default 0.37
        The spatial autocorrelation of the shocks.
    sigma : float, default 0.0077
        The standard deviation of the innovations, in logarithms.
    w : weights, optional
        These set the regions, in place of ``n_regions``. By default, cities are
        scattered over a square and weighted by inverse squared distance.
    seed : int or None
        None draws afresh.

    Returns
    -------
    SimulatedTrend
        With ``prices``, ``w``, ``regions``, ``trend`` and ``fixed_effects``.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> pp.datasets.simulate_common_trend(10, 50, gamma=0.2)
    <SimulatedTrend: 10 cities, 50 periods>
    """
    n_periods = checks.integer(n_periods, "n_periods", 2)
    gamma = checks.number(gamma, "gamma", at_least=0)
    rho = checks.number(rho, "rho", above=-1, below=1)
    sigma = checks.number(sigma, "sigma", above=0)
    polynomial = _polynomial(gamma, {1: 0.25} if beta is None else beta)
    rng = np.random.default_rng(checks.seed(seed))
    regions = None
    if w is None:
        n = checks.integer(n_regions, "n_regions", 2)
        names = pd.Index([f"city_{i + 1:0{len(str(n))}}" for i in range(n)])
        points = gpd.points_from_xy(*rng.uniform(0, 1e6, (2, n)), crs=3857)
        regions = gpd.GeoDataFrame(geometry=points, index=names)
        w = inverse_distance(regions, power=2)
    matrix, ids = as_matrix(w)
    n, length = matrix.shape[0], n_periods + (_BURN_IN if gamma else 0)
    checks.memory(
        8 * n * (3 * n + 5 * length), f"Simulating {n:,} cities", "Ask for fewer"
    )
    spatial = np.eye(n) - rho * standardise(matrix).toarray()
    shocks = np.linalg.solve(spatial, rng.normal(0, sigma, (n, length)))
    deviations = lfilter([1.0], polynomial, shocks)[:, -n_periods:]
    periods = pd.RangeIndex(1, n_periods + 1, name="period")
    trend = np.log(100) + np.cumsum(rng.normal(0.02, 0.03, n_periods))
    effects = rng.normal(0, 0.05, n)
    effects -= effects.mean()
    return SimulatedTrend(
        pd.DataFrame(np.exp(trend + effects[:, None] + deviations), ids, periods),
        to_w(matrix, ids),
        regions,
        pd.Series(trend, periods, name="trend"),
        pd.Series(effects, ids, name="fixed_effect"),
    )


def _polynomial(gamma: float, beta: Mapping[int, float]) -> np.ndarray:
    """Return the coefficients of (1 - L)(1 - beta(L)) + gamma L."""
    if not isinstance(beta, Mapping | pd.Series):
        raise InputError(
            "beta must map lags to coefficients, as {1: 0.25, 3: 0.07} does, but is "
            f"{show(beta)}."
        )
    terms = {
        checks.integer(lag, "A lag in beta", 1): checks.number(value, f"beta[{lag}]")
        for lag, value in beta.items()
    }
    short_run = [-terms.get(lag + 1, 0) for lag in range(max(terms, default=0))]
    polynomial = np.convolve([1.0, -1.0], [1.0, *short_run])
    polynomial[1] += gamma
    if np.abs(np.roots(polynomial)).max() > 1 + 1e-6:
        raise InputError(
            f"gamma={gamma:g} and beta={terms} make prices explode. Make them smaller."
        )
    return polynomial
