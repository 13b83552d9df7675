"""One panel's estimates: the GMM fit, its correction, and the choice of lags."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from .._core.errors import InputError, count
from .._core.types import Floats
from ._bias import corrected
from ._gmm import two_step
from ._moments import contrast, cross_products, design, first_period
from ._space import Space

#: The level at which the search for lags keeps one.
_KEEP_BELOW = 0.05


@dataclass(frozen=True, eq=False)
class Estimate:
    """The betas, gamma, rho and sigma squared of one panel."""

    lags: tuple[int, ...]
    theta: Floats
    uncorrected: Floats
    #: The asymptotic covariance of the uncorrected estimates.
    vm: Floats
    j_stat: float
    converged: bool
    on_bound: bool
    #: Whether the bias equation, if one was needed, had a solution.
    solved: bool


def parameter_names(lags: tuple[int, ...]) -> list[str]:
    """Return the names of an `Estimate`'s parameters."""
    return [*(f"beta_{lag}" for lag in lags), "gamma", "rho", "sig2"]


def periods_needed(lags: tuple[int, ...], space: Space) -> int:
    """Return the fewest periods with which the moments can be weighted."""
    return first_period(lags) + len(lags) + 1 + space.q + 2


def estimate(
    centred: Floats, lags: tuple[int, ...], space: Space, published: bool
) -> Estimate:
    """Fit period x region log prices, from which the means have been taken."""
    needed = periods_needed(lags, space)
    if len(centred) < needed:
        raise InputError(
            f"prices has too few periods for lags={lags}: {len(centred)}, where at "
            f"least {needed} are needed. The lags use up "
            f"{count(first_period(lags), 'period')}, and the rest must outnumber the "
            f"moments. Give more periods{' or fewer lags' if lags else ''}."
        )
    cross = cross_products(centred[None], lags, space)
    products = cross[0, :, 0].sum(axis=0)
    roots = np.linalg.eigvalsh(products)
    fits = two_step(cross, space) if roots[0] > 1e-12 * roots[-1] else None
    if fits is None or not fits.regular[0]:
        raise InputError(
            f"prices cannot be fitted with lags={lags}: relative prices follow an "
            "exact rule, explode, or change in too few periods or regions. Check for "
            "interpolated or repeated values, or use fewer lags or other weights."
        )
    theta, solved = fits.theta[0].copy(), True
    if not published:
        thetas, found = corrected(cross, fits.theta, lags)
        theta, solved = thetas[0], bool(found[0])
    return Estimate(
        lags,
        theta,
        fits.theta[0],
        fits.vm[0],
        float(fits.j_stat[0]),
        bool(fits.converged[0]),
        bool(fits.on_bound[0]),
        solved,
    )


def select_lags(
    centred: Floats, most: int, space: Space, published: bool
) -> tuple[Estimate, pd.DataFrame]:
    """Begin with lags 1 to ``most``, and drop the weakest until all are significant."""
    lags, steps = tuple(range(1, most + 1)), []
    while True:
        fit = estimate(centred, lags, space, published)
        if not lags:
            break
        ratios = np.abs(fit.theta / np.sqrt(np.diag(fit.vm)))[: len(lags)]
        weakest, prob = lags[ratios.argmin()], 2 * stats.norm.sf(ratios.min())
        steps.append((lags, weakest, prob, prob >= _KEEP_BELOW))
        if prob < _KEEP_BELOW:
            break
        lags = tuple(lag for lag in lags if lag != weakest)
    return fit, pd.DataFrame(steps, columns=["lags", "weakest", "prob", "dropped"])


def within_ols(centred: Floats, w: Floats, lags: tuple[int, ...]) -> pd.DataFrame:
    """Return OLS estimates of the paper's equation (8), for its two matrices M.

    ``std_err`` takes the errors to be independent, as the paper's comparison does;
    ``robust_std_err`` allows any correlation within a period.
    """
    rows, names = [], parameter_names(lags)[:-2]
    for transformed in (centred, centred - centred @ w.T):
        z = design(transformed, lags)
        cross = z @ z.swapaxes(1, 2)
        total = cross.sum(axis=0)
        bread = np.linalg.pinv(total[1:, 1:], hermitian=True)
        d = contrast(bread @ total[1:, 0])
        sig2 = np.mean((d @ z) ** 2)
        robust = np.linalg.norm((cross @ d)[:, 1:] @ bread, axis=0)
        usual = np.sqrt(sig2 * np.diag(bread))
        rows.append(np.column_stack([-d[1:], usual, robust, np.full(len(names), sig2)]))
    index = pd.MultiIndex(
        [["M1", "I-W"], names],
        [np.repeat([0, 1], len(names)), np.tile(np.arange(len(names)), 2)],
        names=["M", "variable"],
    )
    columns = ["coefficients", "std_err", "robust_std_err", "sig2"]
    return pd.DataFrame(np.vstack(rows), index, columns)
