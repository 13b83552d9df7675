import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysal_ppp as pp
from pysal_ppp.autocorrelation._permutations import global_p, standard_scores
from tests.reference import moran as reference


@pytest.mark.parametrize(("statistic", "symbol"), [("moran", "I"), ("geary", "C")])
def test_moments_and_p_sim_are_those_of_all_arrangements(small, statistic, symbol):
    x, w = small
    literal = getattr(reference, statistic)
    law = reference.every_arrangement(literal, x, w)
    row = pp.MoranTable(x, w, statistic=statistic, permutations=99_999).output.iloc[0]
    assert row[symbol] == pytest.approx(literal(x, w))
    assert row[f"E{symbol}"] == pytest.approx(law.mean())
    assert row[f"V{symbol}"] == pytest.approx(law.var())
    assert row["p_sim"] == pytest.approx(
        reference.two_sided(literal(x, w), law), abs=0.01
    )


def test_a_row_for_each_variable_and_weights(world):
    weights = {"borders": world.borders, "nearest": world.nearest}
    table = pp.MoranTable(world.relatives, weights, permutations=199).output
    assert list(table) == [
        "variable",
        "weights",
        "I",
        "EI",
        "VI",
        "z",
        "p",
        "p_sim",
        "p_fdr",
        "significant",
    ]
    assert table["variable"].tolist() == world.relatives.columns.repeat(2).tolist()
    assert table["weights"].tolist() == ["borders", "nearest"] * 8
    np.testing.assert_allclose(
        table["p_fdr"], reference.benjamini_hochberg(table["p_sim"])
    )
    alone = pp.MoranTable(world.relatives["Rent"], world.nearest, permutations=199)
    columns = ["I", "VI", "p", "p_sim"]
    assert alone.output.loc[0, columns].tolist() == table.loc[5, columns].tolist()


def test_without_permutations_p_is_adjusted(world):
    fit = pp.MoranTable(
        world.relatives, world.borders, permutations=0, alpha=0.01, name_w="land"
    )
    table = fit.output
    assert "p_sim" not in table
    assert set(table["weights"]) == {"land"}
    np.testing.assert_allclose(table["p_fdr"], reference.benjamini_hochberg(table["p"]))
    assert table["significant"].equals(table["p_fdr"] <= 0.01)
    assert 0 < table["significant"].sum() < 8


@pytest.mark.parametrize("statistic", ["moran", "geary"])
def test_both_tails_are_found(statistic):
    w = pp.weights.distance_band(np.c_[np.arange(30), np.zeros(30)], 1)
    values = np.c_[np.arange(30), np.arange(30) % 2]
    table = pp.MoranTable(values, w, statistic=statistic).output
    assert table["p_sim"].tolist() == [0.002, 0.002]
    assert np.sign(table["z"]).tolist() == (
        [1, -1] if statistic == "moran" else [-1, 1]
    )


def test_skewed_noise_is_rejected_one_time_in_twenty(world):
    noise = np.random.default_rng(0).lognormal(size=(56, 3000))
    table = pp.MoranTable(noise[:, :20], world.borders, permutations=39)
    # The table's kernel, without the moments that take most of its time.
    fixed = table._data[1]["w"], np.arange(56), 39, table._seed
    p = np.array([global_p(standard_scores(x), *fixed) for x in noise.T])
    assert table.output["p_sim"].tolist() == p[:20].tolist()
    assert 0.04 <= np.mean(p <= 0.05) <= 0.06


@given(
    st.permutations(range(12)),
    st.floats(1e-6, 1e150),
    st.floats(-100, 100),
    st.sampled_from(["moran", "geary"]),
)
def test_order_origin_and_unit_change_nothing(order, scale, shift, statistic):
    rng = np.random.default_rng(1)
    x, xy = rng.normal(size=(12, 2)), rng.random((12, 2))
    options = {"statistic": statistic, "permutations": 99}
    first = pp.MoranTable(x, pp.weights.knn(xy, 3), **options)
    moved = scale * (x[order] + shift)
    second = pp.MoranTable(moved, pp.weights.knn(xy[order], 3), **options)
    pd.testing.assert_frame_equal(first.output, second.output, rtol=1e-9)


