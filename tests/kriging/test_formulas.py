"""The four indices in one comparison: the paper's formulas, and the axioms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pysal_ppp as pp
from tests.reference import kriging as slow

MODEL = pp.Covariance("exponential", 1e-4, 20_000, 3e-5)
FORMULAS = ["jevons", "dutot", "geometric", "laspeyres"]
each_formula = pytest.mark.parametrize("formula", FORMULAS)
each_form = pytest.mark.parametrize("published", [False, True])
quiet = pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")


def last(quotes, formula="jevons", **options):
    fit = pp.KrigedIndex(quotes, formula=formula, weight="weight", **options)
    return fit.output.iloc[-1]


def arrays(quotes):
    before, after = quotes["price"].to_numpy().reshape(2, -1)
    first = quotes[: len(before)]
    return before, after, first["weight"].to_numpy(), first.get_coordinates().to_numpy()


@each_formula
def test_default_form(pair, formula):
    before, after, spent, xy = arrays(pair.quotes)
    quotes = pair.quotes.assign(old=1 + pair.quotes["outlet"] % 3)
    shares = slow.shares(formula, before, spent, quotes["old"].to_numpy()[: len(xy)])
    weights = slow.lagrange(xy, MODEL)[0] * shares
    weights /= weights.sum()
    index = slow.index(formula, before, after, weights)
    row = last(quotes, formula, covariance=MODEL, weight_price="old")
    assert row["index"] == pytest.approx(index, rel=1e-12)
    assert row["classical"] == pytest.approx(slow.index(formula, before, after, shares))
    variance = weights @ slow.matrix(xy, MODEL) @ weights
    assert row["std_err"] == pytest.approx(index * np.sqrt(variance))


@pytest.mark.parametrize("formula", FORMULAS[2:])
def test_published_us_indices(pair, formula):
    before, after, spent, xy = arrays(pair.quotes)
    weights, multiplier = slow.lagrange(xy, MODEL)
    weights *= len(xy) * slow.shares(formula, before, spent, before)
    index = slow.index(formula, before, after, weights)
    row = last(pair.quotes, formula, covariance=MODEL, published=True)
    assert row["index"] == pytest.approx(index, rel=1e-12)
    scale = index if formula == "geometric" else 1
    assert row["std_err"] == pytest.approx(scale * np.sqrt(multiplier))
    assert abs(weights.sum() - 1) > 0.01


@pytest.mark.parametrize("formula", FORMULAS[:2])
def test_published_european_indices_krige_each_period_alone(pair, formula):
    quotes = pair.quotes.drop([0, 1, 40])
    before, after = (
        pp.KrigedMean(part["price"], part, log=formula == "jevons")
        for _, part in quotes.groupby("period")
    )
    row = last(quotes, formula, published=True)
    assert row["index"] == pytest.approx(after.mean / before.mean)
    assert row["classical"] == pytest.approx(after.classical / before.classical)

    # With no outlet in common, the errors of the two means are independent.
    row = last(quotes.assign(outlet=quotes.index), formula, published=True)
    variance = sum(m.variance / m.mean**2 for m in (before, after))
    assert row["std_err"] == pytest.approx(row["index"] * np.sqrt(variance))
    matched = last(pair.quotes, formula, published=True)
    usual = last(pair.quotes, formula)["classical_std_err"]
    assert matched["classical_std_err"] == pytest.approx(usual)


@each_formula
@each_form
@pytest.mark.parametrize("target", [None, "outlets", "areas"])
def test_a_pure_nugget_gives_the_classical_formula(pair, formula, published, target):
    before, after, spent, _ = arrays(pair.quotes)
    expected = slow.index(
        formula, before, after, slow.shares(formula, before, spent, before)
    )
    row = last(
        pair.quotes,
        formula,
        covariance=pp.Covariance("spherical", 0, 1, 2),
        target=target and getattr(pair, target),
        published=published,
    )
    assert_allclose([row["index"], row["classical"]], expected, rtol=1e-13)


@quiet
@settings(max_examples=12)
@given(st.sampled_from(FORMULAS), st.floats(0.01, 100), st.sampled_from([None, MODEL]))
def test_identity_and_proportionality(formula, c, covariance):
    quotes = pp.datasets.simulate_quotes(12, 2, n_frame=40).quotes
    before, after = quotes["price"].to_numpy().reshape(2, -1)

    def index(prices):
        changed = quotes.assign(price=np.r_[before, prices])
        return last(changed, formula, covariance=covariance)["index"]

    assert index(before) == 1
    assert index(c * before) == pytest.approx(c, rel=1e-13)
    assert index(c * after) == pytest.approx(c * index(after), rel=1e-10)


def test_expenditure_on_a_negative_weight_falls_back(pair):
    model = pp.Covariance("gaussian", 1, 30_000, 1e-3)
    with pytest.warns(pp.EstimationWarning, match="larger nugget"):
        weights = pp.KrigedIndex(pair.quotes, covariance=model).weights["weight"]
    quotes = pair.quotes.assign(weight=np.tile(np.where(weights < 0, 50, 1), 2))
    with pytest.warns(pp.EstimationWarning, match="negative weights"):
        row = last(quotes, "geometric", covariance=model)
    assert row["index"] == row["classical"]
    assert not last(quotes, "geometric", covariance=model, nonnegative=True)["fallback"]


@pytest.mark.parametrize("formula", FORMULAS[:3])
def test_time_reversal(pair, formula):
    forward = last(pair.quotes, formula)["index"]
    back = pp.KrigedIndex(pair.quotes, formula=formula, weight="weight", base="2025-01")
    assert_allclose(back.output["index"], [1 / forward, 1])


@each_form
@pytest.mark.parametrize(
    ("formula", "target"),
    list(zip(FORMULAS, ["areas", None, "outlets", "areas"], strict=True)),
)
def test_the_unit_of_distance_and_the_order_of_rows_change_nothing(
    pair, formula, published, target
):
    def run(unit, seed):
        quotes, block = (
            layer.set_geometry(layer.scale(unit, unit, origin=(0, 0))).sample(
                frac=1, random_state=seed
            )
            for layer in (pair.quotes, getattr(pair, target or "areas"))
        )
        row = last(
            quotes, formula, published=published, target=block if target else None
        )
        return row["index"], row["std_err"]

    assert_allclose(run(1 / 1609.344, 1), run(1, 2), rtol=1e-7)


@pytest.mark.parametrize("target", ["outlets", "areas"])
def test_degrees_agree_with_metres(pair, target):
    degrees, block = pair.quotes.to_crs(4326), getattr(pair, target)
    metres = last(degrees.to_crs(32631), target=block)
    row = last(degrees, target=block)
    assert row["index"] == pytest.approx(metres["index"], abs=0.01 * row["std_err"])
    assert row["std_err"] == pytest.approx(metres["std_err"], rel=0.01)


def test_a_frame_that_lists_its_outlets_is_a_finite_population(pair):
    before, after, _, _ = arrays(pair.quotes)
    c = slow.matrix(pair.outlets.get_coordinates().to_numpy(), MODEL)
    s = pair.quotes["outlet"].unique()
    ones = np.ones((len(s), 1))
    system = np.block([[c[np.ix_(s, s)], ones], [ones.T, 0]])
    weights = np.linalg.solve(system, np.r_[c[s].mean(axis=1), 1])[:-1]
    error = np.bincount(s, weights, len(c)) - 1 / len(c)
    row = last(pair.quotes, covariance=MODEL, target=pair.outlets)
    assert row["index"] == pytest.approx(slow.index("jevons", before, after, weights))
    assert row["std_err"] / row["index"] == pytest.approx(np.sqrt(error @ c @ error))


def test_a_weighted_index_allows_for_the_expenditure_of_unpriced_outlets(pair):
    before, after, spent, _ = arrays(pair.quotes)
    nugget = pp.Covariance("spherical", 0, 1, 1e-4)
    row = last(pair.quotes, "geometric", covariance=nugget, target=pair.outlets)
    s = spent / spent.sum()  # 30 outlets of 120
    known = 1e-4 * ((0.75 * s) @ (0.75 * s) + 90 / 120**2)
    unknown = 90 / 120**2 * np.var(30 * s) * np.log(after / before).var()
    assert (row["std_err"] / row["index"]) ** 2 == pytest.approx(known + unknown)


@each_formula
def test_a_census_has_no_error(pair, formula):
    census = last(pair.quotes, formula, target=pair.quotes)
    assert (census["index"], census["std_err"]) == (
        pytest.approx(census["classical"]),
        0,
    )


@pytest.mark.parametrize("target", [None, "outlets"])
def test_kriging_beats_jevons_on_clustered_outlets_and_covers(target):
    data = pp.datasets.simulate_quotes(40, 2, n_areas=40, n_items=10, n_frame=250)
    block = target and data.outlets
    fit = pp.KrigedIndex(data.quotes, by=["area", "item"], target=block)
    out = fit.output.join(fit.confint())[1::2]
    out["truth"] = data.truth["index"] if target else np.exp(0.003)
    rmse = out[["index", "classical"]].sub(out["truth"], axis=0).pow(2).mean() ** 0.5
    assert rmse["index"] < 0.9 * rmse["classical"]
    assert 0.90 <= out["truth"].between(out["lower"], out["upper"]).mean() < 0.99
