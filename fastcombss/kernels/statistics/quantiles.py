"""A quantile of each segment."""

import numpy as np

from ..machine.arrays import Floats, Ints
from ..machine.compiler import kernel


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


@kernel
def quantiles(values: Floats, stops: Ints, share: float, room: Floats, out: Floats) -> None:
    """For each segment, the value that this share of it lies below. None may be empty.

    A segment longer than the room is sampled.
    """
    start = 0
    for row in range(len(stops)):
        size = stops[row] - start
        count = size if size < len(room) else len(room)
        for i in range(count):
            # Each at its own place in its stride, so as not to beat against a period.
            scattered = i if size == count else (i * size + i * 40503 % size) // count
            room[i] = values[start + scattered]
        out[row] = select_rank(room, count, int(share * count))
        start = stops[row]
