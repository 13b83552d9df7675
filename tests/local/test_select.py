"""The choice of the window, and the predictions that it rests on."""

import pickle
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import cdist

import pysal_ppp as pp
from pysal_ppp.local import _holdout
from tests.reference import local as reference


def test_a_prediction_is_that_of_a_map_without_the_fringe(small):
    y, x, w, xy = small.arrays
    choice = pp.select_window(y, x, w, xy, [25], fringe=2)
    for i in (0, 13):
        held = np.argsort(cdist(xy[[i]], xy)[0])[25:27]
        blind = w * ~np.isin(np.arange(40), held)
        blind /= blind.sum(axis=1, keepdims=True)
        params, _ = reference.maximum_likelihood(
            *reference.window(y, x, blind, xy, i, 25)
        )
        found = choice.predictions.xs(i, level="window").droplevel("m")
        assert found.index.tolist() == held.tolist()
        assert_allclose(found["observed"], y[held])
        expected = np.c_[np.ones(40), x, blind @ y][held] @ params
        assert_allclose(found["predicted"], expected, atol=1e-6)
    for i, (m, column) in product((0, 13), [(25, 25), (40, "global")]):
        blind = w * (np.arange(40) != i)
        blind /= blind.sum(axis=1, keepdims=True)
        own, rows, lag, block = reference.window(y, x, blind, xy, i, m)
        params, _ = reference.maximum_likelihood(
            own[1:], rows[1:], lag[1:], block[1:, 1:]
        )
        error = y[i] - np.r_[1, x[i], w[i] @ y] @ params
        slack = 1e-6 if m < 40 else 0.02  # the global fits share one Jacobian
        assert choice.errors.loc[i, column] == pytest.approx(error, abs=slack)
    assert choice.output.loc[25, "cv_rmse"] ** 2 == pytest.approx(
        np.mean(choice.errors[25] ** 2)
    )
    errors = choice.predictions["observed"] - choice.predictions["predicted"]
    assert choice.scores[25] == pytest.approx(np.sqrt(np.mean(errors**2)))


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"slx_lags": 1},
        {"restandardise": True},
        {"fringe": 15},
        {"method": "BSALE", "draws": 60, "burn": 10},
    ],
)
def test_a_held_out_y_does_not_predict_itself(small, options):
    y, *rest = small.args
    choice = pp.select_window(y, *rest, [20], **options)
    before = choice.predictions
    region = before.index.get_level_values("region").value_counts().idxmax()
    after = pp.select_window(y + 50 * (y.index == region), *rest, [20], **options)
    first, second = (t.xs(region, level="region") for t in (before, after.predictions))
    assert_allclose(second["observed"], first["observed"] + 50)
    assert_allclose(second["predicted"], first["predicted"], rtol=1e-9)
    if "method" not in options:  # the sampler deals its numbers in the order of y
        assert_allclose(after.errors.loc[region], choice.errors.loc[region] + 50)


def test_the_largest_size_stays_unless_the_global_model_is_beaten():
    swing = np.resize([1.0, -1.0], 100) * np.sqrt(99)  # a standard error of 1

    def compare(*gaps):
        squares = [50 + gap + swing * (gap != 0) for gap in gaps]
        return _holdout.compare(np.sqrt(squares).T)

    found = compare(0, 0.2, 0.7, 1.1)
    assert (found.best, found.last_as_good) == (0, False)
    assert found.std_err[2] == pytest.approx(1 / (50**0.5 + 50.7**0.5))
    for gap in (0.9, -3):
        found = compare(0, 0.2, 1.5, gap)
        assert (found.best, found.last_as_good) == (2, True)


def test_a_search_does_not_follow_a_noisy_rim():
    rng = np.random.default_rng(0)
    xy, x = rng.uniform(-1e5, 1e5, (60, 2)), rng.normal(size=60)
    w = pp.weights.knn(xy, 6).full()[0]
    errors = np.where(np.hypot(*xy.T) > 9e4, 2, 1) * rng.normal(size=60)
    y = np.linalg.solve(np.eye(60) - 0.5 * w, 1 + x + errors)
    choice = pp.select_window(y, x, w, xy)
    assert list(choice.models) == [20, 26, 34, 45]
    assert (choice.best, choice.global_as_good) == (45, True)
    assert "global model predicts as well" in choice.summary


