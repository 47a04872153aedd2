"""The best subset of exactly K boundaries between weighted points.

A search over penalties finds it if any penalty gives K. Otherwise the search ends at the
penalty where the counts on both sides of K tie, and the best K-subset costs only a little
more there. Few boundaries lie on any segmentation that cheap, so a dynamic programme with
one layer for each change need look at those alone, and each layer at a few of them.
"""

import numpy as np

from ..data.control import cancelled
from ..data.signal import Signal
from ..machine.arrays import Floats, Ints, Table
from ..machine.compiler import glue, kernel
from ..machine.reductions import count_true, sum_in_order
from ..models.mean import POINT
from .penalised import LEAST_PENALTY, backtrack, fill, lowered, pooled_at, select
from .task import Recurrence, Task


@glue(inline=True)
def _layer(
    signal: Signal, points: Table, start: int, penalty: float, entry: Floats, cost: Floats
) -> Ints:
    back = np.zeros(len(points) + 1, np.int64)
    task = Task(
        points, start, penalty, signal.min_size, False, np.empty(0, np.uint8), signal.control
    )
    fill(task, Recurrence(entry, cost, back, False))
    return back


@glue
def _forward(signal: Signal, points: Table, penalty: float) -> tuple[Floats, Ints]:
    """The least cost up to each boundary, with a penalty for every segment."""
    cost = np.zeros(len(points) + 1)
    return cost, _layer(signal, points, 0, penalty, cost, cost)


@kernel
def _reverse(points: Table, out: Table) -> None:
    for row in range(len(points)):
        out[-1 - row] = points[row]
        out[-1 - row].stop = points[-1].stop - (points[row - 1].stop if row else 0)


@glue
def _backward(signal: Signal, points: Table, penalty: float) -> Floats:
    """The least cost from each boundary on."""
    mirror = np.empty(len(points), POINT)
    _reverse(points, mirror)
    cost, _ = _forward(signal, mirror, penalty)
    return cost[::-1]


@glue(inline=True)
def _layers(signal: Signal, points: Table, count: int, penalty: float, slack: float) -> Table:
    """The best ``count`` changes if they cost within ``slack`` of the optimum, or no rows."""
    m, edges = len(points), np.concatenate((np.zeros(1, np.int64), points["stop"]))
    backward = _backward(signal, points, penalty)
    limit, low, entry = backward[0] + slack, 0, np.zeros(1)
    history = [(0, np.zeros(0, np.int64))]
    for remaining in range(count, -1, -1):
        width = len(entry) + 8 if remaining else m
        while True:
            high = min(low + width, m)
            cost = np.full(high - low + 1, np.inf)
            padded = np.concatenate((entry, cost[len(entry) :]))
            back = _layer(signal, points[low:high], edges[low], penalty, padded, cost)
            whole = cost + backward[low : high + 1]
            # A segment running past a boundary costs at least what a free cut there would.
            probe = high
            while probe >= low and edges[high] - edges[probe] < signal.min_size:
                probe -= 1
            past_entries = (
                probe >= low and edges[probe] >= edges[low + len(entry) - 1] + signal.min_size
            )
            if high == m or (past_entries and whole[probe - low] - penalty > limit):
                break
            width *= 2
        room = signal.n - edges[low : high + 1]
        viable = (whole <= limit) & (room >= remaining * signal.min_size)
        places = np.flatnonzero(viable & (room == 0) if remaining == 0 else viable)
        if len(places) == 0 or cancelled(signal.control):
            return np.empty(0, POINT)
        kept = slice(places[0], places[-1] + 1)
        history.append((low + places[0], low + back[kept]))
        cost[~viable] = np.inf
        low, entry = low + places[0], cost[kept]
    chosen = np.full(count + 1, m, np.int64)
    for k in range(count, 0, -1):
        first, back = history[k + 1]
        chosen[k - 1] = back[chosen[k] - first]
    return pooled_at(points, chosen)


@glue(inline=True)
def _between(signal: Signal, points: Table, count: int, penalty: float, scale: float) -> Table:
    """The best subset for a count that ``penalty`` jumps over."""
    forward, _ = _forward(signal, points, penalty)
    cost_through = forward + _backward(signal, points, penalty)
    slack = max(1e-3 * abs(penalty), 1e-14 * scale, LEAST_PENALTY)
    while not cancelled(signal.control):
        near = cost_through[1:] <= cost_through[0] + slack
        near[-1] = True
        if count_true(near) > count:
            few = pooled_at(points, np.flatnonzero(near) + 1)
            segments = _layers(signal, few, count, penalty, slack)
            if len(segments) or slack > 1e300:
                return segments
        slack *= 8.0
    return pooled_at(points, np.full(1, len(points), np.int64))


@kernel
def _pad(segments: Table, size: int, ends: Ints) -> int:
    """Write the segments' ends, with cuts of ``size`` to fill ``ends``; return how many in all."""
    at = position = 0
    for row in range(len(segments)):
        while position + 2 * size <= segments[row].stop and at + len(segments) - row < len(ends):
            position += size
            ends[at], at = position, at + 1
        position = segments[row].stop
        ends[at], at = position, at + 1
    return at


@glue(inline=True)
def _padded(signal: Signal, points: Table, count: int) -> Table:
    """The fit at no penalty, cut further, which is optimal; or no rows if it lacks the room.

    Every point must be one of the signal.
    """
    best = select(signal, points, 0, 0.0, False)
    ends = np.empty(count + 1, np.int64)
    if len(best) > len(ends) or _pad(best, signal.min_size, ends) < len(ends):
        return np.empty(0, POINT)
    return pooled_at(points, ends)


@glue
def select_count(signal: Signal, points: Table, count: int, hint: float) -> tuple[Table, float]:
    """The best ``count`` changes, which must be possible, and a penalty that nearly gives them."""
    whole = pooled_at(points, np.full(1, len(points), np.int64))
    steps = points["mean"] - whole["mean"][0]
    total = sum_in_order(points["weight"] * steps * steps)
    if count == 0:
        return whole, max(total, hint)
    few, few_rss, many, many_rss = 0, total, -1, 0.0
    penalty, attempt = max(hint, LEAST_PENALTY), 0
    while not cancelled(signal.control):
        cost, back = _forward(signal, points, penalty)
        segments = backtrack(points, back, False)
        found, rss = len(segments) - 1, cost[-1] - penalty * len(segments)
        if found == count:
            return segments, max(penalty, 0.0)
        if many >= 0 and not few < found < many:
            break
        if found > count:
            many, many_rss = found, rss
        else:
            few, few_rss = found, rss
        if many >= 0:
            penalty = (few_rss - many_rss) / (many - few)
        elif penalty > LEAST_PENALTY:
            penalty, attempt = max(lowered(penalty, attempt), LEAST_PENALTY), attempt + 1
        elif penalty > 0.0:
            if len(points) == signal.n:
                segments = _padded(signal, points, count)
                if len(segments):
                    return segments, 0.0
            penalty = -2.0 * total - LEAST_PENALTY  # a reward that buys every possible change
        else:
            break
    return _between(signal, points, count, penalty, total), max(penalty, 0.0)
