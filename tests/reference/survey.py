"""Least squares on a heading's dummies, with dense matrices."""

import numpy as np
import pandas as pd


def design(quotes, cell, controls=()):
    """Return all the regions' dummies, then the cells', then the controls."""
    cells = quotes.groupby(cell).ngroup()
    blocks = [pd.get_dummies(quotes["region"]), pd.get_dummies(cells)]
    blocks += [pd.get_dummies(quotes[[c]], drop_first=True) for c in controls]
    return np.hstack(blocks).astype(float)


def solver(x, m):
    """Return the maps from log prices to centred log parities, and to all betas."""
    inverse = np.linalg.pinv(x, rcond=1e-10)
    return inverse[:m] - inverse[:m].mean(axis=0), inverse


def error_covariance(quotes, shared, single):
    """Return the quotes' covariance, from each quote's two variances."""
    cluster = quotes.groupby(["region", "item"]).ngroup().to_numpy()
    return np.equal.outer(cluster, cluster) * shared + np.diag(single)
