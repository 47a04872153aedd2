"""Refinement: propose, select again around the proposals, and repeat where something moved."""

import numpy as np

from ..data.signal import Reader
from ..machine.arrays import Flags, Floats, Table
from ..machine.compiler import glue, kernel
from ..machine.linking import linked
from ..machine.reductions import count_true
from ..machine.room import behind, front, to_front
from ..models.mean import POINT, Points
from ..selection.penalised import select_into
from ..selection.task import Task
from .propose import MOST_PIECES, Scope, Stretch, propose

#: A lone split is proposed if it gains this share of the penalty: it may pay together
#: with a move of its neighbours. A lower share reads more of the signal.
LEAST_GAIN_SHARE = 0.4
#: On smooth signals changes creep for ever, for ever smaller gains.
MOST_REFINEMENTS = 8
#: A round costs a pass over all segments, so stop when only this share is pending.
SETTLED_SHARE = 0.02
#: From SLACK_FROM segments on, a shift by this share of one alters the means too little to matter.
SLACK, SLACK_FROM = 1 / 32, 24


@linked
@kernel
def _flag_moved(old: Points, new: Points, slack: float, flags: Flags) -> int:
    for j in range(len(new)):
        flags[j] = len(old) == 0
    row, start, known_start = 0, new[0].stop, True
    for j in range(len(new) if len(old) else 0):
        expected, stop = row, new[np.uintp(j)].stop
        if known_start and old[np.uintp(row)].stop == stop:
            start, row = stop, row + 1
            continue
        before, after = stop - start, new[j + 1 if j + 1 < len(new) else j].stop - stop
        near = slack * (before if before < after else after)
        while old[row].stop < stop - near:
            row += 1
        known_stop = old[row].stop <= stop + near
        if not (known_start & known_stop & (row == expected)):
            flags[j - 1 if j else j] = flags[j] = flags[j + 1 if j + 1 < len(new) else j] = 1
        start, known_start = stop, known_stop
        row += known_stop
    count = 0
    for j in range(len(new)):
        count += flags[j] != 0
    return count


@glue
def moved(old: Table, new: Table, slack: float) -> Flags:
    """Flag each of the ``new`` segments that is not in ``old``, and its neighbours.

    A shift within ``slack`` times the shorter segment beside it does not count.
    """
    flags = np.empty(len(new), np.uint8)
    _flag_moved(old, new, slack, flags)
    return flags


@glue
def with_proposals(reader: Reader, scope: Scope, stretch: Stretch) -> tuple[Table, Flags]:
    """The segments cut at their proposals, and which rows end far from any."""
    room = len(scope.segments) + (MOST_PIECES - 1) * count_true(scope.pending)
    out, pinned = np.empty(room, POINT), np.empty(room, np.uint8)
    count = propose(reader, scope, stretch, out, pinned)
    return out[:count], pinned[:count]


def slack_for(segments: Table) -> float:
    """The slack of ``moved`` between rounds."""
    return SLACK if len(segments) >= SLACK_FROM else 0.0


def is_settled(pending: Flags) -> bool:
    """Whether too few segments are pending to be worth another round."""
    return count_true(pending) <= SETTLED_SHARE * len(pending)


@linked
@kernel
def select_and_refine(reader: Reader, task: Task, searched: Points, room: Floats) -> int:
    """Leave the task's segments in the room, as POINT, after all rounds; and count them.

    Those that are among the ``searched`` get no proposals until something moves beside them.
    """
    _, start, penalty, min_size, _, _, control = task
    segments, rest, slack = searched, room, 0.0
    for number in range(MOST_REFINEMENTS + 1):
        count = select_into(task, rest)
        if count == 0:
            return 0
        chosen = front(rest, count, POINT)
        pending = front(behind(rest, chosen), count, np.uint8)  # where the selection had its links
        n_pending = _flag_moved(segments, chosen, slack, pending)
        segments = to_front(room, chosen)
        if number == MOST_REFINEMENTS or (number > 0 and n_pending <= SETTLED_SHARE * count):
            break
        pending = to_front(behind(room, segments), pending)
        most = count + (MOST_PIECES - 1) * n_pending
        pinned = front(behind(room, pending), most, np.uint8)
        rest = behind(room, pinned)
        points = front(rest, most, POINT)
        if len(behind(rest, points)) < 0:
            return 0
        scope = Scope(segments, start, pending, LEAST_GAIN_SHARE * penalty)
        most = propose(reader, scope, Stretch(0, reader.signal.n, 0.0, 0.0), points, pinned)
        if most == count:
            break
        points, pinned = front(points, most, POINT), front(pinned, most, np.uint8)
        task = Task(points, start, penalty, min_size, True, pinned, control)
        rest, slack = behind(rest, points), SLACK if count >= SLACK_FROM else 0.0
    return len(segments)
