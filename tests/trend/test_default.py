"""The bias correction, the intervals, and what leaves the estimates unchanged."""

import joblib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import pysal_ppp as pp
from pysal_ppp.trend import _dynamics
from tests.reference import trend as literal


def test_corrected_slopes_and_their_bias_make_the_published(
    default, published, prices, w
):
    slopes = default.betas[:-1, 0]
    logs = np.log(prices.to_numpy())
    bias = literal.bias(logs, w.full()[0], (1, 3), slopes, default.rho)
    assert_allclose(slopes + bias, published.betas[:-1, 0], atol=1e-9)
    assert default.uncorrected.equals(published.uncorrected)


@pytest.mark.parametrize("apart", [0, 0.01, 0.1])
def test_the_bias_goes_wherever_the_cities_begin(apart):
    rng = np.random.default_rng(1)
    w = pp.weights.knn(rng.uniform(size=(200, 2)), 4)
    shocks = rng.normal(0, 0.01, (200, 21))
    shocks[:, 0] = rng.normal(0, apart, 200)
    logs = lfilter([1], [1, -0.7], shocks)
    model = pp.CommonTrendGMM(logs, w, lags=(), logged=True, draws=19)
    error = model.uncorrected.loc["gamma", "std_err"]
    assert abs(model.gamma - 0.3) < 3 * error
    assert model.uncorrected.loc["gamma", "coefficients"] - model.gamma > 2 * error


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_bias_and_coverage_in_a_small_simulation(w):
    gammas, covered = [], []
    for seed in range(40):
        prices = pp.datasets.simulate_common_trend(w=w, seed=seed).prices
        model = pp.CommonTrendGMM(prices, w, draws=59, seed=seed)
        gammas.append([model.gamma, model.uncorrected.loc["gamma", "coefficients"]])
        lower, upper = model.confint().loc["gamma"]
        covered.append(lower < 0.067 < upper)
    corrected, uncorrected = np.mean(gammas, axis=0) - 0.067
    assert abs(corrected) < 0.005
    assert uncorrected > 0.015
    assert np.mean(covered) >= 0.85


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
@settings(max_examples=8)
@given(st.integers(0, 10_000), st.booleans())
def test_trend_base_years_units_and_order_change_nothing(seed, published):
    data = pp.datasets.simulate_common_trend(9, 60, gamma=0.3, seed=seed)
    rng, logs = np.random.default_rng(seed), np.log(data.prices.to_numpy())
    order, dense = rng.permutation(9), data.w.full()[0]
    moved = logs + rng.normal(0, 5, 60).cumsum() + rng.normal(0, 3, (9, 1))
    options = {"logged": True, "published": published, "draws": 39}
    before = pp.CommonTrendGMM(logs, dense, **options)
    after = pp.CommonTrendGMM(100 * moved[order], dense[order][:, order], **options)
    assert_allclose(after.betas, before.betas, atol=1e-8)
    assert_allclose(after.vm, before.vm, rtol=1e-5)
    assert after.j_stat == pytest.approx(before.j_stat, abs=1e-6)
    # The check of loadings alone depends on the trend.
    checks = [model.diagnostics.drop("loadings") for model in (after, before)]
    assert_allclose(*checks, rtol=1e-4, atol=1e-6)
    assert after.sig2 == pytest.approx(1e4 * before.sig2)


def test_in_a_long_panel_the_bootstrap_agrees_with_the_asymptotic_errors(quiet):
    """Calibrated to 90% or to 97.5%, the ratio would be 0.84 or 1.14."""
    data = pp.datasets.simulate_common_trend(6, 400, gamma=0.5, seed=1)
    model = quiet(data.prices, data.w, draws=399)
    ratios = np.r_[model.std_err, model.sig2_se] / model.uncorrected["std_err"]
    assert ratios.mean() == pytest.approx(1, abs=0.07)


def test_shuffled_and_rebased_cities(default, prices, w):
    shuffled = prices.div(prices[1950], axis=0).sample(frac=1, random_state=0)
    model = pp.CommonTrendGMM(shuffled, w, lags=(3, 1))
    assert_allclose(model.confint(), default.confint(), rtol=1e-7)
    assert model.fixed_effects.index.equals(shuffled.index)


def test_the_seed_moves_only_the_errors_and_n_jobs_nothing(default, prices, w):
    other = pp.CommonTrendGMM(prices, w, lags=(1, 3), seed=1)
    assert_array_equal(other.betas, default.betas)
    assert 0 < np.abs(other.std_err / default.std_err - 1).max() < 0.25
    with joblib.parallel_config(backend="threading"):
        spread = pp.CommonTrendGMM(prices, w, lags=(1, 3), n_jobs=2)
    assert_array_equal(spread.vm, default.vm)


