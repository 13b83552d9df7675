"""Every estimator, held to the rules of docs/conventions.md."""

import copy
import inspect
import pickle
import re
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from libpysal.graph import Graph
from matplotlib.axes import Axes
from numpy.testing import assert_allclose

import pysal_ppp as pp
from pysal_ppp._core.results import Regression, Result

pytestmark = pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")

N = 30
MARKUP = "<b>$^$</b>"
IDS = {
    "strings": [f"{MARKUP}{i}" for i in range(N)],
    "integers": [(37 * i) % 101 + 1000 for i in range(N)],
}
CHAIN = {"draws": 300, "burn": 100}
PARITY = "prices", "expenditures"
LOCAL = "y", "x", "w", "coords"


def by_region(model, ids):
    return numbers(model, ids).loc[ids]


def numbers(model, ids):
    return model.output.select_dtypes("number").astype(float)


def parities(model, ids):
    return model.rebase(ids[0]).to_frame().loc[ids]


#: For each estimator: its data arguments, its options, and the numbers to compare.
CASES = {
    "Tornqvist": (PARITY, {}, parities),
    "GEKS": (PARITY, {}, parities),
    "GearyKhamis": (PARITY, {}, parities),
    "CCD": (PARITY, {}, parities),
    "GCCD": ((*PARITY, "w"), {}, parities),
    "CPD": (PARITY, {}, parities),
    "SpatialCPD": (("prices", "w"), {}, parities),
    "RegionalParities": (("survey",), {}, parities),
    "SmallArea": (("y", "w", "x"), {}, numbers),
    "MoranTable": (("prices", "w"), {"permutations": 99}, numbers),
    "DemandMoran": (("prices", "income", "w"), {"permutations": 99}, numbers),
    "LocalMoran": (
        ("y", "w"),
        {"permutations": 99},
        by_region,
    ),
    "CommonTrendGMM": (("panel", "w"), {"draws": 49}, numbers),
    "PanelUnitRoot": (("panel",), {}, by_region),
    "BayesOLS": (("y", "x"), CHAIN, numbers),
    "BayesLag": (("y", "x", "w"), CHAIN, numbers),
    "SALE": (LOCAL, {"m": 20}, by_region),
    "BSALE": (LOCAL, {"m": 20, **CHAIN}, by_region),
    "select_window": (LOCAL, {"sizes": [15, 20]}, numbers),
    "Variogram": (("y", "coords"), {}, numbers),
    "KrigedMean": (("y", "coords"), {}, lambda model, ids: model.weights.loc[ids]),
    "KrigedIndex": (("quotes",), {}, numbers),
}
each = pytest.mark.parametrize("name", CASES)


def taking(argument):
    names = [name for name, case in CASES.items() if argument in case[0]]
    return pytest.mark.parametrize("name", names)


def inputs(kind="strings"):
    index = pd.Index(IDS[kind], name="id")
    data = pp.datasets.simulate_prices(N, 6)
    coords = data.regions.set_axis(index)
    prices = data.prices.set_axis(index).rename(columns={"c0": MARKUP})
    rng = np.random.default_rng(0)
    x = pd.DataFrame({MARKUP: rng.normal(size=N)}, index)
    panel = pp.datasets.simulate_common_trend(N, 40).prices.set_axis(index)
    long = panel.iloc[:, :3].rename_axis(index="outlet", columns="period").stack()
    quotes = long.rename("price").reset_index()
    places = coords.geometry.loc[quotes["outlet"]].to_numpy()
    w = pp.weights.knn(coords, 5)
    w.transform = "b"
    return SimpleNamespace(
        prices=prices,
        expenditures=data.expenditures.set_axis(index).set_axis(prices.columns, axis=1),
        survey=prices.rename_axis(index="region", columns="item")
        .stack()
        .reset_index(name="price"),
        income=pd.Series(rng.lognormal(size=N), index),
        panel=panel,
        y=(x[MARKUP] + rng.normal(size=N) + coords.geometry.x / 3e5).rename("y"),
        x=x,
        w=w,
        coords=coords,
        quotes=gpd.GeoDataFrame(quotes, geometry=places, crs=coords.crs),
    )


