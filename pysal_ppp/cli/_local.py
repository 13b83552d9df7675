"""A spatial regression in a window round each region, and local convergence."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from .. import datasets
from .._core import checks
from .._core.errors import InputError
from .._core.report import format_value
from ..io.face import Sheet, key
from ..local import BSALE, SALE, Prior, growth_variables, select_window
from . import _options
from ._geography import Geography
from ._outcome import Outcome
from ._reading import Inputs, select

FILES = "TABLE"
EXAMPLE = "use the growth of 156 countries, 1970 to 2017, with windows of 80"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    _options.add_data(parser, "TABLE", "the variables, by region")
    add = parser.add_argument
    add("--y", metavar="COLUMN", help="the dependent variable")
    add("--x", nargs="+", default=[], metavar="COLUMN", help="the regressors")
    add(
        "--growth",
        nargs=2,
        metavar=("INITIAL", "FINAL"),
        help="in place of --y, two columns of income: regress growth on the first",
    )
    add("--years", type=float, help="the time from INITIAL to FINAL")
    add(
        "-m",
        "--m",
        type=int,
        nargs="+",
        help="the regions in a window; of several sizes, the best by cross-validation "
        "(by default, a search)",
    )
    add("--method", type=str.lower, choices=["bsale", "sale"], help="(bsale)")
    add("--slx-lags", type=int, metavar="N", help="1 gives the Durbin model")
    add("--r", type=float, help="the errors' degrees of freedom (4)")
    add("--draws", type=int, metavar="N", help="the length of each chain (2500)")
    add("--burn", type=int, metavar="N", help="the first draws to drop (500)")
    add(
        "--r-prior", type=float, metavar="MEAN", help="estimate r, from this prior mean"
    )
    add(
        "--test-draws",
        type=int,
        default=999,
        metavar="N",
        help="maps drawn to test constancy and map-wide convergence (999)",
    )
    _options.add_seed(parser)
    _options.add_jobs(parser)
    _options.add_regions(parser, "knn:6")


def run(args: Namespace, inputs: Inputs) -> Outcome:
    """Fit the local regressions."""
    sampler = _options.given(args, "r", "r_prior", "draws", "burn")
    if args.method == "sale":
        _options.refuse(sampler, "on --method sale")
    else:
        sampler["seed"] = args.seed
    if "r_prior" in sampler:
        _options.refuse(_options.given(args, "r"), "beside --r-prior")
        mean = checks.number(sampler.pop("r_prior"), "--r-prior", above=0)
        sampler["prior"] = Prior(r=mean)
    tests: dict[str, Any] = {
        "draws": checks.integer(args.test_draws, "--test-draws", 19)
    }
    tests |= {"seed": args.seed} | _options.long_work(args)
    if args.example:
        args.m = args.m or [80]
        if not _options.given(args, "y", "growth", "years"):
            args.growth, args.years = ["gdp_pc_1970", "gdp_pc_2017"], 47
    _check(args)
    if args.example:
        table = source = datasets.load_world_growth()
    else:
        source = inputs.sheet(args.data)
        table = inputs.table(source, _wanted(args, source))
    y, x = _variables(args, table)
    space = Geography(inputs, table.index, source)
    shapes = space.required_shapes("The windows")
    w, name_w = space.weights()
    options = _options.given(args, "slx_lags") | _options.long_work(args)
    options |= {"name_ds": Path(args.data or "World growth").name, "name_w": name_w}
    summaries = []
    if args.m and len(args.m) == 1:
        (m,) = args.m
    else:
        choice = select_window(y, x, w, shapes, args.m, **options)
        m, summaries = choice.best, [choice.summary]
    estimator = SALE if args.method == "sale" else BSALE
    model = estimator(y, x, w, shapes, m, **options, **sampler)
    output, constancy = model.output, model.constancy(**tests)
    summaries += [model.summary, _verdict(constancy)]
    if args.growth:
        table = model.convergence(args.years, **tests)
        output = output.join(
            table[["converging", "speed", "half_life", "converging_mapwide"]]
        )
        summaries.append(
            f"Converging: {table['converging_mapwide'].sum()} of {model.n} regions "
            f"map-wide, and {table['converging'].sum()} if each is tested alone."
        )
    return Outcome("\n\n".join(summaries), output, shapes=space.shapes)


def _verdict(constancy: pd.DataFrame) -> str:
    """Write the test of constancy, and what it found."""
    varying = constancy.index[constancy["prob"] <= 0.05]
    found = f"These vary over the map, at the 5% level: {', '.join(varying)}."
    if varying.empty:
        found = "No coefficient is shown to vary: the local pattern may be noise."
    table = constancy.rename_axis(None).to_string(float_format=format_value)
    return f"Test of constancy (variance of the local estimates)\n{table}\n{found}"


def _check(args: Namespace) -> None:
    if (args.y is None) == (args.growth is None):
        raise InputError("Give either --y and --x, or --growth and --years.")
    if (args.growth is None) != (args.years is None):
        raise InputError("Give --growth and --years together.")


def _wanted(args: Namespace, sheet: Sheet) -> list[str] | None:
    """Return the variables, so that a wide table's other columns cannot fail."""
    names = [*(args.growth or [args.y]), *args.x]
    return names if any(sheet.named([key(name)]) for name in names) else None


def _variables(args: Namespace, table: pd.DataFrame) -> tuple[Any, Any]:
    x = select(table, args.x, "x")
    if args.growth is None:
        return select(table, [args.y], "y").iloc[:, 0], x if args.x else None
    initial, final = (select(table, [name], "growth") for name in args.growth)
    y, first = growth_variables(initial, final, years=args.years)
    return y, pd.concat([first, x], axis=1)
