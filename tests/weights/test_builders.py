import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from libpysal.graph import Graph
from numpy.testing import assert_allclose
from pyproj import Geod

import pysal_ppp as pp
from pysal_ppp import weights

# Tables 1 to 3 of Aten, Evidence of Spatial Autocorrelation in International Prices.
FOUR = ["Germany", "Belgium", "Netherlands", "UK"]
KM = pd.DataFrame(
    [[0, 659, 593, 925], [659, 0, 192, 315], [593, 192, 0, 335], [925, 315, 335, 0]],
    FOUR,
    FOUR,
)
EXPORTS = pd.DataFrame(
    [
        [0, 12_561_492, 15_787_700, 15_672_378],
        [9_952_321, 0, 7_633_262, 5_153_740],
        [20_480_874, 9_595_346, 0, 6_480_544],
        [11_577_807, 4_296_618, 9_492_132, 0],
    ],
    FOUR,
    FOUR,
)


def table(w):
    values, ids = w.full()
    return pd.DataFrame(values, ids, ids)


def layer(xy, crs=4326, index=None):
    return gpd.GeoSeries(gpd.points_from_xy(*np.transpose(xy)), index, crs)


def test_aten_table_1():
    pairs = [FOUR[:2], FOUR[1:3], FOUR[:3:2], FOUR[1::-1]]
    w = weights.contiguity(pd.DataFrame(pairs), ids=FOUR)
    printed = [[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 0], [0, 0, 0, 0]]
    assert_allclose(table(w), np.divide(printed, 2))
    assert (w.islands, w.id_order, w.transform) == (["UK"], FOUR, "R")


def test_aten_table_2():
    printed = [
        [0, 0.35, 0.39, 0.25],
        [0.16, 0, 0.53, 0.32],
        [0.17, 0.53, 0, 0.30],
        [0.15, 0.44, 0.41, 0],
    ]
    # Belgium's printed row sums to 1.01: its 0.16 is 0.153.
    assert_allclose(table(weights.inverse_distance(KM)), printed, atol=0.007)


def test_aten_table_3_in_both_layouts():
    printed = [
        [0, 0.26, 0.42, 0.32],
        [0.46, 0, 0.35, 0.19],
        [0.52, 0.25, 0, 0.23],
        [0.52, 0.18, 0.30, 0],
    ]
    assert_allclose(table(weights.trade(EXPORTS)), printed, atol=0.005)
    long = (EXPORTS + 99 * np.eye(4)).stack().reset_index().iloc[::-1]
    assert_allclose(table(weights.trade(long, ids=FOUR)), printed, atol=0.005)


def test_great_circles_equal_pyproj_across_the_date_line():
    xy = np.array([[179.5, -17], [-179.5, -17], [170, -20], [10, 89], [-10, 17.1]])
    sphere = Geod(a=6371.0088, f=0)
    km = np.array([[sphere.inv(*a, *b)[2] for b in xy] for a in xy])
    raw = np.exp(-1e-3 * km) - np.eye(5)
    expected = raw / raw.sum(axis=1, keepdims=True)
    assert_allclose(table(weights.exponential(layer(xy), 1e-3)), expected)
    named = pd.DataFrame(xy[:, ::-1], columns=["Lat", "Lon"])
    assert_allclose(table(weights.exponential(named, 1e-3)), expected)
    assert weights.knn(layer(xy), 1).neighbors[0] == [1]
    assert weights.distance_band(layer(xy), 107).islands == [2, 3, 4]


def test_planar_builders_equal_libpysal():
    xy = np.random.default_rng(1).uniform(0, 1e4, (30, 2))
    points = layer(xy, 3857)
    for ours, theirs in [
        (weights.knn(points, 4), Graph.build_knn(points, 4)),
        (weights.distance_band(xy, 3e3), Graph.build_distance_band(points, 3e3)),
    ]:
        assert_allclose(table(ours), theirs.transform("r").sparse.toarray())


def test_tables_of_travel_times_may_be_lopsided():
    times = KM.astype(float)
    times.loc["UK", "Germany"], times.loc["UK", "UK"] = 1, np.inf
    assert weights.knn(times, 1).neighbors["UK"] == ["Germany"]
    assert weights.distance_band(times, 192).islands == ["Germany"]