def fit(name, data, **more):
    arguments, options, _ = CASES[name]
    return getattr(pp, name)(*(getattr(data, a) for a in arguments), **options, **more)


@cache
def plain(name):
    return fit(name, inputs(), name_ds=f"data{MARKUP}", name_w="some weights")


def assert_same(name, model, kind="strings"):
    extract = CASES[name][2]
    expected = extract(plain(name), IDS["strings"])
    assert np.size(expected) > 1
    assert_allclose(extract(model, IDS[kind]), expected, rtol=1e-5, atol=1e-8)


def test_every_estimator_is_listed():
    public = [getattr(pp, name) for name in pp.__all__]
    results = {c for c in public if inspect.isclass(c) and issubclass(c, Result)}
    assert results == {type(plain(name)) for name in CASES}


@each
@pytest.mark.parametrize("kind", IDS)
def test_rows_are_matched_by_label(name, kind):
    data, rng = inputs(kind), np.random.default_rng(1)
    for key, value in vars(data).items():
        if key != "w":
            setattr(data, key, value.iloc[rng.permutation(len(value))])
    model = fit(name, data)
    assert_same(name, model, kind)
    if hasattr(model, "ppp") and "prices" in CASES[name][0]:
        assert model.ppp.index.equals(data.prices.index)


@taking("w")
@pytest.mark.parametrize("form", ["Graph", "sparse", "array", "DataFrame"])
def test_any_kind_of_weights_will_do(name, form):
    data = inputs()
    dense, ids = data.w.full()
    data.w = {
        "Graph": Graph.from_W(data.w),
        "sparse": data.w.sparse,
        "array": 3 * dense,
        "DataFrame": pd.DataFrame(dense, ids, ids).iloc[::-1],
    }[form]
    model = fit(name, data)
    assert_same(name, model)
    assert ("by position" in " ".join(model.notes)) == (form in ("sparse", "array"))


@taking("w")
def test_unmatched_labels_are_named(name):
    data = inputs()
    data.w = pp.weights.subset(data.w, IDS["strings"][:-1])
    with pytest.raises(pp.InputError, match=f"</b>{N - 1}'"):
        fit(name, data)


@each
def test_nullable_columns_and_geometry_are_read(name):
    data = inputs()
    data.y, data.income = (
        data.y.astype("Float64"),
        data.income.astype("double[pyarrow]"),
    )
    data.quotes["price"] = data.quotes["price"].astype("Float64")
    for key in "prices", "expenditures", "panel", "x":
        table = getattr(data, key).astype("Float64")
        setattr(data, key, gpd.GeoDataFrame(table, geometry=data.coords.geometry))
    assert_same(name, fit(name, data))


@each
def test_nothing_is_changed_or_printed(name, capfd):
    data = inputs()
    before, filters = copy.deepcopy(data), list(warnings.filters)
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    fit(name, data)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert warnings.filters == filters
    assert capfd.readouterr() == ("", "")
    assert (data.w.transform, data.w.weights) == ("B", before.w.weights)
    assert all(v.equals(vars(before)[k]) for k, v in vars(data).items() if k != "w")


