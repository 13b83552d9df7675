"""From parities to price levels, and on to the regions that were not measured."""

from argparse import ArgumentParser, Namespace
from typing import cast

import geopandas as gpd
import numpy as np
import pandas as pd

from .._core.errors import InputError, name_some
from .._core.report import Report
from .._core.tables import require_positive
from ..io.face import Sheet, is_label
from ..smallarea import SmallArea
from . import _options
from ._geography import Geography
from ._outcome import Outcome
from ._reading import Inputs, select

WEIGHTS = "knn:6"
_RATE_NAMES = ("exchange_rate", "exchange rate", "exchange_rates", "rate", "xr")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options on exchange rates and on filling."""
    add = parser.add_argument_group(
        "price levels, with the average at 100"
    ).add_argument
    add(
        "--exchange-rates",
        metavar="FILE",
        help="each region's currency for one unit of a common one; or 1, if all "
        "prices are in one currency",
    )
    add("--rate", metavar="COLUMN", help="that file's column of exchange rates")
    add(
        "--fill",
        action="store_true",
        help="estimate a level for every region of --layer, measured or not, from "
        f"its neighbours (by --weights, or else {WEIGHTS})",
    )
    add(
        "--x",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="the layer's columns that help to fill it; log:COLUMN takes a logarithm",
    )
    add(
        "--cross-validate",
        action="store_true",
        help="also print whether --x and the weights help",
    )


def check(args: Namespace) -> None:
    """Refuse options that lack the one they rest on."""
    if not args.fill:
        _options.refuse(_options.given(args, "x", "cross_validate"), "without --fill")
    elif not (args.layer or args.example):
        raise InputError("--fill needs the map of all regions. Give it with --layer.")
    if args.exchange_rates in (None, "1"):
        _options.refuse(
            _options.given(args, "rate"), "without a file of exchange rates"
        )


def exchange_rates(inputs: Inputs, regions: pd.Index) -> pd.Series | float | None:
    """Return the rates that ``--exchange-rates`` gives, if any."""
    args = inputs.args
    if args.exchange_rates in (None, "1"):
        return None if args.exchange_rates is None else 1.0
    sheet = inputs.companion(args.exchange_rates)
    if args.rate:
        columns = [sheet.find(args.rate, "rate")]
    else:
        numeric = [c for c in sheet.columns if c and not is_label(sheet, c)]
        columns = sheet.named(_RATE_NAMES) or numeric
    if len(columns) != 1:
        raise InputError(
            f"{sheet.name} has no single column of exchange rates among "
            f"{name_some(sheet.columns, 12)}. Name it with --rate."
        )
    return _Attributes(inputs, regions, sheet).column(sheet, columns[0])


def fill(
    summary: str,
    levels: pd.DataFrame,
    beside: pd.DataFrame,
    inputs: Inputs,
    example: gpd.GeoDataFrame | None,
) -> Outcome:
    """Carry the levels to all regions of the layer, or of the example's map.

    The columns of ``beside`` are written too. Regions are spelt as in the layer.
    """
    args = inputs.args
    whole = _WholeMap(inputs, levels.index, example)
    w, name_w = whole.weights()
    model = SmallArea(levels, w, whole.regressors(args.x or []), name_w=name_w)
    summary += "\n\n" + model.summary
    if args.cross_validate:
        tables = {"Errors in the logs of hidden levels": model.cross_validate()}
        summary += "\n\n" + Report("Cross-validation", {}, tables).text([])
    table = model.to_frame().join(beside).loc[whole.regions].rename(whole.spelling)
    shown = table[["estimate", "std_err", "lower", "upper", "own_weight"]]
    summary += "\n\n" + report("Price levels of all regions", shown)
    return Outcome(
        summary,
        table,
        shapes=lambda: whole.required_shapes("Maps").set_axis(table.index),
    )


def report(title: str, levels: pd.DataFrame) -> str:
    """Return a table of levels as text."""
    caption = "The average of the measured regions is 100"
    return Report(title, {}, {caption: levels.map("{:.2f}".format)}).text([])


class _Attributes(Geography):
    """Columns of a file, by region."""

    def column(self, sheet: Sheet, name: str) -> pd.Series:
        """Return a column as numbers or, if it holds words, as categories."""
        if not sheet.is_text(name):
            return self._by_region(sheet, sheet.numbers([name])[name])
        words = self._by_region(sheet, sheet.labels(name))
        return words.mask(words == "").astype("category")


class _WholeMap(_Attributes):
    """All the regions of ``--layer``, which must include the measured ones."""

    def __init__(
        self, inputs: Inputs, measured: pd.Index, example: gpd.GeoDataFrame | None
    ) -> None:
        super().__init__(inputs, measured, example)
        self.args = Namespace(**vars(inputs.args) | {"default_weights": WEIGHTS})
        self.spelling: dict[str, str] = {}
        if self._layer is None:
            self.regions = cast(gpd.GeoDataFrame, example).index
            return
        if isinstance(measured, pd.RangeIndex):
            raise InputError(
                "--fill needs the regions' labels. Name them with --index."
            )
        labels = self._labels(self._layer)
        self._by_region(self._layer, labels)  # names any that the layer lacks
        if len(blank := labels.index[labels == ""]):
            raise InputError(
                f"{self._layer.name} has no label in column {labels.name!r}, in row "
                f"{name_some(blank)}. Label each region that is to be filled."
            )
        self.source = self._layer
        self.spelling = dict(zip(labels, self._layer.labels(labels.name), strict=True))
        self.regions = pd.Index(labels.unique().tolist(), name=measured.name)

    def regressors(self, specs: list[str]) -> pd.DataFrame | None:
        """Return the columns that ``--x`` names."""
        columns = {}
        for spec in specs:
            name = spec.removeprefix("log:")
            if self._layer is None:
                column = select(self.source, [name], "x").iloc[:, 0]
            else:
                column = self.column(self._layer, self._layer.find(name, "x"))
            if name != spec:
                if not pd.api.types.is_numeric_dtype(column):
                    raise InputError(
                        f"--x {spec} needs numbers, but {name!r} has text."
                    )
                require_positive(column, f"--x {spec}", "Correct it, or drop log:")
                column, name = np.log(column), f"log({name})"
            columns[name] = column
        return pd.DataFrame(columns) if columns else None
