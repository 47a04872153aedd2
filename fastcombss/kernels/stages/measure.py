"""The final statistics of each segment."""

import numpy as np

from ..data.signal import READ_SIZE, Reader, Signal, new_reader, read
from ..machine.arrays import Table
from ..machine.compiler import glue, kernel
from ..machine.linking import linked
from ..machine.room import rows_of
from ..models.mean import BLOCK_SIZE, SEGMENT, Points, Segments, Sums, moments


@linked
@kernel
def measure(reader: Reader, points: Points, origin: int, out: Segments) -> None:
    """Fill a row of ``out`` for each of the points.

    The points begin at ``origin``. Whole blocks come from the reader's, if it has any,
    and the rest from the signal. Sums are taken about the points' means, so that nothing
    cancels. Those need only be close: they and the weights are corrected in place.
    """
    signal, blocks, _, weights = reader
    for row in range(len(points)):
        start = points[row - 1].stop if row else origin
        stop, anchor = points[row].stop, points[row].mean
        weight = linear = square = roughness = 0.0
        position = start
        while position < stop:
            end = (position | ((BLOCK_SIZE if len(blocks) else READ_SIZE) - 1)) + 1
            if len(blocks) and start < position and end <= stop:
                block = blocks[position >> 6]
                step = block.mean - anchor
                sums = Sums(
                    block.weight,
                    block.weight * step,
                    block.rss + block.weight * step * step,
                    block.roughness,
                )
            else:
                end = stop if stop < end or stop - position <= 2 * BLOCK_SIZE else end
                before = position - 1 if position > start else start
                values = read(reader, before, end)
                if position == start:
                    weight, step = weights[0], values[0] - anchor
                    linear, square = weight * step, weight * step * step
                sums = moments(values, weights, 1, end - before, anchor, signal.weighted != 0)
            weight += sums.weight
            linear += sums.linear
            square += sums.square
            roughness += sums.roughness
            position = end
        segment = out[row]
        segment.stop = stop
        segment.weight = points[row].weight = weight
        segment.mean = points[row].mean = anchor + linear / weight
        segment.rss = abs(square - linear * (linear / weight))
        segment.roughness = roughness


@linked
@kernel
def measure_anew(
    reader: Reader, points: Points, row: int, known: Segments, origin: int, out: Segments
) -> int:
    """As ``measure``, from this row to the end of the ``known``, and return the next row.

    Those begin at ``origin``, and are copied where they are still the same.
    """
    k = 0
    while row < len(points) and points[row].stop <= known[len(known) - 1].stop:
        start, stop = points[row - 1].stop if row else 0, points[row].stop
        while known[k].stop < stop:
            k += 1
        if known[k].stop == stop and (known[k - 1].stop if k else origin) == start:
            out[row] = known[k]
        else:
            measure(reader, rows_of(points, row, row + 1), start, rows_of(out, row, row + 1))
        row += 1
    return row


@glue
def measured(signal: Signal, blocks: Table, points: Table) -> Table:
    """The table of SEGMENT for points that cover the signal."""
    segments = np.empty(len(points), SEGMENT)
    measure(new_reader(signal, blocks), points, 0, segments)
    return segments
