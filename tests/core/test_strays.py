"""Outlets far from all the others."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import pysal_ppp as pp
from pysal_ppp._core.errors import Notes
from pysal_ppp._core.points import Points, as_points
from pysal_ppp._core.strays import warn_of_strays


def look(points, group=None):
    warn_of_strays(points, lambda i: f"shop {i}", "quotes", Notes(), group)


def town(n=20, lon=-3.5, lat=40.5):
    return np.random.default_rng(0).normal([lon, lat], 0.2, (n, 2))


@pytest.mark.parametrize("n", [3, 20])
@pytest.mark.parametrize(
    ("place", "words"),
    [((0, 0), r"\(0, 0\), 4,[45]\d\d km"), ((40.5, -3.5), "swapped")],
)
def test_the_usual_slips_are_named(n, place, words):
    xy = town(n)
    xy[1] = place
    with pytest.warns(pp.EstimationWarning, match=f"1 place .* shop 1 at .*{words}"):
        look(Points(np.tile(xy, (3, 1)), True))


def test_an_island_is_no_stray_in_any_unit():
    xy = np.vstack([town(), [-1, 38]])
    places = gpd.GeoSeries(gpd.points_from_xy(*xy.T), crs=4326)
    for crs in (4326, 25830, "+proj=utm +zone=30 +units=us-ft"):
        look(as_points(places.to_crs(crs), "quotes", Notes()))
    look(Points(np.zeros((5, 2))))


@pytest.mark.parametrize("geographic", [True, False])
def test_a_lone_outlet_is_a_stray_nearer_than_a_second_town(geographic):
    city = np.random.default_rng(0).normal([-3.5, 40.5], 0.03, (20, 2))
    with pytest.warns(pp.EstimationWarning, match="1 place .* shop 20 at"):
        look(Points(np.vstack([city, [-3.5, 42.5]]), geographic))
    look(Points(np.vstack([city, city[:3] + [0, 2]]), geographic))


def test_a_place_is_judged_within_its_group():
    xy, group = np.vstack([town(), town(4, -15.5, 28)]), np.arange(24) // 20
    look(Points(xy, True), group)
    xy[0] = xy[-1]
    with pytest.warns(pp.EstimationWarning, match="shop 0 at"):
        look(Points(xy, True), group)


@pytest.mark.parametrize(
    ("name", "by"),
    [
        ("spain_fuel/spain_monthly_wide.csv", "area"),
        ("wfp/malawi.csv", "region"),
        ("wfp/sri_lanka.csv", "admin1"),
    ],
)
def test_real_files_and_their_islands_are_quiet(external, name, by):
    table = pd.read_csv(external / name, usecols=["lon", "lat", by]).dropna()
    xy = table[["lon", "lat"]].to_numpy(copy=True)
    look(Points(xy, True))
    look(Points(xy, True), pd.factorize(table[by])[0])
    for wrong in ((0, 0), xy[0, ::-1].copy()):
        xy[0] = wrong
        with pytest.warns(pp.EstimationWarning, match="1 place"):
            look(Points(xy, True))
