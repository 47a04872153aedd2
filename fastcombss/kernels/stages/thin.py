"""Fewer candidates where the signal is smooth: there the screen keeps every boundary."""

from ..machine.arrays import Ints
from ..machine.compiler import kernel
from ..machine.linking import linked
from ..machine.memory import count_bits
from ..models.mean import Blocks

#: Where a block's RSS is below this many penalties, a ramp's segments are 45 points long,
#: and every second boundary will do. They double, and so may the stride, at each 8 times less.
SMOOTH_RSS = 1.5
WIDEST_STRIDE = 32


@linked
@kernel
def thin(mask: Ints, blocks: Blocks, penalty: float, out: Ints) -> None:
    """Write the thinned words of a mask, which begins where the blocks do."""
    for i in range(len(mask)):
        word = mask[i]
        bits = count_bits(word)
        stride, limit = 1, SMOOTH_RSS * penalty
        while i < len(blocks) and stride < WIDEST_STRIDE and blocks[i].rss < limit and bits > 8:
            stride, limit = 2 * stride, limit / 8.0
        if bits * stride > 64:
            word = 1
            while stride < 64:
                word |= word << stride
                stride *= 2
        out[i] = word
