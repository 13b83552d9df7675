"""The global model's held-out errors on a large map, without a fit for each region.

Let Q be an orthonormal basis of X, with rows q and leverages h, and let e and l be
what it leaves of y and W y. Taking y[i] out of the lags adds a sparse vector d to
W y, and so d - Q Q'd to l. Dropping row i then takes a[i] b[i] / (1 - h[i]) from
the product of any two residuals a and b. The likelihood needs only the three
products of e and l, and at its rho the held-out error is
(e[i] - rho l[i]) / (1 - h[i]).
"""

import numpy as np
from scipy import sparse

from .._core.types import Floats
from ._data import Data
from ._jacobian import Jacobian
from ._lags import lag_without
from ._likelihood import bisect
from ._methods import BySampling, Method, Posteriors, fit_windows
from ._windows import Windows

#: A row with a leverage this close to 1 alone decides a coefficient.
_ALONE = 1e-10


def global_errors(data: Data, method: Method, progress: bool) -> Floats:
    """Return each of the user's y less its prediction from the rest of the map.

    By likelihood, these are the errors of `own_predictions` at m = n. The sampler is
    run once, and each residual is moved by as much as holding its region out moves
    that of a likelihood fit, weighted by the posterior's variance scalars.
    """
    n, jacobian = len(data.z), Jacobian([data.w], (-1, 1))
    if not isinstance(method, BySampling):
        return _errors(data, np.ones(n), jacobian)[1][data.place]
    bounds = method.settings.bounds
    bounded = jacobian if bounds == (-1, 1) else Jacobian([data.w], bounds)
    whole = Windows(data, np.arange(n)[None], np.zeros((1, 2)), False, None, bounded)
    fit = fit_windows(whole, method, None, progress).estimates
    if not isinstance(fit, Posteriors) or np.isnan(fit.sig2[0]):
        return np.full(n, np.nan)
    within, without = _errors(data, fit.v[0] ** -0.5, jacobian)
    residuals = data.z[:, -1] - data.z[:, :-1] @ fit.params[0]
    return (residuals + without - within)[data.place]


def _errors(data: Data, scale: Floats, jacobian: Jacobian) -> tuple[Floats, Floats]:
    """Return the residuals and the held-out errors of a fit to the scaled rows."""
    n, z = len(scale), data.z * scale[:, None]
    q = np.linalg.qr(z[:, :-2])[0]
    lag, e = (z[:, -2:] - q @ (q.T @ z[:, -2:])).T
    free = 1 - (q**2).sum(axis=1)
    known = free > _ALONE
    free[~known] = np.inf

    def rho(rows: int, ll: Floats, le: Floats, ee: Floats) -> Floats:
        mean = le / ll
        return bisect(jacobian, rows, mean, np.maximum(ee / ll - mean**2, 0))[0]

    d = _lag_changes(data, scale)
    along = d @ q
    own = lag - (q * along).sum(axis=1)
    ll = lag @ lag + 2 * (d @ lag) + (d * d).sum(axis=1) - (along**2).sum(axis=1)
    ll -= own**2 / free
    known &= ll > 0
    le, ee = lag @ e + d @ e - own * e / free, e @ e - e**2 / free
    without = (e - rho(n - 1, np.where(known, ll, 1), le, ee) * own) / free
    within = e - rho(n, *np.array([[lag @ lag], [lag @ e], [e @ e]])) * lag
    return within / scale, np.where(known, without / scale, np.nan)


def _lag_changes(data: Data, scale: Floats) -> sparse.csr_array:
    """Return, in row i, what taking out y[i] adds to the scaled W y."""
    y, (rows, hidden) = data.z[:, -1], data.w.nonzero()
    others = (y.sum() - y[hidden]) / (len(y) - 1)
    lags, _ = lag_without(data, rows[:, None], hidden[:, None], others)
    changes = (lags[:, 0] - data.z[rows, -2]) * scale[rows]
    return sparse.csr_array((changes, (hidden, rows)), data.w.shape)
