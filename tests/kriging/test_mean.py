"""Covariance, Variogram and KrigedMean."""

import pickle
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import pysal_ppp as pp
from pysal_ppp.kriging._likelihood import surface
from tests.reference import kriging as slow

MODEL = pp.Covariance("exponential", 1e-4, 20_000, 3e-5)
MODELS = ["exponential", "spherical", "gaussian", "matern"]


def test_the_three_estimators_follow_the_paper(field):
    bins = pp.Variogram(*field, bins=[0, 9e3, 30e3]).output.iloc[:, 2:]
    assert_allclose(bins, [slow.binned(*field, 0, 9e3), slow.binned(*field, 9e3, 30e3)])


def test_likelihood_surface_equals_the_dense_formula(field):
    z, xy = field
    ranges, shares = np.array([5e3, 3e4]), np.array([0, 0.4, 0.97])
    height, total = surface(z, np.exp(-cdist(xy, xy) / ranges[:, None, None]), shares)
    dense = np.empty_like(height)
    for (i, j), v in np.ndenumerate(total):
        model = pp.Covariance(
            "exponential", v * shares[j], ranges[i], v * (1 - shares[j])
        )
        dense[i, j] = slow.restricted_likelihood(z, slow.matrix(xy, model))
    assert_allclose(height - height[0, 0], dense - dense[0, 0], atol=1e-9)


def test_reml_is_a_peak_of_the_restricted_likelihood(field):
    z, xy = field
    best = pp.Variogram(z, xy).fit(method="reml")
    peak = slow.restricted_likelihood(z, slow.matrix(xy, best))
    for name in ("sill", "range", "nugget"):
        for step in (0.99, 1.01):
            other = replace(best, **{name: step * getattr(best, name)})
            assert slow.restricted_likelihood(z, slow.matrix(xy, other)) < peak


@pytest.mark.parametrize(
    "options", [{}, {"method": "reml"}, {"estimator": "mean"}, {"estimator": "median"}]
)
def test_fits_recover_a_known_model(options):
    rng = np.random.default_rng(3)
    xy, truth = rng.uniform(0, 100, (350, 2)), pp.Covariance("exponential", 2, 6, 0.5)
    z = np.linalg.cholesky(slow.matrix(xy, truth)) @ rng.normal(size=len(xy))
    variogram = pp.Variogram(z, xy)
    model = variogram.fit(**options)
    assert_allclose(model.semivariance([3, 20]), truth.semivariance([3, 20]), rtol=0.3)
    assert (variogram.cross_validate(model)["z"] ** 2).mean() == pytest.approx(
        1, abs=0.25
    )


@pytest.mark.parametrize("method", ["wls", "reml"])
def test_a_variogram_that_will_not_fit_is_a_nugget(method):
    grid = np.argwhere(np.ones((8, 8)))
    for z, xy in [(np.ones(64), grid), (np.arange(64.0), 0 * grid)]:
        with pytest.warns(pp.EstimationWarning, match="would not fit"):
            model = pp.Variogram(z, xy).fit(method=method)
        assert (model.sill, model.nugget) == (0, pytest.approx(z.var(ddof=1)))
    with pytest.warns(pp.EstimationWarning, match="no spatial dependence"):
        pp.Variogram(grid.sum(axis=1) % 2, grid).fit(method=method)
    with pytest.warns(pp.EstimationWarning, match="limit of the search"):
        pp.Variogram(grid[:, 0], grid).fit(method=method)


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_is_reproducible_and_its_error_is_wider(field, name):
    fit = pp.KrigedMean(*field, covariance=name)
    again = pp.KrigedMean(*field, covariance=fit.covariance)
    assert_allclose(again.weights, fit.weights)
    assert again.variance == pytest.approx(fit.kriging_variance)
    assert np.ptp(fit.confint().to_numpy()) > np.ptp(again.confint().to_numpy())


def test_the_geometric_mean_and_its_variance(field):
    z, xy = field
    weights, multiplier = slow.lagrange(xy, MODEL)
    fit = pp.KrigedMean(5 * np.exp(z), xy, covariance=MODEL, log=True)
    assert fit.mean == pytest.approx(5 * np.exp(weights @ z))
    assert fit.variance == pytest.approx(multiplier * fit.mean**2)
    assert fit.confint().prod(axis=1).item() == pytest.approx(fit.mean**2)


@given(st.integers(0, 10_000), st.booleans())
def test_nonnegative_weights_are_optimal(seed, block):
    rng = np.random.default_rng(seed)
    xy, spot = rng.normal(size=(25, 2)), rng.normal(size=(3, 2))
    model = pp.Covariance("gaussian", 1, 1.5, 0.01)
    options = {"covariance": model, "target": spot if block else None}
    weights = pp.KrigedMean(
        xy[:, 0], xy, nonnegative=True, **options
    ).weights.to_numpy()
    slope = model(cdist(xy, xy)) @ weights + 0.01 * weights
    slope -= block * model(cdist(xy, spot)).mean(axis=1)
    assert weights.min() == 0
    assert weights.sum() == pytest.approx(1)
    assert_allclose(slope[weights > 0], slope.min(), atol=1e-8)


def test_outlets_at_one_address_share_a_weight_without_a_nugget():
    model = pp.Covariance("spherical", 1, 5)
    fit = pp.KrigedMean([1, 3, 8], [[0, 0], [0, 0], [9, 0]], covariance=model)
    assert_allclose(fit.weights, [0.25, 0.25, 0.5], atol=1e-6)
    assert "singular" in fit.summary


