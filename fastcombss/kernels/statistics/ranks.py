"""Quantiles of values that have been sorted."""

import math

from ..machine.arrays import Floats
from ..machine.compiler import kernel


@kernel
def distance_at(ordered: Floats, centre: float, share: float) -> float:
    """The quantile of |value - centre| at this share, interpolated.

    The k + 1 nearest values lie in a row, whose first is found by bisection.
    """
    rank, found = share * (len(ordered) - 1), 0.0
    for k in range(math.floor(rank), math.ceil(rank) + 1):
        low, high = 0, len(ordered) - 1 - k
        while low < high:
            middle = (low + high) >> 1
            if centre - ordered[middle] > ordered[middle + k + 1] - centre:
                low = middle + 1
            else:
                high = middle
        left, right = centre - ordered[low], ordered[low + k] - centre
        found += (1.0 - abs(rank - k)) * (left if left > right else right)
    return found
