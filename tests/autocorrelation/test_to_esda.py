"""Results handed to esda and splot."""

import warnings

import esda
import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp


@pytest.fixture(scope="module")
def columbus():
    layer = gpd.read_file(libpysal.examples.get_path("columbus.shp"))
    layer = layer.set_index("POLYID").set_crs(3735)
    return layer.sort_values("INC"), pp.weights.contiguity(layer)


@pytest.mark.parametrize(("statistic", "symbol"), [("moran", "I"), ("geary", "C")])
def test_a_test_keeps_its_numbers_and_its_shuffles(columbus, statistic, symbol):
    layer, w = columbus
    weights = {"near": pp.weights.knn(layer, 3), "queen": w}
    table = pp.MoranTable(layer[["CRIME", "HOVAL"]], weights, statistic=statistic)
    fit, row = table.to_esda("HOVAL", "queen"), table.output.iloc[3]
    assert type(fit) is getattr(esda, statistic.capitalize())
    assert fit.w.id_order == layer.index.tolist()
    assert (getattr(fit, symbol), fit.p_sim) == pytest.approx(row[[symbol, "p_sim"]])
    tail = min((fit.sim >= row[symbol]).sum(), (fit.sim <= row[symbol]).sum())
    assert 2 * (tail + 1) / 1000 == pytest.approx(row["p_sim"])
    assert fit.sim.var() == pytest.approx(row[f"V{symbol}"], rel=0.15)
    with pytest.raises(pp.InputError, match="Give variable: one of 'CRIME'"):
        table.to_esda()
    with pytest.raises(pp.InputError, match="Did you mean 'queen'"):
        table.to_esda("CRIME", "Queen")


def test_splot_draws_our_clusters(columbus):
    import splot.esda

    layer, w = columbus
    local = pp.LocalMoran(layer["CRIME"], w, fdr=False, permutations=998)
    fit = local.to_esda()
    z = local.output["score"].to_numpy()
    assert_allclose(fit.Is, 48 * z * local.output["lag"] / (z @ z))
    assert_allclose(fit.Is, local.output["I"])
    names = np.array(
        ["Not significant", "High-High", "Low-High", "Low-Low", "High-Low"]
    )
    assert names[fit.q * (fit.p_sim < 0.05)].tolist() == local.clusters.tolist()
    with warnings.catch_warnings(action="ignore"):
        assert splot.esda.lisa_cluster(fit, layer)[1].collections
        assert splot.esda.moran_scatterplot(fit, p=0.05)[1].collections
        assert len(splot.esda.plot_moran(pp.MoranTable(z, fit.w).to_esda())[1]) == 2


def test_a_polygons_point_is_not_its_centroid(columbus):
    layer, _ = columbus
    theirs = libpysal.weights.KNN.from_dataframe(layer, k=4).neighbors
    for places, changed in ((layer, 20), (layer.centroid, 0)):
        ours = pp.weights.knn(places, 4).neighbors
        assert sum(set(ours[i]) != set(theirs[i]) for i in ours) == changed


def test_income_in_classes_is_refused(columbus):
    layer, w = columbus
    classes = pd.qcut(layer["INC"], 3, labels=[1, 2, 3])
    with pytest.raises(pp.InputError, match="income is categorical"):
        pp.DemandMoran(layer[["HOVAL"]], classes, w)
