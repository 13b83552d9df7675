"""How fast regions' prices converge on their common trend."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

import pandas as pd

from .. import datasets
from .._core.errors import Notes
from ..trend import CommonTrendGMM
from ..trend._orientation import periods_in_rows
from . import _options
from ._geography import Geography
from ._outcome import Outcome
from ._reading import Inputs

FILES = "PRICES"
EXAMPLE = "use the consumer prices of 17 US cities, 1918 to 2017"


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    _options.add_data(parser, "PRICES", "prices, by region and period")
    add = parser.add_argument
    add("--lags", type=_lags, help="the lagged differences: 1,3 or none or auto (1)")
    add(
        "--seasons",
        type=int,
        metavar="N",
        help="give each region its own seasons: 12 for months, 4 for quarters",
    )
    add(
        "--loadings",
        action="store_true",
        help="let each region follow the trend with its own slope",
    )
    add(
        "--filled",
        action="store_true",
        help="write the prices with their gaps filled, in place of the estimates",
    )
    add("--logged", action="store_true", help="the prices are logarithms already")
    add("--draws", type=int, metavar="N", help="the size of the bootstrap")
    _options.add_published(parser)
    _options.add_seed(parser)
    _options.add_jobs(parser)
    _options.add_regions(parser, "inverse:2")


def run(args: Namespace, inputs: Inputs) -> Outcome:
    """Fit the common trend."""
    if args.example:
        cities = datasets.load_us_city_cpi()
        prices, source = cities.prices, cities.regions
    else:
        source = inputs.sheet(args.data)
        prices = inputs.table(source)
        if periods_in_rows(prices, None, Notes()):
            prices = prices.T
    space = Geography(inputs, prices.index, source)
    w, name_w = space.weights()
    model = CommonTrendGMM(
        prices,
        w,
        name_ds=Path(args.data or "US city CPI").name,
        name_w=name_w,
        **_options.given(args, "lags", "seasons", "loadings", "logged"),
        **_options.given(args, "draws", "published", "seed"),
        **_options.long_work(args),
    )
    more = pd.DataFrame(
        {
            "var_names": ["sig2", "half_life"],
            "coefficients": [model.sig2, model.half_life],
            "std_err": [model.sig2_se, None],
        }
    )
    table = pd.concat([model.output, more], ignore_index=True)
    table = table.join(model.confint(), "var_names")
    mapped = pd.concat([model.to_frame(), model.deviations], axis=1)
    if args.filled:
        table = model.filled
        mapped = pd.concat([model.to_frame(), table], axis=1)
    return Outcome(model.summary, table, mapped, space.shapes)


def _lags(text: str) -> str | tuple[int, ...]:
    if text == "auto":
        return text
    try:
        return () if text == "none" else tuple(map(int, text.split(",")))
    except ValueError:
        raise ArgumentTypeError(
            f"expected numbers such as 1,3 or none or auto, but found {text!r}"
        ) from None
