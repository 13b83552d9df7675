"""The pair matrices of the GCCD thesis, entry by entry."""

import numpy as np


def standardised(w):
    totals = w.sum(axis=1, keepdims=True)
    return np.divide(w, totals, out=np.zeros(w.shape), where=totals > 0)


def published_pair_matrix(w):
    """(5.18): block (a, b) is W less its first a rows and first b columns."""
    cuts = range(1, len(w))
    return standardised(np.block([[w[a:, b:] for b in cuts] for a in cuts]))
