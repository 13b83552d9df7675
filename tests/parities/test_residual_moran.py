import pickle

import esda
import numpy as np
import pandas as pd
import pytest
from libpysal.weights import lat2W
from numpy.testing import assert_allclose

import pysal_ppp as pp

DATA = pp.datasets.simulate_prices(30, 4, gaps=0.15, seed=1)
FITS = {
    "CCD": lambda: pp.CCD(DATA.prices, DATA.expenditures),
    "CPD": lambda: pp.CPD(DATA.prices),
    "SpatialCPD": lambda: pp.SpatialCPD(DATA.prices, DATA.w),
}


@pytest.mark.parametrize("name", FITS)
def test_a_commodity_is_tested_on_the_regions_that_price_it(name):
    model = FITS[name]()
    weights = {"five": DATA.w, "one": pp.weights.knn(DATA.regions, 1)}
    table = pickle.loads(pickle.dumps(model.moran(weights, permutations=99)))
    assert isinstance(table, pp.MoranTable)
    rows = table.output.set_index(["variable", "weights"])
    for (item, key), row in rows.iloc[:8].iterrows():
        values = model.residuals[item].dropna()
        w = pp.weights.subset(weights[key], values.index)
        alone = pp.MoranTable(values, w, permutations=99).output.iloc[0]
        columns = ["I", "EI", "VI", "p_sim"]
        assert row[columns].tolist() == pytest.approx(alone[columns].tolist())
        assert row["n"] == len(values)
    fit = table.to_esda("c2", "one")
    assert [fit.I, fit.p_sim] == pytest.approx(
        rows.loc["c2", "one"][["I", "p_sim"]].tolist()
    )
    if name == "SpatialCPD":
        filtered = model.e_filtered[: model.residuals["c0"].count(), 0]
        assert_allclose(table.to_esda("c0 (filtered)", "five").y, filtered)


def test_a_thin_commodity_is_named_and_the_rest_are_tested():
    model = pp.CPD(DATA.prices.assign(rare=DATA.ppp[:3]))
    with pytest.warns(pp.EstimationWarning, match="Not tested.*'rare'"):
        table = model.moran(DATA.w, permutations=0)
    assert table.output["variable"].tolist() == DATA.prices.columns.tolist()
    with pytest.raises(pp.InputError, match="cannot be tested"):
        model.moran(1 - np.eye(30))


@pytest.mark.parametrize("given", ["b", "r"])
@pytest.mark.parametrize("published", [True, False])
def test_only_the_published_test_leaves_contiguity_binary(given, published):
    prices = pd.DataFrame(np.random.default_rng(2).lognormal(size=(12, 3)))
    model, w = pp.CCD(prices, prices * 0 + 1, published=published), lat2W(3, 4)
    w.transform = given
    table = model.moran(w)
    row, ours = table.output.iloc[1], table.to_esda(1)
    values, form = model.residuals[1] - model.residuals[1][0], "rb"[published]
    fit = esda.Moran(values, lat2W(3, 4), transformation=form, permutations=0)
    assert [row["I"], row["VI"]] == pytest.approx([fit.I, fit.VI_rand])
    assert [ours.I, ours.VI_rand, ours.w.s0] == pytest.approx(
        [fit.I, fit.VI_rand, fit.w.s0]
    )
    assert ours.p_sim == row["p_sim"]
    assert ours.sim.var() == pytest.approx(fit.VI_rand, rel=0.15)
