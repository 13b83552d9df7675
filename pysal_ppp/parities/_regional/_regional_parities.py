"""The estimator that takes a survey's quotes to one parity for each region."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core import checks
from ..._core.errors import InputError, warn
from ..._core.labels import positions
from ..._core.report import Report
from ..._core.types import Floats
from ..._core.wording import option
from .._bilateral import FORMULAS
from .._levels import ONE_CURRENCY, ByRegion
from .._parities import ParityEstimates, locate_base
from .._stochastic import StochasticParities
from ._coding import code_quotes
from ._describe import effects_table, headings_table, remark
from ._expenditures import full_shares, is_national, read_expenditures, warn_of_unpriced
from ._linkage import comparable, coverage
from ._stages import fit_survey
from ._validation import SurveyValidation


class RegionalParities(StochasticParities):
    """Regional price parities from a survey's raw quotes.

    Within each heading, log prices are fitted by least squares to region, item by
    period, and the controls. `GEKS` then combines the headings' parities. Standard
    errors measure how much the result depends on which items were priced, and are
    carried through both stages.

    Parameters
    ----------
    quotes : DataFrame
        A row for each price. Repeats and gaps are ordinary, and so is a price of NaN.
    region, item, price : str
        The names of those columns. An item must be the same product, in the same
        unit, wherever it is priced.
    heading : str, optional
        The column that groups items into headings. By default all are in one.
    period : str, optional
        The column of periods. Regions are then compared within periods only.
    controls : str or list of str, optional
        Columns whose effect on prices is taken out in each heading, such as the type
        of shop. A float column enters as a slope, and any other as categories.
    expenditures : Series or DataFrame, optional
        One national set of amounts or shares by heading, or a region x heading
        table. By default headings count equally.
    formula : {"fisher", "tornqvist", "walsh", "jevons"}
        The bilateral index. Törnqvist's is the fastest with many regions.
    base : label, optional
        The region whose parity is 1; by default the first in sorted order. `levels`
        needs none.
    name_ds, name_w : str, optional
        Names for the summary.

    Attributes
    ----------
    ppp, ppp_se : Series
        The parities and their standard errors, with the regions in sorted order.
    by_heading, by_heading_se : DataFrame
        Region x heading price levels and their errors, with NaN at gaps. In each
        heading, the regions that have it average 100.
    headings : DataFrame
        For each heading, its mean ``share``; its ``items``, ``regions`` and
        ``quotes``; and the deviations of the log errors that an item has in a region
        (``item_sd``) and that a quote adds (``quote_sd``).
    effects : DataFrame
        By heading, control and category: the ``coefficient`` in logs, ``against``
        which category, its ``std_err``, ``lower`` and ``upper`` 95% limits, and the
        effect in ``percent``. It is NaN where the quotes cannot tell it.
    validation : SurveyValidation
        The tables to check before publishing: ``quotes``, ``worst()``, ``by_item``,
        ``by_region``, ``quaranta`` and ``dikhanov``.
    cut_off : Index
        The regions that nothing links to the rest. They are left out of all results.
    real_expenditure : Series or None
        Total expenditure at the base's prices, given a table of expenditures.
    residuals : DataFrame
        The headings' log levels less the region's overall one, which `moran` tests.
    u, predy : array
        The n x 1 residuals and fitted log prices of the quotes that were used.
    betas, std_err, z_stat, vm, output, n, k
        As in spreg, for the log parities of the regions other than the base.

    References
    ----------
    World Bank (2021). *Guide to the Compilation of Subnational PPPs*.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> survey = pp.datasets.simulate_survey()
    >>> model = pp.RegionalParities(
    ...     survey.quotes,
    ...     region="district",
    ...     item="product",
    ...     heading="group",
    ...     controls="shop",
    ...     expenditures=survey.shares,
    ... )
    >>> model.levels().head(2).round(1)
              level  std_err  lower  upper
    district
    D01        92.1      2.1   88.1   96.4
    D02       110.5      2.6  105.5  115.8
    """

    formula: str
    by_heading: pd.DataFrame
    by_heading_se: pd.DataFrame
    headings: pd.DataFrame
    effects: pd.DataFrame
    validation: SurveyValidation
    cut_off: pd.Index
    u: Floats
    predy: Floats
    _design: dict[str, Any]
    _coverage: pd.DataFrame
    _title = "Regional parities from quotes"

    def __init__(
        self,
        quotes: pd.DataFrame,
        *,
        region: Hashable = "region",
        item: Hashable = "item",
        price: Hashable = "price",
        heading: Hashable | None = None,
        period: Hashable | None = None,
        controls: Hashable | Iterable[Hashable] = (),
        expenditures: pd.Series | pd.DataFrame | None = None,
        formula: str = "fisher",
        base: Hashable | None = None,
        name_ds: str | None = None,
        name_w: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        notes = self.notes
        self.formula = checks.choice(formula, "formula", FORMULAS)
        columns = {"region": region, "item": item, "price": price}
        columns |= {"heading": heading, "period": period}
        given = code_quotes(quotes, columns, controls, notes)
        locate_base(given.regions, base)
        checks.memory(
            200 * len(given.regions) * len(given.headings),
            f"{len(given.regions):,} regions by {len(given.headings):,} headings",
            "Use broader headings",
        )
        flagged = given.screen(notes)
        spent = read_expenditures(expenditures, given)
        amounts = spent.to_numpy()[:, : len(given.headings)]
        if formula == "jevons":
            amounts = np.ones(amounts.shape)
        keep = comparable(given, amounts > 0, notes)
        used = given.take(keep)
        rows = positions(given.regions, used.regions)
        kept = positions(given.headings, used.headings)
        self.cut_off = given.regions.delete(rows)
        if base is not None and base in self.cut_off:
            raise InputError(
                f"{option('base', base)} is cut off from the other regions. Choose "
                "another base."
            )
        if expenditures is not None:
            warn_of_unpriced(spent, kept, formula, notes)
        shares = full_shares(amounts[np.ix_(rows, kept)])
        self._coverage = coverage(used, shares, notes)

        fit = fit_survey(used, shares, formula)
        remark(fit, used, notes)
        axes, logs = (used.regions, used.headings), fit.aggregation.logs
        self.by_heading = pd.DataFrame(100 * np.exp(fit.table), *axes)
        self.by_heading_se = self.by_heading * np.sqrt(fit.table_variances)
        departures = fit.table - logs[:, None]
        self.residuals = pd.DataFrame(departures - np.nanmean(departures, 0), *axes)
        self.headings = headings_table(fit, used, shares)
        self.effects = effects_table(fit, used)
        self.validation = SurveyValidation(
            used,
            fit.residuals,
            fit.room,
            flagged[keep],
            fit.deviations,
            departures,
            self._coverage,
        )
        self.n, self.u = len(used.prices), fit.residuals[:, None]
        self.predy = np.log(used.prices)[:, None] - self.u

        national = is_national(expenditures, given)
        weights = "national" if national else "regional"
        self._design = {
            "Items": len(used.items),
            "Periods": None if period is None else len(used.periods),
            "Controls": ", ".join(str(c.name) for c in used.controls) or None,
            "Weights": "equal"
            if expenditures is None or formula == "jevons"
            else weights,
            "Links": formula,
        }
        estimates = ParityEstimates(
            used.regions,
            logs,
            {"headings": len(used.headings), "quotes": self.n},
            None if national else spent.iloc[rows].sum(axis=1),
            fit.errors,
        )
        self._adopt(estimates, locate_base(used.regions, base))

    def _levels(
        self, exchange_rates: ByRegion | None, weights: ByRegion | None
    ) -> tuple[pd.DataFrame, bool]:
        for name, given in ("exchange_rates", exchange_rates), ("weights", weights):
            if isinstance(given, np.ndarray | list | tuple):
                warn(
                    f"{name} has no labels, so it was matched to the regions in their "
                    "sorted order, which may not be yours. Pass a Series by region."
                )
        return super()._levels(exchange_rates, weights)

    def _facts(self) -> Mapping[str, Any]:
        return self._design

    def _more_tables(self) -> Mapping[str, pd.DataFrame]:
        tables = {"Headings": self.headings}
        if len(self.effects):
            shown = self.effects[["against", "coefficient", "std_err"]]
            tables["Effects of the controls on log prices"] = shown
        return tables

    def _report(self) -> Report:
        """Lead with the levels, which need no base, unless currencies may differ."""
        report = super()._report()
        if np.ptp(self._estimates.log_ppp) > np.log(ONE_CURRENCY):
            return report
        names = ["Level", "Std.Error", "Lower 95%", "Upper 95%"]
        table = self.levels().set_axis(names, axis=1).map("{:.2f}".format)
        table["PPP"] = self.ppp
        table[["Items", "Quotes"]] = self._coverage[["items", "quotes"]]
        tables = {"Price levels (average = 100)": table, **self._more_tables()}
        return replace(report, tables=tables)
