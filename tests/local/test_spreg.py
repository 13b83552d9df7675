"""spreg's diagnostics on the Bayesian regressions."""

import numpy as np
import pandas as pd
import pytest
import spreg
from numpy.testing import assert_allclose
from spreg import diagnostics

import pysal_ppp as pp

SHORT = {"draws": 700, "burn": 100}
DESIGN = ["condition_index", "vif"]
READ_UTU = [
    *("f_stat", "r2", "ar2", "log_likelihood", "akaike", "schwarz"),
    *("breusch_pagan", "koenker_bassett"),
]
LM = "lme lml rlme rlml sarma lmwx lmspdurbin rlmwx rlmdurlag lmslxerr".split()  # noqa: SIM905


def run(name, model, w):
    if name == "LMtests":
        tests = spreg.LMtests(model, w)
        return [getattr(tests, test) for test in LM]
    if name == "MoranRes":
        return list(vars(spreg.MoranRes(model, w, z=True)).values())
    result = getattr(diagnostics, name)(model)
    if name == "vif":
        return np.ravel(result[1:])
    return pd.Series(result) if isinstance(result, dict) else result


@pytest.fixture(scope="module")
def fits(small):
    y, x = small.y + 100, small.x.assign(z=small.regions.geometry.y / 1e6)
    w = pp.weights.knn(small.regions, 4)
    arrays = y.to_numpy()[:, None], x.to_numpy()
    return {
        "w": w,
        "peer": spreg.OLS(*arrays),
        "lag peer": spreg.ML_Lag(*arrays, w),
        "normal": pp.BayesOLS(y, x, r=None, draws=1500),
        "robust": pp.BayesOLS(y, x, **SHORT),
        "prior": pp.BayesOLS(y, x, r=None, prior=pp.Prior(variance=1e4), **SHORT),
        "lag": pp.BayesLag(y, x, w, r=None, **SHORT),
    }


@pytest.mark.parametrize(
    "name", [*DESIGN, *READ_UTU, "jarque_bera", "white", "LMtests", "MoranRes"]
)
def test_normal_errors_give_the_tests_of_ols(fits, name):
    found, expected = (run(name, fits[key], fits["w"]) for key in ("normal", "peer"))
    assert_allclose(found, expected, rtol=1e-6)


def test_standard_errors_are_the_posteriors(fits):
    found, expected = (diagnostics.se_betas(fits[key]) for key in ("normal", "peer"))
    assert_allclose(found, expected * np.sqrt(37 / 35), rtol=0.08)
    assert_allclose(fits["normal"].betas, fits["peer"].betas)


def test_the_lag_models_likelihood_is_ml_lags(fits):
    lag, peer = fits["lag"], fits["lag peer"]
    assert_allclose([diagnostics.akaike(lag), lag.logll], [peer.aic, peer.logll], 1e-6)
    found = diagnostics.likratiotest(fits["normal"], lag)
    assert found == pytest.approx(diagnostics.likratiotest(fits["peer"], peer), 1e-4)
    for name in DESIGN:
        assert_allclose(run(name, lag, None), run(name, fits["peer"], None))


@pytest.mark.parametrize("name", [*READ_UTU, "LMtests", "MoranRes"])
def test_a_test_that_does_not_hold_is_not_silent(fits, name):
    for key in ("robust", "prior"):
        if name == "LMtests":
            with pytest.raises(pp.InputError, match="Refit with r=None"):
                run(name, fits[key], fits["w"])
        else:
            with pytest.warns(pp.EstimationWarning, match="Refit with r=None"):
                run(name, fits[key], fits["w"])
    if name not in ("akaike", "schwarz"):
        with pytest.raises(pp.InputError, match="not for a spatial lag model"):
            run(name, fits["lag"], fits["w"])
