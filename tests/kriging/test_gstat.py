"""Agreement with R's gstat, whose values gstat.R froze."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import pysal_ppp as pp

R = json.loads(Path(__file__).with_name("gstat.json").read_text())
Z, XY = np.array(R["z"]), np.column_stack([R["x"], R["y"]])
each_model = pytest.mark.parametrize("name", R["kriged"])


def model(name):
    return pp.Covariance(name, 1.2, 15, 0.3, smoothness=0.8)


@pytest.mark.parametrize(
    ("key", "z", "xy", "column"),
    [
        ("variogram", Z, XY, "semivariance"),
        ("shared", np.r_[Z, Z[5:10]], np.r_[XY, XY[:5]], "semivariance"),
        ("covariogram", Z, XY, "covariogram_mean"),
    ],
)
def test_empirical_bins(key, z, xy, column):
    ours = pp.Variogram(z, xy).output[["pairs", "distance", column]]
    assert_allclose(ours.T, [R[key][k] for k in ("np", "dist", "gamma")], rtol=1e-10)


@each_model
def test_kriged_mean_and_its_variance(name):
    fit = pp.KrigedMean(Z, XY, covariance=model(name))
    assert_allclose([fit.mean, fit.variance], R["kriged"][name]["mean"], rtol=1e-10)


@each_model
def test_block_kriging_to_a_frame(name):
    frame = np.column_stack([R["frame"]["x"], R["frame"]["y"]])
    fit = pp.KrigedMean(Z, XY, covariance=model(name), target=frame)
    assert_allclose([fit.mean, fit.variance], R["kriged"][name]["frame"], rtol=1e-6)


@each_model
def test_block_kriging_to_a_polygon(name):
    # The two cut the polygon differently, so they agree only as quadratures do.
    target = shapely.Polygon(R["corners"])
    fit = pp.KrigedMean(Z, XY, covariance=model(name), target=target)
    mean, variance = R["kriged"][name]["polygon"]
    assert fit.mean == pytest.approx(mean, abs=0.01 * fit.std_err)
    assert fit.variance == pytest.approx(variance, rel=0.015)


@each_model
def test_leave_one_out(name):
    table = pp.Variogram(Z, XY).cross_validate(model(name))
    assert_allclose(table["predicted"], R["kriged"][name]["predicted"], rtol=1e-10)
    assert_allclose(table["std_err"] ** 2, R["kriged"][name]["variance"], rtol=1e-10)


@each_model
def test_least_squares_does_as_well(name):
    variogram = pp.Variogram(Z, XY)
    fit, bins = variogram.fit(name, smoothness=0.8), variogram.output
    misfit = bins["semivariance"] - fit.semivariance(bins["distance"])
    loss = (bins["pairs"] * (misfit / bins["distance"]) ** 2).sum()
    # gstat's iterations stop short of the minimum, so its parameters differ a little.
    assert 0.8 < loss / R["kriged"][name]["loss"][0] <= 1