def test_a_search_warns_only_of_the_size_that_it_chooses():
    data = pp.datasets.simulate_regimes(40, beta=(0, 0), rho=-0.6, seed=0)
    choice = pp.select_window(data.y, data.x, data.w, data.regions)
    assert "on its bound" in str(choice.models[15].notes)
    assert "Warning" not in choice.summary
    data = pp.datasets.simulate_regimes(40, beta=(1, 1))
    y = np.linalg.solve(np.eye(40) + 1.5 * data.w.full()[0], data.x["x"] + data.y / 9)
    with pytest.warns(pp.EstimationWarning, match="on its bound") as caught:
        choice = pp.select_window(y, data.x, data.w, data.regions)
    assert [str(w.message).split(",")[0] for w in caught] == [f"With m={choice.best}"]


def test_a_lag_keeps_its_digits_when_nearly_all_its_weight_is_held_out(small):
    y, x, w, xy = small.arrays
    w, other = w.copy(), np.flatnonzero(w[:, 0])[0]
    w[other, 0] = 1e8
    errors = pp.select_window(y, x, w, xy, [30]).errors
    w[other, 0] = 1e15
    assert_allclose(pp.select_window(y, x, w, xy, [30]).errors[30][0], errors[30][0])


def test_the_path_and_its_figures():
    data = pp.datasets.simulate_regimes(80)
    arguments = data.y, data.x, data.w, data.regions
    choice = pp.select_window(*arguments, np.array([80, 25, 60]))
    assert choice.best == 25
    assert choice.scores.isna().tolist() == [False, False, True]
    assert not choice.global_as_good
    assert "the smallest tried" in choice.summary
    gap = (choice.global_rmse - choice.output.loc[25, "cv_rmse"]) / choice.global_se
    assert f"global {choice.global_rmse:#.4g} {gap:.2f}" in " ".join(
        choice.summary.split()
    )
    assert choice.output.loc[80, "cv_rmse"] == choice.global_rmse
    assert_frame_equal(choice.to_frame(), choice.models[25].output)
    assert_frame_equal(choice.params.loc[60], pp.SALE(*arguments, 60).params)
    assert pickle.loads(pickle.dumps(choice)).summary == choice.summary
    assert len(choice.plot_rho().lines) == 3
    curve = choice.plot_rho(sizes=[25]).lines[0].get_xydata()
    assert np.sum(curve[1:, 1] * np.diff(curve[:, 0])) == pytest.approx(1, abs=0.05)
    assert len(choice.plot_path().lines) == 81
    assert_allclose(choice.plot().lines[0].get_ydata(), choice.output["cv_rmse"])
    ax = choice.plot_groups(data.regions["regime"][::-1], sizes=[25, 60])
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["east", "west"]
    east = choice.params.loc[60, "x"][data.regions["regime"] == "east"]
    assert_allclose(np.sort(ax.lines[1].get_ydata()[: len(east)]), np.sort(east))
    with pytest.raises(pp.InputError, match="no value for 'r03'"):
        choice.plot_groups(data.regions["regime"].drop("r03").reindex(data.y.index))
    with pytest.raises(pp.InputError, match="among those fitted"):
        choice.plot_rho(sizes=[26])


@pytest.mark.filterwarnings("ignore:With m=")
def test_sizes_are_compared_on_the_same_windows(small):
    y, x, w, coords = small.args
    x = x.assign(east=coords.geometry.x.rank() > 34)
    with pytest.warns(pp.EstimationWarning, match="All the scores leave out"):
        choice = pp.select_window(y, x, w, coords, [20, 36])
    kept = choice.errors.dropna()
    assert len(kept) < 40
    assert_allclose(choice.output["cv_rmse"] ** 2, (kept[[20, 36]] ** 2).mean())
    table = choice.predictions.xs(36).drop(choice.models[20].failed.index, level=0)
    errors = table["observed"] - table["predicted"]
    assert choice.output.loc[36, "mae"] == pytest.approx(errors.abs().mean())


@pytest.mark.parametrize(
    ("sizes", "message"),
    [(20, "must list"), ([], "must list"), ([40], "below 40"), ([20, 50], "is 50")],
)
def test_bad_sizes(small, sizes, message):
    with pytest.raises(pp.InputError, match=message):
        pp.select_window(*small.args, sizes)


@pytest.mark.parametrize("options", [{"r": 7}, {"prior": pp.Prior(rho=(0, 1))}])
def test_priors_are_not_silently_dropped(small, options):
    with pytest.raises(pp.InputError, match="method='BSALE'"):
        pp.select_window(*small.args, [20], **options)
