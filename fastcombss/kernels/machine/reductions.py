"""Reductions for glue: NumPy when interpreted, a plain loop when compiled.

Both forms give the same bits, and the loops compile far faster than Numba's NumPy.
"""

from typing import Any

import numpy as np
from numba.extending import overload

from .arrays import Floats, Table


def sum_in_order(values: Floats) -> float:
    """The sum from first to last; ``np.sum`` adds in pairs, and rounds differently."""
    return float(np.add.accumulate(values)[-1])


def count_true(flags: Table) -> int:
    """The number of items that are not 0."""
    return int(np.count_nonzero(flags))


def median(values: Floats) -> float:
    """The median. It reorders ``values``."""
    half = len(values) // 2
    values.partition(half)
    return float(values[half] if len(values) % 2 else 0.5 * (values[:half].max() + values[half]))


@overload(sum_in_order)
def _sum_in_order(values: Any) -> Any:
    def loop(values: Any) -> float:
        total = 0.0
        for value in values:
            total += value
        return total

    return loop


@overload(count_true)
def _count_true(flags: Any) -> Any:
    def loop(flags: Any) -> int:
        count = 0
        for flag in flags:
            count += flag != 0
        return count

    return loop


@overload(median)
def _median(values: Any) -> Any:
    def quickselect(values: Any) -> Any:
        half, low, high, salt = len(values) // 2, 0, len(values), 0
        while high - low > 1:
            salt = (salt * 1103515245 + 12345) & 0x7FFFFFFF
            pivot, split = values[low + salt % (high - low)], low
            # If nothing is below the pivot, a second round splits off all that equal it.
            for ties in range(2):
                for i in range(low, high):
                    value = values[i]
                    values[i], values[split] = values[split], value
                    split += (value < pivot) | ((value == pivot) & (ties == 1))
                if split > low:
                    break
            if half >= split:
                low = split
            elif ties:
                break
            else:
                high = split
        below = values[half] if len(values) % 2 else -np.inf
        for value in values[:half]:
            below = value if value > below else below
        return 0.5 * (below + values[half])

    return quickselect
