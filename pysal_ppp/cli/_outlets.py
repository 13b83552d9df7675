"""A sample of outlets that is spread over space and groups."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import geopandas as gpd
import pandas as pd

from .. import datasets
from .._core.errors import InputError
from .._core.report import Report
from ..io.face import WKT, key, locate
from ..kriging import select_outlets
from . import _options
from ._outcome import Outcome
from ._reading import Inputs

FILES = "FRAME"
EXAMPLE = "draw from a simulated frame of 400 outlets of four brands"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    _options.add_data(parser, "FRAME", "all the outlets, with their places")
    add = parser.add_argument
    add("-n", type=int, metavar="N", help="the outlets to draw in each stratum")
    add("--by", nargs="+", type=key, metavar="COLUMN", help="the strata, such as area")
    add("--group", type=key, metavar="COLUMN", help="a brand or type of outlet")
    add("--size", type=key, metavar="COLUMN", help="draw in proportion to this")
    _options.add_seed(parser)
    add = parser.add_argument_group("columns of FRAME").add_argument
    for name in ("x", "y"):
        add(f"--{name}", metavar="COLUMN")


def run(args: Namespace, inputs: Inputs) -> Outcome:
    """Draw the sample."""
    options, n = _options.given(args, "by", "group", "size"), args.n
    if args.example:
        frame = datasets.simulate_quotes(n_periods=1, n_brands=4).outlets
        options, n = {"group": "brand"} | options, 40 if n is None else n
    elif n is None:
        raise InputError("Give the number of outlets to draw, with -n.")
    else:
        frame = _frame(args, inputs)
    sample = select_outlets(frame, n, seed=args.seed, **options)
    facts = {
        "Data set": Path(args.data or "Simulated outlets").name,
        "Frame": len(frame),
        "Sample": len(sample),
        "Seed": args.seed,
    }
    keys = dict.fromkeys([*(args.by or ()), options.get("group")])
    counts = {
        f"Outlets by {column}": pd.DataFrame(
            {
                "frame": frame[column].value_counts(),
                "sample": sample[column].value_counts(),
            }
        )
        .fillna(0)
        .astype(int)
        for column in keys
        if column is not None
    }
    summary = Report("Sample of outlets", facts, counts).text([])
    sample = sample.reset_index(drop=True)
    table = pd.DataFrame(sample.drop(columns="geometry"))
    return Outcome(summary, table, shapes=lambda: sample.geometry)


def _frame(args: Namespace, inputs: Inputs) -> gpd.GeoDataFrame:
    """Return the frame, with its columns as typed but for sizes and coordinates."""
    sheet = inputs.sheet(args.data)
    geometry, coordinates = locate(sheet, args.x, args.y, args.crs)
    columns = [c for c in sheet.columns if key(c) and key(c) != "geometry"]
    table = {key(c): sheet.labels(c) for c in columns}
    table = {name: texts.mask(texts == "") for name, texts in table.items()}
    numeric = [c for c in columns if c in coordinates and key(c) not in WKT]
    numeric += [sheet.find(args.size, "size")] if args.size else []
    table |= {key(c): v for c, v in sheet.numbers(numeric, coordinates).items()}
    return gpd.GeoDataFrame(table, sheet.cells.index, geometry=geometry)
