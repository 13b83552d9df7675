"""Layers as they were read, and matches that are in doubt."""

import esda
import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from shapely import affinity, box

import pysal_ppp as pp
from pysal_ppp._core.errors import Notes
from pysal_ppp._core.regions import Regions

N = 12
NAMES = [f"Town {c}" for c in "kcahjbeldigf"]
BUILDERS = {
    "knn": (3,),
    "inverse_distance": (),
    "exponential": (0.001,),
    "distance_band": (1500,),
    "contiguity": (),
}


@pytest.fixture
def layer():
    cells = [box(i % 4, i // 4, i % 4 + 1, i // 4 + 1) for i in range(N)]
    cells = [affinity.scale(c, 1000, 1000, origin=(0, 0)) for c in cells]
    table = {"name": NAMES, "code": [f"{1003 + 2 * i:05d}" for i in range(N)]}
    return gpd.GeoDataFrame(table, geometry=cells, crs=25830)


def values(labels):
    return pd.Series(np.arange(len(labels)) ** 1.5, labels)


def x_of(labels, coords):
    return Regions(values(labels), "y", Notes()).points(coords).xy[:, 0]


def true_x(layer, rows):
    return layer.representative_point().x.iloc[rows]


@pytest.mark.parametrize(
    "labels",
    [
        lambda t: t["name"],
        lambda t: t["name"].str.upper() + " ",
        lambda t: t["code"],
        lambda t: t["code"].astype(int),
        lambda t: t["code"].astype(float),
    ],
)
def test_coordinates_are_matched_by_the_column_that_has_the_labels(layer, labels):
    @given(st.permutations(range(N)), st.integers(4, N))
    def check(order, size):
        rows = order[:size]
        assert_allclose(x_of(list(labels(layer)[rows]), layer), true_x(layer, rows))

    check()


@pytest.mark.parametrize("kind", [int, str])
def test_low_codes_are_found_under_any_name_but_a_rank_is_not(layer, kind):
    codes = np.array([9, 4, 1, 13, 2, 16, 5, 12, 6, 17, 8, 10])
    layer = layer.assign(state=codes.astype(kind), rank=np.arange(N, 0, -1))
    rows = np.argsort(codes)[:10]
    assert_allclose(x_of(codes[rows], layer), true_x(layer, rows))


def test_labels_against_the_row_numbers_of_a_filtered_layer(layer):
    with pytest.raises(pp.InputError, match="those of weights are row numbers.* ids="):
        pp.MoranTable(values(NAMES[2:]), pp.weights.knn(layer[2:], 3))


def test_a_filtered_layer_and_a_plain_table_are_matched_too(layer):
    rows = [7, 2, 9, 4, 5]
    labels = list(layer["name"][rows])
    assert_allclose(x_of(labels, layer.iloc[sorted(rows)]), true_x(layer, rows))
    table = pd.DataFrame({"name": NAMES, "lat": 50.0, "lon": np.arange(N) / 3})
    assert_allclose(x_of(labels, table), np.array(rows) / 3)


def test_numbers_from_one_need_a_column_that_is_a_code(layer):
    numbers = np.random.default_rng(0).permutation(N) + 1
    found = x_of(range(1, N + 1), layer.assign(POLYID=numbers))
    assert_allclose(found, true_x(layer, np.argsort(numbers)))
    with pytest.warns(pp.EstimationWarning, match="by position"):
        found = x_of(range(1, N + 1), layer.assign(rank=numbers))
    assert_allclose(found, true_x(layer, range(N)))


def test_rival_columns_are_named_unless_one_has_the_indexs_name(layer):
    layer["twin"] = NAMES[::-1]
    with pytest.warns(pp.EstimationWarning) as caught:
        x_of(NAMES, layer)
    assert "'name', 'twin'" in str(caught[0].message)
    found = x_of(pd.Index(NAMES, name="Twin"), layer)
    assert_allclose(found, true_x(layer, range(N))[::-1])


def test_a_misspelt_label_is_refused_only_if_the_order_differs(layer):
    labels = ["Tovn k", *NAMES[1:]]
    with pytest.warns(pp.EstimationWarning, match="'Town k' in place of 'Tovn k'"):
        assert_allclose(x_of(labels, layer), true_x(layer, range(N)))
    with pytest.raises(pp.InputError, match="'Tovn k' ~ 'Town k'"):
        x_of(labels[::-1], layer)


@pytest.mark.parametrize("name", BUILDERS)
def test_every_builder_takes_a_column(layer, name):
    build, arguments = getattr(pp.weights, name), BUILDERS[name]
    expected = build(layer.set_index("name"), *arguments)
    for ids in ("name", layer["name"]):
        w = build(layer, *arguments, ids=ids)
        assert w.id_order == NAMES
        assert_allclose(w.full()[0], expected.full()[0])
    with pytest.raises(pp.InputError, match="Did you mean 'name'"):
        build(layer, *arguments, ids="Name")


def test_ids_from_before_a_sort_follow_their_rows(layer):
    w = pp.weights.knn(layer.iloc[::-1], 3, ids=layer["name"])
    assert w.id_order == NAMES[::-1]


def test_codes_that_could_be_a_sorted_layers_row_numbers_warn(layer):
    layer = layer.assign(POLYID=np.arange(N) + 1).iloc[::-1]
    with pytest.warns(pp.EstimationWarning, match="also in its column 'POLYID'"):
        x_of([2, 3, 5, 7], layer)


def test_square_tables_take_a_column():
    table = pd.DataFrame({"from": list("abc"), "a": [0, 1, 4], "b": [1, 0, 2]})
    table["c"] = [4, 2, 0]
    assert pp.weights.knn(table, 1, ids="from").neighbors["c"] == ["b"]
    assert_allclose(pp.weights.trade(table, ids="from").weights["a"], [0.2, 0.8])


def test_labels_against_row_numbers_warn_either_way_round(layer):
    numbered, named = pp.weights.knn(layer, 3), pp.weights.knn(layer, 3, ids="name")
    y = values(NAMES)
    with pytest.warns(pp.EstimationWarning, match="w only numbers.*set_index"):
        pp.LocalMoran(y, numbered, permutations=9)
    with pytest.warns(pp.EstimationWarning, match="values only numbers"):
        pp.LocalMoran(y.reset_index(drop=True), named, permutations=9)
    quiet = [(y.to_numpy(), named), (y, named.full()[0]), (values(range(N)), numbered)]
    for pair in quiet:
        fit = pp.MoranTable(*pair, permutations=0)
        assert_allclose(fit.output["I"], esda.Moran(y, named, permutations=0).I)


def test_shuffled_row_numbers_warn_with_both_remedies(layer):
    layer = layer.sort_values("name")
    w = pp.weights.knn(layer, 3)
    with pytest.warns(pp.EstimationWarning, match="reset_index.*set_index"):
        pp.MoranTable(values(range(N)), w, permutations=0)
    assert len(pp.MoranTable(values(layer.index), w, permutations=0).notes) == 1


def test_ids_that_libpysal_sorted_warn_when_matched_by_position(layer):
    w = pp.weights.contiguity(layer, ids="name")
    union, y = libpysal.weights.w_union(w, w), values(NAMES)
    with pytest.warns(pp.EstimationWarning, match="libpysal has sorted"):
        pp.MoranTable(y.to_numpy(), union, permutations=0)
    fits = [pp.MoranTable(y, each, permutations=0).output["I"] for each in (w, union)]
    assert_allclose(*fits)


@pytest.mark.parametrize("angle", [0, 31])
def test_polygons_with_a_shared_edge_and_no_shared_vertex_are_neighbours(angle):
    wall = gpd.GeoSeries([box(0, 0, 2, 1), box(2, 0, 4, 1), box(1, 1, 3, 2)], crs=25830)
    wall[3] = box(1, 2.001, 3, 3)
    w = pp.weights.contiguity(wall.rotate(angle, (0, 0)).translate(4e5, 4e6))
    assert w.neighbors == {0: [1, 2], 1: [0, 2], 2: [0, 1], 3: []}


@pytest.mark.parametrize(("crs", "digits"), [(25830, 2), (4326, 6)])
def test_rounded_coordinates_lose_no_neighbour_and_add_none(crs, digits):
    corners = [(i + 0.37 * j, j) for i in range(6) for j in range(6)]
    wall = gpd.GeoSeries([box(x, y, x + 1, y + 1) for x, y in corners], crs=25830)
    placed = wall.scale(900, 900, origin=(0, 0)).rotate(17, (0, 0)).translate(4e5, 4e6)
    saved = placed.to_crs(crs).transform(lambda xy: xy.round(digits))
    assert pp.weights.contiguity(saved).neighbors == {
        i: np.flatnonzero(wall.intersects(cell) & (wall.index != i)).tolist()
        for i, cell in wall.items()
    }


@pytest.mark.parametrize("file", ["columbus.shp", "us48.shp", "sids2.shp"])
def test_contiguity_is_libpysals_queen_on_clean_layers(file):
    layer = gpd.read_file(libpysal.examples.get_path(file))
    queen = libpysal.weights.Queen.from_dataframe(layer, use_index=False)
    assert np.array_equal(pp.weights.contiguity(layer).full()[0] > 0, queen.full()[0])


def test_degrees_without_a_crs_and_mercator_warn():
    rng = np.random.default_rng(0)
    xy = rng.uniform([24, 59], [28, 61], (30, 2))
    for plain in (xy, xy[:, ::-1] + [-90, 100], pd.DataFrame(xy, columns=["x", "y"])):
        with pytest.warns(pp.EstimationWarning, match="could be degrees"):
            pp.weights.knn(plain, 3)
    layer = gpd.GeoSeries.from_xy(*xy.T, crs=4326)
    for code in (3857, 3395, "EPSG:3857+5773", "+proj=merc +R=6378137 +nadgrids=@null"):
        with pytest.warns(pp.EstimationWarning, match=r"Mercator.* 2\.0\d times"):
            pp.weights.knn(layer.to_crs(code), 3)
    grid = np.indices((5, 6)).reshape(2, -1).T + 10
    for planar in (layer.to_crs(3067), xy * 1000, grid, rng.uniform(0, 50, (30, 2))):
        assert pp.weights.knn(planar, 3).n == 30


def test_a_categorical_regressor_becomes_dummies():
    zone = pd.Categorical([1, 2, 5, 1, None, 5], categories=[0, 1, 2, 5])
    x = pd.DataFrame({"zone": zone, "coast": pd.Categorical([0, 1] * 3), "z": 2.0})
    found = Regions(x, "x", Notes()).regressors(x, "x")
    assert list(found) == ["zone_2", "zone_5", "coast", "z"]
    assert_allclose(found["zone_5"], [0, 0, 1, 0, np.nan, 1])
    assert_allclose(found["coast"], [0, 1] * 3)


def test_a_bare_categorical_and_an_arrow_dictionary_become_dummies():
    pa = pytest.importorskip("pyarrow")
    codes = [1, 2, 5, 1, 2, 5]
    arrow = pd.arrays.ArrowExtensionArray(pa.array(codes).dictionary_encode())
    for x in (pd.Categorical(codes), pd.Series(arrow)):
        found = Regions(np.zeros(6), "y", Notes()).regressors(x, "x")
        assert_allclose(found, np.equal.outer(codes, [2, 5]))
