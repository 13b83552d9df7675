"""The wild bootstrap: constancy, the residuals, and map-wide convergence."""

import pickle

import esda
import geopandas as gpd
import libpysal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pysal_ppp as pp
from pysal_ppp.local import _bootstrap
from tests.reference import local as reference

pytestmark = pytest.mark.filterwarnings("ignore:With m=")


@pytest.mark.parametrize("options", [{}, {"restandardise": True, "slx_lags": 1}])
def test_a_draw_is_refitted_as_sale_would(small, options):
    model = pp.SALE(*small.args, 25, **options)
    data, seed = model._source.data, np.random.SeedSequence(1)
    maps, _ = _bootstrap._simulate(data, None, None, 2, np.random.default_rng(seed))
    found = _bootstrap.replicate(model._windows(), None, None, 2, seed, None, False)
    again = pp.SALE(maps[data.place, 2], *small.args[1:], 25, **options)
    for j, fit in ((0, model), (2, again)):
        assert_allclose(found.params[..., j], fit.params, atol=2e-4)
        assert_allclose(found.residuals[:, [j]], fit.u, atol=2e-4)
    table = model.constancy(draws=19)
    assert_allclose(table["statistic"], model.params.var(ddof=0), rtol=1e-3)


def test_a_draws_errors_are_from_the_likelihoods_curvature(small):
    windows, seed = pp.SALE(*small.args, 25)._windows(), np.random.SeedSequence(1)
    found = _bootstrap.replicate(windows, None, None, 1, seed, None, False)
    y, x, lag, w = reference.window(*small.arrays, 0, 25)
    params, z = found.params[0, :, 0], np.c_[x, lag]
    errors, g = y - z @ params, w @ np.linalg.inv(np.eye(25) - params[-1] * w)
    sig2, cross = np.mean(errors**2), z.T @ errors
    information = z.T @ z / sig2 - 2 * np.outer(cross, cross) / (25 * sig2**2)
    information[-1, -1] += np.trace(g @ g)
    expected = np.sqrt(np.diag(np.linalg.inv(information)))
    assert_allclose(found.bse[0, :, 0], expected, rtol=2e-3)


@pytest.mark.parametrize("zero", [None, 1])
def test_draws_keep_each_residuals_size(small, zero):
    data = pp.SALE(*small.args, 40)._source.data
    x, lag, y = data.z[:, : zero or 2], data.z[:, -2], data.z[:, -1]
    params, _ = reference.maximum_likelihood(y, x, lag, data.w.toarray())
    maps, _ = _bootstrap._simulate(data, None, zero, 50, np.random.default_rng(0))
    errors = maps - params[-1] * (data.w @ maps) - (x @ params[:-1])[:, None]
    sizes = np.abs(errors[:, 0]) / np.sqrt(1 - np.diag(x @ np.linalg.pinv(x)))
    assert_allclose(np.abs(errors[:, 1:]), np.tile(sizes, (50, 1)).T, atol=1e-4)
    assert np.mean(errors[:, 1:] > 0) == pytest.approx(0.5, abs=0.04)


def test_a_draws_spread_is_judged_by_its_own_standard_errors():
    params = np.array([[-1, -2, -3], [1, 2, 3], [np.nan] * 3])[:, None]
    bse = np.array([[1, 2, 0], [1, 2, 0], [50, 1, 1]])[:, None]
    found = _bootstrap.spread(_bootstrap.Replicas(params, bse, params))
    assert_allclose(found, [[1, 1, 9]])  # errors of 0, on rho's bound, give no scale


def test_the_foreign_born_share_matters_unevenly_in_georgia():
    counties = gpd.read_file(libpysal.examples.get_path("G_utm.shp")).set_crs(26916)
    x = counties[["PctFB", "PctBlack", "PctRural"]]
    model = pp.SALE(
        counties["PctBach"], x, pp.weights.contiguity(counties), counties, 60
    )
    prob = model.constancy(draws=199)["prob"]
    assert prob["PctFB"] <= 0.05 < prob["PctRural"]


