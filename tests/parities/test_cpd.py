import pickle

import numpy as np
import pandas as pd
import pytest
import spreg
from numpy.testing import assert_allclose

import pysal_ppp as pp
from pysal_ppp.parities._two_way import TwoWay
from tests.reference.cpd import dummies, stacked


@pytest.fixture
def data():
    return pp.datasets.simulate_prices(12, 7, gaps=0.25)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_equals_spreg_ols_on_dummies(gaps):
    prices = pp.datasets.simulate_prices(12, 7, gaps=gaps).prices
    y, x = np.log(stacked(prices)), dummies(prices.shape)[:, :-1]
    seen = np.isfinite(y)
    ols = spreg.OLS(y[seen, None], x[seen], nonspat_diag=False)
    model, regions = pp.CPD(prices), slice(1, 12)
    assert_allclose(model.betas, ols.betas[regions], rtol=1e-10)
    assert_allclose(model.vm, ols.vm[regions, regions], rtol=1e-10)
    assert_allclose(model.z_stat, ols.t_stat[regions], rtol=1e-8)
    assert_allclose(model.u, ols.u, atol=1e-11)
    assert_allclose(model.predy, ols.predy, atol=1e-11)
    assert (model.n, model.sig2) == (ols.n, pytest.approx(ols.sig2))
    fitted = ols.betas[0, 0] + x @ ols.betas[1:, 0]
    assert_allclose(stacked(model.imputed), np.exp(np.where(seen, y, fitted)))


def test_weights_are_shares_and_not_precisions(data):
    spent = data.expenditures.where(data.prices.notna())
    y, w = np.log(stacked(data.prices)), stacked(spent.div(spent.sum(axis=1), axis=0))
    seen = np.isfinite(y)
    x, y, w = dummies(spent.shape)[seen], y[seen], w[seen]
    solver = np.linalg.solve(x.T * w @ x, x.T * w)
    model = pp.CPD(data.prices, data.expenditures, robust=False)
    assert_allclose(model.betas[:, 0], (solver @ y)[:11])
    assert_allclose(model.international_prices, np.exp(solver @ y)[11:])
    assert_allclose(model.vm, pp.CPD(data.prices).sig2 * solver[:11] @ solver[:11].T)


@pytest.mark.parametrize("turned", [False, True])
def test_variances_of_the_fit_equal_the_dense_sandwich(data, turned):
    logs, rng = np.log(data.prices.to_numpy()), np.random.default_rng(0)
    logs = logs.T if turned else logs
    weights, variances = rng.uniform(0.1, 1, (2, *logs.shape))
    weights[np.isnan(logs)] = 0
    x, w = dummies(logs.shape), stacked(weights)
    hat = x @ np.linalg.solve(x.T * w @ x, x.T * w)
    fit = TwoWay(logs, weights)
    found = fit.fitted_variances(variances)
    assert_allclose(stacked(found), hat**2 @ stacked(variances))
    assert_allclose(stacked(fit.residual_shares()), (1 - np.diag(hat)) * (w > 0))


def test_a_commodity_of_no_weight_is_the_limit_of_one_of_little(data):
    logs = np.log(data.prices.to_numpy())
    weights = np.isfinite(logs).astype(float)
    variances = np.random.default_rng(0).uniform(0.1, 1, logs.shape)
    none, little = (TwoWay(logs, weights * np.r_[w, np.ones(6)]) for w in (0, 1e-14))
    assert_allclose(none.fitted, little.fitted)
    assert_allclose(
        none.fitted_variances(variances), little.fitted_variances(variances)
    )


def test_many_regions_need_no_square_matrix(monkeypatch):
    monkeypatch.setenv("PYSAL_PPP_MAX_GB", "0.02")
    prices = np.random.default_rng(0).lognormal(0, 0.1, (5000, 4))
    model = pp.CPD(prices)
    assert_allclose(model.std_err, np.sqrt(2 * model.sig2 / 4))
    assert len(pickle.dumps(model)) < 4e6
    with pytest.raises(pp.InputError, match="vm for 5,000 regions"):
        _ = model.vm


