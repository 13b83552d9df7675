"""Many cells and periods: links, awkward quotes, targets, errors and workers."""

import importlib
import multiprocessing
import os
import pickle

import geopandas as gpd
import joblib
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pysal_ppp as pp

CELL = ["area", "item"]
quiet = pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")


@pytest.fixture(scope="module")
def year():
    """December 2024 to March 2026, with outlets that come and go."""
    return pp.datasets.simulate_quotes(20, 16, n_frame=80, turnover=0.05).quotes


def indices(quotes, **options):
    return pp.KrigedIndex(quotes, **options).output.set_index("period")


def direct(quotes, start, end):
    return indices(quotes[quotes["period"].isin([start, end])]).loc[end, "index"]


def test_a_chain_is_the_product_of_its_links(year):
    months = year["period"].unique()[:5]
    links = [direct(year, a, b) for a, b in zip(months, months[1:], strict=False)]
    assert_allclose(
        indices(year, chain=True, impute=False)["index"][1:5], np.cumprod(links)
    )


@pytest.mark.parametrize(
    "spell",
    [str, pd.Period, pd.Timestamp, lambda p: f"{pd.Period(p).strftime('%b %Y')}"],
)
def test_the_link_through_december(year, spell):
    quotes = year[year["period"] >= "2025-09"]
    out = indices(quotes.assign(period=quotes["period"].map(spell)), chain="december")
    expected = direct(year, "2025-09", "2025-12") * direct(year, "2025-12", "2026-03")
    assert out["index"].iloc[-1] == pytest.approx(expected)
    assert out["reference"].iloc[-1] == spell("2025-12")


@pytest.mark.parametrize("chain", [True, "december"])
def test_a_later_base_rescales_and_later_months_revise_nothing(year, chain):
    whole = indices(year, chain=chain)
    rebased = indices(year, chain=chain, base="2025-06")
    assert_allclose(rebased["index"], whole["index"] / whole.loc["2025-06", "index"])
    assert tuple(rebased.loc["2025-06", ["index", "std_err"]]) == (1, 0)
    early = indices(year[year["period"] <= "2025-06"], chain=chain)
    assert_frame_equal(early, whole[:7])


def test_the_classical_error_of_a_chain_equals_that_of_the_direct_index(country):
    chained, fixed = (indices(country.quotes, by=CELL, chain=c) for c in (True, False))
    columns = ["classical", "classical_std_err"]
    assert_allclose(chained[columns], fixed[columns])


def test_a_chained_laspeyres_does_not_drift(country):
    options = {"by": CELL, "formula": "laspeyres", "weight": "weight"}
    chained, fixed = (
        indices(country.quotes, chain=c, **options) for c in (True, False)
    )
    assert_allclose(chained["classical"], fixed["classical"])


def test_chained_intervals_cover():
    data = pp.datasets.simulate_quotes(
        25, 7, n_areas=25, n_items=6, turnover=0.05, missing=0.15
    )
    fit = pp.KrigedIndex(data.quotes, by=CELL, chain=True, target=data.outlets)
    bounds = fit.confint()
    covered = data.truth["index"].between(bounds["lower"], bounds["upper"])[6::7]
    assert 0.90 <= covered.mean() < 0.995
    assert "changes since the base" in " ".join(fit.notes)


def test_awkward_cells_fall_back_with_reasons_and_one_warning(pair):
    quotes = pair.quotes
    rank = quotes.groupby("period").cumcount()
    cells = {
        "": quotes,
        "one quote, so no standard error": quotes[rank < 1],
        "fewer than 6 outlets": quotes[rank < 2],
        "all outlets at one address": quotes.assign(geometry=quotes.geometry[0]),
        "no variation among outlets": quotes.assign(price=quotes["weight_price"]),
        "almost no variation among outlets": quotes.assign(
            price=quotes["price"].where(rank < 2, quotes["weight_price"])
        ),
    }
    mixed = pd.concat(q.assign(case=k).set_crs(6933) for k, q in cells.items())
    with pytest.warns(pp.EstimationWarning, match="5 of 12 rows fell back") as caught:
        fit = pp.KrigedIndex(mixed, by="case")
    assert len(caught) == 1
    out = fit.output[1::2]
    assert out["fallback"].tolist() == out["case"].tolist()
    assert (out["index"] == out["classical"]).tolist() == (out["case"] != "").tolist()
    assert out["std_err"].isna().tolist() == (out["n"] == 1).tolist()
    assert_allclose(out["std_err"][1:], out["classical_std_err"][1:], atol=1e-15)


