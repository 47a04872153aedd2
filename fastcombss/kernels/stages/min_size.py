"""Candidates for a least segment size: where it binds, changes lie at no feature of the signal."""

from ..machine.arrays import Ints, Table
from ..machine.compiler import kernel


@kernel
def mark_near_short(
    segments: Table, start: int, min_size: int, step: int, mask: Ints, everywhere: bool, out: Ints
) -> bool:
    """Write the changes, and every ``step``-th place near too short a segment.

    The bits of the mask are kept near those, or ``everywhere``. Returns whether any is too short.
    """
    stop = segments[-1].stop
    for i in range(start >> 6, (stop + 63) >> 6):
        out[i] = mask[i] if everywhere else 0
    left = marked = start
    for segment in segments:
        out[left >> 6] |= 1 << (left & 63)
        if segment.stop - left < min_size:
            low, high = left - 2 * min_size, segment.stop + 2 * min_size + 1
            for position in range(low if low > marked else marked, high, step):
                if position < stop:
                    out[position >> 6] |= 1 << (position & 63) | mask[position >> 6]
                marked = position + step
        left = segment.stop
    return marked > start
