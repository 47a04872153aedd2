"""The screen: a few Adam steps on the relaxation mark where a change could be.

This is the mathematics of ``relaxation/`` again (Thomas, gradient, Adam), in vector lanes.
``test_vector_lanes_follow_the_float64_kernels``, in tests/kernels/stages/test_screen.py,
holds the two together.

With a small ridge d the solve forgets within a few points, so tiles of the signal
are independent problems. TILES of them lie side by side in float32, and the Thomas
recurrences run in vector lanes. One flat array holds them all as
``[boundary][field][tile]``. Boundary 0 of a tile is its edge, which is always kept.
"""

from typing import Any, NamedTuple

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
    sqrt,
    store,
    total,
    transpose,
    where_less,
)
from ..machine.linking import linked
from ..machine.memory import lowest_bit, to_integer
from ..machine.room import behind, front
from ..models.mean import BLOCK_SIZE, Sums, moments

TILE_SIZE = 256  #: longer tiles have fewer edges to keep, and fall out of cache
TILES = 16
GROUP = TILE_SIZE * TILES
DIFFERENCE, T, MOMENTUM, ENERGY, INVERSE, SCALE, SWEEP = range(0, 7 * TILES, TILES)
PITCH = 7 * TILES

RIDGE = 4.0  #: d: a larger one sees further, and keeps more boundaries beside a strong one
PRICE = 2.5  #: of a unit of t, in squared units: a higher one keeps fewer boundaries
#: A third step, at a lower rate, costs half as much again and keeps the same boundaries.
STEPS, RATE = 2, 0.3
FIRST_T, CEILING, KEEP = 0.5, 0.97, 0.01
DECAY, ENERGY_DECAY, EPSILON = 0.9, 0.999, 1e-7
#: First differences are clipped here, or a huge jump would hide its neighbours.
CAP = 12.0
#: A larger first difference is always kept: the relaxation can drop one side of a spike.
SPIKE = 4.5
#: Added to every difference, so that flat stretches never decay into slow subnormals.
DITHER = 1e-6
#: Weights count up to this factor from their tile's mean, which float32 can follow.
WEIGHT_RANGE = 1e4
#: The floats that ``screen`` works in.
SCREEN_ROOM = (TILE_SIZE * PITCH + 2 * READ_SIZE + GROUP) // 2 + 32


class _Tiles(NamedTuple):
    work: Singles  #: the state of every boundary of a group
    flat: Singles  #: a window's differences and then its variances, before they are transposed
    tile: int  #: TILE_SIZE, or less for a signal too short to fill the lanes


@kernel(inline=True)
def _variance(variances: Singles | None, row: int, zero: Any) -> Any:
    if variances is None:
        return like(zero, 1.0)
    return load(variances, row * TILES, TILES)


@kernel(inline=True)
def adam_step(work: Singles, variances: Singles | None, rows: int, step: int) -> None:
    """Take step number ``step``, from 0, of Adam on RSS + PRICE * sum(t), in every tile.

    This is ``thomas`` and ``gradient`` with a free first level, fused into four sweeps.
    ``variances`` holds 1 / weight as ``[point][tile]``. Step 0 sets the state itself.
    """
    zero = like(load(work, 0, TILES), 0.0)
    # Factor B, and substitute forwards for z.
    carry = _variance(variances, 0, zero)
    passed = zero
    for row in range(1, rows):
        at = row * PITCH
        if step == 0:
            difference = load(work, at + DIFFERENCE, TILES) + DITHER
            store(work, at + DIFFERENCE, minimum(maximum(difference, -CAP), CAP))
            store(work, at + T, zero + FIRST_T)
        t = load(work, at + T, TILES)
        after = _variance(variances, row, zero)
        slack = RIDGE - RIDGE * (t * t)
        excess = t * t + slack * carry
        scale = 1.0 / (excess + slack * after)
        carry = after * excess * scale
        sweep = load(work, at + DIFFERENCE, TILES) + passed
        passed = after * (slack * scale) * sweep
        store(work, at + INVERSE, slack * scale)
        store(work, at + SCALE, scale)
        store(work, at + SWEEP, sweep)

    # Substitute backwards for z, and form u's right-hand side.
    passed = zero
    for row in range(rows - 1, 0, -1):
        at = row * PITCH
        sweep = load(work, at + SWEEP, TILES) + _variance(variances, row, zero) * passed
        passed = load(work, at + INVERSE, TILES) * sweep
        t, scale = load(work, at + T, TILES), load(work, at + SCALE, TILES)
        sweep = t * scale * sweep
        store(work, at + SWEEP, load(work, at + DIFFERENCE, TILES) - t * sweep)
        store(work, at + SCALE, sweep * scale)

    # Substitute forwards for u.
    passed = zero
    for row in range(1, rows):
        at = row * PITCH
        sweep = load(work, at + SWEEP, TILES) + passed
        passed = _variance(variances, row, zero) * load(work, at + INVERSE, TILES) * sweep
        store(work, at + SWEEP, sweep)

    # Adam's two bias corrections, moved from the moments to the rate.
    root = np.sqrt((1.0 - ENERGY_DECAY ** (step + 1.0)) / (1.0 - ENERGY_DECAY))
    rate = RATE * root * (1.0 - DECAY) / (1.0 - DECAY ** (step + 1.0))
    # Substitute backwards for u, which gives the gradient, and move t.
    passed = zero
    for row in range(rows - 1, 0, -1):
        at = row * PITCH
        sweep = load(work, at + SWEEP, TILES) + _variance(variances, row, zero) * passed
        passed = load(work, at + INVERSE, TILES) * sweep
        slope = PRICE - 4.0 * RIDGE * load(work, at + SCALE, TILES) * sweep
        if step == 0:  # Adam's first step is the sign of the slope
            momentum, energy = slope, slope * slope
            t = where_less(slope, 0.0, FIRST_T + RATE, FIRST_T - RATE)
        else:
            momentum = slope + DECAY * load(work, at + MOMENTUM, TILES)
            energy = slope * slope + ENERGY_DECAY * load(work, at + ENERGY, TILES)
            t = load(work, at + T, TILES) - rate * momentum / (sqrt(energy) + EPSILON * root)
        if step < STEPS - 1:
            store(work, at + MOMENTUM, momentum)
            store(work, at + ENERGY, energy)
        store(work, at + T, minimum(maximum(t, 0.0), CEILING))


