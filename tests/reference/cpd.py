"""Slow, literal versions of Geary-Khamis, CPD and SpatialCPD."""

import numpy as np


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
