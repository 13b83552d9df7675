"""CCD and both forms of GCCD, with every matrix over pairs written out."""

from types import SimpleNamespace

import numpy as np
from scipy import linalg, optimize

from .pairs import published_pair_matrix, standardised


def _arrays(prices, expenditures):
    spent = np.asarray(expenditures, dtype=float)
    return np.log(np.asarray(prices, float)), spent / spent.sum(axis=1, keepdims=True)


def _differences(k, j, m):
    return np.eye(m)[j] - np.eye(m)[k]


def tornqvist(prices, expenditures):
    """Log index of column j against row k, on the commodities that both price."""
    p, e = np.log(np.asarray(prices, float)), np.asarray(expenditures, float)
    links = np.full((len(p), len(p)), np.nan)
    for k, j in np.ndindex(links.shape):
        both = ~np.isnan(p[k] + p[j])
        if e[k, both].sum() > 0 and e[j, both].sum() > 0:
            share = (e[k, both] / e[k, both].sum() + e[j, both] / e[j, both].sum()) / 2
            links[k, j] = share @ (p[j, both] - p[k, both])
    return links


def ccd(prices, expenditures):
    """Least squares on (5.3), one row at a time; the base is the first region."""
    p, e = np.log(np.asarray(prices, float)), np.asarray(expenditures, float)
    m, x, y = len(p), [], []
    for i in range(p.shape[1]):
        for k, j in zip(*np.triu_indices(m, 1), strict=True):
            both = ~np.isnan(p[k] + p[j])
            totals = e[k, both].sum(), e[j, both].sum()
            if both[i] and min(totals) > 0:
                root = np.sqrt((e[k, i] / totals[0] + e[j, i] / totals[1]) / 2)
                x.append(root * _differences(k, j, m)[1:])
                y.append(root * (p[j, i] - p[k, i]))
    fit = _least_squares(np.array(x), np.array(y))
    fit.r2 = 1 - fit.rss / np.sum((y - np.mean(y)) ** 2)
    return fit


def _least_squares(x, y):
    inverse = np.linalg.inv(x.T @ x)
    beta = inverse @ (x.T @ y)
    u = y - x @ beta
    vm = inverse * (u @ u) / (len(y) - len(beta))
    return SimpleNamespace(beta=beta, vm=vm, u=u, rss=u @ u, y=y)


def published(prices, expenditures, w, max_iter=500, epsilon=1e-9):
    """The six steps of section 5.2; the base is the first region."""
    p, s = _arrays(prices, expenditures)
    m, n = p.shape
    k, j = np.triu_indices(m, 1)
    pair_w, roots = published_pair_matrix(w), np.sqrt((s[k] + s[j]) / 2).T
    ys = roots * (p[j] - p[k]).T
    xs = roots[:, :, None] * _differences(k, j, m)[:, 1:]
    # W* is block diagonal, so (I - rho W*) X is X - rho (W X), block by block.
    lag_ys, lag_xs = ys @ pair_w.T, pair_w @ xs
    rho, path = np.zeros(n), []
    while True:
        x = np.vstack(xs - rho[:, None, None] * lag_xs)
        fit = _least_squares(x, (ys - rho[:, None] * lag_ys).ravel())
        u = ys - xs @ fit.beta
        lag = u @ pair_w.T
        update = np.sum(u * lag, axis=1) / np.sum(lag * lag, axis=1)
        if len(path) == max_iter or (path and np.abs(update - rho).max() < epsilon):
            break
        rho = update
        path.append(rho)
    fit.rho, fit.path, fit.e_filtered, fit.u = rho, np.array(path), fit.u, u.ravel()
    return fit


