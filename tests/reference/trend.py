"""Section 4.2 of Burridge, Iacone and Lazarová, one period at a time."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import least_squares
from scipy.signal import lfilter


def paper_omegas(w):
    n = len(w)
    m1, filtered = np.eye(n) - np.ones((n, n)) / n, np.eye(n) - w
    return [m1, filtered.T @ m1 @ filtered, m1 @ filtered]


def projection(p, lags, seasons=1, loadings=False):
    """Return the hat matrix of seasonal dummies and of the trend's changes and lag."""
    trend, rows = p.mean(axis=0), []
    for t in range(max(lags, default=0) + 1, p.shape[1]):
        moves = [trend[t - 1], *(trend[t - j] - trend[t - j - 1] for j in (0, *lags))]
        rows.append([*np.eye(seasons)[t % seasons], *(moves if loadings else [])])
    return np.array(rows) @ np.linalg.pinv(rows)


def demeaned(p, lags, hat=None):
    """Return each period's price change and regressors, less their time means."""
    changes, regressors = [], []
    for t in range(max(lags, default=0) + 1, p.shape[1]):
        changes.append(p[:, t] - p[:, t - 1])
        lagged = [p[:, t - j] - p[:, t - j - 1] for j in lags]
        regressors.append(np.column_stack([*lagged, -p[:, t - 1]]))
    hat = projection(p, lags) if hat is None else hat
    return changes - hat @ changes, regressors - np.tensordot(hat, regressors, 1)


def moments(theta, y, x, w, omegas, fitted=1):
    """Return a row of moments for each period."""
    slopes, rho, sig2 = theta[:-2], theta[-2], theta[-1]
    n = len(w)
    m1, b_inverse = np.eye(n) - np.ones((n, n)) / n, np.eye(n) - rho * w
    b = np.linalg.inv(b_inverse)
    expected = [sig2 * np.trace(b.T @ o @ b) * (1 - fitted / len(y)) for o in omegas]
    gg, rows = b_inverse.T @ m1 @ b_inverse, []
    for y_t, x_t in zip(y, x, strict=True):
        u = y_t - x_t @ slopes
        squares = [u @ o @ u - e for o, e in zip(omegas, expected, strict=True)]
        rows.append([*(x_t.T @ gg @ u), *squares])
    return np.array(rows)


def derivatives(function, theta):
    """Return central differences; the last parameter is a variance."""
    steps = 1e-5 * np.r_[np.ones(len(theta) - 1), theta[-1]]
    columns = [function(theta + h) - function(theta - h) for h in np.diag(steps)]
    return np.column_stack(columns) / (2 * steps)


def within(p, m, lags):
    """Return the OLS slopes of equation (8), their errors, and the variance."""
    y, x = demeaned(m @ p, lags)
    y, x = np.concatenate(y), np.vstack(x)
    slopes = np.linalg.lstsq(x, y, rcond=None)[0]
    sig2 = np.mean((y - x @ slopes) ** 2)
    return slopes, np.sqrt(sig2 * np.diag(np.linalg.inv(x.T @ x))), sig2


def gmm(p, w, lags, omegas=None, tolerance=1e-11, hat=None):
    """Return the estimates, their covariance and J, from city x period logs."""
    omegas = paper_omegas(w) if omegas is None else omegas
    y, x = demeaned(p, lags, hat)
    data = y, x, w, omegas, 1 if hat is None else np.trace(hat)
    slopes, _, unit = within(p, paper_omegas(w)[0], lags)
    units = np.r_[np.ones(len(slopes) + 1), unit]

    def mean(theta):
        return moments(theta, *data).mean(axis=0)

    def minimise(start, weight):
        root = np.linalg.cholesky(weight).T
        tight = dict.fromkeys(["xtol", "ftol", "gtol"], tolerance)
        fit = least_squares(lambda z: root @ mean(z * units), start / units, **tight)
        return fit.x * units

    size = len(slopes) + len(omegas)
    first = minimise(np.r_[slopes, 0, unit], np.eye(size) / unit**2)
    s = sum(np.outer(m, m) for m in moments(first, *data)) / len(y)
    weight = np.linalg.inv(s)
    theta = minimise(first, weight)
    d = derivatives(mean, theta)
    vm = np.linalg.inv(d.T @ weight @ d) / len(y)
    return theta, vm, len(y) * mean(theta) @ weight @ mean(theta)


def bias(p, w, lags, slopes, rho, hat=None):
    """Return the fixed-effects bias of the slopes, following one shock at a time."""
    hat = projection(p, lags) if hat is None else hat
    y, x = demeaned(p, lags, hat)
    n, periods, first = len(w), len(y), max(lags, default=0) + 1
    g = paper_omegas(w)[0] @ (np.eye(n) - rho * w)
    moment = np.zeros(len(slopes))
    for s in range(periods):
        z = np.zeros(first + periods)
        z[first + s] = 1
        variance = np.sum((g @ (y[s] - x[s] @ slopes)) ** 2) / (1 - hat[s, s])
        for t in range(first + s + 1, len(z)):
            regressors = np.array([*(z[t - j] - z[t - j - 1] for j in lags), -z[t - 1]])
            z[t] = z[t - 1] + regressors @ slopes
            moment -= regressors * variance * hat[t - first, s]
    return np.linalg.solve(sum(x_t.T @ g.T @ g @ x_t for x_t in x), moment)


def kriged(p, w, polynomial, rho, own):
    """Return the gaps' expectations and error covariance, by universal kriging.

    ``p`` is period x city, with NaN. The mean has a dummy for each period, and each
    city's coefficients on the columns of ``own``.
    """
    length, n = p.shape
    response = lfilter([1], polynomial, np.eye(1, 3000)[0])
    in_time = toeplitz([response[h:] @ response[: 3000 - h] for h in range(length)])
    b = np.linalg.inv(np.eye(n) - rho * w)
    c = np.kron(in_time, b @ b.T)
    x = np.hstack([np.kron(np.eye(length), np.ones((n, 1))), np.kron(own, np.eye(n))])
    gap = np.isnan(p).ravel()
    system = np.block(
        [[c[~gap][:, ~gap], x[~gap]], [x[~gap].T, np.zeros((x.shape[1],) * 2)]]
    )
    right = np.vstack([c[~gap][:, gap], x[gap].T])
    solved = np.linalg.lstsq(system, right, rcond=1e-11)[0]
    values = p.ravel()[~gap] @ solved[: (~gap).sum()]
    return values, c[gap][:, gap] - right.T @ solved
