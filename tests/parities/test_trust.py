"""What the spatial parities do when their model is not the whole truth."""

import numpy as np
import pandas as pd
import pytest
from libpysal.weights import lat2W
from numpy.testing import assert_allclose
from scipy import stats

import pysal_ppp as pp
from pysal_ppp.parities._gap_fit import fit_gaps, fit_plain
from pysal_ppp.parities._regional_variances import regional_variances
from pysal_ppp.parities._rho_test import score_test
from tests.reference.cpd import DenseModel

GRID = lat2W(7, 7)
NORTH = np.repeat(np.linspace(0, 1, 7), 7)


@pytest.fixture
def one_start(monkeypatch):
    monkeypatch.setattr("pysal_ppp.parities._reml.MOST_STARTS", 0)


@pytest.mark.usefixtures("one_start")
def test_gccd_says_that_it_discounts_a_smooth_commodity():
    logs = pd.DataFrame(np.random.default_rng(4).normal(0, 0.03, (49, 5)))
    logs["housing"] = 0.9 * NORTH + np.random.default_rng(5).normal(0, 0.08, 49)
    tables = np.exp(logs), logs * 0 + [3, 3, 3, 3, 3, 5]
    with pytest.warns(pp.EstimationWarning, match="CCD falls outside.*'housing'"):
        model = pp.GCCD(*tables, GRID)
    assert model.influence.sum() == pytest.approx(1)
    assert model.influence["housing"] < 0.25 / 2
    gap = np.log(model.levels()["level"] / pp.CCD(*tables).levels()["level"])
    assert_allclose(model.ccd_gap, gap, atol=1e-12)
    assert model.rho_test["prob"] < 1e-4
    assert f"{np.expm1(gap[gap.abs().idxmax()]):+.1%}" in model.summary
    assert "0.2500" in model.summary.split("housing")[1].splitlines()[0]


def test_one_region_outside_its_interval_is_only_a_remark():
    icp = pp.datasets.load_icp1985()
    tables, w = (icp.prices, icp.expenditures), pp.weights.knn(icp.regions, 4)
    model, ccd = pp.GCCD(*tables, w, base="France"), pp.CCD(*tables, base="France")
    inside = ccd.ppp.between(*model.confint().T.to_numpy())
    assert inside.index[~inside].tolist() == ["Malawi"]
    assert "for 1 region: 'Malawi'. So few" in " ".join(model.notes)


@pytest.mark.usefixtures("one_start")
def test_a_few_regions_far_outside_their_intervals_are_a_warning():
    logs = np.random.default_rng(2).normal(0, 0.02, (144, 12))
    from_capital = np.hypot(*np.indices((12, 12)).reshape(2, -1) - 11)
    logs[:, 0] += 0.6 * np.exp(-(from_capital**2) / 1.28)
    shares = np.tile([5] + [1] * 11, (144, 1))
    with pytest.warns(pp.EstimationWarning, match="CCD falls outside.* [2-7] regions"):
        pp.GCCD(np.exp(logs), shares, lat2W(12, 12))


@pytest.mark.usefixtures("one_start")
@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_regions_that_find_the_same_things_dear_are_compared_precisely():
    logs = np.random.default_rng(0).normal(0, 0.2, (49, 10))
    logs[48] = logs[0] + logs[48] / 10
    model = pp.GCCD(np.exp(logs), np.ones((49, 10)), GRID)
    assert model.std_err[47] < np.median(model.std_err[:47]) / 2


def test_the_test_of_rho_has_its_size_with_noisy_regions_and_correlated_items():
    rng, w = np.random.default_rng(0), GRID.full()[0]
    w /= w.sum(axis=1, keepdims=True)
    mixing, spread = np.eye(6) + rng.normal(0, 0.5, (6, 6)), 1 + 2 * (NORTH > 0.7)
    draws = rng.normal(size=(600, 49, 6)) @ mixing * spread[:, None]
    size = np.mean([score_test(logs, w)["prob"] < 0.05 for logs in draws])
    assert 0.025 < size < 0.07
    lagged = np.linalg.solve(np.eye(49) - 0.5 * w, draws[:50])
    assert np.mean([score_test(logs, w)["prob"] < 0.05 for logs in lagged]) > 0.8


@pytest.mark.usefixtures("one_start")
@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
@pytest.mark.parametrize("method", [pp.GCCD, pp.SpatialCPD])
def test_noisy_regions_get_wider_intervals(method):
    rng, noisy, hits = np.random.default_rng(0), np.arange(49) % 5 == 2, []
    for _ in range(20):
        prices = np.exp(rng.normal(size=(49, 10)) * np.where(noisy, 0.2, 0.06)[:, None])
        spent = [np.ones((49, 10))] * (method is pp.GCCD)
        table = method(prices, *spent, GRID).levels()
        hits.append(table.eval("lower < 100 < upper"))
    assert np.mean(hits, axis=0)[noisy].mean() > 0.9
    assert table["std_err"][noisy].mean() > 2 * table["std_err"][~noisy].mean()


