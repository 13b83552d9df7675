import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp
from pysal_ppp.parities import _geary_khamis
from tests.reference.cpd import additive_by_iteration

variants = pytest.mark.parametrize("variant", ["gk", "idb"])


@variants
@pytest.mark.parametrize("shape", [(12, 5), (5, 12)])
@pytest.mark.parametrize("gaps", [0, 0.25])
def test_equals_the_textbook_iteration(variant, shape, gaps):
    data = pp.datasets.simulate_prices(*shape, sigma=0.5, k=2, gaps=gaps)
    model = pp.GearyKhamis(data.prices, data.expenditures, variant=variant)
    ppp, world = additive_by_iteration(data.prices, data.expenditures, variant)
    assert_allclose(model.ppp, ppp, rtol=1e-9)
    assert_allclose(model.international_prices, world, rtol=1e-9)


def test_two_regions_have_gearys_closed_form(icp):
    prices, spent = icp.prices.iloc[:2], icp.expenditures.iloc[:2]
    (p0, p1), (q0, q1) = prices.to_numpy(), (spent / prices).to_numpy()
    basket = q0 * q1 / (q0 + q1)
    ppp = pp.GearyKhamis(prices, spent).ppp
    assert ppp.iloc[1] == pytest.approx(p1 @ basket / (p0 @ basket), rel=1e-12)


@variants
def test_additivity_in_any_base(icp, variant):
    model = pp.GearyKhamis(icp.prices, icp.expenditures, variant=variant)
    other = model.rebase("Japan")
    for fit in model, other:
        assert_allclose(fit.volumes.sum(axis=1), fit.real_expenditure, rtol=1e-10)
    assert_allclose(
        other.international_prices, model.international_prices * model.ppp["Japan"]
    )


def test_a_giant_sets_the_prices_except_under_idb(icp):
    spent = icp.expenditures.copy()
    spent.loc["India"] *= 1e18
    model = pp.GearyKhamis(icp.prices, spent, base="India")
    assert_allclose(model.international_prices, icp.prices.loc["India"], rtol=1e-10)
    fits = (
        pp.GearyKhamis(icp.prices, e, variant="idb") for e in (spent, icp.expenditures)
    )
    assert_allclose(*(fit.ppp for fit in fits), rtol=1e-9)


def test_a_commodity_that_nobody_buys_changes_nothing(icp):
    model = pp.GearyKhamis(icp.prices, icp.expenditures.assign(Rent=0))
    rest = (t.drop(columns="Rent") for t in (icp.prices, icp.expenditures))
    assert_allclose(model.ppp, pp.GearyKhamis(*rest).ppp)
    plain_mean = (icp.prices["Rent"] / model.ppp).mean()
    assert model.international_prices["Rent"] == pytest.approx(plain_mean)
    assert "No region buys 'Rent'" in model.summary


def test_unconnected_groups_are_listed():
    prices = pd.DataFrame(np.ones((4, 2)), list("abcd"))
    spent = pd.DataFrame([[1, 0], [1, 0], [0, 1], [0, 1]], list("abcd"))
    with pytest.raises(pp.InputError, match=r"\['a', 'b'\]; \['c', 'd'\]"):
        pp.GearyKhamis(prices, spent)


def test_no_convergence_is_reported(icp, monkeypatch):
    monkeypatch.setattr(_geary_khamis, "_MAX_ITER", 2)
    with pytest.warns(pp.EstimationWarning, match="did not converge"):
        model = pp.GearyKhamis(icp.prices, icp.expenditures, variant="idb")
    assert "did not converge" in model.summary
    assert "IKLÉ" in model.summary


def test_bad_arguments(icp):
    with pytest.raises(pp.InputError, match="variant must be one of 'gk', 'idb'"):
        pp.GearyKhamis(icp.prices, icp.expenditures, variant="ikle")
    with pytest.raises(pp.InputError, match="needs expenditures"):
        pp.GearyKhamis(icp.prices, None)
