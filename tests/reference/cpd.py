"""Slow, literal versions of Geary-Khamis, CPD and SpatialCPD."""

import numpy as np
from scipy import linalg, stats


def additive_by_iteration(prices, expenditures, variant):
    """Alternate the two defining equations; return parities and world prices."""
    p = np.asarray(prices)
    e = np.where(np.isnan(p), np.nan, expenditures)
    q, s = e / p, e / np.nansum(e, axis=1, keepdims=True)
    ppp = np.ones((len(p), 1))
    for _ in range(1000):
        if variant == "gk":
            world = np.nansum(e / ppp, axis=0) / np.nansum(q, axis=0)
        else:
            world = np.nansum(s, axis=0) / np.nansum(s * ppp / p, axis=0)
        ppp = (np.nansum(e, axis=1) / np.nansum(world * q, axis=1))[:, None]
    return ppp[:, 0] / ppp[0], world * ppp[0]


def dummies(shape):
    """Return the design of a whole table, a commodity at a time, less region 0."""
    m, n = shape
    regions = np.tile(np.eye(m)[:, 1:], (n, 1))
    return np.hstack([regions, np.repeat(np.eye(n), m, axis=0)])


def stacked(table):
    return np.asarray(table, dtype=float).T.ravel()


class DenseModel:
    """SpatialCPD at given parameters, from the covariance of all the cells."""

    def __init__(self, prices, w, rho, variances):
        m, y = len(w), np.log(stacked(prices))
        seen, design = np.isfinite(y), dummies(prices.shape)
        spreads = [np.linalg.inv(np.eye(m) - r * w) for r in rho]
        whole = linalg.block_diag(
            *(v * s @ s.T for v, s in zip(variances, spreads, strict=True))
        )
        x, y, covariance = design[seen], y[seen], whole[np.ix_(seen, seen)]
        precision = np.linalg.inv(covariance)
        self.vm = np.linalg.inv(x.T @ precision @ x)
        self.betas = self.vm @ x.T @ precision @ y

        contrasts = linalg.null_space(x.T)
        self.logll = stats.multivariate_normal.logpdf(
            contrasts.T @ y, cov=contrasts.T @ covariance @ contrasts
        )

        # Universal kriging of the gaps.
        cross = whole[np.ix_(~seen, seen)]
        gain = cross @ precision
        rest = design[~seen] - gain @ x
        self.predictions = gain @ y + rest @ self.betas
        self.prediction_variances = np.diag(
            whole[np.ix_(~seen, ~seen)] - gain @ cross.T + rest @ self.vm @ rest.T
        )
