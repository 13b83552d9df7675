import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pysal_ppp as pp
from tests.reference import gccd as reference

#: Where Table 5.7 is further than 0.05% from what its own data give.
MISPRINTED = pd.DataFrame(
    {
        "ccd": [0.0035, 0.0023, 0.016, 0.029],
        "tornqvist": [0.0038, 0.0024, 0.017, 0.0017],
    },
    ["Germany", "India", "Australia", "Zimbabwe"],
)


@pytest.fixture
def twenty(icp):
    countries = [*icp.table_5_7.index, "USA"]
    return icp.prices.loc[countries], icp.expenditures.loc[countries]


@pytest.fixture(params=[0, 0.25, 0.5], ids=["complete", "gaps", "unlinked-pairs"])
def tables(request):
    data = pp.datasets.simulate_prices(12, 7, gaps=request.param, seed=8)
    data.expenditures.iloc[2, 3] = 0
    return data.prices, data.expenditures


def test_table_5_7(icp, twenty):
    printed = icp.table_5_7.copy()
    printed.loc["Luxembourg", "ccd"] = 43.7345  # printed with a 5 for the 3
    printed.loc["Zambia", "tornqvist"] *= 10
    ccd = pp.CCD(*twenty, base="USA", published=True)
    ours = {"ccd": ccd.ppp, "tornqvist": pp.Tornqvist(*twenty, base="USA").ppp}
    gaps = (pd.DataFrame(ours).drop("USA") / printed[list(ours)] - 1).abs()
    limits = MISPRINTED.reindex(printed.index, fill_value=0.0005)
    assert gaps.le(limits).all(axis=None)
    assert_allclose(ccd.ppp_se / ccd.ppp, [0.046] * 19 + [0], atol=1e-4)
    assert_allclose((printed["ccd_se"] / printed["ccd"]), 0.046, atol=2e-4)


def test_table_5_8(twenty):
    model = pp.CCD(*twenty, base="USA", published=True)
    measures = [model.sigma, model.rss, model.logll, model.r2]
    assert_allclose(measures, [0.1457, 31.87, 780.51, 0.948], rtol=0.004)


def test_published_form_equals_the_regression_on_pairs(tables):
    model, dense = pp.CCD(*tables, published=True), reference.ccd(*tables)
    assert_allclose(model.betas[:, 0], dense.beta, atol=1e-10)
    assert_allclose(model.vm, dense.vm, atol=1e-12)
    assert_allclose(model.u[:, 0], dense.u, atol=1e-10)
    assert_allclose((model.predy + model.u)[:, 0], dense.y, atol=1e-10)
    assert_allclose([model.rss, model.r2, model.n], [dense.rss, dense.r2, len(dense.y)])


def test_default_errors_equal_refitting_without_each_commodity(tables):
    prices, expenditures = tables
    model = pp.CCD(prices, expenditures)
    refits = np.array(
        [
            reference.ccd(prices.drop(columns=c), expenditures.drop(columns=c)).beta
            for c in prices
        ]
    )
    assert_allclose(model.vm, 6 * np.cov(refits.T, ddof=0), atol=1e-12)
    assert_allclose(model.ppp_se[1:], model.ppp[1:] * model.std_err)
    assert_allclose(model.ppp, pp.GEKS(prices, expenditures, formula="tornqvist").ppp)
    assert model.u.shape == (model.n, 1) == (prices.count().sum(), 1)


def test_intervals_are_t_intervals_in_logs(icp):
    model = pp.CCD(icp.prices, icp.expenditures, base="USA")
    half = stats.t.ppf(0.95, 7) * model.ppp_se / model.ppp
    assert_allclose(model.confint(0.9)["upper"], model.ppp * np.exp(half))
    assert model.confint().loc["USA"].tolist() == [1, 1]
    with pytest.raises(pp.InputError, match="level"):
        model.confint(95)


@pytest.mark.parametrize("published", [False, True])
def test_rebase_equals_a_new_fit(tables, published):
    first = pp.CCD(*tables, published=published)
    moved, direct = (
        first.rebase("r05"),
        pp.CCD(*tables, base="r05", published=published),
    )
    pd.testing.assert_frame_equal(moved.to_frame(), direct.to_frame())
    pd.testing.assert_frame_equal(moved.output, direct.output)
    assert (first.base, first.ppp.iloc[0]) == ("r00", 1)


def chain():
    prices = pd.DataFrame(
        [[1, 2, np.nan], [2, 5, 3], [np.nan, np.nan, 6]], list("abc"), list("xyz")
    )
    return prices, pd.DataFrame(1.0, prices.index, prices.columns)


def test_regions_with_nothing_in_common_are_linked_through_others():
    bridged = np.sqrt(2 * 2.5) * 2
    assert pp.Tornqvist(*chain()).ppp["c"] == pytest.approx(bridged)
    with pytest.warns(pp.EstimationWarning, match="One commodity alone links 'c'"):
        model = pp.CCD(*chain())
    assert model.ppp["c"] == pytest.approx(bridged)
    assert np.isfinite(model.ppp_se).tolist() == [True, True, False]
    assert model.confint().loc["c"].tolist() == [0, np.inf]


@pytest.mark.parametrize("method", [pp.Tornqvist, pp.GEKS, pp.CCD])
def test_unconnected_groups_are_listed(method):
    prices, expenditures = chain()
    prices.loc["b", "z"] = np.nan
    with pytest.raises(pp.InputError, match=r"2 unconnected.*\['c'\]; \['a', 'b'\]"):
        method(prices, expenditures)


def test_compare_sets_one_base_and_order(twenty):
    prices, expenditures = twenty
    ccd = pp.CCD(prices[::-1], expenditures, published=True)
    tornqvist = pp.Tornqvist(prices, expenditures, base="UK")
    table = pp.compare({"TT": tornqvist, "CCD": ccd})
    assert table.index.tolist() == [
        *prices.index,
        "sigma",
        "RSS",
        "log-likelihood",
        "r2",
    ]
    assert table.loc["France", ("CCD", "ppp_se")] == ccd.rebase("UK").ppp_se["France"]
    assert table.loc["RSS", ("CCD", "ppp")] == ccd.rss
    assert len(pp.compare({"CCD": ccd}, fit=False)) == 20
    with pytest.raises(pp.InputError, match="Only in 'CCD': 'USA'"):
        pp.compare({"CCD": ccd, "TT": pp.Tornqvist(prices[:-1], expenditures[:-1])})
    with pytest.raises(pp.InputError, match="fitted parities"):
        pp.compare({"table": prices})


def test_rebasing_drops_the_warning_about_the_old_base():
    with pytest.warns(pp.EstimationWarning, match="alone links"):
        model = pp.CCD(*chain(), base="c").rebase("a")
    assert model.summary.count("alone links") == 1


def test_compare_warns_when_it_matches_by_position(twenty):
    arrays = [table.to_numpy() for table in twenty]
    with pytest.warns(pp.EstimationWarning, match="by position"):
        table = pp.compare({("a", 1): pp.CCD(*twenty), "b": pp.CCD(*arrays)})
    assert table.loc["RSS"].count() == 2
    assert table.index.name == "country"
