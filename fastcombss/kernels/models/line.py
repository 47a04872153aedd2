"""A straight line in each segment, which costs its RSS."""

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from .interface import OneChannel, weight_at

#: WEIGHT includes what ``slope`` carries in. The line passes through (TIME, MEAN).
#: SPREAD is the sum of squares of the times about TIME, and LAST is the latest of them.
COUNT, WEIGHT, TIME, MEAN, SPREAD, SLOPE, RSS, LAST = range(8)


@kernel(inline=True)
def common_line(left: Floats, right: Floats) -> tuple[float, float, float, float]:
    """The share of ``right`` in two runs, their SPREAD and SLOPE, and the RSS that one line adds.

    That is a sum of squares, so nothing cancels however steep the line is.
    """
    share = right[WEIGHT] / (left[WEIGHT] + right[WEIGHT]) if right[WEIGHT] else 0.0
    between, run, rise = left[WEIGHT] * share, right[TIME] - left[TIME], right[MEAN] - left[MEAN]
    spread = left[SPREAD] + right[SPREAD] + between * run * run
    cross = left[SPREAD] * left[SLOPE] + right[SPREAD] * right[SLOPE] + between * run * rise
    slope = cross / spread if spread else 0.0
    first, second, miss = left[SLOPE] - slope, right[SLOPE] - slope, rise - slope * run
    added = left[SPREAD] * first * first + right[SPREAD] * second * second + between * miss * miss
    return share, spread, slope, added


class Line(OneChannel):
    """See ``interface``."""

    width, is_tied, bias = 8, False, 0.0

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        values, weights, times, k = self.values, self.weights, self.times, self.channel
        count = mass = time = mean = spread = cross = rss = last = anchor = first = 0.0
        for i in range(start, stop):
            if values[i, k] == values[i, k]:
                weight, last = weight_at(weights, i, k), times[i] if len(times) else i
                anchor, first = (anchor, first) if count else (values[i, k], last)
                count, mass = count + 1.0, mass + weight
                time, mean = time + weight * (last - first), mean + weight * (values[i, k] - anchor)
        if count > 1.0:
            time, mean = time / mass, mean / mass
            for i in range(start, stop):
                if values[i, k] == values[i, k]:
                    lever = (times[i] if len(times) else i) - first - time
                    pull = weight_at(weights, i, k) * lever
                    spread += pull * lever
                    cross += pull * (values[i, k] - anchor - mean)
            cross = cross / spread if spread else 0.0
            for i in range(start, stop):
                if values[i, k] == values[i, k]:
                    lever = (times[i] if len(times) else i) - first - time
                    residual = values[i, k] - anchor - mean - cross * lever
                    rss += weight_at(weights, i, k) * residual * residual
        out[COUNT], out[WEIGHT], out[TIME], out[MEAN] = count, mass, first + time, anchor + mean
        out[SPREAD], out[SLOPE], out[RSS], out[LAST] = spread, cross, rss, last

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        share, spread, slope, added = common_line(left, right)
        out[COUNT], out[WEIGHT] = left[COUNT] + right[COUNT], left[WEIGHT] + right[WEIGHT]
        out[TIME] = left[TIME] + share * (right[TIME] - left[TIME])
        out[MEAN] = left[MEAN] + share * (right[MEAN] - left[MEAN])
        out[SPREAD], out[SLOPE], out[RSS] = spread, slope, left[RSS] + right[RSS] + added
        out[LAST] = left[LAST] if left[LAST] > right[LAST] else right[LAST]

    def cost(self, row: Floats) -> float:
        return row[RSS]

    def gain(self, left: Floats, right: Floats) -> float:
        return common_line(left, right)[3]
