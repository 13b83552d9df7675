"""Price levels against an average, their errors, and their map."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pysal_ppp as pp
from pysal_ppp.parities._uncertainty import DenseErrors, Freedom

ICP = pp.datasets.load_icp1985()
PRICES, SPENT = ICP.prices.iloc[::3], ICP.expenditures.iloc[::3]
RATES, PEOPLE = ICP.exchange_rates, ICP.economies["population"]
NAMES = ["Tornqvist", "GEKS", "GearyKhamis", "CCD", "CPD", "GCCD", "SpatialCPD"]


@pytest.fixture(scope="module", params=NAMES)
def model(request):
    w = pp.weights.knn(ICP.regions.loc[PRICES.index], 3)
    more = {"GCCD": (SPENT, w), "SpatialCPD": (w,)}.get(request.param, (SPENT,))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pysal_ppp._core.errors.warn", lambda message: None)
        return getattr(pp, request.param)(PRICES, *more)


def test_levels_average_100_whatever_the_base(model):
    table = model.levels(RATES, PEOPLE)
    logs = np.log(table["level"])
    assert_allclose(np.average(logs, weights=PEOPLE[logs.index]), np.log(100))
    other = pickle.loads(pickle.dumps(model.rebase(PRICES.index[5])))
    pd.testing.assert_frame_equal(other.levels(RATES[::-1], dict(PEOPLE)), table)
    if not isinstance(model, pp.Tornqvist):
        assert np.ptp(logs - np.log(model.ppp / RATES[logs.index])) < 1e-12


def test_errors_are_those_of_the_contrasts(model):
    table, m = model.levels(RATES, PEOPLE), len(PRICES)
    if not hasattr(model, "ppp_se"):
        assert table.columns.tolist() == ["level"]
        return
    assert "vm" not in vars(model.rebase(model.base))
    a = (PEOPLE[PRICES.index] / PEOPLE[PRICES.index].sum()).to_numpy()
    contrast = (np.eye(m) - a)[:, 1:]
    variances = np.diag(contrast @ model.vm[: m - 1, : m - 1] @ contrast.T)
    assert_allclose(table["std_err"], table["level"] * np.sqrt(variances))
    # All the weight on the base gives the parities' own intervals.
    on_base = model.levels(RATES, np.eye(m)[0])[["lower", "upper"]]
    rates = RATES[PRICES.index] / RATES[model.base]
    assert_allclose(on_base, 100 * model.confint().div(rates, axis=0))


def test_equal_shares_give_the_t_interval_of_a_mean():
    logs = np.random.default_rng(0).normal(0, 0.1, (6, 9))
    table = pp.CCD(np.exp(logs), np.ones((6, 9))).levels()
    ends = stats.ttest_1samp(logs - logs.mean(axis=0), 0, axis=1).confidence_interval()
    assert_allclose(table[["lower", "upper"]], 100 * np.exp(np.transpose(ends)))


def test_a_region_with_one_price_spoils_only_its_own_level():
    prices = PRICES.copy()
    prices.iloc[2, 1:] = np.nan
    with pytest.warns(pp.EstimationWarning, match="One commodity alone"):
        errors = pp.CCD(prices, SPENT).levels(RATES)["std_err"]
    assert errors.index[np.isinf(errors)].tolist() == [PRICES.index[2]]


def test_contrasts_with_an_average():
    rng = np.random.default_rng(0)
    own, left, a = rng.random(7), rng.normal(size=(7, 2)), rng.dirichlet(np.ones(7))
    full, centre = np.diag(own) + 3 * left @ left.T, np.eye(7) - a
    errors = DenseErrors(full)
    assert_allclose(errors.covariance(a), centre @ full @ centre.T)
    assert_allclose(errors.variances(a), np.diag(centre @ full @ centre.T))
    df, terms = rng.uniform(2, 9, 7), centre**2 * own
    expected = terms.sum(axis=1) ** 2 / (terms**2 / df).sum(axis=1)
    assert_allclose(Freedom(np.inf, df, own).against(a), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exchange_rates": RATES.drop(PRICES.index[1])}, PRICES.index[1]),
        ({"exchange_rates": RATES * 0}, "exchange_rates"),
        ({"exchange_rates": RATES * np.nan}, "every region"),
        ({"weights": -PEOPLE}, "negative"),
        ({"weights": PEOPLE * 0}, "all 0"),
    ],
)
def test_bad_rates_and_weights_are_refused(arguments, message):
    with pytest.raises(pp.InputError, match=message):
        pp.GEKS(PRICES, SPENT).levels(**arguments)


def test_mixed_currencies_are_never_mapped_in_silence():
    model = pp.GEKS(PRICES, SPENT)
    with pytest.warns(pp.EstimationWarning, match="different currencies"):
        assert "not price levels" in model.plot_map(ICP.regions).get_title()
    with pytest.warns(pp.EstimationWarning, match="upside down"):
        model.levels(1 / RATES)
    with pytest.warns(pp.EstimationWarning, match="year of the prices"):
        model.levels(RATES.mask(RATES.index == PRICES.index[0], RATES * 1000))
    pp.GEKS(np.array([[1.0], [6.0]]), np.ones((2, 1))).levels(1)


def test_the_map_is_given_the_levels(monkeypatch):
    def drawn(values, layer, ax, **options):
        return values, options

    monkeypatch.setattr("pysal_ppp.parities._parities.choropleth", drawn)
    model = pp.CCD(PRICES, SPENT)
    table, options = model.levels(RATES), {"exchange_rates": RATES, "cmap": "PuOr"}
    values, given = model.plot_map(ICP.regions, uncertainty=True, **options)
    assert_allclose(values, table["level"])
    assert given["marked"].equals((table["lower"] < 100) & (table["upper"] > 100))
    assert (given["centre"], given["style"]) == (100, {"cmap": "PuOr"})
    values, given = model.plot_map(ICP.regions, column="std_err", **options)
    assert_allclose(values, table["std_err"])
    assert given["centre"] is None
    assert_allclose(model.plot_map(ICP.regions, column="ppp")[0], model.ppp)
    with pytest.raises(pp.InputError, match="column"):
        model.plot_map(ICP.regions, column="levle", **options)
    with pytest.raises(pp.InputError, match="no standard errors"):
        pp.GEKS(PRICES, SPENT).plot_map(ICP.regions, uncertainty=True)
