"""Slow, literal versions of the local and Bayesian regressions, on dense arrays."""

import numpy as np
from scipy import optimize, stats
from scipy.spatial.distance import cdist

GRID = np.linspace(-1, 1, 2001)[1:-1]


def window(y, x, w, xy, i, m, restandardise=False):
    """Return y, X, W y and the block of W for the m points nearest to point i."""
    rows = np.argsort(cdist(xy[[i]], xy)[0])[:m]
    block, lag = w[np.ix_(rows, rows)], (w @ y)[rows]
    if restandardise:
        block = block / np.maximum(block.sum(axis=1, keepdims=True), 1e-300)
        lag = block @ y[rows]
    return y[rows], np.column_stack([np.ones(m), x[rows]]), lag, block


def log_dets(w, grid=GRID):
    return np.log(np.abs(1 - np.outer(grid, np.linalg.eigvals(w)))).sum(axis=1)


def profile(y, x, lag, grid=GRID):
    """Return the least-squares coefficients and the sum of squares at each rho."""
    filtered = y[:, None] - np.outer(lag, grid)
    b = np.linalg.lstsq(x, filtered, rcond=None)[0]
    return b, ((filtered - x @ b) ** 2).sum(axis=0)


def maximum_likelihood(y, x, lag, w):
    """Return the estimates, and standard errors from the full information matrix."""
    m, k = x.shape

    def loss(rho):
        return m / 2 * np.log(profile(y, x, lag, rho)[1]) - log_dets(w, rho)

    start = GRID[np.argmin(loss(GRID))]
    rho = optimize.minimize_scalar(
        lambda r: loss([r])[0],
        bounds=(start - 0.001, start + 0.001),
        options={"xatol": 1e-10},
    ).x
    b, squares = (part.squeeze(-1) for part in profile(y, x, lag, [rho]))
    sig2, inverse = squares / m, np.linalg.inv(np.eye(m) - rho * w)
    outside = lag - w @ y
    g = w @ inverse
    mean = np.column_stack([x, outside + g @ (x @ b + rho * outside)])
    information = np.zeros((k + 2, k + 2))
    information[:-1, :-1] = mean.T @ mean / sig2
    information[k, k] += np.trace(g @ g) + np.trace(g.T @ g)
    information[k, -1] = information[-1, k] = np.trace(g) / sig2
    information[-1, -1] = m / (2 * sig2**2)
    return np.append(b, rho), np.sqrt(np.diag(np.linalg.inv(information)))[:-1]


def quadrature(y, x, lag, w, grid=GRID):
    """Return the exact posterior means, deviations and distribution function of rho.

    The variance is constant and the priors are flat.
    """
    m, k = x.shape
    b, squares = profile(y, x, lag, grid)
    log_density = log_dets(w, grid) - (m - k) / 2 * np.log(squares)
    mass = np.exp(log_density - log_density.max())
    mass /= mass.sum()
    values = np.vstack([b, grid])
    mean = values @ mass
    variance = (values - mean[:, None]) ** 2 @ mass
    variance[:k] += np.diag(np.linalg.inv(x.T @ x)) * (squares @ mass) / (m - k - 2)
    return mean, np.sqrt(variance), np.cumsum(mass) - mass / 2


def gibbs(y, x, lag, w, r, draws, seed):
    """Run the paper's sampler, with rho from a grid; return the draws and mean v."""
    rng, (m, k), grid = np.random.default_rng(seed), x.shape, GRID[2::5]
    jacobian, v, chain, scalars = log_dets(w, grid), np.ones(m), [], []
    for _ in range(draws + 100):
        xs, ys, lags = x / np.sqrt(v)[:, None], y / np.sqrt(v), lag / np.sqrt(v)
        inverse = np.linalg.inv(xs.T @ xs)
        b0, bd = inverse @ xs.T @ ys, inverse @ xs.T @ lags
        e0, ed = ys - xs @ b0, lags - xs @ bd
        squares = e0 @ e0 - 2 * grid * (e0 @ ed) + grid**2 * (ed @ ed)
        log_density = jacobian - (m - k) / 2 * np.log(squares)
        total = np.cumsum(np.exp(log_density - log_density.max()))
        at = np.searchsorted(total, rng.random() * total[-1])
        rho, sig2 = grid[at], squares[at] / rng.chisquare(m - k)
        b = b0 - rho * bd + np.linalg.cholesky(sig2 * inverse) @ rng.normal(size=k)
        v = ((y - rho * lag - x @ b) ** 2 / sig2 + r) / rng.chisquare(r + 1, m)
        chain.append([*b, rho, sig2])
        scalars.append(v)
    return np.array(chain[100:]), np.mean(scalars[100:], axis=0)


#: A proper prior for a constant and one slope, as the arguments of Prior.
PROPER = {
    "mean": [1.0, -0.5],
    "variance": [[1.0, 0.3], [0.3, 0.25]],
    "d": 3.0,
    "nu": 2.0,
}


def from_prior(x, w, r, rng):
    """Draw (constant, slope, rho, sigma^2) from PROPER, and y from the model."""
    b = rng.multivariate_normal(PROPER["mean"], PROPER["variance"])
    rho, sig2 = rng.uniform(-1, 1), 1 / rng.gamma(PROPER["d"], 1 / PROPER["nu"])
    errors = np.sqrt(sig2) * rng.standard_t(r, len(x))
    y = np.linalg.solve(np.eye(len(x)) - rho * w, b[0] + b[1] * x + errors)
    return np.array([*b, rho, sig2]), y


def uniformity(shares, bins=10):
    """Return, for each column, the chi-square p-value of uniformity on [0, 1]."""
    counts = [np.histogram(column, bins, (0, 1))[0] for column in shares.T]
    return stats.chisquare(counts, axis=1).pvalue
