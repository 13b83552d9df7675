"""Seasons and loadings, and the diagnostics that ask for them."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import pysal_ppp as pp
from tests.reference import trend as literal

MONTHS = pd.period_range("2000-03", periods=120, freq="M")


@pytest.fixture(scope="module")
def data():
    return pp.datasets.simulate_common_trend(12, 120, gamma=0.2, seed=1)


@pytest.fixture
def logs(data):
    return np.log(data.prices).set_axis(MONTHS, axis=1)


def seasons(size=0.01):
    effects = np.random.default_rng(0).normal(0, size, (12, 12))
    effects -= effects.mean(axis=0)
    return effects - effects.mean(axis=1, keepdims=True)


SEASONAL = seasons()[:, MONTHS.month - 1]
SLOPES = np.linspace(-0.1, 0.1, 12)


@pytest.mark.parametrize(("cycle", "loadings"), [(4, False), (4, True)])
def test_they_equal_the_literal_version(quiet, prices, w, cycle, loadings):
    model = quiet(prices, w, lags=(1, 3), seasons=cycle, loadings=loadings)
    logs, dense = np.log(prices.to_numpy()), w.full()[0]
    hat = literal.projection(logs, (1, 3), cycle or 1, loadings)
    theta = literal.gmm(logs, dense, (1, 3), hat=hat)[0]
    assert_allclose(model.uncorrected["coefficients"], theta, rtol=1e-4)
    slopes = model.betas[:-1, 0]
    bias = literal.bias(logs, dense, (1, 3), slopes, model.rho, hat)
    assert_allclose(slopes + bias, theta[:-2], atol=1e-6)


@pytest.mark.parametrize("lags", [(1,), (1, 3)])
def test_simulating_the_bias_of_loadings_gives_the_same_gamma(quiet, prices, w, lags):
    logs = np.log(prices.to_numpy())
    hat = literal.projection(logs, lags, loadings=True)
    shocks = np.random.default_rng(0).normal(size=(5000, 300))

    def within(panel):
        y, x = literal.demeaned(panel - panel.mean(axis=0), lags, hat)
        return np.linalg.lstsq(x.reshape(y.size, -1), y.ravel(), rcond=None)[0]

    slopes = found = within(logs)
    for _ in range(4):
        short_run = np.eye(4)[0] - slopes[:-1] @ np.eye(4)[list(lags)]
        polynomial = np.convolve([1, -1], short_run) + slopes[-1] * np.eye(5)[1]
        slopes = slopes + found - within(lfilter([1], polynomial, shocks)[:, -94:])
    model = quiet(prices, w, lags=lags, loadings=True)
    assert model.gamma == pytest.approx(slopes[-1], abs=0.01)


@pytest.mark.parametrize("share", [0, 0.2])
def test_the_true_terms_are_found_and_change_no_estimate(quiet, data, logs, share):
    logs = logs.mask(np.random.default_rng(0).uniform(size=logs.shape) < share)
    options = {"logged": True, "seasons": 12, "loadings": True}
    before = quiet(logs, data.w, **options)
    moved = logs + SEASONAL + np.outer(SLOPES, before.trend)
    after = quiet(moved, data.w, **options)
    assert_allclose(after.betas, before.betas, atol=5e-3 if share else 1e-8)
    assert_allclose(after.std_err, before.std_err, rtol=0.15 if share else 1e-4)
    assert_allclose(after.loadings, 1 + SLOPES, atol=0.02)
    assert_allclose(
        after.seasonal_effects - before.seasonal_effects, seasons(), atol=1e-3
    )
    assert_allclose(after.to_frame()["excess"], before.to_frame()["excess"], atol=1e-3)
    assert after.diagnostics.loc[["seasons", "loadings"]].isna().all(axis=None)
    assert_allclose(
        after.within["coefficients"], before.within["coefficients"], atol=0.01
    )


def test_options_that_do_not_suit_the_prices(prices, w):
    with pytest.warns(pp.EstimationWarning, match="seasons=4 does not divide a year"):
        pp.CommonTrendGMM(prices, w, seasons=4, draws=19)
    relative = np.log(prices) - np.log(prices).mean()
    with pytest.raises(pp.InputError, match="loadings=True needs a trend"):
        pp.CommonTrendGMM(relative, w, logged=True, loadings=True)


def test_the_robustness_functions_take_them(quiet, cpi, prices, w):
    gamma = quiet(prices, w, loadings=True).gamma
    across = pp.trend_across_weights(prices, {"w": w}, loadings=True, draws=19)
    moved = pp.trend_perturbed_distances(prices, cpi.regions, loadings=True, draws=3)
    assert_allclose([across.loc["w", "gamma"], moved.loc["gamma", "50%"]], gamma, 0.02)


def test_clean_panels_pass_every_check(default, data, logs):
    model = pp.CommonTrendGMM(logs, data.w, logged=True, draws=19)
    assert not model.notes
    assert not default.notes
    checks = ["autocorrelation", "seasons", "loadings", "speeds", "variances", "J"]
    assert model.diagnostics.dropna().index.tolist() == checks
    assert default.diagnostics["prob"].isna().tolist() == [
        c == "seasons" for c in checks
    ]
    assert model.diagnostics.loc["J"].tolist() == [model.j_stat, model.j_pvalue]


def faulty(check, logs, trend):
    rng, z = np.random.default_rng(1), logs - trend
    paths = [lfilter([1], [1, -a], rng.normal(0, 0.01, 120)) for a in [0.5, 0.9] * 6]
    return (
        trend
        + {
            "seasons": z + SEASONAL,
            "loadings": z + np.outer(SLOPES / 2, trend),
            "autocorrelation": z + 0.7 * z.diff(axis=1).shift(1, axis=1).fillna(0),
            "speeds": z * 0 + np.array(paths),
            "variances": z.mul([2.5] * 3 + [1] * 9, axis=0),
        }[check]
    )


@pytest.mark.parametrize(
    ("check", "remedy"),
    [
        ("seasons", "pass seasons=12"),
        ("loadings", "pass loadings=True"),
        ("autocorrelation", r"lags=\(1, 2, 3\)"),
        ("speeds", "groups of like regions"),
        ("variances", "most volatile"),
    ],
)
def test_each_fault_warns_with_its_remedy(data, logs, check, remedy):
    table = faulty(check, logs, data.trend.to_numpy())
    with pytest.warns(pp.EstimationWarning) as caught:
        model = pp.CommonTrendGMM(table, data.w, logged=True, draws=19)
    assert any(re.search(f"see {check} in.*{remedy}", str(c.message)) for c in caught)
    assert "FAILS" in model.summary


def test_seasons_are_found_without_a_calendar_and_with_gaps(quiet, data, logs):
    table = (logs + seasons()[:, np.arange(120) % 4]).to_numpy(copy=True)
    table[::2, ::7] = np.nan
    assert "pass seasons=4" in str(quiet(table, data.w, logged=True).notes)


def test_the_check_of_variances_is_friedmans(default):
    shocks = np.abs(default.e_filtered.reshape(default.t, -1))
    expected = stats.friedmanchisquare(*shocks.T)
    assert_allclose(default.diagnostics.loc["variances"], expected)


def test_a_failed_j_test_asks_for_other_weights(quiet, data, logs):
    model = quiet(faulty("variances", logs, data.trend.to_numpy()), data.w, logged=True)
    assert model.j_pvalue < 0.005
    assert "J (try other weights)" in str(model.notes)


def test_a_vague_rho_warns(cpi):
    w = pp.weights.inverse_distance(cpi.regions, power=0.1)
    data = pp.datasets.simulate_common_trend(n_periods=40, gamma=0.4, rho=-0.5, w=w)
    with pytest.warns(pp.EstimationWarning, match="rho is barely identified"):
        pp.CommonTrendGMM(data.prices, w, draws=39)


def test_stationary_needs_the_unit_root_test_to_agree(default, quiet, prices, w):
    assert "yes" in default.summary.split("Stationary")[1].splitlines()[0]
    walks = pp.datasets.simulate_common_trend(gamma=0, w=w, seed=4).prices
    model = quiet(walks, w, published=True)
    assert model.stationary
    assert model.unit_root().pvalue > 0.5
    assert "not shown" in model.summary.split("Stationary")[1].splitlines()[0]
    assert "Warning: The unit-root test does not show" in str(model.notes)
