"""One panel's estimates: the GMM fit, its correction, and the choice of lags."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from .._core.errors import InputError
from .._core.types import Floats
from .._core.wording import option
from ._bias import corrected
from ._conditions import contrast, cross_products
from ._gaps import Completion, complete
from ._gmm import GMMFits, two_step
from ._omegas import SpatialMoments
from ._terms import RegionalTerms

#: The level at which the search for lags keeps one.
_KEEP_BELOW = 0.05


@dataclass(frozen=True, eq=False)
class TrendEstimate:
    """The betas, gamma, rho and sigma squared of one panel."""

    terms: RegionalTerms
    theta: Floats
    uncorrected: Floats
    #: The asymptotic covariance of the uncorrected estimates. With gaps it is only a
    #: scale for the bootstrap, since neighbouring periods share their moments.
    vm: Floats
    j_stat: float
    converged: bool
    on_bound: bool
    #: Whether the bias equation had a solution.
    solved: bool
    #: The centred panel, as a stack of one, or its completions.
    panels: Floats
    cross: Floats
    completion: Completion | None


def parameter_names(lags: tuple[int, ...]) -> list[str]:
    """Return the names of a `TrendEstimate`'s parameters."""
    return [*(f"beta_{lag}" for lag in lags), "gamma", "rho", "sig2"]


def estimate(
    centred: Floats,
    terms: RegionalTerms,
    spatial: SpatialMoments,
    normals: Floats | None = None,
) -> TrendEstimate:
    """Fit period x region log prices, from which the means have been taken.

    If they have gaps, ``normals`` holds the draws with which to complete them.
    """

    def update(cross: Floats) -> Floats:
        theta = _checked(cross, terms, spatial, 1e-6).theta
        return corrected(cross, theta, terms, 1e-6)[0]

    if normals is None:
        completion, cross = None, cross_products(centred, terms, spatial)
    else:
        completion, cross = complete(centred, normals, terms, spatial, update)
    fits = _checked(cross[None], terms, spatial, 1e-10)
    theta, solved = corrected(cross[None], fits.theta, terms)
    vm = fits.vm[0]
    if completion is not None:
        vm = completion.amplifier @ vm @ completion.amplifier.T
    return TrendEstimate(
        terms,
        theta[0],
        fits.theta[0],
        vm,
        float(fits.j_stat[0]),
        bool(fits.converged[0]),
        bool(fits.on_bound[0]),
        bool(solved[0]),
        centred[None] if completion is None else completion.panels,
        cross,
        completion,
    )


def _checked(
    cross: Floats, terms: RegionalTerms, spatial: SpatialMoments, tolerance: float
) -> GMMFits:
    roots = np.linalg.eigvalsh(cross[0, :, 0].sum(axis=0))
    if roots[0] > 1e-12 * roots[-1]:
        fits = two_step(cross, spatial, terms.free, tolerance=tolerance)
        if fits.regular.all():
            return fits
    raise InputError(
        f"prices cannot be fitted with {option('lags', terms.lags)}: relative prices "
        "follow an exact rule, explode, or change in too few periods or regions. Check "
        "for interpolated or repeated values, or use fewer lags or other weights."
    )


def select_lags(
    t_ratios: Callable[[tuple[int, ...]], Floats], most: int
) -> tuple[tuple[int, ...], pd.DataFrame]:
    """Begin with lags 1 to ``most``, and drop the weakest until all are significant."""
    lags, steps = tuple(range(1, most + 1)), []
    while lags:
        ratios = np.abs(t_ratios(lags))[: len(lags)]
        weakest, prob = lags[ratios.argmin()], 2 * stats.norm.sf(ratios.min())
        steps.append((lags, weakest, prob, prob >= _KEEP_BELOW))
        if prob < _KEEP_BELOW:
            break
        lags = tuple(lag for lag in lags if lag != weakest)
    return lags, pd.DataFrame(steps, columns=["lags", "weakest", "prob", "dropped"])


def within_ols(panels: Floats, w: Floats, terms: RegionalTerms) -> pd.DataFrame:
    """Return OLS estimates of the paper's equation (8), for its two matrices M.

    ``std_err`` takes the errors to be independent, as the paper's comparison does;
    ``robust_std_err`` allows any correlation within a period. Several completions of
    a panel are pooled, and have neither.
    """
    rows, names = [], parameter_names(terms.lags)[:-2]
    for transformed in (panels, panels - panels @ w.T):
        z = terms.design(np.hstack(list(transformed)))
        cross = z @ z.swapaxes(1, 2)
        total = cross.sum(axis=0)
        bread = np.linalg.pinv(total[1:, 1:], hermitian=True)
        d = contrast(bread @ total[1:, 0])
        sig2 = np.mean((d @ z) ** 2)
        robust = np.linalg.norm((cross @ d)[:, 1:] @ bread, axis=0)
        usual = np.sqrt(sig2 * np.diag(bread))
        rows.append(np.column_stack([-d[1:], usual, robust, np.full(len(names), sig2)]))
    values = np.vstack(rows)
    if len(panels) > 1:
        values[:, 1:3] = np.nan
    index = pd.MultiIndex(
        [["M1", "I-W"], names],
        [np.repeat([0, 1], len(names)), np.tile(np.arange(len(names)), 2)],
        names=["M", "variable"],
    )
    columns = ["coefficients", "std_err", "robust_std_err", "sig2"]
    return pd.DataFrame(values, index, columns)
