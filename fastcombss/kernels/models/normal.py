"""A mean and a variance in each segment. A run of m points costs m ln(variance)."""

import math

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from .interface import OneChannel, weight_at

COUNT, WEIGHT, MEAN, RSS = range(4)


@kernel(inline=True)
def _above_log(x: float) -> float:
    """Three terms of the series of ln(x) about 1, which are never less than it."""
    excess = x - 1.0
    return excess + excess * excess * (excess * (1 / 3) - 0.5)


class Normal(OneChannel):
    """See ``interface``. Its constant is added to every variance, so ties have a finite cost."""

    width, is_tied, bias = 4, False, 1.0

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        count = mass = linear = square = anchor = 0.0
        for i in range(start, stop):
            value = self.values[i, self.channel]
            if value == value:
                anchor = anchor if count else value
                weight, step = weight_at(self.weights, i, self.channel), value - anchor
                count, mass = count + 1.0, mass + weight
                linear, square = linear + weight * step, square + weight * step * step
        shift = linear / mass if count > 1.0 else 0.0
        out[COUNT], out[WEIGHT] = count, mass
        out[MEAN], out[RSS] = anchor + shift, abs(square - linear * shift)

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        mass, step = left[WEIGHT] + right[WEIGHT], right[MEAN] - left[MEAN]
        share = right[WEIGHT] / mass if mass else 0.0
        out[RSS] = left[RSS] + right[RSS] + step * step * left[WEIGHT] * share
        out[MEAN] = left[MEAN] + step * share
        out[COUNT], out[WEIGHT] = left[COUNT] + right[COUNT], mass

    def cost(self, row: Floats) -> float:
        mass = row[WEIGHT]
        return mass * math.log(row[RSS] / mass + self.constant) if mass else 0.0

    def may_gain(self, left: Floats, right: Floats, least: float) -> bool:
        first, second, step = left[WEIGHT], right[WEIGHT], right[MEAN] - left[MEAN]
        before, after = left[RSS] + first * self.constant, right[RSS] + second * self.constant
        if first == second:  # as in the screen. Five terms of its series are less than exp(x).
            x, both = least / first, 0.5 * (before + after) + 0.25 * first * step * step
            growth = 1.0 + x + x * x * (1 / 2 + x * (1 / 6) + x * x * (1 / 24))
            return not both * both < before * after * growth
        inverse = 1.0 / (first + second)
        common = (before + after + step * step * first * (second * inverse)) * inverse
        bound = first * _above_log(common * (first / before))
        return not bound + second * _above_log(common * (second / after)) <= least

    def gain(self, left: Floats, right: Floats) -> float:
        first, second, step = left[WEIGHT], right[WEIGHT], right[MEAN] - left[MEAN]
        share = second / (first + second)
        rss = left[RSS] + right[RSS] + step * step * first * share
        common = rss / (first + second) + self.constant
        before = (left[RSS] / first + self.constant) / common
        after = (right[RSS] / second + self.constant) / common
        if first == second:
            return -first * math.log(before * after)
        return -first * math.log(before) - second * math.log(after)
