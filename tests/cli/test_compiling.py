"""Compiling an index, and drawing its sample, from the command line."""

import geopandas as gpd
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

CELL = ["area", "item"]


@pytest.fixture
def data(tmp_path):
    world = {"n_areas": 2, "n_items": 2, "n_frame": 40, "missing": 0.1, "n_brands": 3}
    data = pp.datasets.simulate_quotes(12, 4, **world)
    days = (10 + data.quotes["outlet"] % 4).astype(str)
    data.quotes.assign(period=data.quotes["period"] + "-" + days).to_file(
        tmp_path / "q.gpkg"
    )
    data.outlets.rename(columns={"area": "NAME"}).to_file(tmp_path / "all.gpkg")
    return data


def test_groups_imputation_and_dates(run, data):
    line = "cpi q.gpkg --by area item --target all.gpkg --chain previous --base 01/2025"
    options = {"by": CELL, "target": data.outlets, "chain": True, "base": "2025-01"}
    columns = ["index", "std_err", "rate", "imputed"]
    for flags, more in [
        ("--group Brand --impute 1", {"group": "brand", "impute": 1}),
        ("--no-impute", {"impute": False}),
    ]:
        run(f"{line} --freq m {flags} -o o.gpkg")
        expected = pp.KrigedIndex(data.quotes, **options, **more).output
        found = gpd.read_file("o.gpkg", layer="cpi")
        assert_allclose(found[columns], expected[columns], rtol=1e-6)
        assert found["period"].tolist() == expected["period"].tolist()


def test_levels_price_updating_and_contributions(run, data):
    weights = data.expenditures.reset_index()
    weights["division"] = weights["item"].map({"item 1": "food", "item 2": "fuel"})
    weights.to_csv("e.csv", index=False)
    line = "cpi q.gpkg --by area item --freq M --aggregate e.csv -o o.csv"
    fit = pp.KrigedIndex(data.quotes, by=CELL)
    expected = fit.aggregate(weights, by="division", price_update="2025-02")
    for update in ("2025-02", "2024-12=2025-02"):
        run(f"{line} --keep division --price-update {update}")
        assert_allclose(pd.read_csv("o.csv")["index"], expected["index"])
    assert "Contributions" in run(f"{line} --contributions division --keep area").out
    parts = fit.contributions(weights, by="division", within="area")
    assert_allclose(pd.read_csv("o.csv")["to_rate"], parts["to_rate"])
    assert "without --aggregate" in run("cpi q.gpkg --price-update 2025", 1).err


def test_outlets_with_no_brand(run, data):
    quotes, frame = (
        t.assign(brand=t["brand"].str[-1].mask(t["outlet"] % 3 == 0))
        for t in (data.quotes, data.outlets)
    )
    quotes.to_file("blank.gpkg")
    frame.to_file("frame.gpkg")
    run("cpi blank.gpkg --by area item --target frame.gpkg --group brand -o o.csv")
    expected = pp.KrigedIndex(quotes, by=CELL, target=frame, group="brand").output
    assert_allclose(pd.read_csv("o.csv")["index"], expected["index"], rtol=1e-6)


def test_weights_with_numbered_levels_and_the_quotes_name_for_periods(run, data):
    data.quotes.rename(columns={"period": "month"}).to_file("m.gpkg")
    old = data.expenditures.rename("weight").reset_index().assign(period="2024-12")
    weights = pd.concat([old, old.assign(period="2025-01", weight=[1, 2, 3, 4])])
    weights["subclass"] = 110 + weights["item"].str[-1].astype(int)
    weights.rename(columns={"period": "month"}).to_csv("e.csv", index=False)
    line = "cpi m.gpkg --by area item --period month --aggregate e.csv -o o.csv"
    run(line)
    expected = pp.KrigedIndex(data.quotes, by=CELL).aggregate(weights)
    assert_allclose(pd.read_csv("o.csv")["index"], expected["index"])
    weights.assign(before=weights["weight"] / 3).to_csv("e.csv", index=False)
    assert "one of expenditures" in run(line, 1).err


def test_a_sample_is_drawn(run, data, monkeypatch):
    expected = pp.select_outlets(data.outlets, 6, by="area", group="brand", seed=3)
    line = "select all.gpkg --by name --group brand --seed 3"
    assert "Outlets by brand" in run(f"{line} -n 6 -o o.csv").out
    columns = ["outlet", "probability"]
    assert_allclose(pd.read_csv("o.csv")[columns], expected[columns])
    assert "with -n" in run(line, 1).err
    run("select --example -o o.gpkg")
    assert len(gpd.read_file("o.gpkg").geometry) == 40
