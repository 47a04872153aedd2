"""Straight lines that meet at the last point before each change, and cost their RSS.

All that the segments on one side of a knot know is its height, and how precisely. That is one
more weighted point for the segment on the other side, so a sweep that carries it along is the
elimination of the tridiagonal least-squares problem.
"""

import math

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from .line import COUNT, LAST, MEAN, RSS, SLOPE, SPREAD, TIME, WEIGHT, Line, common_line


@kernel(inline=True)
def height_at(row: Floats, time: float) -> tuple[float, float]:
    """A run's line at some time, and its variance there for noise of variance 1."""
    lever = time - row[TIME]
    unsure = lever * lever / row[SPREAD] if row[SPREAD] else math.inf if lever else 0.0
    return row[MEAN] + row[SLOPE] * lever, 1.0 / row[WEIGHT] + unsure


class Slope(Line):
    """See ``interface``."""

    is_tied = True

    def gain(self, left: Floats, right: Floats) -> float:
        before, after = height_at(left, left[LAST]), height_at(right, left[LAST])
        gap = after[0] - before[0]
        return common_line(left, right)[3] - gap * gap / (before[1] + after[1])

    def carry(self, row: Floats, before: Floats, out: Floats) -> None:
        """Write what a run knows of the knot that ends the run ``before``."""
        knot = before[LAST]
        height, variance = height_at(row, knot)
        # With that LAST, a channel that misses the next segment keeps its knot.
        out[WEIGHT], out[TIME], out[MEAN], out[LAST] = 1.0 / variance, knot, height, knot
        out[COUNT] = out[SPREAD] = out[SLOPE] = out[RSS] = 0.0
