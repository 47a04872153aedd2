"""The best subset of the boundaries between weighted points, for a penalty."""

import math

import numpy as np

from ..data.signal import Signal
from ..machine.arrays import Flags, Floats, Ints, Table
from ..machine.compiler import glue, kernel
from ..machine.linking import linked
from ..machine.room import behind, front, rows_of, taken, to_front
from ..models.mean import POINT, Points, copy_points
from .fpop import ARC, fpop, fpop_with_min_size
from .pelt import BUNDLE_SPACE, FIXED_SPACE, MOST_SPACE, pelt
from .task import Recurrence, Task

#: Stands in for a penalty of 0, so that a tie goes to fewer changes.
LEAST_PENALTY = 1e-300
#: The floats in an ARC, and how many of those are enough for all but smooth signals.
ARC_SIZE, FIRST_PIECES = ARC.itemsize // 8, 2048


@glue
def lowered(penalty: float, attempt: int) -> float:
    """The next penalty of a search downwards: gently at first, and 0 at the seventh."""
    return penalty * math.pow(0.75, 1 << attempt) if attempt < 6 else 0.0


@linked
@kernel
def _fill(task: Task, recurrence: Recurrence, room: Floats) -> bool:
    lag = task.min_size if task.min_size < len(task.points) else len(task.points)
    suffixes = front(room, lag, ARC)
    room = behind(room, suffixes)
    pieces = front(room, len(room) // ARC_SIZE, ARC)
    if len(pieces) < 8:
        return False
    if task.min_size > 1:
        return fpop_with_min_size(task, recurrence, pieces, suffixes)
    return fpop(task, recurrence, pieces, None)


@glue
def fill(task: Task, recurrence: Recurrence) -> None:
    """Run ``fpop`` with as much room as it turns out to need."""
    size = ARC_SIZE * (FIRST_PIECES + min(len(task.points), task.min_size))
    while not _fill(task, recurrence, np.empty(size)):
        size *= 16


@linked
@kernel
def _collect(points: Points, back: Ints, out: Points, join_equal: bool) -> int:
    row, last = len(out), len(points)
    while last > 0:
        row -= 1
        out[row] = points[last - 1]
        segment = out[row]
        if back[last] < last - 1:
            linear = 0.0
            for i in range(back[last], last - 1):
                segment.weight += points[i].weight
                linear += points[i].weight * (points[i].mean - segment.mean)
            segment.mean += linear / segment.weight
        if join_equal and row + 1 < len(out) and segment.mean == out[row + 1].mean:
            row += 1
            out[row].weight += segment.weight
        last = back[last]
    return row


@glue
def backtrack(points: Table, back: Ints, join_equal: bool) -> Table:
    """The segments, as POINT, that end at the last point and at each ``back`` of that."""
    room = np.empty(len(points), POINT)
    found = room[_collect(points, back, room, join_equal) :]
    if 2 * len(found) > len(room) or len(room) < 256:
        return found
    segments = np.empty(len(found), POINT)  # or the result would hold all that room
    copy_points(found, segments, 0)
    return segments


@kernel
def _link(ends: Ints, back: Ints) -> None:
    for i in range(1, len(ends)):
        back[ends[i]] = ends[i - 1]


@glue
def pooled_at(points: Table, ends: Ints) -> Table:
    """The segments that end after these numbers of points, the last of which is all."""
    back = np.zeros(len(points) + 1, np.int64)
    _link(ends, back)
    return backtrack(points, back, False)


@linked
@kernel
def select_into(task: Task, room: Floats) -> int:
    """Leave the best segments in the room, as POINT, and count them. The penalty is positive."""
    size = len(task.points)
    out = front(room, size, POINT)
    back = front(behind(room, out), size + 1, np.int64)
    rest, needed = behind(room, back), BUNDLE_SPACE * ((size >> 6) + 1) + FIXED_SPACE
    space = front(rest, needed if needed < MOST_SPACE else MOST_SPACE, np.float64)
    if len(space) > len(rest):
        return 0
    if task.min_size > 1 or not pelt(task, back, space):
        cost = front(rest, size + 1, np.float64)
        cost[0] = 0.0
        if not _fill(task, Recurrence(cost, cost, back, True), behind(rest, cost)):
            return 0
    # A penalty below the rounding error of the cost can leave a change of size 0.
    return len(to_front(room, rows_of(out, _collect(task.points, back, out, True), size)))


@glue
def select_around(
    signal: Signal, points: Table, start: int, penalty: float, budgeted: bool, pinned: Flags
) -> Table:
    """As ``select``, keeping a change after each point that is ``pinned``."""
    penalty = max(penalty, LEAST_PENALTY)
    task = Task(points, start, penalty, signal.min_size, budgeted, pinned, signal.control)
    spare = min(4 * len(points), MOST_SPACE) + ARC_SIZE * min(len(points), signal.min_size)
    spare += ARC_SIZE * FIRST_PIECES
    while True:
        room = np.empty(5 * len(points) + spare)
        count = select_into(task, room)
        if count:
            return taken(room, 0, count, POINT)
        spare *= 16


@glue(inline=True)
def select(signal: Signal, points: Table, start: int, penalty: float, budgeted: bool) -> Table:
    """The segments, as POINT, that minimise RSS + penalty * changes, cut between ``points``.

    The points begin at ``start``. This is exact unless ``budgeted``: see Task.
    """
    return select_around(signal, points, start, penalty, budgeted, np.empty(0, np.uint8))
