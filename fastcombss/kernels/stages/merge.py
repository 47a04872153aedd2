"""Merge the points between candidates into weighted points."""

import numpy as np

from ..data.signal import READ_SIZE, Reader, read
from ..machine.arrays import Ints, Table
from ..machine.compiler import glue, kernel
from ..machine.lanes import ORDINALS, like, load, total, where_less
from ..machine.linking import linked
from ..machine.memory import count_bits, lowest_bit
from ..models.mean import POINT, Points


@linked
@kernel
def merge_into(reader: Reader, start: int, stop: int, mask: Ints, out: Points) -> int:
    """Write one POINT for each run of ``start:stop`` that begins at a set bit; count them.

    Bit i & 63 of word i >> 6 stands for the boundary before point ``start + i``. Each run is summed
    about its own first value: nothing cancels, and the mean of a constant run is exact.
    """
    count = 0
    weights = reader.weights
    ordinals = load(ORDINALS, 0, 8)
    mass = linear = zero = like(ordinals, 0.0)
    anchor = 0.0
    for first in range(start, stop, READ_SIZE):
        size = READ_SIZE if first + READ_SIZE <= stop else stop - first
        values = read(reader, first, first + size)
        done, base, word = 0, 0, mask[(first - start) >> 6]
        if first == start:
            anchor, word = values[0], word & -2
        while done < size:
            while word == 0 and base + 64 < size:
                base += 64
                word = mask[(first - start + base) >> 6]
            cut = base + lowest_bit(word) if word else size
            if cut >= size:
                cut, word = size, 0
            while done + 8 < cut:
                weight = load(weights, done, 8)
                mass += weight
                linear += weight * (load(values, done, 8) - anchor)
                done += 8
            weight = where_less(ordinals, cut - done, load(weights, done, 8), 0.0)
            mass += weight
            linear += weight * (load(values, done, 8) - anchor)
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


@kernel
def most_points(mask: Ints, start: int, stop: int) -> int:
    """The room that merging ``start:stop`` needs."""
    count = 1
    for i in range(start >> 6, (stop + 63) >> 6):
        count += count_bits(mask[i])
    return count


@glue(inline=True)
def merge(reader: Reader, mask: Ints) -> Table:
    """As ``merge_into`` for the whole signal, in a new table."""
    out = np.empty(most_points(mask, 0, reader.signal.n), POINT)
    return out[: merge_into(reader, 0, reader.signal.n, mask, out)]


@kernel
def set_bits(mask: Ints, positions: Ints) -> None:
    """Make candidates of these positions."""
    for position in positions:
        mask[position >> 6] |= 1 << (position & 63)
