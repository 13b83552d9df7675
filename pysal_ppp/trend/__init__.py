"""How fast city prices converge: the spatial common-trend GMM and its checks."""

from ._model import CommonTrendGMM
from ._robustness import trend_across_weights, trend_perturbed_distances
from ._unit_root import PanelUnitRoot

__all__ = [
    "CommonTrendGMM",
    "PanelUnitRoot",
    "trend_across_weights",
    "trend_perturbed_distances",
]
