"""What parities with standard errors add."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
from scipy import linalg

from .._core import checks
from .._core.errors import Notes, name_some
from .._core.results import Regression, interval
from .._core.threads import threads_for
from .._core.types import Floats, WeightsLike
from ..autocorrelation import MoranTable
from ._parities import Parities, ParityEstimates
from ._residual_moran import ResidualMoran
from ._uncertainty import ParityErrors

_CUT_OFF = "One commodity alone links"


class StochasticParities(Parities, Regression):
    """Parities with standard errors, shaped like a spreg regression.

    The `ParityEstimates` of a subclass have ``errors``. It also gives spreg's ``n``,
    ``u`` and ``predy`` and, for `moran`, its ``residuals`` by region and commodity;
    if it keeps those under another name, it overrides `_tested_residuals`.
    """

    ppp_se: pd.Series
    residuals: pd.DataFrame
    n: int
    _log_se: Floats
    _df: Floats

    @cached_property
    def vm(self) -> Floats:  # type: ignore[override]
        """The covariance of ``betas``, which is built when it is first asked for."""
        m = len(self.ppp)
        checks.memory(32 * m**2, f"vm for {m:,} regions", "Use std_err, or levels()")
        with threads_for(m):
            covariance = self._errors.covariance(self._on_base)
        others = self._on_base == 0
        return linalg.block_diag(
            covariance[np.ix_(others, others)], self._estimates.parameter_covariance
        )

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return a confidence interval for each region's parity.

        It is symmetric in logs, so it never reaches below zero.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, by region, in the units of ``ppp``.
        """
        logs = self._estimates.logs(self._base)
        with np.errstate(over="ignore"):
            return np.exp(interval(logs, self._log_se, level, self._df))

    def moran(
        self,
        weights: WeightsLike | Mapping[str, WeightsLike],
        *,
        permutations: int = 999,
        seed: int | None = checks.DEFAULT_SEED,
    ) -> MoranTable:
        """Test each commodity's residuals for spatial autocorrelation.

        The residuals are those of the regions, whatever the base. A commodity with
        gaps is tested on the regions that price it. `GCCD` and `SpatialCPD` test them
        before and after their filter; the latter are named
        ``"<commodity> (filtered)"``.

        The published CCD and GCCD test the share-weighted residuals of the base's
        pairs, the base's own zero included, and leave contiguity weights binary, as
        in Table 5.4 of the thesis.

        Parameters
        ----------
        weights : W or dict of W
            One set of weights, or several by name.
        permutations : int, default 999
            The number of random permutations.
        seed : int or None
            Fixes the permutations.

        Returns
        -------
        MoranTable
        """
        table = ResidualMoran(
            self._tested_residuals(),
            weights,
            binary=self._binary_contiguity(),
            permutations=permutations,
            seed=seed,
            name_ds=self.name_ds,
        )
        table.notes.extend(self._moran_remarks())
        return table

    @property
    def _errors(self) -> ParityErrors:
        return cast(ParityErrors, self._estimates.errors)

    @property
    def _on_base(self) -> Floats:
        """The weights of the average that is the base alone."""
        return (np.arange(len(self.ppp)) == self._base).astype(float)

    def _adopt(self, estimates: ParityEstimates, base: int) -> None:
        super()._adopt(estimates, base)
        variances = self._errors.variances(self._on_base)
        self._log_se, self._df = np.sqrt(variances), self._errors.df(self._on_base)
        self.ppp_se = (self.ppp * self._log_se).rename("ppp_se")

        others, extra = self._on_base == 0, estimates.parameters
        diagonal = np.r_[variances[others], np.diag(estimates.parameter_covariance)]
        self._set_table(
            [*map(str, estimates.index[others]), *extra.index],
            np.r_[estimates.logs(base).to_numpy()[others], extra],
            diagonal,
            np.r_[self._df[others], np.full(len(extra), np.inf)],
        )
        vars(self).pop("vm", None)  # built for another base

        stale = f"Warning: {_CUT_OFF}"
        self.notes = Notes(note for note in self.notes if not note.startswith(stale))
        if np.isinf(variances).any():
            self.notes.warn(
                f"{_CUT_OFF} {name_some(estimates.index[np.isinf(variances)])} to "
                f"{name_some([self.base])}, so their standard errors against it are "
                "infinite."
            )

    def _tested_residuals(self) -> pd.DataFrame:
        """Return the table that `moran` tests."""
        return self.residuals

    def _binary_contiguity(self) -> bool:
        """Tell whether those tests leave contiguity weights binary."""
        return False

    def _moran_remarks(self) -> list[str]:
        """Return what the reader of those tests should know."""
        return []

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.ppp, self.ppp_se, self.confint()], axis=1)
