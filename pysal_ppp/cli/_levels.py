"""Regional price levels from a survey's quotes."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from .. import datasets
from .._core import checks
from .._core.errors import InputError, name_some
from .._core.report import Report
from ..io.face import Sheet, key, period_labels, to_table
from ..parities import RegionalParities
from . import _filling, _options
from ._geography import Geography
from ._outcome import Outcome
from ._reading import Inputs

FILES = "QUOTES [EXPENDITURES]"
EXAMPLE = "use a simulated survey of 45 of an island's 60 districts"

#: Each column's job, and the other names by which it is found without an option.
_COLUMNS = {
    "region": (
        "the regions' labels",
        ("district", "market", "city", "area", "county", "province", "state"),
    ),
    "item": ("what was priced", ("product", "commodity")),
    "price": ("the prices", ("prices", "value")),
    "heading": ("groups of items, which EXPENDITURES weights", ()),
    "period": ("compare prices within periods only", ()),
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    _options.add_data(
        parser, "QUOTES", "a row for each price, with its region and item"
    )
    add = parser.add_argument
    add(
        "expenditures",
        nargs="?",
        metavar="EXPENDITURES",
        help="by heading, or by region and heading (default: headings count equally)",
    )
    add("--formula", help="fisher (the default), tornqvist, walsh or jevons")
    add("--base", metavar="REGION", help="also write parities, with this one's at 1")
    add("--by-heading", action="store_true", help="also write each heading's levels")
    add("--worst", type=int, metavar="N", help="also print the N most doubtful quotes")
    add = parser.add_argument_group("columns of QUOTES").add_argument
    for name, (about, _) in _COLUMNS.items():
        add(f"--{name}", metavar="COLUMN", help=about)
    add(
        "--controls",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="whose effect on prices is taken out, such as the type of shop",
    )
    _options.add_space(parser, _filling.WEIGHTS)
    _filling.add_arguments(parser)


def run(args: Namespace, inputs: Inputs) -> Outcome:
    """Fit the survey, and fill the map if asked."""
    _filling.check(args)
    if not args.fill:
        _options.refuse(_options.given(args, "weights", "binary"), "without --fill")
    options = _options.given(args, "formula", "base")
    districts = None
    if args.example:
        survey = datasets.simulate_survey(unvisited=0.25)
        quotes, source = survey.quotes, survey.districts.set_index("name")
        columns = {"region": "district", "item": "product", "heading": "group"}
        columns |= {"controls": "shop"} | _options.given(args, *_COLUMNS, "controls")
        options |= {"expenditures": survey.shares, "name_ds": "Simulated survey"}
        districts = source
    else:
        source = inputs.sheet(args.data)
        quotes, columns = _quotes(source, args)
        options["name_ds"] = Path(args.data).name
        if args.expenditures:
            options["expenditures"] = _expenditures(inputs, columns)
    model = RegionalParities(quotes, **columns, **options)
    regions, summary = model.ppp.index, model.summary
    table = model.levels(_filling.exchange_rates(inputs, regions))
    if args.exchange_rates and not args.fill:
        summary += "\n\n" + _filling.report("Price levels at exchange rates", table)
    if args.worst is not None:
        tables = {
            "Worst first": model.validation.worst(
                checks.integer(args.worst, "--worst", 1)
            )
        }
        summary += "\n\n" + Report("Quotes to check", {}, tables).text([])
    beside = table[[]]
    if args.base is not None:
        beside = beside.join([model.ppp, model.ppp_se])
    if args.by_heading:
        beside = beside.join(model.by_heading.add_prefix("level_"))
    if args.fill:
        return _filling.fill(summary, table, beside, inputs, districts)
    shapes = Geography(inputs, regions, source).shapes
    return Outcome(summary, table.join(beside), shapes=shapes)


def _quotes(sheet: Sheet, args: Namespace) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the quotes, by the file's row numbers, and the columns' names by job."""
    names: dict[str, Any] = {}
    quotes = sheet.cells.copy(deep=False)  # the fit warns of an unused column of dates
    for role, (_, others) in _COLUMNS.items():
        given = getattr(args, role)
        found = sheet.named([role]) or sheet.named(others)
        found = found if given is None else [sheet.find(given, role)]
        if len(found) != 1:
            if others:
                raise InputError(
                    f"{sheet.name} has no single column of {role}s among "
                    f"{name_some(sheet.columns, 12)}. Name it with --{role}."
                )
            continue
        name = names[role] = found[0]
        if role == "price":
            quotes[name] = sheet.numbers([name])[name]
        elif role == "period":
            quotes[name] = period_labels(sheet, name, args.dayfirst)
        else:
            quotes[name] = sheet.complete_labels(name)
    names["controls"] = [sheet.find(name, "controls") for name in args.controls or ()]
    for name in names["controls"]:
        if sheet.has_fractions(name):
            quotes[name] = sheet.numbers([name])[name]
        else:
            quotes[name] = sheet.labels(name).mask(lambda words: words == "")
    return quotes, names


def _expenditures(inputs: Inputs, names: dict[str, Any]) -> pd.DataFrame | pd.Series:
    """Read a column or a row of national amounts, or a wide or long table."""
    sheet = inputs.companion(inputs.args.expenditures)
    keys: list[Any] = [
        column
        for role in ("region", "heading")
        for column in sheet.named([role, key(names.get(role, role))])[:1]
    ]
    table = to_table(sheet, *keys)
    return table.iloc[0] if len(table) == 1 else table
