import datetime as dt

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

import pysal_ppp as pp

BODY = (
    "007,-2.5,36.75,NA,2025-05,1.209|007,-2.5,36.75,NA,2025-06,1.249|"
    "12,-3.5,37.1,04,2025-05,1.3"
)
CLEAN = f"outlet,lon,lat,area,period,price|{BODY}"
QUOTES = gpd.GeoDataFrame(
    {
        "outlet": ["007", "007", "12"],
        "lon": [-2.5, -2.5, -3.5],
        "lat": [36.75, 36.75, 37.1],
        "area": ["NA", "NA", "04"],
        "period": ["2025-05", "2025-06", "2025-05"],
        "price": [1.209, 1.249, 1.3],
    },
    geometry=gpd.points_from_xy([-2.5, -2.5, -3.5], [36.75, 36.75, 37.1], crs=4326),
)


def dated(*periods):
    return "outlet,lon,lat,period,price|" + "|".join(f'a,1,2,"{p}",3' for p in periods)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        f" OUTLET,Lon ,LAT,Area,Period, Price|{BODY}",
        f"store,lon,lat,area,month,value|{BODY}",
        f"Fuel prices||{CLEAN}||Source: a survey",
        "outlet,lon,lat,area,May 2025,Jun 2025|007,-2.5,36.75,NA,1.209,1.249|"
        "12,-3.5,37.1,04,1.3,:",
    ],
)
def test_untidy_and_wide_files_read_as_the_clean_one(save, text):
    assert_geodataframe_equal(pp.read_quotes(save(text)), QUOTES)


@pytest.mark.parametrize("suffix", ["parquet", "gpkg", "xlsx"])
def test_other_formats(tmp_path, suffix):
    path = tmp_path / f"q.{suffix}"
    if suffix == "xlsx":
        QUOTES.drop(columns="geometry").to_excel(path, index=False)
    else:
        (QUOTES.to_parquet if suffix == "parquet" else QUOTES.to_file)(path)
    assert_geodataframe_equal(pp.read_quotes(path), QUOTES)


@pytest.mark.parametrize(
    ("spellings", "expected"),
    [
        (
            ["2024/01/31", "31.01.2024", "31/1/24", "31 Jan 2024", "31-JAN-24"]
            + ["January 31st, 2024", "2024-01-31 00:00:00", "2024-01-31T00:00:00Z"],
            "2024-01-31",
        ),
        (["31.01.24", "31-01-24"], "2024-01-31"),
        (["1/31/2024", "01-31-2024"], "2024-01-31"),
        (
            ["2024-9", "2024M09", "09/2024", "Sept. 2024", "Sep-24", "2024 09"],
            "2024-09",
        ),
        (["2024Q1", "2024-q1", "Q1 2024"], "2024Q1"),
        (["2017", "2017 [YR2017]"], 2017),
        (["10"], 10),
        (["before"], "before"),
    ],
)
def test_spellings_of_a_period(save, spellings, expected):
    assert set(pp.read_quotes(save(dated(*spellings))).period) == {expected}


def test_financial_years_stay(save):
    years = ["2011-12", "2012-13"]
    assert pp.read_quotes(save(dated(*years))).period.tolist() == years


@pytest.mark.parametrize("options", [{}, {"period": "month"}])
def test_years_and_months_in_two_columns(save, options):
    path = save("outlet,lon,lat,year,month,price|a,1,2,2024,12,3|a,1,2,2025,1,4")
    assert pp.read_quotes(path, **options).period.tolist() == ["2024-12", "2025-01"]


def test_months_that_are_not_understood_are_announced(save):
    with pytest.warns(UserWarning, match="gave no quotes: 'sty-24'"):
        pp.read_quotes(save("outlet,lon,lat,sty-24,feb-24,mar-24|a,1,2,3,4,5"))


def test_a_last_outlet_with_a_colon_is_no_footer(save):
    assert len(pp.read_quotes(save(CLEAN.replace("|12,", "|Shop: 12,")))) == 3


def test_metres_with_a_thousands_point(save):
    path = save("outlet;x;y;period;price|a;440.125;4.474.000;1;1,5")
    with pytest.raises(pp.InputError, match="ambiguous"):
        pp.read_quotes(path)
    assert pp.read_quotes(path, decimal=",").geometry.x[0] == 440125


def test_workbook_dates(workbook):
    rows = [["outlet", "lon", "lat", "date", "price"]]
    rows += [[1, 2.5, 3.5, day, 4] for day in (dt.date(2024, 2, 1), "13/02/2024")]
    periods = pp.read_quotes(workbook(S=rows)).period
    assert periods.tolist() == ["2024-02-01", "2024-02-13"]


