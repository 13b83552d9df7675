"""The thesis's weights between pairs of regions, in factored form."""

import numpy as np
from scipy import sparse


def pair_kernel(w: sparse.csr_array) -> sparse.csr_array:
    """Return the M x M matrix A for which the standardised pair matrix is S A S'.

    S picks the second region of each pair k < j. Region l, counted from 0, is the
    second of l pairs, so row j of the pair matrix sums to ``sum_l w[j, l] * l``.
    The first region is the second of none, and its column drops out.
    """
    times_second = np.arange(w.shape[0], dtype=float)
    kernel = sparse.csr_array(w * (times_second > 0))
    kernel.eliminate_zeros()
    kernel.data /= np.repeat(kernel @ times_second, np.diff(kernel.indptr))
    return kernel
