from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import spreg

import pysal_ppp as pp
from tests.reference import moran as reference


@pytest.fixture(scope="module")
def fit(world):
    weights = {"borders": world.borders, "nearest": world.nearest}
    data = world.relatives, world.income, weights, world.quantities
    return pp.DemandMoran(*data, permutations=99)


def test_models_are_the_two_regressions(world, fit):
    assert len(fit.models) == 16
    assert len(fit.output) == 32
    assert all(type(model) is spreg.OLS for model in fit.models.values())
    p, q = np.log(world.relatives["Rent"]), np.log(world.quantities["Rent"])
    x = np.c_[np.ones(56), np.log(world.income), p]
    for equation, y, k in [("price", p, 2), ("demand", q, 3)]:
        betas = np.linalg.lstsq(x[:, :k], y, rcond=None)[0]
        np.testing.assert_allclose(fit.models[equation, "Rent"].betas[:, 0], betas)
        terms = fit.coefficients.loc[equation].loc["Rent"]
        assert list(terms.index) == ["CONSTANT", "ln_income", "ln_price"][:k]
        np.testing.assert_allclose(terms["coefficients"], betas)
        np.testing.assert_allclose(
            fit.residuals[equation, "Rent"], y - x[:, :k] @ betas
        )


def test_an_interval_touches_zero_at_the_level_of_its_p_value(fit):
    for key in [("price", "Rent", "ln_income"), ("demand", "Rent", "ln_price")]:
        ends = fit.confint(1 - fit.coefficients.loc[key, "prob"]).loc[key]
        assert ends.abs().min() == pytest.approx(0, abs=1e-6)


def test_p_sim_regresses_every_shuffle_again(small):
    y, w = small
    x = np.c_[np.ones(6), [0, 1, 0.5, 3, 4, 2]]
    maker = np.eye(6) - x @ np.linalg.pinv(x)
    law = [reference.moran(maker @ e, w) for e in permutations(maker @ y)]
    exact = reference.two_sided(reference.moran(maker @ y, w), law)
    fit = pp.DemandMoran(np.exp(y), np.exp(x[:, 1]), w, permutations=99_999)
    assert fit.output["equation"].tolist() == ["price"]
    assert fit.output.loc[0, "p_sim"] == pytest.approx(exact, abs=0.01)


def test_a_pattern_that_comes_from_income_is_removed(world):
    noise = np.random.default_rng(0).lognormal(0, 0.05, 56)
    relatives = world.income**0.3 * noise
    assert pp.MoranTable(relatives, world.nearest).output["significant"].all()
    after = pp.DemandMoran(relatives, world.income, world.nearest)
    assert not after.output["significant"].any()


def test_rows_and_headings_are_matched_by_label(world, fit):
    again = pp.DemandMoran(
        world.relatives.sort_index(),
        1000 * world.income.sort_values(),
        {"borders": world.borders, "nearest": world.nearest},
        world.quantities.iloc[::-1, ::-1],
        permutations=99,
    )
    pd.testing.assert_frame_equal(again.output, fit.output, rtol=1e-8)


def test_one_heading_may_be_a_series(world, fit):
    quantities = world.quantities["Rent"].rename("q")
    one = pp.DemandMoran(
        world.relatives["Rent"], world.income, world.nearest, quantities
    )
    both = fit.output.query("variable == 'Rent' and weights == 'nearest'")
    np.testing.assert_allclose(one.output["z"], both["z"])


def test_headings_may_have_two_levels(world, fit):
    columns = pd.MultiIndex.from_product([["a", "b"], range(4)])
    relatives = world.relatives.set_axis(columns, axis=1)
    nested = pp.DemandMoran(relatives, world.income, world.nearest, permutations=0)
    assert nested.output["variable"].tolist() == list(columns)
    assert nested.models["price", ("a", 2)].r2 == fit.models["price", "Rent"].r2
    assert "('b', 3)" in nested.summary


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("relatives", lambda w: np.log(w.relatives), "levels, not logs"),
        ("relatives", lambda w: w.relatives.assign(Rent=2), "constant.*'Rent'"),
        ("relatives", lambda w: w.relatives.assign(Rent=w.income**0.2), "fits exactly"),
        (
            "relatives",
            lambda w: w.relatives.assign(Rent=w.income * w.relatives.Food**1e-6),
            "cannot tell income from price",
        ),
        ("income", lambda w: w.income * 0 + 5, "income is the same"),
        ("income", lambda w: w.income * 0 + 1, "income is the same"),
        (
            "income",
            lambda w: w.income.mask(w.income.index == "UK"),
            "no value for 'UK'",
        ),
        ("quantities", lambda w: w.quantities.assign(Rent=0), "must be positive"),
        ("quantities", lambda w: w.quantities.assign(Rent=3), "'Rent'.*fits exactly"),
        ("quantities", lambda w: w.quantities.drop(columns="Rent"), "same headings"),
    ],
)
def test_degenerate_data_are_refused(world, name, change, message):
    data = {key: getattr(world, key) for key in ("relatives", "income", "quantities")}
    with pytest.raises(pp.InputError, match=message):
        pp.DemandMoran(weights=world.nearest, **data | {name: change(world)})


def test_the_smallest_maps():
    rng = np.random.default_rng(0)
    p, y, q = rng.lognormal(size=(3, 5))
    w = rng.random((5, 5)) * (1 - np.eye(5))
    assert np.isfinite(pp.DemandMoran(p, y, w, q).output["z"]).all()
    with pytest.raises(pp.InputError, match="at least 5"):
        pp.DemandMoran(p[:4], y[:4], w[:4, :4], q[:4])


def test_an_income_with_two_values_is_enough(world):
    income = 1 + (world.income > world.income.median())
    fit = pp.DemandMoran(world.relatives["Food"], income, world.nearest)
    assert np.isfinite(fit.output["z"]).all()


def test_summary_and_plot_show_both_equations(fit):
    assert "Demand equation, residuals. Weights 'nearest'" in fit.summary
    assert f"{fit.models['demand', 'Rent'].betas[2, 0]:.4f}" in fit.summary
    labels = [label.get_text() for label in fit.plot().get_yticklabels()]
    assert labels[::8] == ["Food (price)", "Food (demand)"]
