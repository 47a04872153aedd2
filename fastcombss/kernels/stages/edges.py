"""Candidates near a part's edges, which it hands on: it chose those changes without context."""

import numpy as np

from ..machine.arrays import Table
from ..machine.compiler import glue, kernel
from ..models.mean import POINT

#: Edge candidates lie in this many segments from each end of the part,
DEPTH = 6
#: and thin out with distance: each gap is one candidate wider after this many.
DENSITY = 12


@kernel
def _cut(points: Table, segments: Table, out: Table) -> tuple[int, int, int]:
    at = head = tail = index = start = 0
    for row in range(len(segments)):
        segment = segments[row]
        if row + DEPTH <= len(segments):
            tail = at
        while points[index].stop < segment.stop:
            if (row < DEPTH or row + DEPTH >= len(segments)) and points[index].stop > start:
                out[at] = segment
                out[at].stop = points[index].stop
                at += 1
            remaining = len(points) - 1 - index
            index += 1 + (index if index < remaining else remaining) // DENSITY
        out[at] = segment
        at, start = at + 1, segment.stop
        if row < DEPTH:
            head = at
    return at, head, tail if tail > head else head


@glue
def with_edge_candidates(points: Table, segments: Table) -> tuple[Table, int, int]:
    """Cut the outer ``segments`` at some boundaries of ``points``.

    Returns the table, the row where its head ends and the row where its tail begins.
    Rows in the head and the tail have yet to be measured.
    """
    # The gaps grow geometrically, so a part has fewer than 24 * DENSITY of them.
    out = np.empty(len(segments) + 24 * DENSITY, POINT)
    count, head, tail = _cut(points, segments, out)
    return out[:count], head, tail
