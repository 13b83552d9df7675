"""The published estimator, against the paper and its literal version."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp
from pysal_ppp.trend import _conditions, _omegas, _terms
from tests.reference import trend as literal


def assert_literal(model, logs, w, omegas=None):
    theta, vm, j_stat = literal.gmm(logs, w, model.lags, omegas)
    assert_allclose(model.betas[:, 0], theta[:-1], atol=1e-6)
    assert_allclose(model.vm, vm[:-1, :-1], rtol=1e-4, atol=1e-9)
    assert_allclose([model.sig2, model.sig2_se**2], [theta[-1], vm[-1, -1]], rtol=1e-5)
    assert model.j_stat == pytest.approx(j_stat, rel=1e-5, abs=1e-9)


def test_the_papers_estimates(published):
    paper, errors = [0.252, 0.066, 0.067, 0.370], np.array([0.029, 0.028, 0.009, 0.044])
    assert (np.abs(published.betas[:, 0] - paper) < errors / 3).all()
    assert_allclose(published.std_err, errors, rtol=0.15)
    # The paper's variance is in base-10 logarithms.
    assert published.sig2 / np.log(10) ** 2 == pytest.approx(11.06e-6, rel=0.01)
    assert published.j_stat == pytest.approx(3.236, abs=0.15)


def test_the_papers_within_ols(published):
    table = published.within
    assert table.loc["M1", "coefficients"].round(3).tolist() == [0.271, 0.084, 0.066]
    assert (table["robust_std_err"] > table["std_err"]).all()


def test_within_ols_with_i_less_w_has_the_documented_gap_from_the_paper(published):
    """The paper's weights are driving times, and ours are great circles."""
    gap = published.within.loc["I-W", "coefficients"] - np.array([0.222, 0.046, 0.073])
    assert_allclose(gap, [0.001, -0.014, -0.002], atol=0.001)


def test_within_ols_is_the_literal_one(published, prices, w):
    for name, m in {"M1": 1 / 17, "I-W": w.full()[0]}.items():
        expected = literal.within(np.log(prices.to_numpy()), np.eye(17) - m, (1, 3))
        for column, values in zip(
            ["coefficients", "std_err", "sig2"], expected, strict=True
        ):
            assert_allclose(published.within.loc[name, column], values, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.*(in the diagnostics|unit-root test)")
@pytest.mark.parametrize("lags", [(), (1,), (2,), (1, 3), (1, 2, 3, 4, 5)])
def test_equals_the_literal_version(prices, w, lags):
    model = pp.CommonTrendGMM(prices, w, lags=lags, published=True)
    assert_literal(model, np.log(prices.to_numpy()), w.full()[0])


@pytest.mark.parametrize(("k", "rho"), [(1, 0.3), (3, -0.5), (4, 0.7)])
def test_equals_the_literal_version_with_asymmetric_weights(cpi, k, rho):
    w = pp.weights.knn(cpi.regions, k)
    prices = pp.datasets.simulate_common_trend(n_periods=50, rho=rho, w=w).prices
    model = pp.CommonTrendGMM(prices, w, published=True)
    assert_literal(model, np.log(prices.to_numpy()), w.full()[0])


@pytest.mark.parametrize("q", [2, 4])
def test_own_omegas_are_matched_by_label(prices, w, q):
    dense = w.full()[0]
    m1 = literal.paper_omegas(dense)[0]
    omegas = [*literal.paper_omegas(dense), m1 @ dense @ dense @ m1][:q]
    backwards = [pd.DataFrame(o, prices.index, prices.index)[::-1] for o in omegas]
    model = pp.CommonTrendGMM(prices, w, omegas=backwards, published=True)
    assert_literal(model, np.log(prices.to_numpy()), dense, omegas)
    assert model.j_df == q - 2
    assert (
        np.isnan(model.j_pvalue) == ("j_pvalue is NaN" in str(model.notes)) == (q == 2)
    )


@pytest.mark.parametrize("scales", [(1e-8,) * 3, (1e3,) * 3, (1, 1e6, 1)])
def test_the_scale_of_an_omega_hardly_matters(published, prices, w, scales):
    omegas = np.array(literal.paper_omegas(w.full()[0])) * np.c_[list(scales)][:, None]
    model = pp.CommonTrendGMM(prices, w, lags=(1, 3), omegas=omegas, published=True)
    assert_allclose(model.betas, published.betas, atol=1e-4)


@pytest.mark.parametrize("rho", [-0.8, 0, 0.37, 0.95])
def test_the_jacobian_equals_numerical_derivatives(prices, w, rho):
    logs, dense, lags = np.log(prices.to_numpy()), w.full()[0], (1, 3)
    theta, space = (
        np.array([0.3, -0.1, 0.12, rho, 7e-5]),
        _omegas.spatial_moments(dense),
    )
    cross = _conditions.cross_products(
        (logs - logs.mean(axis=0)).T[None], _terms.regional_terms(94, lags), space
    )
    values, jacobian = _conditions.mean_and_jacobian(
        theta[None], cross.mean(1), space, 89 / 90
    )
    data = *literal.demeaned(logs, lags), dense, literal.paper_omegas(dense)

    def mean(at):
        return literal.moments(at, *data).mean(axis=0)

    assert_allclose(values[0], mean(theta), rtol=1e-8)
    assert_allclose(
        jacobian[0], literal.derivatives(mean, theta), rtol=1e-6, atol=1e-11
    )


def test_the_bootstraps_traces_are_close_to_the_exact_ones(cpi):
    space = _omegas.spatial_moments(pp.weights.knn(cpi.regions, 2).full()[0])
    rho = np.linspace(*space.bounds, 301)
    assert_allclose(space.tabulated().traces(rho)[0], space.traces(rho)[0], rtol=1e-3)


def test_the_search_finds_the_papers_lags(published, prices, w):
    model = pp.CommonTrendGMM(prices, w, lags="auto", published=True)
    assert model.lags == (1, 3)
    assert model.lag_search["weakest"].tolist() == [4, 2, 5, 3]
    assert_allclose(model.betas, published.betas)


@pytest.mark.parametrize("beta", [{}, {2: 0.3}, {1: 0.2, 4: -0.2}])
def test_the_search_finds_simulated_lags(beta):
    data = pp.datasets.simulate_common_trend(20, 150, gamma=0.2, beta=beta)
    model = pp.CommonTrendGMM(data.prices, data.w, lags="auto", draws=19)
    assert model.beta.index.tolist() == list(beta)
