import shutil
from pathlib import Path

import esda
import geopandas as gpd
import libpysal
import pandas as pd
import pytest
import shapely

import pysal_ppp as pp

LABELS = ["01", "02", "New York", "04", "05", "06"]
VALUES = pd.DataFrame({"v": [1.5, 2, 4, 3, 9, 7]}, pd.Index(LABELS, name="region"))
CHAIN = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]


def gal(ids, head="6"):
    lines = [head]
    for i, label in enumerate(ids):
        near = [ids[j] for j in (i - 1, i + 1) if 0 <= j < len(ids)]
        lines += [f"{label} {len(near)}", " ".join(near)]
    return "\n".join(lines) + "\n"


def expected(pairs=CHAIN):
    w = pp.weights.contiguity([(LABELS[a], LABELS[b]) for a, b in pairs], LABELS)
    return pytest.approx(pp.MoranTable(VALUES, w).output["I"][0])


@pytest.fixture
def moran(run):
    VALUES.to_csv("v.csv")

    def call(options):
        err = run(f"moran v.csv {options} -o o.csv").err
        return pd.read_csv("o.csv")["I"][0], err

    return call


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_gal_with_lost_zeros_and_underscores(moran, encoding):
    text = gal(["1", "2", "New_York", "4", "5", "6"]).replace("\n", "\r\n\r\n")
    Path("w.GAL").write_bytes(text.encode(encoding))
    assert moran("-w w.GAL") == (expected(), "")


@pytest.mark.parametrize("suffix", ["gal", "gwt"])
def test_what_libpysal_writes_with_an_island(moran, suffix):
    pairs = [(LABELS[a], LABELS[b]) for a, b in CHAIN[:-1]]
    w = pp.weights.contiguity(pairs, LABELS[::-1])
    w.to_file(f"w.{suffix}")
    getattr(libpysal.graph.Graph.from_W(w), f"to_{suffix}")(f"g.{suffix}")
    for name in "wg":
        assert moran(f"-w {name}.{suffix}") == (expected(CHAIN[:-1]), "")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("data", "column", "weights"),
    [
        ("columbus/columbus.shp", "CRIME", "columbus/columbus.gal"),
        ("sids2/sids2.shp", "SIDR74", "sids2/sids2.gal"),
        ("baltim/baltim.shp", "PRICE", "baltim/baltim_k4.gwt"),
    ],
)
def test_geodas_files_give_what_libpysal_and_esda_give(run, data, column, weights):
    data, weights = (
        Path(libpysal.examples.__file__).parent / p for p in (data, weights)
    )
    gpd.read_file(data).to_file("d.gpkg")
    shutil.copy(weights, weights.name)
    run(f"moran d.gpkg --values {column} -w {weights.name} --permutations 9 -o o.csv")
    w = libpysal.weights.W.from_file(str(weights))
    peer = esda.Moran(gpd.read_file(data)[column], w, permutations=0)
    assert pd.read_csv("o.csv")["I"][0] == pytest.approx(peer.I)


def test_row_numbers_are_the_layers(run):
    VALUES.set_axis(list("abcdef")).iloc[[2, 0, 4, 1, 5, 3]].to_csv("v.csv")
    pd.DataFrame({"name": list("abcdef"), "lon": 1.5}).to_csv("l.csv", index=False)
    Path("w.gal").write_text(gal(list("012345")))
    assert (
        "to l.csv by position" in run("moran v.csv -w w.gal --layer l.csv -o o.csv").err
    )
    assert pd.read_csv("o.csv")["I"][0] == expected()


def test_ids_from_a_column_that_the_data_lack(run):
    VALUES.set_axis(pd.Index(range(1, 7), name="code")).to_csv("v.csv")
    Path("w.gal").write_text(gal(list("123456"), "0 6 layer POLYID"))
    assert "'POLYID', which the data lack" in run("moran v.csv -w w.gal").err


@pytest.mark.parametrize("options", [{"header": False, "index": False}, {}])
def test_borders_with_no_header_or_with_row_numbers(moran, options):
    pairs = pd.DataFrame([(LABELS[a], LABELS[b]) for a, b in CHAIN], columns=["a", "b"])
    pairs.to_csv("b.csv", **options)
    assert moran("-w borders:b.csv") == (expected(), "")


def test_ids_from_the_column_that_the_header_names(moran):
    ids = ["60", "50", "40", "30", "20", "10"]
    pd.DataFrame({"name": LABELS, "POLYID": ids})[::-1].to_csv("l.csv", index=False)
    Path("w.gal").write_text(gal(ids, "0 6 layer POLYID"))
    assert moran("-w w.gal --layer l.csv") == (expected(), "")


@pytest.mark.parametrize(("labelled", "ids"), [(True, "012345"), (False, "123456")])
def test_row_numbers_are_matched_by_position_and_said_so(run, labelled, ids):
    VALUES.set_axis(list("abcdef")).assign(u=VALUES.v.values).to_csv(
        "v.csv", index=labelled
    )
    Path("w.gal").write_text(gal(list(ids)))
    assert "by position" in run("moran v.csv -w w.gal -o o.csv").err
    assert pd.read_csv("o.csv")["I"][0] == expected()


def test_gwt_distances(moran):
    ids = [label.replace(" ", "_") for label in LABELS]
    links = [f"{ids[a]} {ids[b]} {a + b}" for p in CHAIN for a, b in (p, p[::-1])]
    Path("w.gwt").write_text("\n".join(["0 6 layer Unknown", *links]))
    weighted, err = moran("-w w.gwt")
    assert weighted != expected()
    assert "--binary" in err
    assert moran("-w w.gwt --binary") == (expected(), "")


def test_queen_from_a_layer_with_more_regions(moran):
    boxes = [shapely.box(i, 0, i + 1, 1) for i in range(7)]
    layer = gpd.GeoDataFrame({"name": [*LABELS, "more"]}, geometry=boxes, crs=3857)
    layer[::-1].to_file("l.shp")
    assert moran("-w queen --layer l.shp") == (expected(), "")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("w.gal", "", "must begin with the number of regions"),
        ("w.gal", "6\na 2\nb\n", "line 3, should have the 2 neighbours of 'a'"),
        ("w.gal", "6\na 1\nb\n", "lists 'b' as a neighbour"),
        ("w.gal", gal(list("abc")), "has 3 regions, but its first line says 6"),
        ("w.gal", gal(["a b", "c"]), "an id can hold a space only if"),
        ("w.gwt", "6\n", "lacks"),
        ("w.gwt", "6\n\n01 02\n", "line 3, should have two ids and a weight"),
        ("w.gal", gal(list("abcdef")), "lacks '01'"),
        ("w.gal", gal(list("123456")), "lacks 'New York'"),
        ("w.gwt", "6\n01 02 -1\n", "line 2, should have two ids and a weight"),
        ("w.gwt", "6\n01 02 1\n02 O4 1\n", "lacks"),
    ],
)
def test_faulty_weights_files(run, name, text, message):
    VALUES.to_csv("v.csv")
    Path(name).write_text(text)
    assert message in run(f"moran v.csv -w {name}", 1).err
