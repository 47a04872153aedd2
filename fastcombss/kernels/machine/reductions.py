"""Sums and medians, as plain loops, which compile far faster than Numba's NumPy.

Those for glue are NumPy when it is interpreted. Both forms give the same bits.
"""

import numpy as np

from .arrays import Floats, Table
from .compiler import interpreted_as, kernel
from .lanes import less_bits, load
from .linking import linked
from .memory import count_bits

#: The median tries at most this many values as bounds.
MOST_TRIES = 24


@linked
@kernel
def select_rank(values: Floats, count: int, rank: int) -> float:
    """The item of ``values[:count]`` that sorting would put at ``rank``, where this puts it.

    No branch depends on a value, as it would be mispredicted every second time.
    """
    low, high, salt = 0, count, 0
    while high - low > 1:
        salt = (salt * 1103515245 + 12345) & 0x7FFFFFFF
        pivot, split = values[low + (salt * (high - low) >> 31)], np.uintp(low)
        for i in range(np.uintp(low), np.uintp(high)):
            value = values[i]
            values[i], values[split] = values[split], value
            split += np.uintp(value < pivot)
        tied = split == low
        if tied:  # nothing is below the pivot, so split off all that equal it
            for i in range(np.uintp(low), np.uintp(high)):
                value = values[i]
                values[i], values[split] = values[split], value
                split += np.uintp(not value > pivot)
        if rank >= split:
            low = np.intp(split)  # type: ignore[assignment]
        elif tied:
            break
        else:
            high = np.intp(split)  # type: ignore[assignment]
    return values[rank]  # type: ignore[no-any-return]


@interpreted_as(lambda values: float(np.add.accumulate(values)[-1]))
def sum_in_order(values: Floats) -> float:
    """The sum from first to last; ``np.sum`` adds in pairs, and rounds differently."""
    total = 0.0
    for value in values:
        total += value
    return total


@interpreted_as(lambda flags: int(np.count_nonzero(flags)))
def count_true(flags: Table) -> int:
    """The number of items that are not 0."""
    count = 0
    for i in range(len(flags)):  # a loop over the array itself would not be vectorised
        count += flags[i] != 0
    return count


@kernel(inline=True)
def _count_below(values: Floats, n: int, limit: float) -> int:
    count, whole = 0, n & -8
    for i in range(0, whole, 8):
        count += count_bits(less_bits(load(values, i, 8), limit))
    for i in range(whole, n):
        count += values[i] < limit
    return count


@linked
@kernel
def median(values: Floats, n: int, near: Floats) -> float:
    """That of the first n values. ``near`` is room for as many."""
    # Counting runs in vector lanes and selecting does not, so first close in by counting.
    low, high, below, upto, tries = -np.inf, np.inf, 0, n, MOST_TRIES
    for i in range(n):
        if low < values[i] < high:
            if tries == 0 or 16 * (upto - below) <= n:
                break
            pivot, count, tries = values[i], _count_below(values, n, values[i]), tries - 1
            if 2 * count < n:
                low, below = pivot, count
            elif 2 * count > n:
                high, upto = pivot, count
    size = 0
    for i in range(n):
        near[np.uintp(size)] = values[i]
        size += (low <= values[i]) & (values[i] <= high)
    upper = select_rank(near, size, n // 2 - below)
    if n % 2:
        return upper
    return 0.5 * (select_rank(near, n // 2 - below, n // 2 - below - 1) + upper)
