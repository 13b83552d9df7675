"""Moran's I and Geary's C as double sums, and their exact permutation laws."""

from itertools import permutations, product

import numpy as np


def moran(x, w):
    """Aten's equation (1)."""
    n, z = len(x), np.asarray(x) - np.mean(x)
    cross = sum(w[j, k] * z[j] * z[k] for j, k in product(range(n), repeat=2))
    return n * cross / (w.sum() * np.sum(z**2))


def geary(x, w):
    n, z = len(x), np.asarray(x) - np.mean(x)
    gaps = sum(w[j, k] * (z[j] - z[k]) ** 2 for j, k in product(range(n), repeat=2))
    return (n - 1) * gaps / (2 * w.sum() * np.sum(z**2))


def every_arrangement(statistic, x, w):
    return np.array([statistic(order, w) for order in permutations(x)])


def two_sided(observed, law):
    law = np.round(np.asarray(law) - observed, 10)
    return min(2 * np.mean(law >= 0), 2 * np.mean(law <= 0), 1)


def local_p(x, w):
    """Each region's exact p-value, over all arrangements of the other values."""
    z, p = x - x.mean(), []
    for i in range(len(z)):
        row = np.delete(w[i], i)
        law = [z[i] * row @ others for others in permutations(np.delete(z, i))]
        p.append(two_sided(z[i] * w[i] @ z, law))
    return np.array(p)


def benjamini_hochberg(p):
    p = np.asarray(p)
    scaled = [value * len(p) / np.sum(p <= value) for value in p]
    return np.array([np.min(np.compress(p >= value, scaled)) for value in p])
