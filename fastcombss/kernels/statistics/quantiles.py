"""A quantile of each segment."""

from ..machine.arrays import Floats, Ints
from ..machine.compiler import kernel


@kernel(inline=True)
def _select(values: Floats, count: int, rank: int) -> float:
    """The item of ``values[:count]`` that sorting would put at ``rank``, by Hoare's method."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low = i if j < rank else low
        high = j if rank < i else high
    return float(values[rank])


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
            room[i] = values[start + (i * size + i * 40503 % (size - count + 1)) // count]
        out[row] = _select(room, count, int(share * count))
        start = stops[row]
