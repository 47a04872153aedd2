"""A rate in each segment, for counts. The cost is the deviance, but for a constant."""

import math

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from .interface import OneChannel, weight_at

#: SQUARES is of the counts, for the facade, which judges from it how much they vary.
COUNT, WEIGHT, TOTAL, SQUARES = range(4)


@kernel(inline=True)
def _saving(row: Floats, rate: float, excess: float) -> float:
    """By how much a run's own rate lowers -2 ln likelihood, from that at this rate."""
    total, expected = row[TOTAL], row[WEIGHT] * rate
    saving = total * math.log(total / expected) if total else 0.0
    if not excess:
        return 2.0 * (saving - (total - expected))
    size = row[WEIGHT] / excess
    rise = math.log1p((total - expected) / (expected + size)) if size else 0.0
    return 2.0 * (saving - (total + size) * rise)


@kernel(inline=True)
def _above_saving(row: Floats, rate: float) -> float:
    """``_saving`` without an excess, with three terms of the series of ln, which exceed it."""
    expected = row[WEIGHT] * rate
    rise = (row[TOTAL] - expected) / expected
    return expected * rise * rise * (1.0 + rise * (rise * (2 / 3) - 1 / 3))


class Poisson(OneChannel):
    """See ``interface``. A count over an exposure is the value count / exposure, with that weight.

    A constant above 0 is the excess of negative binomial counts, of variance rate + excess rate^2.
    Costs are measured from the usual rate, to keep them small.
    """

    width, is_tied, bias = 4, False, 0.0

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        count = mass = total = squares = 0.0
        for i in range(start, stop):
            value = self.values[i, self.channel]
            if value == value:
                weight = weight_at(self.weights, i, self.channel)
                count, mass = count + 1.0, mass + weight
                total, squares = total + weight * value, squares + weight * value * value
        out[COUNT], out[WEIGHT], out[TOTAL], out[SQUARES] = count, mass, total, squares

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        out[COUNT], out[WEIGHT] = left[COUNT] + right[COUNT], left[WEIGHT] + right[WEIGHT]
        out[TOTAL], out[SQUARES] = left[TOTAL] + right[TOTAL], left[SQUARES] + right[SQUARES]

    def cost(self, row: Floats) -> float:
        return -_saving(row, self.usual, self.constant)

    def may_gain(self, left: Floats, right: Floats, least: float) -> bool:
        """By the Poisson gain, which an excess only lowers."""
        rate = (left[TOTAL] + right[TOTAL]) / (left[WEIGHT] + right[WEIGHT])
        return rate > 0.0 and not _above_saving(left, rate) + _above_saving(right, rate) <= least

    def gain(self, left: Floats, right: Floats) -> float:
        rate = (left[TOTAL] + right[TOTAL]) / (left[WEIGHT] + right[WEIGHT])
        return _saving(left, rate, self.constant) + _saving(right, rate, self.constant)
