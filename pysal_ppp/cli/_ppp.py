"""Purchasing power parities from prices and expenditures."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .. import datasets, parities
from .._core.errors import InputError
from . import _filling, _options
from ._geography import Geography
from ._outcome import Outcome
from ._reading import Inputs, spelled_like

FILES = "PRICES [EXPENDITURES]"
EXAMPLE = "use 56 countries in 1985, with the USA as the base"

#: Each method's estimator, and the options that it takes beside the base.
_METHODS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "gccd": (parities.GCCD, ("weights", "published")),
    "ccd": (parities.CCD, ("published",)),
    "tornqvist": (parities.Tornqvist, ()),
    "geks": (parities.GEKS, ("formula",)),
    "gk": (parities.GearyKhamis, ()),
    "idb": (partial(parities.GearyKhamis, variant="idb"), ()),
    "cpd": (parities.CPD, ()),
    "spatialcpd": (parities.SpatialCPD, ("weights",)),
}
_LEVEL_COLUMNS = {"std_err": "level_se", "lower": "level_lower", "upper": "level_upper"}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    _options.add_data(parser, "PRICES", "prices, by region and commodity")
    add = parser.add_argument
    add("expenditures", nargs="?", metavar="EXPENDITURES", help="in the same form")
    add("--method", type=str.lower, choices=_METHODS, default="gccd", help="(gccd)")
    add("--base", metavar="REGION", help="whose parity is 1 (default: the first)")
    add("--formula", help="the links of geks: fisher, tornqvist, walsh or jevons")
    add("--price", metavar="COLUMN", help="a long table's column of prices")
    add(
        "--expenditure",
        metavar="COLUMN",
        help="a long table's column of expenditures, which may be in PRICES",
    )
    add(
        "--levels",
        action="store_true",
        help="also give price levels; --exchange-rates and --fill imply it",
    )
    _options.add_published(parser)
    _options.add_regions(parser, "inverse:2")
    _filling.add_arguments(parser)


def run(args: Namespace, inputs: Inputs) -> Outcome:
    """Fit the parities, and go on to price levels if asked."""
    _filling.check(args)
    estimator, takes = _METHODS[args.method]
    options = _options.given(args, "weights", "published", "formula")
    if args.fill:  # which uses the weights, whatever the method
        options.pop("weights", None)
    unused = {name: value for name, value in options.items() if name not in takes}
    _options.refuse(unused, f"on --method {args.method}")
    options.pop("weights", None)
    rates = economies = None
    if args.example:
        icp = datasets.load_icp1985()
        rates, economies = icp.exchange_rates, icp.economies
        prices, spending, source = icp.prices, icp.expenditures, icp.regions
        options |= {"base": args.base or "USA", "name_ds": "ICP 1985"}
    else:
        source = inputs.sheet(args.data)
        prices = inputs.table(source, args.price)
        spending = _expenditures(args, inputs, prices)
        options |= {"base": args.base, "name_ds": Path(args.data).name}
    space = Geography(inputs, prices.index, source)
    arguments = [prices] if args.method == "spatialcpd" else [prices, spending]
    if "weights" in takes:
        w, options["name_w"] = space.weights()
        arguments.append(w)
    model = estimator(*arguments, **options)
    summary, table = model.summary, model.to_frame()
    if args.exchange_rates:
        rates = _filling.exchange_rates(inputs, prices.index)
    if args.fill:
        levels = model.levels(rates)
        return _filling.fill(summary, levels, table[["ppp"]], inputs, economies)
    if args.levels or args.exchange_rates:
        levels = model.levels(rates)
        summary += "\n\n" + _filling.report("Price levels", levels)
        table = table.join(levels.rename(columns=_LEVEL_COLUMNS))
    return Outcome(summary, table, shapes=space.shapes)


def _expenditures(
    args: Namespace, inputs: Inputs, prices: pd.DataFrame
) -> pd.DataFrame | None:
    if args.expenditures is None and args.expenditure is None:
        if args.method.endswith("cpd") or args.formula == "jevons":
            return None
        raise InputError(
            f"--method {args.method} needs expenditures: give a second file, or a long "
            "table's column with --expenditure. --method cpd works without them."
        )
    if args.method == "spatialcpd":
        raise InputError("--method spatialcpd takes no expenditures. Leave them out.")
    table = inputs.table(inputs.sheet(args.expenditures or args.data), args.expenditure)
    return spelled_like(table, prices)
