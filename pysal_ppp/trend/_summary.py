"""What the summary of a common trend says."""

import numpy as np
import pandas as pd

from .._core import results
from .._core.errors import InputError
from .._core.report import Report, format_value
from ._diagnostics import FAILS_BELOW
from ._dynamics import half_life
from ._results import TrendResults


def report(model: TrendResults) -> Report:
    """Describe a fitted model."""
    first, last = model.trend.index.astype(str)[[0, -1]]
    cells = model.n_regions * len(model._centred)
    gaps = cells - int(model.deviations.count().sum())
    try:
        test = model.unit_root()
        unit_root = _test(test.statistic, test.pvalue, " (Im-Pesaran-Shin)")
        stationary = "yes" if test.pvalue < 0.05 else "not shown"
    except InputError:
        unit_root = "not possible with this panel and these lags"
        stationary = "not tested"
    facts = {
        "Estimator": results.form(model.published),
        "Fixed-effects bias": "left in" if model.published else "removed",
        "Bootstrap draws": None if model.published else model.draws,
        "Regions": model.n_regions,
        "Periods": f"{first} to {last}",
        "Periods fitted": model.t,
        "Lags": ", ".join(map(str, model.lags)) or "none",
        "Seasons": model.seasons,
        "Loadings": None if model.loadings is None else "by region",
        "Missing prices": f"{gaps:,} ({gaps / cells:.0%})" if gaps else None,
        "Half-life": _periods(model.half_life, *model.confint().loc["half_life"]),
        "Response halves in": _periods(*model._halving_times()),
        "Sigma-square": model.sig2,
        "Its std. error": model.sig2_se,
        "Largest root": model.largest_root,
        "Stationary": stationary if model.stationary else "no",
        "J test": _test(model.j_stat, model.j_pvalue, f" on {model.j_df} df")
        if model.j_df
        else "none",
        "Unit-root test": unit_root,
    }
    tables = {
        "Estimates (gamma is positive if prices converge)": model._coefficient_table(),
        "Estimators compared (all but a corrected one overstate gamma)": _comparison(
            model
        ),
        f"Diagnostics (a check fails below {FAILS_BELOW})": _checks(model),
    }
    return Report("Spatial common-trend GMM", facts, tables)


def _periods(*times: float) -> str:
    value, lower, upper = ("unbounded" if np.isinf(x) else f"{x:.1f}" for x in times)
    unit = "" if np.isinf(times[0]) else " periods"
    return f"{value}{unit} (95% interval: {lower} to {upper})"


def _test(statistic: float, prob: float, detail: str) -> str:
    return f"{statistic:.3f}{detail}, p = {format_value(prob)}"


def _checks(model: TrendResults) -> pd.DataFrame:
    table = model.diagnostics.set_axis(["Statistic", "Probability"], axis=1)
    prob = table["Probability"]
    verdict = np.select([prob < FAILS_BELOW, prob.notna()], ["FAILS", "passes"], "-")
    return table.round({"Probability": 4}).assign(Result=verdict).rename_axis("Check")


def _comparison(model: TrendResults) -> pd.DataFrame:
    columns = {}
    if not model.published:
        columns["Corrected GMM"] = model.output.set_index("var_names")["coefficients"]
    columns["Uncorrected GMM"] = model.uncorrected["coefficients"].drop("sig2")
    for name in model.within.index.unique("M"):
        columns[f"Within OLS, {name}"] = model.within.loc[name, "coefficients"]
    table = pd.DataFrame(columns, index=model.uncorrected.index[:-1])
    table.loc["half_life"] = table.loc["gamma"].map(half_life)
    return table.rename_axis("Variable")
