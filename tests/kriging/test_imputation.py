"""Chains through missing quotes, their errors, and dates of visits."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

import pysal_ppp as pp
from pysal_ppp.kriging._likelihood import Evidence, weigh
from tests.reference import kriging as slow

pytestmark = pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
MODEL = pp.Covariance("exponential", 1e-2, 20_000, 3e-3)


def panel(seed=0, periods=8, outlets=12, missing=0.25):
    """Random walks with gaps, but none in the first and the last period."""
    rng = np.random.default_rng(seed)
    prices = np.exp(rng.normal(0, 0.05, (periods, outlets)).cumsum(axis=0))
    prices[1:-1, 2:][rng.random((periods - 2, outlets - 2)) < missing] = np.nan
    return prices


@pytest.mark.parametrize("formula", ["jevons", "dutot"])
@pytest.mark.parametrize(("impute", "most"), [(True, np.inf), (1, 1), (False, 0)])
def test_the_classical_chain_is_an_offices(as_quotes, formula, impute, most):
    prices = panel()
    prices[:3, 5] = prices[5:, 6] = np.nan
    options = {"formula": formula, "impute": impute, "chain": True}
    nugget = pp.Covariance("spherical", 0, 1, 1)
    out = pp.KrigedIndex(as_quotes({"a": prices}), covariance=nugget, **options).output
    expected = slow.imputed_chain(prices, formula, most)
    assert_allclose(out["classical"], expected)
    assert_allclose(out["index"], expected)
    assert (out["imputed"].sum() > 0) == bool(impute)


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([True, "december"]))
def test_a_chain_corrects_itself_when_outlets_return(as_quotes, seed, chain):
    quotes = as_quotes({"a": panel(seed)}, start="2024-09")
    chained, direct = (
        pp.KrigedIndex(quotes, covariance=MODEL, chain=c).output.iloc[-1]
        for c in (chain, False)
    )
    for column in ("index", "classical"):
        assert chained[column] == pytest.approx(direct[column], rel=1e-10)


@pytest.mark.parametrize("formula", ["geometric", "laspeyres"])
def test_weighted_chains_correct_themselves(as_quotes, formula):
    quotes = as_quotes({"a": panel()}).assign(spent=lambda q: 1.0 + q["outlet"])
    chained, direct = (
        pp.KrigedIndex(quotes, formula=formula, weight="spent", chain=c).output
        for c in (True, False)
    )
    assert chained["classical"].iloc[-1] == pytest.approx(direct["classical"].iloc[-1])


def test_a_sale_and_then_a_gap_leave_no_trace(as_quotes):
    prices = panel(periods=10, missing=0)
    prices[-1] = prices[0]
    for t in range(1, 8):
        prices[t, t] *= 0.6
        prices[t + 1, t] = np.nan
    quotes = as_quotes({"a": prices})
    last = pp.KrigedIndex(quotes, chain=True, target=quotes).output.iloc[-1]
    assert_allclose(last[["index", "classical"]].astype(float), 1)
    assert last["std_err"] < 1e-6
    assert pp.KrigedIndex(quotes, chain=True, impute=False).output["index"][9] < 0.8


def test_steady_weights_keep_bouncing_prices_from_drifting(as_quotes):
    rng = np.random.default_rng(0)
    tables = {str(i): np.exp(rng.normal(0, 0.2, (30, 15))) for i in range(4)}
    for prices in tables.values():
        prices[-1] = prices[12]
    steady, loose = (
        pp.KrigedIndex(
            as_quotes(tables), by="item", chain=True, impute=impute, base="2024-12"
        )
        .to_frame()["index"]
        .map(np.log)
        for impute in (True, False)
    )
    assert np.linalg.norm(steady) < np.linalg.norm(loose) / 2


@pytest.mark.parametrize("month", [1, 4])
def test_a_thin_month_does_not_spoil_the_later_errors(as_quotes, month):
    prices = panel(outlets=30, missing=0)
    whole = pp.KrigedIndex(as_quotes({"a": prices}), chain=True).output
    prices[month, 1:] = np.nan
    thin = pp.KrigedIndex(as_quotes({"a": prices}), chain=True).output
    for column in ("std_err", "classical_std_err"):
        assert_allclose(
            thin[column][month + 1 :], whole[column][month + 1 :], rtol=0.15
        )
        # The month itself borrows a variance only from the past.
        assert np.isnan(thin[column][month]) == (month == 1)
    assert not thin["std_err"][month] < 2 * whole["std_err"][month]


def test_the_classical_error_through_gaps_is_that_of_repeated_samples(as_quotes):
    rng = np.random.default_rng(1)
    logs = rng.normal(0, 0.05, (80, 5, 40)).cumsum(axis=1)
    gaps = np.isnan(panel(periods=6, outlets=20, missing=0.4)[:5])
    tables = {
        f"{i:03}": np.where(gaps, np.nan, np.exp(x[:, :20])) for i, x in enumerate(logs)
    }
    frame = as_quotes({"a": np.ones((1, 40))})[["outlet", "geometry"]]
    options = {"chain": True, "target": frame, "covariance": MODEL}
    last = pp.KrigedIndex(as_quotes(tables), by="item", **options).to_frame()
    # The index is linear in the log prices, so its true variance can be written out.
    weights = np.zeros((4, 40))
    for t, i in np.ndindex(4, 20):
        step = np.where(gaps, np.nan, 1.0)
        step[t + 1 :, i] *= np.e
        weights[t, i] = np.log(slow.imputed_chain(step)[-1])
    true = 0.05**2 * ((weights - 1 / 40) ** 2).sum()
    found = ((last["classical_std_err"] / last["classical"]) ** 2).mean()
    assert found == pytest.approx(true, rel=0.15)


def test_both_errors_have_the_finite_population_correction(pair):
    listed, unlisted = (
        pp.KrigedIndex(pair.quotes, target=target).output["classical_std_err"][1]
        for target in (pair.outlets, pair.outlets.geometry)
    )
    assert listed == pytest.approx(unlisted * np.sqrt(1 - 30 / 120))


def test_a_long_chains_error_is_near_the_direct_ones_despite_sales():
    data = pp.datasets.simulate_quotes(25, 13, n_items=4, n_frame=100, sales=0.1)
    chained, direct = (
        pp.KrigedIndex(data.quotes, by=["item"], chain=chain, target=data.outlets)
        for chain in (True, False)
    )
    last = chained.to_frame()
    assert 0.75 < (last["std_err"] / direct.to_frame()["std_err"]).mean() < 1.05
    assert_allclose(last["annual_rate_std_err"], last["std_err"])
    alone = chained.aggregate(dict.fromkeys(last.index, 1), by="item")
    columns = ["std_err", "rate", "rate_std_err", "annual_rate", "annual_rate_std_err"]
    assert_allclose(alone[columns], chained.output[columns], atol=1e-12)


def test_a_chains_interval_has_the_degrees_of_freedom_of_its_outlets(as_quotes):
    quotes = as_quotes({"a": panel(outlets=4, missing=0)})
    for chain, quantile in [
        (True, stats.t.ppf(0.975, 3)),
        (False, stats.norm.ppf(0.975)),
    ]:
        last = pp.KrigedIndex(quotes, covariance=MODEL, chain=chain).to_frame().iloc[0]
        half = np.log(last["upper"] / last["index"])
        assert half == pytest.approx(quantile * last["std_err"] / last["index"])


def test_doubt_about_the_covariance_widens_a_clustered_chains_interval():
    def quantiles(clustered):
        data = pp.datasets.simulate_quotes(
            40, 4, n_areas=6, n_frame=200, clustered=clustered
        )
        fit = pp.KrigedIndex(data.quotes, by="area", chain=True, target=data.outlets)
        last = fit.to_frame()
        return np.log(last["upper"] / last["index"]) * last["index"] / last["std_err"]

    spread, clustered = quantiles(0), quantiles(0.9)
    assert_allclose(spread, stats.t.ppf(0.975, 39), rtol=0.01)
    assert clustered.min() > spread.max()


def test_later_months_revise_nothing(as_quotes):
    prices = panel()
    prices[1, 1:] = prices[4, 3:] = np.nan
    whole = pp.KrigedIndex(as_quotes({"a": prices}), chain=True).output
    for end in (2, 5):
        early = pp.KrigedIndex(as_quotes({"a": prices[:end]}), chain=True).output
        pd.testing.assert_frame_equal(early, whole[:end])


def test_a_december_chain_counts_only_the_prices_that_it_imputes(as_quotes):
    prices = panel(missing=0)
    prices[1, :3] = prices[2, :2] = prices[4, 5] = np.nan
    quotes = as_quotes({"a": prices}, start="2024-10")
    for chain, expected in [(True, [0, 3, 2, 0, 1]), ("december", [0, 0, 2, 0, 0])]:
        found = pp.KrigedIndex(quotes, chain=chain).output["imputed"]
        assert found[:5].tolist() == expected


def test_dates_of_visits_become_months(as_quotes):
    quotes = as_quotes({"a": panel()})
    days = np.random.default_rng(0).integers(10, 14, len(quotes)).astype(str)
    visits = quotes.assign(period=quotes["period"] + "-" + days)
    expected = pp.KrigedIndex(quotes, chain=True)
    assert "dates of visits" not in expected.summary
    assert "Pass freq='M'" in " ".join(pp.KrigedIndex(visits, chain=True).notes)
    twice = pd.concat(
        visits.assign(period=quotes["period"] + day, price=quotes["price"] * factor)
        for day, factor in [("-01", 2), ("-28", 0.5)]
    )
    assert "dates of visits" not in pp.KrigedIndex(twice).summary
    for table in (visits, visits.astype({"period": "datetime64[ns]"}), twice):
        out = pp.KrigedIndex(table, chain=True, freq="M", base="2023-12").output
        assert_allclose(out["index"], expected.output["index"])
        assert out["period"].astype(str).tolist() == expected.output["period"].tolist()
    quarters = pp.KrigedIndex(quotes, freq="Q").output["period"].astype(str)
    assert quarters.tolist() == ["2023Q4", "2024Q1", "2024Q2", "2024Q3"]


def test_malawian_maize_does_not_drift(external):
    table = pd.read_csv(external / "wfp" / "malawi.csv").query("item == 'Maize'")
    table = table[table["period"].between("2008-12", "2019-12")]
    places = gpd.points_from_xy(table["lon"], table["lat"], crs=4326)
    quotes = gpd.GeoDataFrame(table, geometry=places)
    ends = quotes[quotes["period"].isin(["2008-12", "2019-12"])]
    direct = pp.KrigedIndex(ends).to_frame()
    chained = pp.KrigedIndex(quotes, chain=True)
    columns = ["index", "classical"]
    assert_allclose(chained.to_frame()[columns], direct[columns], rtol=0.1)
    assert chained.output["std_err"].notna().all()
    assert "far from all" not in " ".join(chained.notes)


def test_four_links_count_as_two_and_not_as_four(field):
    z, xy = field[0][:20], field[1][:20]
    [one] = weigh(z[None], cdist(xy, xy), None, "exponential", 0)
    four = one.pooled(one.pooled(one.pooled(one)))
    two = Evidence(one.grid, 2 * one.log_likelihood, one.log_total)
    assert_allclose(four.averaged().sills, two.averaged().sills)
    assert four.typical().range == pytest.approx(two.typical().range)
    assert four.typical().range != pytest.approx(one.typical().range)
