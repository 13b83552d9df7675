"""What esda and spreg do to their arguments and to global state stays inside."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from libpysal.graph import Graph
from libpysal.weights import W

import pysal_ppp as pp

FITS = {
    "moran": lambda d, w: pp.MoranTable(d.relatives, w, permutations=99),
    "geary": lambda d, w: pp.MoranTable(d.relatives, w, statistic="geary"),
    "demand": lambda d, w: pp.DemandMoran(d.relatives, d.income, w, d.quantities),
    "local": lambda d, w: pp.LocalMoran(d.relatives["Food"], w, permutations=99),
}


def global_state():
    random = np.random.get_state()  # noqa: NPY002
    return pickle.dumps(random), list(warnings.filters), np.geterr()


@pytest.mark.parametrize("name", FITS)
def test_a_fit_leaves_no_trace(world, name, capsys):
    binary = W(world.borders.neighbors, silence_warnings=True)
    relatives = world.relatives.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        before = global_state()
        fit = FITS[name](world, binary)
        assert global_state() == before
    assert binary.transform == "O"
    assert world.relatives.equals(relatives)
    assert capsys.readouterr() == ("", "")
    assert pickle.loads(pickle.dumps(fit)).summary == fit.summary
    assert "<table>" in fit._repr_html_()
    from_graph = FITS[name](world, Graph.from_W(binary))
    pd.testing.assert_frame_equal(from_graph.output, fit.output)
