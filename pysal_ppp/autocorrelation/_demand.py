"""Aten's price and demand regressions, and the spatial pattern that they leave."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import spreg

from .._core import checks, results
from .._core.errors import InputError, show
from .._core.labels import match
from .._core.regions import Regions
from .._core.report import Report
from .._core.tables import labels_of, require_complete, require_positive
from .._core.types import Floats, TableLike
from . import _plots
from ._inputs import (
    FEWEST_REGIONS,
    ManyWeights,
    is_constant,
    named_weights,
    require_regions,
    require_variation,
)
from ._moments import residual_moran
from ._tests import GlobalTests, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMULAS = {"price": "ln P on ln Y", "demand": "ln Q on ln Y and ln P"}
# spreg inverts X'X, and so keeps few digits of a regressor that is nearer than this,
# relative to its size, to the others.
_COLLINEAR = 1e-5


class DemandMoran(GlobalTests):
    """Test whether a spatial pattern remains once income is allowed for.

    For each heading this fits equations (5) and (6) of Aten, *Evidence of Spatial
    Autocorrelation in International Prices*, by least squares::

        price:   ln P = a0 + a1 ln Y
        demand:  ln Q = b0 + b1 ln Y + b2 ln P

    and tests their residuals with Moran's I and its regression moments, as in her
    Tables 6 and 7.

    Parameters
    ----------
    relatives : DataFrame, Series or array
        P, region x heading, as from `price_relatives`. Not in logs.
    income : Series or array
        Y, real income per head. Not in logs.
    weights : weights, or dict of weights
        One W, Graph, sparse matrix, array or DataFrame, or several by name.
    quantities : DataFrame, Series or array, optional
        Q, real quantities per head under the same headings. Not in logs. Without
        them only the price equation is fitted.
    permutations : int, default 999
        The number of shuffles behind ``p_sim``; 0 leaves that column out. Each
        shuffle of the residuals is regressed again.
    alpha : float, default 0.05
        The false discovery rate at which a test is ``significant``.
    adjust_n : bool, default False
        Whether to leave islands out of n, as R's ``lm.morantest`` does. False keeps
        the moments exact, as spreg does.
    seed : int or None
        Fixes the shuffles.
    name_w, name_ds : str, optional
        Names for the summary. ``name_w`` also labels a single weights matrix.

    Attributes
    ----------
    output : DataFrame
        A row for each ``equation``, ``variable`` (the heading) and ``weights``, with
        the columns of `MoranTable`.
    models : dict
        The ``spreg.OLS`` fits, by equation and heading: ``models["price", "Food"]``.
    coefficients : DataFrame
        spreg's ``coefficients``, ``std_err``, ``zt_stat`` and ``prob``, by equation,
        heading and term (``CONSTANT``, ``ln_income``, ``ln_price``). The standard
        errors assume residuals with no spatial pattern.
    residuals : DataFrame
        Region x (equation, heading).
    n : int
        The number of regions.

    References
    ----------
    Aten, B. (1996). Evidence of spatial autocorrelation in international prices.
    *Review of Income and Wealth* 42(2), 149-163.
    doi:10.1111/j.1475-4991.1996.tb00163.x

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> relatives = icp.prices[["Rent"]].div(icp.prices["Food"], axis=0)
    >>> income = (icp.expenditures / icp.prices).sum(axis=1)
    >>> fit = pp.DemandMoran(relatives, income, pp.weights.knn(icp.regions, 5))
    >>> fit.models["price", "Rent"].name_x
    ['CONSTANT', 'ln_income']
    """

    models: dict[tuple[str, Hashable], spreg.OLS]
    coefficients: pd.DataFrame
    residuals: pd.DataFrame

    def __init__(
        self,
        relatives: TableLike,
        income: TableLike,
        weights: ManyWeights,
        quantities: TableLike | None = None,
        *,
        permutations: int = 999,
        alpha: float = 0.05,
        adjust_n: bool = False,
        seed: int | None = checks.DEFAULT_SEED,
        name_w: str | None = None,
        name_ds: str | None = None,
    ) -> None:
        super().__init__(name_ds, name_w)
        self._set_options(permutations, alpha, adjust_n, seed)
        regions = Regions(relatives, "relatives", self.notes)
        prices = regions.table(relatives, "relatives")
        fewest = FEWEST_REGIONS + (quantities is not None)
        require_regions(regions, "relatives", fewest)
        log_p = _logs(prices, "relatives")
        require_variation(prices, "relatives")
        if (
            isinstance(income, pd.Series | pd.DataFrame)
            and (pd.DataFrame(income).dtypes == "category").any()
        ):
            raise InputError(
                "income is categorical, and a slope on its codes means nothing. Give "
                "amounts, with astype(float) if that is what the categories are."
            )
        log_y = _logs(regions.series(income, "income"), "income")
        targets = {"price": log_p}
        if quantities is not None:
            bought = regions.table(quantities, "quantities")
            order = self._match_headings(relatives, prices, quantities, bought)
            targets["demand"] = _logs(bought.iloc[:, order], "quantities")
        links = named_weights(regions, weights, name_w)

        self.models = {}
        for equation, logs in targets.items():
            for j, heading in enumerate(prices.columns):
                x = {"ln_income": log_y}
                if equation == "demand":
                    x["ln_price"] = log_p[:, j]
                model = self._regress(equation, heading, logs[:, j], x)
                self.models[equation, heading] = model
        self._label_fits(regions.index)
        subjects = (
            Subject(
                {"equation": equation, "variable": heading},
                model.u[:, 0],
                partial(residual_moran, model),
                model.x,
            )
            for (equation, heading), model in self.models.items()
        )
        self._run(subjects, links, regions.index, fewest)
        self._explain("the moments of regression residuals")

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return least-squares t intervals for ``coefficients``.

        They are too narrow where the residuals have a positive spatial pattern.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        DataFrame
            The columns ``lower`` and ``upper``.
        """
        df = np.concatenate([np.full(m.k, m.n - m.k) for m in self.models.values()])
        table = self.coefficients
        return results.interval(table["coefficients"], table["std_err"], level, df)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Compare the weights: a line of markers for each regression.

        Filled markers are significant.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, a new figure.

        Returns
        -------
        matplotlib Axes
        """
        pairs = zip(self.output["equation"], self.output["variable"], strict=True)
        rows = self.output.assign(variable=[f"{h} ({e})" for e, h in pairs])
        title = "Moran's I of the residuals"
        return _plots.compare(rows, self._weights_names, "I", title, ax)

    def _match_headings(
        self,
        relatives: TableLike,
        prices: pd.DataFrame,
        quantities: TableLike,
        bought: pd.DataFrame,
    ) -> list[int]:
        if isinstance(quantities, pd.Series) and prices.shape[1] == 1:
            return [0]
        return match(
            None if labels_of(relatives) is None else prices.columns,
            None if labels_of(quantities) is None else bought.columns,
            (prices.shape[1], bought.shape[1]),
            ("relatives", "quantities"),
            self.notes,
            "heading",
        ).tolist()

    def _regress(
        self, equation: str, heading: Hashable, y: Floats, x: dict[str, Floats]
    ) -> spreg.OLS:
        design = np.column_stack([np.ones(len(y)), *x.values()])
        basis, triangle = np.linalg.qr(design)
        weak = np.abs(np.diag(triangle)) <= _COLLINEAR * np.linalg.norm(design, axis=0)
        if weak[1] or is_constant(design[:, 1]):
            raise InputError(
                "income is the same, or almost, in every region, so it can explain "
                "nothing. Use MoranTable to test the relatives themselves."
            )
        what = f"The {equation} regression of {show(heading)} ({_FORMULAS[equation]})"
        if weak.any():
            raise InputError(
                f"{what} cannot tell income from price: the heading's relatives are "
                "almost a power of income. Drop that heading."
            )
        if np.ptp(y - basis @ (basis.T @ y)) <= 1e-9 * max(np.abs(y).max(), 1):
            raise InputError(
                f"{what} fits exactly, so its residuals are only rounding error. Drop "
                "that heading."
            )
        with warnings.catch_warnings():
            # What pandas and NumPy tell spreg about its own calls (the eigenvalues of
            # X'X come with a complex type) is of no use to our caller.
            for category in (DeprecationWarning, np.exceptions.ComplexWarning):
                warnings.filterwarnings("ignore", category=category, module="spreg")
            return spreg.OLS(
                y[:, None].copy(),
                design[:, 1:],
                name_y=f"ln_{'price' if equation == 'price' else 'quantity'} {heading}",
                name_x=list(x),
                name_ds=self.name_ds,
            )

    def _label_fits(self, index: pd.Index) -> None:
        names = ["equation", "variable"]
        self.residuals = pd.DataFrame(
            np.hstack([model.u for model in self.models.values()]),
            index,
            pd.MultiIndex.from_tuples(list(self.models), names=names),
        )
        terms = {
            (*key, term): (beta, error, *test)
            for key, m in self.models.items()
            for term, beta, error, test in zip(
                m.name_x, m.betas[:, 0], m.std_err, m.t_stat, strict=True
            )
        }
        self.coefficients = pd.DataFrame(
            list(terms.values()),
            pd.MultiIndex.from_tuples(list(terms), names=[*names, "term"]),
            ["coefficients", "std_err", "zt_stat", "prob"],
        )

    def _report(self) -> Report:
        tables = {}
        for equation, rows in self.output.groupby("equation", sort=False):
            title = f"{equation.capitalize()} equation"
            tables[f"{title}: {_FORMULAS[equation]}"] = self._elasticities(equation)
            tables |= self._tables(rows, f"{title}, residuals. ")
        return Report("Moran's I of regression residuals", self._facts(), tables)

    def _elasticities(self, equation: str) -> pd.DataFrame:
        fits = {key[1]: m for key, m in self.models.items() if key[0] == equation}
        rows = []
        for model in fits.values():
            row = {}
            for i, term in enumerate(model.name_x[1:], 1):
                row[term] = model.betas[i, 0]
                row[f"s.e. {term[3:]}"] = model.std_err[i]
            rows.append({**row, "R-squared": model.r2})
        return pd.DataFrame(rows, pd.Index(fits, name="variable", tupleize_cols=False))


def _logs(table: pd.DataFrame | pd.Series, name: str) -> Floats:
    require_complete(table, name)
    require_positive(table, name, "Give levels, not logs, and drop what has none")
    return np.log(table.to_numpy())
