"""Brands in the covariance, and samples spread over space and brands."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import cdist

import pysal_ppp as pp
from pysal_ppp.kriging._likelihood import _SHARES, weigh
from pysal_ppp.kriging._sampling import local_pivotal
from tests.reference import kriging as slow


@pytest.fixture
def branded():
    return pp.datasets.simulate_quotes(30, 2, n_frame=120, n_brands=4, clustered=0)


def test_the_weights_solve_the_kriging_system_with_groups(branded):
    frame = branded.outlets
    frame.loc[
        ~frame["outlet"].isin(branded.quotes["outlet"])[::-1] & (frame.index < 20),
        "brand",
    ] = "new"
    fit = pp.KrigedIndex(branded.quotes, group="brand", target=frame[::-1])
    xy, brands = frame.get_coordinates().to_numpy(), frame["brand"].to_numpy(object)
    c, s = (
        slow.grouped_matrix(xy, brands, fit.covariances.iloc[1]),
        fit.weights["outlet"],
    )
    system = np.block([[c[np.ix_(s, s)], np.ones((30, 1))], [np.ones(30), 0]])
    expected = np.linalg.solve(system, np.r_[c[s].mean(axis=1), 1])[:-1]
    assert_allclose(fit.weights["weight"], expected)
    error = np.bincount(s, expected, 120) - 1 / 120
    assert fit.output["std_err"][1] == pytest.approx(
        np.sqrt(error @ c @ error), rel=0.15
    )


def test_the_likelihood_with_groups_equals_the_dense_formula(field):
    z, xy = field[0][:20], field[1][:20]
    distances, same = cdist(xy, xy), np.arange(20)[:, None] % 3 == np.arange(20) % 3
    [evidence] = weigh(z[None], distances, same, "exponential", 0)
    heights, grid = [], evidence.grid
    for row, column in [(4, 3), (15, 8), (29, 6)]:
        space, group, both = grid.splits[row % 6]
        near, share = np.exp(-distances / grid.ranges[row // 6]), _SHARES[column]
        c = share * (space * near + same * (group + both * near)) + (
            1 - share
        ) * np.eye(20)
        height = slow.restricted_likelihood(
            z, c * np.exp(evidence.log_total[row, column])
        )
        heights.append(height - evidence.log_likelihood[row, column])
    assert_allclose(heights, heights[0])


@pytest.mark.parametrize("grouped", [False, True])
def test_the_error_over_the_grid_is_that_of_the_averaged_covariance(field, grouped):
    z, xy = field[0][:20], field[1][:20]
    same = np.arange(20)[:, None] % 3 == np.arange(20) % 3 if grouped else None
    distances, contrast = cdist(xy, xy), np.linspace(-1, 1, 20)
    [evidence] = weigh(z[None], distances, same, "exponential", 0)
    model = evidence.averaged()
    c = model(distances, same) + model.nugget * np.eye(20)
    pairs = np.outer(contrast, contrast)
    moments = model.moments(model.shapes(distances), same, pairs)
    variance, _ = evidence.error(moments, contrast @ contrast)
    assert variance == pytest.approx(contrast @ c @ contrast)


def test_brands_lower_the_error_of_a_random_sample():
    world = {"n_areas": 15, "n_items": 6, "n_frame": 150, "clustered": 0}
    data = pp.datasets.simulate_quotes(
        25, 2, n_brands=5, sill=2e-4, range=60_000, **world
    )
    errors, truth = [], data.truth["index"][1::2].to_numpy()
    for group in (None, "brand"):
        options = {"by": ["area", "item"], "target": data.outlets, "group": group}
        last = pp.KrigedIndex(data.quotes, **options).to_frame()
        errors.append(np.linalg.norm(last["index"] - truth))
    assert errors[1] < 0.8 * errors[0]
    assert ((last["lower"] < truth) & (truth < last["upper"])).mean() > 0.88


def test_groups_that_cannot_be_used(branded):
    quotes, frame = branded.quotes, branded.outlets
    with pytest.raises(pp.InputError, match="must be a column of target too"):
        pp.KrigedIndex(quotes, group="brand", target=branded.areas)
    with pytest.raises(pp.InputError, match="needs a fitted covariance"):
        pp.KrigedIndex(
            quotes, group="brand", covariance=pp.Covariance("gaussian", 1, 1)
        )
    with pytest.warns(pp.EstimationWarning, match="whose 'brand' is 'brand 2'"):
        pp.KrigedIndex(quotes, group="brand", target=frame.replace("brand 2", "B2"))
    blank = [
        t.assign(brand=t["brand"].mask(t["brand"] == "brand 2"))
        for t in (quotes, frame)
    ]
    with pytest.warns(pp.EstimationWarning, match="whose 'brand' is blank"):
        pp.KrigedIndex(blank[0], group="brand", target=frame)
    assert_frame_equal(
        pp.KrigedIndex(blank[0], group="brand", target=blank[1]).output,
        pp.KrigedIndex(quotes, group="brand", target=frame).output,
    )


def test_outlets_are_drawn_as_often_as_their_probabilities_say():
    rng = np.random.default_rng(0)
    p = np.array([0.05, 0.1, 0.25, 0.3, 0.5, 0.8, 1, 0, 0.6, 0.4])
    xy, draws = rng.integers(0, 3, (10, 2)), 4000  # some share an address
    # Copies of the frame, far apart, are so many independent draws.
    places = np.tile(xy, (draws, 1)) + 100.0 * np.arange(draws).repeat(10)[:, None]
    group = np.tile(np.arange(10) % 3, draws) + 3 * np.arange(draws).repeat(10)
    chosen = local_pivotal(np.tile(p, draws), places, group, rng).reshape(draws, 10)
    assert (chosen.sum(axis=1) == 4).all()
    assert (np.abs(chosen.mean(axis=0) - p) <= 3.5 * np.sqrt(p * (1 - p) / draws)).all()


def test_a_sample_is_spread_over_groups_and_space():
    frame = pp.datasets.simulate_quotes(n_periods=1, n_areas=2, n_brands=5).outlets
    shares, gaps = frame.groupby(["area", "brand"]).size() / 10, []
    for seed in range(12):
        sample = pp.select_outlets(frame, 40, by="area", group="brand", seed=seed)
        assert (sample.groupby(["area", "brand"]).size() - shares).abs().max() < 1
        assert (sample["area"].value_counts() == 40).all()
        sample = pp.select_outlets(frame[:400], 40, seed=seed)
        gaps.append(
            sample.get_coordinates().mean() - frame[:400].get_coordinates().mean()
        )
    random = frame[:400].geometry.x.std() * np.sqrt(0.9 / 40)
    assert np.sqrt(np.mean(np.square(gaps))) < 0.5 * random


def test_sizes_strata_and_the_order_of_rows(country):
    frame = country.outlets.assign(sales=1.0 + 999 * (country.outlets["outlet"] == 3))
    sample = pp.select_outlets(frame[:80], 10, size="sales")
    assert_allclose(sample["probability"], np.where(sample["outlet"] == 3, 1, 9 / 79))
    assert_frame_equal(pp.select_outlets(frame[79::-1], 10, size="sales")[::-1], sample)
    with pytest.warns(pp.EstimationWarning, match="fewer outlets .* 'area 3'"):
        sample = pp.select_outlets(
            frame, {"area 1": 0, "area 2": 5, "area 3": 99}, by="area"
        )
    assert sample["area"].value_counts().to_dict() == {"area 3": 80, "area 2": 5}
    for n, options, message in [
        (241, {}, "from 1 to 240"),
        (5, {"group": "Area"}, "Did you mean 'area'"),
        ({"area 1": 5}, {"by": "area"}, "nothing for 'area 2'"),
    ]:
        with pytest.raises(pp.InputError, match=message):
            pp.select_outlets(frame, n, **options)
