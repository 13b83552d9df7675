"""The drawing behind every plot_map."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps, colors, pyplot
from numpy.testing import assert_allclose
from shapely import Point, box

import pysal_ppp as pp
from pysal_ppp._core.maps import choropleth

LEVELS = pd.Series({"c": 90.0, "a": 130.0, "b": 100.0})


@pytest.fixture
def layer():
    cells = [box(i, 0, i + 1, 1) for i in range(4)]
    return gpd.GeoDataFrame({"name": list("abcd")}, geometry=cells, crs=25830)


def draw(values, layer, ax=None, **options):
    ax = choropleth(values, layer, ax, title="$T$", label="Level", **options)
    ax.figure.draw_without_rendering()
    return ax


def fills(ax):
    """Return each square's colour, from west to east."""
    found = {}
    for shapes in ax.collections:
        paths, faces = shapes.get_paths(), shapes.get_facecolor()
        for path, face in zip(paths, np.resize(faces, (len(paths), 4)), strict=True):
            found.setdefault(path.vertices[:, 0].min(), face)
    return np.array([found[x] for x in sorted(found)])


def words(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def test_a_layer_as_read_is_coloured_by_label_and_the_rest_is_grey(layer):
    ax = draw(LEVELS, layer, centre=100)
    assert_allclose(fills(ax)[:3], colormaps["RdBu_r"]([1.0, 0.5, 1 / 3]), atol=0.01)
    assert np.ptp(fills(ax)[3, :3]) == 0
    assert words(ax) == ["no data"]
    assert ax.figure.axes[1].get_ylabel() == "Level"
    assert ax.figure.axes[1].get_ylim() == (90, 130)
    assert ax.get_title() == r"\$T\$"


def test_half_the_centre_is_as_far_from_it_as_double(layer):
    ax = draw(pd.Series({"a": 50.0, "b": 100.0, "c": 200.0}), layer, centre=100)
    assert_allclose(fills(ax)[:3], colormaps["RdBu_r"]([0, 0.5, 1.0]), atol=0.01)


def test_values_on_one_side_of_the_centre_use_the_whole_scale(layer):
    ax = draw(-LEVELS, layer, centre=0)
    assert_allclose(fills(ax)[:3], colormaps["viridis"]([0, 0.75, 1.0]), atol=0.01)


def test_keywords_go_to_geopandas(layer):
    style = {"cmap": "Reds", "vmin": 0, "vmax": 200, "edgecolor": "lime", "title": "x"}
    ax = draw(LEVELS, layer, centre=100, style=style)
    assert_allclose(fills(ax)[1], colormaps["Reds"](0.5), atol=0.01)
    assert colors.same_color(ax.collections[-1].get_edgecolor()[0], "lime")
    assert ax.get_title() == "x"
    layer.loc[2, "geometry"] = Point(2, 0)
    ax = draw(LEVELS, layer.iloc[:3], style={"scheme": "equal_interval", "k": 2})
    assert words(ax) == ["90 to 110", "110 to 130"]


def test_a_region_with_no_polygon_is_a_point_or_is_named(layer):
    values = pd.concat([LEVELS, pd.Series({"z": 95.0})])
    with pytest.warns(pp.EstimationWarning, match="leaves out 1 region.*'z'"):
        draw(values, layer)
    places = gpd.GeoSeries([Point(i, 7) for i in range(4)], values.index, crs=25830)
    ax = draw(values, layer, places=places)
    assert [3, 7] in [list(xy) for c in ax.collections for xy in c.get_offsets()]


def test_every_part_of_a_region_is_drawn(layer):
    found = fills(draw(LEVELS, layer.assign(name=list("abca"))))
    assert_allclose(found[0], found[3])


def test_a_layer_without_the_labels(layer):
    with pytest.warns(pp.EstimationWarning, match="by position"):
        draw(LEVELS, layer.geometry[:3])
    with pytest.raises(pp.InputError, match="none of the regions"):
        draw(LEVELS, layer.geometry)
    with pytest.raises(pp.InputError, match="GeoDataFrame"):
        draw(LEVELS, pd.DataFrame(layer))


def test_the_world_is_equal_area_unless_the_axes_are_in_use(icp):
    income = icp.economies["gdp_pc_usd"]
    assert draw(income, icp.outlines).get_xlim()[1] > 1e7
    assert draw(income, icp.outlines, style={"crs": 4326}).get_xlim()[1] < 200
    ax = pyplot.subplots()[1]
    ax.plot([0], [0])
    assert draw(income, icp.outlines, ax).get_xlim()[1] < 200


def test_a_country_across_the_date_line_is_kept_whole():
    cells = [
        box(177, -18, 179, -16),
        box(179, -18, 180, -16),
        box(-180, -18, -178, -16),
    ]
    ax = draw(LEVELS, gpd.GeoSeries(cells, list("abc"), crs=4326))
    assert np.ptp(ax.get_xlim()) < 6


def test_bare_points_get_coordinates_and_the_land_beneath_them():
    places = gpd.GeoSeries.from_xy(
        [-4, 2, 12], [40, 49, 42], index=list("abc"), crs=4326
    )
    ax = draw(LEVELS, places)
    assert {"0°", "5°E"} <= {t.get_text() for t in ax.get_xticklabels()}
    assert np.ptp(ax.get_xlim()) < 20
    image = np.asarray(ax.figure.canvas.draw() or ax.figure.canvas.buffer_rgba())[::-1]
    for place, grey in (((-5, 41), 237), ((-4, 45.5), 255)):  # Castile, and Biscay
        x, y = ax.transData.transform(place).astype(int)
        assert image[y, x, 0] == grey
    ax = draw(LEVELS, places.to_crs(3035))
    assert ax.get_xticklabels()[0].get_text().endswith("00 km")
    assert not draw(LEVELS, places.scale(0.1, 0.1, origin=(0, 0))).patches


def test_the_ticks_of_the_colour_bar_have_equal_decimals(layer):
    bar = draw(pd.Series({"a": 0.66, "b": 0.7, "c": 0.74}), layer).figure.axes[1]
    assert "0.70" in [tick.get_text() for tick in bar.get_yticklabels()]


def test_a_table_of_longitudes_and_latitudes_is_a_layer():
    table = pd.DataFrame({"Lat": [40, 41, 42.0], "town": list("abc"), "lon": [1, 2, 3]})
    dots = draw(LEVELS, table).collections[0]
    assert dots.get_offsets().tolist() == [[3, 42], [1, 40], [2, 41]]
    assert dots.get_array().tolist() == LEVELS.tolist()
    assert list(table) == ["Lat", "town", "lon"]
