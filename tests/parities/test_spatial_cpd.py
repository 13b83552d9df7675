import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pysal_ppp as pp
from pysal_ppp.parities._gap_likelihood import GapLikelihood
from tests.reference.cpd import DenseModel, stacked

simulate = pp.datasets.simulate_prices


@pytest.fixture(scope="module")
def data():
    return simulate(24, 6, rho=np.linspace(0, 0.7, 6), gaps=0.2, seed=3)


@pytest.fixture(params=["linked", "islands"])
def w(request, data):
    matrix = data.w.full()[0]
    if request.param == "islands":
        matrix[:3] = 0
    return matrix


@pytest.fixture
def one_start(monkeypatch):
    """Save time on tables whose likelihood has one maximum."""
    monkeypatch.setattr("pysal_ppp.parities._shrinkage.MOST_STARTS", 0)


def test_equals_dense_gls_and_kriging(data, w):
    model = pp.SpatialCPD(data.prices, w)
    dense = DenseModel(data.prices, w, model.rho, model.variances)
    gaps = np.isnan(stacked(data.prices))
    assert_allclose(np.log(model.ppp[1:]), dense.betas[:23], atol=1e-10)
    converted = model.imputed.div(model.ppp, axis=0)
    assert_allclose(model.international_prices, stats.gmean(converted))
    assert_allclose(np.log(stacked(model.imputed)[gaps]), dense.predictions, atol=1e-10)
    assert model.reml_logll == pytest.approx(dense.logll, abs=1e-8)
    # Ours add the uncertainty of rho and the variances, and the parities' also the
    # disagreement among these six commodities.
    for ours, known, most in (
        (model.std_err[:23] ** 2, np.diag(dense.vm)[:23], 1.3),
        (
            stacked(model.imputed_se / model.imputed)[gaps] ** 2,
            dense.prediction_variances,
            1.15,
        ),
    ):
        assert (ours > known).all()
        assert np.median(ours / known) < most


def test_kernel_at_known_parameters(data, w):
    theta = np.c_[np.linspace(-0.5, 0.95, 6), np.linspace(-5, -3, 6)]
    likelihood = GapLikelihood(np.log(data.prices.to_numpy()), w)
    point = likelihood(theta)
    dense = DenseModel(data.prices, w, theta[:, 0], np.exp(theta[:, 1]))
    found = likelihood.predict(point, point.covariance, np.zeros(6))[1]
    gaps = np.isnan(stacked(data.prices))
    assert_allclose(stacked(found)[gaps], dense.prediction_variances, rtol=1e-9)

    slopes = likelihood.derivatives(point)
    assert slopes.influence.sum() == pytest.approx(1)
    for place in np.ndindex(6, 2):
        step = np.zeros((6, 2))
        step[place] = 1e-5
        up, down = likelihood(theta + step), likelihood(theta - step)
        slope = (up.value - down.value) / 2e-5
        assert slopes.gradient[place] == pytest.approx(slope, rel=1e-4, abs=1e-4)
        assert_allclose(
            slopes.moves[place], (up.log_ppp - down.log_ppp) / 2e-5, atol=1e-7
        )


@pytest.mark.usefixtures("one_start")
def test_without_shrinkage_it_maximises_the_dense_likelihood(data):
    w = data.w.full()[0]
    with pytest.warns(pp.EstimationWarning, match="bound of -0.999 or 0.999 for 'c3'"):
        model = pp.SpatialCPD(data.prices, w, shrink=False)
    slopes = optimize.approx_fprime(
        np.r_[model.rho, np.log(model.variances)],
        lambda t: DenseModel(data.prices, w, t[:6], np.exp(t[6:])).logll,
        1e-6,
    )
    assert model.rho["c3"] == -0.999
    assert slopes[3] < 0
    assert_allclose(np.delete(slopes, 3), 0, atol=1e-3)


