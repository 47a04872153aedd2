"""The screen: compare the windows on the two sides of a boundary, at every scale.

At level l a window has 2^(l + 1) points, and the boundaries lie half a window apart. Each level
pools the rows of the one below, so all of them together cost twice as much as the first.
A boundary's ``scale`` is 1 more than the highest level at which it gains enough, or else 0.
"""

import math
from typing import NamedTuple

from ..machine.arrays import Flags, Floats
from ..machine.compiler import kernel
from ..models.interface import COUNT, gain, may_gain, pool, summarise
from .runs import BLOCK, BLOCK_BITS, Data, copy_row


class Sieve(NamedTuple):
    """What the screen keeps, and where it says so."""

    least_gains: Floats  #: for each level; infinite to pass it over
    scales: Flags  #: for each boundary
    start: int  #: the boundaries to mark
    stop: int


@kernel
def climb(data: Data, rows: Floats, first: int, levels: tuple[int, int], sieve: Sieve) -> None:
    """Mark a range of levels. ``rows`` are those of the lowest, from position ``first`` on.

    They are pooled in place, so that at each level every second one is left for the next.
    """
    model, stride = data.model, 1
    for level in range(levels[0], levels[1]):
        for i in range(0, len(rows) - stride, stride):
            pool(model, rows[i], rows[i + stride], rows[i])
        least = sieve.least_gains[level]
        for i in range(2 * stride if least < math.inf else len(rows), len(rows), stride):
            left, right, position = rows[i - 2 * stride], rows[i], first + (i << levels[0])
            if (
                (sieve.start <= position < sieve.stop)
                and left[COUNT] * right[COUNT] > 0.0
                and may_gain(model, left, right, least)
                and gain(model, left, right) > least
            ):
                sieve.scales[position] = level + 1
        stride *= 2


@kernel
def screen_finely(data: Data, sieve: Sieve, room: Floats) -> None:
    """Fill the blocks from ``start``, where one begins, to ``stop``, and mark the levels below.

    ``room`` has the rows of a tile, with a block to spare at each end.
    """
    n, tile = len(sieve.scales), len(room) - 2 * BLOCK
    for start in range(sieve.start, sieve.stop, tile):
        stop = start + tile if start + tile < sieve.stop else sieve.stop
        first, last = start - BLOCK if start else 0, stop + BLOCK if stop + BLOCK < n else n
        for i in range(first, last):
            summarise(data.model, i, i + 1, room[i - first])
        own = Sieve(sieve.least_gains, sieve.scales, start, stop)
        climb(data, room[: last - first], first, (0, BLOCK_BITS), own)
        for i in range(start, stop, BLOCK):
            copy_row(room[i - first], data.blocks[i >> BLOCK_BITS])