@each
def test_results_pickle_and_describe_themselves(name):
    stored = pickle.dumps(plain(name))
    assert b"pysal_ppp." not in stored  # no module but the top one
    model = pickle.loads(stored)
    assert_same(name, model)
    assert model.summary == plain(name).summary
    assert f"data{MARKUP}" in model.summary
    assert isinstance(model.output, pd.DataFrame)
    assert repr(model).startswith(f"<{type(model).__name__}: ")
    assert len(repr(model)) < 120
    assert "<b>" not in model._repr_html_()
    ax = model.plot()
    assert isinstance(ax, Axes)
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize(
    "name", [n for n in CASES if hasattr(getattr(pp, n), "plot_map")]
)
def test_a_layer_as_read_gives_the_same_map(name):
    if name == "KrigedIndex":
        pytest.skip("its regions are areas of outlets: see tests/kriging")
    layer, pictures = inputs().coords, []
    for form in layer, layer.iloc[::-1].reset_index():
        ax = plain(name).plot_map(form, edgecolor="red")
        ax.figure.canvas.draw()
        pictures.append(np.asarray(ax.figure.canvas.buffer_rgba()))
    assert ax.get_title()
    assert np.array_equal(*pictures)
    assert set(IDS["strings"]) == set(plain(name).to_frame().index)


@taking("coords")
def test_coordinates_may_keep_their_labels_in_a_column(name):
    data = inputs()
    data.coords = data.coords.iloc[::-1].reset_index()
    assert_same(name, fit(name, data))


@taking("prices")
def test_a_slipped_digit_is_named(name):
    if "Moran" in name:
        pytest.skip("these take any variable; price_relatives screens the prices")
    data = inputs()
    data.prices.iloc[3, 2] *= 100
    assert "</b>3' in column 'c2'" in " ".join(fit(name, data).notes)


@each
def test_options_are_keywords(name):
    parameters = inspect.signature(getattr(pp, name)).parameters.values()
    for p in parameters:
        assert p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        if p.kind != p.KEYWORD_ONLY and p.default is not p.empty:
            assert p.name in ("expenditures", "quantities", "x", "std_err", "sizes")
        shared = {"seed": 12345, "n_jobs": None, "progress": False, "published": False}
        assert p.default == shared.get(p.name, p.default)


@pytest.mark.parametrize(
    "name",
    [
        n
        for n in CASES
        if n != "select_window" and issubclass(getattr(pp, n), Regression)
    ],
)
def test_regressions_are_shaped_like_spregs(name):
    model = plain(name)
    assert model.betas.shape == (model.k, 1)
    assert model.vm.shape == (model.k, model.k)
    assert model.u.shape == model.predy.shape == (model.n, 1)
    assert len(model.z_stat) == model.k
    assert_allclose(model.std_err**2, np.diag(model.vm))
    columns = ["var_names", "coefficients", "std_err", "zt_stat", "prob"]
    assert model.output.columns[:5].tolist() == columns
    wide, narrow = model.confint(), model.confint(level=0.5)
    assert wide.columns.tolist() == ["lower", "upper"]
    assert (wide["lower"] <= narrow["lower"]).all()
    assert (narrow["upper"] <= wide["upper"]).all()


def public_names():
    for module, prefix in (
        (pp, ""),
        (pp.weights, "weights."),
        (pp.datasets, "datasets."),
    ):
        for name in module.__all__:
            if callable(getattr(module, name)):
                yield prefix + name, getattr(module, name)


def test_public_names_are_in_the_reference_and_have_short_signatures():
    reference = (Path(__file__).parent.parent / "docs" / "api.md").read_text().split()
    for name, value in public_names():
        assert name in reference
        methods = [
            m
            for key, m in inspect.getmembers(value, inspect.isfunction)
            if key[0] != "_"
        ]
        for call in [] if name.endswith(("Error", "Warning")) else [value, *methods]:
            text = str(inspect.signature(call))
            assert len(text) < 800, name
            assert "numpy." not in text, name


def test_no_two_classes_share_a_name():
    sources = Path(pp.__file__).parent.rglob("*.py")
    text = "\n".join(path.read_text(encoding="utf-8") for path in sources)
    names = pd.Index(re.findall(r"^class (\w+)", text, re.MULTILINE))
    assert not names[names.duplicated()].tolist()


def test_importing_leaves_out_the_extras():
    code = (
        "import sys; sys.modules.update(matplotlib=None, openpyxl=None, dask=None); "
        "import pysal_ppp as pp; print(len(pp.datasets.load_icp1985().prices))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("56", "")
