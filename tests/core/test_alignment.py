import numpy as np
import pandas as pd
import pytest
from libpysal.graph import Graph
from libpysal.weights import WSP, W
from numpy.testing import assert_allclose
from scipy import sparse

import pysal_ppp as pp
from pysal_ppp._core.errors import Notes
from pysal_ppp._core.matrices import to_w
from pysal_ppp._core.regions import Regions

RAW = np.array([[0, 1, 3, 0], [2, 0, 2, 0], [0, 5, 0, 0], [0, 0, 0, 0.0]])
ROWS = RAW / np.maximum(RAW.sum(axis=1, keepdims=True), 1)
SHUFFLE = [2, 0, 3, 1]


def regions_of(index):
    return Regions(pd.Series(1.0, index), "y", Notes())


def frame(ids):
    return pd.DataFrame(RAW, ids, ids)


@pytest.mark.parametrize("ids", [list("dbca"), [40, 7, 19, 3], [3, 1, 0, 2]])
@pytest.mark.parametrize(
    "kind",
    [
        lambda ids: to_w(RAW, pd.Index(ids)),
        lambda ids: Graph.from_W(to_w(RAW, pd.Index(ids))),
        lambda ids: WSP(sparse.csr_matrix(RAW), ids),
        lambda ids: frame(ids).iloc[:, ::-1],
    ],
)
def test_weights_are_matched_by_label(ids, kind):
    regions = regions_of([ids[i] for i in SHUFFLE])
    assert_allclose(regions.weights(kind(ids)).toarray(), ROWS[SHUFFLE][:, SHUFFLE])
    assert regions.notes == [f"w has 1 island (no neighbours): {ids[3]!r}."]


@pytest.mark.parametrize("w", [RAW, sparse.coo_matrix(RAW)])
def test_unlabelled_weights_are_matched_by_position(w):
    regions = regions_of(list("abcd"))
    assert_allclose(regions.weights(w).toarray(), ROWS)
    assert "by position" in regions.notes[0]


def test_shuffled_row_numbers_are_ambiguous_against_a_w_but_not_an_array():
    with pytest.raises(pp.InputError, match=r"sort_index.*reset_index"):
        regions_of(SHUFFLE).weights(to_w(RAW))
    assert_allclose(regions_of(SHUFFLE).weights(RAW).toarray(), ROWS)


def test_labelled_arguments_agree_when_the_first_is_an_array():
    regions = Regions(np.zeros(4), "y", Notes())
    x = pd.DataFrame({"x": [1, 2, 3, 4]}, list("abcd"))
    assert regions.table(x, "x")["x"].tolist() == [1, 2, 3, 4]
    w = frame(list("abcd")).iloc[SHUFFLE, SHUFFLE]
    assert_allclose(regions.weights(w).toarray(), ROWS)
    assert regions.index.tolist() == list("abcd")


def test_weights_and_coordinates_agree_when_the_table_has_row_numbers():
    regions = regions_of(range(4))
    with pytest.warns(pp.EstimationWarning, match="y only numbers its regions"):
        regions.weights(frame(list("abcd")))
    xy = pd.DataFrame({"x": [0, 1, 2, 3], "y": 0}, list("abcd")).iloc[SHUFFLE]
    assert regions.points(xy).xy[:, 0].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("index", "w", "message"),
    [
        (["Spain", "b", "c", "d"], frame(["spain ", *"bcd"]), "'Spain' ~ 'spain '"),
        (["01", "02", "03", "04"], frame([1, 2, 3, 4]), "'01' ~ 1"),
        (list("abc"), frame(list("abcd")), "Only in w: 'd'.*subset"),
        (list("2031"), to_w(RAW), "ambiguous.*y has those numbers as text"),
        (list("aabc"), RAW, "duplicate region labels: 'a'"),
        (["a", None, "b", "c"], RAW, "no label"),
        (list("abc"), RAW, "y has 3 regions, but w has 4"),
        (list("abcd"), RAW[:3], "square"),
        (list("abcd"), frame(list("abcd")) * -1, "negative.*-1 from 'a' to 'b'"),
        (list("abcd"), np.where(RAW == 5, np.nan, RAW), "nan from 2 to 1"),
        (list("abcd"), frame(list("abcd")) + np.eye(4), "diagonal, for 'a'"),
        (list("abcd"), RAW * 0, "no links"),
        (list("abcd"), "queen", "type str"),
    ],
)
def test_bad_weights_are_named(index, w, message):
    with pytest.raises(pp.InputError, match=message):
        regions_of(index).weights(w)


def test_the_callers_w_is_untouched():
    w = W({"a": ["b", "c"], "b": ["a"], "c": ["a"]})
    regions_of(list("abc")).weights(w)
    assert w.transform == "O"
    assert w.weights["a"] == [1, 1]
