"""The screen: two Adam steps on the relaxation mark where a change could be.

This is the mathematics of ``relaxation/`` again (Thomas, gradient, Adam), in vector lanes.
``test_vector_lanes_follow_the_float64_kernels``, in tests/kernels/stages/test_screen.py,
holds the two together.

With a small ridge d the solve forgets within a few points, so tiles of the signal
are independent problems. TILES of them lie side by side in float32, and the Thomas
recurrences run in vector lanes. One flat array holds them all as
``[field][boundary][tile]``. Boundary 0 of a tile is its edge, which is always kept.

Adam's first step is the sign of the slope, so it takes each t to HIGH_T or to LOW_T. The second
cannot bring HIGH_T down to KEEP, and leaves LOW_T above it if the second slope is below a fixed
multiple of the first. So only the two slopes are computed.
"""

import math
from typing import Any

import numpy as np

from ..data.signal import READ_SIZE, Reader, copy_in, read
from ..machine.arrays import Floats, Ints, Singles
from ..machine.compiler import kernel
from ..machine.lanes import (
    ORDINALS,
    absolute,
    like,
    load,
    maximum,
    minimum,
    store,
    total,
    transpose,
    where_less,
)
from ..machine.linking import linked
from ..machine.memory import lowest_bit, to_integer
from ..machine.room import behind, front, rows_of
from ..models.mean import BLOCK_SIZE, Blocks, Sums, moments

TILE_SIZE = 256  #: longer tiles have fewer edges to keep, and fall out of cache
TILES = 16
GROUP = TILE_SIZE * TILES
#: Where each field of the work begins. The first holds the differences, and then the first slopes.
#: Spare rows keep the fields from competing for the same lines of the cache.
FIELD = GROUP + 5 * TILES
FIRST, INVERSE, Z, SWEEP = range(0, 4 * FIELD, FIELD)

RIDGE = 4.0  #: d: a larger one sees further, and keeps more boundaries beside a strong one
PRICE = 2.5  #: of a unit of t, in squared units: a higher one keeps fewer boundaries
#: A third step, at a lower rate, would keep the same boundaries.
RATE, FIRST_T, KEEP = 0.3, 0.5, 0.01
LOW_T, HIGH_T = FIRST_T - RATE, FIRST_T + RATE
DECAY, ENERGY_DECAY = 0.9, 0.999
#: First differences are clipped here, or a huge jump would hide its neighbours.
CAP = 12.0
#: A larger first difference is always kept: the relaxation can drop one side of a spike.
SPIKE = 4.5
#: Added to every difference, so that flat stretches never decay into slow subnormals.
DITHER = 1e-6
#: Weights count up to this factor from their tile's mean, which float32 can follow.
WEIGHT_RANGE = 1e4
#: The floats that ``screen`` works in.
SCREEN_ROOM = (4 * FIELD + READ_SIZE + GROUP) // 2 + 32
#: Stand for the first slope of a boundary that is sure to be kept, at HIGH_T and at LOW_T.
RAISED, SPIKED = -1e30, -1e20


def _turning_ratio() -> float:
    """The second slope over the first, at which Adam's second step takes LOW_T to KEEP.

    For a ratio r that step is RATE (r + DECAY) / (1 + DECAY) times the root of
    (1 + ENERGY_DECAY) / (r^2 + ENERGY_DECAY).
    """
    level = ((LOW_T - KEEP) * (1 + DECAY) / RATE) ** 2 / (1 + ENERGY_DECAY)
    root = math.sqrt(DECAY**2 - (1 - level) * (DECAY**2 - level * ENERGY_DECAY))
    return (root - DECAY) / (1 - level)


def _first_inverses(q: float) -> Singles:
    """1 / pivot of B, by the boundary's distance from the edge, for one q and no weights."""
    inverses = [0.0]
    for _ in range(TILE_SIZE):
        inverses.append(1 / (2 + q - inverses[-1]))
    return np.array(inverses, np.float32)


TURNING_RATIO = _turning_ratio()
#: At each t, what B has on its diagonal beside D D', and -dRSS/dt over z u.
FIRST_Q, LOW_Q, HIGH_Q = (t * t / (RIDGE * (1 - t * t)) for t in (FIRST_T, LOW_T, HIGH_T))
FIRST_PULL, LOW_PULL = (4 * t / (RIDGE * (1 - t * t) ** 2) for t in (FIRST_T, LOW_T))
FIRST_INVERSES = _first_inverses(FIRST_Q)


@kernel(inline=True)
def _variance(variances: Singles | None, at: int, zero: Any) -> Any:
    if variances is None:
        return like(zero, 1.0)
    return load(variances, at, TILES)


