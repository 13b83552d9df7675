"""The forms that the input may take, and the messages for bad input."""

import numpy as np
import pandas as pd
import pytest
from libpysal.graph import Graph
from numpy.testing import assert_allclose

import pysal_ppp as pp
from tests.reference.trend import paper_omegas

PERIODS = {
    "text": [str(year) for year in range(1918, 2012)],
    "stem": [f"t{i}" for i in range(94)],
    "dates": pd.date_range("1918", periods=94, freq="YS"),
    "quarters": pd.period_range("1990Q1", periods=94, freq="Q"),
    "months": pd.date_range("2000", periods=94, freq="MS").strftime("%b %Y"),
    "numbers": range(1, 95),
}


def fit(prices, w, **options):
    return pp.CommonTrendGMM(prices, w, **{"lags": (1, 3), "published": True} | options)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("kind", PERIODS)
def test_periods_of_any_kind_in_any_order(published, prices, w, kind, turned):
    table = prices.set_axis(PERIODS[kind], axis=1).sample(
        frac=1, axis=1, random_state=0
    )
    for weights in (w, w.sparse):
        model = fit(table.T if turned else table, weights)
        assert_allclose(model.betas, published.betas)
        assert model.trend.index.tolist() == list(PERIODS[kind])
        assert ("rows of prices were read as periods" in model.summary) == turned


@pytest.mark.filterwarnings("ignore:The (residuals|unit-root|estimated)")
@pytest.mark.parametrize("turned", [False, True])
def test_a_square_table_and_codes_that_look_like_years(prices, w, turned):
    square, codes = prices.iloc[:, :17], range(1801, 1818)
    expected = fit(square, w, lags=())
    table, labelled = square.set_axis(codes), pd.DataFrame(w.full()[0], codes, codes)
    for model in (
        fit(table.T if turned else table, labelled, lags=()),
        fit(square.T if turned else square, w.sparse, lags=()),
    ):
        assert_allclose(model.betas, expected.betas)
        assert model.unit_root().statistic == expected.unit_root().statistic


def test_with_no_weights_a_name_or_a_note_settles_which_way_time_runs():
    prices = pp.datasets.simulate_common_trend(20, 30).prices  # city_01 x 1, 2, 3
    expected = pp.PanelUnitRoot(prices)
    assert not expected.notes
    assert pp.PanelUnitRoot(prices.T).statistic == pytest.approx(expected.statistic)
    unnamed = pp.PanelUnitRoot(prices.rename_axis(columns=None).T)
    assert "do not show which way time runs" in unnamed.summary


@pytest.mark.parametrize(
    "regions", [range(1, 18), range(1001, 1035, 2), range(1801, 1818)]
)
@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ([*range(1900, 1950), *range(1951, 1995)], "evenly spaced"),
        ([f"wave {i // 4 + 1990} part {'abcd'[i % 4]}" for i in range(94)], "order"),
        ([*range(1918, 2011), "latest"], "time order"),
    ],
)
def test_faulty_periods_never_turn_the_table(prices, regions, periods, message):
    table = pd.DataFrame(prices.to_numpy(), regions, periods)
    with pytest.raises(pp.InputError, match=f"{message}.*name its index 'period'"):
        pp.PanelUnitRoot(table)


def test_numbered_rows_beside_names_are_periods_with_a_warning(prices):
    with pytest.warns(pp.EstimationWarning, match="were taken for regions"):
        test = pp.PanelUnitRoot(prices.set_axis(range(1, 95), axis=1).T)
    assert test.statistic == pytest.approx(pp.PanelUnitRoot(prices).statistic)


def test_the_level_that_unstack_leaves_is_dropped(published, prices, w):
    model = fit(prices.stack().to_frame("cpi").unstack(), w)
    assert_allclose(model.betas, published.betas)
    assert model.trend.index.equals(prices.columns)


@pytest.mark.parametrize("logged", [False, True])
@pytest.mark.parametrize("caller", ["model", "unit root", "across", "perturbed"])
def test_a_slipped_digit_is_named_once(cpi, prices, w, caller, logged):
    prices.loc["Boston", 1950] *= 100
    table, paper = np.log(prices) if logged else prices, {"published": True}
    call, arguments, options = {
        "model": (pp.CommonTrendGMM, [w], paper),
        "unit root": (pp.PanelUnitRoot, [], {}),
        "across": (pp.trend_across_weights, [{"a": w, "b": w}], paper),
        "perturbed": (pp.trend_perturbed_distances, [cpi.regions], {"draws": 2}),
    }[caller]
    with pytest.warns(pp.EstimationWarning) as caught:
        call(table, *arguments, logged=logged, **options)
    assert sum("'Boston' in column 1950" in str(c.message) for c in caught) == 1


@pytest.mark.parametrize("turned", [False, True])
def test_places_are_matched_by_a_column_of_labels(cpi, prices, turned):
    layer = cpi.regions[::-1].rename_axis("NAME").reset_index()
    found, expected = (
        pp.trend_perturbed_distances(prices.T if turned else prices, where, draws=3)
        for where in (layer, cpi.regions)
    )
    assert_allclose(found, expected, rtol=1e-6)