def test_day_or_month_first(save):
    path = save(dated("01/01/2024", "01/02/2024"))
    with pytest.raises(pp.InputError, match="'01/02/2024'.*ambiguous.*dayfirst="):
        pp.read_quotes(path)
    assert pp.read_quotes(path, dayfirst=True).period[1] == "2024-02-01"
    assert pp.read_quotes(path, dayfirst=False).period[1] == "2024-01-02"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (dated("13/01/2024", "01/13/2024"), {}, "day first in '13/01/2024'"),
        (dated("31/02/2024"), {}, "no day 31 of month 2"),
        (dated("2024-01", "soon"), {}, "row 3, column 'period', has 'soon'"),
        (dated("2024-01", ""), {}, "row 3, column 'period', has no value"),
        (dated("45322"), {}, "serial number"),
        (CLEAN.replace("1.3", "closed"), {}, "row 4, column 'price', has 'closed'"),
        (CLEAN.replace("price", "cost"), {}, "Name it with price="),
        (CLEAN.replace("lon", "a"), {}, "x= and y="),
        (CLEAN.replace("area", "LAT"), {"x": "lon", "y": "lat"}, "two columns named"),
        (CLEAN, {"x": "lon"}, "both columns"),
        (CLEAN, {"crs": "flat"}, "not a known reference system"),
        (CLEAN, {"outlet": "price"}, "three different"),
        ("outlet,period,price,wkt|a,1,2,here", {}, "not WKT"),
    ],
)
def test_faulty_quotes(save, text, options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.read_quotes(save(text), **options)


def test_own_names_and_projected_coordinates(save):
    path = save("Tienda;E;N;Mes;Precio;Peso|a;440000,5;4474000;3;1,5;0,25")
    names = {"outlet": "tienda", "period": "mes", "price": "precio"}
    quotes = pp.read_quotes(path, x="e", y="n", crs=25830, **names)
    assert quotes.crs.to_epsg() == 25830
    assert quotes.geometry.x[0] == 440000.5
    assert quotes.loc[0, [*names, "peso"]].tolist() == ["a", 3, 1.5, 0.25]


def test_x_and_y_claim_no_crs(save):
    assert pp.read_quotes(save("outlet,x,y,period,price|a,1,2,3,4")).crs is None
    quotes = pp.read_quotes(save("outlet,period,price,geometry|a,3,4,POINT (1 2)"))
    assert (quotes.crs, quotes.geometry.y[0]) == (None, 2)


def test_a_layers_crs_is_not_overruled(tmp_path):
    QUOTES.to_file(tmp_path / "q.gpkg")
    with pytest.raises(pp.InputError, match="states its own reference system"):
        pp.read_quotes(tmp_path / "q.gpkg", crs=25830)


def test_gaps_in_a_long_file_keep_their_rows(save):
    quotes = pp.read_quotes(save(CLEAN.replace("1.3", "..").replace("-3.5", "")))
    assert np.isnan(quotes.price[2])
    assert quotes.geometry.isna().tolist() == [False, False, True]


def test_national_fuel_file_equals_pandas(external):
    path = external / "spain_fuel/spain_monthly_wide.csv"
    keys = ["outlet", "product", "period"]
    wide = pd.read_csv(path, dtype={"outlet": str}).drop(columns=["lon", "lat", "area"])
    long = wide.melt(keys[:2], var_name="period", value_name="price").dropna()
    found, expected = (
        table.set_index(keys).price.sort_index()
        for table in (pp.read_quotes(path), long)
    )
    pd.testing.assert_series_equal(found, expected)


@pytest.mark.parametrize(
    ("columns", "rows", "periods"),
    [
        ("yr,month,price", ["23,12,3", "24,1,4"], ["2023-12", "2024-01"]),
        ("year,week,price", ["2024,9,3", "2024,10,4"], ["2024 W09", "2024 W10"]),
        ("year,Jan,Feb", ["2024,3,4"], ["2024-01", "2024-02"]),
        ("period,price", ["12.19,3", "1.2,4"], ["2019-12", "2020-01"]),
        (
            "date,price",
            ["2024-01-05 10:30,3", "2024-01-06 00:00,4"],
            ["2024-01-05 10:30", "2024-01-06 00:00"],
        ),
    ],
)
def test_periods_in_pieces(save, columns, rows, periods):
    quotes = pp.read_quotes(save("|a,1,2,".join([f"outlet,lon,lat,{columns}", *rows])))
    assert (quotes.period.tolist(), quotes.price.tolist()) == (periods, [3, 4])


def test_ordered_periods_keep_their_order():
    months = pd.Categorical([12, 1, 12], [12, 1], ordered=True)
    found = pp.read_quotes(QUOTES.assign(period=months)).period
    assert (found.tolist(), found.cat.categories.tolist()) == ([12, 1, 12], [12, 1])


def test_aggregate_keeps_places_apart_and_says_what_else(save):
    points = gpd.points_from_xy([0, 5, 0], [0, 5, 0], crs=4326)
    layer = gpd.GeoDataFrame({"price": [1.0, 5, 3]}, geometry=points)
    found = pp.read_quotes(layer.assign(outlet="a", period=1), aggregate="mean")
    assert (found.price.tolist(), found.geometry.x.tolist()) == ([2, 5], [0, 5])
    path = save("outlet,x,y,period,price,usd|a,1,2,1,10,0.5|a,1,2,1,30,1.5")
    with pytest.warns(UserWarning, match="apart.*drop='usd'"):
        pp.read_quotes(path, aggregate="mean")
    assert pp.read_quotes(path, aggregate="mean", drop="usd").price.tolist() == [20]


def test_the_result_shares_no_memory_with_a_dataframe():
    source = QUOTES.copy()
    quotes = pp.read_quotes(source)
    quotes.loc[0, ["outlet", "price", "geometry"]] = "x", 9.0, None
    assert_geodataframe_equal(source, QUOTES)
