"""Predictions of regions whose y has been taken out of the data, and their scores."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._core.types import Floats, Ints
from ._jacobian import Jacobian
from ._lags import lag_without, own_regressors
from ._methods import BySampling, Method, fit_windows
from ._windows import Windows


@dataclass(frozen=True, eq=False)
class Comparison:
    """Some window sizes, in ascending order, and last the global model.

    Attributes
    ----------
    rmse, std_err : array
        Each one's score, and the standard error of its gap from the sizes' lowest.
    best : int
        The position of the largest size if ``last_as_good``, else of the lowest score.
    last_as_good : bool
        Whether the global model's gap is at most one standard error.
    """

    rmse: Floats
    std_err: Floats
    best: int
    last_as_good: bool


def own_predictions(
    windows: Windows, method: Method, n_jobs: int | None, progress: bool
) -> Floats:
    """Predict each region from the rest of its window.

    A window of the whole map is the global model. Its n fits share the whole map's
    Jacobian, which is off by one region in n, and saves n determinants of that size.
    """
    data, (n, m) = windows.data, windows.members.shape
    own, others = np.hsplit(windows.members, [1])
    windows = replace(windows, members=others, held_out=own)
    if m == n:
        bounds = method.settings.bounds if isinstance(method, BySampling) else (-1, 1)
        jacobian = Jacobian([data.w], bounds)
        windows = replace(windows, restandardise=False, jacobian=jacobian)
    fits = fit_windows(windows, method, n_jobs, progress)
    return fits.predict(own_regressors(data, others, windows.restandardise))


def fringe_predictions(
    wide: Windows, m: int, method: Method, n_jobs: int | None, progress: bool
) -> tuple[Ints, Floats]:
    """Fit the first m regions of each window; return the rest, and their forecasts."""
    data, (members, fringe) = wide.data, np.hsplit(wide.members, [m])
    windows = replace(wide, members=members, held_out=fringe)
    fits = fit_windows(windows, method, n_jobs, progress)
    rows = data.z[fringe, :-1]
    rows[..., -1], _ = lag_without(data, fringe, fringe, data.z[members, -1].mean(1))
    return fringe, fits.predict(rows)


def compare(errors: Floats) -> Comparison:
    """Compare the columns of the errors, as region x model.

    The standard error is that of the mean difference in squared errors, region by
    region. Dividing by the sum of the two scores puts it on the scale of their gap.

    The global model is the yardstick, and not the largest size: it gains most if the
    coefficients are constant and loses most if they vary, so it tells the two apart.
    """
    squares = errors**2
    rmse = np.sqrt(squares.mean(axis=0))
    lowest = rmse[:-1].argmin()
    paired = (squares - squares[:, [lowest]]).std(axis=0, ddof=1) / np.sqrt(len(errors))
    std_err = paired / (rmse + rmse[lowest])
    as_good = bool(rmse[-1] - rmse[lowest] <= std_err[-1])
    return Comparison(rmse, std_err, len(rmse) - 2 if as_good else int(lowest), as_good)
