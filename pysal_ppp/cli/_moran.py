"""Spatial autocorrelation of each column of a table, or one column's clusters."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import datasets
from ..autocorrelation import LocalMoran, MoranTable
from ..parities import price_relatives
from . import _options
from ._geography import Geography
from ._outcome import Outcome
from ._reading import Inputs, select, spelled_like

FILES = "TABLE [EXPENDITURES]"
EXAMPLE = "use the price relatives of 56 countries in 1985"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    _options.add_data(parser, "TABLE", "values, by region and variable")
    add = parser.add_argument
    add(
        "expenditures",
        nargs="?",
        metavar="EXPENDITURES",
        help="with these, TABLE holds prices, and their price relatives are tested",
    )
    add("--permutations", type=int, metavar="N", help="the number of shuffles")
    add("--statistic", choices=["moran", "geary"], help="(moran)")
    add("--clusters", metavar="COLUMN", help="find this column's local clusters")
    _options.add_seed(parser)
    _options.add_regions(parser, "inverse:2")


def run(args: Namespace, inputs: Inputs) -> Outcome:
    """Test every column under every set of weights."""
    if args.example:
        icp = datasets.load_icp1985()
        values, source = price_relatives(icp.prices, icp.expenditures), icp.regions
    else:
        source = inputs.sheet(args.data)
        values = inputs.table(source)
        if args.expenditures:
            spending = inputs.table(inputs.sheet(args.expenditures))
            values = price_relatives(values, spelled_like(spending, values))
    space = Geography(inputs, values.index, source)
    options = _options.given(args, "permutations", "seed")
    options["name_ds"] = Path(args.data or "ICP 1985 price relatives").name
    if args.clusters is None:
        options |= _options.given(args, "statistic")
        table = MoranTable(values, space.all_weights(), **options)
        return Outcome(table.summary, table.output, values, space.shapes)
    _options.refuse(_options.given(args, "statistic"), "with --clusters")
    w, name_w = space.weights()
    column = select(values, [args.clusters], "clusters")
    local = LocalMoran(column, w, name_w=name_w, **options)
    return Outcome(local.summary, local.output, shapes=space.shapes)
