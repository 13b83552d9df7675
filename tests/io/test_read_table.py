import datetime as dt
import gzip
import shutil
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import pysal_ppp as pp

# A guess is announced, so a file that needs none must be read in silence.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BUNDLE = Path(pp.datasets.__file__).parent / "data"
BODY = "NA,7.5,|CI,2.25,1200.5|01,3,40"
CLEAN = f"iso2,Food,Rent|{BODY}"
TABLE = pd.DataFrame(
    {"Food": [7.5, 2.25, 3], "Rent": [np.nan, 1200.5, 40]},
    pd.Index(["NA", "CI", "01"], name="iso2"),
)
LONG = "NA,Food,7.5|CI,Food,2.25|CI,Rent,1200.5|01,Food,3|01,Rent,40"

SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'iso2,Food,Rent|NA,"7,5",|CI,"2,25","1200,5"|01,3,40',
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands points": "iso2;Food;Rent|NA;7,5;|CI;2,25;1.200,5|01;3;40",
    "thousands spaces": "iso2;Food;Rent|NA;7,5;|CI;2,25;1\u202f200,5|01;3;40",
    "thousands apostrophes": CLEAN.replace("1200", "1’200"),
    "currency signs": "iso2,Food,Rent|NA,$7.50,|CI,$2.25,1200.5 €|01,$3,40 €",
    "codes as formulas": CLEAN.replace("01,", '="01",'),
    "exponent": CLEAN.replace("1200.5", "1.2005E+03"),
    "full-width digits": CLEAN.replace("40", "４０"),
    "two dots": CLEAN.replace("7.5,", "7.5,.."),
    "colon": CLEAN.replace("7.5,", "7.5,: "),
    "spaces": " iso2 , Food,Rent\xa0|NA , 7.5, | CI, 2.25, 1200.5|01, 3, 40 ",
    "separator line": "sep=;|" + CLEAN.replace(",", ";"),
    "title": f"Prices||{CLEAN}",
    "padded title": f"Prices,,|In dollars,,|{CLEAN}",
    "title with commas": f"Prices, by country, in dollars||{CLEAN}",
    "details": f"Exported,2024-01-31|Unit,dollars||{CLEAN}",
    "group names": f",Goods,|{CLEAN}",
    "units": f"iso2,Food,Rent|,per kg,per month|{BODY}",
    "empty rows": CLEAN.replace("|CI", "|,,|  |CI") + "|,,|,,",
    "repeated header": CLEAN.replace("|CI", "|iso2,Food,Rent|CI"),
    "footer": f"{CLEAN}|,,|Data from database: ICP,,|Last Updated: 10/21/2020,,",
    "footer with commas": f"{CLEAN}|Source: UN, Eurostat, 1994",
    "sentence with a year": f"{CLEAN}||Compiled by the office, 2020",
    "sentence with commas": f"{CLEAN}|Prices were collected in May, in shops, by us",
    "footnote": f"{CLEAN}|1) provisional,,",
    "long, numbered": "id,iso2,unit,item,price|1,NA,kg,Food,7.5|2,NA,m2,Rent,|"
    "3,CI,kg,Food,2.25|4,CI,m2,Rent,1200.5|5,01,kg,Food,3|6,01,m2,Rent,40",
    "legend": f"{CLEAN}||Special value,,|:,not available,",
    "trailing separator": CLEAN.replace("|", ",|") + ",",
    "empty first column": "," + CLEAN.replace("|", "|,"),
    "row numbers": ",iso2,Food,Rent|0,NA,7.5,|1,CI,2.25,1200.5|2,01,3,40",
    "labels last": "Food,Rent,iso2|7.5,,NA|2.25,1200.5,CI|3,40,01",
    "remarks": "iso2,Food,Rent,remark|NA,7.5,,new|CI,2.25,1200.5,|01,3,40,old",
    "groups first": "zone,iso2,Food,Rent|A,NA,7.5,|A,CI,2.25,1200.5|A,01,3,40",
    "long": f"iso2,item,price|{LONG}",
    "long, items first": "item,iso2,price|Food,NA,7.5|Food,CI,2.25|Food,01,3|"
    "Rent,NA,..|Rent,CI,1200.5|Rent,01,40",
    "long, with attributes": "iso2,pop,code,item,price|NA,2.5,1,Food,7.5|"
    "CI,26,1,Food,2.25|CI,26,2,Rent,1200.5|01,5,1,Food,3|01,5,2,Rent,40",
}


