"""The options that several commands share."""

import argparse
import sys
from collections.abc import Mapping
from typing import Any

from .._core import checks
from .._core.errors import InputError
from ..io.face import AGGREGATES


def add_data(parser: argparse.ArgumentParser, name: str, about: str) -> None:
    """Add the main file, and the options on how it is saved."""
    parser.add_argument("data", nargs="?", metavar=name, help=about)
    add = parser.add_argument_group(
        "reading files",
        "Needed only where a file leaves them in doubt. FILE::NAME picks a sheet or "
        "layer.",
    ).add_argument
    add(
        "--where",
        action="append",
        type=_condition,
        metavar="COLUMN=LABEL",
        help="keep only these rows; may be repeated",
    )
    add(
        "--drop",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="columns to leave out, or regions, items or periods",
    )
    add("--header", type=int, metavar="ROW", help="the row of names, counted from 1")
    add("--skip", type=int, nargs="+", default=(), metavar="ROW", help="rows to omit")
    add("--encoding", help="the code page, such as cp1250")
    add("--sep", type=lambda text: text.replace("\\t", "\t"), help="the separator")
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark: . or ,")
    add("--missing", nargs="+", default=(), metavar="MARK", help="more marks of a gap")
    for flag, value in [("day", True), ("month", False)]:
        add(
            f"--{flag}first",
            dest="dayfirst",
            action="store_const",
            const=value,
            help=f"01/02/2024 has the {flag} first",
        )
    add("--crs", help="the reference system of x and y, such as EPSG:25830")


def add_regions(parser: argparse.ArgumentParser, default: str) -> None:
    """Add the options on a table's shape, its regions' places and their weights."""
    add = parser.add_argument_group("tables").add_argument
    add("--index", metavar="COLUMN", help="the regions' labels")
    add("--columns", metavar="COLUMN", help="a long table's commodities or periods")
    add(
        "--values",
        nargs="+",
        metavar="COLUMN",
        help="a long table's numbers, or the columns to keep of a wide one",
    )
    add(
        "--aggregate",
        dest="combine",
        choices=AGGREGATES,
        help="combine the rows that have the same labels",
    )
    add_space(parser, default)


def add_space(parser: argparse.ArgumentParser, default: str) -> None:
    """Add the options on the regions' places and their weights."""
    add = parser.add_argument_group("space").add_argument
    add(
        "--layer",
        metavar="FILE",
        help="the regions' points or polygons, or a table with lon and lat; by "
        "default those in the data",
    )
    add("--id", metavar="COLUMN", help="the layer's column of the regions' labels")
    add(
        "-w",
        "--weights",
        action="append",
        metavar="SPEC",
        help="a .gal or .gwt file, queen, knn:K, inverse:POWER, exp:DECAY, "
        f"band:CUTOFF, borders:FILE or trade:FILE (default: {default})",
    )
    add("--binary", action="store_true", help="ignore a .gwt file's third column")
    parser.set_defaults(default_weights=default)


def add_published(parser: argparse.ArgumentParser) -> None:
    """Add the choice of the paper's own estimator."""
    parser.add_argument(
        "--published", action="store_true", help="use the paper's estimator exactly"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add the seed of the random draws."""
    parser.add_argument(
        "--seed", type=int, default=checks.DEFAULT_SEED, help="fixes the random draws"
    )


def add_jobs(parser: argparse.ArgumentParser) -> None:
    """Add the number of workers."""
    parser.add_argument("--n-jobs", type=int, metavar="N", help="parallel workers")


def long_work(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of long work; only a terminal gets a progress bar."""
    return {"n_jobs": args.n_jobs, "progress": sys.stderr.isatty()}


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return the options that were typed, so that the library's defaults hold."""
    values = {name: getattr(args, name) for name in names}
    return {k: v for k, v in values.items() if v is not None and v is not False}


def refuse(options: Mapping[str, Any], context: str) -> None:
    """Refuse options that would have no effect."""
    if options:
        flag = next(iter(options)).replace("_", "-")
        raise InputError(f"--{flag} has no effect {context}. Leave it out.")


def _condition(text: str) -> tuple[str, str]:
    column, equals, label = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected COLUMN=LABEL, but found {text!r}")
    return column, label
