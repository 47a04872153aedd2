"""Proposals at full resolution: the best single split of one, two or three segments.

Splitting a window of weight W after weight w gains C^2 W / (w (W - w)), where C is the
sum of weight * (y - window mean) up to there. One pass over a segment follows four
windows in vector lanes: itself, with either neighbour, and with both. A block is skipped
when even its largest possible excursion, sqrt(rss * weight) / 2, could beat no window's best.
"""

import numpy as np

from .jit import leaf
from .lanes import absolute, any_less, lane, like, load, maximum, minimum, total, where_less
from .memory import to_integer
from .signal import Buffers, Flags, Signal, Table, read
from .tables import BLOCK_SIZE

#: The most points that ``propose`` makes of one segment.
MOST_PIECES = 5
#: Whether each lane's window takes in the segment before, and the one after.
BEFORE = np.array([0.0, 1.0, 0.0, 1.0])
AFTER = np.array([0.0, 0.0, 1.0, 1.0])
#: Gains closer than this to a window's best are rounding error.
MARGIN = 1.0 + 1e-13


@leaf
def propose(
    signal: Signal,
    blocks: Table,
    segments: Table,
    start: int,
    pending: Flags,
    least_gain: float,
    chunk: tuple[int, int, float, float],
    buffers: Buffers,
    out: Table,
    fixed: Flags,
) -> int:
    """Copy the segments to ``out``, cutting the pending ones at their proposals; count the rows.

    The segments begin at ``start``. A split of one segment must gain ``least_gain``, and
    any other must beat the present changes. ``fixed`` flags the rows that end far from
    any proposal. ``chunk`` is the stretch to search: its start and stop, and the weight
    and the residual sum of the part of a segment that lies before it.
    """
    weights = buffers[1]
    before, after = load(BEFORE, 0, 4), load(AFTER, 0, 4)
    zero = like(before, 0.0)
    at, stop, loose = 0, start, 0
    for row in range(len(segments)):
        own = segments[row]
        opening = position = stop
        stop = own.stop
        out[at] = own
        loose -= 1
        if not pending[row] or stop - position < 2:
            fixed[at] = loose < 0
            at += 1
            continue

        # Means are taken from this segment's, which keeps them small. In lane 0, mass
        # and here are therefore the segment's own weight and residual sum so far.
        level = own.mean
        previous = segments[row - 1 if row else row]
        following = segments[row + 1 if row + 1 < len(segments) else row]
        left = before * (previous.weight if row else 0.0)
        right = after * (following.weight if following.stop > stop else 0.0)
        low = position + before * ((segments[row - 2].stop if row > 1 else start) - position)
        high = stop + after * (following.stop - stop)
        whole = left + own.weight + right
        here, there = left * (previous.mean - level), right * (following.mean - level)
        shift = (here + there) / whole
        here, there = here - shift * left, there - shift * right
        best = maximum(
            where_less(0.0, left, here * (here / (left * (own.weight + right))), 0.0),
            where_less(0.0, right, there * (there / (right * (own.weight + left))), 0.0),
        )
        best = where_less(0.0, left + right, best, least_gain / own.weight) * MARGIN
        mass, centre = left, shift + level
        if position < chunk[0]:
            position = chunk[0]
            mass += chunk[2]
            here += chunk[3] - shift * chunk[2]

        cut = cut_weight = cut_sum = zero
        limit = stop if stop < chunk[1] else chunk[1]
        while position < limit:
            end = (position | (BLOCK_SIZE - 1)) + 1
            if limit - position <= BLOCK_SIZE:
                end = limit
            elif end - position == BLOCK_SIZE and len(blocks):
                block = blocks[position >> 6]
                there = here + block.weight * (block.mean - centre)
                beyond = mass + block.weight
                bound = maximum(absolute(here), absolute(there))
                bound += 0.5 * np.sqrt(block.rss * block.weight)
                spread = minimum(mass * (whole - mass), beyond * (whole - beyond))
                if not any_less(best * spread, bound * bound):
                    position, mass, here = end, beyond, there
                    continue
            values = read(signal, position, end, buffers)
            for first in range(0, end - position, 8):
                last = first + 8
                if last > end - position:
                    last = end - position
                elif position + first > opening:  # next to a change the test cannot succeed
                    # The same test for eight points: they stray by half their sum of |y|.
                    weight8 = load(weights, first, 8)
                    residuals = weight8 * (load(values, first, 8) - level)
                    added = total(weight8) if signal.weighted else 8.0
                    there = here + total(residuals) - shift * added
                    stray = total(absolute(residuals)) + absolute(shift) * added
                    bound = 0.5 * (absolute(here + there) + stray)
                    beyond = mass + added
                    spread = minimum(mass * (whole - mass), beyond * (whole - beyond))
                    if not any_less(best * spread, bound * bound):
                        mass, here = beyond, there
                        continue
                for i in range(first, last):
                    if any_less(best * mass * (whole - mass), here * here):
                        gain = here * (here / (mass * (whole - mass)))
                        gain = where_less(position + i - signal.min_size, low, 0.0, gain)
                        gain = where_less(high, position + i + signal.min_size, 0.0, gain)
                        if 0.0 < lane(mass, 0) < own.weight:
                            cut = where_less(best, gain, position + i, cut)
                            cut_weight = where_less(best, gain, lane(mass, 0), cut_weight)
                            cut_sum = where_less(best, gain, lane(here, 0), cut_sum)
                            best = maximum(gain, best)
                    weight = like(zero, weights[i])
                    mass += weight
                    here += weight * (values[i] - centre)
            position = end

        passed = summed = 0.0
        while any_less(zero + passed, cut_weight):
            chosen, nearest = 0, np.inf
            for i in range(4):
                if passed < lane(cut_weight, i) < nearest:
                    chosen, nearest = i, lane(cut_weight, i)
            point = out[at]
            point.stop = to_integer(lane(cut, chosen))
            point.weight = nearest - passed
            point.mean = level + (lane(cut_sum, chosen) - summed) / point.weight
            passed, summed = nearest, lane(cut_sum, chosen)
            fixed[at] = fixed[at - 1 if at else 0] = fixed[at - 2 if at > 1 else 0] = 0
            at, loose = at + 1, 1
            point = out[at]
            point.stop = stop
            point.weight = own.weight - passed
            point.mean = level - summed / point.weight
        fixed[at] = loose < 0
        at += 1
    return at