@kernel
def _relax(work: Singles, variances: Singles | None, rows: int) -> None:
    """Take both steps on RSS + PRICE * sum(t), with a free first level, in every tile.

    ``variances`` holds 1 / weight as ``[point][tile]``. Each step solves z = B^-1 D y and
    u = z - B^-1 q z. Every 16th row of FIRST then says which of the 16 from it on are kept, as the
    bits of a whole number. The pivots are sums of positive terms, as in ``thomas``.
    """
    zero, end = like(load(work, 0, TILES), 0.0), rows * TILES
    # Factor B and substitute forwards for z.
    sweep, carry = zero, _variance(variances, 0, zero)
    for at in range(TILES, end, TILES):
        difference = minimum(maximum(load(work, FIRST + at, TILES) + DITHER, -CAP), CAP)
        store(work, FIRST + at, difference)
        if variances is None:
            inverse = like(zero, FIRST_INVERSES[np.uintp(at >> 4)])
        else:
            after = load(variances, at, TILES)
            inverse = 1.0 / (carry + (after + FIRST_Q))
            carry = after * (carry + FIRST_Q) * inverse
            store(work, INVERSE + at, inverse)
        sweep = inverse * _variance(variances, at - TILES, zero) * sweep + inverse * difference
        store(work, Z + at, sweep)

    # Substitute backwards for z. B is factored from this end for u, which saves a sweep.
    z, sweep, carry = zero, zero, _variance(variances, end - TILES, zero)
    for at in range(end - TILES, 0, -TILES):
        after = _variance(variances, at, zero)
        if variances is None:
            inverse = like(zero, FIRST_INVERSES[np.uintp(at >> 4)])
            mirrored = like(zero, FIRST_INVERSES[np.uintp((end - at) >> 4)])
        else:
            inverse, before = load(work, INVERSE + at, TILES), load(variances, at - TILES, TILES)
            mirrored = 1.0 / (carry + (before + FIRST_Q))
            carry = before * (carry + FIRST_Q) * mirrored
            store(work, SWEEP + at, mirrored * before)
        z = inverse * after * z + load(work, Z + at, TILES)
        sweep = mirrored * after * sweep + mirrored * z
        store(work, Z + at, z)
        store(work, INVERSE + at, sweep)

    # Finish u and the first step. Factor the new B, and substitute forwards for its z.
    solved, sweep, carry = zero, zero, _variance(variances, 0, zero)
    for at in range(TILES, end, TILES):
        if variances is None:
            passed = like(zero, FIRST_INVERSES[np.uintp((end - at) >> 4)])
        else:
            passed = load(work, SWEEP + at, TILES)
        solved = passed * solved + load(work, INVERSE + at, TILES)
        z, difference = load(work, Z + at, TILES), load(work, FIRST + at, TILES)
        slope = PRICE - FIRST_PULL * z * (z - FIRST_Q * solved)
        q, after = where_less(slope, 0.0, HIGH_Q, LOW_Q), _variance(variances, at, zero)
        bar = where_less(SPIKE, absolute(difference), SPIKED, slope)
        store(work, FIRST + at, where_less(slope, 0.0, RAISED, bar))
        pivot = carry + (after + q)
        carry = after * (carry + q) / pivot
        inverse = 1.0 - carry if variances is None else 1.0 / pivot
        sweep = inverse * _variance(variances, at - TILES, zero) * sweep + inverse * difference
        store(work, INVERSE + at, inverse)
        store(work, Z + at, sweep)

    z = zero
    for at in range(end - TILES, 0, -TILES):
        passed = load(work, INVERSE + at, TILES) * _variance(variances, at, zero)
        z = passed * z + load(work, Z + at, TILES)
        store(work, Z + at, z)

    sweep = zero
    for at in range(TILES, end, TILES):
        inverse = load(work, INVERSE + at, TILES)
        q = where_less(load(work, FIRST + at, TILES), 2.0 * SPIKED, HIGH_Q, LOW_Q)
        passed = inverse * _variance(variances, at - TILES, zero)
        sweep = passed * sweep + inverse * q * load(work, Z + at, TILES)
        store(work, SWEEP + at, sweep)

    # Finish u and the second step. Sixteen bits add up exactly in a float32.
    solved = bits = zero
    for at in range(end - TILES, 0, -TILES):
        passed = load(work, INVERSE + at, TILES) * _variance(variances, at, zero)
        solved = passed * solved + load(work, SWEEP + at, TILES)
        z, bar = load(work, Z + at, TILES), TURNING_RATIO * load(work, FIRST + at, TILES)
        bits = bits * 2.0 + where_less(PRICE - LOW_PULL * z * (z - solved), bar, 1.0, zero)
        if at & (16 * TILES - 1) == 0:
            store(work, FIRST + at, bits)
            bits = zero
    store(work, FIRST, bits * 2.0 + 1.0)


relax_evenly, relax_weighted = linked(_relax, "variances"), linked(_relax)


