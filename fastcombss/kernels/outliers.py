"""Points that lie far from the running median."""

from .jit import leaf
from .signal import WINDOW, Buffers, Flags, Signal, read

#: Neighbours on each side. A burst of up to this many points is outliers; a longer one
#: is a segment.
REACH = 4


@leaf
def flag_outliers(
    signal: Signal, start: int, stop: int, limit: float, buffers: Buffers, out: Flags
) -> None:
    """Flag in ``out[i - start]`` whether point i is over ``limit`` from its window's median.

    It is if most of the window lies that far on one side, so nothing need be sorted.
    Windows are shifted to fit at the ends of the signal. ``limit`` is for a weight of 1.
    """
    size = min(2 * REACH + 1, signal.n)
    for first in range(start, stop, WINDOW - 2 * size):
        last = min(first + WINDOW - 2 * size, stop)
        low = max(first - size, 0)
        values = read(signal, low, min(last + size, signal.n), buffers)
        for i in range(first, last):
            window = min(max(i - REACH, 0), signal.n - size) - low
            far = limit / buffers[1][i - low] ** 0.5 if signal.weighted else limit
            ceiling, floor = values[i - low] + far, values[i - low] - far
            above = below = 0
            for value in values[window : window + size]:
                above += value > ceiling
                below += value < floor
            out[i - start] = 2 * max(above, below) > size
