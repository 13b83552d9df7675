"""Larraz, Pavía and Ferrari's formulas, written out with dense matrices."""

import numpy as np
from scipy.spatial.distance import cdist


def matrix(xy, model):
    shared = model.sill * np.exp(-cdist(xy, xy) / model.range)
    return shared + model.nugget * np.eye(len(xy))


def lagrange(xy, model):
    """The system of section 4.1.1: the weights and the multiplier."""
    n = len(xy)
    system = np.block([[matrix(xy, model), -np.ones((n, 1))], [np.ones(n), 0]])
    solution = np.linalg.solve(system, np.eye(n + 1)[n])
    return solution[:n], solution[n]


def shares(formula, before, expenditure, price):
    if formula in ("jevons", "dutot"):
        return np.full(len(before), 1 / len(before))
    spent = expenditure if formula == "geometric" else expenditure / price * before
    return spent / spent.sum()


def index(formula, before, after, weights):
    if formula == "dutot":
        return (weights @ after) / (weights @ before)
    if formula == "laspeyres":
        return weights @ (after / before)
    return np.prod((after / before) ** weights)


def restricted_likelihood(z, c):
    inverse, ones = np.linalg.inv(c), np.ones(len(z))
    residual = z - ones @ inverse @ z / inverse.sum()
    terms = (
        np.linalg.slogdet(c)[1],
        np.log(inverse.sum()),
        residual @ inverse @ residual,
    )
    return -0.5 * sum(terms)


def binned(z, xy, low, high):
    """The three estimators of section 3, in one bin."""
    pairs = [
        (z[i], z[j])
        for i in range(len(z))
        for j in range(i)
        if low < np.linalg.norm(xy[i] - xy[j]) <= high
    ]
    return [
        np.mean([(a - b) ** 2 / 2 for a, b in pairs]),
        *(
            np.mean([(a - m) * (b - m) for a, b in pairs])
            for m in (z.mean(), np.median(z))
        ),
    ]


def imputed_chain(prices, formula="jevons", most=np.inf):
    """An office's chain, on a table of period by outlet: fill each gap as it comes."""
    prices, age, chain = prices.copy(), np.zeros(prices.shape[1]), [1.0]
    for before, after in zip(prices, prices[1:], strict=False):
        both = ~np.isnan(before + after)
        equal = np.full(both.sum(), 1 / both.sum())
        link = index(formula, before[both], after[both], equal)
        age = np.where(np.isnan(after), age + 1, 0)
        gaps = np.isnan(after) & (age <= most)
        after[gaps] = before[gaps] * link
        chain.append(chain[-1] * link)
    return np.array(chain)


def grouped_matrix(xy, brands, row):
    """The covariance with groups, from a row of ``KrigedIndex.covariances``."""
    near = np.exp(-cdist(xy, xy) / row["range"])
    same = brands[:, None] == brands
    shared = row["sill"] * near + same * (
        row["group_sill"] + row["local_group_sill"] * near
    )
    return shared + row["nugget"] * np.eye(len(xy))
