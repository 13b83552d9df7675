"""The library's messages, with its options spelt as flags."""

import shlex
import warnings
from pathlib import Path

import pytest

import pysal_ppp as pp
from pysal_ppp.cli import main

FILES = {
    "v.csv": "r,v|A,1.5|B,2|C,4|D,3|E,9",
    "b.csv": "a,b|A,B|B,C|C,D|D,E|E,Z",
    "t.csv": "a,b,value|A,B,1|B,C,2|C,D,3|D,E,4|E,Z,5",
    "l.csv": "r,x,y|A,1,1|B,2,3|C,4,2|D,7,5|E,8,9",
    "d.csv": "r,01/02/2024,01/03/2024|A,1,2|B,3,4",
    "q.csv": "outlet,lon,lat,period,price|a,1,1,1,2|a,1,1,2,3",
}
#: For each phrase, a command that provokes it, its exit code and what it then says.
CASES = {
    "dayfirst=True": ("moran d.csv", 1, "Pass --dayfirst if the day"),
    "dayfirst=False": ("moran d.csv", 1, "or --monthfirst if the month"),
    "in flows but not in ids": (
        "moran v.csv -w trade:t.csv",
        0,
        "but not in the data: 'Z'",
    ),
    "in where but not in ids": (
        "moran v.csv -w borders:b.csv",
        0,
        "but not in the data: 'Z'",
    ),
    "where has no CRS": ("moran v.csv --layer l.csv", 0, ": the layer has no CRS"),
    "set_crs": ("moran v.csv --layer l.csv", 0, "pass --crs 4326."),
    "`weight`": ("cpi q.csv --formula laspeyres", 1, "needs --weight, the column"),
    "base=": ("cpi q.csv --base 9", 1, "--base '9' is not a period"),
    "where": ("moran v.csv --layer l.csv -w queen", 1, "the layer must hold polygons"),
    "index=": ("moran v.csv --index q", 1, "--index 'q' is not a column"),
}


@pytest.mark.parametrize("phrase", CASES)
def test_reworded(run, phrase):
    for name, text in FILES.items():
        Path(name).write_text(text.replace("|", "\n"))
    line, code, expected = CASES[phrase]
    assert expected in run(line, code).err


def test_a_label_that_looks_like_an_option_is_left_alone(run):
    Path("t.csv").write_text("r,v\nseed=1,1.5\nseed=1,2\nB,3")
    assert "has 'seed=1' more than once" in run("moran t.csv", 1).err


def test_advice_can_be_pasted_into_a_shell(run, capsys):
    rows = [
        f"{r},{item},{kind},{1 + i + j}"
        for i, r in enumerate("AB")
        for j, item in enumerate("xy")
        for kind in ("farmer's own", "other")
    ]
    Path("t.csv").write_text("\n".join(["region,item,kind,v", *rows]))
    advice = run("ppp t.csv --method cpd", 1).err.split("as in ")[1].split(". ")[0]
    assert main(["ppp", "t.csv", "--method", "cpd", *shlex.split(advice)]) == 0


def test_other_libraries_warnings_are_shown(run, monkeypatch):
    load = pp.datasets.load_icp1985

    def noisy():
        warnings.warn("the grid is out of date", FutureWarning, stacklevel=1)
        return load()

    monkeypatch.setattr(pp.datasets, "load_icp1985", noisy)
    err = run("ppp --example --method gk").err
    assert err == "pysal-ppp: warning: FutureWarning: the grid is out of date\n"


def test_aggregate_and_drop(run):
    rows = "A,x,1|A,x,4|A,y,3|B,x,4|B,y,6|World,x,9|World,y,1"
    Path("t.csv").write_text(f"region,item,price|{rows}".replace("|", "\n"))
    err = run("ppp t.csv --method cpd --drop World", 1).err
    assert "--aggregate 'mean'" in err
    assert "pysal-ppp levels" in err
    line = "ppp t.csv --method geks --formula jevons --aggregate geometric --drop"
    run(f"{line} World -o o.csv")
    assert pp.read_table("o.csv")["ppp"].to_dict() == pytest.approx({"A": 1, "B": 2})
    assert "--drop 'Mars' names no column" in run(f"{line} World Mars", 1).err


def test_columns_named_like_a_geopackages_own_are_all_written(run):
    rows = [f"r{i},{i % 3}.5,{i % 4}.25,{i},{i * i % 7}" for i in range(9)]
    Path("t.csv").write_text("\n".join(["name,fid,fid_,lon,lat", *rows]))
    run("moran t.csv -w knn:3 --permutations 9 -o o.gpkg")
    written = pp.read_table("o.gpkg", sheet="moran_map")
    assert written.iloc[1].tolist() == [1.5, 1.25]
