"""Variances of groups, drawn towards the pooled one."""

import numpy as np

from .._core.types import Floats


def moderated(squares: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Return variances relative to the pooled one, and their degrees of freedom.

    ``squares`` holds each group's sum of squares. Each variance is drawn towards 1,
    the more so the less they differ beyond chance: they have an inverse gamma prior,
    fitted by moments, and these are the squared scales of the t distributions that
    follow.
    """
    sums = squares * df.sum() / squares.sum()
    excess = np.sum((sums - df) ** 2 - 2 * df) / np.sum(df * (df + 2))
    prior_df = 4 + 2 / max(excess, 1e-6)
    return (sums + prior_df - 2) / (df + prior_df), df + prior_df
