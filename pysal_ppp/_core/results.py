"""What every fitted model has, and what a global regression adds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from . import checks
from .errors import Notes, show
from .report import Report, format_value
from .stored import Stored
from .threads import single_threaded
from .types import Floats


class Result(Stored, ABC):
    """A fitted model: its summary, its short repr and its view in a notebook.

    A subclass calls ``super().__init__`` first, writes remarks and warnings to
    ``self.notes``, and defines `_report` and `_headline`. Its constructor runs on
    one BLAS thread: see `threads`.
    """

    name_ds: str | None
    name_w: str | None
    notes: Notes

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__init__" in vars(cls):
            cls.__init__ = single_threaded(cls.__init__)  # type: ignore[method-assign]

    def __init__(self, name_ds: str | None = None, name_w: str | None = None) -> None:
        self.name_ds = name_ds
        self.name_w = name_w
        self.notes = Notes()

    @abstractmethod
    def _report(self) -> Report:
        """Describe the result; the names of the data and weights are added."""

    @abstractmethod
    def _headline(self) -> Mapping[str, Any]:
        """Return the few values that the repr shows."""

    @property
    def summary(self) -> str:
        """The results as a text table, with every note and warning."""
        return self._named_report().text(self.notes)

    def _repr_html_(self) -> str:
        return self._named_report().html(self.notes)

    def __repr__(self) -> str:
        values = ", ".join(
            f"{key}={format_value(value) if isinstance(value, float) else show(value)}"
            for key, value in self._headline().items()
        )
        return f"<{type(self).__name__}: {values}>"

    def _named_report(self) -> Report:
        report = self._report()
        names = {"Data set": self.name_ds, "Weights matrix": self.name_w}
        return replace(report, facts={**names, **report.facts})


class Regression(Result):
    """A result with spreg's ``betas``, ``vm``, ``std_err``, ``z_stat``, ``output``."""

    k: int
    betas: Floats
    vm: Floats
    std_err: Floats
    z_stat: list[tuple[float, float]]
    output: pd.DataFrame

    def _set_estimates(
        self,
        names: Sequence[str],
        betas: Floats,
        vm: Floats,
        df: float | Floats = np.inf,
    ) -> None:
        """Store the estimates, tested against t with ``df`` degrees of freedom."""
        self.vm = vm
        self._set_table(names, betas, np.diag(vm), df)

    def _set_table(
        self, names: Sequence[str], betas: Floats, variances: Floats, df: float | Floats
    ) -> None:
        """Store all but ``vm``, for a result that builds it only when asked."""
        self.k = len(names)
        self.betas = np.reshape(betas, (self.k, 1))
        self.std_err = np.sqrt(np.maximum(variances, 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(self.betas[:, 0] == 0, 0, self.betas[:, 0] / self.std_err)
        prob = 2 * stats.t.sf(np.abs(ratio), df)
        self.z_stat = list(zip(ratio.tolist(), prob.tolist(), strict=True))
        self.output = pd.DataFrame(
            {
                "var_names": list(names),
                "coefficients": self.betas[:, 0],
                "std_err": self.std_err,
                "zt_stat": ratio,
                "prob": prob,
            }
        )

    def _coefficient_table(self, statistic: str = "z-Statistic") -> pd.DataFrame:
        """Return ``output`` under spreg's printed headings."""
        headings = ["Variable", "Coefficient", "Std.Error", statistic, "Probability"]
        table = self.output.iloc[:, :5].set_axis(headings, axis=1)
        table["Probability"] = table["Probability"].map(_probability)
        return table.set_index("Variable")


def _probability(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.4f}"


def form(published: bool) -> str:
    """Name the form of an estimator, for the ``Estimator`` line of a summary."""
    return "published" if published else "default"


def interval(
    estimate: pd.Series,
    std_err: Floats | pd.Series,
    level: float,
    df: float | Floats = np.inf,
) -> pd.DataFrame:
    """Return the columns ``lower`` and ``upper`` of a t interval."""
    half = stats.t.ppf(0.5 + checks.level(level) / 2, df) * np.asarray(std_err)
    return pd.DataFrame({"lower": estimate - half, "upper": estimate + half})