def test_without_shrinkage_it_finds_the_higher_of_two_maxima():
    data = simulate(10, 4, seed=7)
    with pytest.warns(pp.EstimationWarning) as caught:
        ours = pp.SpatialCPD(data.prices, data.w, shrink=False)
    assert any("another maximum" in str(w.message) for w in caught)
    with pytest.warns(pp.EstimationWarning):
        theirs = pp.GCCD(data.prices, data.expenditures, data.w)
    assert ours.reml_logll == pytest.approx(theirs.reml_logll, abs=0.01)
    assert_allclose(ours.rho, theirs.rho, atol=0.02)


@pytest.mark.usefixtures("one_start")
def test_on_a_complete_table_it_has_the_error_model_of_gccd(icp):
    w = pp.weights.inverse_distance(icp.regions, power=2)
    ours = pp.SpatialCPD(icp.prices, w, shrink=False, epsilon=1e-8)
    theirs = pp.GCCD(icp.prices, icp.expenditures, w)
    assert_allclose(ours.rho, theirs.rho, atol=1e-6)
    assert_allclose(ours.variances, theirs.variances, rtol=1e-6)
    assert_allclose(ours.rho_se, theirs.rho_se, rtol=0.2)


@pytest.mark.usefixtures("one_start")
def test_unequal_parameters_are_recovered_and_equal_ones_pooled():
    unequal = simulate(
        120,
        16,
        rho=np.linspace(-0.3, 0.9, 16),
        sigma=np.geomspace(0.3, 0.05, 16),
        gaps=0.3,
    )
    model = pp.SpatialCPD(unequal.prices, unequal.w)
    assert (abs(model.rho - unequal.rho) < 3 * model.rho_se).all()
    assert np.corrcoef(model.rho, unequal.rho)[0, 1] > 0.85
    assert_allclose(np.sqrt(model.variances), unequal.sigma, rtol=0.3)

    equal = simulate(60, 16, gaps=0.3)
    pooled, plain = (
        pp.SpatialCPD(equal.prices, equal.w, shrink=s) for s in (True, False)
    )
    assert abs(pooled.rho - 0.5).mean() < abs(plain.rho - 0.5).mean() / 2


def test_items_with_few_prices_do_not_wreck_the_fit():
    data = simulate(30, 40)
    prices, rng = data.prices.copy(), np.random.default_rng(0)
    for i in range(8, 40):
        prices.iloc[rng.permutation(30)[1 + i % 4 :], i] = np.nan
    # Two prices that agree exactly with the parities would have no variance.
    prices["c09"] = pp.CPD(prices.iloc[:, :8]).ppp.iloc[:2]
    model = pp.SpatialCPD(prices, data.w)
    assert np.sqrt(model.variances).between(0.1, 0.22).all()
    assert model.rho.between(0.2, 0.8).all()
    assert model.influence.iloc[8:].max() < 0.03
    with pytest.raises(pp.InputError, match="at least 5 prices.*'c08', 'c09'"):
        pp.SpatialCPD(prices, data.w, shrink=False)


def test_a_table_of_thin_items_has_one_rho_and_the_right_variance():
    data = simulate(30, 150, gaps=0.88, seed=2)
    model = pp.SpatialCPD(data.prices.dropna(axis=1, how="all"), data.w)
    assert np.ptp(model.rho) < 0.15
    assert model.rho.mean() == pytest.approx(0.5, abs=0.2)
    assert (model.rho_se > 0.1).all()
    assert np.sqrt(model.variances.mean()) == pytest.approx(0.15, rel=0.12)


def test_intervals_cover():
    parities, gaps = [], []
    for seed in range(25):
        data = simulate(30, 10, rho=np.linspace(0.2, 0.8, 10), seed=seed)
        hidden = np.random.default_rng(seed).random((30, 10)) < 0.3
        model = pp.SpatialCPD(data.prices.mask(hidden), data.w)
        for found, ends, truth in (
            (parities, model.confint()[1:], data.ppp[1:]),
            (gaps, model.imputed_interval(), data.prices.to_numpy()[hidden]),
        ):
            found.append(np.mean((ends.lower < truth) & (truth < ends.upper)))
    assert 0.9 < np.mean(parities) < 0.985
    assert 0.93 < np.mean(gaps) < 0.97


