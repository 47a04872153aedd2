"""The row of statistics for any run of points, and for the segments of a fit."""

from typing import Any, NamedTuple

from ..machine.arrays import Floats, Ints
from ..machine.compiler import kernel
from ..models.interface import carry, cost, gain, pool, summarise

#: Smaller blocks let refinement skip more, and take more memory.
BLOCK_BITS = 5
BLOCK = 1 << BLOCK_BITS


class Data(NamedTuple):
    """A signal under a model."""

    model: Any
    blocks: Floats  #: the row of each BLOCK points; ``measure`` can do without
    min_size: int
    control: int  #: the address of the call's CONTROL


class Segments(NamedTuple):
    """A fit. Each table has a row for each segment."""

    edges: Ints  #: from 0 to n
    rows: Floats
    from_left: Floats  #: what the segments before it carry in, which is mostly nothing
    from_right: Floats
    gains: Floats  #: of the change that ends it, with the others in place


@kernel(inline=True)
def copy_row(source: Floats, target: Floats) -> None:
    """``target[:] = source``, which would take far longer to compile."""
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def gather(data: Data, start: int, stop: int, out: Floats, spare: Floats) -> None:
    """Write the row of ``start:stop``, from whole blocks where it can. ``spare`` is a row."""
    for i in range(len(out)):
        out[i] = 0.0
    while start < stop:
        end = (start | (BLOCK - 1)) + 1
        if start + BLOCK == end <= stop and len(data.blocks):
            row = data.blocks[start >> BLOCK_BITS]
        else:
            end, row = end if end < stop else stop, spare
            summarise(data.model, start, end, row)
        pool(data.model, out, row, out)
        start = end


@kernel
def measure(data: Data, segments: Segments, spare: Floats) -> float:
    """Fill the tables of a fit, which hold zeros, and return its cost. ``spare`` is two rows."""
    model, left, right, total = data.model, spare[0], spare[1], 0.0
    edges, rows, from_left, from_right, gains = segments
    for k in range(len(rows)):
        gather(data, edges[k], edges[k + 1], rows[k], right)
        if k:
            carry(model, left, left, from_left[k])
        pool(model, from_left[k], rows[k], left)
        total += cost(model, left)
    for k in range(len(rows) - 1, 0, -1):
        pool(model, rows[k], from_right[k], right)
        pool(model, from_left[k - 1], rows[k - 1], left)
        carry(model, right, left, from_right[k - 1])
        gains[k - 1] = gain(model, left, right)
    return total
