"""Both stages and their errors, against dense algebra and the other estimators."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import pysal_ppp as pp
from benchmarks.survey_real import split_half
from pysal_ppp._core.errors import Notes
from pysal_ppp.parities._factored import FactoredErrors
from pysal_ppp.parities._regional import _across
from pysal_ppp.parities._regional._coding import code_quotes
from pysal_ppp.parities._regional._within import fit_heading, heading_covariance
from tests.reference.survey import design, error_covariance, solver

FORMULAS = "fisher", "tornqvist", "walsh", "jevons"


def log_errors(model):
    levels = model.levels()
    return levels["std_err"] / levels["level"]


def test_with_one_quote_a_cell_it_is_cpd_within_and_geks_across(simulate):
    quotes, data = simulate(14, 3, [2, 3, 5], repeats=1, gaps=0.2)
    rng = np.random.default_rng(0)
    spent = data.by_heading * rng.uniform(1, 2, data.by_heading.shape)
    model = pp.RegionalParities(quotes, heading="heading", expenditures=spent)
    for name, rows in quotes.groupby("heading"):
        cpd = pp.CPD(rows.pivot(index="region", columns="item", values="price"))
        assert_allclose(model.by_heading[name].dropna(), cpd.levels()["level"])
    geks = pp.GEKS(model.by_heading, spent)
    assert_allclose(model.ppp, geks.ppp)
    assert_allclose(model.real_expenditure, geks.real_expenditure)


def test_one_heading_of_even_scatter_has_the_errors_of_cpd():
    # Residuals of one size: no item or region is noisier than another.
    signs = np.outer([1, -1] * 3, [1, -1] * 2)
    prices = pd.DataFrame(np.exp(0.1 * signs + np.arange(6)[:, None] / 20))
    long = prices.rename_axis(index="region", columns="item").stack().rename("price")
    model, cpd = pp.RegionalParities(long.to_frame()), pp.CPD(prices)
    assert_allclose(model.vm, cpd.vm, rtol=1e-5)
    assert_allclose(model.confint(), cpd.confint(), rtol=1e-5)


@pytest.mark.parametrize(("m", "periods"), [(5, 4), (25, 3), (60, 1)])
def test_the_first_stage_equals_dense_least_squares(simulate, m, periods):
    quotes = simulate(m, 1, 3, n_periods=periods, repeats=1.5)[0]
    rng = np.random.default_rng(0)
    quotes = quotes.assign(size=rng.normal(500, 50, len(quotes)))
    period = "month" if periods > 1 else None
    names = {"region": "region", "item": "item", "price": "price", "period": period}
    coded = code_quotes(quotes, names, ["shop", "size"], Notes())
    controls = coded.control_matrix(np.arange(len(quotes)))[:2]
    y = np.log(coded.prices)
    fit = fit_heading(y, coded.region, coded.item, coded.cell, *controls)
    assert fit.regions_absorbed == (m > 5)

    x = design(quotes, ["item", period] if period else "item", ["shop", "size"])
    centred, inverse = solver(x, len(fit.regions))
    assert_allclose(fit.logs - fit.logs.mean(), centred @ y, atol=1e-9)
    assert_allclose(fit.controls.coefficients, inverse[-2:] @ y)
    assert_allclose(fit.residuals, y - x @ inverse @ y, atol=1e-9)
    assert_allclose(fit.room, 1 - np.diag(x @ inverse), atol=1e-8)
    assert fit.df == len(y) - np.linalg.matrix_rank(x)
    members = np.eye(fit.cluster.max() + 1)[fit.cluster]
    leverage = np.diag(members.T @ x @ inverse @ members) / fit.clusters.size
    assert_allclose(fit.clusters.room, 1 - leverage, atol=1e-8)
    scores = (inverse[-2:] * fit.residuals) @ members
    n = members.shape[1]
    assert_allclose(fit.controls.variances, (scores**2).sum(axis=1) * n / (n - 1))

    shared, single = rng.uniform(0.5, 2, (2, n))
    omega = error_covariance(quotes, shared[fit.cluster], single[fit.cluster])
    errors, of_controls = heading_covariance(fit, shared, single)
    equal = np.full(len(fit.regions), 1 / len(fit.regions))
    expected = centred @ omega @ centred.T
    assert_allclose(errors.covariance(equal), expected, atol=1e-8)
    assert_allclose(errors.variances(equal), np.diag(expected))
    assert_allclose(of_controls, np.diag(inverse @ omega @ inverse.T)[-2:])


def test_sparse_and_dense_blocks_agree(simulate, monkeypatch):
    quotes = simulate(20, 2, 3, n_periods=3)[0]
    options = {"heading": "heading", "period": "month", "controls": "shop"}
    usual = pp.RegionalParities(quotes, **options)
    monkeypatch.setattr("pysal_ppp.parities._regional._within._DENSE", 1)
    monkeypatch.setattr("pysal_ppp.parities._absorbed._BLOCK", 1000)
    model = pp.RegionalParities(quotes, **options)
    assert sparse.issparse(model._errors.terms[0][2])
    assert_allclose(model.vm, usual.vm)
    assert_allclose(model.to_frame(), usual.to_frame())


def table(seed, gaps, m=12, n=5):
    """Return log parities and shares; every region buys a heading of a chain."""
    rng = np.random.default_rng(seed)
    seen = rng.random((m, n)) > gaps
    spent = rng.uniform(0.5, 2, (m, n)) * (rng.random((m, n)) > gaps / 4)
    for j in range(m):
        chain = [j, j + 1] if j < n - 1 else [j % n]
        seen[j, chain], spent[j, chain] = True, 1
    spent *= seen
    logs = np.where(seen, rng.normal(0, 0.1, (m, n)), np.nan)
    return logs, spent / spent.sum(axis=1, keepdims=True)


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([0, 0.3, 0.9]), st.sampled_from(FORMULAS))
def test_the_second_stage_is_geks_whatever_the_blocks(seed, gaps, formula):
    logs, shares = table(seed, gaps)
    expected = np.log(pp.GEKS(np.exp(logs), shares, formula=formula).ppp)
    if formula == "jevons":
        shares = np.isfinite(logs) / np.isfinite(logs).sum(axis=1, keepdims=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_across, "_PAIRS", 50)
        found = _across.aggregate(logs, shares, formula).logs
    assert_allclose(found - found[0], expected, atol=1e-11)


@pytest.mark.parametrize(
    ("gaps", "formula", "within"),
    [(None, "tornqvist", 1e-6), (0, "fisher", 0.02), (0.3, "fisher", 0.05)]
    + [(0.9, "tornqvist", 0.1)],
)
def test_errors_are_carried_as_by_the_delta_method(gaps, formula, within):
    logs, shares = table(1, gaps or 0)
    if gaps is None:
        shares[:] = shares[0]
    found = _across.aggregate(logs, shares, formula)
    assert bool(found.apart) == (gaps == 0.9)
    variances = np.random.default_rng(0).uniform(0.5, 2, logs.shape)
    expected = np.zeros(len(logs))
    for cell in zip(*np.nonzero(np.isfinite(logs)), strict=True):
        moved = logs.copy()
        moved[cell] += 1e-6
        slope = (_across.aggregate(moved, shares, formula).logs - found.logs) / 1e-6
        expected += slope**2 * variances[cell]
    parts = [
        (np.flatnonzero(seen), FactoredErrors.independent(v[seen]))
        for seen, v in zip(np.isfinite(logs.T), variances.T, strict=True)
    ]
    errors = _across.carry_errors(found, parts).variances(np.full(12, 1 / 12))
    assert_allclose(np.sqrt(errors), np.sqrt(expected), rtol=within)


def test_the_two_variances_are_recovered(simulate):
    quotes = simulate(400, 1, 6, gaps=0.1, item_sd=0.1, quote_sd=0.2)[0]
    model = pp.RegionalParities(quotes, controls="shop")
    item_sd, quote_sd = model.headings.iloc[0][["item_sd", "quote_sd"]]
    assert item_sd / quote_sd == pytest.approx(0.5, rel=0.1)
    assert model.effects["lower"].item() < 0.08 < model.effects["upper"].item()


def test_twelve_months_of_an_item_are_not_twelve_observations(simulate):
    for n_items, repeats in (5, 1), (1, 4):
        once = simulate(10, 1, n_items, repeats=repeats, gaps=0)[0]
        year = pd.concat(once.assign(month=t) for t in range(12))
        ratio = log_errors(pp.RegionalParities(year, period="month"))
        ratio /= log_errors(pp.RegionalParities(once))
        assert ratio.between(0.85, 1.01).all()


def test_noisy_regions_and_missing_headings_widen_the_errors(simulate):
    quotes = simulate(30, 3, 12, repeats=1, gaps=0, item_sd=0.02, quote_sd=0)[0]
    noise = np.random.default_rng(0).normal(0, 0.15, len(quotes))
    quotes["price"] *= np.exp(noise * (quotes["region"] == "D05"))
    quotes = quotes.query("not (region == 'D09' and heading == 'Meat')")
    errors = log_errors(pp.RegionalParities(quotes, heading="heading", controls="shop"))
    assert errors["D05"] > 4 * errors.median()
    # Two thirds of the items alone would make it only 1.22 times the others'.
    assert errors["D09"] > 2 * errors.median()


def test_a_heading_of_one_item_borrows_its_variance(simulate):
    quotes = simulate(30, 3, [1, 6, 6], repeats=1, gaps=0)[0]
    model = pp.RegionalParities(quotes, heading="heading")
    spread = model.headings["item_sd"]
    assert spread.iloc[1:].min() < spread["Cereals"] < spread.iloc[1:].max()
    assert "borrow it from the others: 'Cereals'" in model.notes[-1]
    errors = (model.by_heading_se / model.by_heading)["Cereals"]
    assert errors.mean() == pytest.approx(spread["Cereals"], rel=0.05)


def test_items_as_headings_give_geks_with_errors_from_the_headings(icp):
    long = icp.prices.rename_axis(index="region", columns="item").stack()
    model = pp.RegionalParities(
        long.to_frame("price"),
        heading="item",
        expenditures=icp.expenditures,
        base="USA",
    )
    geks = pp.GEKS(icp.prices, icp.expenditures, base="USA")
    assert_allclose(model.ppp[geks.ppp.index], geks.ppp)
    cpd = pp.CPD(icp.prices, icp.expenditures, base="USA")
    assert 0.8 < (model.ppp_se / cpd.ppp_se).median() < 1.25
    assert "Purchasing power parities" in model.summary


def test_intervals_cover_the_truth(simulate):
    quotes, data = simulate(800, 4, [1, 3, 5, 5], gaps=0.1)
    options = {"controls": "shop", "expenditures": data.shares, "formula": "tornqvist"}
    levels = pp.RegionalParities(quotes, heading="heading", **options).levels()
    assert 0.92 < data.levels.between(levels["lower"], levels["upper"]).mean() < 0.98


@settings(max_examples=3)
@given(st.integers(0, 999))
def test_order_units_and_inflation_change_nothing(simulate, seed):
    quotes = simulate(7, 2, 4, n_periods=3, gaps=0.1)[0]
    options = {"heading": "heading", "period": "month", "controls": "shop"}
    rng, cell = np.random.default_rng(seed), quotes.groupby(["item", "month"]).ngroup()
    other = quotes.assign(price=quotes["price"] * rng.lognormal(0, 2, 24)[cell])
    one = pp.RegionalParities(quotes, **options)
    two = pp.RegionalParities(
        other.sample(frac=1, random_state=seed), **options, base="D4"
    )
    assert_allclose(two.levels(), one.levels())
    assert_allclose(two.to_frame(), one.rebase("D4").to_frame())


def test_uk_bread_equals_least_squares_on_dummies(external):
    quotes = pd.read_csv(external / "uk_bread" / "quotes.csv")
    model = pp.RegionalParities(quotes, period="month", controls=["shop_type"])
    x, y = design(quotes, "month", ["shop_type"]), np.log(quotes["price"])
    centred, inverse = solver(x, 12)
    assert_allclose(np.log(model.levels()["level"] / 100), centred @ y)
    assert_allclose(model.effects["coefficient"], inverse[-1] @ y)
    assert_allclose(model.predy[:, 0], x @ (inverse @ y), atol=1e-10)


@pytest.mark.filterwarnings("ignore:quotes has . price")
def test_sri_lankan_halves_differ_as_their_errors_say(external):
    quotes = pd.read_csv(external / "wfp" / "sri_lanka.csv")
    names = {"region": "market", "item": "commodity", "heading": "category"}
    scores = [split_half(quotes, seed, **names, period="date") for seed in range(4)]
    assert 0.85 < pd.concat(scores).std() < 1.15
