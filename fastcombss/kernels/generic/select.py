"""The selection: PELT (Killick, Fearnhead and Eckley, 2012) among candidates.

Within one segment PELT prunes next to nothing, which makes it quadratic. But a candidate that
the screen saw at some scale has shown what it is worth a few windows later. From then on it
stays only while it is among the best few. A candidate of scale EXACT is never dropped in this way.
"""

import math
from typing import NamedTuple

import numpy as np

from ..data.control import report
from ..machine.arrays import Flags, Floats, Ints, Table
from ..machine.compiler import kernel
from ..models.interface import COUNT, carry, cost, pool
from .runs import Data, copy_row, gather

EXACT = 48
#: A candidate is judged after this many of its windows, and this many of the judged stay.
WINDOWS, SURVIVORS = 2, 4
#: A possible last change: its number among the candidates, the cost with it, the position at
#: which it is judged, and the number of observed points at which it is pruned.
RIVAL = np.dtype([("origin", "i8"), ("value", "f8"), ("judged", "i8"), ("pruned", "f8")])


class Programme(NamedTuple):
    """``best[t] = penalty + min over s of entry[s] + cost(ends[s]:ends[t])``, ``back[t] = s``.

    For the penalised problem, ``entry`` and ``best`` are one array. If the model ties its segments
    together, each candidate remembers only its best past, so the minimum is not exact.
    """

    ends: Ints
    scales: Flags
    penalty: float
    entry: Floats
    best: Floats
    back: Ints
    carried_in: Floats  #: the row that goes with each ``entry``, or nothing
    carried_out: Floats
    toll: float = 0.0  #: a segment of m points pays this over m^2 as well


@kernel
def select(data: Data, programme: Programme, rivals: Table, rows: Floats) -> bool:
    """Fill in the programme, or return False if the room for RIVAL runs out.

    ``rows`` has a row for each of them, and two more.
    """
    model, min_size, piece, spare = data.model, data.min_size, rows[-1], rows[-2]
    ends, scales, penalty, entry, best, back, carried_in, carried_out, toll = programme
    # It takes two knots to cut loose from the past.
    margin = penalty if len(carried_in) else 0.0
    count, seen = 0, 0.0
    for t in range(1, len(ends)):
        if entry[t - 1] < math.inf:
            if count == len(rivals):
                return False
            rival = rivals[count]
            rival.origin, rival.pruned = t - 1, math.inf
            rival.judged = ends[t - 1] + (WINDOWS << scales[t - 1]) + min_size
            for i in range(len(piece)):
                rows[count, i] = carried_in[t - 1, i] if len(carried_in) else 0.0
            count += 1
        gather(data, ends[t - 1], ends[t], piece, spare)
        seen += piece[COUNT]
        least, winner, origin, k = math.inf, 0, 0, 0
        while k < count:
            rival, row = rivals[k], rows[k]
            if rival.pruned <= seen:
                count -= 1
                rivals[k] = rivals[count]
                copy_row(rows[count], row)
                continue
            pool(model, row, piece, row)
            rival.value = value = entry[rival.origin] + cost(model, row)
            if row[COUNT] >= min_size and value <= least:
                value += toll / (row[COUNT] * row[COUNT]) if toll else 0.0
                if value < least or (value == least and rival.origin < origin):
                    least, winner, origin = value, k, rival.origin
            k += 1
        best[t], back[t] = least + penalty, origin
        if len(carried_out) and least < math.inf:
            carry(model, rows[winner], rows[winner], carried_out[t])

        limit, n_judged, worst, highest = entry[t] + margin, 0, 0, -math.inf
        for k in range(count):
            rival = rivals[k]
            if rival.pruned == math.inf and rival.value >= limit:
                rival.pruned = seen + min_size  # its conqueror cannot end a segment before that
            if rival.judged <= ends[t] and rows[k, COUNT] >= min_size:
                n_judged += 1
                if rival.value > highest:
                    worst, highest = k, rival.value
        if n_judged > SURVIVORS:
            rivals[worst].pruned = 0.0
        if t & 255 == 0 and report(data.control, ends[t]):
            break
    return True


@kernel
def trace_back(back: Ints) -> int:
    """Overwrite the end of ``back`` with the candidates that it leads through; say from where."""
    at = t = len(back) - 1
    while t:
        before = back[t]
        back[at], at, t = t, at - 1, before
    back[at] = 0
    return at