@pytest.mark.parametrize("kind", SAME)
def test_untidy_files_read_as_the_clean_one(save, kind):
    assert_frame_equal(pp.read_table(save(SAME[kind])), TABLE)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(save, codec, newline):
    path = save(CLEAN.replace("CI", "Co\u0302te"), "t.TXT", codec, newline)
    assert_frame_equal(pp.read_table(path), TABLE.rename({"CI": "Côte"}))


def test_western_code_page_is_read_and_announced(save):
    path = save(CLEAN.replace("CI", "Côte d’Ivoire"), encoding="cp1252")
    with pytest.warns(UserWarning, match="row 3 has 'Côte'.*encoding=") as caught:
        assert pp.read_table(path).index[1] == "Côte d’Ivoire"
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("codec", "name"),
    [("cp1251", "Москва"), ("gbk", "北京"), ("cp932", "東京"), ("cp949", "서울")],
)
def test_other_code_pages_must_be_named(save, codec, name):
    path = save(CLEAN.replace("CI", name), encoding=codec)
    with pytest.raises(pp.InputError, match="row 3.*encoding="):
        pp.read_table(path)
    assert pp.read_table(path, encoding=codec).index[1] == name


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ('r,p|A,"1,234"|B,5', 1234, 1.234),
        ("r;p|A;1,234|B;5", 1234, 1.234),
        ("r;p|A;1.234|B;5", 1.234, 1234),
        ("r\tp|A\t1.234|B\t850", 1.234, 1234),
        ("r;lon;p|A;3.75;1,234|B;3.5;5", 1234, 1.234),
    ],
)
def test_ambiguous_number_needs_decimal(save, text, point, comma):
    with pytest.raises(pp.InputError, match="row 2, column 'p'.*ambiguous.*decimal="):
        pp.read_table(save(text))
    assert pp.read_table(save(text), decimal=".")["p"].iloc[0] == point
    assert pp.read_table(save(text), decimal=",")["p"].iloc[0] == comma


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("r,p|A,1.234|B,830", 1.234),
        ("r;p|A;1,234|B;0,123", 1.234),
        ("r;p;q|A;1.234;2,5|B;5;1", 1234),
        ('r,p,q|A,"1,234",2.5|B,5,1', 1234),
        ('r,p|A,"12,34,567"|B,5', 1234567),
        ("r,p|A,(1.5)|B,5", -1.5),
        ("r,p|A,−1.5|B,5", -1.5),
        ("r,p|A,1.5-|B,5", -1.5),
        ("r;p|A;12.-|B;5.50", 12),
        ("r;p|A;1.200,-|B;5,50", 1200),
        ("r,p|A,inf|B,5", np.inf),
        ("r,p|A,-inf|B,5", -np.inf),
    ],
)
def test_the_file_settles_a_number(save, text, value):
    assert pp.read_table(save(text))["p"].iloc[0] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("iso2,Food", "no rows of data"),
        ("iso2 Food|NA 7.5|CI 2.5", "only one column.*sep="),
        (BODY.replace(",|", ",1|"), "no header"),
        (CLEAN.replace("2.25", "about 2"), "row 3, column 'Food', has 'about 2'"),
        (CLEAN.replace("2.25", "#DIV/0!"), "row 3.*'#DIV/0!'"),
        (CLEAN.replace("2.25", "1e999"), "not a number"),
        (CLEAN.replace("2.25", "2²"), "not a number"),
        ("geo,2020,2021|A,1.5 usd,2|B,: c,3|C,: c,4", "column '2020', has '1.5 usd'"),
        ("r,a,,b|A,1,2,3|B,4,5,6|C,7,8,9", "column 3, which has no name"),
        ("r,p|A,1.5|B,2.5||r,q|A,3.5|B,4.5", "more than once"),
        ("state,county,p|AL,Lee,1|AL,Clay,2|GA,Lee,3|GA,Cobb,4", "'AL' more than once"),
        ("r,item,price,n|A,x,1,5|A,y,1,6|B,x,2,7|B,y,2,8", "'price', 'n'.*values="),
        ("r,p,q|A,1.5 kg,1|B,2.5 kg,2", "row 2, column 'p', has '1.5 kg'"),
        ("r,p,q|A,1.5,1|B,x,2|C,y,3", "row 3, column 'p', has 'x'"),
        ("r;p|A;1.5|B;2,5", "row 3.*row 2 has '1.5'"),
        (CLEAN.replace("2.25", "2,25"), "row 3, has '1200.5' in column 4"),
        (CLEAN.replace("CI", '"CI'), "row 3: a quotation mark"),
        (CLEAN.replace("CI", ""), "row 3, column 'iso2', has no value"),
        (CLEAN.replace("CI", "NA"), "'NA' more than once, in rows 2, 3"),
        (CLEAN.replace("Rent", "Food"), "more than one column named 'Food'"),
        (f"iso2,item,price|{LONG}|CI,Food,9", "'Food'. more than once, in rows 3, 7"),
        (f"iso2,Food,Rent|code,kg,month|{BODY}", "header=2.*skip=2"),
        ("a,b|x,y|z,w", "no column of numbers"),
        ("r,date,p|A,45322,1|A,45351,2|B,45322,3|B,45351,4", "serial number"),
    ],
)
def test_faulty_files(save, text, message):
    with pytest.raises(pp.InputError, match=message):
        pp.read_table(save(text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"a,b,c|{CLEAN}", {"header": 2}),
        (f"iso2,Food,Rent|code,kg,month|{BODY}", {"skip": 2}),
        (CLEAN.replace("7.5,", "7.5,-999"), {"missing": -999}),
        (CLEAN.replace("7.5,", "7.5,-999.00"), {"missing": -999}),
        (CLEAN.replace("7.5,", "7.5,c"), {"missing": ["c", "x"]}),
        (CLEAN.replace(",", "~"), {"sep": "~"}),
        (f"{CLEAN}|ZA,1,2", {"where": {"ISO2": ["01", "NA", "CI"]}}),
        (
            "n,iso2,Food,Rent,z|a,NA,7.5,,1|b,CI,2.25,1200.5,2|c,01,3,40,3",
            {"index": "ISO2 ", "values": ["food", "RENT"]},
        ),
    ],
)
def test_options(save, text, options):
    assert_frame_equal(pp.read_table(save(text), **options), TABLE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"index": "iso3"}, "index='iso3' is not a column.*'iso2', 'Food'"),
        ({"where": {"iso2": "ci"}}, "'ci' ~ 'CI'"),
        ({"where": "NA"}, "where must map"),
        ({"decimal": ";"}, "decimal must be one of"),
        ({"encoding": "western"}, "not a known encoding"),
        ({"header": 0}, "header must be a whole number"),
        ({"header": 9}, "header=9 is an empty"),
        ({"sep": "::"}, "one character"),
        ({"dayfirst": "yes"}, "True or False"),
    ],
)
def test_bad_options(save, options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.read_table(save(CLEAN), **options)


def test_omissions_are_announced(save):
    with pytest.warns(UserWarning, match="'Total', was left out"):
        assert_frame_equal(pp.read_table(save(f"{CLEAN}|Total,12.75,1240.5")), TABLE)
    with pytest.warns(UserWarning, match="fewer cells.*row 2"):
        assert_frame_equal(pp.read_table(save(CLEAN.replace("7.5,", "7.5"))), TABLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r,a,b|A,USD 100,1.5|B,USD 200,2.5", "Left out 'a'.*values="),
        ("year,DE,ID,US|2020,1,9000,3|2021,2,9500,4", "Left out 'ID'"),
        ("Chad,10,20|Mali,30,40|Peru,50,60", "Row 1 .* read as the header"),
        ("bread,milk|100,25|200,35", "column 'bread' .* read as labels"),
        ("r,a,b,Total|A,1,2,3|B,3,4,7", "'Total', which was kept"),
        ("r,item,p|A,Tea,1|A,Rent,2|B,tea,3|B,Rent,4", "'Tea', 'tea', which differ"),
        (f"{CLEAN}||Base year,2017,", "Row 6 .* stands apart.*skip=6"),
    ],
)
def test_guesses_are_announced(save, text, message):
    with pytest.warns(UserWarning, match=message):
        pp.read_table(save(text))


