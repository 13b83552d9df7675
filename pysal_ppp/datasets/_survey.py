"""A simulated price survey, with the map and the truth behind it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._core import checks
from .._core.errors import InputError
from .._core.stored import Stored
from .._core.types import Floats

_GROUPS = (
    "Cereals",
    "Meat",
    "Vegetables",
    "Clothing",
    "Housing",
    "Health",
    "Transport",
    "Services",
)
#: The island's centre and mean radius, in metres, in UTM zone 26N: open ocean.
_CENTRE, _RADIUS, _CRS = (500_000, 3_000_000), 150_000, 32626
#: The log of a supermarket's price over a market's.
_SUPERMARKET = 0.08


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSurvey(Stored):
    """A simulated survey of an imaginary island, and the truth behind it.

    Attributes
    ----------
    quotes : DataFrame
        A row for each price: ``district``, ``group``, ``product``, ``shop``
        ("market" or "supermarket"), ``price`` and, with several periods, ``month``.
    shares : Series
        The national expenditure shares, by group.
    districts : GeoDataFrame
        The polygons of all districts, as a file would give them: with ``name``,
        ``population``, ``income`` and ``visited`` as columns.
    levels : Series
        Every district's true price level. The visited ones have a geometric mean of
        100, so these compare directly with a fit's ``levels()``.
    by_heading : DataFrame
        The true levels of each group, on the same scale.
    shop_effect : float
        The true log of a supermarket's price over a market's.
    """

    quotes: pd.DataFrame
    shares: pd.Series
    districts: gpd.GeoDataFrame
    levels: pd.Series
    by_heading: pd.DataFrame
    shop_effect: float

    def __repr__(self) -> str:
        return (
            f"<SimulatedSurvey: {len(self.quotes):,} quotes, "
            f"{self.districts['visited'].sum():,} of {len(self.districts):,} districts>"
        )


def simulate_survey(
    n_regions: int = 60,
    n_headings: int = 8,
    n_items: int | Sequence[int] = 5,
    *,
    n_periods: int = 1,
    repeats: float = 3,
    gaps: float = 0.2,
    unvisited: float = 0,
    item_sd: float = 0.1,
    quote_sd: float = 0.08,
    seed: int | None = checks.DEFAULT_SEED,
) -> SimulatedSurvey:
    """Simulate a price survey from the model of `RegionalParities`.

    A log price adds up the district's level in the group, the product's level in the
    month, the shop's effect, an error of the product in the district, and an error
    of its own. Levels vary smoothly over the map and rise with income. Richer
    districts have more supermarkets, so a fit with no control overstates them.

    Parameters
    ----------
    n_regions, n_headings : int
        The numbers of districts and of groups.
    n_items : int or sequence of int
        The products in a group: one number, or one for each.
    n_periods : int, default 1
        The number of months. Prices rise by about 1% a month, and each district is
        visited in the first and in about half of the others.
    repeats : float, default 3
        The mean number of quotes of a product that is found in a visit; at least 1.
    gaps : float, default 0.2
        The chance that a product is not found in a district.
    unvisited : float, default 0
        The share of districts that have no quotes.
    item_sd, quote_sd : float
        The typical standard deviations of the two errors. Each group has its own,
        from 0.7 to 1.4 times these.
    seed : int or None
        Fixes the draws. The map and the truth do not depend on the options after
        ``n_headings``, but for the scale of the levels.

    Returns
    -------
    SimulatedSurvey

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> survey = pp.datasets.simulate_survey(unvisited=0.25)
    >>> survey.quotes.columns.tolist()
    ['district', 'group', 'product', 'shop', 'price']
    >>> int(survey.districts["visited"].sum())
    45
    """
    m = checks.integer(n_regions, "n_regions", 2)
    n = checks.integer(n_headings, "n_headings", 1)
    sizes = [checks.integer(size, "n_items", 1) for size in np.atleast_1d(n_items)]
    if len(sizes) not in (1, n):
        raise InputError(
            f"n_items must be one number or {n}, one for each heading, but has "
            f"{len(sizes)}."
        )
    t = checks.integer(n_periods, "n_periods", 1)
    repeats = checks.number(repeats, "repeats", at_least=1)
    gaps = checks.number(gaps, "gaps", at_least=0, below=1)
    unvisited = checks.number(unvisited, "unvisited", at_least=0, below=1)
    item_sd = checks.number(item_sd, "item_sd", at_least=0)
    quote_sd = checks.number(quote_sd, "quote_sd", at_least=0)
    rng = np.random.default_rng(checks.seed(seed))

    shapes, points = _island(m, rng)
    wealth = 0.8 * _field(points, rng) + 0.6 * rng.normal(size=m)
    common = 0.04 * wealth + 0.05 * _field(points, rng) + 0.01 * rng.normal(size=m)
    truth = common[:, None] + np.transpose(
        [0.04 * _field(points, rng) for _ in range(n)]
    )
    shares = rng.dirichlet(np.full(n, 6.0))
    population = np.round(rng.lognormal(11 + 0.4 * wealth, 0.4), -2).astype(int)
    visited = rng.permutation(m) < max(m - round(unvisited * m), 2)
    truth -= truth[visited].mean(axis=0)

    sizes = np.resize(sizes, n).tolist()
    group = np.repeat(np.arange(n), sizes)
    scale = rng.uniform(0.7, 1.4, n)[group]
    found = visited[:, None] & (rng.random((m, len(group))) >= gaps)
    visits = (rng.random((m, t)) < 0.5) | (np.arange(t) == 0)
    cells = np.nonzero(found[:, :, None] & visits[:, None, :])
    copies = 1 + rng.poisson(repeats - 1, len(cells[0]))
    district, product, month = (np.repeat(codes, copies) for codes in cells)
    paths = np.cumsum(rng.normal(0.01, 0.02, (len(group), t)), axis=1)
    paths += rng.normal(5, 0.8, (len(group), 1))
    local = truth[:, group] + rng.normal(0, item_sd * scale, found.shape)
    large = rng.random(len(district)) < 1 / (1 + np.exp(-wealth[district]))
    logs = local[district, product] + paths[product, month] + _SUPERMARKET * large
    logs += rng.normal(0, quote_sd * scale[product])

    names = pd.Index([f"D{j + 1:0{len(str(m))}}" for j in range(m)], name="district")
    groups = pd.Index(
        _GROUPS[:n] if n <= len(_GROUPS) else [f"Group {h + 1}" for h in range(n)],
        name="group",
    )
    products = pd.Index(
        [
            f"{g}-{i + 1}"
            for g, size in zip(groups, sizes, strict=True)
            for i in range(size)
        ]
    )
    quotes = {
        "district": names[district],
        "month": pd.period_range("2025-01", periods=t, freq="M").astype(str)[month],
        "group": groups[group[product]],
        "product": products[product],
        "shop": pd.Index(["market", "supermarket"])[large.astype(int)],
        "price": np.exp(logs).round(2),
    }
    if t == 1:
        del quotes["month"]
    columns = {
        "name": names.to_numpy(),
        "population": population,
        "income": np.round(np.exp(9.5 + 0.25 * wealth), -1),
        "visited": visited,
    }
    return SimulatedSurvey(
        pd.DataFrame(quotes),
        pd.Series(shares, groups, name="share"),
        gpd.GeoDataFrame(columns, geometry=shapes, crs=_CRS),
        pd.Series(100 * np.exp(truth @ shares), names, name="level"),
        pd.DataFrame(100 * np.exp(truth), names, groups),
        _SUPERMARKET,
    )


def _island(m: int, rng: np.random.Generator) -> tuple[np.ndarray, Floats]:
    """Return m polygons that tile an island, and their seeds in units of its radius."""
    waves = np.arange(2, 12)
    heights, phases = rng.normal(0, 0.16 / waves), rng.uniform(0, 2 * np.pi, len(waves))

    def place(angle: Floats, reach: Floats | float) -> Floats:
        radius = reach * np.exp(np.cos(np.outer(angle, waves) + phases) @ heights)
        return np.column_stack([1.2 * radius * np.cos(angle), radius * np.sin(angle)])

    coast = shapely.Polygon(place(np.linspace(0, 2 * np.pi, 180, endpoint=False), 1.0))
    shapely.prepare(coast)
    # A sunflower's spiral spaces the seeds evenly; the jitter hides it.
    turn = np.arange(m) * np.pi * (3 - np.sqrt(5)) + rng.normal(0, 0.7 / np.sqrt(m), m)
    points = place(turn, 0.97 * np.sqrt((np.arange(m) + rng.random(m)) / m))
    points = points[np.argsort(-points[:, 1])]
    cells = shapely.get_parts(
        shapely.voronoi_polygons(
            shapely.multipoints(points), extend_to=coast, ordered=True
        )
    )
    shore = ~shapely.contains(coast, cells)
    cells[shore] = shapely.intersection(cells[shore], coast)
    return shapely.transform(cells, lambda xy: xy * _RADIUS + _CENTRE), points


def _field(points: Floats, rng: np.random.Generator) -> Floats:
    """Return a smooth random surface of variance 1: a sum of plane waves."""
    angles = points @ rng.normal(0, 2, (2, 30)) + rng.uniform(0, 2 * np.pi, 30)
    return np.cos(angles).sum(axis=1) / np.sqrt(15)
