from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pysal_ppp as pp
from pysal_ppp._core import checks
from pysal_ppp._core.tables import as_table


@pytest.mark.parametrize("dtype", ["Int64", "Float32", "double[pyarrow]", object])
def test_number_types_are_read_as_float64(dtype):
    table = as_table(pd.DataFrame({"a": pd.array([1, None, 3], dtype=dtype)}), "x")
    assert table["a"].dtype == np.float64
    assert_array_equal(table["a"], [1, np.nan, 3])


def test_decimals_and_masked_arrays_are_read():
    assert as_table(pd.Series([Decimal("1.5")]), "x").iloc[0, 0] == 1.5
    assert_array_equal(as_table(np.ma.array([1, 2], mask=[0, 1]), "x")[0], [1, np.nan])


def test_geometry_is_not_data():
    layer = gpd.GeoDataFrame({"a": [1]}, geometry=gpd.points_from_xy([0], [0]))
    assert as_table(layer, "x").columns.tolist() == ["a"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"a": ["1", "n/a"]}, ["p", "q"]), "column 'a'.*: 'n/a' for 'q'"),
        (pd.DataFrame({"a": ["1"]}), "to_numeric"),
        (pd.DataFrame({"a": pd.to_datetime(["2020"])}), "must hold numbers"),
        (pd.DataFrame({"a": [np.inf]}, ["p"]), "inf for 'p' in column 'a'"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "duplicate column"),
        (pd.DataFrame(), "empty"),
        (np.zeros((2, 2, 2)), r"shape \(2, 2, 2\)"),
        ([[1, 2], [3]], "unequal"),
        (None, "NoneType"),
    ],
)
def test_bad_tables_are_named(data, message):
    with pytest.raises(pp.InputError, match=message):
        as_table(data, "x")


def test_the_memory_limit_is_stated_and_can_be_raised(monkeypatch):
    monkeypatch.delenv("PYSAL_PPP_MAX_GB", raising=False)
    with pytest.raises(pp.InputError, match="about 9 GB.*limit is 8 GB"):
        checks.memory(9e9, "It", "Use less")
    monkeypatch.setenv("PYSAL_PPP_MAX_GB", "10")
    assert checks.memory(9e9, "It", "Use less") is None