@kernel(inline=True)
def _mark(scratch: _Tiles, rows: int, mask: Ints, start: int, stop: int) -> None:
    """Write a bit for each boundary of the group. Sixteen bits add up exactly in a float32."""
    work, sums, tile = scratch
    zero = like(load(work, 0, TILES), 0.0)
    for first in range(0, rows, 16):
        bits = zero
        for row in range(first + 15, first - 1, -1):
            kept = where_less(KEEP, load(work, row * PITCH + T, TILES), 1.0, 0.0)
            size = absolute(load(work, row * PITCH + DIFFERENCE, TILES))
            bits += bits + where_less(SPIKE, size, 1.0, kept)
        store(sums, first // 16 * TILES, bits)
    for position in range(start, stop, 64):
        row = position & (tile - 1)
        at = (row >> 4) * TILES + ((position - start) >> lowest_bit(tile))
        word = 0 if row else 1
        for quarter in range(4):
            word |= to_integer(sums[at + quarter * TILES]) << (16 * quarter)
        mask[position >> 6] = word if position + 64 <= stop else word & ~(-1 << (stop - position))


@kernel(inline=True)
def _weigh(weights: Floats, first: int, count: int, scratch: _Tiles) -> float:
    """Write one tile's variances relative to its mean weight, and return that mean."""
    _, flat, tile = scratch
    count = count if count < tile else tile
    ordinals = load(ORDINALS, 0, 8)
    sums = like(ordinals, 0.0)
    for i in range(0, count, 8):
        sums += where_less(ordinals, count - i, load(weights, first + i + 1, 8), 0.0)
    mean = total(sums) / count if count > 0 else 0.0
    for i in range(0, tile, 8):
        variance = where_less(ordinals, count - i, mean / load(weights, first + i + 1, 8), 1.0)
        store(
            flat,
            READ_SIZE + first + i,
            minimum(maximum(variance, 1.0 / WEIGHT_RANGE), WEIGHT_RANGE),
        )
    return mean


@kernel
def _screen(
    reader: Reader,
    start: int,
    stop: int,
    unit: float,
    scratch: _Tiles,
    variances: Singles | None,
    mask: Ints,
) -> None:
    """``variances`` is room for GROUP if the signal has weights: None compiles the faster code."""
    _, blocks, values, weights = reader
    work, flat, tile = scratch
    window, span = 8 * tile, TILES * tile
    zero = like(load(values, 0, 8), 0.0)
    for group in range(start, stop, span):
        rows = tile if stop - group >= tile else (stop - group + 15) & -16
        for first in range(group, group + span, window):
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
                if variances is not None and offset & (tile - 1) == 0:
                    gain = np.sqrt(_weigh(weights, offset, count - offset, scratch)) / unit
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
                if offset + BLOCK_SIZE <= count:
                    sums = Sums(BLOCK_SIZE * 1.0, total(linear), total(square), total(rough))
                    if variances is not None:
                        sums = moments(
                            values, weights, offset + 1, offset + 1 + BLOCK_SIZE, anchor, True
                        )
                    block = blocks[(first + offset) >> 6]
                    block.weight = sums.weight
                    block.mean = anchor + sums.linear / sums.weight
                    block.rss = abs(sums.square - sums.linear * (sums.linear / sums.weight))
                    block.roughness = sums.roughness
            column = 8 if first > group else 0
            for row in range(0, rows, 8):
                transpose(flat, row, tile, work, row * PITCH + column, PITCH)
                if variances is not None:
                    transpose(flat, READ_SIZE + row, tile, variances, row * TILES + column, TILES)
        for number in range(STEPS):
            adam_step(work, variances, rows, number)
        end = group + span if group + span < stop else stop
        _mark(scratch, rows, mask, group - start, end - start)


_screen_evenly, _screen_weighted = linked(_screen, "variances"), linked(_screen)


@kernel(inline=True)
def screen(reader: Reader, start: int, stop: int, unit: float, mask: Ints, room: Floats) -> None:
    """Set a bit of ``mask`` for each candidate in ``start:stop``, and fill the reader's blocks.

    Differences are measured in ``unit``. The mask begins at ``start``, a multiple of GROUP.
    """
    n = reader.signal.n
    tile = TILE_SIZE // 4 if n <= GROUP // 4 else TILE_SIZE // 2 if n <= GROUP // 2 else TILE_SIZE
    work = front(room, tile * PITCH, np.float32)
    scratch = _Tiles(work, front(behind(room, work), 2 * READ_SIZE, np.float32), tile)
    if reader.signal.weighted:
        variances = front(behind(room, scratch.flat), GROUP, np.float32)
        _screen_weighted(reader, start, stop, unit, scratch, variances, mask)
    else:
        _screen_evenly(reader, start, stop, unit, scratch, None, mask)
