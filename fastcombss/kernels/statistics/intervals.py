"""Likelihood-ratio intervals for the places of changes.

Moving a change to k, between its neighbours, loses some of the RSS that it gains. The
interval reaches from the first to the last k that loses at most a cutoff.
"""

from typing import NamedTuple

from ..machine.arrays import Floats, Ints
from ..machine.compiler import kernel


class Scan(NamedTuple):
    """The state of one pass over a signal, which arrives in stretches."""

    edges: Ints  #: 0, the changes and n
    sizes: Floats  #: the weight of each segment
    means: Floats
    needed: Floats  #: for each change, the least gain of a place within its interval
    weight_passed: Floats  #: of each segment, so far
    residual_sum: Floats  #: of each segment, so far
    lower: Ints  #: the ends of each interval, so far
    upper: Ints


@kernel
def widen(scan: Scan, start: int, values: Floats, weights: Floats, row: int, unseen: int) -> int:
    """Widen each interval to the places in this stretch whose gain is at least that needed.

    The stretch begins at ``start``, in segment ``row``. A change could lie anywhere in a gap,
    so ``unseen`` is the place after the last observed point, and its new value is returned.
    """
    edges, sizes, means, needed, weight_passed, residual_sum, lower, upper = scan
    for i in range(len(values)):
        row += start + i == edges[row + 1]
        if weights[i] == 0.0:
            continue
        for change in range(max(row - 1, 0), min(row + 1, len(needed))):
            whole = sizes[change] + sizes[change + 1]
            pull = (means[change] - means[change + 1]) / whole
            if change == row:
                left = weight_passed[row]
                excursion = residual_sum[row] + pull * sizes[row + 1] * left
            else:
                left = sizes[change] + weight_passed[row]
                excursion = residual_sum[row] + pull * sizes[change] * (whole - left)
            spread = left * (whole - left) / whole
            fits = spread > 0.0 and excursion * excursion >= needed[change] * spread
            if fits or start + i == edges[change + 1]:
                lower[change] = min(lower[change], unseen)
                upper[change] = max(upper[change], start + i)
        weight_passed[row] += weights[i]
        residual_sum[row] += weights[i] * (values[i] - means[row])
        unseen = start + i + 1
    return unseen
