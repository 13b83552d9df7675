"""The index axioms, for each method that has them, with gaps and without."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pysal_ppp as pp

# A small random table may put a rho on its bound; the axioms hold there too.
pytestmark = pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
few = settings(max_examples=6)


@dataclass(frozen=True)
class Case:
    prices: object
    expenditures: object
    w: object
    rng: np.random.Generator

    def factors(self, axis):
        shape = np.where(np.arange(2) == axis, self.prices.shape, 1)
        return 10 ** self.rng.uniform(-4, 4, shape)


@st.composite
def cases(draw):
    m, n = draw(st.integers(5, 10)), draw(st.integers(4, 7))
    seed = draw(st.integers(0, 2**32))
    data = pp.datasets.simulate_prices(m, n, sigma=0.3, k=2, seed=seed)
    rng = np.random.default_rng(seed)
    hidden = rng.random((m, n)) < draw(st.sampled_from([0.35, 0]))
    hidden[:, :2] = hidden[0] = False
    return Case(data.prices.mask(hidden), data.expenditures, data.w, rng)


def weighted(method, **options):
    return lambda case, **base: method(
        case.prices, case.expenditures, **options, **base
    )


TRANSITIVE = {
    **{
        f"GEKS-{formula}": weighted(pp.GEKS, formula=formula)
        for formula in ("fisher", "tornqvist", "walsh", "jevons")
    },
    "CCD": weighted(pp.CCD),
    "GearyKhamis": weighted(pp.GearyKhamis),
    "IDB": weighted(pp.GearyKhamis, variant="idb"),
    "CPD": lambda case, **base: pp.CPD(case.prices, **base),
    "CPD-weighted": weighted(pp.CPD),
    "SpatialCPD": lambda case, **base: pp.SpatialCPD(case.prices, case.w, **base),
}
METHODS = {"Tornqvist": weighted(pp.Tornqvist), **TRANSITIVE}


def each(methods):
    return pytest.mark.parametrize("fit", methods.values(), ids=list(methods))


def assert_same(found, expected, factors=1):
    """Compare the parities, and their standard errors and limits where they exist."""
    columns = ["ppp", "ppp_se", "lower", "upper"]
    found, expected = (model.to_frame().filter(columns) for model in (found, expected))
    assert_allclose(found.loc[expected.index] / factors, expected, rtol=1e-6)


@each(TRANSITIVE)
@few
@given(cases())
def test_transitivity(fit, case):
    a, b = case.rng.choice(case.prices.index, 2, replace=False)
    from_a, from_b = fit(case, base=a).ppp, fit(case, base=b).ppp
    assert_allclose(from_a, from_a[b] * from_b, rtol=1e-9)


@few
@given(cases())
def test_tornqvist_has_country_reversal_but_not_transitivity(case):
    links = np.log(METHODS["Tornqvist"](case).matrix.to_numpy())
    assert_allclose(links, -links.T, atol=1e-12)
    assert np.abs(links[0, 1] + links[1] - links[0]).max() > 1e-6


@each(TRANSITIVE)
@few
@given(cases())
def test_base_invariance(fit, case):
    """It does not matter which region comes first, nor how the rest are ordered."""
    rows, columns = map(case.rng.permutation, case.prices.axes)
    shuffled = replace(case, prices=case.prices.loc[rows, columns])
    assert_same(fit(shuffled).rebase(case.prices.index[0]), fit(case))


@each(METHODS)
@few
@given(cases())
def test_proportionality(fit, case):
    """Where prices are proportional, the parities are the factors."""
    levels = case.factors(0)
    prices = case.prices * 0 + levels * case.factors(1)
    assert_allclose(fit(replace(case, prices=prices)).ppp, levels[:, 0] / levels[0])


@each(METHODS)
@few
@given(cases())
def test_homogeneity_in_each_currency(fit, case):
    rates = case.factors(0)
    converted = replace(
        case, prices=case.prices * rates, expenditures=case.expenditures * rates
    )
    assert_same(fit(converted), fit(case), rates / rates[0])


@each(METHODS)
@few
@given(cases())
def test_commensurability(fit, case):
    """The units in which commodities are measured do not matter."""
    assert_same(fit(replace(case, prices=case.prices * case.factors(1))), fit(case))


@each({name: fit for name, fit in METHODS.items() if name != "GearyKhamis"})
@few
@given(cases())
def test_independence_of_the_regions_sizes(fit, case):
    resized = replace(case, expenditures=case.expenditures * case.factors(0))
    assert_same(fit(resized), fit(case))
