import copy
import warnings

import esda
import numpy as np
import pandas as pd
import pytest
from libpysal.weights import lat2W
from matplotlib.colors import to_hex

import pysal_ppp as pp
from tests.reference import moran as reference


def test_statistics_and_quadrants_equal_esda(world):
    food = world.relatives["Food"]
    with warnings.catch_warnings():
        peer = esda.Moran_Local(food, copy.deepcopy(world.nearest), permutations=0)
    fit = pp.LocalMoran(food, world.nearest, alpha=0.5, fdr=False, permutations=999)
    np.testing.assert_allclose(fit.output["I"], peer.Is)
    names = np.array(["High-High", "Low-High", "Low-Low", "High-Low"])[peer.q - 1]
    expected = np.where(fit.output["p_sim"] <= 0.5, names, "Not significant")
    assert fit.clusters.tolist() == expected.tolist()
    assert fit.clusters.nunique() == 5


def test_p_sim_is_that_of_all_arrangements(small):
    fit = pp.LocalMoran(*small, permutations=29_999)
    np.testing.assert_allclose(
        fit.output["p_sim"], reference.local_p(*small), atol=0.02
    )


def test_planted_clusters_and_an_outlier_are_found():
    grid = np.random.default_rng(0).normal(0, 0.3, (12, 12))
    grid[:4, :4] += 3
    grid[-4:, -4:] -= 3
    grid[1, 1] = -3
    found = pp.LocalMoran(grid.ravel(), lat2W(12, 12, rook=False)).clusters
    found = found.to_numpy().reshape(12, 12)
    assert found[2, 2] == "High-High"
    assert found[1, 1] == "Low-High"
    assert (found[-3:, -3:] == "Low-Low").all()
    assert (found[:6, 6:] == "Not significant").all()


def test_islands_are_labelled_and_are_not_tests(world):
    table = pp.LocalMoran(world.relatives["Food"], world.borders).output
    alone = table["cluster"] == "Island"
    assert set(table.index[alone]) == set(world.borders.islands)
    assert (table.loc[alone, ["p_sim", "p_fdr"]] == 1).all(axis=None)
    expected = reference.benjamini_hochberg(table.loc[~alone, "p_sim"])
    np.testing.assert_allclose(table.loc[~alone, "p_fdr"], expected)


def test_the_order_of_the_rows_changes_nothing(world):
    tied, w = (
        world.relatives["Food"].round(1),
        pp.weights.inverse_distance(world.regions),
    )
    first = pp.LocalMoran(tied, w, permutations=199).output
    second = pp.LocalMoran(tied.sort_index(), w, permutations=199).output
    pd.testing.assert_frame_equal(first.sort_index(), second, rtol=1e-9)


def test_degenerate_values_are_refused(world):
    food = world.relatives["Food"]
    for values, message in [
        (1 + 1e-15 * food, "constant"),
        (food.mask(food.index == "UK"), "no value for 'UK'"),
        (world.relatives, "one column"),
    ]:
        with pytest.raises(pp.InputError, match=message):
            pp.LocalMoran(values, world.nearest)


def test_equal_neighbours_everywhere_give_no_cluster():
    fit = pp.LocalMoran(np.arange(9) ** 2, 1 - np.eye(9), fdr=False, permutations=99)
    assert (fit.output["p_sim"] == 1).all()


def test_clusters_join_to_a_map_and_are_drawn_in_place(world):
    fit = pp.LocalMoran(world.relatives["Food"], world.nearest)
    mapped = world.regions.sort_index().join(fit.output)
    assert mapped.loc["Belgium", "cluster"] == "Low-Low"
    assert "Belgium" in fit.summary
    place = fit.output.index.get_loc("Belgium")
    for ax, xy in [
        (fit.plot(), mapped[["score", "lag"]]),
        (fit.plot_map(mapped), mapped.get_coordinates()),
    ]:
        (points,) = ax.collections
        np.testing.assert_allclose(points.get_offsets()[place], xy.loc["Belgium"])
        assert to_hex(points.get_facecolors()[place]) == "#2c7bb6"
    with pytest.raises(pp.InputError, match="GeoDataFrame"):
        fit.plot_map(world.relatives)
