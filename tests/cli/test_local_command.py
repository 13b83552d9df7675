"""The local command's search, tests and prior on r."""

import pandas as pd
import pytest

import pysal_ppp as pp

GROWTH = "local g.csv --growth gdp_pc_1970 gdp_pc_2017 --years 47 --test-draws 39"


@pytest.fixture
def arguments(tmp_path):
    world = pp.datasets.load_world_growth()[:40]
    world.drop(columns="geometry").to_csv(tmp_path / "g.csv")
    y, x = pp.growth_variables(world.gdp_pc_1970, world.gdp_pc_2017, years=47)
    return y, x, pp.weights.knn(world, 6), world


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_the_window_is_searched_for_and_the_pattern_tested(run, arguments):
    out = run(f"{GROWTH} --method sale -o o.csv").out
    choice = pp.select_window(*arguments)
    model, found = choice.models[choice.best], pd.read_csv("o.csv", index_col=0)
    assert found["rho"].tolist() == pytest.approx(model.rho.tolist())
    sure = model.convergence(47, draws=39)["converging_mapwide"]
    assert found["converging_mapwide"].tolist() == sure.tolist()
    assert f"{model.constancy(draws=39).loc['rho', 'prob']:.4f}\n" in out
    assert f"Converging: {sure.sum()} of 40" in out


def test_a_prior_on_r(run, arguments):
    run(f"{GROWTH} -m 38 --r-prior 8 --draws 60 --burn 20 -o o.csv")
    assert pd.read_csv("o.csv")["r"].nunique() > 1
    assert "--r has no effect" in run(f"{GROWTH} --r-prior 8 --r 5", 1).err
    assert "--r-prior has no" in run(f"{GROWTH} --r-prior 8 --method sale", 1).err