def test_shared_addresses_with_equal_prices_are_kriged(pair):
    twins = pair.quotes.assign(outlet=pair.quotes["outlet"] + 1000)
    fit = pp.KrigedIndex(pd.concat([pair.quotes, twins]))
    assert_allclose(fit.weights["weight"][:30], fit.weights["weight"][30:])
    assert fit.weights["weight"].abs().max() < 0.1


@quiet
@pytest.mark.parametrize("formula", ["jevons", "dutot", "geometric", "laspeyres"])
@pytest.mark.parametrize("chain", [False, True, "december"])
@pytest.mark.parametrize("published", [False, True])
def test_every_gap_has_a_row_and_a_reason(formula, chain, published):
    data = pp.datasets.simulate_quotes(10, 5, n_areas=12, n_frame=20, turnover=0.3)
    rng = np.random.default_rng(0)
    kept = rng.uniform(-0.2, 1.2, 12)[data.quotes.groupby("area").ngroup()]
    quotes = data.quotes[rng.random(len(kept)) < kept]
    quotes = quotes.assign(weight=quotes["weight"].round())
    fit = pp.KrigedIndex(
        quotes,
        by="area",
        formula=formula,
        weight="weight",
        chain=chain,
        base="2025-02",
        target=data.outlets,
        published=published,
    )
    out = fit.output
    assert len(out) == 5 * quotes["area"].nunique()
    assert (out["index"].isna() == out["remark"].str.startswith("no index")).all()
    assert (out["std_err"].isna() == out["remark"].str.startswith("no ")).all()
    assert (fit.confint()["lower"].isna() == out["std_err"].isna()).all()
    total = fit.aggregate(dict.fromkeys(quotes["area"], 1))
    assert total[["index", "std_err"]].notna().all(axis=None)


def test_a_chain_bridges_a_missing_month(country):
    quotes = country.quotes.query("area == 'area 1'")
    gap = (quotes["item"] == "item 1") & (quotes["period"] == "2025-01")
    with pytest.warns(pp.EstimationWarning, match="no quotes in this period"):
        out = indices(quotes[~gap], by="item", chain=True)[:4]
    assert out["reference"].iloc[2] == "2024-12"
    assert "linked to another period" in out["remark"].iloc[2]
    expected = direct(quotes.query("item == 'item 1'"), "2024-12", "2025-02")
    assert out["index"].iloc[2] == pytest.approx(expected)


def test_each_area_gets_its_own_target_however_it_is_labelled(country):
    quotes, shapes = country.quotes, country.areas.set_index("area").geometry
    alone = [
        indices(quotes[quotes["area"] == area], by="item", target=shape)["index"]
        for area, shape in shapes.items()
    ]
    for target in (country.areas[::-1], shapes, shapes.rename_axis(None), dict(shapes)):
        assert_allclose(
            indices(quotes, by=CELL, target=target)["index"], pd.concat(alone)
        )
    with pytest.raises(pp.InputError, match="target has nothing for 'area' 'area 3'"):
        pp.KrigedIndex(quotes, by=CELL, target=country.areas[:2])
    with pytest.warns(pp.EstimationWarning, match="far from the quotes"):
        pp.KrigedIndex(quotes, by=CELL, target=shapes.translate(1e7))


def test_a_target_that_would_be_misread_is_reported(country):
    quotes, shapes = country.quotes, country.areas.geometry
    numbered = quotes.assign(**{k: quotes[k].str[-1].astype(int) for k in CELL})
    with pytest.raises(pp.InputError, match="any of 'area', 'item'"):
        pp.KrigedIndex(numbered, by=CELL, target={1: shapes[0], 2: shapes[1]})
    for metres in (shapes[0], shapes.set_crs(4326, allow_override=True)):
        with pytest.raises(pp.InputError, match="read as longitude and latitude"):
            pp.KrigedIndex(quotes.to_crs(4326), by=CELL, target=metres)
    country.outlets.loc[5, "area"] = None
    with pytest.warns(pp.EstimationWarning, match="no 'area' in rows 5,"):
        pp.KrigedIndex(quotes, by=CELL, target=country.outlets)