def test_tied_values_are_ordered_by_label(world):
    tied = world.relatives.round(1)
    first = pp.MoranTable(tied, world.nearest, permutations=99)
    second = pp.MoranTable(tied.iloc[::-1], world.nearest, permutations=99)
    assert first.output["p_sim"].equals(second.output["p_sim"])


def test_the_seed_changes_only_the_permutations(world):
    a, b, c = (
        pp.MoranTable(world.relatives, world.borders, seed=s).output for s in (1, 1, 2)
    )
    assert a.equals(b)
    assert a["p"].equals(c["p"])
    assert not a["p_sim"].equals(c["p_sim"])


@pytest.mark.parametrize(
    ("level", "noise"), [(1, 0), (0, 0), (0.1, 1e-16), (1e9, 1e-6), (0, 1e-15)]
)
def test_a_constant_is_refused(world, level, noise):
    values = world.relatives.assign(Rent=level + noise * world.relatives["Food"])
    with pytest.raises(pp.InputError, match="constant.*1 column: 'Rent'"):
        pp.MoranTable(values, world.nearest)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_missing_value_is_refused(world, bad):
    values = world.relatives.copy()
    values.loc["Kenya", "Rent"] = bad
    with pytest.raises(pp.InputError, match="'Kenya' in column 'Rent'"):
        pp.MoranTable(values, world.nearest)


@pytest.mark.parametrize("statistic", ["moran", "geary"])
@pytest.mark.parametrize("n", [5, 12, 200])
def test_a_statistic_that_cannot_vary_is_refused(statistic, n):
    ring = np.roll(np.eye(n), 1, axis=0)
    for values, w in [(np.arange(n) ** 2, 1 - np.eye(n)), (np.eye(n)[0], ring)]:
        with pytest.raises(pp.InputError, match="no variance"):
            pp.MoranTable(values, w, statistic=statistic)


def test_adjust_n_refuses_what_its_formula_cannot_do():
    w = np.zeros((40, 40))
    w[0, 1] = w[1, 0] = 1
    with pytest.raises(pp.InputError, match="4 regions with neighbours"):
        pp.MoranTable(np.arange(40), w, adjust_n=True)
    w[2, 3] = w[3, 2] = 1
    with pytest.raises(pp.InputError, match="Leave adjust_n False"):
        pp.MoranTable(2.0 ** np.arange(40), w, adjust_n=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"permutations": -1}, "permutations must"),
        ({"permutations": 10**12}, "GB of memory"),
        ({"alpha": 5}, "alpha must"),
        ({"statistic": "getis"}, "statistic must"),
        ({"statistic": "geary", "adjust_n": True}, "Moran's I only"),
        ({"weights": {}}, "weights is empty"),
        ({"weights": [np.eye(2), np.eye(2)]}, "Name each in a dict"),
        ({"weights": {"few": 1 - np.eye(5)}}, r"weights\['few'\] has 5"),
        ({"values": [1, 2, 3]}, "at least 4"),
    ],
)
def test_bad_arguments_are_named(world, options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.MoranTable(**{"values": world.relatives, "weights": world.nearest} | options)


def test_summary_explains_islands_and_too_few_permutations(world):
    fit = pp.MoranTable(world.relatives, world.borders, permutations=19)
    text = " ".join(fit.summary.split())
    assert "16 islands" in text
    assert "Islands count in n" in text
    assert "smallest p_sim that 19 permutations can give (0.1)" in text
    assert "0 of 8 significant" in text


def test_plot_fills_the_significant_markers(world):
    weights = {"borders": world.borders, "_$nearest": world.nearest}
    fit = pp.MoranTable(world.relatives, weights)
    ax = fit.plot()
    ax.figure.canvas.draw()
    assert [t.get_text() for t in ax.get_yticklabels()] == list(world.relatives)
    for markers, name in zip(ax.collections, weights, strict=False):
        rows = fit.output[fit.output["weights"] == name]
        np.testing.assert_allclose(markers.get_offsets()[:, 0], rows["I"])
        white = (markers.get_facecolors() == 1).all(axis=1)
        assert (~white).tolist() == rows["significant"].tolist()
