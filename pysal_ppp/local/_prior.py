"""The priors, and the checked settings of a sampler."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from .._core import checks
from .._core.errors import InputError, name_some, show
from .._core.labels import locate
from .._core.stored import Stored
from .._core.types import Floats
from .._core.wording import option
from ._data import Data

_FEWEST_KEPT = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior(Stored):
    """The priors of `BayesOLS`, `BayesLag` and `BSALE`; diffuse by default.

    Parameters
    ----------
    mean : float, sequence or mapping, default 0
        The mean of the coefficients' normal prior: one value, one for each
        coefficient (``CONSTANT`` first, without ``rho``), or some of them by name.
    variance : float, sequence, mapping or matrix, default inf
        Its variances, given in the same way, or its covariance matrix. An infinite
        variance is a flat prior, as for coefficients that a mapping leaves out.
        Ertur, Le Gallo and LeSage take 1e10, which is the same unless the
        coefficients are very large.
    d, nu : float, default 0
        The shape and the rate of the gamma prior on 1 / sigma^2.
    rho : pair of float, default (-1, 1)
        The ends of the uniform prior on rho, within [-1, 1].
    r : float, optional
        The mean of an exponential prior on the errors' degrees of freedom, such
        as 8. They are then estimated, in each window for `BSALE`, and not fixed.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> prior = pp.Prior(mean={"x": -0.02}, variance={"x": 0.01**2}, rho=(0, 1))
    """

    mean: ArrayLike | Mapping[str, float] = 0.0
    variance: ArrayLike | Mapping[str, float] = np.inf
    d: float = 0.0
    nu: float = 0.0
    rho: tuple[float, float] = (-1.0, 1.0)
    r: float | None = None


@dataclass(frozen=True, eq=False)
class SamplerSettings(Stored):
    """What the sampler needs beside the data.

    ``rows`` is the coefficients' prior as observations of unit variance, with the
    columns of the data. With ``r_mean``, ``r`` is only where the chains start.
    """

    rows: Floats
    d: float
    nu: float
    bounds: tuple[float, float]
    r: float | None
    r_mean: float | None
    draws: int
    burn: int
    seed: np.random.SeedSequence

    @property
    def kept(self) -> int:
        """The number of draws after the burn-in."""
        return self.draws - self.burn

    @property
    def extras(self) -> list[str]:
        """The parameters that are drawn after the coefficients."""
        return ["sig2"] if self.r_mean is None else ["sig2", "r"]

    @property
    def diffuse(self) -> bool:
        """Whether all the priors are the defaults."""
        given = self.rows.any() or self.d or self.nu or self.r_mean
        return not given and self.bounds == (-1, 1)

    def facts(self) -> dict[str, Any]:
        """Describe the sampler for a summary."""
        errors = "normal" if self.r is None else f"t, r = {self.r:g}"
        if self.r_mean is not None:
            errors = f"t, r of prior mean {self.r_mean:g}"
        return {
            "Errors": errors,
            "Priors": "diffuse" if self.diffuse else "user's",
            "Draws kept": self.kept,
            "Burn-in": self.burn,
        }


def settings(
    data: Data,
    prior: Prior | None,
    r: float | None,
    draws: int,
    burn: int,
    seed: int | None,
) -> SamplerSettings:
    """Check a Bayesian estimator's options."""
    prior = Prior() if prior is None else prior
    if not isinstance(prior, Prior):
        raise InputError(
            f"prior must be a pysal_ppp.Prior, but is of type {type(prior).__name__}."
        )
    draws, burn = checks.integer(draws, "draws", 1), checks.integer(burn, "burn")
    if draws < burn + _FEWEST_KEPT:
        raise InputError(
            f"draws counts the burn-in, so it must exceed {option('burn', burn)} by at "
            f"least {_FEWEST_KEPT}, but is {draws}. Raise draws or lower burn."
        )
    r_mean = None if prior.r is None else checks.number(prior.r, "prior.r", above=0)
    if r_mean is not None and r != 4:
        raise InputError(
            f"{option('r', r)} fixes the degrees of freedom, and a prior on r has them "
            "estimated. Give only one."
        )
    if r_mean is not None and "r" in data.names:
        raise InputError(
            "With a prior on r, no column of x may be named 'r'. Rename it."
        )
    names = data.names[: len(data.names) - data.lagged]
    root = _root_precision(_values(prior.variance, names, "variance", np.inf))
    mean = _values(prior.mean, names, "mean", 0)
    if mean.ndim != 1 or np.isinf(mean).any():
        raise InputError("prior.mean must hold one finite value for each coefficient.")
    if mean.any() and not (root @ mean).any():
        given = name_some(np.array(names)[mean != 0])
        raise InputError(
            f"prior.mean would have no effect on {given}, whose prior variance is "
            "infinite. Give prior.variance too."
        )
    return SamplerSettings(
        np.column_stack([root, np.zeros((len(names), int(data.lagged))), root @ mean]),
        checks.number(prior.d, "prior.d", at_least=0),
        checks.number(prior.nu, "prior.nu", at_least=0),
        _bounds(prior.rho),
        None if r is None else checks.number(r, "r", above=0),
        r_mean,
        draws,
        burn,
        checks.seed(seed),
    )


def _values(value: Any, names: Sequence[str], field: str, default: float) -> Floats:
    """Return one value for each coefficient, or a square matrix."""
    labels, k = pd.Index(names), len(names)
    if isinstance(value, Mapping | pd.Series):
        given, value = value, [default] * k
        for name, number in given.items():
            value[locate(labels, name, f"prior.{field}", "coefficient")] = number
    elif isinstance(value, pd.DataFrame):
        value = value.reindex(index=labels, columns=labels)
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape not in ((), (k,), (k, k)) or np.isnan(values).any():
        raise InputError(
            f"prior.{field} must be a number, a mapping by name, or one number for "
            f"each of {name_some(names)}, but is {show(value)}."
        )
    return values if values.ndim else np.full(k, values)


def _root_precision(variance: Floats) -> Floats:
    if variance.ndim == 1:
        if (variance > 0).all():
            return np.diag(variance**-0.5)
    elif np.isfinite(variance).all() and np.allclose(variance, variance.T, atol=0):
        root, failed = linalg.lapack.dpotrf(variance, lower=True)
        if not failed:
            return linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    raise InputError(
        "prior.variance must be positive, or a finite, symmetric and positive definite "
        f"matrix, but is {variance.tolist()}."
    )


def _bounds(rho: Any) -> tuple[float, float]:
    if isinstance(rho, tuple | list | np.ndarray) and len(rho) == 2:
        low, high = (checks.number(end, "Each end of prior.rho") for end in rho)
        if -1 <= low < high <= 1:
            return low, high
    raise InputError(
        f"prior.rho must be a pair (low, high) with -1 <= low < high <= 1, but is "
        f"{show(rho)}."
    )
