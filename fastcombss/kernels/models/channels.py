"""A mean for each channel in each segment: a ``stack`` that takes LANES channels at a time."""

from typing import Any, NamedTuple

import numpy as np

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from ..machine.lanes import (
    ORDINALS,
    absolute,
    join,
    less_bits,
    like,
    load,
    maximum,
    minimum,
    store,
    total,
    where_less,
)
from .stack import count_observed

#: COUNT is of the points at which any channel is observed. From GROUPS on, each LANES channels
#: have their scaled weights and then their means.
COUNT, RSS, GROUPS = range(3)
LANES = 4


@kernel(inline=True)
def _group(items: Floats, first: int) -> Any:
    """LANES items from ``first`` on. The last stands in for any beyond it."""
    last = np.uintp(len(items) - 1)  # unsigned, or every index is checked for a minus sign
    a, b, c, d = np.uintp(first), np.uintp(first + 1), np.uintp(first + 2), np.uintp(first + 3)
    a, b = a if a < last else last, b if b < last else last
    c, d = c if c < last else last, d if d < last else last
    return join((items[a], items[b], items[c], items[d]))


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
        values, zero = self.values, like(load(out, 0, LANES), 0.0)
        rss = most = zero
        for at in range(GROUPS, len(out), 2 * LANES):
            first = (at - GROUPS) >> 1
            count = mass = linear = square = anchor = zero
            for i in range(start, stop):
                value = _group(values[i], first)
                size, weight = absolute(value), zero + 1.0  # NaN fails every comparison
                if len(self.weights):
                    weight = _group(self.weights[i], first)
                anchor = where_less(0.0, count, anchor, where_less(-1.0, size, value, 0.0))
                weight = where_less(-1.0, size, weight, 0.0)
                step = where_less(-1.0, size, value - anchor, 0.0)
                count, mass = count + where_less(-1.0, size, 1.0, 0.0), mass + weight
                linear, square = linear + weight * step, square + weight * step * step
            left = len(self.scales) - first
            scale = where_less(load(ORDINALS, 0, LANES), left, _group(self.scales, first), 0.0)
            if stop - start > 1:
                shift = where_less(1.0, count, linear / mass, 0.0)
                anchor, rss = anchor + shift, rss + scale * absolute(square - linear * shift)
            store(out, at, mass * scale)
            store(out, at + LANES, anchor)
            most = maximum(most, count)
        is_full = less_bits(stop - start - 0.5, most)
        out[COUNT] = stop - start if is_full else count_observed(values, start, stop)
        out[RSS] = total(rss)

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

    def may_gain(self, left: Floats, right: Floats, least: float) -> bool:
        """Without a division: a b / (a + b) is at most a, b and (a + b) / 4."""
        if len(self.thresholds):
            return True
        bound = like(load(left, 0, LANES), 0.0)
        for at in range(GROUPS, len(left), 2 * LANES):
            before, after = load(left, at, LANES), load(right, at, LANES)
            step = load(right, at + LANES, LANES) - load(left, at + LANES, LANES)
            bound += step * step * minimum(minimum(before, after), 0.25 * (before + after))
        return not total(bound) <= least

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
