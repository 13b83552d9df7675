"""The command `levels`, and the levels and filling of `ppp`."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

SURVEY = "levels q.csv shares.csv --heading group --period month --controls shop"
RATES = "ppp p.csv e.csv --method geks --exchange-rates world.csv"


@pytest.fixture(scope="module")
def survey():
    return pp.datasets.simulate_survey(24, 3, 4, n_periods=2, repeats=1, unvisited=0.25)


@pytest.fixture(scope="module")
def model(survey):
    return pp.RegionalParities(
        survey.quotes,
        region="district",
        item="product",
        heading="group",
        period="month",
        controls="shop",
        expenditures=survey.shares,
    )


@pytest.fixture
def saved(survey, tmp_path):
    survey.quotes.to_csv(tmp_path / "q.csv", index=False, sep=";", decimal=",")
    survey.shares.to_csv(tmp_path / "shares.csv")
    survey.districts[::-1].to_file(tmp_path / "map.gpkg")


@pytest.fixture
def world(files, tmp_path):
    files.economies.drop(columns="geometry").to_csv(tmp_path / "world.csv")
    return files


def written():
    return pd.read_csv("out.csv", index_col=0)


def test_levels_equal_the_librarys(run, saved, model):
    base = model.ppp.index[2]
    done = run(f"{SURVEY} --base {base} --by-heading --worst 3 -o out.csv")
    assert ("QUOTES TO CHECK" in done.out, done.err) == (True, "")
    assert_allclose(written().iloc[:, :4], model.levels())
    assert_allclose(written()["ppp"], model.rebase(base).ppp)
    assert_allclose(written().filter(like="level_"), model.by_heading)


@pytest.mark.parametrize("layout", ["row", "wide", "long"])
def test_expenditures_in_any_layout(run, saved, survey, model, layout):
    table = pd.DataFrame([survey.shares] * len(model.ppp), model.ppp.index)
    if layout == "row":
        table[:1].to_csv("shares.csv", index=False)
    else:
        (table.stack().rename("spent") if layout == "long" else table).to_csv(
            "shares.csv"
        )
    run(f"{SURVEY} -o out.csv")
    assert_allclose(written()["level"], model.levels()["level"])


def test_unused_periods_are_pointed_out(run, saved):
    assert "--period" in run("levels q.csv").out


def test_a_layer_is_filled(run, saved, survey, model):
    run(f"{SURVEY} --layer map.gpkg --fill -w queen --x log:income -o out.gpkg")
    districts = survey.districts.set_index("name")
    w = pp.weights.contiguity(districts)
    expected = pp.SmallArea(model.levels(), w, np.log(districts["income"])).to_frame()
    found = gpd.read_file("out.gpkg").set_index("district").loc[expected.index]
    assert_allclose(found[expected.columns].astype(float), expected.astype(float), 1e-4)
    assert found.geom_equals(districts.geometry).all()


def test_filled_regions_are_spelt_as_in_the_layer(run, saved, survey):
    codes = {name: int(name[1:]) for name in survey.districts["name"]}
    survey.quotes.replace({"district": codes}).to_csv("q.csv", index=False)
    padded = [f"{code:03}" for code in codes.values()]
    survey.districts.assign(code=padded, zone=["a", "b"] * 12).to_file("coded.gpkg")
    done = run("levels q.csv --layer coded.gpkg --fill --x zone --base 2 -o out.gpkg")
    found = gpd.read_file("out.gpkg")
    assert found["district"].tolist() == padded
    assert found["ppp"].notna().equals(survey.districts["visited"])
    assert "zone_b" in done.out


def test_the_example(run):
    run("levels --example --fill -o out.csv")
    assert written()["measured"].value_counts().to_dict() == {True: 45, False: 15}


def test_ppp_writes_levels(run, world):
    run(f"{RATES} -o out.csv")
    geks = pp.GEKS(world.prices, world.expenditures)
    assert_allclose(written()["level"], geks.levels(world.exchange_rates)["level"])
    assert_allclose(written()["ppp"], geks.ppp)
    assert "--exchange-rates" in run("ppp p.csv --method cpd --levels -o out.csv").err
    assert {"lower", "level_lower", "level_se"} < set(written())


def test_ppp_fills_a_layer(run, world):
    run(f"{RATES} --layer world.csv --fill -w knn:5 --x log:gdp_pc_usd -o out.csv")
    levels = pp.GEKS(world.prices, world.expenditures).levels(world.exchange_rates)
    w, x = pp.weights.knn(world.economies, 5), np.log(world.economies["gdp_pc_usd"])
    expected = pp.SmallArea(levels, w, x).to_frame()
    assert_allclose(written()["upper"], expected["upper"], rtol=1e-5)
    assert written()["ppp"].count() == 56


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("levels q.csv --fill", "Give it with --layer"),
        ("levels q.csv --x income", "--x has no effect without --fill"),
        ("levels q.csv -w queen", "--weights has no effect without --fill"),
        ("levels q.csv --item thing", "is not a column of q.csv"),
        ("levels shares.csv", "Name it with --region"),
        (f"{SURVEY} --layer map.gpkg --fill --x log:name", "'name' has text"),
        (f"{SURVEY} --exchange-rates map.gpkg", "Name it with --rate"),
    ],
)
def test_mistakes_are_named(run, saved, line, message):
    assert message in run(line, code=1).err


def test_a_misspelt_region_is_not_filled_in(run, world):
    text = Path("world.csv").read_text("utf-8")
    Path("map.csv").write_text(text.replace("Sweden", "Sveden"), "utf-8")
    assert "'Sweden' ~ 'Sveden'" in run(f"{RATES} --layer map.csv --fill", code=1).err


def test_the_exchange_rates_are_not_overwritten(run, world):
    before = Path("world.csv").read_bytes()
    run(f"{RATES} -o world.csv", code=1)
    assert Path("world.csv").read_bytes() == before
