"""Messages, exit codes, and what becomes of the output file."""

import csv
import os
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import pysal_ppp as pp


@pytest.mark.parametrize("command", ["", "ppp", "moran", "trend", "local", "cpi"])
def test_help(run, command):
    assert "--example" in run(f"{command} --help").out


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "required"),
        ("ppp --method ols", 2, "invalid choice"),
        ("ppp p.csv --where a", 2, "COLUMN=LABEL"),
        ("trend --example --lags one", 2, "such as 1,3"),
        ("ppp", 1, "or --example"),
        ("ppp p.csv --example", 1, "not both"),
        ("ppp absent.csv", 1, "There is no file absent.csv"),
        ("ppp p.csv --method cpd --layer no.gpkg", 1, "There is no file no.gpkg"),
        (f"ppp p.csv --method cpd -o {'o' * 300}.csv", 1, "cannot be written"),
        ("ppp p.csv e.csv more.csv", 2, "unrecognized arguments: more.csv"),
        ("ppp p.csv e.csv -w trade:places.csv -o ./places.csv", 1, "also an input"),
        ("ppp p.csv", 1, "needs expenditures"),
        ("ppp p.csv e.csv", 1, "--layer"),
        ("ppp p.csv e.csv --layer e.csv", 1, "e.csv has no geometry"),
        ("ppp p.csv e.csv --layer places.csv --id iso3", 1, "lacks 55 regions"),
        ("ppp --example --base usa", 1, "--base 'usa' is not a region. Did you mean"),
        ("ppp --example --method gk --published", 1, "--published has no effect"),
        ("ppp --example -w knn", 1, "as in knn:6"),
        ("ppp --example -w knn:99", 1, "--weights knn:99: k must be"),
        ("ppp --example -w queen", 1, "the layer must hold polygons"),
        ("ppp --example -w rook", 1, "is none of"),
        ("ppp --example -w knn:2 -w knn:3", 1, "once"),
        ("ppp --example -o o.xlsx", 1, "must end in"),
        ("ppp --example -o absent/o.csv", 1, "does not exist"),
        ("ppp p.csv e.csv -o e.csv", 1, "is also an input"),
        ("moran --example --clusters Fuel", 1, "--clusters 'Fuel' is not a column"),
        ("local places.csv -m 9", 1, "either --y"),
        ("cpi p.csv", 1, "Name it with --outlet."),
    ],
)
def test_bad_input_gives_one_line(run, files, line, code, message):
    err = run(line, code).err
    assert err.startswith("pysal-ppp: error: ")
    assert message in err


@pytest.mark.parametrize(
    ("text", "advice", "options"),
    [
        ("r;a;b|A;1,234;2|B;3;4", "--decimal ','", "--decimal ,"),
        ("r,01/02/2024,01/03/2024|A,1,2|B,3,4", "--monthfirst", "--monthfirst"),
        (
            "r,item,kind,v|A,a,p,1|A,b,p,2|B,a,p,3|B,b,p,4|A,a,q,1|B,b,q,1",
            "--where kind=p",
            "--where kind=p",
        ),
    ],
)
def test_advice_names_the_option_that_works(run, text, advice, options):
    Path("t.csv").write_text(text.replace("|", "\n"))
    assert advice in run("ppp t.csv t.csv --method gk", 1).err
    run(f"ppp t.csv t.csv --method gk {options}")


def test_warnings_are_told_once_and_without_a_trace(run, icp):
    result = run("local --example -m 20 --draws 60 --burn 20")
    assert "Warning:" in result.out
    assert result.err == ""
    icp.prices.rename({"USA": "États-Unis"}).to_csv("p.csv", encoding="cp1252")
    (line,) = run("ppp p.csv --method cpd").err.splitlines()
    assert line.startswith("pysal-ppp: warning: p.csv is not UTF-8")


@pytest.mark.parametrize("name", ["o.csv", "o.parquet", "o.gpkg"])
def test_a_failed_run_leaves_the_output_whole(run, monkeypatch, name):
    def fill_the_disk(*arguments, **options):
        path = next(a for a in arguments if isinstance(a, Path))
        path.write_text("half")
        raise OSError(28, "No space left on device")

    run(f"ppp --example --method tornqvist -o {name}")
    before = Path(name).read_bytes()
    run(f"ppp --example --base Atlantis -o {name}", 1)
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    monkeypatch.setattr(pd.DataFrame, "to_parquet", fill_the_disk)
    monkeypatch.setattr(pyogrio, "write_dataframe", fill_the_disk)
    assert "No space left" in run(f"ppp --example --method gk -o {name}", 1).err
    assert Path(name).read_bytes() == before
    assert os.listdir() == [name]


def test_a_geopackage_keeps_the_users_layers(run, icp):
    icp.regions.to_file("o.gpkg", layer="capitals")
    before = gpd.read_file("o.gpkg")
    for method in ("gk", "tornqvist"):
        run(f"ppp --example --method {method} -o o.gpkg")
    assert sorted(gpd.list_layers("o.gpkg")["name"]) == ["capitals", "ppp"]
    assert gpd.read_file("o.gpkg", layer="capitals").equals(before)
    expected = pp.Tornqvist(icp.prices, icp.expenditures, base="USA").ppp
    assert gpd.read_file("o.gpkg", layer="ppp").ppp.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("Moran", "has a layer 'Moran'"),
        ("moran_map", "has a layer 'moran_map'"),
        ("open", "is open in another program"),
        ("text", "cannot be read"),
    ],
)
def test_a_geopackage_that_would_lose_something_is_refused(run, icp, case, message):
    icp.regions.to_file("o.gpkg", layer=case)
    if case == "open":
        Path("o.gpkg-wal").touch()
    if case == "text":
        Path("o.gpkg").write_text("my notes")
    before = Path("o.gpkg").read_bytes()
    assert message in run("moran --example --permutations 9 -o o.gpkg", 1).err
    assert Path("o.gpkg").read_bytes() == before


def test_negative_numbers_stay_numbers(run):
    run("moran --example --clusters food --permutations 9 -o o.csv")
    assert pd.read_csv("o.csv")["score"].min() < 0


def test_an_interrupt_is_one_line(run, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(pp.datasets, "load_icp1985", interrupt)
    assert "Interrupted" in run("ppp --example", 130).err


def test_a_missing_extra_stops_the_run_at_once(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "pip install pyarrow" in run("local --example -o o.parquet", 1).err


def test_labels_stay_text_in_a_spreadsheet(run):
    labels = [
        "=1+1",
        "+A1",
        "-A1",
        "@SUM(A1)",
        "-5",
        "+34",
        "a;=1",
        "Côte",
        "NA",
        "007",
    ]
    table = pd.DataFrame({"a": range(1, 11), "b": 2.0}, pd.Index(labels, name="=id"))
    table.to_csv("p.csv")
    for name in ("o.csv", "o.parquet", "o.gpkg"):
        run(f"ppp p.csv --method cpd -o {name}")
        assert list(pp.read_table(name).index) == labels
    text = Path("o.csv").read_text("utf-8-sig")
    cells = [row[0] for row in csv.reader(text.splitlines())]
    assert cells == ["'=id", *(f"'{label}" for label in labels[:6]), *labels[6:]]
    assert '"a;=1"' in text
    assert gpd.read_file("o.gpkg")["=id"].tolist() == labels
