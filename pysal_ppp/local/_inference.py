"""Whether a local pattern is real: constancy, residuals and convergence."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.errors import InputError, warn
from .._core.threads import single_threaded
from .._core.types import Floats
from . import _bootstrap, _convergence
from ._bootstrap import Replicas
from ._estimates import LocalEstimates
from ._unavailable import kept

#: With fewer draws, no p-value can reach 5%.
_FEWEST_DRAWS = 19
#: The share of maps with a slope of zero on which the map-wide band may miss zero.
_MAPWIDE = 0.05


class LocalInference(LocalEstimates):
    """The tests of a local regression, all by one wild bootstrap."""

    @single_threaded
    def constancy(
        self,
        *,
        draws: int = 999,
        seed: int | None = checks.DEFAULT_SEED,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Test whether each coefficient varies over the map by more than chance.

        The statistic is the variance of the local estimates over the regions. It is
        compared with those of maps drawn from the global model, whose residuals get
        random signs, so the test holds where the errors' variances are unequal.
        Each is first rescaled to the real map's mean squared standard error.
        `BSALE` is tested by likelihood, with outliers weighted down as in the global
        model with t errors, and without its priors.

        Parameters
        ----------
        draws : int, default 999
            The number of maps drawn.
        seed : int or None
            Fixes them.
        n_jobs, progress
            As for `SALE`.

        Returns
        -------
        DataFrame
            By coefficient: the ``statistic``, its ``expected`` value if all the
            coefficients are constant, and ``prob``, which is small if this one varies.

        Examples
        --------
        >>> import pysal_ppp as pp
        >>> data = pp.datasets.simulate_regimes()
        >>> model = pp.SALE(data.y, data.x, data.w, data.regions, m=40)
        >>> float(model.constancy(draws=199).loc["x", "prob"])
        0.005
        """
        spread = self._bootstrap(_bootstrap.spread, None, draws, seed, n_jobs, progress)
        if self.m == self.n:  # there is one window, and the rest is rounding
            spread = np.zeros_like(spread)
        columns = {
            "statistic": spread[:, 0],
            "expected": spread[:, 1:].mean(axis=1),
            "prob": _bootstrap.share_as_large(spread[:, 0], spread[:, 1:]),
        }
        return pd.DataFrame(columns, self.params.columns.rename("variable"))

    @single_threaded
    def residual_moran(
        self,
        *,
        draws: int = 999,
        seed: int | None = checks.DEFAULT_SEED,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.Series:
        """Test the residuals for spatial autocorrelation that the model has missed.

        Fitting rho takes most of the variation out of the residuals' Moran's I, so
        permutations would be a poor guide. The reference is that of `constancy`,
        whose options this takes.

        Returns
        -------
        Series
            ``I``, its ``expected`` value, and the two-sided ``prob``.
        """
        data = kept(self._source).data

        def moran(replicas: Replicas) -> Floats:
            return _bootstrap.moran(data, replicas.residuals)

        values = self._bootstrap(moran, None, draws, seed, n_jobs, progress)
        tail = min(
            float(_bootstrap.share_as_large(side[0], side[1:]))
            for side in (values, -values)
        )
        return pd.Series(
            {"I": values[0], "expected": values[1:].mean(), "prob": min(2 * tail, 1)}
        )

    @single_threaded
    def convergence(
        self,
        years: float,
        *,
        variable: str | None = None,
        deviations: float = 2,
        draws: int = 999,
        seed: int | None = checks.DEFAULT_SEED,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Read the model as a growth regression, region by region.

        Parameters
        ----------
        years : float
            The period over which y is the mean yearly growth.
        variable : str, optional
            The log of initial income; by default ``log_initial``, or else the first
            column of x.
        deviations : float, default 2
            A region converges if its slope is this many deviations below zero.
        draws, seed, n_jobs, progress
            As for `constancy`. These draws have a slope of zero everywhere.

        Returns
        -------
        DataFrame
            ``beta``, ``std_err``, the band from ``lower`` to ``upper``,
            ``converging``, the yearly ``speed = -ln(1 + years beta) / years``,
            ``half_life = ln 2 / speed`` in years, infinite where beta >= 0, and
            ``converging_mapwide``. That allows for testing every region: it keeps
            those whose t ratio is further from zero than any on 95% of the draws.
        """
        name = self._slope(variable)
        table = self._bands(name, deviations)
        table[["speed", "half_life"]] = _convergence.speeds(table["beta"], years)
        if self._source is None:
            warn(
                "This model was stored by an earlier pysal_ppp, without its data. "
                "Refit it to get converging_mapwide."
            )
            return table
        clear = self._clear_mapwide(name, draws, seed, n_jobs, progress)
        return table.assign(converging_mapwide=table["converging"] & clear)

    def _slope(self, variable: str | None) -> str:
        if len(self.name_x) == 1:
            raise InputError(
                "Convergence needs the log of initial income in x, but x is None. "
                "growth_variables builds y and x from two columns of income."
            )
        slopes = self.name_x[1:]
        if variable is None:
            return _convergence.INITIAL if _convergence.INITIAL in slopes else slopes[0]
        return checks.choice(variable, "variable", slopes)

    def _bands(self, name: str, deviations: float) -> pd.DataFrame:
        return _convergence.bands(self.params[name], self.bse[name], deviations)

    def _clear_mapwide(self, name: str, *running: Any) -> pd.Series:
        """Tell where a band that holds for the whole map leaves out zero."""
        column = self.name_x.index(name)

        def mapwide(replicas: Replicas) -> Floats:
            prob = _bootstrap.mapwide(replicas, column)
            return np.where(replicas.params[:, column, 0] < 0, prob, 1)

        prob = self._bootstrap(mapwide, column, *running)
        return pd.Series(prob <= _MAPWIDE, self.params.index)

    def _bootstrap(
        self,
        measure: Callable[[Replicas], Floats],
        zero: int | None,
        draws: int,
        seed: int | None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Floats:
        """Return a measure of the replicas; it is remembered, for maps to use again."""
        draws, sequence = (
            checks.integer(draws, "draws", _FEWEST_DRAWS),
            checks.seed(seed),
        )
        known, key = kept(self._source).measured, (measure.__name__, zero, draws, seed)
        if seed is None or key not in known:
            known[key] = measure(
                _bootstrap.replicate(
                    self._windows(), self._r(), zero, draws, sequence, n_jobs, progress
                )
            )
        return known[key].copy()

    def _r(self) -> float | None:
        """Return the errors' degrees of freedom, or None if they are normal."""
        return None