def test_a_column_of_fractions_is_data_whatever_its_name(save):
    table = pp.read_table(save("year,DE,ID,Zip|2020,1.5,2.5,3.5|2021,2,3,4"))
    assert list(table) == ["DE", "ID", "Zip"]


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("2009/10,2010/11", "2009/10,2010/11"),
        ("Dec-68,Jan-69", "1968-12,1969-01"),
        ("202412,202501", "202412,202501"),
        ("H2 2024,2025-S1", "2024H2,2025H1"),
        ("10.11.12,10.11.13", "10.11.12,10.11.13"),
    ],
)
def test_periods_in_a_header(save, typed, read):
    assert ",".join(pp.read_table(save(f"r,{typed}|A,1,2|B,3,4"))) == read


def test_years_and_months_in_two_columns(save):
    text = "city,Year,Month,p|A,2020,12,1|A,2021,1,2|B,2020,12,3|B,2021,1,4"
    expected = pp.read_table(save("city,2020-12,2021-01|A,1,2|B,3,4"))
    assert_frame_equal(pp.read_table(save(text)), expected)


def test_a_layer_with_classes_but_no_labels(tmp_path):
    columns = {"kind": ["town", "town", "city"], "p": [1.5, 2, 3]}
    points = gpd.points_from_xy([0, 1, 2], [0, 1, 2], crs=4326)
    gpd.GeoDataFrame(columns, geometry=points).to_file(tmp_path / "t.gpkg")
    with pytest.warns(UserWarning, match="numbered from 0"):
        assert pp.read_table(tmp_path / "t.gpkg").p.tolist() == columns["p"]


