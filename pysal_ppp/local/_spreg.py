"""The attributes that spreg's diagnostics read, where their tests hold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.errors import warn
from .._core.results import Regression
from .._core.stored import Stored
from .._core.types import Floats
from ._unavailable import UnavailableError, kept

_REFIT = "Refit with r=None and no prior"


@dataclass(frozen=True, eq=False)
class RegressionSample(Stored):
    """A global model's data in the user's order, and its normal log-likelihood.

    ``logll`` is None unless the errors are normal and the priors diffuse.
    """

    x: Floats
    y: Floats
    logll: float | None


class SpregAttributes(Regression):
    """Gives spreg what is true of the model, and refuses what would mislead it.

    Most of spreg's diagnostics assume the residuals of least squares. Those of a
    robust fit are not orthogonal to X, which can make an LM test wrong by any amount.
    """

    n: int
    u: Floats
    rho: float | None
    _sample: RegressionSample | None = None

    @property
    def x(self) -> Floats:
        """The regressors, n x k: the constant first, and no spatial lag of y."""
        return kept(self._sample).x.copy()

    @property
    def y(self) -> Floats:
        """The dependent variable, n x 1."""
        return kept(self._sample).y.copy()

    @property
    def mean_y(self) -> float:
        """The mean of y."""
        return float(self.y.mean())

    @property
    def std_y(self) -> float:
        """The standard deviation of y."""
        return float(self.y.std(ddof=1))

    @property
    def xtx(self) -> Floats:
        """X'X."""
        return self.x.T @ self.x

    @property
    def xtxi(self) -> Floats:
        """The inverse of X'X."""
        root = np.linalg.inv(np.linalg.qr(self.x, mode="r"))
        return np.asarray(root @ root.T, float)

    @property
    def utu(self) -> float:
        """The sum of squared residuals. It warns unless they are least squares'."""
        self._refuse_lag("utu")
        if kept(self._sample).logll is None:
            warn(
                "spreg's diagnostics assume least squares, but this model has t errors "
                "or a prior. Its R-squared, Moran's I and tests of heteroscedasticity "
                "are approximate, and its F, log-likelihood, AIC and Schwarz criterion "
                f"do not hold. {_REFIT} to use them."
            )
        return float(np.sum(self.u**2))

    @property
    def sig2n(self) -> float:
        """``utu / n``, for least squares only."""
        self._refuse_lag("sig2n")
        self._require_normal("sig2n, which spreg's LM tests read,")
        return self.utu / self.n

    @property
    def logll(self) -> float:
        """The greatest log-likelihood, for normal errors and diffuse priors only."""
        return self._require_normal("logll")

    @property
    def _var_type(self) -> np.ndarray:
        """The columns of ``x`` that spreg's tests of W x should lag."""
        return np.array(["o", *["x"] * (self.x.shape[1] - 1)])

    def _require_normal(self, name: str) -> float:
        logll = kept(self._sample).logll
        if logll is None:
            raise UnavailableError(
                f"{name} does not hold for a model with t errors or a prior. {_REFIT}."
            )
        return logll

    def _refuse_lag(self, name: str) -> None:
        if self.rho is not None:
            raise UnavailableError(
                f"BayesLag has no {name}: the diagnostics in spreg that read it hold "
                "for least squares, and not for a spatial lag model. Use them on "
                "BayesOLS with r=None. The two models' akaike, schwarz and "
                "likratiotest hold if both have r=None and no prior."
            )