def test_the_ids_in_a_frame(pair):
    def run(ids):
        out = indices(pair.quotes, target=pair.outlets.assign(outlet=ids))
        return out[["index", "std_err"]]

    ids = pair.outlets["outlet"]
    sampled = ids.isin(pair.quotes["outlet"])
    assert_allclose(run(ids.where(sampled)), run(ids))
    with pytest.warns(pp.EstimationWarning, match="-1 at more than one place"):
        run(ids.where(sampled, -1))
    with pytest.warns(pp.EstimationWarning, match="does not match that of quotes"):
        run(ids.astype(str))


def test_periods_need_no_order_for_a_named_base(pair):
    words = pair.quotes["period"].map({"2024-12": "before", "2025-01": "after"})
    quotes = pair.quotes.assign(period=words)
    fit = pp.KrigedIndex(quotes[::-1], by="area", base="before")
    assert fit.output["period"].tolist() == ["before", "after"]
    assert_allclose(
        fit.aggregate({"area 1": 1})["index"], indices(pair.quotes)["index"]
    )
    for options in ({}, {"base": "before", "chain": True}):
        with pytest.raises(pp.InputError, match="pass base= and do not chain"):
            pp.KrigedIndex(quotes, **options)
    with pytest.raises(pp.InputError, match="no order in time"):
        fit.aggregate(quotes.groupby(["area", "period"])["weight"].sum())
    with pytest.raises(pp.InputError, match="cannot be put in time order"):
        pp.KrigedIndex(pair.quotes.replace("2025-01", "2025-O1"), base="2024-12")


def test_a_date_may_be_named_in_text(pair):
    days = pd.to_datetime(pair.quotes["period"]).dt.date
    for period in (days, days.astype("category")):
        out = indices(pair.quotes.assign(period=period), base="2025-01-01")
        assert out["index"].iloc[1] == 1


