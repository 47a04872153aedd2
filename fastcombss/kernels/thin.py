"""Fewer candidates where the signal is smooth: there the screen keeps every boundary."""

from .jit import leaf
from .memory import count_bits
from .signal import Ints, Table

#: Where a block's RSS is below this many penalties, a ramp's segments are 45 points long,
#: and every second boundary will do. They double, and so may the stride, at each 8 times less.
CALM = 1.5
WIDEST = 32


@leaf
def thin(mask: Ints, blocks: Table, first: int, last: int, penalty: float, out: Ints) -> int:
    """Write the thinned words ``first:last`` of the mask, and count the bits it had."""
    count = 0
    for i in range(first, last):
        word = mask[i]
        bits = count_bits(word)
        count += bits
        stride, limit = 1, CALM * penalty
        while i < len(blocks) and stride < WIDEST and blocks[i].rss < limit and bits > 8:
            stride, limit = 2 * stride, limit / 8.0
        if bits * stride > 64:
            word = 1
            while stride < 64:
                word |= word << stride
                stride *= 2
        out[i] = word
    return count
