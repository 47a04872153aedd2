"""The best single change in a window, at full resolution.

The gain is first taken at the borders of blocks. Its root moves like a random walk, whose steps
shrink with the distance from the window's ends. So only blocks within reach of the best are read.
"""

import math
from typing import NamedTuple

import numpy as np

from ..machine.arrays import Floats, Table
from ..machine.compiler import kernel
from ..models.interface import COUNT, gain, may_gain, pool, summarise
from .runs import BLOCK, BLOCK_BITS, Data, Segments, copy_row, gather

#: The segments ``first:last`` of a fit, and the gain that a change in them must exceed. The search
#: writes the best ``position``, or leaves 0, and the ``lower`` and ``upper`` ones that do so.
WINDOW = np.dtype(
    [
        *((name, "i8") for name in ("first", "last", "position", "lower", "upper")),
        ("gain", "f8"),
    ]
)
#: A sharp peak shows at no border, so the blocks this near to a window's one change are read too.
NEAR = 6


class Search(NamedTuple):
    """How to search, and room for it."""

    stray: float  #: how far the root of the gain may stray in as many points as lie beside it
    wants_range: bool  #: ``lower`` and ``upper`` are wanted, and not only the best
    tails: Floats  #: a row for each block of the longest window, and two more
    roots: Floats  #: as many
    points: Floats  #: 2 BLOCK + 4 rows


@kernel(inline=True)
def _root_gain(data: Data, left: Floats, right: Floats) -> float:
    value = gain(data.model, left, right) if left[COUNT] * right[COUNT] > 0.0 else 0.0
    return math.sqrt(value) if value > 0.0 else 0.0


@kernel
def search_windows(data: Data, segments: Segments, windows: Table, search: Search) -> None:
    """Fill in each WINDOW."""
    stray, wants_range, tails, roots, points = search
    size, left, inner, piece, spare = data.min_size, points[-1], points[-2], points[-3], points[-4]
    for window in windows:
        start, stop = segments.edges[window.first], segments.edges[window.last]
        base = start & -BLOCK
        known = segments.edges[window.first + 1] if window.last - window.first == 2 else -BLOCK
        count = (stop - base + BLOCK - 1) >> BLOCK_BITS
        best = bar = needed = math.sqrt(window.gain) if window.gain > 0.0 else 0.0
        copy_row(segments.from_right[window.last - 1], tails[count])
        roots[count] = 0.0
        # Three sweeps: the tails backwards, the gain at each border, and the blocks within reach.
        for step in range(3 * count):
            sweep = (step >= count) + (step >= 2 * count)
            k = step - sweep * count if sweep else count - 1 - step
            low = base + k * BLOCK if k else start
            high = base + (k + 1) * BLOCK if k + 1 < count else stop
            row = piece
            if high - low == BLOCK:
                row = data.blocks[low >> BLOCK_BITS]
            else:
                gather(data, low, high, row, spare)
            if sweep == 0:
                pool(data.model, row, tails[k + 1], tails[k])
                continue
            if k == 0:
                copy_row(segments.from_left[window.first], left)
            before, after = left[COUNT] + row[COUNT], tails[k, COUNT]
            if sweep == 1:
                roots[k] = _root_gain(data, left, tails[k])
                if left[COUNT] >= size and after >= size and roots[k] > bar and not wants_range:
                    bar = roots[k]
            elif before > size and after >= size and row[COUNT]:
                reach = stray * math.sqrt(row[COUNT] * (1.0 / before + 1.0 / after))
                beside = low - NEAR <= known <= high + NEAR
                if beside or roots[k] + reach >= bar or roots[k + 1] + reach >= bar:
                    tail = tails[k + 1]
                    for i in range(high - low - 1, -1, -1):
                        summarise(data.model, low + i, low + i + 1, points[i])
                        pool(data.model, points[i], tail, points[BLOCK + i])
                        tail = points[BLOCK + i]
                    copy_row(left, inner)
                    least = 0.98 * bar * bar  # the border that set the bar may round lower here
                    for i in range(high - low):
                        tail = points[BLOCK + i]
                        if (
                            points[i, COUNT] and inner[COUNT] >= size and tail[COUNT] >= size
                        ) and may_gain(data.model, inner, tail, least):
                            root = _root_gain(data, inner, tail)
                            if root > needed:
                                window.lower, window.upper = window.lower or low + i, low + i
                            if root > best:
                                best, window.position, window.gain = root, low + i, root * root
                        pool(data.model, inner, points[i], inner)
                    bar = best if best > bar and not wants_range else bar
            pool(data.model, left, row, left)
