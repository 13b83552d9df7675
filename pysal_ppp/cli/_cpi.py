"""A consumer price index from georeferenced quotes, by kriging."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from .. import datasets
from .._core.errors import InputError, count, name_some
from .._core.points import LONGITUDE
from .._core.report import Report
from ..io.face import is_label, key, locate, period_labels, respell, to_quotes
from ..kriging import KrigedIndex
from . import _options
from ._outcome import Outcome
from ._reading import Inputs

FILES = "QUOTES"
EXAMPLE = "use simulated quotes from clustered outlets, kriged to all outlets"

_CHAINS: dict[str | None, bool | str] = {
    "previous": True,
    "december": "december",
    None: False,
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    _options.add_data(parser, "QUOTES", "prices, by outlet and period, with places")
    add = parser.add_argument
    add("--by", nargs="+", type=key, metavar="COLUMN", help="the cells: area, item")
    add("--formula", help="jevons (the default), dutot, geometric or laspeyres")
    add("--weight", type=key, metavar="COLUMN", help="the outlets' expenditures")
    add("--weight-price", type=key, metavar="COLUMN", help="their prices (laspeyres)")
    add("--freq", type=str.upper, help="turn dates into periods: D, W, M, Q or Y")
    add(
        "--base",
        metavar="PERIOD",
        help="whose index is 1, or a year whose mean is (default: the first period)",
    )
    add(
        "--chain",
        choices=["previous", "december"],
        help="link each period to the one before, or to the December before",
    )
    imputing = parser.add_mutually_exclusive_group().add_argument
    imputing("--impute", type=int, metavar="N", help="carry a quote N periods at most")
    imputing("--no-impute", action="store_true", help="leave missing quotes out")
    add("--group", type=key, metavar="COLUMN", help="a brand or type of outlet")
    add("--covariance", metavar="MODEL", help="the model to fit (exponential)")
    add("--target", metavar="FILE", help="all outlets, or the areas' polygons")
    add("--target-weight", metavar="COLUMN", help="weights the target's rows")
    add("--nonnegative", action="store_true", help="allow no negative weight")
    _options.add_published(parser)
    _options.add_jobs(parser)
    add = parser.add_argument_group("aggregates").add_argument
    add("--aggregate", metavar="FILE", help="the cells' expenditures, to average them")
    add("--keep", nargs="+", type=key, metavar="COLUMN", help="an average for each")
    add(
        "--price-update",
        nargs="+",
        metavar="YEAR",
        help="when the money was spent; for several sets of weights, PERIOD=YEAR",
    )
    add(
        "--contributions",
        nargs="+",
        type=key,
        metavar="COLUMN",
        help="write what each of these parts adds to the aggregate's changes",
    )
    add = parser.add_argument_group("columns of QUOTES").add_argument
    for name in ("outlet", "period", "price", "x", "y"):
        add(f"--{name}", metavar="COLUMN")


def run(args: Namespace, inputs: Inputs) -> Outcome:
    """Compile the index of each cell, and any aggregate."""
    if args.aggregate is None:
        idle = _options.given(args, "keep", "price_update", "contributions")
        _options.refuse(idle, "without --aggregate")
    names = ["by", "formula", "weight", "weight_price", "covariance", "nonnegative"]
    options = _options.given(args, *names, "target_weight", "published")
    options |= _options.given(args, "impute", "group", "freq")
    if args.no_impute:
        options["impute"] = False
    if args.example:
        simulated = datasets.simulate_quotes(n_brands=4 if args.group else 0)
        quotes = simulated.quotes
        options["target"] = None if args.published else simulated.outlets
    else:
        quotes = _quotes(args, inputs)
    if args.target:
        options["target"] = _target(args, inputs)
    model = KrigedIndex(
        quotes,
        base=None if args.base is None else _period(args, args.base, quotes),
        chain=_CHAINS[args.chain],
        name_ds=Path(args.data or "Simulated quotes").name,
        **options,
        **_options.long_work(args),
    )
    summary, table = model.summary, model.output
    if args.aggregate:
        table, report = _aggregate(model, quotes, args, inputs)
        summary += f"\n\n{report}"
    return Outcome(summary, _writable(table), _writable(model.weights))


def _aggregate(
    model: KrigedIndex, quotes: pd.DataFrame, args: Namespace, inputs: Inputs
) -> tuple[pd.DataFrame, str]:
    """Return the table to write, and the report of the aggregate."""
    weights, update = _expenditures(args, inputs), _price_update(args, quotes)
    table = model.aggregate(weights, by=args.keep, price_update=update)
    assumes = list(table["assumes"].dropna().unique())
    changes = [column for column in table if "rate" in column]
    labels = [*(args.keep or ()), "period"]
    shown = {
        "Index": table.drop(columns=["assumes", *changes]),
        "Rates of change": table[labels + changes].dropna(axis=1, how="all"),
    }
    if args.contributions:
        table = model.contributions(
            weights, by=args.contributions, within=args.keep, price_update=update
        )
        last = table[table["period"] == table["period"].iloc[-1]]
        shown["Contributions in the last period"] = last.reset_index(drop=True)
    return table, Report("Aggregate index", {}, shown).text(assumes)


def _price_update(args: Namespace, quotes: pd.DataFrame) -> Any:
    if args.price_update is None:
        return None
    pairs = [
        [_period(args, text, quotes, "--price-update") for text in pair.split("=")]
        for pair in args.price_update
    ]
    if len(pairs) == len(pairs[0]) == 1:
        return pairs[0][0]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            "--price-update takes one year, or PERIOD=YEAR for each set of weights, "
            f"but has {name_some(args.price_update)}."
        )
    return dict(map(tuple, pairs))  # type: ignore[arg-type]


def _writable(table: pd.DataFrame) -> pd.DataFrame:
    """Spell the periods that ``--freq`` makes as text, which every format holds."""
    periods = [c for c in table if isinstance(table[c].dtype, pd.PeriodDtype)]
    texts = {c: table[c].astype(str).where(table[c].notna()) for c in periods}
    return table.assign(**texts)


def _quotes(args: Namespace, inputs: Inputs) -> gpd.GeoDataFrame:
    sheet = inputs.sheet(args.data)
    columns = args.outlet, args.period, args.price, args.x, args.y
    quotes = to_quotes(sheet, *columns, args.crs, args.dayfirst, args.by or ())
    if args.group:  # unlike the other labels, it may be blank
        groups = sheet.labels(sheet.find(args.group, "group"))
        quotes[args.group] = groups.mask(groups == "").loc[quotes.index].to_numpy()
    gaps = quotes["price"].isna()
    if gaps.any():
        inputs.notes.add(
            f"Left out {count(gaps.sum(), 'row')} of {sheet.name} with no price: "
            f"{name_some(quotes.index[gaps])}."
        )
    return quotes[~gaps.to_numpy()]


def _period(
    args: Namespace, typed: str, quotes: pd.DataFrame, flag: str = "--base"
) -> Any:
    """Return the period that an option names, however it is spelled."""
    text = respell([typed], args.dayfirst, flag)[typed]
    periods = {str(period): period for period in quotes["period"].unique()}
    return periods.get(text, text if args.freq else typed)


def _target(args: Namespace, inputs: Inputs) -> gpd.GeoDataFrame:
    sheet = inputs.companion(args.target)
    named = args.x and args.y and sheet.named([key(args.x)]) and sheet.geometry is None
    x, y = (args.x, args.y) if named else (None, None)
    # --crs is the quotes'; a layer that states its own is projected to it.
    stated = sheet.geometry is not None or (not named and sheet.named(LONGITUDE))
    geometry, coordinates = locate(sheet, x, y, None if stated else args.crs)
    # Any column may hold the areas' labels or the outlets' ids.
    others = [c for c in sheet.columns if c not in coordinates and key(c) != "geometry"]
    labels = {key(c): sheet.labels(c) for c in others}
    columns = {name: texts.mask(texts == "") for name, texts in labels.items()}
    if args.outlet and key(args.outlet) in columns:
        columns["outlet"] = columns.pop(key(args.outlet))
    if args.target_weight:
        column = sheet.find(args.target_weight, "target_weight")
        columns[args.target_weight] = sheet.numbers([column])[column]
    return gpd.GeoDataFrame(columns, sheet.cells.index, geometry=geometry)


def _expenditures(args: Namespace, inputs: Inputs) -> pd.Series:
    sheet = inputs.companion(args.aggregate)
    keys = sheet.named(args.by or ())
    dated = sheet.named(["period"]) or sheet.named([key(args.period or "period")])
    levels = sheet.named([*(args.keep or ()), *(args.contributions or ())])
    others = [c for c in sheet.columns if c not in keys + dated]
    rest = [c for c in others if c not in levels and not is_label(sheet, c)]
    if len(rest) > 1 and (named := sheet.named(["weight"])):
        # Whole numbers beside it are the codes of higher levels.
        numbers = sheet.numbers(rest)
        rest = [c for c in rest if c in named or (numbers[c] % 1).any()]
    if not keys or len(rest) != 1:
        raise InputError(
            f"{sheet.name} must have the columns of --by and one of expenditures, but "
            f"has {name_some(sheet.columns)}. If higher levels are numbered, call the "
            "expenditures 'weight'."
        )
    keys += [c for c in others if c not in rest and key(c)]
    labels = {key(column): sheet.complete_labels(column).tolist() for column in keys}
    if dated:
        labels["period"] = period_labels(sheet, dated[0], args.dayfirst)
    index = pd.DataFrame(labels).set_index(list(labels)).index
    return sheet.numbers(rest)[rest[0]].set_axis(index)
