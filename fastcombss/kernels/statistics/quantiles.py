"""A quantile of each segment."""

from ..machine.arrays import Floats, Ints
from ..machine.compiler import kernel
from ..machine.reductions import select_rank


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
