"""Points that lie far from the running median, and on no plateau of their own."""

from .jit import inlined, leaf
from .signal import WINDOW, Buffers, Flags, Floats, Signal, read

#: Neighbours on each side of the running median. A longer excursion is always a segment.
REACH = 9
#: A shorter one is a segment too if this many of its points in a row agree.
PLATEAU = 5


@inlined
def _on_plateau(values: Floats, i: int, end: int, length: int, far: float) -> bool:
    for first in range(max(i - length + 1, 0), min(i, end - length) + 1):
        low = high = values[first]
        for value in values[first : first + length]:
            low, high = min(low, value), max(high, value)
        if high - low <= far:
            return True
    return False


@leaf
def flag_outliers(
    signal: Signal, start: int, stop: int, limit: float, buffers: Buffers, out: Flags
) -> None:
    """Flag in ``out[i - start]`` whether point i is an outlier; ``limit`` is for a weight of 1.

    A point is beyond the limit from the median if most of its window lies that far on one
    side, so nothing need be sorted. Windows are shifted to fit at the ends of the signal.
    """
    reach = min(REACH, max(signal.n // 8, 2))
    size, length = min(2 * reach + 1, signal.n), min(PLATEAU, reach + 1)
    for first in range(start, stop, WINDOW - 2 * size):
        last = min(first + WINDOW - 2 * size, stop)
        low, high = max(first - size, 0), min(last + size, signal.n)
        values = read(signal, low, high, buffers)
        for i in range(first, last):
            window = min(max(i - reach, 0), signal.n - size) - low
            far = limit / buffers[1][i - low] ** 0.5 if signal.weighted else limit
            ceiling, floor = values[i - low] + far, values[i - low] - far
            above = below = 0
            for value in values[window : window + size]:
                above += value > ceiling
                below += value < floor
            out[i - start] = 2 * max(above, below) > size and not _on_plateau(
                values, i - low, high - low, length, far
            )
