from dataclasses import dataclass

import pytest

from pysal_ppp.cli import main


@dataclass
class Run:
    code: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and check that it ends as expected."""
    monkeypatch.chdir(tmp_path)

    def call(line, code=0):
        result = Run(main(line.split()), *capsys.readouterr())
        assert result.code == code, result.err
        if code:
            assert result.out == ""
            assert result.err.count("\n") == 1
        return result

    return call


@pytest.fixture
def files(icp, tmp_path):
    """The 1985 data, saved in the folder where commands run."""
    icp.prices.to_csv(tmp_path / "p.csv")
    icp.expenditures.to_csv(tmp_path / "e.csv")
    icp.regions.drop(columns="geometry")[::-1].to_csv(tmp_path / "places.csv")
    return icp
