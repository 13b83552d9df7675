"""What a fitted SmallArea shows, and its cross-validation."""

import pickle
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pysal_ppp as pp


@pytest.mark.parametrize("log", [False, True])
def test_exact_values_are_unchanged(data, log):
    table = pp.SmallArea(data.y, data.w, data.x, data.errors, log=log).to_frame()
    for column in "estimate", "lower", "upper", "direct":
        assert table[column][:5].tolist() == data.y[:5].tolist()
    assert (table["std_err"][:5] == 0).all()
    assert table["measured"].tolist() == [True] * 30 + [False] * 10


def test_a_map_of_exact_values_leaves_nothing_to_estimate(data):
    w = pp.weights.subset(data.w, data.y.index)
    assert pp.SmallArea(data.y, w, data.x).to_frame()["estimate"].equals(data.y)


def test_intervals(model):
    for level, z in (0.95, 1.959964), (0.5, 0.6744898):
        table = model.to_frame(level=level)
        assert_allclose(table["upper"] - table["estimate"], z * table["std_err"])
        assert_allclose(table["estimate"] - table["lower"], z * table["std_err"])


def test_it_is_shaped_like_spregs(data, model):
    assert (model.n, model.k, model.betas[-1, 0]) == (30, 3, model.rho)
    assert_allclose(model.predy, np.c_[np.ones(30), data.x[:30]] @ model.betas[:2])
    assert_allclose((model.predy + model.u)[:, 0], data.y)
    assert model.confint().index.tolist() == ["CONSTANT", "income", "rho"]


def test_summary_and_pickle(model):
    lines = [" ".join(line.split()) for line in model.summary.splitlines()]
    for start in "measured exactly 5 ", "measured with error 25 ", "predicted 10 ":
        assert any(line.startswith(start) for line in lines)
    copy = pickle.loads(pickle.dumps(model))
    assert_frame_equal(copy.to_frame(), model.to_frame())
    assert b"smallarea" not in pickle.dumps(model)


def test_plots_tell_predicted_from_measured(data, model):
    squares = shapely.buffer(shapely.points(data.places), 20)
    layer = gpd.GeoDataFrame({"name": data.places.index}, geometry=squares)[::-1]
    ax = model.plot_map(layer)
    hatched = [c for c in ax.collections if c.get_hatch()][:1]
    centres = [
        p.get_extents().get_points().mean(0) for c in hatched for p in c.get_paths()
    ]
    assert_allclose(np.sort(centres, 0), np.sort(data.places[30:], 0), atol=1)
    assert "own data" in model.plot_map(layer, column="own_weight").get_title()
    with pytest.raises(pp.InputError, match="column must be one of"):
        model.plot_map(layer, column="level")
    drawn = {line.get_label(): len(line.get_xdata()) for line in model.plot().lines}
    assert drawn == {"measured": 30, "predicted": 10, "direct value": 25}


def test_cross_validation_equals_hiding_by_hand(data):
    data.x["kind"] = pd.Categorical(["rare"] + ["usual"] * 39)
    model = pp.SmallArea(data.y, data.w, data.x, data.errors)
    table = model.cross_validate(folds=2, seed=4)
    dealt = np.random.default_rng(4).permutation(sorted(data.y.index))
    parts = []
    for hidden, shown in (dealt[:15], dealt[15:]), (dealt[15:], dealt[:15]):
        x = data.x if "area 0" in shown else data.x[["income"]]
        with warnings.catch_warnings(action="ignore"):
            fit = pp.SmallArea(data.y[shown], data.w, x, data.errors)
        parts.append(fit.to_frame().loc[hidden])
    found = pd.concat(parts)
    gaps = found["estimate"] - data.y
    inside = gaps**2 < 1.96**2 * (found["std_err"] ** 2 + data.errors**2)
    assert table["rmse"]["both"] == pytest.approx(np.sqrt((gaps**2).mean()))
    assert table["coverage"]["both"] == pytest.approx(inside.mean())


def test_cross_validation_finds_what_helps(simulate):
    data = simulate(80, rho=0.9)
    table = pp.SmallArea(data.y, data.w, data.x, data.errors).cross_validate(folds=3)
    assert table.index.tolist() == ["mean", "regressors", "weights", "both"]
    assert_allclose(table["excess"] + 1, table["rmse"] / table["rmse"]["both"])
    assert (table["excess"] > 2 * table["excess_se"])[:2].all()
    assert (table["excess_se"][:3] > 0.02).all()


def test_cross_validation_needs_enough_regions(data, model):
    with pytest.raises(pp.InputError, match="from 2 to 30"):
        model.cross_validate(folds=31)
    with pytest.warns(pp.EstimationWarning):
        small = pp.SmallArea(data.y[:9], data.w)
    with pytest.raises(pp.InputError, match="leaves 4 measured .* 3 folds or more"):
        small.cross_validate(folds=2)
    assert small.cross_validate(folds=3)["rmse"].gt(0).all()