def test_last_rows_that_are_regions_stay(save):
    assert pp.read_table(save(f"{CLEAN}|Costa Rica,,")).index[-1] == "Costa Rica"
    for row in ["China: Macao,1,2", "China: Macao,1,..", "*Peru,1,"]:
        assert pp.read_table(save(f"{CLEAN}|{row}")).shape == (4, 2)


@pytest.mark.parametrize("name", ["fips", "county", "n", ""])
def test_codes_stay_text(save, name):
    table = pp.read_table(save(f"{name},2020,2021|01001,1,2|36061,3,4"))
    assert table.to_dict("index") == {
        "01001": {"2020": 1, "2021": 2},
        "36061": {"2020": 3, "2021": 4},
    }


def test_commodity_codes_are_a_header(save):
    table = pp.read_table(save("geo,01.1,01.2,10.1|A,1,2,3|B,4,5,6"))
    assert list(table.columns) == ["01.1", "01.2", "10.1"]


def test_long_periods_equal_wide_ones(save):
    wide = pp.read_table(save("city,Jan-24,Feb-24|A,1,2|B,3,4"))
    text = "month,city,cpi|2024M01,A,1|2024M01,B,3|2024M02,A,2|2024M02,B,4"
    assert_frame_equal(pp.read_table(save(text)), wide)
    assert list(wide.columns) == ["2024-01", "2024-02"]


