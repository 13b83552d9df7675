"""Each command gives what the library gives."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp

pytestmark = pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")


def written(index=None):
    return pd.read_csv("o.csv", index_col=index)


def test_first_example_in_a_process_of_its_own(icp):
    root = str(Path(pp.__file__).parent.parent)
    done = subprocess.run(
        [sys.executable, "-m", "pysal_ppp", "ppp", "--example"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": root},
    )
    assert (done.returncode, done.stderr) == (0, "")
    w = pp.weights.inverse_distance(icp.regions, power=2)
    names = {"name_ds": "ICP 1985", "name_w": "inverse:2"}
    model = pp.GCCD(icp.prices, icp.expenditures, w, base="USA", **names)
    assert done.stdout == model.summary + "\n"
    assert all(f"\n{country} " in done.stdout for country in icp.prices.index)


@pytest.mark.parametrize(
    ("line", "layer", "rows"),
    [
        ("ppp --method ccd", "ppp", 56),
        ("moran", "moran_map", 56),
        ("moran --clusters food --permutations 99", "moran", 56),
        ("trend", "trend_map", 17),
        ("local --draws 150 --burn 50", "local", 156),
        ("cpi", "cpi_map", 40 * 12),
    ],
)
def test_examples_reach_a_map(run, line, layer, rows):
    result = run(f"{line} --example --out o.gpkg")
    assert result.out.startswith("SUMMARY OF OUTPUT")
    assert result.err == ""
    found = gpd.read_file("o.gpkg", layer=layer)
    assert (len(found), found.crs is None) == (rows, False)


@pytest.mark.parametrize(
    ("options", "fit"),
    [
        ("e.csv --method ccd", lambda p, e, w: pp.CCD(p, e)),
        ("e.csv --method tornqvist", lambda p, e, w: pp.Tornqvist(p, e)),
        (
            "e.csv --method GEKS --formula walsh",
            lambda p, e, w: pp.GEKS(p, e, formula="walsh"),
        ),
        ("e.csv --method idb", lambda p, e, w: pp.GearyKhamis(p, e, variant="idb")),
        ("--method cpd --base Japan", lambda p, e, w: pp.CPD(p, base="Japan")),
        ("--method spatialcpd -w knn:5", lambda p, e, w: pp.SpatialCPD(p, w)),
        (
            "e.csv -w knn:5 --published",
            lambda p, e, w: pp.GCCD(p, e, w, published=True),
        ),
    ],
)
def test_ppp_methods(run, files, options, fit):
    run(f"ppp p.csv {options} --layer places.csv -o o.csv")
    model = fit(files.prices, files.expenditures, pp.weights.knn(files.regions, 5))
    pd.testing.assert_frame_equal(written("country"), model.to_frame())


def test_ppp_from_one_long_file_with_its_own_places(run, icp):
    long = pd.DataFrame({"p": icp.prices.stack(), "e": icp.expenditures.stack()})
    long = long.rename_axis(["country", "item"]).join(icp.regions[["lon", "lat"]])
    long.to_csv("long.csv", sep=";", decimal=",")
    run("ppp long.csv --price p --expenditure e -o o.parquet")
    w = pp.weights.inverse_distance(icp.regions, power=2)
    expected = pp.GCCD(icp.prices, icp.expenditures, w).ppp
    assert_allclose(pd.read_parquet("o.parquet")["ppp"], expected)


def test_ppp_from_sheets_whose_headers_differ_in_case(run, icp):
    with pd.ExcelWriter("b.xlsx") as book:
        icp.prices.to_excel(book, sheet_name="p")
        icp.expenditures.rename(columns=str.upper).to_excel(book, sheet_name="e")
    assert "'FILE::p'" in run("ppp b.xlsx b.xlsx --method gk", 1).err
    run("ppp b.xlsx::p b.xlsx::e --method gk -o o.csv")
    assert_allclose(written().ppp, pp.GearyKhamis(icp.prices, icp.expenditures).ppp)


@pytest.mark.parametrize("square", [False, True])
def test_moran_under_several_weights(run, files, square):
    files.borders.to_csv("b.csv", index=False)
    flows = files.borders.assign(value=np.arange(1.0, len(files.borders) + 1))
    saved = flows.set_index(["country", "neighbor"])["value"]
    (saved.unstack() if square else saved).to_csv("t.csv")
    specs = "-w exp:0.001 -w band:3000 -w borders:b.csv -w trade:t.csv"
    run(f"moran p.csv e.csv --layer places.csv {specs} --seed 1 -o o.csv")
    weights = {
        "exp:0.001": pp.weights.exponential(files.regions, 0.001),
        "band:3000": pp.weights.distance_band(files.regions, 3000),
        "borders:b.csv": pp.weights.contiguity(files.borders, files.prices.index),
        "trade:t.csv": pp.weights.trade(flows, files.prices.index),
    }
    relatives = pp.price_relatives(files.prices, files.expenditures)
    expected = pp.MoranTable(relatives, weights, seed=1).output
    assert written().weights.tolist() == expected.weights.tolist()
    assert_allclose(written()[["I", "p_sim"]], expected[["I", "p_sim"]])


@pytest.mark.parametrize("turned", [False, True])
def test_trend(run, turned):
    cities = pp.datasets.load_us_city_cpi()
    (cities.prices.T if turned else cities.prices).to_csv("cpi.csv")
    cities.regions.to_file("cities.geojson")
    run("trend cpi.csv --layer cities.geojson --lags 1,3 --published -o o.csv")
    w = pp.weights.inverse_distance(cities.regions, power=2)
    model = pp.CommonTrendGMM(cities.prices, w, lags=(1, 3), published=True)
    table = written("var_names")
    assert table.coefficients["half_life"] == pytest.approx(model.half_life)
    assert_allclose(table[["lower", "upper"]], model.confint())


def test_local_with_variables_named_x_and_y(run):
    sim = pp.datasets.simulate_regimes(40)
    sim.regions.join(sim.x).join(sim.y).to_file("d.gpkg")
    result = run("local d.gpkg --y Y --x x --method sale -m 15 25 -o o.csv")
    best = pp.select_window(sim.y, sim.x, sim.w, sim.regions, [15, 25]).best
    model = pp.SALE(sim.y, sim.x, sim.w, sim.regions, best)
    assert_allclose(written("region"), model.output)
    assert result.out.count("SUMMARY OF OUTPUT") == 2


def test_local_convergence(run):
    world = pp.datasets.load_world_growth()[:40]
    world.drop(columns="geometry").to_csv("g.csv")
    growth = "--growth gdp_pc_1970 gdp_pc_2017 --years 47"
    run(f"local g.csv {growth} -m 30 --draws 150 --burn 50 -o o.csv")
    y, x = pp.growth_variables(world.gdp_pc_1970, world.gdp_pc_2017, years=47)
    model = pp.BSALE(y, x, pp.weights.knn(world, 6), world, 30, draws=150, burn=50)
    assert_allclose(written().speed, model.convergence(47).speed)


def test_cpi_with_target_and_aggregate(run):
    sim = pp.datasets.simulate_quotes(12, 3, n_areas=2, n_items=2)
    quotes = sim.quotes.rename(columns=str.upper)
    quotes = pd.DataFrame(quotes).drop(columns="GEOMETRY")
    quotes.assign(X=sim.quotes.geometry.x, Y=sim.quotes.geometry.y).to_csv("q.csv")
    sim.outlets.to_file("all.gpkg")
    sim.expenditures.to_csv("e.csv")
    line = "cpi q.csv --crs 6933 --by Area item --target all.gpkg --chain previous"
    model = pp.KrigedIndex(
        sim.quotes, by=["area", "item"], target=sim.outlets, chain=True
    )
    columns = ["index", "std_err", "classical"]
    run(f"{line} -o o.csv")
    assert_allclose(written()[columns], model.output[columns], rtol=1e-6)
    assert "AGGREGATE" in run(f"{line} --aggregate e.csv --keep area -o o.csv").out
    expected = model.aggregate(sim.expenditures, by="area")
    assert_allclose(written()[columns], expected[columns], rtol=1e-6)


def test_cpi_by_numbered_cells(run):
    sim = pp.datasets.simulate_quotes(12, 3, n_areas=2)
    for name, table in [("q.gpkg", sim.quotes), ("all.gpkg", sim.outlets)]:
        table.assign(zone=pd.factorize(table["area"], sort=True)[0]).to_file(name)
    Path("e.csv").write_text("zone,spent\n0,5\n1,6\n")
    run("cpi q.gpkg --by zone --target all.gpkg --aggregate e.csv --keep zone -o o.csv")
    model = pp.KrigedIndex(sim.quotes, by="area", target=sim.outlets)
    assert_allclose(written()["index"], model.output["index"])
    assert written().zone.dtype.kind == "i"


@pytest.mark.parametrize("suffix", ["csv", "parquet", "gpkg"])
def test_results_can_be_read_back(run, suffix):
    run(f"local --example --method sale -m 60 -o o.{suffix}")
    read = {"csv": pd.read_csv, "parquet": pd.read_parquet, "gpkg": gpd.read_file}
    expected = read[suffix](f"o.{suffix}").set_index("iso3")[["rho", "half_life"]]
    assert np.isinf(expected.half_life).any()
    pd.testing.assert_frame_equal(
        pp.read_table(f"o.{suffix}")[list(expected)], expected
    )


def test_the_bundled_files_with_options_between_them(run):
    for file in (Path(pp.datasets.__file__).parent / "data/icp1985").glob("*.csv"):
        shutil.copy(file, file.name)
    run("ppp prices.csv --base USA --layer capitals.csv expenditures.csv -o o.csv")
    prices, spending = map(pp.read_table, ["prices.csv", "expenditures.csv"])
    w = pp.weights.inverse_distance(pp.datasets.load_icp1985().regions, power=2)
    assert_allclose(written().ppp, pp.GCCD(prices, spending, w, base="USA").ppp)


def test_cpi_names_rows_as_the_file_numbers_them(run):
    rows = ["outlet,lon,lat,period,price", "a,1,1,Jan 2024,2", "a,1,1,Feb 2024,3"]
    Path("q.csv").write_text("\n".join([*rows, "b,2,2,Feb 2024,.."]))
    result = run("cpi q.csv --base 02/2024 -o o.csv")
    assert "Left out 1 row of q.csv with no price: 4." in result.err
    assert_allclose(written()["index"], [2 / 3, 1])
    Path("q.csv").write_text("\n".join([*rows, rows[1]]))
    assert "rows 2, 4" in run("cpi q.csv", 1).err
