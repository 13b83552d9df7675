"""Fitted values, local R^2, and predictions at new places."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import pysal_ppp as pp
from tests.reference import local as reference

NEW = np.array([[-4e5, 3e5], [5e5, 6e5]])


@pytest.fixture(scope="module")
def model(small):
    return pp.SALE(*small.args, 25)


@pytest.mark.filterwarnings("ignore:With m=")
@pytest.mark.parametrize("restandardise", [False, True])
def test_fitted_values_and_local_r2(small, restandardise):
    y, _, _, xy = small.arrays
    model = pp.SALE(*small.args, 25, restandardise=restandardise)
    for i in (0, 17):
        _, x, lag, _ = reference.window(*small.arrays, i, 25, restandardise)
        assert_allclose(model.predy[i], np.r_[x[0], lag[0]] @ model.params.iloc[i])
        rows = np.argsort(cdist(xy[[i]], xy)[0])[:25]
        assert_allclose(
            model.local_r2.iloc[i], 1 - np.mean(model.u[rows] ** 2) / y[rows].var()
        )
    assert_allclose(model.output["fitted"] + model.output["residual"], y)
    assert model.r2 == pytest.approx(1 - np.mean(model.u**2) / y.var())


def test_a_new_place_has_its_own_window_and_neighbours(small, model):
    y, x, w, xy = small.arrays
    found = model.predict(NEW, [0.5, -1])
    for i, value in enumerate([0.5, -1]):
        rows = np.argsort(cdist(NEW[[i]], xy)[0])[:25]
        params, _ = reference.maximum_likelihood(
            y[rows], np.c_[np.ones(25), x[rows]], (w @ y)[rows], w[np.ix_(rows, rows)]
        )
        expected = np.r_[params @ [1, value, y[rows[:4]].mean()], params]
        assert_allclose(found.iloc[i], expected, atol=1e-6)
    given = model.predict(NEW, [0, 0], w=pd.DataFrame({"r07": [2, 2], "r01": [0, 6]}))
    lags = [y[7], (y[7] + 3 * y[1]) / 4]
    assert_allclose(given["predicted"], given["CONSTANT"] + given["rho"] * lags)


@pytest.mark.filterwarnings("ignore:With m=")
@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (pp.SALE, {"slx_lags": 2, "restandardise": True}),
        (pp.BSALE, {"slx_lags": 1, "draws": 40, "burn": 10}),
    ],
)
def test_a_regions_own_place_gives_its_fitted_value(small, estimator, options):
    model = estimator(*small.args, 25, **options)
    found = model.predict(small.regions[:5].to_crs(4326), small.x[4::-1])
    assert_allclose(found["predicted"][::-1], model.output["fitted"][:5])


def test_bad_new_places(small, model):
    for x, message in [
        (None, "regressors at the new places"),
        (pd.DataFrame({"z": [1, 2]}), "lacks the model's columns 'x'"),
        (np.ones((2, 2)), "has 2 columns"),
        ([1, np.nan], "must be complete"),
    ]:
        with pytest.raises(pp.InputError, match=message):
            model.predict(NEW, x)
    with pytest.warns(pp.EstimationWarning, match="extrapolates"):
        model.predict(NEW + 1e7, [0, 0])
    degrees = gpd.GeoSeries.from_xy([0], [1], crs=4326)
    with pytest.raises(pp.InputError, match="Give both a CRS"):
        pp.SALE(*small.arrays, 38).predict(degrees, [0])