def test_noise_converges_region_by_region_but_not_map_wide():
    data = pp.datasets.simulate_regimes(80, beta=(0, 0), sigma=1, seed=0)
    model = pp.SALE(data.y, data.x, data.w, data.regions, 20)
    table = model.convergence(0.1, draws=199)
    assert table["converging"].any()
    assert not table["converging_mapwide"].any()
    title = model.plot_convergence(draws=199).get_title()
    assert title.startswith("None of 80 regions")
    assert "No evidence that the slope varies" in title


def test_a_real_club_is_found_in_spite_of_an_outlier():
    data = pp.datasets.simulate_regimes(80, beta=(-0.8, 0))
    shock = 60.0 * (np.arange(80) == data.x["x"].argmax())
    y = data.y + np.linalg.solve(np.eye(80) - 0.5 * data.w.full()[0], shock)
    model = pp.BSALE(y, data.x, data.w, data.regions, 30, draws=150, burn=30)
    sure = model.convergence(0.1, draws=199)["converging_mapwide"]
    assert sure[data.regions.geometry.x < -5e5].mean() > 0.7
    assert not sure[data.regions.geometry.x > 5e5].any()
    assert model.constancy(draws=199).loc["x", "prob"] <= 0.05
    assert "The slope varies" in model.plot_convergence(draws=199).get_title()


def test_the_map_wide_test_uses_each_draws_largest_ratio():
    ratios = np.array([[-3, 1, -4, 2], [1.5, 2, 0, -1], [np.nan] * 4])[:, None]
    replicas = _bootstrap.Replicas(2 * ratios, np.full_like(ratios, 2), ratios)
    assert_allclose(_bootstrap.mapwide(replicas, 0), [2 / 4, 1, np.nan])


@settings(max_examples=3)
@given(order=st.permutations(range(40)), unit=st.sampled_from([1e-6, 7.0, 1e6]))
def test_row_order_and_units_do_not_matter(small, order, unit):
    y, x, w, coords = small.args
    base = pp.SALE(y, x, w, coords, 20).constancy(draws=39)
    moved = pp.SALE(unit * y.iloc[order], x, w, coords, 20).constancy(draws=39)
    assert_allclose(moved["prob"], base["prob"])
    assert_allclose(moved["expected"] / [unit**2, unit**2, 1], base["expected"], 1e-6)


def test_seeds_and_limits(small):
    model = pp.SALE(*small.args, 20)
    copy, first = pickle.loads(pickle.dumps(model)), model.constancy(draws=19)
    assert_frame_equal(copy.constancy(draws=19), first)
    assert not first.equals(model.constancy(draws=19, seed=1))
    assert (pp.SALE(*small.args, 40).constancy(draws=19)["prob"] == 1).all()
    with pytest.raises(pp.InputError, match="at least 19"):
        model.constancy(draws=5)


def test_the_residuals_moran_is_esdas_and_finds_a_missed_pattern(small):
    model = pp.SALE(*small.args, 25)
    peer = esda.Moran(model.u, pp.weights.knn(small.regions, 4), permutations=0)
    assert model.moran_i == pytest.approx(peer.I)
    assert model.residual_moran(draws=19)["I"] == pytest.approx(peer.I, abs=1e-4)
    data = pp.datasets.simulate_regimes(80, beta=(5, 5), rho=0)
    y = data.y + np.sin(data.regions.geometry.x / 1.5e5)
    found = pp.SALE(y, data.x, data.w, data.regions, 50).residual_moran(draws=99)
    assert found["I"] > found["expected"]
    assert found["prob"] == 0.02


def test_a_model_stored_without_its_data_says_so(small):
    model = pp.SALE(*small.args, 25)
    del model._source
    with pytest.raises(pp.InputError, match="Refit"):
        model.constancy()
    with pytest.warns(pp.EstimationWarning, match="Refit"):
        assert "converging_mapwide" not in model.convergence(0.1)
    ax = model.plot_map(small.regions, column="converging")
    assert "tested alone" in ax.get_title()
    assert "R-squared" not in model.summary