def test_on_a_complete_table_it_is_jevons(icp):
    assert_allclose(
        pp.CPD(icp.prices).ppp, pp.GEKS(icp.prices, None, formula="jevons").ppp
    )


def test_errors_are_honest_when_the_heavy_commodities_are_noisy(icp):
    rng, spent = np.random.default_rng(0), icp.expenditures.to_numpy()
    default, constant, gaps = [], [], []
    for _ in range(25):
        truth = np.exp(rng.normal(0, np.geomspace(0.4, 0.06, 8), spent.shape))
        hidden = rng.random(spent.shape) < 0.15
        prices = np.where(hidden, np.nan, truth)
        for found, robust in (constant, False), (default, None):
            model = pp.CPD(prices, spent, robust=robust)
            # Every two regions: ratios to the base alone would share its error.
            j, k = np.triu_indices(55, 1)
            variances = model.vm[j, j] + model.vm[k, k] - 2 * model.vm[j, k]
            found.append((model.betas[j, 0] - model.betas[k, 0]) ** 2 / variances)
        ends, truth = model.imputed_interval(), truth[hidden]
        gaps.append(np.mean((ends.lower < truth) & (truth < ends.upper)))
    assert 0.9 < np.sqrt(np.mean(default)) < 1.15
    assert np.sqrt(np.mean(constant)) > 1.3
    assert 0.93 < np.mean(gaps) < 0.98


def test_imputed_prices_keep_the_observed_ones_and_ignore_the_base(data):
    model, seen = pp.CPD(data.prices, data.expenditures), data.prices.notna()
    pd.testing.assert_frame_equal(
        model.imputed.where(seen), data.prices, check_exact=True
    )
    assert ((model.imputed_se == 0) == seen).all(axis=None)
    gaps = model.imputed_interval(0.9)
    assert len(gaps) == (~seen).sum().sum()
    assert all(
        model.imputed.loc[cell] == pytest.approx(p) for cell, p in gaps.price.items()
    )
    assert (gaps.upper < model.imputed_interval(0.99).upper).all()
    other = pp.CPD(data.prices, data.expenditures, base="r05")
    pd.testing.assert_frame_equal(other.imputed_interval(0.9), gaps)
    assert pp.CPD(model.imputed).imputed_interval().empty


def test_commodities_that_link_nothing_change_nothing(data):
    lone = pd.Series({"r03": 7.0})
    with pytest.warns(pp.EstimationWarning, match="No region has a price for 'none'"):
        model = pp.CPD(data.prices.assign(none=np.nan, lone=lone))
    pd.testing.assert_frame_equal(model.to_frame(), pp.CPD(data.prices).to_frame())
    assert_allclose(model.imputed["lone"], 7 * model.rebase("r03").ppp)
    assert model.imputed["none"].isna().all()
    assert np.isfinite(model.imputed_interval()).all(axis=None)


def test_a_commodity_that_nobody_buys_is_still_imputed(data):
    model = pp.CPD(data.prices, data.expenditures.assign(c0=0))
    rest = pp.CPD(data.prices.iloc[:, 1:], data.expenditures.iloc[:, 1:])
    assert_allclose(model.ppp, rest.ppp)
    assert_allclose(model.ppp_se, rest.ppp_se)
    assert np.isfinite(model.imputed_interval()).all(axis=None)


def test_a_region_with_one_price_has_a_wide_interval(data):
    data.prices.iloc[4] = [2.0, *[np.nan] * 6]
    for spent in None, data.expenditures:
        model = pp.CPD(data.prices, spent)
        assert (model.ppp_se / model.ppp).idxmax() == "r04"


def test_tables_that_cannot_be_fitted():
    nan = np.nan
    apart = [[1, 2, nan], [2, 3, nan], [nan, nan, 1], [nan, nan, 2]]
    with pytest.raises(pp.InputError, match=r"\['a', 'b'\]; \['c', 'd'\]"):
        pp.CPD(pd.DataFrame(apart, list("abcd")))
    with pytest.raises(pp.InputError, match="errors cannot be estimated"):
        pp.CPD([[1, 2], [3, nan]])
    with pytest.raises(pp.InputError, match="robust must be True or False"):
        pp.CPD([[1, 2], [3, 4]], robust="white")
