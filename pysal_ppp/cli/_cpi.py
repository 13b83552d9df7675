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
from ..io._cells import key
from ..io._periods import iso_periods
from ..io._places import locate
from ..io._quotes import period_labels, to_quotes
from ..io._shape import is_label
from ..kriging import KrigedIndex
from . import _options
from ._inputs import Inputs
from ._outcome import Outcome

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
    add("--base", metavar="PERIOD", help="whose index is 1 (default: the first)")
    add(
        "--chain",
        choices=["previous", "december"],
        help="link each period to the one before, or to the December before",
    )
    add("--covariance", metavar="MODEL", help="the model to fit (exponential)")
    add("--target", metavar="FILE", help="all outlets, or the areas' polygons")
    add("--target-weight", metavar="COLUMN", help="weights the target's rows")
    add("--nonnegative", action="store_true", help="allow no negative weight")
    add("--aggregate", metavar="FILE", help="the cells' expenditures, to average them")
    add("--keep", nargs="+", type=key, metavar="COLUMN", help="an average for each")
    _options.add_published(parser)
    _options.add_jobs(parser)
    add = parser.add_argument_group("columns of QUOTES").add_argument
    for name in ("outlet", "period", "price", "x", "y"):
        add(f"--{name}", metavar="COLUMN")


def run(args: Namespace, inputs: Inputs) -> Outcome:
    """Compile the index of each cell, and any aggregate."""
    if args.aggregate is None:
        _options.refuse(_options.given(args, "keep"), "without --aggregate")
    names = ["by", "formula", "weight", "weight_price", "covariance", "nonnegative"]
    options = _options.given(args, *names, "target_weight", "published")
    if args.example:
        simulated = datasets.simulate_quotes()
        quotes = simulated.quotes
        options["target"] = None if args.published else simulated.outlets
    else:
        quotes = _quotes(args, inputs)
    if args.target:
        options["target"] = _target(args, inputs)
    model = KrigedIndex(
        quotes,
        base=None if args.base is None else _base(args, quotes["period"]),
        chain=_CHAINS[args.chain],
        name_ds=Path(args.data or "Simulated quotes").name,
        **options,
        **_options.long_work(args),
    )
    summary, table = model.summary, model.output
    if args.aggregate:
        table = model.aggregate(_expenditures(args, inputs), by=args.keep)
        report = Report("Aggregate index", {}, {"Index": table.drop(columns="assumes")})
        summary += "\n\n" + report.text(list(table["assumes"].dropna().unique()))
    return Outcome(summary, table, model.weights)


def _quotes(args: Namespace, inputs: Inputs) -> gpd.GeoDataFrame:
    sheet = inputs.sheet(args.data)
    columns = args.outlet, args.period, args.price, args.x, args.y
    quotes = to_quotes(sheet, *columns, args.crs, args.dayfirst, args.by or ())
    gaps = quotes["price"].isna()
    if gaps.any():
        inputs.notes.add(
            f"Left out {count(gaps.sum(), 'row')} of {sheet.name} with no price: "
            f"{name_some(quotes.index[gaps])}."
        )
    return quotes[~gaps.to_numpy()]


def _base(args: Namespace, periods: pd.Series) -> Any:
    """Return the period that ``--base`` names, however it is spelled."""
    text = iso_periods([args.base], args.dayfirst, "--base")[args.base]
    return {str(period): period for period in periods.unique()}.get(text, args.base)


def _target(args: Namespace, inputs: Inputs) -> gpd.GeoDataFrame:
    sheet = inputs.companion(args.target)
    named = args.x and args.y and sheet.named([key(args.x)]) and sheet.geometry is None
    x, y = (args.x, args.y) if named else (None, None)
    # --crs is the quotes'; a layer that states its own is projected to it.
    stated = sheet.geometry is not None or (not named and sheet.named(LONGITUDE))
    geometry = locate(sheet, x, y, None if stated else args.crs)[0]
    columns = {key(c): sheet.labels(c) for c in sheet.named(args.by or ())}
    for column in sheet.named([key(args.outlet or "outlet")]):
        columns["outlet"] = sheet.labels(column)
    if args.target_weight:
        column = sheet.find(args.target_weight, "target_weight")
        columns[args.target_weight] = sheet.numbers([column])[column]
    return gpd.GeoDataFrame(columns, sheet.cells.index, geometry=geometry)


def _expenditures(args: Namespace, inputs: Inputs) -> pd.Series:
    sheet = inputs.companion(args.aggregate)
    keys, dated = sheet.named(args.by or ()), sheet.named(["period"])
    rest = [
        c for c in sheet.columns if c not in keys + dated and not is_label(sheet, c)
    ]
    if not keys or len(rest) != 1:
        raise InputError(
            f"{sheet.name} must have the columns of --by and one of expenditures, but "
            f"has {name_some(sheet.columns)}."
        )
    labels = {key(column): sheet.complete_labels(column).tolist() for column in keys}
    labels |= {key(c): period_labels(sheet, c, args.dayfirst) for c in dated}
    index = pd.DataFrame(labels).set_index(list(labels)).index
    return sheet.numbers(rest)[rest[0]].set_axis(index)
