"""Labels, and data on which the model has little to stand."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pysal_ppp as pp


def fit(data, **changes):
    given = {"values": data.y, "w": data.w, "x": data.x, "std_err": data.errors}
    return pp.SmallArea(**given | changes)


def doubted(match):
    return pytest.warns(pp.EstimationWarning, match=match)


def test_gaps_may_be_absent_or_nan(data, model):
    backwards = data.y.reindex(data.x.index[::-1])
    assert_frame_equal(fit(data, values=backwards).to_frame()[::-1], model.to_frame())
    errors = data.errors.reindex(data.x.index, fill_value=9)
    assert_frame_equal(fit(data, std_err=errors).to_frame(), model.to_frame())


def test_plain_arrays_are_matched_quietly(data, model):
    y, errors = (s.reindex(data.x.index).to_numpy() for s in (data.y, data.errors))
    other = pp.SmallArea(y, data.w.sparse, data.x.to_numpy(), errors)
    assert_allclose(other.to_frame()["upper"], model.to_frame()["upper"])
    assert other.output["var_names"].tolist() == ["CONSTANT", "var_1", "rho"]


def test_labels_may_still_be_in_a_column(data, model):
    x = gpd.GeoDataFrame(data.x, geometry=gpd.points_from_xy(*data.places.T.values))
    other = fit(data, values=data.y.reset_index(), x=x[::-1].reset_index())
    assert_frame_equal(other.to_frame(), model.to_frame())


@pytest.mark.parametrize("layout", ["index", "column", "every region"])
def test_a_misspelt_label_is_refused(data, layout):
    y = data.y.reindex(data.x.index) if layout == "every region" else data.y
    y = y.rename({"area 17": "aera 17"})
    with pytest.raises(pp.InputError, match="'aera 17' ~ 'area 17'"):
        pp.SmallArea(y.reset_index() if layout == "column" else y, data.w)


def test_a_misspelt_label_in_a_column_is_not_taken_for_its_row(data):
    y = data.y.reindex(data.x.index).rename({"area 17": "elsewhere"}).reset_index()
    with doubted("in place of"), pytest.raises(pp.InputError, match="'elsewhere'"):
        pp.SmallArea(y, data.w)


def test_weights_that_only_number_their_regions(data):
    w = pp.weights.knn(data.places.to_numpy(), 4)
    for bare in w, w.sparse:
        with pytest.raises(pp.InputError, match="only numbers its regions 0 to 39"):
            pp.SmallArea(data.y, bare)
    with doubted("matched by position"):
        pp.SmallArea(data.y.reindex(data.x.index), w)
    with doubted("wrong if they are codes of their own"):
        pp.SmallArea(data.y.set_axis(range(1, 31)), w)


@pytest.mark.parametrize("strip", [np.asarray, lambda y: y.reset_index(drop=True)])
def test_some_values_without_labels_are_refused(data, strip):
    w = pp.weights.knn(data.places.to_numpy(), 4)
    with pytest.raises(pp.InputError, match="no labels to say which"):
        pp.SmallArea(strip(data.y), w)


def test_regressors_without_labels(data, model):
    assert_allclose(fit(data, x=data.x.to_numpy()).betas, model.betas)
    with doubted("matched by position"):
        fit(data, x=data.x.reset_index(drop=True))
    with doubted("different orders"):
        fit(data, values=data.y.reindex(data.x.index[::-1]), x=data.x.to_numpy())


def test_a_table_of_levels_brings_its_errors_and_logs(data):
    levels = pd.DataFrame({"level": data.y, "std_err": data.errors, "lower": 0})
    table = pp.SmallArea(levels, data.w, data.x).to_frame()
    logs = fit(data, values=np.log(data.y), std_err=data.errors / data.y).to_frame()
    columns = ["estimate", "lower", "upper"]
    assert_allclose(np.log(table[columns]), logs[columns])
    assert_allclose(table["std_err"] / table["estimate"], logs["std_err"], rtol=1e-5)
    assert_allclose(table["direct_std_err"].dropna(), data.errors)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: {"x": d.x.drop("area 35")}, "Only in values: 'area 35'"),
        (
            lambda d: {"x": d.x.drop("area 35").reindex(d.x.index)},
            "no value for 'area 35'",
        ),
        (
            lambda d: {"x": d.x.assign(twice=2 * d.x["income"])},
            "'twice' is constant or",
        ),
        (lambda d: {"x": d.x.assign(far=np.arange(40) > 35)}, "'far' is constant"),
        (lambda d: {"std_err": d.errors.drop("area 9")}, "no value for 'area 9'"),
        (lambda d: {"std_err": -d.errors}, "cannot be negative"),
        (lambda d: {"std_err": -1}, "at least 0"),
        (lambda d: {"values": d.y[:5], "std_err": 1}, "Only 5 regions.*at least 6"),
        (lambda d: {"values": d.y * np.nan, "log": True}, "Only 0 regions"),
        (lambda d: {"values": d.y * 0 + 3, "x": None}, "All values are equal"),
        (lambda d: {"values": d.x["income"][:30] + 1}, "fit the values exactly"),
        (lambda d: {"values": d.y - 20, "log": True}, "must be positive"),
        (lambda d: {"log": "yes"}, "True or False"),
    ],
)
def test_bad_input_is_named(data, change, message):
    with pytest.raises(pp.InputError, match=message):
        fit(data, **change(data))


def test_a_regressor_far_outside_the_measured_range(data, model):
    data.x.loc["area 33"] = -40
    with doubted("'income' runs from .* but is -40 for 'area 33'. "):
        table = fit(data).to_frame()
    assert table["std_err"]["area 33"] > 4 * model.to_frame()["std_err"]["area 33"]


@pytest.mark.parametrize("log", [True, False])
def test_a_slipped_digit(data, log):
    data.y["area 7"] *= 100
    with pytest.warns(pp.EstimationWarning) as caught:
        fit(data, log=log)
    assert "for 'area 7', where the others suggest about 20" in str(caught[0].message)


def test_few_measured_regions(data):
    with pytest.warns(pp.EstimationWarning) as caught:
        table = fit(data, values=data.y[:6], std_err=0.1).to_frame()
    assert "Only 6 regions were measured" in str(caught[0].message)
    assert np.isfinite(table["upper"]).all()


def test_regions_that_are_cut_off(simulate):
    data = simulate(rho=0.9)
    w = pd.DataFrame(data.w.full()[0], data.x.index, data.x.index)
    for i in 10, 37, 38, 39:
        w.iloc[i], w.iloc[:, i] = 0, 0
    w.iloc[37, 38] = w.iloc[38, 37] = 1
    with doubted("from 3 regions: 'area 37', 'area 38', 'area 39'"):
        model = fit(data, w=w)
    table = model.to_frame()
    regression = model.betas[0] + model.betas[1] * data.x["income"]
    assert_allclose(table["estimate"][37:], regression[37:])
    # The island is no surer than the regression is of the measured regions.
    assert table["std_err"]["area 39"] > model.u.std() > 1.5 * np.sqrt(model.sig2)
    assert 0 < table["own_weight"]["area 10"] < 1


def test_a_variance_at_zero_keeps_its_intervals(data):
    with doubted("sigma2 is estimated at zero"):
        model = fit(data, x=None, std_err=5)
    table = model.to_frame()
    assert (model.sig2, model.rho) == (0, 0)
    assert_allclose(table["estimate"], data.y.mean())
    assert (table["std_err"] > 1.3 * 5 / np.sqrt(30)).all()


def test_rho_at_its_limit():
    w = np.eye(30, k=1) + np.eye(30, k=-1)
    with doubted("rho is estimated at its limit, 1"):
        model = pp.SmallArea(np.arange(30.0) ** 2, w)
    assert model.confint().loc["rho", "upper"] == 1


def test_a_measured_island_is_not_surer_than_the_map_allows():
    lattice = np.zeros((101, 101))
    lattice[:100, :100] = pp.weights.knn(
        np.indices((10, 10)).reshape(2, -1).T, 4
    ).full()[0]
    rng = np.random.default_rng(0)
    truth = np.linalg.solve(np.eye(101) - 0.95 * lattice, rng.normal(0, 0.02, 101))
    table = pp.SmallArea(
        truth + rng.normal(0, 0.04, 101), lattice, std_err=0.04
    ).to_frame()
    # With the map's own scatter and no neighbours, the best possible error is this.
    best = (1 / 0.04**2 + 1 / truth.var()) ** -0.5
    assert table["std_err"].iloc[100] > 0.9 * best
