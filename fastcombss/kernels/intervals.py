"""Likelihood-ratio intervals for the places of changes.

Moving a change to k, between its neighbours, loses some of the RSS that it gains. The
interval reaches from the first to the last k that loses at most a cutoff.
"""

from .jit import leaf
from .signal import Floats, Ints


@leaf
def widen(
    start: int,
    values: Floats,
    weights: Floats,
    edges: Ints,
    sizes: Floats,
    means: Floats,
    needed: Floats,
    passed: Floats,
    summed: Floats,
    lower: Ints,
    upper: Ints,
    row: int,
    unseen: int,
) -> int:
    """Widen each interval to the places in this stretch whose gain is at least ``needed``.

    The stretch begins at ``start``, in segment ``row``. ``passed`` and ``summed`` carry
    each segment's weight and residual sum so far, from one stretch to the next. A change
    could lie anywhere in a gap, so ``unseen`` is the place after the last observed point,
    and its new value is returned.
    """
    for i in range(len(values)):
        row += start + i == edges[row + 1]
        if weights[i] == 0.0:
            continue
        for change in range(max(row - 1, 0), min(row + 1, len(needed))):
            whole = sizes[change] + sizes[change + 1]
            pull = (means[change] - means[change + 1]) / whole
            if change == row:
                left = passed[row]
                excursion = summed[row] + pull * sizes[row + 1] * left
            else:
                left = sizes[change] + passed[row]
                excursion = summed[row] + pull * sizes[change] * (whole - left)
            spread = left * (whole - left) / whole
            fits = spread > 0.0 and excursion * excursion >= needed[change] * spread
            if fits or start + i == edges[change + 1]:
                lower[change] = min(lower[change], unseen)
                upper[change] = max(upper[change], start + i)
        passed[row] += weights[i]
        summed[row] += weights[i] * (values[i] - means[row])
        unseen = start + i + 1
    return unseen