def test_a_target_that_spans_the_areas_is_reported(country):
    target = country.outlets.drop(columns="area")
    with pytest.warns(pp.EstimationWarning, match="no column 'area'"):
        pp.KrigedIndex(country.quotes, by=CELL, target=target)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("price", 0, "must be positive, but has 0 for 7"),
        ("price", np.nan, "no value for 7"),
        ("weight", -1, "must be zero or more, but has -1 for 7"),
        ("geometry", None, "no geometry for 7"),
        ("geometry", shapely.Point(), "no geometry for 7"),
        ("period", None, "no 'period' in rows 7"),
        ("area", None, "no 'area' in rows 7"),
        ("period", "2025-01", "duplicate rows .* rows 7, 37"),
    ],
)
def test_bad_rows_are_named(pair, column, value, message):
    pair.quotes.loc[7, column] = value
    with pytest.raises(pp.InputError, match=message):
        pp.KrigedIndex(pair.quotes, by="area", formula="geometric", weight="weight")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"price": "Price"}, "not a column .* 'Price' ~ 'price'"),
        ({"formula": "laspeyres"}, "needs weight="),
        ({"base": "2025-02"}, "is not a period"),
        ({"chain": "yes"}, "chain must be"),
        ({"impute": -1}, "impute, if not True or False, must be"),
        ({"freq": "monthly"}, "freq must be one of"),
        ({"freq": "W"}, "needs periods that are dates"),
        ({"group": "brand"}, "not a column"),
        ({"by": "outlet"}, "different columns"),
        ({"by": "weight"}, "results use"),
    ],
)
def test_bad_options(pair, options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.KrigedIndex(pair.quotes, **options)


def test_tables_that_cannot_be_used(year):
    with pytest.raises(pp.InputError, match="no geometry"):
        pp.KrigedIndex(pd.DataFrame(year))
    with pytest.raises(pp.InputError, match="none for December 2025"):
        pp.KrigedIndex(year[year["period"] != "2025-12"], chain="december")
    with pytest.raises(pp.InputError, match="are months"):
        pp.KrigedIndex(
            year.assign(period=year["period"].factorize()[0]), chain="december"
        )


def test_results_pickle_plot_and_leave_the_quotes_alone(country):
    quotes = country.quotes.astype({"area": "category", "price": "Float64"})
    copy = quotes.copy()
    fit = pp.KrigedIndex(quotes, by=CELL, target=country.outlets, nonnegative=True)
    assert_frame_equal(quotes, copy)
    assert pickle.loads(pickle.dumps(fit)).summary == fit.summary
    assert fit.weights["weight"].min() >= 0
    assert_allclose(
        fit.weights.groupby([*CELL, "period"], observed=True)["weight"].sum(), 1
    )
    cell = ("area 2", "item 1")
    assert_allclose(fit.plot(cell=cell).lines[0].get_ydata(), fit.output["index"][8:12])
    assert (
        "area 2, item 1, 2025-02"
        in fit.plot_weights(cell=cell, period="2025-02").get_title()
    )
    with pytest.raises(pp.InputError, match="no weights"):
        fit.plot_weights(period="2024-12")


def start_method():
    """Return a way to start workers that imports the package once for all of them."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return "spawn"
    multiprocessing.set_forkserver_preload(["distributed", "pysal_ppp"])
    importlib.import_module("multiprocessing.forkserver").ensure_running()
    return "forkserver"


def test_workers_and_a_dask_cluster_give_the_same_result(country):
    distributed = pytest.importorskip("distributed")
    config = pytest.importorskip("dask.config")

    def run(n_jobs):
        options = {"by": CELL, "chain": True, "target": country.outlets}
        return pp.KrigedIndex(country.quotes, n_jobs=n_jobs, **options).output

    expected = run(None)
    with joblib.parallel_config(backend="threading"):
        assert_frame_equal(run(2), expected, check_exact=True)
    with (
        config.set({"distributed.worker.multiprocessing-method": start_method()}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_frame_equal(run(-1), expected, check_exact=True)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(done.values())
        assert len({*client.run(os.getpid).values(), os.getpid()}) == 3


@quiet
def test_real_fuel_prices(external):
    table = pd.read_csv(external / "spain_fuel" / "andalucia_panel.csv")
    table = table[table["period"] <= "2025-07"]
    places = gpd.points_from_xy(table["lon"], table["lat"], crs=4326)
    quotes = gpd.GeoDataFrame(table, geometry=places)
    out = indices(quotes, by=["area", "product"], chain=True, target=quotes)
    assert len(out) == 8 * 2 * 3
    # Nearly every station of the frame is priced, so little is left to krige.
    assert_allclose(out["index"], out["classical"], atol=1e-3)
    assert out["std_err"].max() < 1e-3


def test_huge_offsetting_weights_are_reported():
    quotes = pp.datasets.simulate_quotes(n_periods=3).quotes
    smooth = pp.Covariance("gaussian", 1e-4, 20_000)
    with pytest.warns(pp.EstimationWarning, match="larger nugget"):
        fit = pp.KrigedIndex(quotes, covariance=smooth, chain=True)
    assert fit.output["remark"].str.startswith("unreliable").tolist() == [
        False,
        True,
        True,
    ]
    month = quotes[quotes["period"] == quotes["period"].iloc[0]]
    with pytest.warns(pp.EstimationWarning, match="The mean is unreliable"):
        pp.KrigedMean(month["price"], month, covariance=smooth)
    safe = pp.KrigedIndex(quotes, covariance=smooth, nonnegative=True).output
    assert (safe["remark"] == "").all()


def test_a_period_that_nobody_priced_and_an_unknown_weight_are_named():
    quotes = pp.datasets.simulate_quotes(n_periods=5).quotes
    gapped = quotes[quotes["period"] != quotes["period"].unique()[2]]
    assert "not evenly spaced" in pp.KrigedIndex(gapped, chain=True).summary
    with pytest.raises(pp.InputError, match="weight='sales' is not a column"):
        pp.KrigedIndex(quotes, weight="sales")
