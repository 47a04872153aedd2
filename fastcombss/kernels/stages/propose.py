"""Proposals at full resolution: the best single split of one, two or three segments.

Splitting a window of weight W after weight w gains C^2 W / (w (W - w)), where C is the
sum of weight * (y - window mean) up to the split. One pass over a segment follows four
windows in vector lanes: itself, with either neighbour, and with both. A block is skipped
when even its largest possible excursion, sqrt(rss * weight) / 2, could beat no window's best.
A short segment is first tested from both ends at once, without a branch, and most end there.
"""

from typing import NamedTuple

import numpy as np

from ..data.signal import Reader, read
from ..machine.arrays import Flags
from ..machine.compiler import kernel
from ..machine.lanes import (
    absolute,
    lane,
    less_bits,
    like,
    load,
    maximum,
    minimum,
    total,
    where_less,
)
from ..machine.linking import linked
from ..machine.memory import to_integer
from ..models.mean import BLOCK_SIZE, Points

#: The most points that ``propose`` makes of one segment.
MOST_PIECES = 5
#: Whether each lane's window takes in the segment before, and the one after.
BEFORE = np.array([0.0, 1.0, 0.0, 1.0])
AFTER = np.array([0.0, 0.0, 1.0, 1.0])
#: Gains closer than this to a window's best are rounding error.
NEAR_TIE = 1.0 + 1e-13
#: A short segment is not searched for one split in place of its two changes, if any would lose this
#: many least gains, or 2.5 penalties. It saves one, and more only if its neighbours move too.
MOST_LOSS = 6.25
#: Up to this length, testing every point of a segment is faster than skipping most of them.
SHORT_SEGMENT = 128


class Scope(NamedTuple):
    """Where to look for proposals."""

    segments: Points
    start: int  #: where the first segment begins
    pending: Flags  #: which of them to search
    least_gain: float  #: of a split of one segment; any other must beat the present changes


class Stretch(NamedTuple):
    """The points that can be read: all of a signal, or one chunk of it."""

    start: int
    stop: int
    weight_before: float  #: of the part of a segment that lies before the stretch
    sum_before: float  #: of that part's residuals


