"""The posterior against quadrature, R, the paper's sampler and its own prior."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, sparse, stats

import pysal_ppp as pp
from pysal_ppp._core.errors import Notes
from pysal_ppp._core.regions import Regions
from pysal_ppp.local import _data, _jacobian, _posterior, _prior, _sampler
from tests.reference import local as reference


def assert_moments(model, mean, sd, slack=4):
    """Means and deviations agree within ``slack`` Monte Carlo standard errors."""
    error = slack / np.sqrt(model.ess.to_numpy()[: len(mean)])
    draws = model.draws.iloc[:, : len(mean)]
    assert (np.abs(draws.mean() - mean) < error * sd).all()
    assert (np.abs(draws.std() / sd - 1) < error).all()


@pytest.mark.parametrize(
    ("n", "rho", "bounds"),
    [
        (12, 0.5, (-1, 1)),
        (60, 0.97, (-1, 1)),
        (60, -0.95, (-1, 1)),
        (60, 0, (0.4, 0.9)),
    ],
)
def test_constant_variance_matches_quadrature(n, rho, bounds):
    data = pp.datasets.simulate_regimes(n, beta=(1, 1), rho=rho, k=4)
    model = pp.BayesLag(
        data.y, data.x, data.w, r=None, draws=4100, burn=100, prior=pp.Prior(rho=bounds)
    )
    y, w = data.y.to_numpy(), data.w.full()[0]
    edges = np.linspace(*bounds, 20_001)
    grid = (edges[1:] + edges[:-1]) / 2
    mean, sd, cdf = reference.quadrature(y, np.c_[np.ones(n), data.x], w @ y, w, grid)
    assert_moments(model, mean, sd)
    thinned = model.draws["rho"][::5]
    assert stats.kstest(thinned, lambda r: np.interp(r, grid, cdf)).pvalue > 0.001
    assert (model.v == 1).all()


@pytest.mark.parametrize("restandardise", [False, True])
def test_a_window_matches_quadrature(small, restandardise):
    model = pp.BSALE(*small.args, 32, r=None, restandardise=restandardise)
    for i in (0, 17):
        window = reference.window(*small.arrays, i, 32, restandardise)
        mean, sd, _ = reference.quadrature(*window)
        assert (np.abs(model.params.iloc[i] - mean) < 0.12 * sd).all()
        assert_allclose(model.bse.iloc[i], sd, rtol=0.08)


@pytest.mark.parametrize(("form", "slx_lags"), [("lag", 0), ("durbin", 1)])
def test_constant_variance_matches_spbreg_lag(world, form, slx_lags):
    frozen = json.loads(Path(__file__).with_name("spbreg.json").read_text())[form]
    with pytest.warns(pp.EstimationWarning, match="degrees"):  # planar, as in R
        w = pp.weights.knn(
            world.regions[["lon", "lat"]].to_numpy(), 6, ids=world.y.index
        )
    model = pp.BayesLag(world.y, world.x, w, r=None, slx_lags=slx_lags, draws=4500)
    assert_moments(model, np.array(frozen["mean"][:-1]), np.array(frozen["sd"][:-1]))
    assert model.sig2 == pytest.approx(frozen["mean"][-1], rel=0.01)


def test_heteroscedastic_model_matches_the_papers_sampler(small):
    y, x, w, _ = small.arrays
    chain, v = reference.gibbs(y, np.c_[np.ones(40), x], w @ y, w, 4, 5000, seed=1)
    model = pp.BayesLag(y, x, w, draws=5500)
    assert_moments(model, chain.mean(axis=0), chain.std(axis=0), slack=4 * np.sqrt(2))
    assert_allclose(model.v, v, rtol=0.2)


def test_bayes_ols_with_constant_variance_is_students_t(small):
    model = pp.BayesOLS(small.y, small.x, r=None, draws=6000)
    fit = stats.linregress(small.x["x"], small.y)
    errors = np.array([fit.intercept_stderr, fit.stderr])
    assert_moments(model, [fit.intercept, fit.slope], errors * np.sqrt(38 / 36))
    assert model.p_levels["x"] == pytest.approx(fit.pvalue / 2, abs=0.02)


def test_simulation_based_calibration():
    """A truth from the prior has a uniform rank in its posterior, if r is right."""
    rng, n = np.random.default_rng(0), 15
    w = pp.weights.knn(rng.random((n, 2)), 3).full()[0]
    x, prior = rng.normal(size=n), pp.Prior(**reference.PROPER)
    data = _data.read(Regions(x, "y", Notes()), rng.normal(size=n), x, w)
    jacobian = _jacobian.Jacobian([sparse.csr_array(w)] * 150, (-1, 1))

    def shares(r, seed):
        truths, ys = zip(
            *(reference.from_prior(x, w, 4, rng) for _ in range(150)), strict=True
        )
        z = np.array([np.c_[np.ones(n), x, w @ y, y] for y in ys])
        options = _prior.settings(data, prior, r, 700, 100, seed)
        draws = _sampler.sample(z, jacobian, options).draws
        return (draws < np.array(truths)[..., None]).mean(axis=-1)

    right = np.vstack([shares(4, seed) for seed in range(6)])
    assert reference.uniformity(right).min() > 0.005
    assert reference.uniformity(shares(None, 0)).min() < 1e-6


@pytest.mark.parametrize("by_lu", [False, True])
def test_tabulated_log_determinant(small, by_lu, monkeypatch):
    if by_lu:
        monkeypatch.setattr(_jacobian, "MANY_REGIONS", 0)
        monkeypatch.setattr(_jacobian, "_FEW_LINKS", 1)
    w, rho = small.arrays[2], np.r_[np.linspace(-0.999, 0.999, 57), 1 - 1e-6]
    table = _jacobian.Jacobian([sparse.csr_array(w)], (-1, 1))
    exact = [np.linalg.slogdet(np.eye(40) - r * w)[1] for r in rho]
    assert_allclose(table(rho[:, None])[:, 0], exact, atol=1e-4)


def test_a_very_narrow_posterior_is_resolved():
    data = pp.datasets.simulate_regimes(50, beta=(1, 1), rho=0.4321, sigma=1e-6)
    model = pp.BayesLag(data.y, data.x, data.w, r=None, draws=1500)
    fit = pp.SALE(data.y, data.x, data.w, data.regions, 50)
    assert model.rho == pytest.approx(0.4321, abs=2e-6)
    assert_allclose(model.bse, fit.bse.iloc[0], rtol=0.15)


def test_effective_size_and_r_hat():
    noise = np.random.default_rng(0).normal(size=(40, 4000))
    r_hat, ess = _posterior.mixing(signal.lfilter([1], [1, -0.8], noise))
    assert np.median(ess) == pytest.approx(4000 * 0.2 / 1.8, rel=0.08)
    assert r_hat.max() < 1.03
    r_hat, ess = _posterior.mixing(noise + (np.arange(4000) >= 2000))
    assert_allclose(r_hat, np.sqrt(1.5), rtol=0.03)
    assert ess.max() < 20
    assert _posterior.mixes_poorly(*_posterior.mixing(np.ones(1000)))


def test_a_normal_prior_is_combined_with_the_data(small):
    """With sigma^2 pinned at 2, the posterior has a closed form."""
    mean, variance = np.array([3.0, 1.0]), np.array([[0.04, 0.01], [0.01, 0.09]])
    names = ["CONSTANT", "x"]
    labelled = pd.DataFrame(variance, names, names).iloc[::-1, ::-1]
    prior = pp.Prior(mean={"x": 1, "CONSTANT": 3}, variance=labelled, d=1e8, nu=2e8)
    model = pp.BayesOLS(small.y, small.x, r=None, prior=prior)
    x, inverse = np.c_[np.ones(40), small.x], np.linalg.inv(variance)
    vm = np.linalg.inv(x.T @ x / 2 + inverse)
    assert_moments(model, vm @ (x.T @ small.y / 2 + inverse @ mean), np.diag(vm) ** 0.5)
    assert "user's" in model.summary


def test_a_tight_prior_fixes_a_coefficient(small):
    y, x, w, _ = small.arrays
    prior = pp.Prior(mean=2, variance={"CONSTANT": 1e-20})
    model = pp.BayesLag(y, x + 9, w, r=None, prior=prior)
    mean, sd, _ = reference.quadrature(y - 2, x + 9, w @ y, w)
    assert_moments(model, np.r_[2, mean], np.r_[1e-10, sd])


def test_the_default_prior_is_the_papers_in_its_units(world):
    fits = [
        pp.BayesLag(world.y, world.x, world.w, draws=1000, prior=prior)
        for prior in (None, pp.Prior(variance=1e10))
    ]
    assert_allclose(fits[0].betas, fits[1].betas, rtol=1e-10)


@pytest.mark.parametrize(("n", "rho"), [(300, 0.75), (40, 0)])
def test_a_wild_y_leaves_the_chain_in_the_greater_mode(n, rho):
    """Its neighbours' lags make a mode at rho = 0, the greater only on a small map."""
    data = pp.datasets.simulate_regimes(n, beta=(1, 1), rho=0.75, sigma=0.3)
    y, w = data.y.mask(np.arange(n) == 0, -999), data.w.full()[0]
    heights = {}
    for value in (0, 0.75):
        errors = (y - value * w @ y - data.x["x"]).to_numpy()
        fitted = stats.t.fit(errors, fdf=4, loc=np.median(errors), scale=0.5)
        heights[value] = stats.t.logpdf(errors, *fitted).sum()
        heights[value] += np.linalg.slogdet(np.eye(n) - value * w)[1]
    assert heights[rho] > min(heights.values()) + 20
    model = pp.BayesLag(y, data.x, data.w, draws=700, burn=100)
    assert model.rho == pytest.approx(rho, abs=0.05)


def test_a_wild_x_does_not_trap_the_slope():
    data = pp.datasets.simulate_regimes(100, beta=(1, 1), rho=0)
    x = data.x["x"].mask(np.arange(100) == 0, -9999)
    model = pp.BayesOLS(data.y, x, draws=500, burn=100)
    assert model.params["x"] == pytest.approx(1, abs=0.15)
    assert model.v.idxmax() == "r000"
