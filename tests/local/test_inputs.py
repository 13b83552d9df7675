"""Layers as they were read, labels, categories, and weights that cannot serve."""

import inspect

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pysal_ppp as pp
from tests.reference import local as reference

TINY = {"draws": 40, "burn": 10}
pytestmark = pytest.mark.filterwarnings(
    "error::pysal_ppp.EstimationWarning", "ignore:.*[Mm]ixing", "ignore:.*on its bound"
)


@pytest.fixture(scope="module")
def states():
    layer = gpd.read_file(libpysal.examples.get_path("us48.shp")).set_crs(4269)
    income = pd.read_csv(libpysal.examples.get_path("usjoin.csv")).set_index("Name")
    y, x = pp.growth_variables(income["1929"], income["2009"][::-1], years=80)
    return y, x, pp.weights.contiguity(layer, ids="STATE_NAME"), layer


@pytest.mark.parametrize(
    ("estimator", "size", "options"),
    [(pp.SALE, 24, {}), (pp.BSALE, 24, TINY), (pp.select_window, [24], {})],
)
def test_a_layer_is_matched_by_its_column_of_labels(states, estimator, size, options):
    *rest, layer = states
    found = estimator(*rest, layer, size, **options)
    named = estimator(*rest, layer.set_index("STATE_NAME"), size, **options)
    assert_frame_equal(found.output, named.output)
    assert "matched by its column 'STATE_NAME'" in " ".join(found.notes)


def test_maps_take_a_layer_and_do_not_centre_one_sign(states):
    model, layer = pp.SALE(*states, 24), states[-1]
    slopes = model.params["log_initial"]
    assert slopes.max() < 0
    for ax in (model.plot_map(), model.plot_map(layer, cmap="magma")):
        assert_allclose(ax.collections[0].get_clim(), [slopes.min(), slopes.max()])
    points = layer.set_geometry(layer.representative_point())
    eastwards = points["STATE_NAME"].iloc[np.argsort(points.geometry.x)]
    for fit, column in ((model, "rho"), (pp.BayesOLS(*states[:2], **TINY), "residual")):
        dots = fit.plot_map(points, column=column, crs=4269).collections[0]
        drawn = dots.get_array()[np.argsort(dots.get_offsets()[:, 0])]
        assert_allclose(drawn, fit.to_frame()[column][eastwards])


def test_a_doubtful_match_warns_and_a_plain_layer_does_not(states):
    y, x, w, layer = states
    with pytest.warns(pp.EstimationWarning, match="matched by position"):
        pp.SALE(y, x, w, layer.geometry, 40)
    with pytest.warns(pp.EstimationWarning, match="matched by position"):
        pp.growth_variables(np.exp(y), layer["AREA"], years=1)
    y, x = pp.growth_variables(layer[["AREA", "geometry"]], layer["PERIMETER"], years=1)
    assert pp.SALE(y, x, pp.weights.contiguity(layer), layer, 48).n == 48


@pytest.fixture(scope="module")
def zoned(small):
    third = pd.qcut(small.regions.geometry.x, 3, labels=["west", "middle", "east"])
    return small.y, small.x.assign(zone=third), small.w, small.regions


def test_a_window_that_lacks_a_category_keeps_its_slopes(small, zoned):
    model, (y, x, w, xy) = pp.SALE(*zoned, 20), small.arrays
    dummies = pd.get_dummies(zoned[1]["zone"]).to_numpy(float)
    assert model.failed.empty
    assert "lack a category" in model.summary
    for i, unknown in [
        (xy[:, 0].argmin(), ["zone_east"]),
        (xy[:, 0].argmax(), ["CONSTANT", "zone_middle", "zone_east"]),
    ]:
        own, rows, lag, block = reference.window(y, np.c_[dummies, x], w, xy, i, 20)
        rows = rows[:, 1:][:, rows[:, 1:].any(axis=0)]
        params, bse = reference.maximum_likelihood(own, rows, lag, block)
        assert_allclose(model.params.iloc[i][["x", "rho"]], params[-2:], atol=1e-6)
        assert_allclose(model.bse.iloc[i][["x", "rho"]], bse[-2:], rtol=1e-5)
        assert_allclose(model.predy[i], np.r_[rows[0], lag[0]] @ params, atol=1e-5)
        assert model.params.columns[model.params.iloc[i].isna()].tolist() == unknown
    statistic = model.constancy(draws=19)["statistic"]
    assert_allclose(statistic, model.params.var(ddof=0), rtol=1e-3)

    sampled = pp.BSALE(*zoned, 20, r=None, draws=600, burn=50)
    mean, sd, _ = reference.quadrature(own, rows, lag, block)
    assert (abs(sampled.params.iloc[i][["x", "rho"]] - mean[-2:]) < 0.2 * sd[-2:]).all()
    assert_frame_equal(sampled.p_levels.isna(), model.params.isna())


def test_new_places_get_the_models_dummies(zoned):
    _, x, _, places = zoned
    model, west = pp.SALE(*zoned, 20), [places.geometry.x.idxmin()]
    found = model.predict(places.loc[west], x.loc[west].astype({"zone": str}))
    assert_allclose(found["predicted"], model.output["fitted"][west])
    with pytest.warns(pp.EstimationWarning, match="lacks the place's category"):
        found = model.predict(places.loc[west], x.loc[west].assign(zone="east"))
    assert found["predicted"].isna().all()
    with pytest.raises(pp.InputError, match="has not seen: 'north'"):
        model.predict(places.loc[west], x.loc[west].assign(zone="north"))


def test_name_x_names_the_columns_or_the_dummies(zoned):
    y, x, w, _ = zoned
    model = pp.BayesLag(y, x, w, name_x=["a", "b"], slx_lags=1, **TINY)
    assert model.name_x[1:] == [
        "a",
        "b_middle",
        "b_east",
        "W_a",
        "W_b_middle",
        "W_b_east",
    ]
    assert pp.BayesOLS(y, x, name_x=[*"abc"], **TINY).name_x[1:] == [*"abc"]
    with pytest.raises(pp.InputError, match="x has 2 columns"):
        pp.BayesOLS(y, x, name_x=["a"])


def test_equal_weights_are_blamed(small):
    y, x, _, xy = small.arrays
    for estimator, rest in [
        (pp.BayesLag, ()),
        (pp.SALE, (xy, 20)),
        (pp.BSALE, (xy, 20)),
    ]:
        with pytest.raises(pp.InputError, match="^w weights all other regions equally"):
            estimator(y, x, 1 - np.eye(40), *rest)


@pytest.mark.parametrize("name", pp.local.__all__)
def test_signatures_are_short(name):
    assert len(str(inspect.signature(getattr(pp, name)))) < 700