def test_long_table_with_two_values_needs_a_choice(save):
    path = save("region,item,p,q|A,x,1,5|A,y,2,6|B,x,3,7|B,y,4,8")
    with pytest.raises(pp.InputError, match="'p', 'q'.*values="):
        pp.read_table(path)
    assert pp.read_table(path, values="q").to_numpy().tolist() == [[5, 6], [7, 8]]
    turned = pp.read_table(path, columns="region", values="p")
    assert turned.to_dict("list") == {"A": [1, 2], "B": [3, 4]}


ROWS = [["iso2", "Food", "Rent"], ["NA", 7.5, ".."], ["CI", "2.25", 1200.5]]
ROWS += [[(1, "00"), 3, 40]]


def test_workbook_with_notes_and_an_offset_table(workbook):
    data = [["Prices"], [], *([None, *row] for row in ROWS), [], ["Source: UN"]]
    path = workbook(About=[["Read me"], ["Version", 2]], Data=data)
    assert_frame_equal(pp.read_table(path), TABLE)


def test_workbook_with_two_tables_needs_a_sheet(workbook):
    path = workbook(Other=[["r", "p"], ["A", 1], ["B", 2]], Prices=ROWS)
    with pytest.raises(pp.InputError, match="'Other', 'Prices'.*sheet="):
        pp.read_table(path)
    assert_frame_equal(pp.read_table(path, sheet="prices"), TABLE)
    with pytest.raises(pp.InputError, match="no sheet or layer 'x'"):
        pp.read_table(path, sheet="x")


def test_workbook_dates_and_errors(workbook):
    months = [(dt.date(2024, m, 1), "mmm-yy") for m in (1, 2)]
    table = pp.read_table(workbook(S=[["city", *months], [12.0, 1, 2], [7, 3, "#N/A"]]))
    assert (list(table.index), list(table)) == (["12", "7"], ["2024-01", "2024-02"])
    with pytest.raises(pp.InputError, match="row 3, column 'p', has '#REF!'"):
        pp.read_table(workbook(S=[["r", "p"], ["A", 1], ["B", "#REF!"]]))
    with pytest.raises(pp.InputError, match="ambiguous"):
        pp.read_table(workbook(S=[["r", "p"], ["A", "3.256"], ["B", 372]]))


def test_old_workbook():
    assert_frame_equal(pp.read_table(Path(__file__).parent / "data/prices.xls"), TABLE)


@pytest.mark.parametrize("suffix", ["parquet", "gpkg", "geojson", "shp"])
def test_layers(tmp_path, suffix):
    points = gpd.points_from_xy([0, 1, 2], [0, 1, 2], crs=4326)
    layer, path = gpd.GeoDataFrame(TABLE, geometry=points), tmp_path / f"t.{suffix}"
    (layer.to_parquet if suffix == "parquet" else layer.to_file)(path)
    assert_frame_equal(pp.read_table(path), TABLE)


def test_plain_parquet_and_gzip(tmp_path, save):
    TABLE.convert_dtypes().to_parquet(tmp_path / "t.parquet")
    assert_frame_equal(pp.read_table(tmp_path / "t.parquet"), TABLE)
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(save(CLEAN).read_bytes()))
    assert_frame_equal(pp.read_table(tmp_path / "t.csv.gz"), TABLE)


def test_parquet_keeps_an_unnamed_index_of_codes(tmp_path):
    pd.DataFrame({"p": [1.5, 2.5]}, [6037, 1001]).to_parquet(tmp_path / "t.parquet")
    assert list(pp.read_table(tmp_path / "t.parquet").index) == ["6037", "1001"]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "gpkg", "gz"])
