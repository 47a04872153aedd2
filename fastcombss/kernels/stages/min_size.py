"""Candidates for a least segment size: where it binds, changes lie at no feature of the signal."""

from ..machine.arrays import Ints
from ..machine.compiler import kernel
from ..machine.linking import linked
from ..models.mean import Points


@linked
@kernel
def mark_near_short(
    segments: Points, start: int, min_size: int, step: int, mask: Ints, everywhere: bool, out: Ints
) -> bool:
    """Write the changes, and every ``step``-th place near too short a segment.

    The bits of the mask are kept near those, or ``everywhere``. Returns whether any is too short.
    Both masks begin at ``start``, as the segments do.
    """
    size = segments[-1].stop - start
    for i in range(len(mask)):
        out[i] = mask[i] if everywhere else 0
    left = marked = 0
    for segment in segments:
        right = segment.stop - start
        out[left >> 6] |= 1 << (left & 63)
        if right - left < min_size:
            low, high = left - 2 * min_size, right + 2 * min_size + 1
            for position in range(low if low > marked else marked, high, step):
                if position < size:
                    out[position >> 6] |= 1 << (position & 63) | mask[position >> 6]
                marked = position + step
        left = right
    return marked > 0