def test_graphs_arrays_layers_and_logarithms(published, cpi, prices, w):
    for model in (
        fit(prices, Graph.from_W(w)),
        fit(prices.to_numpy(), 3 * w.full()[0]),
        fit(prices.reset_index(drop=True).T, w.full()[0]),
        fit(prices.T.reset_index(drop=True), w.full()[0]),
        fit(cpi.regions[["geometry"]].join(prices.astype("Float64")), w),
        fit(np.log(prices) - 4, w, logged=True, lags=np.array([3, 1])),
    ):
        assert_allclose(model.betas, published.betas, atol=1e-9)


@pytest.mark.parametrize(
    ("value", "message"),
    [(np.nan, "complete.*no value"), (0, "positive.* 0"), (-2, "positive.*-2")],
)
@pytest.mark.parametrize("turned", [False, True])
def test_a_bad_price_is_named(prices, w, value, message, turned):
    prices.loc["Boston", 1950] = value
    with pytest.raises(pp.InputError, match=f"{message} for 'Boston' in column 1950"):
        fit(prices.T if turned else prices, w)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.drop(columns=1950), "evenly spaced.*from 1949 to 1951"),
        (lambda p: p.rename(columns={2011: "latest"}), "time order: found 'latest'"),
        (lambda p: p.iloc[:, :11], r"too few periods for lags=\(1, 3\): 11.*least 12"),
        (lambda p: p.stack(), "pivot or unstack"),
        (lambda p: p.rename({"Boston": "boston"}), "'boston' ~ 'Boston'"),
        (lambda p: p.rename({"Boston": "boston"}).T, "'boston' ~ 'Boston'"),
        (lambda p: p.to_numpy().T, "94 regions, but w has 17.*transpose"),
        (lambda p: p * 0 + p.mean(), "move exactly together"),
        (lambda p: p * 0 + np.exp(np.outer(range(17), range(94)) / 1e3), "exact rule"),
    ],
)
@pytest.mark.filterwarnings("ignore:prices looks interpolated")
def test_bad_tables(prices, w, change, message):
    with pytest.raises(pp.InputError, match=message):
        fit(change(prices), w)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 3}, r"lags must list.*\(1, 2, 3\)"),
        ({"lags": np.array(3)}, "lags must list"),
        ({"lags": "all"}, "lags must list"),
        ({"lags": (0, 1)}, "Each of lags"),
        ({"lags": (1.5,)}, "Each of lags"),
        ({"lags": (1, 1)}, "each lag once"),
        ({"draws": 5}, "draws"),
        ({"seasons": 1}, "seasons must be"),
        ({"seasons": True}, "seasons must be"),
        ({"seasons": 50}, "seasons=50: 94.*least 104.*each season twice"),
        ({"loadings": "yes"}, "loadings"),
        ({"logged": "no"}, "logged"),
    ],
)
def test_bad_options(prices, w, options, message):
    with pytest.raises(pp.InputError, match=message):
        fit(prices, w, **options)


def test_islands_are_named(cpi, prices):
    with pytest.raises(pp.InputError, match="island.*'Houston'"):
        fit(prices, pp.weights.distance_band(cpi.regions, 900))


@pytest.mark.parametrize("n", [2, 17])
def test_equal_weights_do_not_identify_rho(prices, n):
    with pytest.raises(pp.InputError, match="w does not identify rho"):
        fit(prices[:n], 1 - np.eye(n))


def test_equal_blocks_identify_rho_but_leave_no_j_test():
    w = np.kron(np.eye(4), 1 - np.eye(5))
    prices = pp.datasets.simulate_common_trend(w=w, rho=0.5).prices
    model = pp.CommonTrendGMM(prices, w, draws=39)
    assert model.rho == pytest.approx(0.5, abs=0.08)
    assert model.j_df == 0
    assert "repeats the others" in model.summary


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda o: o[:1], "at least 2"),
        (lambda o: o[0], "at least 2"),
        (lambda o: [o[0], np.eye(17)], r"omegas\[1\] must sum to zero"),
        (lambda o: [o[0], o[1][1:, 1:]], r"omegas\[1\] has 16"),
        (lambda o: [*o, o[0] - 2 * o[1]], r"omegas\[3\] adds no moment"),
        (lambda o: [o[0], o[2] - o[2].T], r"omegas\[1\] adds no moment"),
    ],
)
def test_bad_omegas(prices, w, make, message):
    with pytest.raises(pp.InputError, match=message):
        fit(prices, w, omegas=make(paper_omegas(w.full()[0])))


def test_omegas_that_do_not_identify_rho(prices):
    ring = np.roll(np.eye(17), 1, axis=1)
    contrasts = np.eye(17) - ring
    omegas = [np.outer(row, row) for row in contrasts[:2]]
    with pytest.raises(pp.InputError, match="omegas do not identify rho"):
        fit(prices, ring + ring.T, omegas=omegas)


def test_a_short_panel_shortens_the_search(prices, w):
    model = fit(prices.iloc[:, 60:74], w, lags="auto")
    assert model.lag_search["lags"][0] == (1, 2, 3)
    assert "search of 3 lags, not 5" in model.summary
    assert "With only 14 periods" in model.summary


def test_too_large_a_problem_is_refused(prices, w, monkeypatch):
    monkeypatch.setenv("PYSAL_PPP_MAX_GB", "0.0001")
    with pytest.raises(pp.InputError, match="17 regions and 94 periods"):
        fit(prices, w)
