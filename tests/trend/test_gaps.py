"""Panels with missing prices."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pysal_ppp as pp
from pysal_ppp.trend import _dynamics, _expected_prices, _omegas, _terms
from tests.reference import trend as literal


def hide(prices, share, seed=0):
    return prices.mask(np.random.default_rng(seed).uniform(size=prices.shape) < share)


@pytest.fixture(scope="module")
def gappy(cpi, w):
    prices = hide(cpi.prices.loc[:, :2011], 0.2)
    return prices, pp.CommonTrendGMM(prices, w, lags=(1, 3), draws=99)


@pytest.mark.parametrize(("lags", "seasons"), [((), None), ((1, 3), 3)])
def test_filling_is_universal_kriging(lags, seasons):
    rng, (length, n) = np.random.default_rng(0), (45, 6)
    w = pp.weights.knn(rng.uniform(size=(n, 2)), 2).full()[0]
    w /= w.sum(axis=1, keepdims=True)
    logs = rng.normal(size=(length, n))
    logs[:, 1:][rng.uniform(size=(length, n - 1)) < 0.45] = logs[:9, 1] = np.nan
    slopes, missing = np.array([0.3, -0.1][: len(lags)] + [0.2]), np.isnan(logs)
    own = _terms.level_terms(length, seasons, rng.normal(size=length).cumsum())
    whitener = _omegas.spatial_moments(w).whitener(0.5)
    filler = _expected_prices.GapFiller(missing, own, slopes, lags, whitener)
    polynomial = _dynamics.polynomial(slopes, lags)
    values, covariance = literal.kriged(logs, w, polynomial, 0.5, own)
    assert_allclose(filler.fill(logs[None])[0][missing], values, atol=1e-5)
    errors = filler.errors(np.eye(logs.size).reshape(-1, length, n))[:, missing]
    assert_allclose(errors.T @ errors, covariance, atol=1e-5)


def test_one_gap_changes_almost_nothing(default, prices, w):
    prices.loc["Boston", 1990] = np.nan
    model = pp.CommonTrendGMM(prices, w, lags=(1, 3))
    assert (np.abs(model.betas - default.betas)[:, 0] < 0.05 * default.std_err).all()
    assert_allclose(model.std_err, default.std_err, rtol=0.2)
    assert_allclose(model.within["coefficients"], default.within["coefficients"], 0.05)
    assert model.missing_information < 0.02
    assert "longest unbroken run" in model.unit_root().summary


def test_hiding_a_fifth_of_the_us_prices(gappy, default, prices):
    hidden, model = gappy
    assert abs(model.gamma - default.gamma) < default.std_err[-2]
    assert model.filled.where(hidden.notna()).equals(hidden)
    errors = np.log(model.filled / prices).to_numpy()[hidden.isna()]
    assert errors.std() < 0.008
    assert_allclose(np.log(model.filled).mean(), model.trend)
    assert model.deviations.isna().equals(hidden.isna())
    assert model.residuals.isna().equals(hidden.loc[:, 1922:].isna())
    assert model.to_frame()["observed"].tolist() == hidden.count(axis=1).tolist()


def test_a_result_with_gaps_describes_itself(gappy, cpi):
    hidden, model = gappy
    summary = pickle.loads(pickle.dumps(model)).summary
    assert f"{hidden.isna().sum().sum()} (" in summary
    assert "not tested" in summary
    with pytest.raises(pp.InputError, match="too many gaps"):
        model.unit_root()
    for plot in (model.plot_series, model.plot_inflation, model.plot_deviations):
        assert any(line.get_marker() == "." for line in plot().lines)
    model.plot_map(cpi.regions).figure.draw_without_rendering()


def test_a_large_panel_recovers_the_truth_and_loses_precision(quiet):
    data = pp.datasets.simulate_common_trend(24, 160, gamma=0.2, rho=0.5, seed=2)
    whole = quiet(data.prices, data.w, draws=99)
    model = quiet(hide(data.prices, 0.45), data.w, draws=99)
    assert (np.abs(model.betas[:, 0] - [0.25, 0.2, 0.5]) < 2.5 * model.std_err).all()
    assert model.sig2 == pytest.approx(0.0077**2, rel=0.1)
    assert 1.3 < model.std_err[0] / whole.std_err[0] < 2.5
    assert 1.3 < model.std_err[-1] / whole.std_err[-1] < 2.5
    assert 0.6 < model.missing_information < 0.9


def test_late_starts_are_not_carried_back_explosively(quiet):
    data = pp.datasets.simulate_common_trend(10, 100, gamma=0.4)
    prices = data.prices.copy()
    prices.iloc[:4, :60] = np.nan
    assert (
        np.log(quiet(prices, data.w).filled / data.prices).abs().max(axis=None) < 0.06
    )


@settings(max_examples=2)
@given(st.integers(0, 10_000))
def test_trend_base_years_units_and_order_change_nothing(quiet, seed):
    data = pp.datasets.simulate_common_trend(8, 50, gamma=0.3, seed=seed)
    logs, rng = hide(np.log(data.prices), 0.2, seed), np.random.default_rng(seed)
    moved = 3 * (logs + rng.normal(size=50).cumsum() + rng.normal(size=(8, 1)))
    before = quiet(logs, data.w, logged=True)
    after = quiet(moved.sample(frac=1, random_state=seed), data.w, logged=True)
    assert_allclose(after.betas, before.betas, atol=1e-3)
    assert_allclose(after.std_err, before.std_err, rtol=0.02)
    assert after.sig2 == pytest.approx(9 * before.sig2, rel=1e-3)


def test_a_period_that_is_left_out_is_a_gap_in_every_region(quiet, prices, w):
    absent = pp.CommonTrendGMM(prices.drop(columns=1950), w, draws=19)
    assert "lacks 1 period, the first between 1949 and 1951" in " ".join(absent.notes)
    prices[1950] = prices[2012] = np.nan
    empty = quiet(prices, w)
    assert_allclose(absent.confint(), empty.confint())
    assert absent.filled.shape[1] == empty.filled.shape[1] - 1 == 93
    assert empty.trend[1950] == pytest.approx(empty.trend[[1949, 1951]].mean())
    assert np.isnan(absent.plot_inflation().lines[-1].get_ydata()[32])


def test_numbers_that_skip_bring_a_warning_and_odd_steps_an_error(prices, w):
    numbered = prices.set_axis(range(1, 95), axis=1)
    with pytest.warns(pp.EstimationWarning, match="lacks 1 period"):
        pp.CommonTrendGMM(numbered.drop(columns=40), w, draws=19)
    with pytest.raises(pp.InputError, match="evenly spaced"):
        pp.CommonTrendGMM(numbered.rename(columns={40: 40.3}), w)


def test_a_season_that_is_never_priced_does_no_harm(quiet):
    data = pp.datasets.simulate_common_trend(8, 80, gamma=0.3)
    prices = data.prices.copy()
    prices.iloc[:3, ::2] = np.nan
    model = quiet(prices, data.w, seasons=4)
    assert model.converged
    assert np.log(model.filled / data.prices).abs().max(axis=None) < 0.03


def test_groups_that_never_meet_are_named(quiet):
    data = pp.datasets.simulate_common_trend(8, 60, gamma=0.3)
    prices = data.prices.copy()
    prices.iloc[:3, ::2] = prices.iloc[3:, 1::2] = np.nan
    assert "'city_3' and the other regions are never" in str(
        quiet(prices, data.w).notes
    )


def test_the_search_for_lags_works_with_gaps(quiet):
    data = pp.datasets.simulate_common_trend(8, 80, gamma=0.3, beta={2: 0.35})
    assert quiet(hide(data.prices, 0.1), data.w, lags="auto", max_lag=2).lags == (2,)


def test_what_gaps_rule_out(gappy, cpi, w, monkeypatch):
    hidden = gappy[0].copy()
    with pytest.raises(pp.InputError, match="complete.*Leave out published=True"):
        pp.CommonTrendGMM(hidden, w, published=True)
    with pytest.raises(pp.InputError, match="complete.*trend_across_weights"):
        pp.trend_perturbed_distances(hidden, cpi.regions)
    monkeypatch.setenv("PYSAL_PPP_MAX_GB", "0.002")
    with pytest.raises(pp.InputError, match="Filling 3.. gaps"):
        pp.CommonTrendGMM(hidden, w)
    hidden.loc["Boston"] = pd.NA
    with pytest.raises(pp.InputError, match="no price at all for 'Boston'"):
        pp.CommonTrendGMM(hidden, w)
