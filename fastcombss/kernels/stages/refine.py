"""Refinement: propose, select again around the proposals, and repeat where something moved."""

import numpy as np

from ..data.signal import Reader
from ..machine.arrays import Flags, Table
from ..machine.compiler import glue, kernel
from ..machine.reductions import count_true
from ..models.mean import POINT
from ..selection.penalised import select_around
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


@kernel
def _flag_moved(old: Table, new: Table, slack: float, flags: Flags) -> None:
    row, start, known_start = 0, new[0].stop, True
    for j in range(len(new)):
        expected, stop = row, new[j].stop
        before, after = stop - start, new[j + 1 if j + 1 < len(new) else j].stop - stop
        near = slack * (before if before < after else after)
        while old[row].stop < stop - near:
            row += 1
        known_stop = old[row].stop <= stop + near
        if not (known_start & known_stop & (row == expected)):
            flags[j] = flags[j + 1] = flags[j + 2] = 1
        start, known_start = stop, known_stop
        row += known_stop


@glue
def moved(old: Table, new: Table, slack: float) -> Flags:
    """Flag each of the ``new`` segments that is not in ``old``, and its neighbours.

    A shift within ``slack`` times the shorter segment beside it does not count.
    """
    flags = np.zeros(len(new) + 2, np.uint8)
    _flag_moved(old, new, slack, flags)
    return flags[1:-1]


@glue
def with_proposals(reader: Reader, scope: Scope, stretch: Stretch) -> tuple[Table, Flags]:
    """The segments cut at their proposals, and which rows end far from any."""
    room = len(scope.segments) + (MOST_PIECES - 1) * count_true(scope.pending)
    out, pinned = np.empty(room, POINT), np.empty(room, np.uint8)
    count = propose(reader, scope, stretch, out, pinned)
    return out[:count], pinned[:count]


@glue
def slack_for(segments: Table) -> float:
    """The slack of ``moved`` between rounds."""
    return SLACK if len(segments) >= SLACK_FROM else 0.0


@glue
def is_settled(pending: Flags) -> bool:
    """Whether too few segments are pending to be worth another round."""
    return count_true(pending) <= SETTLED_SHARE * len(pending)


@glue
def refine(reader: Reader, segments: Table, start: int, pending: Flags, penalty: float) -> Table:
    """Improve segments that begin at ``start``, searching first those that are ``pending``."""
    for _ in range(MOST_REFINEMENTS):
        scope = Scope(segments, start, pending, LEAST_GAIN_SHARE * penalty)
        points, pinned = with_proposals(reader, scope, Stretch(0, reader.signal.n, 0.0, 0.0))
        if len(points) == len(segments):
            break
        chosen = select_around(reader.signal, points, start, penalty, True, pinned)
        segments, pending = chosen, moved(segments, chosen, slack_for(segments))
        if is_settled(pending):
            break
    return segments
