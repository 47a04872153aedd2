"""The best subset of the boundaries between weighted points, for a penalty."""

import math

import numpy as np

from ..data.signal import Signal
from ..machine.arrays import Flags, Ints, Table
from ..machine.compiler import glue, kernel
from ..models.mean import POINT, copy_points
from .fpop import ARC, fpop
from .pelt import new_space, pelt
from .task import Recurrence, Task

#: Stands in for a penalty of 0, so that a tie goes to fewer changes.
LEAST_PENALTY = 1e-300


@glue
def lowered(penalty: float, attempt: int) -> float:
    """The next penalty of a search downwards: gently at first, and 0 at the seventh."""
    return penalty * math.pow(0.75, 1 << attempt) if attempt < 6 else 0.0


@glue
def fill(task: Task, recurrence: Recurrence) -> None:
    """Run ``fpop`` with as much room as it turns out to need."""
    room = min(8 * len(task.points) + 8, 2048)
    while True:
        if task.min_size > 1:
            suffixes = np.empty(min(len(task.points), task.min_size), ARC)
            done = fpop(task, recurrence, np.empty(room, ARC), suffixes)
        else:
            done = fpop(task, recurrence, np.empty(room, ARC), None)
        if done:
            return
        room *= 16


@kernel
def _collect(points: Table, back: Ints, out: Table, join_equal: bool) -> int:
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


@glue
def select_around(
    signal: Signal, points: Table, start: int, penalty: float, budgeted: bool, pinned: Flags
) -> Table:
    """As ``select``, keeping a change after each point that is ``pinned``."""
    penalty = max(penalty, LEAST_PENALTY)
    task = Task(points, start, penalty, signal.min_size, budgeted, pinned, signal.control)
    back = np.empty(len(points) + 1, np.int64)
    if signal.min_size > 1 or not pelt(task, back, new_space(len(points))):
        cost = np.empty(len(points) + 1)
        cost[0] = 0.0
        fill(task, Recurrence(cost, cost, back, True))
    # A penalty below the rounding error of the cost can leave a change of size 0.
    return backtrack(points, back, True)


@glue(inline=True)
def select(signal: Signal, points: Table, start: int, penalty: float, budgeted: bool) -> Table:
    """The segments, as POINT, that minimise RSS + penalty * changes, cut between ``points``.

    The points begin at ``start``. This is exact unless ``budgeted``: see Task.
    """
    return select_around(signal, points, start, penalty, budgeted, np.empty(0, np.uint8))
