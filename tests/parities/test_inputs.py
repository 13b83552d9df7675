import numpy as np
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

W = pp.weights.inverse_distance(pp.datasets.load_icp1985().regions, power=2)


def gccd(prices, expenditures, **options):
    return pp.GCCD(prices, expenditures, pp.weights.subset(W, prices.index), **options)


def with_cell(table, value):
    table = table.astype(object if isinstance(value, str) else float)
    table.loc["Kenya", "Rent"] = value
    return table


@pytest.mark.parametrize("method", [pp.Tornqvist, pp.GEKS, pp.CCD, gccd])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p, e: (with_cell(p, 0), e), "positive.*0 for 'Kenya' in column 'Rent'"),
        (lambda p, e: (with_cell(p, -2), e), "prices must be positive.*-2"),
        (
            lambda p, e: (p, with_cell(e, -1)),
            "expenditures must not be negative.*Kenya",
        ),
        (lambda p, e: (with_cell(p, "n/a"), e), "'Rent'.*'n/a' for 'Kenya'"),
        (lambda p, e: (p[:1], e[:1]), "at least . regions, but prices has 1"),
        (lambda p, e: (p, e.rename(columns={"Rent": "rent"})), "'Rent' ~ 'rent'"),
        (lambda p, e: (p, e.drop("Mali")), "Only in prices: 'Mali'"),
        (lambda p, e: (p, e.mul(e.index != "Mali", axis=0)), "expenditure for 'Mali'"),
        (lambda p, e: (p, None), "needs expenditures"),
    ],
)
def test_bad_tables_are_named(icp, method, change, message):
    with pytest.raises(pp.InputError, match=message):
        method(*change(icp.prices, icp.expenditures))


def test_too_few_commodities(icp):
    one = icp.prices[["Food"]], icp.expenditures[["Food"]]
    assert_allclose(pp.Tornqvist(*one, base="USA").ppp, icp.prices["Food"])
    for method in pp.CCD, gccd:
        with pytest.raises(pp.InputError, match="commodities, but prices has 1"):
            method(*one)


def test_an_unknown_base_gets_a_suggestion(icp):
    with pytest.raises(
        pp.InputError, match="'usa' is not a region. Did you mean 'USA'"
    ):
        pp.CCD(icp.prices, icp.expenditures, base="usa")


def test_gccd_points_tables_with_gaps_to_spatial_cpd(icp):
    with pytest.raises(pp.InputError, match="'Kenya' in column 'Rent'.*SpatialCPD"):
        gccd(with_cell(icp.prices, np.nan), icp.expenditures)


def test_a_price_without_its_expenditure_is_a_gap(icp):
    with pytest.warns(pp.EstimationWarning, match=r"1 price.*\('Kenya', 'Rent'\)"):
        model = pp.CCD(icp.prices, with_cell(icp.expenditures, np.nan))
    gap = pp.CCD(with_cell(icp.prices, np.nan), icp.expenditures)
    assert_allclose(model.ppp, gap.ppp)


@pytest.mark.parametrize("method", [pp.CCD, gccd])
@pytest.mark.parametrize("published", [False, True])
def test_proportional_prices_fit_exactly(icp, method, published):
    levels = icp.prices["Food"]
    prices = (icp.prices * 0 + icp.prices.iloc[0]).mul(levels, axis=0)
    with pytest.warns(pp.EstimationWarning, match="exactly proportional"):
        model = method(prices, icp.expenditures, base="USA", published=published)
    assert_allclose(model.ppp, levels, rtol=1e-12)
    assert (model.ppp_se == 0).all()
    assert "nan" not in model.summary


def test_italys_rent_is_corrected_unless_asked(icp):
    printed = pp.datasets.load_icp1985(as_printed=True)
    assert (printed.prices != icp.prices).to_numpy().sum() == 1
    assert (printed.prices.loc["Italy", "Rent"], icp.prices.loc["Italy", "Rent"]) == (
        83,
        830,
    )
    assert "corrected" in repr(icp)


def test_equal_weights_do_not_identify_rho(icp):
    with pytest.raises(pp.InputError, match="all other regions equally"):
        pp.GCCD(icp.prices, icp.expenditures, 1 - np.eye(56))
