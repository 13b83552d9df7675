"""Labelled results, figures, robustness checks, the unit-root test and the data."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import linregress

import pysal_ppp as pp

PURTEST = pd.read_csv(Path(__file__).with_name("purtest.csv"))


def test_trend_and_fixed_effects_recover_the_truth():
    data = pp.datasets.simulate_common_trend(40, 200, gamma=0.5)
    model = pp.CommonTrendGMM(data.prices, data.w, published=True)
    assert_allclose(model.trend, data.trend, atol=0.01)
    assert_allclose(model.fixed_effects, data.fixed_effects, atol=0.005)
    assert model.fixed_effects.sum() == pytest.approx(0, abs=1e-12)
    assert_allclose(np.exp(model.deviations + model.trend), data.prices)
    assert model.sig2 == pytest.approx(0.0077**2, rel=0.05)
    assert model.e_filtered.var() == pytest.approx(model.sig2 * 39 / 40, rel=0.02)


def test_shaped_like_spreg(default):
    assert default.output["var_names"].tolist() == ["beta_1", "beta_3", "gamma", "rho"]
    assert default.betas.shape == (default.k, 1)
    assert default.u.shape == default.predy.shape == (default.n, 1) == (17 * 90, 1)
    change = default.deviations.diff(axis=1)
    u = change - sum(b * change.shift(j, axis=1) for j, b in default.beta.items())
    u = (u + default.gamma * default.deviations.shift(axis=1)).dropna(axis=1)
    pd.testing.assert_frame_equal(default.residuals, u.sub(u.mean(axis=1), axis=0))
    assert_allclose(default.u[:17, 0], default.residuals[1922])


def test_the_summary_shows_both_estimates_and_survives_pickling(default, published):
    assert pickle.loads(pickle.dumps(default)).summary == default.summary
    for text in ("default", f"{default.gamma:.4f}", f"{published.gamma:.4f}", "Im-Pes"):
        assert text in default.summary
    assert "published" in published.summary
    assert "Corrected" not in published._repr_html_()


def test_figures_draw_the_results(default, prices, w):
    assert_allclose(default.plot_series().lines[-1].get_ydata(), default.trend)
    first = default.plot_deviations().lines[0]
    assert_allclose(first.get_xydata().T, [prices.columns, default.deviations.iloc[0]])
    ax = default.plot()
    assert_allclose(ax.lines[0].get_ydata(), default.impulse_response()["response"])
    assert default.plot_decay(ax, horizon=5) is ax
    assert len(default.unit_root().plot().get_yticklabels()) == 17
    named = pp.CommonTrendGMM(
        prices.rename(columns=lambda year: f"t{year - 1918}"), w, published=True
    )
    assert named.plot_series().get_xticklabels()[0].get_text() == "t0"


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_figures_of_a_short_panel_stay_legible(prices, w):
    months = pd.date_range("2020", periods=20, freq="MS")
    table = prices.iloc[:, -20:].set_axis(months, axis=1)
    model = pp.CommonTrendGMM(table, w, draws=39)
    response = model.impulse_response()
    top = model.plot().get_ylim()[1]
    assert response["response"].max() < top < response["upper"].max()
    assert model.plot_series().get_xticklabels()[0].get_rotation() > 0


def test_across_weights_is_close_to_table_1(cpi, prices, w, published):
    weights = {
        "I": w,
        "II": pp.weights.inverse_distance(cpi.regions),
        "IV": pp.weights.knn(cpi.regions, 3),
    }
    table = pp.trend_across_weights(prices, weights, lags=(1, 3), published=True)
    assert_allclose(table["gamma"], [0.067, 0.071, 0.071], atol=0.002)
    assert_allclose(table["rho"], [0.370, 0.841, 0.367], rtol=0.06)
    assert table.loc["I", "rho_se"] == published.std_err[-1]


def test_across_weights_names_the_weights_at_fault(prices, w):
    with pytest.raises(pp.InputError, match=r"weights\['flat'\].*identify"):
        pp.trend_across_weights(prices, {"flat": 1 - np.eye(17)})
    with pytest.raises(pp.InputError, match="must map"):
        pp.trend_across_weights(prices, w)
    with pytest.raises(pp.InputError, match="cannot be 'auto'"):
        pp.trend_across_weights(prices, {"w": w}, lags="auto")


def test_perturbed_distances_are_close_to_table_2(cpi, prices):
    table = pp.trend_perturbed_distances(
        prices, cpi.regions, spread=0.1, lags=(1, 3), published=True, draws=300
    )
    widths = table["95%"] - table["5%"]
    assert_allclose(widths[:4], [0.004, 0.004, 0.002, 0.027], rtol=0.25)
    assert (table.iloc[:, 1:].diff(axis=1).dropna(axis=1) > 0).all(axis=None)


@pytest.mark.parametrize("published", [True, False])
def test_a_perturbed_draw_is_a_fit_to_perturbed_distances(prices, published):
    rng = np.random.default_rng(np.random.SeedSequence(7).spawn(1)[0])
    prices, xy = prices.sort_index(), np.random.default_rng(0).uniform(size=(17, 2))
    distances = np.linalg.norm(xy[:, None] - xy, axis=2)
    where = pd.DataFrame(distances, prices.index, prices.index)
    w = pp.weights.inverse_distance(where * rng.uniform(0.7, 1.3, (17, 17)), power=2)
    model = pp.CommonTrendGMM(prices, w, published=published, draws=19)
    table = pp.trend_perturbed_distances(
        prices[::-1], where, spread=0.3, published=published, draws=1, seed=7
    )
    assert_allclose(table["50%"][:3], model.betas[:, 0], atol=1e-6)


@pytest.mark.parametrize("case", list(PURTEST.itertuples()))
def test_the_unit_root_test_agrees_with_plm(cpi, case):
    test = pp.PanelUnitRoot(
        cpi.prices.iloc[:, : case.periods],
        lags=int(case.lags) if case.lags.isdigit() else case.lags,
        df_correction=case.dfcor,
    )
    found = test.statistic, test.pvalue, test.output.loc["Atlanta", "t_stat"]
    assert_allclose(found, [case.statistic, case.pvalue, case.t_atlanta], rtol=1e-8)


def test_the_unit_root_test_of_a_model(published, prices):
    test = pp.PanelUnitRoot(prices.T, lags=3)
    assert published.unit_root().statistic == pytest.approx(test.statistic)
    assert "Seattle" in pickle.loads(pickle.dumps(test)).summary


def test_the_unit_root_test_refuses_what_it_cannot_test(prices):
    with pytest.raises(pp.InputError, match="too few periods.*lags=5: 25.*least 26"):
        pp.PanelUnitRoot(prices.iloc[:, :25], lags=5)
    with pytest.raises(pp.InputError, match="from 0 to 8"):
        pp.PanelUnitRoot(prices, lags=9)
    prices.loc["mean"] = np.exp(np.log(prices).mean())
    with pytest.raises(pp.InputError, match="'mean' keep to the trend"):
        pp.PanelUnitRoot(prices)


def test_the_unit_root_test_takes_late_starts_and_early_ends(prices):
    prices.iloc[:3, :30] = prices.iloc[3:5, -20:] = np.nan
    test, logs = pp.PanelUnitRoot(prices, lags=0), np.log(prices)
    assert test.to_frame()["periods"].tolist() == [64] * 3 + [74] * 2 + [94] * 12
    z = (logs - logs.diff(axis=1).mean().fillna(0).cumsum()).iloc[0].dropna()
    line = linregress(z.to_numpy()[:-1], np.diff(z))
    assert test.output["t_stat"].iloc[0] == pytest.approx(line.slope / line.stderr)
    assert test.output["mean"].iloc[0] == pytest.approx(-1.5205)
    rebased = pp.PanelUnitRoot(prices.mul(np.arange(1, 18), axis=0), lags=0)
    assert rebased.statistic == pytest.approx(test.statistic)


def test_the_unit_root_test_leaves_out_short_runs_and_refuses_holes(prices):
    prices.loc["Boston", :2005] = np.nan
    with pytest.warns(pp.EstimationWarning, match="leaves out 1 region.*'Boston'"):
        assert pp.PanelUnitRoot(prices).n == 16
    prices.loc["Detroit", 1950] = np.nan
    with pytest.raises(pp.InputError, match="between.*'Detroit' in column 1950"):
        pp.PanelUnitRoot(prices)


def test_the_table_by_region_and_its_map(default, cpi):
    table, then = default.to_frame(1950), default.deviations[1950]
    assert_allclose(table["deviation"], then)
    assert_allclose(table["excess"], then - default.fixed_effects)
    assert default.to_frame("2011").equals(default.to_frame())
    ax = default.plot_map(cpi.regions[::-1].reset_index(), period=1950)
    drawn = next(c.get_array() for c in ax.collections if c.get_array() is not None)
    assert_allclose(np.sort(drawn), np.sort(100 * np.expm1(table["excess"])))
    assert "1950" in ax.get_title()
    assert "return" in default.unit_root().plot_map(cpi.regions).get_title()
    with pytest.raises(pp.InputError, match="period=1900 is not a period"):
        default.to_frame(1900)
    with pytest.raises(pp.InputError, match="column must be one of"):
        default.plot_map(cpi.regions, column="loading")


def test_figure_2_is_the_change_in_log_prices(default, prices):
    changes, lines = 100 * np.log(prices).diff(axis=1), default.plot_inflation().lines
    assert_allclose(lines[0].get_ydata(), changes.iloc[0], atol=1e-10)
    assert_allclose(lines[-1].get_ydata(), changes.mean(), atol=1e-10)


def test_the_bundled_prices(cpi):
    assert cpi.prices.columns.tolist() == list(range(1918, 2018))
    assert cpi.prices.index.equals(cpi.regions.index)
    assert_allclose(cpi.prices.loc[:, 1982:1984].mean(axis=1), 100, atol=0.3)
    assert cpi.regions.crs.is_geographic


def test_the_simulator_repeats_and_checks_its_options():
    simulate = pp.datasets.simulate_common_trend
    assert simulate().prices.equals(simulate().prices)
    assert not simulate(seed=1).prices.equals(simulate().prices)
    with pytest.raises(pp.InputError, match="explode"):
        simulate(beta={1: 1.5})
    with pytest.raises(pp.InputError, match="must map lags"):
        simulate(beta=0.3)
