"""SALE and BSALE: their estimates, their invariances and their bad windows."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import spreg
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from libpysal.graph import Graph
from libpysal.weights import lat2W
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import pdist, squareform

import pysal_ppp as pp
from pysal_ppp._core import parallel
from pysal_ppp.local import _methods, _windows
from tests.reference import local as reference

SHORT = {"draws": 1100, "burn": 100}
#: For tests of identities, which hold draw by draw however short the chain.
TINY = {"draws": 60, "burn": 10}
unmixed = pytest.mark.filterwarnings("ignore:.*mixing is poor")
both = pytest.mark.parametrize(
    ("estimator", "options"), [(pp.SALE, {}), (pp.BSALE, TINY)], ids=["SALE", "BSALE"]
)


@pytest.mark.parametrize("slx_lags", [0, 1, 2])
def test_sale_on_the_whole_map_is_ml_lag(world, slx_lags):
    x = world.x.assign(lat=world.regions["lat"].abs())
    model = pp.SALE(world.y, x, world.w, world.regions, 156, slx_lags=slx_lags)
    w = pp.weights.knn(world.regions, 6)
    peer = spreg.ML_Lag(world.y.to_numpy()[:, None], x.to_numpy(), w, slx_lags=slx_lags)
    assert_allclose(model.params, np.tile(peer.betas.T, (156, 1)), rtol=1e-5)
    assert_allclose(model.bse, np.tile(peer.std_err, (156, 1)), rtol=1e-6)
    assert_allclose(model.sig2, peer.sig2.item(), rtol=1e-6)


@pytest.mark.parametrize("restandardise", [False, True])
def test_sale_matches_the_literal_likelihood(small, restandardise):
    model = pp.SALE(*small.args, 32, restandardise=restandardise)
    for i in range(0, 40, 4):
        window = reference.window(*small.arrays, i, 32, restandardise)
        params, bse = reference.maximum_likelihood(*window)
        assert_allclose(model.params.iloc[i], params, atol=1e-6)
        assert_allclose(model.bse.iloc[i], bse, rtol=1e-5)
    ends = model.confint(0.9).xs("x", level="variable")
    assert_allclose(ends["upper"], model.params["x"] + 1.6448536 * model.bse["x"])


@pytest.mark.filterwarnings("ignore:.*on its bound")
@pytest.mark.parametrize("rho", [-0.95, 0, 0.99])
def test_extreme_rho_on_a_lattice_with_no_odd_cycles(rho):
    rng, w = np.random.default_rng(1), lat2W(6, 6).full()[0]
    w /= w.sum(axis=1, keepdims=True)
    x, xy = rng.normal(size=(36, 1)), np.c_[np.divmod(np.arange(36), 6)] * 1e3
    xy += rng.random((36, 2))
    y = np.linalg.solve(np.eye(36) - rho * w, x[:, 0] + 0.3 * rng.normal(size=36))
    for m in (30, 36):
        model = pp.SALE(y, x, w, xy, m)
        params, bse = reference.maximum_likelihood(*reference.window(y, x, w, xy, 0, m))
        assert_allclose(model.params.iloc[0], params, atol=1e-5)
        assert_allclose(model.bse.iloc[0], bse, rtol=1e-4)


def test_large_windows_keep_sparse_blocks(small, monkeypatch):
    expected = pp.SALE(*small.args, 34, restandardise=True).output
    monkeypatch.setattr(_windows, "MANY_REGIONS", 0)
    found = pp.SALE(*small.args, 34, restandardise=True).output
    assert_frame_equal(found, expected, rtol=1e-9)


def test_bsale_on_the_whole_map_is_bayes_lag(small):
    options = {"slx_lags": 1, "prior": pp.Prior(variance=4, d=1, nu=1), **SHORT}
    local = pp.BSALE(*small.args, 40, **options)
    whole = pp.BayesLag(*small.args[:3], **options)
    for name in ("params", "bse", "p_levels", "r_hat", "ess"):
        assert_allclose(getattr(local, name), np.tile(getattr(whole, name), (40, 1)))
    assert_allclose(local.v, whole.v)
    assert_allclose(local.confint().loc["r11"], whole.confint())


def test_draws_on_request(small, capsys):
    model = pp.BSALE(*small.args, 25, keep_draws=True, **SHORT)
    assert capsys.readouterr() == ("", "")
    draws = model.draws.loc["r21"].drop(columns="sig2")
    assert_allclose(model.params.loc["r21"], draws.mean())
    assert_allclose(model.bse.loc["r21"], draws.std())
    assert_allclose(model.confint(0.9).loc["r21"], draws.quantile([0.05, 0.95]).T)
    odd = draws.quantile([0.1585, 0.8415]).T
    assert_allclose(model.confint(0.683).loc["r21"], odd, atol=0.01)
    assert pickle.loads(pickle.dumps(model)).summary == model.summary


def test_two_regimes_are_found_and_an_outlier_is_resisted():
    data = pp.datasets.simulate_regimes(100)
    shock = 25.0 * (np.arange(100) == 0)
    spread = np.linalg.solve(np.eye(100) - 0.5 * data.w.full()[0], shock)
    inland = data.regions.geometry.x.abs() > 5e5
    moves = []
    for estimator, options in ((pp.SALE, {}), (pp.BSALE, SHORT)):
        clean, shocked, mistyped = (
            estimator(data.y + added, data.x, data.w, data.regions, 30, **options)
            for added in (0, spread, shock)
        )
        assert (clean.params["x"] - data.params["x"])[inland].abs().max() < 0.4
        moves.append(
            [(f.params - clean.params)["x"].abs().mean() for f in (shocked, mistyped)]
        )
    assert (np.divide(*moves) > 5).all()
    # A real shock spreads to the neighbours, and so adds to what is known of rho.
    assert (shocked.rho - 0.5).abs().mean() < (clean.rho - 0.5).abs().mean()
    assert "Gross outliers: 'r000'." in mistyped.summary
    assert "Gross" not in clean.summary


@unmixed
@both
@settings(max_examples=8)
@given(
    a=st.integers(-12, 12).map(lambda p: 3.0**p * 10.0**p),
    b=st.integers(-12, 12).map(lambda p: 10.0**p),
    shift=st.floats(-1e4, 1e4),
)
def test_units_rescale_the_estimates(small, estimator, options, a, b, shift):
    y, x, w, coords = small.args
    base = estimator(y, x, w, coords, 25, **options)
    moved = estimator(a * y, b * (x + shift), w, coords, 25, **options)
    for name, factor in (("x", a / b), ("rho", 1)):
        assert_allclose(moved.params[name] / factor, base.params[name], atol=1e-7)
        assert_allclose(moved.bse[name] / factor, base.bse[name], rtol=1e-7)
    assert_allclose(moved.sig2, a**2 * base.sig2, rtol=1e-7)


@unmixed
@both
@settings(max_examples=4)
@given(order=st.permutations(range(40)))
def test_row_order_does_not_matter_even_with_ties(small, estimator, options, order):
    lattice = pd.DataFrame(np.c_[np.divmod(np.arange(40) // 2, 5)], small.y.index)
    y, graph = small.y.round(), Graph.from_W(pp.weights.subset(small.w, small.y.index))
    base = estimator(y, small.x, small.w, lattice, 25, **options)
    mixed = estimator(y.iloc[order], small.x[::-1], graph, lattice[::-1], 25, **options)
    assert_frame_equal(mixed.output, base.output.iloc[order], rtol=1e-9)
    assert "40 regions share their coordinates" in base.summary


@unmixed
@both
def test_workers_and_batches_do_not_matter(small, estimator, options, monkeypatch):
    # Only some windows hold the outlier, and start their chains from a mode.
    args = small.y.mask(small.y.index == "r07", 30), *small.args[1:]
    whole = estimator(*args, 25, **options).output
    with parallel_config(backend="threading" if estimator is pp.SALE else "loky"):
        spread = estimator(*args, 25, n_jobs=2, **options).output
    assert_frame_equal(spread, whole, check_exact=True)
    for size in (1, 7):
        monkeypatch.setattr(_windows, "_BATCH_WINDOWS", size)
        serial = estimator(*args, 25, **options).output
        assert_frame_equal(serial, whole, check_exact=True)


def test_each_worker_gets_a_task_with_only_its_windows(monkeypatch):
    rng, run, sizes = np.random.default_rng(0), parallel.run, []
    xy, (y, x) = rng.uniform(0, 1e5, (400, 2)), rng.normal(size=(2, 400))
    w = squareform(pdist(xy) ** -2.0)

    def weigh(function, tasks, **options):
        tasks = list(tasks)
        sizes.append([len(pickle.dumps(task)) for task in tasks])
        return run(function, tasks, **options)

    monkeypatch.setattr(parallel, "run", weigh)
    with parallel_config(backend="threading"), warnings.catch_warnings():
        warnings.simplefilter("ignore", pp.EstimationWarning)  # rho's bound
        pp.SALE(y, x, w, xy, 15, n_jobs=8)
        pp.SALE(y[:40], x[:40], w[:40, :40], xy[:40], 15, n_jobs=3)
    assert [len(job) for job in sizes] == [8, 3]
    assert max(sizes[0]) < w.nbytes / 4


@unmixed
@pytest.mark.filterwarnings("ignore:.*on its bound")
@both
def test_a_constant_regressor_loses_only_its_windows(small, estimator, options):
    y, x, w, coords = small.args
    east = coords.geometry.x.rank() > 34
    windows = [coords.distance(point).nsmallest(20).index for point in coords.geometry]
    blind = y.index[[not east[rows].any() for rows in windows]]
    with pytest.warns(pp.EstimationWarning, match=f"'{blind[0]}'.*'east' is constant"):
        model = estimator(y, x.assign(east=east), w, coords, 20, **options)
    assert model.failed.index.equals(blind)
    assert model.output.loc[blind].isna().all(axis=None)
    assert model.output.drop(blind).notna().all(axis=None)
    assert "'east' is constant" in model.summary
    keys = model.plot_convergence(draws=19).get_legend().texts
    assert any("no estimate" in key.get_text() for key in keys)
    assert model.plot().collections
    assert len(model.plot_bands().lines[0].get_xdata()) == 40 - len(blind)


@pytest.mark.filterwarnings("ignore:.*mixing is poor")
def test_a_collapsed_chain_loses_only_its_window(small):
    y, x, w, coords = small.args
    flat = y.mask(coords.geometry.x.rank().between(2, 26), 0)
    with pytest.warns(pp.EstimationWarning, match="variance fell to zero"):
        model = pp.BSALE(flat, x, w, coords, 20, **SHORT)
    assert 0 < len(model.failed) < 40
    assert model.output.drop(model.failed.index).notna().all(axis=None)


def test_no_window_at_all_is_an_error(small):
    y, x, w, xy = small.arrays
    far = np.arange(40) < 20
    with pytest.raises(pp.InputError, match="no window can be estimated"):
        pp.SALE(y, np.c_[x, far], w, xy + 1e9 * far[:, None], 15)


def test_islands_have_no_lag(small):
    y, x, w, xy = small.arrays
    w = w * (np.arange(40) != 5)[:, None]
    model = pp.SALE(y, x, w, xy, 30)
    params, _ = reference.maximum_likelihood(*reference.window(y, x, w, xy, 5, 30))
    assert_allclose(model.params.iloc[5], params, atol=1e-6)
    assert "1 island (no neighbours): 5" in model.summary


@pytest.mark.parametrize(
    ("m", "message"), [(4, "from 5"), (41, "to 40"), (20.5, "whole"), (None, "whole")]
)
def test_bad_window_sizes(small, m, message):
    with pytest.raises(pp.InputError, match=message):
        pp.BSALE(*small.args, m)


def test_warnings_name_the_regions(small):
    with pytest.warns(pp.EstimationWarning, match="mixing is poor.*40 regions: 'r00'"):
        assert pp.BSALE(*small.args, 25, **TINY).draws is None
    with pytest.warns(pp.EstimationWarning, match=r"on its bound.*'r\d\d'"):
        assert pp.SALE(*small.args, 6).rho.abs().max() == pytest.approx(1)
    y, x, w, xy = small.arrays
    with pytest.warns(pp.EstimationWarning, match="neighbours are all outside"):
        pp.SALE(y, x, w, xy[::-1], 20, restandardise=True)


@unmixed
def test_progress_and_interruption(small, monkeypatch, capsys):
    pp.BSALE(*small.args, 38, progress=True, **TINY)
    assert "60/60" in capsys.readouterr().err
    monkeypatch.setattr(_windows, "_BATCH_WINDOWS", 5)
    expected = pp.SALE(*small.args, 25, progress=True).output
    assert "100%" in capsys.readouterr().err

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_methods, "maximise", interrupt)
        with pytest.raises(KeyboardInterrupt):
            pp.SALE(*small.args, 25)
    assert_frame_equal(pp.SALE(*small.args, 25).output, expected)


def test_european_regions(external):
    table = pd.read_csv(external / "eu_nuts2" / "regions.csv", index_col=0)
    coords = table[["lon", "lat"]]
    w = pp.weights.knn(coords, 6)
    model = pp.BSALE(table["growth"], table["log_gdp_pc_2000"], w, coords, 80, **SHORT)
    found = model.convergence(21)
    assert len(found) == 242
    assert found.notna().all(axis=None)
    assert found["converging"][table["country"] == "PL"].all()
