import esda
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pysal_ppp as pp
from pysal_ppp.parities._filtered import FilteredFit
from tests.reference import gccd as reference

ICP = pp.datasets.load_icp1985()
WEIGHTS = {
    "distance": pp.weights.inverse_distance(ICP.regions, power=2),
    "islands": pp.weights.contiguity(ICP.borders, ICP.prices.index),
    "lopsided": pp.weights.knn(ICP.regions, 4),
}
unbounded = pytest.mark.filterwarnings("ignore:rho is outside")
apart = pytest.mark.filterwarnings("ignore:CCD falls outside")


def first(m, kind):
    prices = ICP.prices[:m]
    return prices, ICP.expenditures[:m], pp.weights.subset(WEIGHTS[kind], prices.index)


@unbounded
@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("max_iter", [2, 500])
@pytest.mark.filterwarnings("ignore:GCCD did not converge in 2 ")
def test_published_form_equals_the_dense_six_steps(kind, max_iter):
    prices, expenditures, w = first(30, kind)
    model = pp.GCCD(prices, expenditures, w, published=True, max_iter=max_iter)
    dense = reference.published(prices, expenditures, w.full()[0], max_iter)
    assert model.converged == (max_iter == 500)
    for ours, theirs in [
        (model.rho_path, dense.path),
        (model.betas[:, 0], np.r_[dense.beta, dense.rho]),
        (model.vm[:29, :29], dense.vm),
        (model.std_err[:29], np.sqrt(np.diag(dense.vm))),
        (model.u[:, 0], dense.u),
        (model.e_filtered[:, 0], dense.e_filtered),
        (model.rss, dense.rss),
    ]:
        assert_allclose(ours, theirs, rtol=0, atol=1e-8)


def test_published_form_has_the_pattern_of_table_5_5():
    countries = [*ICP.table_5_7.index, "USA"]
    tables = ICP.prices.loc[countries], ICP.expenditures.loc[countries]
    w = pp.weights.subset(WEIGHTS["islands"], countries)
    with pytest.warns(pp.EstimationWarning, match="did not converge in 4"):
        model = pp.GCCD(*tables, w, published=True, max_iter=4)
    printed = [0.800, 0.188, 0.736, 0.775, 0.540, 0.270, 0.742, 0.808]
    assert np.corrcoef(model.rho, printed)[0, 1] > 0.9
    summary = " ".join(model.summary.split())
    for fault in [
        "order of the rows",
        "pairs as independent",
        "inconsistent",
        "converge",
    ]:
        assert fault in summary


@pytest.mark.parametrize("kind", WEIGHTS)
def test_default_equals_its_dense_version(kind):
    prices, expenditures, w = first(56, kind)
    model = pp.GCCD(prices, expenditures, w)
    dense = reference.default(prices, expenditures, w.full()[0])
    for ours, theirs in [
        (model.betas[:, 0], np.r_[dense.beta, dense.rho]),
        (model.variances, dense.variances),
        (model.vm[:55, :55], dense.vm),
        (model.vm[55:, 55:], dense.rho_vm),
        (model.rho_se, np.sqrt(np.diag(dense.rho_vm))),
        (model.rss, dense.rss),
        (model.reml_logll, dense.logll),
    ]:
        assert_allclose(ours, theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_default_is_ccd_at_zero_rho_and_knows_its_slope(kind):
    ccd = pp.CCD(ICP.prices, ICP.expenditures)
    shares = ICP.expenditures.div(ICP.expenditures.sum(axis=1), axis=0).to_numpy()
    data = np.log(ICP.prices.to_numpy()), shares, WEIGHTS[kind].full()[0]
    fit = FilteredFit(*data, np.zeros(8))
    assert_allclose(np.exp(fit.log_ppp - fit.log_ppp[0]), ccd.ppp, rtol=1e-10)
    assert fit.rss == pytest.approx(ccd.rss)
    rho = np.linspace(-0.5, 0.9, 8)
    moved = [
        FilteredFit(*data, rho + d).log_ppp - FilteredFit(*data, rho - d).log_ppp
        for d in 1e-5 * np.eye(8)
    ]
    assert_allclose(
        FilteredFit(*data, rho).sensitivity().T, np.divide(moved, 2e-5), atol=1e-7
    )


@apart
@pytest.mark.parametrize("kind", WEIGHTS)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), base=st.sampled_from(ICP.prices.index.tolist()))
def test_default_ignores_order_base_currencies_and_units(kind, seed, base):
    rng = np.random.default_rng(seed)
    currency, unit = rng.lognormal(0, 5, (56, 1)), rng.lognormal(0, 5, 8)
    plain = pp.GCCD(ICP.prices, ICP.expenditures, WEIGHTS[kind], base="USA")
    prices = (ICP.prices * currency * unit).iloc[
        rng.permutation(56), rng.permutation(8)
    ]
    other = pp.GCCD(prices, ICP.expenditures * currency, WEIGHTS[kind], base=base)
    assert other.ppp.index.equals(prices.index)
    ratios = other.ppp[plain.ppp.index] / currency[:, 0] / plain.ppp
    assert_allclose(ratios, ratios["USA"], rtol=1e-8)
    other = other.rebase("USA")
    errors = (other.ppp_se / other.ppp)[plain.ppp.index]
    assert_allclose(errors, plain.ppp_se / plain.ppp, atol=1e-8)
    assert_allclose(other.rho[plain.rho.index], plain.rho, atol=1e-8)


