"""Cross-validation on the fringe."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import cdist

import pysal_ppp as pp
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
    before = pp.select_window(y, *rest, [20], **options).predictions
    region = before.index.get_level_values("region").value_counts().idxmax()
    after = pp.select_window(y + 50 * (y.index == region), *rest, [20], **options)
    first, second = (t.xs(region, level="region") for t in (before, after.predictions))
    assert_allclose(second["observed"], first["observed"] + 50)
    assert_allclose(second["predicted"], first["predicted"], rtol=1e-9)


def test_the_path_and_its_figures():
    data = pp.datasets.simulate_regimes(80)
    arguments = data.y, data.x, data.w, data.regions
    choice = pp.select_window(*arguments, np.array([80, 25, 60]))
    assert choice.best == 25
    assert choice.scores.isna().tolist() == [False, False, True]
    assert "no fringe" in choice.summary
    assert "its own fringe" in choice.summary
    assert_frame_equal(choice.params.loc[60], pp.SALE(*arguments, 60).params)
    assert pickle.loads(pickle.dumps(choice)).summary == choice.summary
    assert len(choice.plot_rho().lines) == 3
    curve = choice.plot_rho(sizes=[25]).lines[0].get_xydata()
    assert np.sum(curve[1:, 1] * np.diff(curve[:, 0])) == pytest.approx(1, abs=0.05)
    assert len(choice.plot_path().lines) == 81
    assert_allclose(choice.plot().lines[0].get_ydata(), choice.scores)
    with pytest.raises(pp.InputError, match="among those fitted"):
        choice.plot_rho(sizes=[26])


@pytest.mark.filterwarnings("ignore:With m=")
def test_sizes_are_compared_on_the_same_windows(small):
    y, x, w, coords = small.args
    x = x.assign(east=coords.geometry.x.rank() > 34)
    with pytest.warns(pp.EstimationWarning, match="All the scores leave out"):
        choice = pp.select_window(y, x, w, coords, [20, 36])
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