def reml(prices, w):
    """Textbook REML on the stacked log prices, with dummies for both margins."""
    p = np.log(np.asarray(prices, float))
    m, n = p.shape
    w, y = standardised(w), p.T.ravel()
    x = np.hstack(
        [np.tile(np.eye(m), (n, 1)), np.kron(np.eye(n), np.ones((m, 1)))[:, 1:]]
    )
    contrasts = linalg.null_space(x.T)
    z = contrasts.T @ y

    def deviance(theta, hessian=False):
        blocks, slopes, bends = [], [], []
        for rho, variance in zip(theta[:n], np.exp(theta[n:]), strict=True):
            spread = np.linalg.inv(np.eye(m) - rho * w)
            v, g = variance * spread @ spread.T, spread @ w
            blocks.append(v)
            slopes.append(g @ v + v @ g.T)
            bends.append(2 * (g @ g @ v + g @ v @ g.T + v @ g.T @ g.T))
        v = contrasts.T @ linalg.block_diag(*blocks) @ contrasts
        projection = contrasts @ np.linalg.solve(v, contrasts.T)
        r = projection @ y
        value = np.linalg.slogdet(v)[1] + y @ r + len(z) * np.log(2 * np.pi)
        projection, r, first = (
            projection.reshape(n, m, n, m),
            r.reshape(n, m),
            slopes + blocks,
        )
        score = [projection[i, :, i] - np.outer(r[i], r[i]) for i in range(n)]
        gradient = np.array([np.sum(score[a % n] * first[a]) for a in range(2 * n)])
        if not hessian:
            return value, gradient
        second = np.empty((2 * n, 2 * n))
        for a, b in np.ndindex(second.shape):
            i, j = a % n, b % n
            middle = first[a] @ projection[i, :, j] @ first[b]
            second[a, b] = 2 * r[i] @ middle @ r[j] - np.sum(
                projection[i, :, j] * middle
            )
            if i == j:
                second[a, b] += np.sum(
                    score[i] * (bends, slopes, blocks)[a // n + b // n][i]
                )
        return value, gradient, second

    start = np.r_[np.zeros(n), np.full(n, -3.0)]
    bounds = [(-0.99, 0.99)] * n + [(-12, 3)] * n
    theta = optimize.minimize(deviance, start, jac=True, bounds=bounds).x
    for _ in range(4):
        value, gradient, curvature = deviance(theta, hessian=True)
        theta = theta - np.linalg.solve(curvature, gradient)
    return SimpleNamespace(
        rho=theta[:n],
        variances=np.exp(theta[n:]),
        rho_vm=2 * np.linalg.inv(curvature)[:n, :n],
        logll=-value / 2,
    )


def filtered(prices, expenditures, w, rho, rho_vm):
    """Weighted least squares on all M² ordered pairs, filtered by I - rho W (x) W.

    With islands, the regions' values are centred and filtered before they are
    differenced, which is otherwise the same thing. The covariance is the jackknife,
    plus the delta method for rho. The base is the first region.
    """
    p, s = _arrays(prices, expenditures)
    m, n = p.shape
    w, (k, j) = standardised(w), np.divmod(np.arange(m * m), m)
    pairs, centre = _differences(k, j, m), np.eye(m) - 1 / m
    lagged = np.kron(w, w) @ pairs if w.any(axis=1).all() else pairs @ w @ centre
    # Each pair comes twice, so each has half the average share.
    roots = np.sqrt((s[k] + s[j]) / 4).T[:, :, None]
    maps = roots * (pairs - rho[:, None, None] * lagged)
    x = np.vstack(maps)[:, 1:]
    fit = _least_squares(x, (maps @ p.T[:, :, None]).ravel())
    bread, slopes, refits = np.linalg.inv(x.T @ x), np.empty((m - 1, n)), []
    for i, a in enumerate(maps):
        rest = np.arange(n) != i
        y = (maps[rest] @ p.T[rest, :, None]).ravel()
        refits.append(_least_squares(np.vstack(maps[rest])[:, 1:], y).beta)
        cross = a.T @ (-roots[i] * lagged)
        slopes[:, i] = bread @ (cross + cross.T)[1:] @ (p[:, i] - np.r_[0, fit.beta])
    spread = refits - np.mean(refits, axis=0)
    fit.vm = (n - 1) / n * spread.T @ spread + slopes @ rho_vm @ slopes.T
    fit.slopes = slopes
    return fit


def default(prices, expenditures, w):
    """`reml`, and then `filtered`."""
    errors = reml(prices, w)
    fit = filtered(prices, expenditures, w, errors.rho, errors.rho_vm)
    return SimpleNamespace(**vars(fit), **vars(errors))
