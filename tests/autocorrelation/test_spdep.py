"""Statistics and moments against R's spdep, whose values spdep.R writes."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import pysal_ppp as pp

SPDEP = json.loads(Path(__file__).with_name("spdep.json").read_text())
CASES = [key for key in SPDEP if key != "spdep"]


def matrices(world):
    xy = world.regions.get_coordinates()
    degrees = cdist(xy, xy) + np.diag(np.full(len(xy), np.inf))
    nearest = degrees.argsort().argsort() < 4
    return {
        "borders": world.borders,
        "distance": 1 / degrees,
        "nearest": nearest,
        "one_way": nearest * (np.arange(len(xy)) >= 5)[:, None],
    }


def ours(world, case):
    test, weights, counted = case.split()
    w = matrices(world)[weights]
    options = {"permutations": 0, "adjust_n": counted == "adjusted"}
    if test == "geary":
        table = pp.MoranTable(world.relatives, w, statistic=test, **options).output
        # spdep turns z round, so that likeness is positive.
        return table[["C", "EC", "VC", "z", "p"]] * [1, 1, 1, -1, 1]
    if test == "moran":
        table = pp.MoranTable(world.relatives, w, **options).output
    else:
        data = world.relatives, world.income, w, world.quantities
        table = pp.DemandMoran(*data, **options).output.query("equation == @test")
    return table[["I", "EI", "VI", "z", "p"]]


@pytest.mark.parametrize("case", CASES)
def test_equals_spdep(world, case):
    np.testing.assert_allclose(ours(world, case), SPDEP[case], rtol=1e-9)
