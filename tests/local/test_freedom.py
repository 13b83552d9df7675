"""The exponential prior on the errors' degrees of freedom."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import pysal_ppp as pp

PRIOR = pp.Prior(r=8)


def test_the_posterior_of_r_matches_quadrature():
    y = np.random.default_rng(2).standard_t(3, 30)
    model = pp.BayesOLS(y, None, prior=PRIOR, draws=4200, burn=200)
    r = np.geomspace(0.3, 80, 50)[:, None, None]
    scale, mean = np.geomspace(0.2, 4, 30)[:, None], np.linspace(-1.5, 1.5, 30)
    density = sum(stats.t.logpdf(value, r, mean, scale) for value in y)
    mass = special.softmax(density + np.log(r) - r / 8)
    centre = (mass * np.log(r)).sum()
    sd = np.sqrt((mass * (np.log(r) - centre) ** 2).sum())
    logs = np.log(model.draws["r"])
    assert_allclose([logs.mean(), logs.std()], [centre, sd], atol=0.12 * sd)
    assert model.params["CONSTANT"] == pytest.approx((mass * mean).sum(), abs=0.02)
    assert model.r == pytest.approx(model.draws["r"].mean())
    assert "Posterior mean of r" in model.summary


@pytest.mark.filterwarnings("ignore:.*[Mm]ixing")
def test_each_window_has_its_own_r(small):
    options = {"prior": PRIOR, "draws": 100, "burn": 20}
    whole = pp.BayesLag(*small.args[:3], **options)
    assert_allclose(pp.BSALE(*small.args, 40, **options).r, whole.r)
    assert whole.confint().index.equals(whole.params.index)
    y = small.y.mask(small.y.index == small.regions.geometry.x.idxmin(), 60)
    model = pp.BSALE(y, *small.args[1:], 20, keep_draws=True, **options)
    assert model.output["r"][y.idxmax()] < model.r[small.regions.geometry.x.idxmax()]
    assert model.draws.columns[-2:].tolist() == ["sig2", "r"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"r": None, "prior": PRIOR}, "only one"), ({"prior": pp.Prior(r=0)}, "prior.r")],
)
def test_bad_priors_on_r(small, options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.BayesOLS(small.y, small.x, **options)
