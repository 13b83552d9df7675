"""Made-up numbers in the layouts that statistics offices publish."""

import datetime as dt
import gzip
import re
import warnings
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyogrio
import pytest
from pandas.testing import assert_frame_equal

import pysal_ppp as pp
from pysal_ppp.io import _grid

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MONTHS = {"2024-02": {"A": 1.5, "B": 3.5}, "2024-03": {"A": 2.5, "B": 4.5}}
YEARS = {"2022": {"A": 1.5, "B": 3.5}, "2023": {"A": 2.5, "B": 4.5}}
QUARTERS = {"2024Q1": {"A": 1.5, "B": 3.5}, "2024Q2": {"A": 2.5, "B": 4.5}}
BY_ROW = pd.DataFrame(MONTHS).T.to_dict()


def long(head, first, second, *more):
    rows = [f"A,{first},1.5", f"A,{second},2.5", f"B,{first},3.5", f"B,{second},4.5"]
    return "|".join([head, *rows, *more])


def read(source, warning=None, **options):
    """Read a table, which must bring just the one warning, or none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = pp.read_table(source, **options)
    said = [str(each.message) for each in caught]
    assert len(said) == (warning is not None), said
    assert warning is None or re.search(warning, said[0])
    return table.to_dict()


LAYOUTS = {
    "rank and code": (
        "SizeRank,Name,Zone,2022,2023|0,A,7,1.5,2.5|1,B,8,3.5,4.5",
        {"index": "Name"},
        YEARS,
        "Left out 'SizeRank', 'Zone'",
    ),
    "rank first": ("Rank,r,2022,2023|1,A,1.5,2.5|2,B,3.5,4.5", {}, YEARS, "'Rank'"),
    "months in Polish": (
        long("r,year,month,v", "2023,gru", "2024,sty"),
        {},
        dict(zip(["2023 gru", "2024 sty"], YEARS.values(), strict=True)),
        None,
    ),
    "flags beside": ("r,2022,2023|A,1.5 p,2.5*|B,3.5 bd,4.5(e)", {}, YEARS, "flags"),
    "flags unnamed": (
        "r,2022,,2023,|A,1.5,p,2.5,e|B,3.5,p,4.5,",
        {},
        YEARS,
        "'e', 'p'",
    ),
    "flags named": (
        "r,2022,Flags,2023,Flags|A,1.5,,2.5,e|B,3.5,,4.5,",
        {},
        YEARS,
        "'e'",
    ),
    "flags long": (
        "geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG|A,2022,1.5,|A,2023,2.5,p|B,2022,3.5,|"
        "B,2023,4.5,p",
        {},
        YEARS,
        "flags 'p'",
    ),
    "compound": (
        "freq,unit,geo\\TIME_PERIOD\t2022 \t2023 |A,I,A\t1.5 \t2.5 |A,I,B\t3.5 \t4.5 |"
        "A,R,A\t0.1 \t: c",
        {"where": {"unit": "I"}},
        YEARS,
        None,
    ),
    "tags": (long("r,year,p|#adm1+name,#date,#value", 2022, 2023), {}, YEARS, None),
    "month codes": (
        long("series_id,year,period,value", "2024,M02", "2024,M03", "A,2024,M13,2")
        + "|A,2024,S01,2|B,2024,S03,4",
        {},
        MONTHS,
        "3 rows.*'M13', 'S01', 'S03', as averages",
    ),
    "only averages": (
        long("series_id,year,period,value", "2022,M13", "2023,M13", "A,2023,M01,2"),
        {"where": {"period": "M13"}},
        YEARS,
        None,
    ),
    "month names": (
        long("Land,Jahr,Monat,Wert", "2024,Februar", "2024,März")
        + "|A,2024,Jahresdurchschnitt,2",
        {},
        MONTHS,
        "Jahresdurchschnitt",
    ),
    "quarters": (long("r,Año,Trimestre,v", "2024,I", "2024,II"), {}, QUARTERS, None),
    "a year among months": (
        long("r,period,v", "2024 FEB", "2024 MAR", "A,2024,2", "B,2024 Q1,4"),
        {},
        MONTHS,
        "2 rows",
    ),
    "a year beside months": (
        "r,févr. 2024,mars 2024,2024|A,1.5,2.5,2|B,3.5,4.5,4",
        {},
        MONTHS,
        "1 column",
    ),
    "bare year and month": (
        "Tabelle: 1|;;A;B|;;2020=100;2020=100|2024;Februar;1,5;3,5|;März;2,5;4,5|_____",
        {},
        BY_ROW,
        None,
    ),
    "years over months": (";2024;|;Februar;März|A;1,5;2,5|B;3,5;4,5", {}, MONTHS, None),
    "years on each month": (
        "Land;2024;2024|;Februar;März|A;1,5;2,5|B;3,5;4,5",
        {},
        MONTHS,
        None,
    ),
    "code and name unnamed": (
        ";;2022;2023|A;Ahr;1,5;2,5|B;Bonn;3,5;4,5",
        {},
        YEARS,
        None,
    ),
    "dotted months": ("r,2024.02,2024.03|A,1.5,2.5|B,3.5,4.5", {}, MONTHS, None),
    "marks": (
        "r,2022 (r),2023*|A,1.5,2.5|B,3.5,4.5",
        {},
        YEARS,
        "marks on the periods",
    ),
    "no region": (
        long("r,Periodo,v|,2024T1,9|,2024T2,9", "2024T1", "2024T2"),
        {},
        QUARTERS,
        "2 rows with no label.*left out",
    ),
    "merged regions": (
        "r,year,v|A,2022,1.5|,2023,2.5|B,2022,3.5|,2023,4.5",
        {},
        YEARS,
        "the label above",
    ),
    "mark in other rows": (
        "r;k;2022;2023|A;i;1,500;2,500|B;i;3,500;4,500|A;d;0,1;0,2",
        {"where": {"k": "i"}},
        YEARS,
        None,
    ),
    "years over months, with flags": (
        "Tabelle: 1|;2024;;;|;Februar;;März;|A;1,5;e;2,5;p|B;3,5;e;4,5;p|_____",
        {},
        MONTHS,
        "flags 'e', 'p'",
    ),
    "months across, years down": (
        "Area,Year,Feb,Mar,Annual,HALF1|A,2024,1.5,2.5,2,2|B,2024,3.5,4.5,4,4|"
        "A,2023,7,7,7,7|B,2023,8,8,8,8",
        {},
        MONTHS | dict.fromkeys(["2023-02", "2023-03"], {"A": 7, "B": 8}),
        "'Annual', 'HALF1', as averages",
    ),
    "one series by year and month": (
        "Year,Jan,Feb,Annual|2023,1.5,2.5,2|2024,3.5,4.5,4",
        {},
        {"Jan": {"2023": 1.5, "2024": 3.5}, "Feb": {"2023": 2.5, "2024": 4.5}},
        "'Annual', as averages",
    ),
    "countries that spell months": (
        "year,AGO,MAR,Total|2023,1.5,2.5,4|2024,3.5,4.5,8",
        {"drop": "Total"},
        {"AGO": {"2023": 1.5, "2024": 3.5}, "MAR": {"2023": 2.5, "2024": 4.5}},
        None,
    ),
    "years across, months down": (
        "Area,Months,Y2023,Y2023F,Y2024,Y2024F|A,February,7,,1.5,X|A,March,7,,2.5,X|"
        "B,February,8,,3.5,Fc|B,March,8,,4.5,",
        {},
        MONTHS | dict.fromkeys(["2023-02", "2023-03"], {"A": 7, "B": 8}),
        "flags 'Fc', 'X'",
    ),
    "years as titles": (
        ";Februar;März|2023;;|A;7;7|B;8;8|2024;;|A;1,5;2,5|B;3,5;4,5",
        {},
        MONTHS | dict.fromkeys(["2023-02", "2023-03"], {"A": 7, "B": 8}),
        None,
    ),
    "a year on its first row": (
        "Year,Month,A,B|2024,Feb,1.5,3.5|,Mar,2.5,4.5",
        {},
        BY_ROW,
        None,
    ),
    "a year in its first label": (
        "t,A,B|2024 Feb,1.5,3.5|Mar,2.5,4.5",
        {},
        BY_ROW,
        None,
    ),
    "short names and years": (long("r,yr,qtr,v", "24,1", "24,2"), {}, QUARTERS, None),
    "numbered month names": (
        long("r,year,month,v", "2024,02 - Feb", "2024,03 - Mar"),
        {},
        MONTHS,
        None,
    ),
    "a month's code first": (
        "time;c1;l1;c2;value|2024;MONAT02;Februar;A;1,5|2024;MONAT02;Februar;B;3,5|"
        "2024;MONAT03;März;A;2,5|2024;MONAT03;März;B;4,5",
        {},
        MONTHS,
        None,
    ),
    "years above their months": (
        "Title,A,B|2023,7,8|2024,7,8|2024 Q1,7,8|2024 FEB,1.5,3.5|2024 MAR,2.5,4.5",
        {},
        BY_ROW,
        "3 rows.*as averages",
    ),
    "details of the series": (
        "Title,A,B|CDID,D7BT,D7BU|Obs,2,2|Notes,,|2024 FEB,1.5,3.5|2024 MAR,2.5,4.5",
        {},
        BY_ROW,
        "3 rows between.*'CDID'",
    ),
    "rows of flags": (
        "Libellé;2022;2023|A;1.5;2.5|Codes;A;P|B;3.5;4.5|Codes;A;A",
        {},
        YEARS,
        "flags 'A', 'P'",
    ),
    "flags of Statistics Canada": (
        long("GEO,STATUS,SYMBOL,REF_DATE,VALUE", "E,,2022", "..,p,2023").replace(
            "B,E", "B,"
        ),
        {},
        YEARS,
        "flags 'E', 'p'",
    ),
    "the labels' name below": (
        "Time period,2022,2023|Reference area,,|A,1.5,2.5|B,3.5,4.5",
        {},
        YEARS,
        None,
    ),
    "a merged corner and a legend": (
        "UF;2022;2023|UF;Geral;Geral|A;1,5;2,5|B;3,5;4,5|Fonte: x||Legenda|..;não;há",
        {},
        YEARS,
        None,
    ),
    "groups above repeated names": (
        ";Index;;Change;|;2022;2023;2022;2023|A;1,5;2,5;0,1;0,2|B;3,5;4,5;0,3;0,4",
        {"values": ["Index 2022", "Index 2023"]},
        {f"Index {year}": values for year, values in YEARS.items()},
        None,
    ),
    "a remark on each row": (
        "r,year,v,remark|A,2022,1.5,a|A,2023,2.5,b|B,2022,3.5,c|B,2023,4.5,d",
        {},
        YEARS,
        None,
    ),
    "places named in Spanish": (
        "Producto;Provincia;v|x;A;1,5|x;B;3,5|y;A;2,5|y;B;4,5",
        {},
        dict(zip("xy", YEARS.values(), strict=True)),
        None,
    ),
    "where in another spelling": (
        long("r,month,v", "2024M02", "2024M03", "A,2024M04,9"),
        {"where": {"month": ["2024-02", "2024-03"]}},
        MONTHS,
        None,
    ),
    "totals both ways": (
        long("region,item,v", "x", "y", "Total,x,5", "A,Total,4"),
        {"drop": ["Total", "Total"]},
        dict(zip("xy", YEARS.values(), strict=True)),
        None,
    ),
    "roman quarters below years": (
        "r,2024,|,I,II|A,1.5,2.5|B,3.5,4.5",
        {},
        QUARTERS,
        None,
    ),
    "roman quarters beside years": (
        long("r,year,t,v", "2024,I", "2024,II"),
        {},
        QUARTERS,
        None,
    ),
    "roman months": (long("r,year,month,v", "2024,II", "2024,III"), {}, MONTHS, None),
    "months or quarters by number": (
        "r,2023,2024|,4,4|A,1.5,2.5|B,3.5,4.5",
        {"header": 2},
        dict(zip(["2023 P4", "2024 P4"], YEARS.values(), strict=True)),
        None,
    ),
    "months above years": (
        "r,Feb,Mar|,2024,2024|A,1.5,2.5|B,3.5,4.5",
        {},
        MONTHS,
        None,
    ),
    "merged regions, months across": (
        "Area,Year,Feb,Mar|A,2023,7,7|,2024,1.5,2.5|B,2023,8,8|,2024,3.5,4.5",
        {},
        MONTHS | dict.fromkeys(["2023-02", "2023-03"], {"A": 7, "B": 8}),
        "2 rows with no label.*the label above",
    ),
    "values named like an average": (
        long("r,Año,Mes,Total", "2024,2", "2024,3"),
        {"values": "Total"},
        MONTHS,
        None,
    ),
    "other flags": (
        'r,2022,2023|A,(p) 1.5,2.5¹|B,"3.5 (b,p)",4.5 [note 2]',
        {},
        YEARS,
        r"'\(p\) 1.5', '3.5 \(b,p\)', '2.5¹'",
    ),
    "drop": (
        "r,w,2022,2023|A,0.5,1.5,2.5|EU27,1,oops,3|B,0.5,3.5,4.5",
        {"drop": ["W", "EU27"]},
        YEARS,
        None,
    ),
    "drop a period": (
        long("r,month,v", "2024M02", "2024M03", "A,2024M04,9"),
        {"drop": "2024-04"},
        MONTHS,
        None,
    ),
}


@pytest.mark.parametrize("kind", LAYOUTS)
def test_layouts(save, kind):
    text, options, expected, warning = LAYOUTS[kind]
    assert read(save(text), warning, **options) == expected


def test_a_workbook_from_eurostat(workbook):
    rows = [["Data extracted on 01/02/2025"], ["Dataset:", "Made up"], []]
    rows += [["Time frequency", None, "Annual"], ["Unit of measure", None, "Index"], []]
    rows += [
        ["TIME", "TIME", "2022", None, "2023", None],
        ["GEO (Codes)", "GEO (Labels)"],
    ]
    rows += [["A", "Ahr", 1.5, "p", 2.5, "p"], ["B", "Bonn", 3.5, "b", 4.5, "ep"], []]
    rows += [["Special value"], [":", "not available"], ["Available flags:"]]
    rows += [["p", "provisional"]]
    about = [["Dimension", "Position"], ["Place", 1], ["Place", 2]]
    assert read(workbook(Structure=about, Data=rows), "flags") == YEARS
    with pytest.raises(pp.InputError, match="sheet='Data'"):
        pp.read_table(workbook(Struktur=about, Data=rows))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("r;2022;2023|A;1,500;2,500|B;3,500;4,500", {}, YEARS),
        (
            "r,Line,2022,2023|A,x,1.5,2.5|B,x,3.5,4.5|A,y,7,8|B,y,9,9",
            {},
            YEARS,
        ),
        (
            long("r,item,month,v", "x,2024-02", "x,2024-03", "A,y,2024-02,8")
            + "|B,y,2024-02,9|A,z,2024-03,7",
            {},
            MONTHS,
        ),
        (
            long("r,unit,item,year,v", "I,x,2022", "I,x,2023", "A,I,y,2022,8")
            + "|A,R,x,2022,0.1",
            {"where": {"unit": "I"}},
            YEARS,
        ),
        (long("r,year,v", 2022, 2023, "A,2022,1", "A,2022,2"), {}, YEARS),
        (long("r,year,v", 2022, 2023, "A,2022,#REF!"), {"aggregate": "sum"}, YEARS),
        (
            long("r,year,v", 2022, 2023, "A,2022,x", "B,2022,secret"),
            {"aggregate": "sum"},
            YEARS,
        ),
        (long("r,year,n,v", "2022,1", "2023,2").replace("2,4", "7,4"), {}, YEARS),
        (long("r,year,month,v", "2024,2", "2024,3", "A,2024,?,7"), {}, MONTHS),
        (
            "state,town,year,v|X,A,2022,1.5|X,A,2023,2.5|X,B,2022,3.5|X,B,2023,4.5|"
            "Y,C,2022,..|Y,C,2023,..",
            {},
            pd.DataFrame(YEARS).reindex(list("ABC")),
        ),
        ("r,2022,2023|A,1.5,2.5|,7,8|B,3.5,4.5", {}, YEARS),
        ("r,2022,2023|Index,,|A,1.5,2.5|B,3.5,4.5|Change,,|A,7,8|B,9,9", {}, YEARS),
        (
            long("GEO,VECTOR,Products,t,v", "v1,All,2022", "v1,All,2023").replace(
                "B,v1", "B,v2"
            )
            + "|A,v3,Tea,2022,7|B,v4,Tea,2022,8",
            {},
            YEARS,
        ),
        (
            "state,county,2022,2023|X,A,1.5,2.5|X,B,3.5,4.5|Y,A,7,8|Y,C,9,9",
            {"index": "county"},
            YEARS,
        ),
    ],
)
def test_following_the_advice_gives_the_right_table(save, text, options, expected):
    path, steps = save(text), 0
    while True:
        try:
            table = pp.read_table(path, **options)
            break
        except pp.InputError as error:
            remedy = error.remedies[0]
            said = str(error)
        assert all(f"{name}={value!r}" in said for name, value in remedy.items())
        options, steps = options | remedy, steps + 1
        assert steps < 3
    assert steps
    assert_frame_equal(table, pd.DataFrame(expected), check_names=False)


@pytest.mark.parametrize("cell", ["2.5 kg", "about 3", "3 bn", "<0.5"])
def test_no_advice_erases_a_value(save, cell):
    with pytest.raises(pp.InputError, match="not a number") as caught:
        pp.read_table(save(f"r,a,b|A,{cell},1|B,1.5,2|C,2.5,3"))
    assert caught.value.remedies == ()
    assert "missing=" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("r,2022,2023|A,1.5,2.5|B,3.5,4.5|Euro area - 20,2,3", "Euro area"),
        ("r,w,2022,2023|A,0.25,1.5,2.5|B,0.75,3.5,4.5", "'w', which could not"),
        ("r,2022,2023,20x24|A,1.5,2.5,3|B,3.5,4.5,5", "'20x24', which could not"),
        ("r,2022,2023,2023-13|A,1.5,2.5,3|B,3.5,4.5,5", "'2023-13', which could not"),
        (long("r,year,v", 2022, 2023, "A,soon,1"), "'soon' among its periods"),
    ],
)
def test_following_a_warning_gives_the_right_table(save, text, warning):
    with pytest.warns(UserWarning, match=warning) as caught:
        pp.read_table(save(text))
    (drop,) = re.findall(r"drop='(.*?)'", str(caught[0].message))
    assert read(save(text), drop=drop) == YEARS


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("geo,item,2022|A,x,1.5|B,x,2.5|C,y,3.5", {}, "compares.*differ in 'item'"),
        ("geo,year,v|A,2022,1.5|B,2023,2.5|C,2023,3.5", {}, "differ in 'year'"),
        (
            "geo,item,unit,v|A,x,kg,1|A,y,l,2|B,x,g,3|B,y,l,4",
            {},
            "compares.*differ in 'unit'",
        ),
        (
            "geo,item,year,v|A,x,2022,1|A,x,2023,2|A,y,2022,3|B,x,2022,4|B,y,2022,5",
            {"aggregate": "mean"},
            "combined.*differ in 'year'",
        ),
        ("r,2022,2023,2024Q1|A,1,2,3|B,4,5,6", {}, "different lengths"),
        ("r,2022,2023|A,1.5,2.5||r,2020,2021|B,3.5,4.5", {}, "run of years.*header=4"),
        ("r,a|A,1.5|B,2.5|Saint Vincent and the Grenadines,", {}, "Row 4.*a note"),
    ],
)
def test_unlike_things_are_not_joined_in_silence(save, text, options, warning):
    read(save(text), warning, **options)


def test_a_region_with_only_averages_is_named(save):
    path = save(long("r,period,v", "2024-02", "2024-03", "C,2024Q1,7"))
    with pytest.warns(UserWarning, match="averages|longer") as caught:
        assert pp.read_table(path).to_dict() == MONTHS
    assert "only longer periods for 'C'" in str(caught[1].message)


def test_a_gap_does_not_jumble_the_periods(save):
    path = save("r,year,v|A,2022,1|A,2023,2|B,2021,3|B,2022,4")
    assert list(pp.read_table(path)) == ["2021", "2022", "2023"]


def test_files_as_they_are_served(save, tmp_path):
    text = long("series_id,year,value", 2022, 2023)
    assert read(save(text.replace(",", "\t"), "cu.data.0.Current")) == YEARS
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.write(save(f"A title|{text}"), "1810.csv")
        archive.writestr("1810_MetaData.csv", "Cube Title,Product Id\nx,1\ny,2")
    assert read(tmp_path / "t.zip") == YEARS


def test_brackets_are_doubted_and_a_real_negative_stays(save):
    path = save("r,a|A,(1)|B,-1|C,(6.9)|D,7.5")
    read(path, r"'\(1\)' in row 2, column 'a'.*missing=\['\(1\)', '\(6.9\)'\]")
    found = pp.read_table(path, missing=["(1)", "(6.9)"])["a"]
    np.testing.assert_array_equal(found, [np.nan, -1, np.nan, 7.5])


@pytest.mark.parametrize(
    ("how", "value"), [("mean", 7), ("median", 4), ("geometric", 4), ("sum", 21)]
)
def test_aggregate(save, how, value):
    rows = ["A,s1,x,1", "A,s2,x,4", "A,s3,x,16", "A,s4,x,..", "A,s1,y,2", "B,s5,x,3"]
    path = save("|".join(["region,shop,item,price", *rows, "B,s5,y,.."]))
    with pytest.raises(pp.InputError, match="aggregate='mean'.*RegionalParities"):
        pp.read_table(path)
    expected = pd.DataFrame({"x": [value, 3.0], "y": [2, np.nan]}, ["A", "B"])
    assert_frame_equal(pp.read_table(path, aggregate=how), expected, check_names=False)
    wide = save("region,x|A,1|A,4|B,3|A,16")
    assert read(wide, aggregate=how)["x"] == pytest.approx({"A": value, "B": 3})
    text = "outlet,x,y,period,price|a,1,2,1,1|a,1,2,2,5|a,1,2,1,4|a,1,2,1,16"
    assert pp.read_quotes(save(text), aggregate=how).price.tolist() == pytest.approx(
        [value, 5]
    )


def test_numbered_quotes_are_not_taken_for_regions_in_silence(save):
    path = save("id,region,item,price|1,A,x,1|2,A,x,3|3,B,x,4|4,B,y,5")
    read(path, "a row for each 'id'.*aggregate='mean'")
    assert read(path, aggregate="mean")["x"] == {"A": 2, "B": 4}


def test_aggregate_doubts_units_and_refuses_zero(save):
    path = save(long("r,year,unit,v", "2022,kg", "2023,kg", "A,2022,g,0"))
    read(path, "differ in 'unit'", aggregate="mean")
    with pytest.raises(pp.InputError, match="row 6, has 0.*positive"):
        pp.read_table(path, aggregate="geometric")
    with pytest.raises(pp.InputError, match="drop='a' is neither.*'a' ~ 'A'"):
        pp.read_table(path, drop="a")


def test_dataframes_are_read_and_left_as_they_were():
    wide = pd.DataFrame(YEARS).rename_axis("region")
    tall = wide.rename_axis(columns="year").stack().to_frame("v")
    flat = tall.reset_index()
    frames = [wide, tall, tall["v"], tall.unstack(), flat, flat.astype("category")]
    frames += [tall["v"].rename_axis([None, None]), tall.unstack().reset_index()]
    frames += [flat.convert_dtypes(), flat.astype(str).set_axis([7, 3, 9, 1])]
    for frame in frames:
        before = frame.copy()
        assert read(frame) == YEARS
        assert frame.equals(before)
    assert read(pl.DataFrame(flat.to_dict("list"))) == YEARS


def test_a_dataframe_with_its_header_in_a_row_or_in_two_levels():
    rows = [["Prices", None, None], ["r", 2022, 2023], ["A", 1.5, 2.5], ["B", 3.5, 4.5]]
    read(pd.DataFrame(rows), "header=2")
    assert read(pd.DataFrame(rows), header=2) == YEARS
    levels = pd.MultiIndex.from_product([[2024], [2, 3]], names=["year", "month"])
    assert read(pd.DataFrame(MONTHS).set_axis(levels, axis=1)) == MONTHS
    levels = pd.MultiIndex.from_product([[2024], [1, 2]], names=["year", "quarter"])
    assert read(pd.DataFrame(MONTHS).set_axis(levels, axis=1)) == QUARTERS


def test_polars_dates_keep_their_local_day():
    days = pl.Series([dt.datetime(2024, 1, 1), dt.datetime(2024, 2, 1)])
    frame = pl.DataFrame({"date": days.dt.replace_time_zone("Europe/Rome"), "A": 1.5})
    frame = frame.with_columns(extra=pl.struct("date", "A"))
    assert list(pp.read_table(frame).index) == ["2024-01-01", "2024-02-01"]


def test_quotes_from_a_dataframe_with_dates():
    days = pd.to_datetime(["2024-02-15", "2024-03-15"])
    columns = {
        "market": [7, 7],
        "date": days,
        "lon": 1.5,
        "lat": 2.5,
        "price": [1, None],
    }
    frame = pd.DataFrame(columns)
    for source in (frame, pl.from_pandas(frame)):
        quotes = pp.read_quotes(source)
        assert quotes.period.tolist() == ["2024-02-15", "2024-03-15"]
        assert (quotes.outlet[0], quotes.geometry.x[1]) == ("7", 1.5)
        np.testing.assert_array_equal(quotes.price, [1, np.nan])


@pytest.mark.parametrize("months", ["Dez. 2023,Jän. 2024,Feb 24", "12.23,01.24,02.24"])
def test_wide_quotes_in_other_spellings(save, months):
    quotes = pp.read_quotes(save(f"outlet,lon,lat,{months}|a,1,2,3,4,5"))
    assert quotes.period.tolist() == ["2023-12", "2024-01", "2024-02"]


@pytest.mark.parametrize(
    ("name", "keys", "labels"),
    [
        ("muni", [1, 2, 3], "123"),
        ("fid", [70, 80, 90], [70, 80, 90]),
        ("fid", [1, 2, 4], "012"),
    ],
)
def test_a_primary_key_of_codes(tmp_path, name, keys, labels):
    points = gpd.points_from_xy([0, 1, 2], [0, 1, 2], crs=4326)
    layer = gpd.GeoDataFrame({name: keys, "p": [1.5, 2, 3]}, geometry=points)
    pyogrio.write_dataframe(layer, tmp_path / "t.gpkg", layer_options={"FID": name})
    table = pp.read_table(tmp_path / "t.gpkg")
    assert (list(table), list(map(str, table.index))) == (["p"], list(map(str, labels)))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,1,2,3", "row 302, has '3' in column 4"),
        ('"x,1,2', "row 302: a quotation mark"),
        ("x,1,oops", "row 302, column 'b', has 'oops'"),
    ],
)
def test_a_fault_far_down_names_its_row(save, row, message):
    rows = [f"r{i},{i}.5,2" for i in range(600)]
    with pytest.raises(pp.InputError, match=message):
        pp.read_table(save("|".join(["r,a,b", *rows[:300], row, *rows[300:]])))


def test_a_long_row_at_the_end_of_a_large_file_is_not_shifted(save):
    rows = [f"{'r' * 90}{i},1.5" for i in range(11_000)]
    path = save("|".join(["r,a", *rows, f"{'x' * 9500},2,3"]))
    with pytest.raises(pp.InputError, match="row 11002, has '3' in column 3"):
        pp.read_table(path)


def test_a_label_may_hold_a_line_break(save):
    assert list(pp.read_table(save('r,a|"North|East",1.5|B,2')).index) == [
        "North\nEast",
        "B",
    ]


def test_formatted_and_distant_cells_are_not_laid_out(workbook, monkeypatch):
    path = workbook(S=[["r", "2022", "2023"], ["A", 1.5, 2.5], ["B", 3.5, 4.5]])
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"].number_format = "0.0"
    book.active["A90000"] = "Source: made up"
    book.save(path)
    monkeypatch.setitem(_grid.LIMITS, "cells", 12)
    assert read(path) == YEARS


def test_limits(tmp_path, save, workbook, monkeypatch):
    with pytest.raises(pp.InputError, match="limit of 20,000 columns"):
        pp.read_table(save("r" + ",a" * 20_000 + "|A,1"))
    monkeypatch.setitem(_grid.LIMITS, "bytes when unpacked", 10**6)
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"r,a\n" * 10**6))
    with zipfile.ZipFile(workbook(S=[["r"]]), "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/more.xml", b" " * 10**6)
    for name in ("t.csv.gz", "book.xlsx"):
        with pytest.raises(pp.InputError, match="limit of 1 MB when unpacked"):
            pp.read_table(tmp_path / name)


@pytest.mark.parametrize(
    ("gap", "sep", "decimal"), [("", ",", "."), ("N/A", ";", ","), ("gone", "\t", ".")]
)
def test_a_large_file_of_long_decimals(tmp_path, gap, sep, decimal):
    numbers = np.random.default_rng(0).uniform(1, 9, (18_000, 3))
    table = pd.DataFrame(numbers, columns=["lon", "lat", "price"]).assign(weight=1.125)
    table.loc[[3, 9000], "price"] = np.nan
    style = {"index": False, "na_rep": gap, "sep": sep, "decimal": decimal}
    text = table.assign(outlet="007", period="10.2020").to_csv(**style)
    (tmp_path / "q.csv").write_text(f"Quotes\n\n{text}\nSource: simulated")
    quotes = pp.read_quotes(tmp_path / "q.csv", missing=["gone"] * (gap == "gone"))
    assert_frame_equal(quotes[table.columns], table, check_exact=True)
    np.testing.assert_array_equal(quotes.geometry.y, table["lat"])
    assert (set(quotes.outlet), set(quotes.period)) == ({"007"}, {"2020-10"})


@pytest.mark.parametrize(
    "text",
    [
        "item,unit,v|x,kg,1.5|y,kg,2.5|z,l,3.5",
        "date,year,v|2023-12,2023,1.5|2024-01,2024,2.5|2024-02,2024,3.5",
        "geo,date,v|A,2024-01-05,1.5|B,2024-01-05,2.5|C,2024-01-09,3.5",
    ],
)
def test_labels_that_rightly_differ_bring_no_warning(save, text):
    assert list(read(save(text))["v"].values()) == [1.5, 2.5, 3.5]