@linked
@kernel
def _weigh(
    values: Floats, weights: Floats, count: int, blocks: Blocks, variances: Singles
) -> float:
    """Write a tile's blocks, and its variances relative to its mean weight; return that mean.

    Both arrays begin at the point before the tile, which has ``count`` points, if any.
    """
    ordinals = load(ORDINALS, 0, 8)
    mass = like(ordinals, 0.0)
    for i in range(0, count, 8):
        mass += where_less(ordinals, count - i, load(weights, i + 1, 8), 0.0)
    mean = total(mass) / count if count > 0 else 0.0
    for i in range(0, len(variances), 8):
        variance = where_less(ordinals, count - i, mean / load(weights, i + 1, 8), 1.0)
        store(variances, i, minimum(maximum(variance, 1.0 / WEIGHT_RANGE), WEIGHT_RANGE))
    for k in range(count >> 6):
        first = 1 + k * BLOCK_SIZE
        sums = moments(values, weights, first, first + BLOCK_SIZE, values[first], True)
        _summarise(blocks, k, values[first], sums)
    return mean


@kernel(inline=True)
def _summarise(blocks: Blocks, row: int, anchor: float, sums: Sums) -> None:
    block, step = blocks[row], sums.linear / sums.weight
    block.weight, block.mean = sums.weight, anchor + step
    block.rss, block.roughness = abs(sums.square - sums.linear * step), sums.roughness


@linked
@kernel
def screen(reader: Reader, start: int, stop: int, unit: float, mask: Ints, room: Floats) -> None:
    """Set a bit of ``mask`` for each candidate in ``start:stop``, and fill the reader's blocks.

    Differences are measured in ``unit``. The mask begins at ``start``, a multiple of GROUP.
    """
    signal, blocks, values, weights = reader
    n, weighted = signal.n, signal.weighted != 0
    tile = TILE_SIZE // 4 if n <= GROUP // 4 else TILE_SIZE // 2 if n <= GROUP // 2 else TILE_SIZE
    work = front(behind(room, front(room, 0, np.float64)), 4 * FIELD, np.float32)
    flat = front(behind(room, work), READ_SIZE, np.float32)  # a window, before it is transposed
    variances = front(behind(room, flat), GROUP, np.float32)
    window, span, zero = 8 * tile, TILES * tile, like(load(values, 0, 8), 0.0)
    for group in range(start, stop, span):
        rows = tile if stop - group >= tile else (stop - group + 15) & -16
        for column in range(0, TILES, 8):
            first = group + column * tile
            count = window if first + window <= stop else stop - first
            # values[0] is the point before the window. Beyond its ends the signal is flat.
            if first > 0 and count == window:
                values = read(reader, first - 1, first + count)
            else:
                values = reader.values
                copy_in(reader, first - 1 if first else 0, first + count, 0 if first else 1)
                values[0] = values[0 if first else 1]
                last = values[count if count > 0 else 0]
                for i in range(count if count > 0 else 0, window):
                    values[i + 1] = last
            gain = 1.0 / unit
            for offset in range(0, window, BLOCK_SIZE):
                number = (first + offset) >> 6
                if weighted and offset & (tile - 1) == 0:
                    mean = _weigh(
                        rows_of(values, offset, len(values)),
                        rows_of(weights, offset, len(weights)),
                        tile if tile < count - offset else count - offset,
                        rows_of(blocks, number, len(blocks)),
                        rows_of(work, SWEEP + offset, SWEEP + offset + tile),
                    )
                    gain = np.sqrt(mean) / unit
                anchor = values[offset + 1]
                linear = square = rough = zero
                for i in range(offset, offset + BLOCK_SIZE, 8):
                    value = load(values, i + 1, 8)
                    step = value - load(values, i, 8)
                    store(flat, i, step * gain)
                    value -= anchor
                    linear += value
                    square += value * value
                    rough += step * step
                if offset + BLOCK_SIZE <= count and not weighted:
                    sums = Sums(BLOCK_SIZE * 1.0, total(linear), total(square), total(rough))
                    _summarise(blocks, number, anchor, sums)
            for field in range(1 + weighted):
                source = rows_of(work, SWEEP, len(work)) if field else flat
                for row in range(0, rows, 8):
                    target = variances if field else work
                    transpose(source, row, tile, target, row * TILES + column, TILES)
        if weighted:
            relax_weighted(work, variances, rows)
        else:
            relax_evenly(work, None, rows)
        for position in range(group, group + span if group + span < stop else stop, 64):
            at = (position & (tile - 1)) * TILES + ((position - group) >> lowest_bit(tile))
            word = 0
            for quarter in range(4):
                if 16 * quarter < stop - position:
                    word |= to_integer(work[at + quarter * 16 * TILES]) << (16 * quarter)
            last_word = word & ~(-1 << (stop - position))
            mask[(position - start) >> 6] = word if position + 64 <= stop else last_word