@given(st.permutations(range(12)), st.integers(1, 8))
def test_tied_neighbours_ignore_row_order(order, k):
    grid = [(i % 3, i // 3) for i in range(9)] + [(1, 1)] * 3
    points = layer(grid, 3857, list("abcdefghijkl"))
    expected = table(weights.knn(points, k))
    shuffled = table(weights.knn(points.iloc[order], k))
    assert_allclose(shuffled.loc[expected.index, expected.index], expected)
    assert_allclose((expected > 0).sum(axis=1), k)
    assert not np.diag(expected).any()


def test_polygons():
    boxes = [shapely.box(x, y, x + 1, y + 1) for x, y in [(0, 0), (1, 1), (5, 5)]]
    shapes = gpd.GeoSeries(boxes, list("cab"), 3857)
    w = weights.contiguity(shapes)
    assert (w.neighbors["c"], w.islands) == (["a"], ["b"])
    assert weights.contiguity(shapes, ids=list("abcd")).islands == ["b", "d"]
    assert weights.knn(shapes, 1).neighbors["b"] == ["a"]


def test_steep_decay_makes_no_islands():
    assert not weights.exponential(KM, 100).islands
    assert not weights.inverse_distance(KM, 500).islands


def test_subset_keeps_values():
    kept = ["UK", "Germany", "Belgium"]
    w = weights.subset(Graph.from_W(weights.inverse_distance(KM)), kept)
    assert_allclose(table(w), table(weights.inverse_distance(KM.loc[kept, kept])))


def test_a_missing_crs_and_dropped_links_warn():
    with pytest.warns(pp.EstimationWarning, match="no CRS.*set_crs") as caught:
        weights.knn(layer([(0, 0), (1, 1)], None), 1)
    assert caught[0].filename == __file__
    with pytest.warns(pp.EstimationWarning, match="'UK' ~ 'uk'"):
        assert weights.trade(EXPORTS, ids=[*FOUR[:3], "uk"]).islands == ["uk"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: weights.inverse_distance(
                layer([(180, 5), (-180, 5)], index=[7, 9])
            ),
            "coincident.*7 and 9",
        ),
        (lambda: weights.inverse_distance(-KM), "negative"),
        (lambda: weights.inverse_distance(KM.mask(KM == 192)), "no value for 'Belg"),
        (lambda: weights.inverse_distance(KM, power=-1), "power"),
        (lambda: weights.inverse_distance(KM.to_numpy()), "two columns"),
        (lambda: weights.inverse_distance(np.zeros((50_000, 2))), "limit is 8 GB"),
        (lambda: weights.knn(KM, 4), "k must be a whole number from 1 to 3"),
        (lambda: weights.knn(layer([(0, 0), (5, 120)]), 1), "x is the longitude"),
        (lambda: weights.knn(layer([(0, 0), (np.nan, 1)]), 1), "no geometry for 1"),
        (lambda: weights.knn(layer([(0, 0), (1, 1)], index=[3, 3]), 1), "duplicate"),
        (lambda: weights.distance_band(KM, 10), "Raise the cutoff"),
        (lambda: weights.contiguity(layer([(0, 0), (1, 1)])), "polygons.*Point"),
        (lambda: weights.contiguity([("a", "a")]), "own neighbour"),
        (lambda: weights.contiguity([("a", None)]), "missing label"),
        (lambda: weights.contiguity([("a", "b")], ids=[1, 2]), "No region"),
        (lambda: weights.trade(-EXPORTS), r"for \('Germany', 'Belgium'\)"),
        (lambda: weights.trade(EXPORTS.stack().to_frame()), "table, or three columns"),
        (lambda: weights.trade(EXPORTS.to_numpy()), "must be a DataFrame"),
        (lambda: weights.trade(EXPORTS.rename(columns={"UK": "uk"})), "'UK' ~ 'uk'"),
        (lambda: weights.subset(KM, ["germany"]), "'germany' ~ 'Germany'"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(pp.InputError, match=message):
        build()


def test_a_pivot_may_lack_a_region_that_imports_nothing():
    expected = table(weights.trade(EXPORTS.assign(UK=0)))
    assert_allclose(table(weights.trade(EXPORTS.drop(columns="UK"))), expected)


def test_a_table_with_only_a_header_keeps_those_labels():
    assert weights.inverse_distance(KM.reset_index(drop=True)).id_order == FOUR
    assert weights.subset(KM.reset_index(drop=True), FOUR[::-1]).id_order == FOUR[::-1]