def test_a_large_sample_is_kriged_whole_in_any_order():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10, (600, 2))
    z = np.sin(xy[:, 0]) + rng.normal(0, 0.3, 600)
    fit, back = pp.KrigedMean(z, xy), pp.KrigedMean(z[::-1], xy[::-1])
    weights, multiplier = slow.lagrange(xy, fit.covariance)
    assert_allclose([fit.weights, back.weights[::-1]], [weights, weights], atol=1e-10)
    assert fit.kriging_variance == pytest.approx(multiplier)


@pytest.mark.filterwarnings("ignore:.*those numbers shuffled")
def test_target_weights_act_as_repeats(field):
    z, xy = field
    frame = gpd.GeoDataFrame({"pumps": [2, 1, 0]}, geometry=shapely.points(xy[:3] + 50))
    repeated = pp.KrigedMean(z, xy, target=xy[[0, 0, 1]] + 50)
    for weight in ("pumps", [2, 1, 0], frame["pumps"][::-1]):
        fit = pp.KrigedMean(z, xy, target=frame, target_weight=weight)
        assert_allclose(fit.output, repeated.output)


def test_polygons_count_by_area_however_thin_or_scattered(field):
    z, xy = field
    boxes = [shapely.box(0, 0, 3e4, 10), shapely.box(9e4, 9e4, 9.001e4, 1e5)]

    def mean(target, weight=None):
        options = {"covariance": MODEL, "target": target, "target_weight": weight}
        return pp.KrigedMean(z, xy, **options).mean

    parts = np.array([mean(box) for box in boxes])
    assert mean(shapely.MultiPolygon(boxes)) == pytest.approx(
        parts @ [0.75, 0.25], 1e-3
    )
    assert mean(boxes, [1, 4]) == pytest.approx(parts @ [0.2, 0.8], 1e-3)


@pytest.mark.parametrize("name", ["Exponential", "Spherical", "Gaussian", "Matern"])
@pytest.mark.parametrize("latlon", [False, True])
def test_gstools_models_give_the_mean_that_gstools_gives(field, name, latlon):
    gs = pytest.importorskip("gstools")
    z, xy = field[0], field[1] / 1e4
    shape = {"latlon": True, "geo_scale": gs.DEGREE_SCALE} if latlon else {"dim": 2}
    model = getattr(gs, name)(var=2, len_scale=3, nugget=0.5, **shape)
    coords = pd.DataFrame(xy, columns=["lon", "lat"]) if latlon else xy
    fit = pp.KrigedMean(z, coords, covariance=model)
    assert fit.mean == pytest.approx(gs.krige.Ordinary(model, xy.T[::-1], z).get_mean())
    assert pickle.loads(pickle.dumps(fit)).summary == fit.summary


def test_unusable_gstools_models(field):
    gs = pytest.importorskip("gstools")
    for model in (gs.Gaussian(dim=2, anis=0.5), gs.Gaussian(latlon=True)):
        with pytest.raises(pp.InputError, match="GSTools model"):
            pp.KrigedMean(*field, covariance=model)


def test_alignment_plots_and_summaries(field):
    z, xy = field
    labels = [f"shop {i}" for i in range(len(z))]
    values, coords = pd.Series(z, labels), pd.DataFrame(xy, labels)[::-1]
    fit, variogram = pp.KrigedMean(values, coords), pp.Variogram(values, coords)
    assert_allclose(fit.weights[labels], pp.KrigedMean(z, xy).weights)
    assert sum(len(c.get_offsets()) for c in fit.plot().collections) == len(z)
    curve = variogram.plot(covariance=MODEL).lines[0]
    assert_allclose(curve.get_ydata(), MODEL.semivariance(curve.get_xdata()))
    assert "covariogram_median" in pickle.loads(pickle.dumps(variogram)).summary


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda z, xy: pp.Covariance("linear", 1, 1), "model must be one of"),
        (lambda z, xy: pp.Covariance("gaussian", 1, 0), "range must be"),
        (lambda z, xy: pp.KrigedMean(z, xy, covariance=3), "covariance must be"),
        (lambda z, xy: pp.KrigedMean(-abs(z), xy, log=True), "must be positive"),
        (lambda z, xy: pp.KrigedMean(z * np.nan, xy), "must be complete"),
        (lambda z, xy: pp.KrigedMean(z, xy, target_weight="a"), "target is not"),
        (
            lambda z, xy: pp.KrigedMean(z, xy, target=xy, target_weight=0 * z),
            "all zero",
        ),
        (lambda z, xy: pp.KrigedMean(z, xy, target=shapely.LineString(xy)), "points"),
        (lambda z, xy: pp.Variogram(z, xy, bins=[3, 1]), "rising edges"),
        (lambda z, xy: pp.Variogram(z[:1], xy[:1]), "two or more"),
    ],
)
def test_bad_input(field, call, message):
    with pytest.raises(pp.InputError, match=message):
        call(*field)


def test_memory_is_checked_first(field, monkeypatch):
    monkeypatch.setenv("PYSAL_PPP_MAX_GB", "1e-6")
    with pytest.raises(pp.InputError, match="60 values would need"):
        pp.KrigedMean(*field)


def test_a_covariogram_is_drawn_with_the_curve_that_was_fitted_to_it():
    x = np.arange(40.0)
    variogram = pp.Variogram(x + np.sin(x), np.column_stack([x, 0 * x]))
    with pytest.warns(pp.EstimationWarning, match="at a limit"):
        ax = variogram.plot(covariance="exponential", estimator="median")
    bins = variogram.output
    curve = np.interp(bins["distance"], *ax.lines[0].get_data())
    assert np.abs(curve - bins["covariogram_median"]).max() < x.var() / 2
