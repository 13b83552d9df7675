"""What the summary of a common trend says."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core import results
from .._core.errors import InputError
from .._core.report import Report, format_value
from ._dynamics import half_life

if TYPE_CHECKING:
    from ._model import CommonTrendGMM


def report(model: CommonTrendGMM) -> Report:
    """Describe a fitted model."""
    first, last = model.trend.index.astype(str)[[0, -1]]
    facts = {
        "Estimator": results.form(model.published),
        "Fixed-effects bias": "left in" if model.published else "removed",
        "Bootstrap draws": None if model.published else model.draws,
        "Regions": model.n_regions,
        "Periods": f"{first} to {last}",
        "Periods fitted": model.t,
        "Lags": ", ".join(map(str, model.lags)) or "none",
        "Half-life": _half_life(model),
        "Sigma-square": model.sig2,
        "Its std. error": model.sig2_se,
        "Largest root": model.largest_root,
        "Stationary": model.stationary,
        "J test": _test(model.j_stat, model.j_pvalue, f" on {model.j_df} df")
        if model.j_df
        else "none",
        "Unit-root test": _unit_root(model),
    }
    tables = {
        "Estimates (gamma is positive if prices converge)": model._coefficient_table(),
        "Estimators compared (all but a corrected one overstate gamma)": _comparison(
            model
        ),
    }
    return Report("Spatial common-trend GMM", facts, tables)


def _half_life(model: CommonTrendGMM) -> str:
    value, lower, upper = (
        "unbounded" if np.isinf(x) else f"{x:.1f}"
        for x in (model.half_life, *model.confint().loc["half_life"])
    )
    unit = "" if np.isinf(model.half_life) else " periods"
    return f"{value}{unit} (95% interval: {lower} to {upper})"


def _test(statistic: float, prob: float, detail: str) -> str:
    return f"{statistic:.3f}{detail}, p = {format_value(prob)}"


def _unit_root(model: CommonTrendGMM) -> str:
    try:
        test = model.unit_root()
    except InputError:
        return "not possible with this panel and these lags"
    return _test(test.statistic, test.pvalue, " (Im-Pesaran-Shin)")


def _comparison(model: CommonTrendGMM) -> pd.DataFrame:
    columns = {}
    if not model.published:
        columns["Corrected GMM"] = model.output.set_index("var_names")["coefficients"]
    columns["Uncorrected GMM"] = model.uncorrected["coefficients"].drop("sig2")
    for name in model.within.index.unique("M"):
        columns[f"Within OLS, {name}"] = model.within.loc[name, "coefficients"]
    table = pd.DataFrame(columns, index=model.uncorrected.index[:-1])
    table.loc["half_life"] = table.loc["gamma"].map(half_life)
    return table.rename_axis("Variable")
