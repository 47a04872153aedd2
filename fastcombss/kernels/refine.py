"""Refinement: propose, select again around the proposals, and repeat where something moved."""

import numpy as np

from .jit import leaf, shared
from .propose import MOST_PIECES, propose
from .reductions import count_true
from .select import select_around
from .signal import Buffers, Flags, Signal, Table
from .tables import POINT

#: A lone split is proposed if it gains this share of the penalty: it may pay together
#: with a move of its neighbours. A lower share reads more of the signal.
PROMISE = 0.4
#: On smooth signals changes creep for ever, for ever smaller gains.
MOST_ROUNDS = 8
#: A round costs a pass over all segments, so stop when only this share is pending.
SETTLED = 0.02
#: Among MANY segments, a shift by this share of one alters the means too little to look again.
SLACK, MANY = 1 / 32, 24


@leaf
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


@shared
def moved(old: Table, new: Table, slack: float) -> Flags:
    """Flag each of the ``new`` segments that is not in ``old``, and its neighbours.

    A shift within ``slack`` times the shorter segment beside it does not count.
    """
    flags = np.zeros(len(new) + 2, np.uint8)
    _flag_moved(old, new, slack, flags)
    return flags[1:-1]


@shared
def with_proposals(
    signal: Signal,
    blocks: Table,
    segments: Table,
    start: int,
    pending: Flags,
    least_gain: float,
    buffers: Buffers,
) -> tuple[Table, Flags]:
    """The segments cut at their proposals, and which rows end far from any."""
    room = len(segments) + (MOST_PIECES - 1) * count_true(pending)
    out, fixed = np.empty(room, POINT), np.empty(room, np.uint8)
    everywhere = (0, signal.n, 0.0, 0.0)
    count = propose(
        signal, blocks, segments, start, pending, least_gain, everywhere, buffers, out, fixed
    )
    return out[:count], fixed[:count]


@shared
def slack_for(segments: Table) -> float:
    """The slack of ``moved`` between rounds."""
    return SLACK if len(segments) >= MANY else 0.0


@shared
def is_settled(pending: Flags) -> bool:
    """Whether too few segments are pending to be worth another round."""
    return count_true(pending) <= SETTLED * len(pending)


@shared
def refine(
    signal: Signal,
    blocks: Table,
    segments: Table,
    start: int,
    pending: Flags,
    penalty: float,
    buffers: Buffers,
) -> Table:
    """Improve segments that begin at ``start``, searching first those that are ``pending``."""
    for _ in range(MOST_ROUNDS):
        points, fixed = with_proposals(
            signal, blocks, segments, start, pending, PROMISE * penalty, buffers
        )
        if len(points) == len(segments):
            break
        chosen = select_around(signal, points, start, penalty, True, fixed)
        segments, pending = chosen, moved(segments, chosen, slack_for(segments))
        if is_settled(pending):
            break
    return segments
