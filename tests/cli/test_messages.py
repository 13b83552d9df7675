"""The library's messages, as the command line rewords them.

Each is provoked in the library itself, so rewording one there fails a test here.
"""

from pathlib import Path

import pytest

from pysal_ppp.cli._main import _PHRASES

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
        "1 region that the data lack: 'Z'",
    ),
    "in where but not in ids": (
        "moran v.csv -w borders:b.csv",
        0,
        "1 region that the data lack: 'Z'",
    ),
    "where has no CRS": ("moran v.csv --layer l.csv", 0, ": The layer has no CRS"),
    "set_crs": ("moran v.csv --layer l.csv", 0, "pass --crs 4326."),
    "`weight`": ("cpi q.csv --formula laspeyres", 1, "needs --weight, the column"),
    "base=": ("cpi q.csv --base 9", 1, "--base '9' is not a period"),
    "where": ("moran v.csv --layer l.csv -w queen", 1, "the layer must hold polygons"),
}


def test_every_phrase_has_a_case():
    assert set(_PHRASES) <= set(CASES)


@pytest.mark.parametrize("phrase", CASES)
def test_reworded(run, phrase):
    for name, text in FILES.items():
        Path(name).write_text(text.replace("|", "\n"))
    line, code, expected = CASES[phrase]
    assert expected in run(line, code).err
