"""Points that lie far from the running median, and on no plateau of their own."""

from ..data.signal import READ_SIZE, Reader, read
from ..machine.arrays import Flags, Floats
from ..machine.compiler import kernel

#: Neighbours on each side of the running median. A longer excursion is always a segment.
REACH = 9
#: A shorter one is a segment too if this many of its points in a row agree.
PLATEAU = 5
#: Sigma rises by this factor while most first differences within AROUND points exceed
#: that many sigmas, so that a noisier stretch is judged by its own noise.
LOUDER, AROUND = 1.2, 24


@kernel(inline=True)
def _on_plateau(values: Floats, i: int, end: int, length: int, far: float) -> bool:
    for first in range(max(i - length + 1, 0), min(i, end - length) + 1):
        low = high = values[first]
        for value in values[first : first + length]:
            low, high = min(low, value), max(high, value)
        if high - low <= far:
            return True
    return False


@kernel(inline=True)
def _strays(value: float, window: Floats, far: float) -> bool:
    """Whether most of the window, and so its median, lies this far on one side of the value."""
    above = below = 0
    for other in window:
        above += other > value + far
        below += other < value - far
    return 2 * max(above, below) > len(window)


@kernel(inline=True)
def _is_loud(around: Floats, sigma: float) -> bool:
    """Whether the noise here is clearly above sigma."""
    count = 0
    for k in range(1, len(around)):
        count += abs(around[k] - around[k - 1]) > LOUDER * sigma
    return 2 * count > len(around) and sigma > 0.0


@kernel
def flag_outliers(
    reader: Reader, start: int, stop: int, sigma: float, limit: float, out: Flags
) -> None:
    """Flag in ``out[i - start]`` whether point i is over ``limit`` sigmas from its median.

    Windows are shifted to fit at the ends of the signal.
    """
    signal = reader.signal
    reach = min(REACH, max(signal.n // 8, 2))
    size, length = min(2 * reach + 1, signal.n), min(PLATEAU, reach + 1)
    for first in range(start, stop, READ_SIZE - 2 * AROUND):
        last = min(first + READ_SIZE - 2 * AROUND, stop)
        low, high = max(first - AROUND, 0), min(last + AROUND, signal.n)
        values = read(reader, low, high)
        for i in range(first - low, last - low):
            left = min(max(i + low - reach, 0), signal.n - size) - low
            window = values[left : left + size]
            own = sigma / reader.weights[i] ** 0.5 if signal.weighted else sigma
            strays = _strays(values[i], window, limit * own)
            while strays and _is_loud(
                values[max(i - AROUND, 0) : min(i + AROUND, high - low)], own
            ):
                own *= LOUDER
                strays = _strays(values[i], window, limit * own)
            strays = strays and not _on_plateau(values, i, high - low, length, limit * own)
            out[i + low - start] = strays
