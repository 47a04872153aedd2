"""A running median of nine points, from which wider ones are composed."""

from typing import Any

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from ..machine.lanes import load, maximum, minimum, store

LANES = 8


@kernel(inline=True)
def _sorted(a: Any, b: Any, c: Any) -> tuple[Any, Any, Any]:
    low, high = minimum(a, b), maximum(a, b)
    return minimum(low, c), maximum(low, minimum(high, c)), maximum(high, c)


@kernel(inline=True)
def _sorted_at(values: Floats, first: int, lag: int) -> tuple[Any, Any, Any]:
    return _sorted(
        load(values, first, 8), load(values, first + lag, 8), load(values, first + 2 * lag, 8)
    )


@kernel
def median_of_nine(values: Floats, lag: int, slope: float, room: Floats, out: Floats) -> None:
    """out[i] = the median of values[i + k lag], for k from -4 to 4.

    Beyond each end the values are mirrored about a line of this slope. ``out`` must be LANES longer
    than they are, and ``room`` 8 lag longer still. They may be the start of ``out``.
    """
    n, reach = len(values), 4 * lag
    inside = room[reach:]
    for i in range(n):
        inside[i] = values[i]
    for k in range(1, reach + 1):
        mirrored = k if k < n else n - 1
        room[reach - k] = values[mirrored] - (k + mirrored) * slope
        inside[n - 1 + k] = values[n - 1 - mirrored] + (k + mirrored) * slope
    for i in range(0, n, LANES):
        # Of three sorted triples: the largest low, the middle middle and the least high.
        a, b = _sorted_at(room, i, lag), _sorted_at(room, i + 3 * lag, lag)
        c = _sorted_at(room, i + 6 * lag, lag)
        low, high = maximum(maximum(a[0], b[0]), c[0]), minimum(minimum(a[2], b[2]), c[2])
        store(out, i, _sorted(low, _sorted(a[1], b[1], c[1])[1], high)[1])