def test_regions_that_are_alike_share_one_variance():
    rng = np.random.default_rng(0)
    residuals = rng.normal(size=(300, 8)) * np.geomspace(1, 9, 8)
    residuals[rng.random((300, 8)) < 0.2] = np.nan
    residuals[0] = [0, *[np.nan] * 7]
    assert_allclose(regional_variances(residuals)[0], 1, atol=0.35)


@pytest.mark.parametrize("pattern", ["rough", "smooth"])
@pytest.mark.parametrize(("k", "noise"), [(2, 0.005), (3, 0)])
@pytest.mark.filterwarnings("ignore:The error variance", "ignore:rho is on its")
def test_nationally_priced_items_do_not_take_over(pattern, k, noise):
    rng = np.random.default_rng(k)
    level = 0.2 * (NORTH if pattern == "smooth" else rng.permutation(NORTH))
    logs = level[:, None] + rng.normal(0, 0.12, (49, 18))
    logs[:, :k] = rng.normal(0, noise, (49, k))
    model = pp.SpatialCPD(np.exp(logs), GRID)
    ours, plain = (
        np.polyfit(level, np.log(m.ppp), 1)[0] for m in (model, pp.CPD(np.exp(logs)))
    )
    assert ours > 0.85 * plain
    assert model.influence[:k].sum() < 1.6 * k / 18
    assert (
        np.mean(model.levels().eval("lower < 100 * exp(@level - 0.1) < upper")) > 0.85
    )


@pytest.mark.parametrize(("n", "k", "noise"), [(8, 3, 0.03), (8, 4, 0), (12, 4, 0.03)])
@pytest.mark.filterwarnings("ignore:The error variance", "ignore:rho is on its")
def test_nor_do_they_when_the_median_item_is_nearly_one_of_them(n, k, noise):
    rng = np.random.default_rng(n + k)
    logs = rng.normal(0, 0.1, (49, 1)) + rng.normal(0, 0.12, (49, n))
    logs[:, 1:][rng.random((49, n - 1)) < 0.2] = np.nan
    logs[:, :k] = rng.normal(0, noise, (49, k))
    model = pp.SpatialCPD(np.exp(logs), GRID)
    fair = np.isfinite(logs[:, :k]).sum() / np.isfinite(logs).sum()
    assert model.influence[:k].sum() < 1.15 * fair


def test_a_precise_item_that_the_others_bear_out_keeps_more_weight():
    logs = np.random.default_rng(0).normal(0, [0.04] * 3 + [0.12] * 9, (49, 12))
    assert pp.SpatialCPD(np.exp(logs), GRID).influence[:3].sum() > 1.5 * 3 / 12


@pytest.mark.filterwarnings("ignore:rho is on its")
def test_rhos_on_their_bound_do_not_silence_the_other_items(icp):
    model = pp.SpatialCPD(icp.prices, pp.weights.inverse_distance(icp.regions))
    assert 0.5 < np.mean(model.rho > 0.99) < 1
    assert model.influence.min() > 1 / 8 / 4


def test_capped_parities_are_dense_gls_with_raised_variances():
    data = pp.datasets.simulate_prices(
        20, 6, sigma=np.geomspace(0.05, 0.3, 6), gaps=0.15
    )
    model, w = pp.SpatialCPD(data.prices, data.w), data.w.full()[0]
    plain = fit_plain(np.log(data.prices.to_numpy()))
    factors = fit_gaps(plain, w, True, 500, 1e-5).factors
    assert factors.min() < 0.5
    assert f"holds back 'c{factors.argmin()}'" in " ".join(model.notes)
    dense = DenseModel(data.prices, w, model.rho, model.variances / factors)
    assert_allclose(np.log(model.ppp[1:]), dense.betas[:19], atol=1e-10)


def test_errors_of_spatial_cpd_follow_commodities_that_move_together():
    rng, scores = np.random.default_rng(0), []
    for _ in range(12):
        loadings = rng.normal(size=12)
        logs = np.outer(rng.normal(0, 0.1, 49), loadings) + rng.normal(
            0, 0.04, (49, 12)
        )
        table = pp.SpatialCPD(np.exp(logs), GRID).levels()
        scores += list(np.log(table["level"] / 100) * table["level"] / table["std_err"])
    assert 0.6 < stats.tstd(scores) < 1.3
