"""A mean for each channel in each segment, which costs the RSS of all channels."""

from typing import Any, NamedTuple

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from ..machine.lanes import like, load, maximum, store, total

#: COUNT is of the points at which any channel is observed. From GROUPS on, each LANES channels
#: have their numbers of values and then their means.
COUNT, RSS, GROUPS = range(3)
LANES = 4


@kernel(inline=True)
def _compare(left: Floats, right: Floats, at: int) -> tuple[Any, Any, Any]:
    """For one group: the pooled numbers and means, and the RSS that pooling adds."""
    before, after = load(left, at, LANES), load(right, at, LANES)
    mean = load(left, at + LANES, LANES)
    step = load(right, at + LANES, LANES) - mean
    move = step * (after / maximum(before + after, 1.0))
    return before + after, mean + move, step * move * before


class Channels(NamedTuple):
    """See ``interface``.

    A change in few channels is lost in a sum over all. So ``gain`` may be asked for the largest
    of several sums, each of what the channels' gains exceed a threshold by, plus a bonus.
    """

    values: Floats  #: a row for each point
    thresholds: Floats  #: or nothing, for the plain sum alone
    bonuses: Floats

    @property
    def width(self) -> int:
        return GROUPS + 2 * LANES * -(-self.values.shape[1] // LANES)

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        values, rss, count = self.values, 0.0, 0.0
        for channel in range((len(out) - GROUPS) >> 1):
            number = linear = square = anchor = 0.0
            if channel < values.shape[1]:
                for i in range(start, stop):
                    value = values[i, channel]
                    if value == value:
                        anchor = anchor if number else value
                        step = value - anchor
                        number, linear, square = number + 1.0, linear + step, square + step * step
            if number > 1.0:
                anchor += linear / number
                rss += abs(square - linear * (linear / number))
            at = GROUPS + channel + (channel & -LANES)
            out[at], out[at + LANES] = number, anchor
            count = number if number > count else count
        if count < stop - start:
            count = 0.0
            for i in range(start, stop):
                for channel in range(values.shape[1]):
                    if values[i, channel] == values[i, channel]:
                        count += 1.0
                        break
        out[COUNT], out[RSS] = count, rss

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        rss = like(load(left, 0, LANES), 0.0)
        for at in range(GROUPS, len(out), 2 * LANES):
            numbers, means, added = _compare(left, right, at)
            store(out, at, numbers)
            store(out, at + LANES, means)
            rss += added
        out[COUNT], out[RSS] = left[COUNT] + right[COUNT], left[RSS] + right[RSS] + total(rss)

    def cost(self, row: Floats) -> float:
        return row[RSS]

    def gain(self, left: Floats, right: Floats) -> float:
        best = 0.0
        for k in range(-1, len(self.thresholds)):
            threshold, bonus = (self.thresholds[k], self.bonuses[k]) if k >= 0 else (0.0, 0.0)
            excess = like(load(left, 0, LANES), 0.0)
            for at in range(GROUPS, len(left), 2 * LANES):
                excess += maximum(_compare(left, right, at)[2] - threshold, 0.0)
            score = total(excess) + bonus
            best = score if score > best else best
        return best
