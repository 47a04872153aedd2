"""The best subset of the boundaries between weighted points, for a penalty."""

import numpy as np

from .dense import RING, sweep_dense
from .envelope import PIECE, sweep
from .jit import leaf, shared, spliced
from .signal import Flags, Floats, Ints, Signal, Table
from .tables import POINT, copy_points

#: Stands in for a penalty of 0, so that a tie goes to fewer changes.
LEAST_PENALTY = 1e-300


@shared
def best_costs(
    signal: Signal,
    points: Table,
    start: int,
    penalty: float,
    budgeted: bool,
    relative: bool,
    fixed: Flags,
    entry: Floats,
    cost: Floats,
    back: Ints,
) -> None:
    """Run ``sweep`` with as much room as it turns out to need."""
    room = min(8 * len(points) + 8, 2048)
    while True:
        task = (signal, points, start, penalty, budgeted, relative, fixed, entry, cost, back)
        if signal.min_size > 1:
            tail = np.empty(min(len(points), signal.min_size), PIECE)
            done = sweep(*task, np.empty(room, PIECE), tail)
        else:
            done = sweep(*task, np.empty(room, PIECE), None)
        if done:
            return
        room *= 16


@leaf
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


@shared
def follow(points: Table, back: Ints, join_equal: bool) -> Table:
    """The segments, as POINT, that end at the last point and at each ``back`` of that."""
    room = np.empty(len(points), POINT)
    found = room[_collect(points, back, room, join_equal) :]
    if 2 * len(found) > len(room) or len(room) < 256:
        return found
    segments = np.empty(len(found), POINT)  # or the result would hold all that room
    copy_points(found, segments, 0)
    return segments


@leaf
def _link(ends: Ints, back: Ints) -> None:
    for i in range(1, len(ends)):
        back[ends[i]] = ends[i - 1]


@shared
def pooled_at(points: Table, ends: Ints) -> Table:
    """The segments that end after these numbers of points, the last of which is all."""
    back = np.zeros(len(points) + 1, np.int64)
    _link(ends, back)
    return follow(points, back, False)


@shared
def select_around(
    signal: Signal, points: Table, start: int, penalty: float, budgeted: bool, fixed: Flags
) -> Table:
    """As ``select``, keeping a change after each point that is ``fixed``."""
    penalty = max(penalty, LEAST_PENALTY)
    back = np.empty(len(points) + 1, np.int64)
    flag = 0 if budgeted else signal.flag
    if signal.min_size > 1 or not sweep_dense(points, penalty, fixed, back, np.empty(RING), flag):
        cost = np.empty(len(points) + 1)
        cost[0] = 0.0
        best_costs(signal, points, start, penalty, budgeted, True, fixed, cost, cost, back)
    # A penalty below the rounding error of the cost can leave a change of size 0.
    return follow(points, back, True)


@spliced
def select(signal: Signal, points: Table, start: int, penalty: float, budgeted: bool) -> Table:
    """The segments, as POINT, that minimise RSS + penalty * changes, cut between ``points``.

    The points begin at ``start``. This is exact unless ``budgeted``, which passes over
    boundaries where the signal is so smooth that exactness would take quadratic time.
    """
    return select_around(signal, points, start, penalty, budgeted, np.empty(0, np.uint8))
