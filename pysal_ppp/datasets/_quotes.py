"""Simulated price quotes from clustered outlets, with known indices."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

from .._core import checks
from .._core.stored import Stored
from .._core.types import Bools, Floats

_SIDE = 100_000.0
#: A projection of the world in metres.
_CRS = 6933


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedQuotes(Stored):
    """Simulated quotes, and the truth behind them.

    Attributes
    ----------
    quotes : GeoDataFrame
        The sample: ``area``, ``item``, ``outlet``, ``period``, ``price``, the
        outlet's expenditure ``weight``, and ``weight_price``, its first price.
    outlets : GeoDataFrame
        The frame of all outlets, sampled or not: ``area`` and ``outlet``. Both tables
        have a ``brand`` if brands were asked for.
    areas : GeoDataFrame
        Each ``area``'s polygon.
    expenditures : Series
        By area and item.
    truth : DataFrame
        The Jevons ``index`` of all outlets, by ``area``, ``item`` and ``period``.
    """

    quotes: gpd.GeoDataFrame
    outlets: gpd.GeoDataFrame
    areas: gpd.GeoDataFrame
    expenditures: pd.Series
    truth: pd.DataFrame

    def __repr__(self) -> str:
        cells = len(self.expenditures)
        return f"<SimulatedQuotes: {len(self.quotes):,} quotes in {cells:,} cells>"


def simulate_quotes(
    n_outlets: int = 40,
    n_periods: int = 13,
    *,
    n_areas: int = 1,
    n_items: int = 1,
    n_frame: int | None = None,
    clustered: float = 0.6,
    turnover: float = 0,
    inflation: float = 0.003,
    sill: float = 1e-4,
    range: float = 20_000,
    nugget: float = 3e-5,
    missing: float = 0,
    sales: float = 0,
    n_brands: int = 0,
    seed: int | None = checks.DEFAULT_SEED,
) -> SimulatedQuotes:
    """Simulate monthly quotes from a sample that favours one spot in each area.

    An area is a square 100 km wide, with outlets spread evenly at random. Each month
    every log price moves by the inflation rate plus a Gaussian field with an
    exponential covariance. An outlet's own noise lasts one month. Items are
    independent, and are priced in the same outlets.

    Parameters
    ----------
    n_outlets : int
        The outlets sampled in each area.
    n_periods : int
        The months, from December 2024.
    n_areas, n_items : int
        There is a cell for each pair.
    n_frame : int, optional
        All the outlets of an area; by default ten times the sample.
    clustered : float
        The share of the sample that is the outlets nearest to one spot. The rest are
        drawn at random.
    turnover : float
        The chance each month that a sampled outlet gives way to another.
    inflation : float
        The mean monthly change in log price.
    sill, range, nugget : float
        The covariance of a month's log changes; the range is in metres.
    missing : float
        The chance that a sampled outlet's quote is missing, after the first month.
    sales : float
        The chance that a price is 10% to 40% off, for one month.
    n_brands : int
        If not zero, outlets have a ``brand``, and each month a brand's prices in an
        area share a further change whose variance is ``sill``.
    seed : int or None
        Fixes the draws.

    Returns
    -------
    SimulatedQuotes

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> pp.datasets.simulate_quotes(n_areas=3, n_items=2)
    <SimulatedQuotes: 3,120 quotes in 6 cells>
    """
    n = checks.integer(n_outlets, "n_outlets", 1)
    size = checks.integer(10 * n if n_frame is None else n_frame, "n_frame", n)
    shape = (
        checks.integer(n_items, "n_items", 1),
        checks.integer(n_periods, "n_periods", 1),
        size,
    )
    n_areas = checks.integer(n_areas, "n_areas", 1)
    near = round(n * checks.number(clustered, "clustered", at_least=0, below=1.000001))
    turnover = checks.number(turnover, "turnover", at_least=0, below=1)
    inflation = checks.number(inflation, "inflation")
    spread = np.sqrt(checks.number(sill, "sill", at_least=0))
    reach = checks.number(range, "range", above=0)
    noise = np.sqrt(checks.number(nugget, "nugget", at_least=0) / 2)
    missing = checks.number(missing, "missing", at_least=0, below=1)
    sales = checks.number(sales, "sales", at_least=0, below=1)
    n_brands = checks.integer(n_brands, "n_brands")
    checks.memory(24 * size**2, f"A frame of {size:,} outlets", "Lower n_frame")
    rng = np.random.default_rng(checks.seed(seed))
    # Streams of their own, so that each option leaves the rest of the world as it was.
    gaps, offers, brands = rng.spawn(3)
    brand = brands.integers(max(n_brands, 1), size=(n_areas, size))

    areas, items = _names("area", n_areas), _names("item", n_items)
    months = pd.period_range("2024-12", periods=n_periods, freq="M").astype(str)
    grid = np.divmod(np.arange(n_areas), int(np.ceil(np.sqrt(n_areas))))
    corners = _SIDE * np.column_stack(grid[::-1])
    xy = corners[:, None] + rng.uniform(0, _SIDE, (n_areas, size, 2))
    tables, truth = [], []
    for a, places in enumerate(xy):
        factor = np.linalg.cholesky(
            np.exp(-cdist(places, places) / reach) + 1e-10 * np.eye(size)
        )
        steps = rng.standard_normal(shape) @ factor.T
        steps[:, 1:] = inflation + spread * steps[:, 1:]
        steps[:, 0] = 0.05 * (steps[:, 0] + rng.standard_normal((n_items, size)))
        if n_brands:
            steps += brands.normal(0, spread, (*shape[:2], n_brands))[..., brand[a]]
        logs = steps.cumsum(axis=1) + noise * rng.standard_normal(shape)
        if sales:
            on_sale = offers.random(shape) < sales
            logs[on_sale] += np.log(offers.uniform(0.6, 0.9, on_sale.sum()))
        truth.append(np.exp((logs - logs[:, :1]).mean(axis=2)))
        prices = np.exp(logs) * np.arange(2, n_items + 2)[:, None, None]
        sampled = _sample(rng, places, n, near, turnover, n_periods)
        item, month, outlet = np.nonzero(np.broadcast_to(sampled, shape))
        columns = {
            "area": areas[a],
            "item": items[item],
            "outlet": a * size + outlet,
            "period": months[month],
            "price": prices[item, month, outlet],
            "weight": rng.lognormal(0, 0.5, (n_items, size))[item, outlet],
            "weight_price": prices[item, 0, outlet],
        }
        found = (gaps.random(len(month)) >= missing) | (month == 0)
        tables.append(pd.DataFrame(columns)[found])

    quotes, shops = pd.concat(tables, ignore_index=True), shapely.points(xy).ravel()
    frame = {"area": areas.repeat(size), "outlet": np.arange(len(shops))}
    if n_brands:
        frame["brand"] = _names("brand", n_brands)[brand.ravel()]
        quotes["brand"] = frame["brand"][quotes["outlet"]]
    squares = shapely.box(*corners.T, *(corners + _SIDE).T)
    rows = pd.MultiIndex.from_product(
        [areas, items, months], names=["area", "item", "period"]
    )
    cells = rows.droplevel("period").unique()
    return SimulatedQuotes(
        gpd.GeoDataFrame(quotes, geometry=shops[quotes["outlet"]], crs=_CRS),
        gpd.GeoDataFrame(frame, geometry=shops, crs=_CRS),
        gpd.GeoDataFrame({"area": areas}, geometry=squares, crs=_CRS),
        pd.Series(rng.lognormal(4, 0.5, len(cells)), cells, name="expenditure"),
        rows.to_frame(index=False).assign(index=np.ravel(truth)),
    )


def _names(noun: str, n: int) -> pd.Index:
    return pd.Index([f"{noun} {i + 1:0{len(str(n))}}" for i in range(n)])


def _sample(
    rng: np.random.Generator,
    places: Floats,
    n: int,
    near: int,
    turnover: float,
    n_periods: int,
) -> Bools:
    """Mark the outlets that are priced, month by outlet."""
    order = np.argsort(np.linalg.norm(places - places[0], axis=1))
    queue = np.r_[order[:near], rng.permutation(order[near:])]
    sampled = np.zeros((n_periods, len(places)), dtype=bool)
    for month in sampled:
        month[queue[:n]] = True
        leaving = np.flatnonzero(rng.random(n) < turnover)[: len(places) - n]
        joining = n + rng.choice(len(places) - n, len(leaving), replace=False)
        queue[leaving], queue[joining] = queue[joining], queue[leaving]
    return sampled
