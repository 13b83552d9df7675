import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp
from tests.reference import gccd as reference


def by_quantities(formula, p0, q0, p1, q1):
    if formula == "fisher":
        return np.sqrt((p1 @ q0) / (p0 @ q0) * (p1 @ q1) / (p0 @ q1))
    if formula == "walsh":
        return (p1 @ np.sqrt(q0 * q1)) / (p0 @ np.sqrt(q0 * q1))
    return np.prod(p1 / p0) ** (1 / len(p0))


@pytest.mark.parametrize("formula", ["fisher", "walsh", "jevons"])
def test_geks_equals_the_textbook_formulas_on_matched_items(formula):
    data = pp.datasets.simulate_prices(8, 9, gaps=0.25)
    p, q = data.prices.to_numpy(), (data.expenditures / data.prices).to_numpy()
    links = np.empty((8, 8))
    for k, j in np.ndindex(8, 8):
        both = ~np.isnan(p[k] + p[j])
        links[k, j] = by_quantities(
            formula, p[k, both], q[k, both], p[j, both], q[j, both]
        )
    model = pp.GEKS(data.prices, data.expenditures, formula=formula)
    assert_allclose(model.matrix, links)
    assert_allclose(model.ppp, np.prod(links[0][:, None] * links, axis=0) ** (1 / 8))


def test_tornqvist_is_bilateral():
    data = pp.datasets.simulate_prices(8, 9, gaps=0.25)
    model = pp.Tornqvist(data.prices, data.expenditures)
    links = np.exp(reference.tornqvist(data.prices, data.expenditures))
    assert_allclose(model.matrix, links)
    assert_allclose(model.rebase("r3").ppp, links[3])
    assert_allclose(model.real_expenditure, data.expenditures.sum(axis=1) / links[0])


@pytest.mark.parametrize(
    ("formula", "column"),
    [("fisher", "fisher"), ("tornqvist", "tornqvist"), ("walsh", "walsh1")],
)
def test_balks_table(external, formula, column):
    long = pd.read_csv(external / "balk/balk_6x5.csv", index_col=["period", "product"])
    printed = pd.read_csv(external / "balk/balk_expected_bilateral.csv")[column]
    prices, quantities = long["price"].unstack(), long["quantity"].unstack()
    model = pp.GEKS(prices, prices * quantities, formula=formula)
    assert_allclose(model.matrix.loc[1], printed, atol=5e-5)


def test_geks_is_near_the_published_price_levels_of_2017(external):
    long = pd.read_csv(external / "icp2017/coicop12.csv", index_col=["iso3", "coicop"])
    countries = pd.read_csv(external / "icp2017/countries.csv", index_col="iso3")
    model = pp.GEKS(
        long["price_level"].unstack(), long["nominal_usd_bn"].unstack(), base="USA"
    )
    gaps = (model.ppp / countries["price_level_aic"] - 1).abs().dropna()
    assert len(gaps) == 175
    assert gaps.median() < 0.02


def test_only_jevons_links_do_without_expenditures(icp):
    means = np.exp(np.log(icp.prices).mean(axis=1))
    assert_allclose(pp.GEKS(icp.prices, None, formula="jevons", base="USA").ppp, means)
    with pytest.raises(pp.InputError, match="needs expenditures"):
        pp.GEKS(icp.prices, None)
    with pytest.raises(pp.InputError, match="formula must be one of"):
        pp.GEKS(icp.prices, icp.expenditures, formula="paasche")
