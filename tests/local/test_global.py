"""The results of BayesOLS and BayesLag, and what they refuse."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

SHORT = {"draws": 700, "burn": 100}


def test_results_have_spregs_shape(world, capsys):
    model = pp.BayesLag(world.y, world.x, world.w, name_ds="<world>", **SHORT)
    assert capsys.readouterr() == ("", "")
    assert model.output["var_names"].tolist() == ["CONSTANT", "log_initial", "rho"]
    assert (model.n, model.k, model.betas.shape) == (156, 3, (3, 1))
    draws = model.draws.drop(columns="sig2")
    assert len(draws) == 600
    assert_allclose(model.vm, draws.cov())
    assert_allclose(model.confint(0.8), draws.quantile([0.1, 0.9]).T)
    assert (
        model.z_stat[1][1] == model.output["prob"][1] == (draws.iloc[:, 1] > 0).mean()
    )
    lag = world.w.full()[0] @ world.y
    assert_allclose(model.predy, np.c_[np.ones(156), world.x, lag] @ model.betas)
    assert_allclose((model.u + model.predy)[:, 0], world.y)
    assert pickle.loads(pickle.dumps(model)).summary == model.summary
    assert "&lt;world&gt;" in model._repr_html_()
    assert model.plot().get_ylabel() == "variance scalar v"
    assert model.plot_posterior(variable="rho").get_xlabel() == "rho"


@pytest.mark.parametrize("slx_lags", [0, 1, 2])
@pytest.mark.parametrize("island", [False, True])
def test_impacts_are_those_of_the_inverse(small, slx_lags, island):
    y, x, w, _ = small.arrays
    w = w * (np.arange(40) >= 3 * island)[:, None]
    model = pp.BayesLag(y, np.c_[x, x**2], w, slx_lags=slx_lags, **SHORT)
    names = ["var_2", "W_var_2", "W2_var_2"][: slx_lags + 1]
    for i, draw in model.draws[::100].iterrows():
        first = sum(draw[n] * np.linalg.matrix_power(w, p) for p, n in enumerate(names))
        effects = np.linalg.solve(np.eye(40) - draw["rho"] * w, first)
        direct, total = np.trace(effects) / 40, effects.sum() / 40
        found = model.impact_draws.loc[i, "var_2"]
        assert_allclose(found, [direct, total - direct, total], atol=1e-4)
    assert_allclose(model.impacts.stack(), model.impact_draws.mean())
    assert ("3 islands" in model.summary) == island


def test_an_outlier_is_flagged_and_ignored(small):
    y = small.y.mask(small.y.index == "r07", 1e6)
    model, clean = (pp.BayesOLS(values, small.x, **SHORT) for values in (y, small.y))
    assert model.v.idxmax() == "r07"
    assert (np.abs(model.params - clean.params) < clean.bse).all()


def test_no_regressors(small):
    assert pp.BayesOLS(small.y, None, **SHORT).vm.shape == (1, 1)
    model = pp.BayesLag(small.y, None, small.w, **SHORT)
    assert model.params.index.tolist() == ["CONSTANT", "rho"]
    assert model.impacts.empty
    assert "rho" in model.summary


def test_poor_mixing_warns(small):
    with pytest.warns(pp.EstimationWarning, match="Poor mixing.*'rho'"):
        model = pp.BayesLag(small.y, small.x, small.w, draws=60, burn=0)
    assert "Poor mixing" in model.summary


def test_progress_and_seeds(small, capsys):
    first = pp.BayesOLS(small.y, small.x, progress=True, **SHORT)
    assert "700/700" in capsys.readouterr().err
    assert first.draws.equals(pp.BayesOLS(small.y, small.x, **SHORT).draws)
    assert not first.draws.equals(pp.BayesOLS(small.y, small.x, seed=1, **SHORT).draws)


def test_a_variance_that_collapses_is_refused(small):
    y = np.r_[np.zeros(38), 1, 2]
    with pytest.raises(pp.InputError, match="variance fell to zero"):
        pp.BayesOLS(y, small.x)
    assert pp.BayesOLS(y, small.x, prior=pp.Prior(d=2, nu=0.1), **SHORT).sig2 > 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r": 0}, "r must be"),
        ({"draws": 400}, "counts the burn-in"),
        ({"draws": 10**10}, "GB of memory"),
        ({"slx_lags": -1}, "slx_lags"),
        ({"name_x": ["a", "b"]}, "name_x has 2 names"),
        ({"name_x": ["rho"]}, "'rho'"),
        ({"prior": {"d": 1}}, "pysal_ppp.Prior"),
        ({"prior": pp.Prior(mean=[1, 2, 3])}, "'CONSTANT', 'x'"),
        ({"prior": pp.Prior(mean=np.inf)}, "finite"),
        ({"prior": pp.Prior(mean={"X": 1})}, "Did you mean 'x'"),
        ({"prior": pp.Prior(mean={"x": 1})}, "no effect on 'x'"),
        ({"prior": pp.Prior(variance=0)}, "must be positive"),
        ({"prior": pp.Prior(variance=[[1, 2], [2, 1]])}, "positive definite"),
        ({"prior": pp.Prior(rho=(0, 2))}, "prior.rho"),
        ({"prior": pp.Prior(nu=-1)}, "prior.nu"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.BayesLag(small.y, small.x, small.w, **options)


def test_bad_data(small):
    y, x = small.y, small.x
    for arguments, message in [
        ((y.mask(y.index == "r05"), x), "y must be complete.*'r05'"),
        ((y, x.assign(z=y.mask(y.index == "r09"))), "'r09' in column 'z'"),
        ((y, x.assign(one=1)), "'one' is constant"),
        ((y, x.assign(twice=2 * x["x"] + 1)), "'twice' is collinear"),
        ((3 * x["x"], x), "fit y exactly"),
        ((pd.Series(0.1, y.index), x), "y is constant"),
        ((y * 1e200, x), "'y'.*rescale"),
        ((y, x * 1e-200), "'x'.*rescale"),
        ((y[:4], x[:4]), "needs at least 5"),
    ]:
        with pytest.raises(pp.InputError, match=message):
            pp.BayesOLS(*arguments)