def test_the_half_life_and_its_interval(default):
    table = default.confint()
    assert list(table.index) == [
        "beta_1",
        "beta_3",
        "gamma",
        "rho",
        "sig2",
        "half_life",
    ]
    assert (1 - default.gamma) ** default.half_life == pytest.approx(0.5)
    ends = table.loc["half_life"].to_numpy()[::-1]
    assert_allclose((1 - table.loc["gamma"]) ** ends, 0.5)
    assert default.confint(1 - 1e-9).loc["half_life", "upper"] == np.inf


def test_diverging_prices_are_reported(w):
    logs = lfilter([1], [1, -1.05], np.random.default_rng(0).normal(0, 0.01, (17, 60)))
    with pytest.warns(pp.EstimationWarning, match="not stationary"):
        model = pp.CommonTrendGMM(logs, w, lags=(), logged=True, draws=39)
    assert model.gamma == pytest.approx(-0.05, abs=0.01)
    assert not model.stationary
    assert model.half_life == np.inf
    assert "unbounded" in model.summary


def test_prices_that_explode_beyond_fitting_are_refused(w):
    logs = lfilter([1], [1, -1.3], np.random.default_rng(0).normal(0, 0.01, (17, 80)))
    with pytest.raises(pp.InputError, match="cannot be fitted.*explode"):
        pp.CommonTrendGMM(logs, w, logged=True)


def test_overshooting_is_noted(w):
    logs = lfilter([1], [1, 0.9], np.random.default_rng(0).normal(0, 0.01, (17, 60)))
    model = pp.CommonTrendGMM(logs, w, lags=(), logged=True, published=True)
    assert model.gamma == pytest.approx(1.9, abs=0.05)
    assert model.half_life == 0
    assert "overshoot" in model.summary


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_a_correction_with_no_solution_is_noted(w):
    notes = []
    for seed in range(12):
        data = pp.datasets.simulate_common_trend(n_periods=25, w=w, seed=seed)
        model = pp.CommonTrendGMM(data.prices, w, draws=19)
        assert model.gamma < model.uncorrected.loc["gamma", "coefficients"]
        notes += model.notes
    assert any("The closest was taken" in note for note in notes)


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_rho_on_its_bound_is_reported(cpi):
    w = pp.weights.inverse_distance(cpi.regions, power=0.5)
    prices = cpi.prices
    with pytest.warns(pp.EstimationWarning, match="rho is on a bound"):
        model = pp.CommonTrendGMM(prices, w, draws=39)
    assert model.rho == pytest.approx(0.999)
    assert model.converged


def test_the_response_follows_the_error_correction_equation(default):
    z = [0, 0, 0, 1]
    for _ in range(30):
        lagged = sum(b * (z[-j] - z[-j - 1]) for j, b in default.beta.items())
        z.append(z[-1] + lagged - default.gamma * z[-1])
    assert_allclose(default.impulse_response(30)["response"], z[3:])
    assert z[-1] / z[-2] == pytest.approx(default.largest_root, abs=1e-5)


def test_the_response_half_life(default, quiet, prices, w):
    response, time = default.impulse_response()["response"], default.response_half_life
    assert response[int(time)] > 0.5 > response[int(time) + 1]
    assert f"Response halves in: {time:.1f} periods" in default.summary
    plain = quiet(prices, w, lags=())
    assert plain.response_half_life == pytest.approx(plain.half_life)
    data = pp.datasets.simulate_common_trend(17, 200, gamma=0.05, beta={1: -0.6})
    jumpy = quiet(data.prices, data.w)
    assert jumpy.response_half_life < 1 < 8 < jumpy.half_life


def test_the_band_is_close_to_simulated_quantiles(default):
    rng = np.random.default_rng(0)
    slopes = rng.multivariate_normal(default.betas[:-1, 0], default.vm[:-1, :-1], 5000)
    paths = _dynamics.responses(_dynamics.polynomial(slopes, (1, 3)), 31)
    band = default.impulse_response(30, level=0.9)[["lower", "upper"]]
    assert_allclose(band, np.quantile(paths, [0.05, 0.95], axis=0).T, atol=0.02)


def test_the_bootstrap_rebuilds_the_panel_from_its_own_shocks():
    rng = np.random.default_rng(0)
    levels, coefficients = rng.normal(size=(12, 3)), np.array([1, -1.2, 0.3])
    shocks = levels[2:] - 1.2 * levels[1:-1] + 0.3 * levels[:-2]
    assert_allclose(
        _dynamics.propagate(levels[:2], shocks[None], coefficients)[0], levels
    )
