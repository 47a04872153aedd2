"""Candidates near a part's edges, which it hands on: it chose those changes without context."""

from typing import NamedTuple

from ..machine.compiler import kernel
from ..machine.linking import linked
from ..models.mean import Points

#: Edge candidates lie in this many segments from each end of the part,
DEPTH = 6
#: and thin out with distance: each gap is one candidate wider after this many.
DENSITY = 12
#: The gaps grow geometrically, so a part has fewer edge candidates than this.
MOST_AT_EDGES = 24 * DENSITY


class Cut(NamedTuple):
    """Rows of a table with edge candidates. Its head and its tail are yet to be measured."""

    head_end: int
    tail_start: int
    end: int


@linked
@kernel
def cut_at_edges(points: Points, segments: Points, out: Points) -> Cut:
    """Copy the ``segments``, cutting the outer ones at some boundaries of ``points``."""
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
    return Cut(head, tail if tail > head else head, at)
