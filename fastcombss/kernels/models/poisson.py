"""A rate in each segment, for counts. The cost is the deviance, but for a constant."""

import math
from typing import NamedTuple

from ..machine.arrays import Floats
from ..machine.compiler import kernel

#: SQUARES is of the counts, for the facade, which judges from it how much they vary.
COUNT, TOTAL, SQUARES = range(3)


@kernel(inline=True)
def _saving(row: Floats, rate: float, excess: float) -> float:
    """By how much a run's own rate lowers -2 ln likelihood, from that at this rate."""
    total, expected = row[TOTAL], row[COUNT] * rate
    saving = total * math.log(total / expected) if total else 0.0
    if not excess:
        return 2.0 * (saving - (total - expected))
    size = row[COUNT] / excess
    rise = math.log1p((total - expected) / (expected + size)) if size else 0.0
    return 2.0 * (saving - (total + size) * rise)


class Poisson(NamedTuple):
    """See ``interface``."""

    values: Floats
    usual: float  #: a typical rate, from which costs are measured to keep them small
    excess: float  #: above 0 for negative binomial counts, of variance rate + excess rate^2

    @property
    def width(self) -> int:
        return 3

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        count = total = squares = 0.0
        for i in range(start, stop):
            value = self.values[i]
            if value == value:
                count, total, squares = count + 1.0, total + value, squares + value * value
        out[COUNT], out[TOTAL], out[SQUARES] = count, total, squares

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        out[COUNT], out[TOTAL] = left[COUNT] + right[COUNT], left[TOTAL] + right[TOTAL]
        out[SQUARES] = left[SQUARES] + right[SQUARES]

    def cost(self, row: Floats) -> float:
        return -_saving(row, self.usual, self.excess)

    def gain(self, left: Floats, right: Floats) -> float:
        rate = (left[TOTAL] + right[TOTAL]) / (left[COUNT] + right[COUNT])
        return _saving(left, rate, self.excess) + _saving(right, rate, self.excess)