def test_damaged_file(save, suffix):
    with pytest.raises(pp.InputError, match=f"t.{suffix} cannot be read"):
        pp.read_table(save("not that format", f"t.{suffix}"))


def test_only_local_paths(tmp_path, save):
    with pytest.raises(pp.InputError, match="not a local file"):
        pp.read_table(save(CLEAN).as_uri())
    with pytest.raises(pp.InputError, match="There is no file"):
        pp.read_table(tmp_path / "absent.csv")
    with pytest.raises(pp.InputError, match="of type ndarray"):
        pp.read_table(TABLE.to_numpy())


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "xlrd", None)
    with pytest.raises(ImportError, match="prices.xls needs xlrd.*pip install"):
        pp.read_table(Path(__file__).parent / "data/prices.xls")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.floats(-1e15, 1e15), min_size=6, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("|", ".")]),
)
def test_what_pandas_writes_comes_back_exactly(tmp_path, values, marks):
    table = pd.DataFrame(np.reshape([*values, 0.5, 0.25], (4, 2)), columns=["a", "b"])
    table.index = pd.Index(["NA", "Korea, Rep.", 'a "b"; c', "007"], name="region")
    table.to_csv(tmp_path / "t.csv", sep=marks[0], decimal=marks[1])
    assert_frame_equal(pp.read_table(tmp_path / "t.csv"), table, check_exact=True)


@pytest.mark.parametrize(
    "name",
    [
        "icp1985/prices",
        "icp1985/expenditures",
        "us_city_cpi/cpi",
        "world_growth/growth",
    ],
)
def test_bundled_files_equal_pandas(name):
    path = BUNDLE / f"{name}.csv"
    expected = pd.read_csv(path, index_col=0).select_dtypes("number").astype(float)
    assert_frame_equal(pp.read_table(path), expected)


def test_world_bank_export_gives_the_prepared_table(external):
    export = external / "icp2017/databank_export.csv"
    with pytest.raises(pp.InputError, match="where={'Classification Code': 'CD'}"):
        pp.read_table(export)
    options = {"index": "Country Code", "columns": "Series Code"}
    nominal = pp.read_table(export, where={"Classification Code": "CD"}, **options)
    expected = pp.read_table(
        external / "icp2017/coicop12.csv", columns="code", values="nominal_usd_bn"
    )
    assert expected.shape == (175, 12)
    found = nominal.loc[expected.index, expected.columns]
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_the_manuals_world_bank_example(external, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/files.md").read_text("utf-8")
    shutil.copy(external / "icp2017/databank_export.csv", tmp_path / "icp.csv")
    monkeypatch.chdir(tmp_path)
    names = {"pp": pp}
    exec(page.split("```py\n")[1].split("```")[0], names)
    published = pd.read_csv(external / "icp2017/countries.csv", index_col=0)
    gaps = (names["model"].ppp / published["price_level_aic"] - 1).dropna()
    assert len(gaps) > 170
    assert gaps.abs().median() < 0.02


def test_a_doubtful_pivot_warns(tmp_path):
    path = tmp_path / "towns.csv"
    path.write_text(
        "name,state,food\nSalem,OR,1.5\nBend,OR,1.2\nLynn,MA,1.3\nSalem,MA,1.1\n"
    )
    with pytest.warns(UserWarning, match="long table of 'state' by 'name'"):
        pp.read_table(path)


def test_names_that_only_contain_a_year_stay_as_typed(save):
    table = pp.read_table(save("region,y2000,x2000,y2021,pop|A,1,2,3,4|B,5,6,7,9"))
    assert list(table) == ["y2000", "x2000", "y2021", "pop"]
    with pytest.warns(UserWarning, match="flags 'A', 'E'"):
        table = pp.read_table(
            save("Area,Y2019,Y2019F,Y2020,Y2020F|P,1,A,2,E|Q,3,A,4,A")
        )
    assert table.to_dict("list") == {"Y2019": [1, 3], "Y2020": [2, 4]}
