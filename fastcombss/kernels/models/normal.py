"""A mean and a variance in each segment. A run of m points costs m ln(variance)."""

import math
from typing import NamedTuple

from ..machine.arrays import Floats
from ..machine.compiler import kernel

COUNT, MEAN, RSS = range(3)


@kernel(inline=True)
def _cost(count: float, rss: float, floor: float) -> float:
    return count * math.log(rss / count + floor) if count else 0.0


class Normal(NamedTuple):
    """See ``interface``."""

    values: Floats
    floor: float  #: added to every variance, so that equal values have a finite cost

    @property
    def width(self) -> int:
        return 3

    @property
    def bias(self) -> float:
        """In noise, windows of m points gain about m / (m - bias) times as much as long ones."""
        return 1.0

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        count = linear = square = anchor = 0.0
        for i in range(start, stop):
            value = self.values[i]
            if value == value:
                anchor = anchor if count else value
                step = value - anchor
                count, linear, square = count + 1.0, linear + step, square + step * step
        shift = linear / count if count > 1.0 else 0.0
        out[COUNT], out[MEAN], out[RSS] = count, anchor + shift, abs(square - linear * shift)

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        count, step = left[COUNT] + right[COUNT], right[MEAN] - left[MEAN]
        share = right[COUNT] / count if count else 0.0
        out[RSS] = left[RSS] + right[RSS] + step * step * left[COUNT] * share
        out[COUNT], out[MEAN] = count, left[MEAN] + step * share

    def cost(self, row: Floats) -> float:
        return _cost(row[COUNT], row[RSS], self.floor)

    def gain(self, left: Floats, right: Floats) -> float:
        first, second, step = left[COUNT], right[COUNT], right[MEAN] - left[MEAN]
        share = second / (first + second)
        rss = left[RSS] + right[RSS] + step * step * first * share
        common = rss / (first + second) + self.floor
        before = (left[RSS] / first + self.floor) / common
        after = (right[RSS] / second + self.floor) / common
        if first == second:  # as in the screen, where a logarithm is most of the work
            return -first * math.log(before * after)
        return -first * math.log(before) - second * math.log(after)