def test_predicts_hidden_icp_2017_prices_better_than_cpd(external):
    folder = external / "icp2017"
    long = pd.read_csv(folder / "coicop12.csv")
    prices = long.pivot(index="iso3", columns="coicop", values="price_level")
    places = pd.read_csv(folder / "countries.csv", index_col="iso3").loc[prices.index]
    shown = prices.mask(np.random.default_rng(0).random(prices.shape) < 0.3)
    fits = (
        pp.SpatialCPD(shown, pp.weights.knn(places[["lon", "lat"]], 6)),
        pp.CPD(shown),
    )
    spatial, plain = (np.linalg.norm(np.log(fit.imputed / prices)) for fit in fits)
    assert spatial < 0.85 * plain


def test_filtered_residuals(icp):
    w = pp.weights.knn(icp.regions, 5)
    model = pp.SpatialCPD(icp.prices, w)
    errors = model.residuals.to_numpy()
    filtered = errors - model.rho.to_numpy() * (w.full()[0] @ errors)
    assert_allclose(model.e_filtered[:, 0], stacked(filtered), atol=1e-12)
    assert_allclose(model.u + model.predy, np.log(stacked(icp.prices))[:, None])


def test_an_unpriced_commodity_is_reported_and_changes_nothing(data):
    with pytest.warns(pp.EstimationWarning, match="No region has a price for 'none'"):
        model = pp.SpatialCPD(data.prices.assign(none=np.nan), data.w)
    pd.testing.assert_frame_equal(
        model.output, pp.SpatialCPD(data.prices, data.w).output
    )
    assert np.isnan(model.rho["none"])
    assert pickle.loads(pickle.dumps(model)).summary == model.summary


def test_a_copied_commodity_is_reported(data):
    with pytest.warns(pp.EstimationWarning, match="'c0', 'copy'.*copied"):
        pp.SpatialCPD(data.prices.assign(copy=2 * data.prices["c0"]), data.w)


@pytest.mark.usefixtures("one_start")
def test_a_rho_on_its_bound_is_reported(icp):
    w = pp.weights.inverse_distance(icp.regions)
    with pytest.warns(pp.EstimationWarning, match="on its bound"):
        model = pp.SpatialCPD(icp.prices, w, shrink=False)
    assert model.converged
    assert model.rho_se.isna().equals(model.rho == 0.999)
    assert np.isfinite(model.confint()).all(axis=None)


def test_a_rho_that_the_weights_cannot_identify(data):
    everyone = 1 - np.eye(24)
    with pytest.raises(pp.InputError, match="all other regions equally"):
        pp.SpatialCPD(data.prices, everyone)
    everyone[0, 1] = 1.01
    model = pp.SpatialCPD(data.prices, everyone)
    assert_allclose(model.rho, 0, atol=0.1)
    assert (model.rho_se > 0.6).all()
    with pytest.warns(pp.EstimationWarning) as caught:
        pp.SpatialCPD(data.prices, everyone, shrink=False, max_iter=2)
    assert any("almost nothing of rho" in str(w.message) for w in caught)


def test_no_convergence_is_reported(data):
    with pytest.warns(pp.EstimationWarning, match="did not converge in 2 iterations"):
        model = pp.SpatialCPD(data.prices, data.w, max_iter=2)
    assert not model.converged


def test_refusals(data, monkeypatch):
    apart = pp.CPD(data.prices).imputed
    apart.iloc[:2, :3] = apart.iloc[2:, 3:] = np.nan
    with pytest.raises(pp.InputError, match=r"2 unconnected groups.*\['r00', 'r01'\]"):
        pp.SpatialCPD(apart, data.w)
    with pytest.raises(pp.InputError, match="at least 3 commodities"):
        pp.SpatialCPD(data.prices.iloc[:, :2], data.w)
    monkeypatch.setenv("PYSAL_PPP_MAX_GB", "1e-5")
    with pytest.raises(pp.InputError, match="SpatialCPD for 24 regions"):
        pp.SpatialCPD(data.prices, data.w)
