"""Spatial weights from distances, borders and trade, and the pair matrix W*.

Every builder returns a row-standardised libpysal ``W`` whose ids are the labels
of its input. A region with no neighbour keeps an empty row.
"""

from ._distance import distance_band, exponential, inverse_distance, knn
from ._networks import contiguity, subset, trade
from ._pairs import PairWeights

__all__ = [
    "PairWeights",
    "contiguity",
    "distance_band",
    "exponential",
    "inverse_distance",
    "knn",
    "subset",
    "trade",
]