def test_at_zero_rho_and_equal_shares_the_jackknife_is_ccds():
    logs, shares = np.log(ICP.prices.to_numpy()), np.full((56, 8), 1 / 8)
    fit = FilteredFit(logs, shares, WEIGHTS["islands"].full()[0], np.zeros(8))
    moves, ccd = fit.moves(), pp.CCD(ICP.prices, ICP.prices * 0 + 1)
    assert_allclose(7 * np.cov(moves[1:] - moves[0], bias=True), ccd.vm, atol=1e-10)


@apart
def test_a_commodity_that_nobody_buys_is_no_evidence():
    spent = ICP.expenditures.assign(Rent=0.0)
    model = pp.GCCD(ICP.prices, spent, WEIGHTS["distance"])
    half = np.log(model.confint()["upper"] / model.ppp)[1:]
    assert_allclose(half / model.std_err[:55], stats.t.ppf(0.975, 6))
    with pytest.raises(pp.InputError, match="0 for every commodity but 'Rent'"):
        pp.GCCD(ICP.prices, (0 * spent).assign(Rent=1.0), WEIGHTS["distance"])


@pytest.mark.filterwarnings("ignore:rho is on its bound")
@apart
def test_intervals_cover_and_gccd_beats_ccd(monkeypatch):
    monkeypatch.setattr("pysal_ppp.parities._reml.MOST_STARTS", 0)
    hits, squares = [], []
    for seed in range(60):
        data = pp.datasets.simulate_prices(
            rho=[0.9, 0.1, 0.8, 0.7, 0.5, 0, 0.85, 0.6], seed=seed
        )
        tables = data.prices, data.expenditures
        models = pp.CCD(*tables), pp.GCCD(*tables, data.w)
        hits.append(
            [data.ppp.between(*m.confint().T.to_numpy())[1:].mean() for m in models]
        )
        squares.append([np.var(np.log(m.ppp / data.ppp)) for m in models])
    assert (np.mean(hits, axis=0) > 0.9).all()
    ccd, gccd = np.mean(squares, axis=0)
    assert gccd < ccd


def test_rho_on_its_bound_warns():
    w = pp.weights.inverse_distance(ICP.regions)
    with pytest.warns(pp.EstimationWarning, match="on its bound.*'Food'"):
        model = pp.GCCD(ICP.prices, ICP.expenditures, w)
    assert model.converged
    assert model.rho_se.isna().equals(model.rho == 0.999)
    assert np.isfinite(model.ppp_se).all()
    assert "on its bound" in model.summary


@apart
def test_duplicate_commodities_warn():
    prices = ICP.prices.assign(Rent=3 * ICP.prices["Food"])
    with pytest.warns(pp.EstimationWarning, match="variance of 'Food', 'Rent'"):
        model = pp.GCCD(prices, ICP.expenditures, WEIGHTS["lopsided"])
    assert np.isfinite(model.ppp_se).all()


@pytest.mark.parametrize("method", [pp.CCD, pp.GCCD])
@unbounded
def test_published_moran_uses_the_bases_weighted_residuals(method):
    w = WEIGHTS["distance"]
    spatial = [w] if method is pp.GCCD else []
    model = method(ICP.prices, ICP.expenditures, *spatial, published=True)
    pairs_of_germany = model.u.reshape(8, -1)[:, :55]
    expected = [esda.Moran(np.r_[0, u], w, permutations=0).I for u in pairs_of_germany]
    assert_allclose(model.moran(w, permutations=0).output["I"], expected)


def test_default_moran_ignores_the_base_and_the_filter_removes_the_pattern():
    w = WEIGHTS["distance"]
    model = pp.GCCD(ICP.prices, ICP.expenditures, w)
    table = model.moran({"near": w}, permutations=99).output.set_index("variable")
    moved = model.rebase("Kenya").moran({"near": w}, permutations=99).output
    assert_allclose(moved[["I", "p_sim"]], table[["I", "p_sim"]])
    filtered = [
        esda.Moran(e, w, permutations=0).I for e in model.e_filtered.reshape(8, -1)
    ]
    assert_allclose(table["I"][8:], filtered)
    assert "conservative" in model.moran(w, permutations=0).summary
    assert (
        table.loc["Clothing", "p"] < 1e-6 < 0.05 < table.loc["Clothing (filtered)", "p"]
    )


@apart
def test_the_higher_of_two_maxima_is_found_and_reported():
    rows = [2, 5, 8, 9, 16, 17, 18, 21, 24, 25, 28, 35, 36, 40, 41, 42, 44, 45, 52, 54]
    prices, w = ICP.prices.iloc[rows], pp.weights.knn(ICP.regions.iloc[rows], 3)
    with pytest.warns(pp.EstimationWarning, match="another maximum"):
        model = pp.GCCD(prices, ICP.expenditures.iloc[rows], w)
    # The dense likelihood has maxima of -0.571 and -0.517.
    assert model.reml_logll == pytest.approx(-0.517, abs=1e-3)


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_an_undetermined_rho_does_not_swamp_the_standard_errors():
    cells = [1, 8, 10, 13, 19, 27, 28, 36], slice(4, None)
    prices = ICP.prices.iloc[cells]
    w = pp.weights.subset(WEIGHTS["islands"], prices.index)
    model = pp.GCCD(prices, ICP.expenditures.iloc[cells], w)
    assert (model.ppp_se / model.ppp).max() < np.log(prices).std(axis=1).max() * 2
