"""The standard errors that links of one quote borrow, against known variances."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

pytestmark = pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
STEP = 0.02


def walks(n_periods):
    """Return 200 outlets' prices, whose change over k months has variance k STEP²."""
    steps = np.random.default_rng(0).normal(0, STEP, (n_periods, 200))
    return np.exp(steps.cumsum(axis=0))


def in_steps(table):
    """Return the errors of the log index and of the log rate, in units of STEP."""
    index = table["std_err"] / table["index"]
    return index / STEP, table["rate_std_err"] / (1 + table["rate"]) / STEP


def lone_cell(as_quotes, lone, census=False, **options):
    quotes = as_quotes({"lone": lone, "many": walks(len(lone))})
    frame = quotes.drop_duplicates("outlet")[["outlet", "geometry"]]
    fit = pp.KrigedIndex(quotes, by="item", target=frame if census else None, **options)
    return in_steps(fit.aggregate({"lone": 1, "many": 0}))


@pytest.mark.parametrize("census", [False, True])
@pytest.mark.parametrize("chain", [False, True, "december"])
def test_the_loan_is_one_outlets_variance_however_well_others_are_known(
    as_quotes, chain, census
):
    index, rate = lone_cell(as_quotes, np.ones(15), census, chain=chain)
    assert_allclose(index, np.sqrt(np.arange(15)), rtol=0.15)
    assert_allclose(rate[1:], 1, rtol=0.15)


def test_the_errors_of_two_different_lone_outlets_do_not_cancel(as_quotes):
    lone = np.ones((6, 2))
    lone[1::2, 0] = lone[2::2, 1] = np.nan
    _, rate = lone_cell(as_quotes, lone)
    assert_allclose(rate[1:], np.sqrt([1, 3, 5, 7, 9]), rtol=0.15)


def test_a_lone_mean_price_errs_by_the_spread_of_prices(as_quotes):
    lone = [[1, np.nan], [1, np.nan], [np.nan, 1]]
    index, _ = lone_cell(as_quotes, lone, published=True)
    assert_allclose(index, np.sqrt([0, 1, 1 + 3]), rtol=0.15, atol=1e-6)


def test_a_loan_is_repaid_in_the_rates_once_the_cell_has_more_quotes(as_quotes):
    lone = walks(6)[:, :100]
    lone[:3, 1:] = np.nan
    # With imputation the lender is the cell's own first link of several quotes.
    own = np.log(lone[4] / lone[3]).std(ddof=1)
    others = np.diff(np.log(walks(6)), axis=0)[:3].std(axis=1, ddof=1)
    for impute, lent in [(True, own), (False, others)]:
        _, rate = lone_cell(as_quotes, lone, True, chain=True, impute=impute)
        assert_allclose(rate[1:4], lent / STEP, rtol=0.01)
        assert (rate[4:] < 0.15).all()


@pytest.mark.parametrize(("chain", "gap"), [(True, slice(1, 9)), ("december", [])])
def test_a_lone_quote_after_a_long_time_borrows_a_larger_variance(
    as_quotes, chain, gap
):
    prices = walks(10)
    prices[gap, 0] = prices[9, 1:] = np.nan
    index, rate = in_steps(pp.KrigedIndex(as_quotes({"a": prices}), chain=chain).output)
    assert_allclose([index[9], rate[9]], 3, rtol=0.15)


def test_a_month_that_is_thin_in_every_cell_keeps_the_later_errors(as_quotes):
    many = walks(6)
    many[2, 1:] = np.nan
    quotes = as_quotes({"lone": np.ones(6), "many": many})
    fit = pp.KrigedIndex(quotes, by="item", chain=True)
    index, rate = in_steps(fit.aggregate({"lone": 1, "many": 0}))
    assert_allclose(index, np.sqrt(np.arange(6)), rtol=0.15)
    assert_allclose(rate[1:], 1, rtol=0.15)


def test_figures_kept_as_floats_by_the_first_release_still_aggregate(as_quotes):
    quotes = as_quotes({"lone": np.ones(3), "many": walks(3)})
    fit, weights = pp.KrigedIndex(quotes, by="item"), {"lone": 1, "many": 1}
    expected = fit.aggregate(weights)
    fit._compiled = replace(fit._compiled, figures=fit._compiled.figures.astype(float))
    assert fit.aggregate(weights).equals(expected)
