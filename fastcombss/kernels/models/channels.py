"""A mean for each channel in each segment: a ``stack`` that takes LANES channels at a time."""

from typing import Any, NamedTuple

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from ..machine.lanes import like, load, maximum, store, total
from .interface import weight_at
from .stack import count_observed

#: COUNT is of the points at which any channel is observed. From GROUPS on, each LANES channels
#: have their scaled weights and then their means.
COUNT, RSS, GROUPS = range(3)
LANES = 4


@kernel(inline=True)
def _compare(left: Floats, right: Floats, at: int) -> tuple[Any, Any, Any]:
    """For one group: the pooled weights and means, and the RSS that pooling adds."""
    before, after = load(left, at, LANES), load(right, at, LANES)
    mean = load(left, at + LANES, LANES)
    step = load(right, at + LANES, LANES) - mean
    move = step * (after / maximum(before + after, 1e-300))
    return before + after, mean + move, step * move * before


class Channels(NamedTuple):
    """See ``interface`` and ``stack``."""

    values: Floats
    scales: Floats
    thresholds: Floats
    bonuses: Floats
    weights: Floats

    is_tied, bias = False, 0.0  # type: ignore[misc]

    @property
    def width(self) -> int:
        return GROUPS + 2 * LANES * -(-len(self.scales) // LANES)

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        values, rss, most = self.values, 0.0, 0.0
        for channel in range((len(out) - GROUPS) >> 1):
            count = mass = linear = square = anchor = 0.0
            if channel < values.shape[1]:
                for i in range(start, stop):
                    value = values[i, channel]
                    if value == value:
                        anchor = anchor if count else value
                        weight, step = weight_at(self.weights, i, channel), value - anchor
                        count, mass = count + 1.0, mass + weight
                        linear, square = linear + weight * step, square + weight * step * step
                if count > 1.0:
                    anchor += linear / mass
                    rss += self.scales[channel] * abs(square - linear * (linear / mass))
                mass *= self.scales[channel]
            at = GROUPS + channel + (channel & -LANES)
            out[at], out[at + LANES] = mass, anchor
            most = count if count > most else most
        out[COUNT] = most if most == stop - start else count_observed(values, start, stop)
        out[RSS] = rss

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        rss = like(load(left, 0, LANES), 0.0)
        for at in range(GROUPS, len(out), 2 * LANES):
            weights, means, added = _compare(left, right, at)
            store(out, at, weights)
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
