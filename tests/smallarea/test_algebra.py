"""The sparse algebra and the fit, against dense matrices and R's sae."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, sparse

import pysal_ppp as pp
from pysal_ppp.smallarea import _dissection
from pysal_ppp.smallarea._averaging import fit_areas
from pysal_ppp.smallarea._cholesky import Precision
from pysal_ppp.smallarea._fay_herriot import FayHerriot
from tests.reference import small_area as dense


def arrays(data):
    y, errors = (s.reindex(data.x.index).to_numpy() for s in (data.y, data.errors))
    return y, errors**2, np.c_[np.ones(len(y)), data.x], data.w.full()[0]


@settings(max_examples=12)
@given(st.integers(0, 999), st.floats(-0.99, 0.99), st.sampled_from([0.02, 0.05, 0.9]))
def test_the_factor_on_any_graph(seed, rho, density):
    rng = np.random.default_rng(seed)
    links = rng.random((50, 50)) * (rng.random((50, 50)) < density) * (1 - np.eye(50))
    w = links / np.maximum(links.sum(axis=1, keepdims=True), 1e-9)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_dissection, "_PIECE", 6)
        part = Precision(sparse.csr_array(w), np.flatnonzero(rng.random(50) < 0.8))
    extra, right = rng.random(len(part.rows)), rng.random((len(part.rows), 2))
    a = (np.eye(50) - rho * w)[:, part.rows]
    matrix, factor = a.T @ a + np.diag(extra), part.factor(rho, extra)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert_allclose(matrix @ part.solve(factor, right), right, atol=1e-9)
    assert_allclose(part.inverse_diagonal(factor), np.diag(linalg.inv(matrix)))


def test_a_map_is_cut_into_small_fronts():
    w = pp.weights.knn(1000 * np.random.default_rng(0).random((1500, 2)), 5).sparse
    order, fronts = _dissection.dissect(sparse.csr_array(w + w.T + w.T @ w))
    assert sorted(order) == list(range(1500))
    assert max(len(front.rows) for front in fronts) < 200


def test_the_model_at_given_parameters(data):
    y, d, x, w = arrays(data)
    kernel, gaps = FayHerriot(y, d, x, sparse.csr_array(w)), []
    for rho, sig2 in (0.7, 2.0), (-0.9, 0.01), (0.0, 30.0):
        at, expected = kernel.smooth(rho, sig2), dense.at(y, d, x, w, rho, sig2)
        for name, value in vars(kernel.predict(at)).items():
            assert_allclose(value, getattr(expected, name), rtol=1e-7, atol=1e-9)
        gaps.append(at.logll - expected.logll)
    assert_allclose(gaps, np.log(d[d > 0]).sum() / 2)


@pytest.mark.parametrize(("n", "noise"), [(40, 1), (40, 0), (160, 1)])
def test_the_fit_equals_the_dense_one(simulate, n, noise):
    data = simulate(n)
    data.errors *= noise
    model = pp.SmallArea(data.y, data.w, data.x, data.errors)
    rho, sig2 = dense.reml(*arrays(data))
    expected = dense.at(*arrays(data), rho, sig2)
    assert (model.rho, model.sig2) == pytest.approx((rho, sig2), rel=1e-5)
    assert_allclose(model.betas[:, 0], [*expected.betas, rho], rtol=1e-5)
    assert_allclose(model.to_frame()["estimate"], expected.estimate, atol=1e-5)


def test_errors_equal_the_average_over_a_fine_grid(data, model):
    fitted = dense.at(*arrays(data), model.rho, model.sig2)
    fitted.rho = model.rho
    grid = np.arange(-0.98, 1, 0.04), np.arange(0.3, 2.5, 0.1)
    mse, variances = dense.averaged(*arrays(data), fitted, *grid)
    assert_allclose(model.to_frame()["std_err"], np.sqrt(mse.round(12)), rtol=0.01)
    assert_allclose(model.std_err[1:], np.sqrt(variances[1:]), rtol=0.03)
    assert (mse[5:] > fitted.mse[5:]).all()


def test_own_weight_is_the_slope_in_the_regions_own_value(data, model):
    y, *rest = arrays(data)
    fits = [
        dense.at(y + step, *rest, model.rho, model.sig2).estimate
        for step in [0, *np.eye(40)]
    ]
    slopes = np.diag(fits[1:] - fits[0])
    assert_allclose(model.to_frame()["own_weight"], slopes, atol=1e-8)


def test_it_equals_sae(external):
    areas = pd.read_csv(external / "small_area/areas.csv", index_col="id")
    links = pd.read_csv(external / "small_area/weights.csv")
    w = links.pivot_table("weight", "focal", "neighbor", fill_value=0)
    y, x = areas["grapehect"], areas[["area", "workdays"]]
    model = pp.SmallArea(y, w, x, np.sqrt(areas["var"]))
    assert (model.rho, model.sig2) == pytest.approx((0.5826042, 71.18917))
    assert_allclose(model.to_frame()["estimate"], areas["sfh"], rtol=0, atol=1e-4)
    assert_allclose(model.to_frame()["std_err"] ** 2, areas["sfh_mse"], rtol=0.1)

    design, unlinked = np.c_[np.ones(274), x], sparse.csr_array((274, 274))
    plain = fit_areas(y.to_numpy(), areas["var"].to_numpy(), design, unlinked)
    assert_allclose(plain.estimate, areas["fh"], rtol=0, atol=1e-4)
    assert_allclose(plain.mse, areas["fh_mse"], rtol=0.1)


@settings(max_examples=4)
@given(st.integers(-8, 8), st.integers(-6, 6), st.integers(0, 99))
def test_units_and_order_do_not_matter(simulate, model, power, x_power, seed):
    data, unit = simulate(), 10.0**power
    other = pp.SmallArea(
        unit * (data.y.sample(frac=1, random_state=seed) + 1e4),
        pp.weights.subset(data.w, data.x.sample(frac=1, random_state=seed).index),
        10.0**x_power * (data.x[::-1] + 2000),
        unit * data.errors,
    ).to_frame()
    expected = model.to_frame().loc[other.index]
    assert_allclose(other["estimate"] / unit - 1e4, expected["estimate"], rtol=1e-6)
    assert_allclose(other["std_err"] / unit, expected["std_err"], rtol=1e-4)


def test_a_tiny_error_is_as_good_as_none(data, model):
    other = pp.SmallArea(data.y, data.w, data.x, data.errors + 1e-15).to_frame()
    columns = ["estimate", "std_err", "own_weight"]
    assert_allclose(other[columns], model.to_frame()[columns], atol=1e-5)


def test_a_wild_value_with_a_huge_error_is_as_good_as_none(data, model):
    data.y["area 35"], data.errors["area 35"] = 1e9, 1e9
    with pytest.warns(pp.EstimationWarning, match="out by a unit"):
        other = pp.SmallArea(data.y, data.w, data.x, data.errors).to_frame()
    columns = ["estimate", "std_err"]
    assert_allclose(other[columns], model.to_frame()[columns], rtol=1e-3)
