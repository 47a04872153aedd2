"""Merge the points between candidates into weighted points."""

import numpy as np

from .jit import leaf, spliced
from .lanes import like, load, total, where_less
from .memory import count_bits, lowest_bit
from .signal import WINDOW, Buffers, Ints, Signal, Table, new_buffers, read
from .tables import ORDINALS, POINT


@leaf
def merge_into(
    signal: Signal, start: int, stop: int, mask: Ints, buffers: Buffers, out: Table
) -> int:
    """Write one POINT for each run of ``start:stop`` that begins at a set bit; count them.

    Bit i & 63 of word i >> 6 stands for the boundary before point i, and ``start`` is a
    multiple of 64. Each run is summed about its own first value: nothing cancels, and
    the mean of a constant run is exact.
    """
    count = 0
    weights = buffers[1]
    ordinals = load(ORDINALS, 0, 4)
    mass = linear = zero = like(ordinals, 0.0)
    anchor = 0.0
    for first in range(start, stop, WINDOW):
        size = WINDOW if first + WINDOW <= stop else stop - first
        values = read(signal, first, first + size, buffers)
        done, base, word = 0, 0, mask[first >> 6]
        if first == start:
            anchor, word = values[0], word & -2
        while done < size:
            while word == 0 and base + 64 < size:
                base += 64
                word = mask[(first + base) >> 6]
            cut = base + lowest_bit(word) if word else size
            if cut >= size:
                cut, word = size, 0
            while done + 4 < cut:
                weight = load(weights, done, 4)
                mass += weight
                linear += weight * (load(values, done, 4) - anchor)
                done += 4
            weight = where_less(ordinals, cut - done, load(weights, done, 4), 0.0)
            mass += weight
            linear += weight * (load(values, done, 4) - anchor)
            done = cut
            if word or first + cut == stop:
                point = out[count]
                point.stop = first + cut
                point.weight = total(mass)
                point.mean = anchor + total(linear) / point.weight
                count += 1
                mass = linear = zero
                anchor = values[cut]
                word &= word - 1
    return count


@leaf
def _set_bits(mask: Ints, positions: Ints) -> int:
    """Returns how many bits are then set."""
    for position in positions:
        mask[position >> 6] |= 1 << (position & 63)
    count = 0
    for word in mask:
        count += count_bits(word)
    return count


@spliced
def merge_at(signal: Signal, positions: Ints, mask: Ints) -> Table:
    """Add the positions to ``mask``, and merge the whole signal."""
    out = np.empty(_set_bits(mask, positions) + 1, POINT)
    return out[: merge_into(signal, 0, signal.n, mask, new_buffers(), out)]
