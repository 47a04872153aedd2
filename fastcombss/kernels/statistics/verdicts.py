"""The sums on which a bold fit is judged. Each takes its table of SEGMENT."""

import math

from ..machine.arrays import Floats, Table
from ..machine.compiler import kernel

#: A change is marginal if it gains under this many penalties.
MARGINAL = 2.5


@kernel
def innovations(
    values: Floats, sds: Floats, segments: Table, spikes: Table, correlation: float, unit: float
) -> tuple[int, float, float, float]:
    """The number of e_i = r_i - correlation r_(i-1) that are not 0, and the sums of e^2, e^3, e^4.

    The residuals r are in this unit for a weight of 1. No e spans a change or touches a spike.
    """
    count = start = 0
    square = cube = fourth = 0.0
    for segment in segments:
        before = 0.0
        for i in range(start, segment.stop):
            own = (values[i] - segment.mean) / (unit * sds[i])
            counts = i > start and not (spikes[i] or spikes[i - 1])
            e, before = own - correlation * before if counts else 0.0, own
            count, square = count + (e != 0.0), square + e * e
            cube, fourth = cube + e * e * e, fourth + (e * e) * (e * e)
        start = segment.stop
    return count, square, cube, fourth


@kernel
def onward_slopes(segments: Table, sums: Floats) -> tuple[float, float]:
    """The sums of h z and of h^2, where z is a segment's slope over its error for an sd of 1.

    h is the sum of the signs of its two jumps. ``sums`` are those of ``levers``.
    """
    widest = along = square = before = 0.0
    for row in range(len(segments)):
        widest = sums[row, 1] if sums[row, 1] > widest else widest
    for row in range(len(segments)):
        jump = segments[row + 1 if row + 1 < len(segments) else row].mean - segments[row].mean
        after = 1.0 if jump > 0.0 else -1.0 if jump < 0.0 else 0.0
        if sums[row, 1] > 1e-9 * widest:
            along += (before + after) * sums[row, 0] / math.sqrt(sums[row, 1])
            square += (before + after) * (before + after)
        before = after
    return along, square


@kernel
def weigh_changes(segments: Table, penalty: float, memory: float, out: Floats) -> None:
    """The gain of each change in penalties, if a segment of L points weighs as L + ``memory``."""
    start, before = 0, 0.0
    for row in range(len(segments)):
        segment = segments[row]
        variance = 1.0 / (segment.weight * (1.0 + memory / (segment.stop - start)))
        if row:
            jump = segment.mean - segments[row - 1].mean
            out[row - 1] = jump * jump / (before + variance) / penalty
        start, before = segment.stop, variance


@kernel
def count_excursions(segments: Table, strengths: Floats, brief: float) -> tuple[int, int]:
    """The number of excursions, and the length of the shortest segment.

    A segment is one if it goes out and back, and is shorter than ``brief`` or has a marginal
    change. So is a brief one at either end.
    """
    count = start = 0
    last, shortest = len(segments) - 1, segments[-1].stop
    for row in range(last + 1):
        size, start, level = segments[row].stop - start, segments[row].stop, segments[row].mean
        shortest = size if size < shortest else shortest
        if row == 0 or row == last:
            count += size < brief
        elif (level - segments[row - 1].mean) * (segments[row + 1].mean - level) < 0.0:
            count += size < brief or strengths[row - 1] < MARGINAL or strengths[row] < MARGINAL
    return count, shortest