@linked
@kernel
def propose(reader: Reader, scope: Scope, stretch: Stretch, out: Points, pinned: Flags) -> int:
    """Copy the segments to ``out``, cutting the pending ones at their proposals; count the rows.

    ``pinned`` flags the rows that end far from any proposal, and so need no new selection.
    """
    signal, blocks, _, weights = reader
    segments, start, pending, least_gain = scope
    before, after = load(BEFORE, 0, 4), load(AFTER, 0, 4)
    zero = like(before, 0.0)
    at, stop, rows_to_unpin = 0, start, 0
    for row in range(len(segments)):
        own = segments[row]
        opening = position = stop
        stop = own.stop
        out[at] = own
        rows_to_unpin -= 1
        if not pending[row] or stop - position < 2:
            pinned[at] = rows_to_unpin < 0
            at += 1
            continue

        # Means are taken from this segment's, which keeps them small. In lane 0, left_weight
        # and left_sum are therefore the segment's own weight and residual sum so far.
        level = own.mean
        previous = segments[row - 1 if row else row]
        following = segments[row + 1 if row + 1 < len(segments) else row]
        left = before * (previous.weight if row else 0.0)
        right = after * (following.weight if following.stop > stop else 0.0)
        low = position + before * ((segments[row - 2].stop if row > 1 else start) - position)
        high = stop + after * (following.stop - stop)
        window_weight = left + own.weight + right
        left_sum, right_sum = left * (previous.mean - level), right * (following.mean - level)
        inverse = 1.0 / window_weight
        shift = (left_sum + right_sum) * inverse
        left_sum, right_sum = left_sum - shift * left, right_sum - shift * right
        best = maximum(
            where_less(0.0, left, left_sum * (left_sum / (left * (own.weight + right))), 0.0),
            where_less(0.0, right, right_sum * (right_sum / (right * (own.weight + left))), 0.0),
        )
        left_weight, centre = left, shift + level
        best = where_less(0.0, left + right, best, least_gain * inverse) * NEAR_TIE
        size = stop - position
        if size <= SHORT_SEGMENT and stretch.start <= position and stop <= stretch.stop:
            present = left_sum * (previous.mean - centre) + right_sum * (following.mean - centre)
            present += own.weight * shift * shift
            bar = maximum(best, (present - MOST_LOSS * least_gain) * inverse)
            values, margin = read(reader, position, stop), zero
            head_sum, head_bar, head_rest = left_sum, bar * left, own.weight + right
            tail_sum, tail_bar, tail_rest = right_sum, bar * right, own.weight + left
            for i in range(size >> 1):
                head, tail = np.uintp(i), np.uintp(size - 1 - i)
                weight, other = like(zero, weights[head]), like(zero, weights[tail])
                head_sum += weight * (values[head] - centre)
                tail_sum += other * (values[tail] - centre)
                head_bar, head_rest = head_bar + bar * weight, head_rest - weight
                tail_bar, tail_rest = tail_bar + bar * other, tail_rest - other
                margin = minimum(margin, head_bar * head_rest - head_sum * head_sum)
                margin = minimum(margin, tail_bar * tail_rest - tail_sum * tail_sum)
            if not less_bits(margin, 0.0):
                pinned[at] = rows_to_unpin < 0
                at += 1
                continue
        if position < stretch.start:
            position = stretch.start
            left_weight += stretch.weight_before
            left_sum += stretch.sum_before - shift * stretch.weight_before

        cut = cut_weight = cut_sum = zero
        limit = stop if stop < stretch.stop else stretch.stop
        while position < limit:
            end = (position | (BLOCK_SIZE - 1)) + 1
            if limit - position <= BLOCK_SIZE:
                end = limit
            elif end - position == BLOCK_SIZE and len(blocks):
                block = blocks[position >> 6]
                next_sum = left_sum + block.weight * (block.mean - centre)
                next_weight = left_weight + block.weight
                bound = maximum(absolute(left_sum), absolute(next_sum))
                bound += 0.5 * np.sqrt(block.rss * block.weight)
                spread = minimum(
                    left_weight * (window_weight - left_weight),
                    next_weight * (window_weight - next_weight),
                )
                if not less_bits(best * spread, bound * bound):
                    position, left_weight, left_sum = end, next_weight, next_sum
                    continue
            values = read(reader, position, end)
            for first in range(0, end - position, 8):
                last = first + 8
                if last > end - position:
                    last = end - position
                elif position + first > opening:  # next to a change the test cannot succeed
                    # The same test for eight points: they stray by half their sum of |y|.
                    weight8 = load(weights, first, 8)
                    residuals = weight8 * (load(values, first, 8) - level)
                    added = total(weight8) if signal.weighted else 8.0
                    next_sum = left_sum + total(residuals) - shift * added
                    stray = total(absolute(residuals)) + absolute(shift) * added
                    bound = 0.5 * (absolute(left_sum + next_sum) + stray)
                    next_weight = left_weight + added
                    spread = minimum(
                        left_weight * (window_weight - left_weight),
                        next_weight * (window_weight - next_weight),
                    )
                    if not less_bits(best * spread, bound * bound):
                        left_weight, left_sum = next_weight, next_sum
                        continue
                for i in range(first, last):
                    if less_bits(
                        best * left_weight * (window_weight - left_weight), left_sum * left_sum
                    ):
                        gain = left_sum * (left_sum / (left_weight * (window_weight - left_weight)))
                        gain = where_less(position + i - signal.min_size, low, 0.0, gain)
                        gain = where_less(high, position + i + signal.min_size, 0.0, gain)
                        if 0.0 < lane(left_weight, 0) < own.weight:
                            cut = where_less(best, gain, position + i, cut)
                            cut_weight = where_less(best, gain, lane(left_weight, 0), cut_weight)
                            cut_sum = where_less(best, gain, lane(left_sum, 0), cut_sum)
                            best = maximum(gain, best)
                    weight = like(zero, weights[i])
                    left_weight += weight
                    left_sum += weight * (values[i] - centre)
            position = end

        written_weight = written_sum = 0.0
        while less_bits(zero + written_weight, cut_weight):
            chosen, nearest = 0, np.inf
            for i in range(4):
                if written_weight < lane(cut_weight, i) < nearest:
                    chosen, nearest = i, lane(cut_weight, i)
            point = out[at]
            point.stop = to_integer(lane(cut, chosen))
            point.weight = nearest - written_weight
            point.mean = level + (lane(cut_sum, chosen) - written_sum) / point.weight
            written_weight, written_sum = nearest, lane(cut_sum, chosen)
            pinned[at] = pinned[at - 1 if at else 0] = pinned[at - 2 if at > 1 else 0] = 0
            at, rows_to_unpin = at + 1, 1
            point = out[at]
            point.stop = stop
            point.weight = own.weight - written_weight
            point.mean = level - written_sum / point.weight
        pinned[at] = rows_to_unpin < 0
        at += 1
    return at
