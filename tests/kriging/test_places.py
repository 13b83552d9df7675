"""Targets in other reference systems and under other labels; doubtful quotes."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pysal_ppp as pp
from pysal_ppp._core import parallel

CELL = ["area", "item"]
MODEL = pp.Covariance("exponential", 1, 150, 0.1)


def outlets(west, south, east, north):
    lon, lat = np.random.default_rng(0).uniform([west, south], [east, north], (15, 2)).T
    places = gpd.points_from_xy((lon + 180) % 360 - 180, lat)
    return np.sin(2 * lon) + np.cos(lat), gpd.GeoSeries(places, crs=4326)


def assert_alike(fit, expected, tolerance=0.02):
    assert fit.mean == pytest.approx(expected.mean, abs=tolerance * expected.std_err)
    assert fit.std_err == pytest.approx(expected.std_err, rel=tolerance)


def test_a_target_over_the_date_line():
    z, places = outlets(178, -19, 182, -16)
    whole = gpd.GeoSeries([shapely.box(178, -19, 182, -16)], crs=4326)
    halves = shapely.box([178, -180], -19, [180, -178], -16)
    expected = pp.KrigedMean(z, places, covariance=MODEL, target=whole)
    for target in (
        whole.segmentize(0.1).to_crs(3460),
        whole.to_crs(3460).to_crs(4326),
        gpd.GeoSeries([shapely.multipolygons(halves)], crs=4326),
    ):
        assert_alike(
            pp.KrigedMean(z, places, covariance=MODEL, target=target), expected
        )


@pytest.mark.parametrize("ours", [4326, 4807])  # the latter has grads, from Paris
@pytest.mark.parametrize("theirs", [4807, 4326, 2154, 3857])
def test_a_target_in_any_unit_or_meridian(ours, theirs):
    z, places = outlets(0, 45, 4, 48)
    area = gpd.GeoSeries([shapely.box(1, 45, 4, 47)], crs=4326).segmentize(0.1)
    for target in (area, places[:5].translate(0.1)):
        expected = pp.KrigedMean(z, places, covariance=MODEL, target=target)
        moved = {"covariance": MODEL, "target": target.to_crs(theirs)}
        assert_alike(pp.KrigedMean(z, places.to_crs(ours), **moved), expected)


def test_the_weights_layer_keeps_the_quotes_coordinates(pair):
    quotes = pair.quotes.to_crs(4807)
    found = pp.KrigedIndex(quotes).weights.get_coordinates()
    assert_allclose(found, quotes[30:].get_coordinates())


def test_a_polygon_counts_by_true_area_at_any_latitude():
    boxes = gpd.GeoSeries(shapely.box(0, [0, 60], 1, [1, 61]), crs=4326)
    model = pp.Covariance("spherical", 1, 3000)
    places = gpd.GeoSeries(gpd.points_from_xy([0.5, 0.5], [0.5, 60.5]), crs=4326)
    areas = boxes.to_crs(6933).area
    for target in (boxes, boxes.to_crs(3857)):
        fit = pp.KrigedMean([0, 1], places, covariance=model, target=target)
        assert fit.mean == pytest.approx(areas[1] / areas.sum(), abs=0.01)


def test_a_targets_labels_may_be_in_any_column(country):
    quotes = country.quotes
    for target in (country.areas, country.outlets):
        expected = pp.KrigedIndex(quotes, by=CELL, target=target).output
        renamed = target.rename(columns={"area": "NAME", "outlet": "station"})
        renamed["NAME"] = renamed["NAME"].str.upper()
        assert_frame_equal(
            pp.KrigedIndex(quotes, by=CELL, target=renamed).output, expected
        )
    indexed = country.outlets.set_index("outlet")
    assert_frame_equal(pp.KrigedIndex(quotes, by=CELL, target=indexed).output, expected)


def test_outlets_numbers_are_not_taken_for_areas(country):
    quotes = country.quotes.assign(area=country.quotes["area"].str[-1].astype(int))
    with pytest.warns(pp.EstimationWarning, match="no column 'area'"):
        pp.KrigedIndex(quotes, by=CELL, target=country.outlets.drop(columns="area"))


def test_coordinates_and_target_weights_follow_the_label_rules(pair):
    frame = pair.outlets.assign(name="shop " + pair.outlets["outlet"].astype(str))
    sales = pd.Series(1.0 + np.arange(120), frame["name"].to_numpy())
    values = np.log(sales[:20])

    def mean(target, weight):
        return pp.KrigedMean(
            values, frame[::-1], target=target, target_weight=weight
        ).mean

    expected = pp.KrigedMean(
        values.to_numpy(), frame[:20], target=frame, target_weight=sales.to_numpy()
    ).mean
    assert mean(frame, sales[::-1]) == pytest.approx(expected)
    assert mean(frame.set_index("name"), sales[::-1]) == pytest.approx(expected)
    with pytest.warns(pp.EstimationWarning, match="matched by position"):
        assert mean(frame.geometry, sales) == pytest.approx(expected)
    with pytest.warns(pp.EstimationWarning, match="shuffled"):
        found = mean(frame[::-1], sales.reset_index(drop=True))
    assert found == pytest.approx(expected)
    with pytest.raises(pp.InputError, match="Only in target: 'shop 0'"):
        mean(frame.set_index("name"), sales[1:])
    assert_frame_equal(
        pp.Variogram(values, frame[::-1]).output,
        pp.Variogram(values.to_numpy(), frame[:20]).output,
    )


def test_a_slipped_digit_is_named_and_a_sale_is_not():
    quotes = pp.datasets.simulate_quotes(20, 4, sales=0.15).quotes
    pp.KrigedIndex(quotes)
    quotes.loc[45, "price"] *= 100
    outlet, month = quotes["outlet"][45], quotes[40:60]
    with pytest.warns(pp.EstimationWarning, match=f"outlet {outlet} in '2025-02'"):
        pp.KrigedIndex(quotes)
    with pytest.warns(pp.EstimationWarning, match="for 45, where the others"):
        pp.KrigedMean(month["price"], month)


def test_every_estimator_warns_of_a_stray_outlet(pair):
    quotes = pair.quotes.set_geometry(pair.quotes.translate(3e6, 4e6))
    stray = quotes["outlet"] == quotes["outlet"][3]
    quotes.loc[stray, "geometry"] = shapely.Point(0, 0)
    for call in (
        lambda: pp.KrigedIndex(quotes),
        lambda: pp.KrigedMean(quotes["price"][:30], quotes[:30]),
        lambda: pp.Variogram(quotes["price"][:30], quotes[:30]),
        lambda: pp.KrigedIndex(quotes[~stray], target=quotes[:30]),
        lambda: pp.select_outlets(quotes[:30], 5),
    ):
        with pytest.warns(pp.EstimationWarning, match=r"1 place far .* at \(0, 0\)"):
            call()


def test_a_task_carries_only_its_own_cells_and_their_target(monkeypatch):
    sizes, run = [], parallel.run

    def measured(function, tasks, **options):
        tasks = list(tasks)
        sizes.append(max(len(pickle.dumps(task)) / len(task[0]) for task in tasks))
        return run(function, tasks, **options)

    monkeypatch.setattr(parallel, "run", measured)
    for n_areas in (1, 12):
        data = pp.datasets.simulate_quotes(8, 2, n_areas=n_areas, n_frame=200)
        named = {"outlet": lambda t: t["outlet"].astype(str).astype("category")}
        target = data.outlets.assign(**named)
        pp.KrigedIndex(data.quotes.assign(**named), by="area", target=target)
    assert sizes[1] < 1.1 * sizes[0]


def test_the_table_and_the_map_of_a_means_weights(pair):
    month = pair.quotes[:30].set_index("outlet")
    fit = pp.KrigedMean(month["price"], month)
    assert fit.to_frame()["relative"].mean() == pytest.approx(1)
    drawn = fit.plot_map(month.reset_index()[::-1]).collections[0].get_array()
    assert_allclose(np.sort(drawn), np.sort(30 * fit.weights))
