"""Functional pruning (Maidstone, Hocking, Rigaill and Fearnhead, 2017).

The cost of the best segmentation, as a function of its last mean m, is the lower
envelope of one parabola ``cost + weight (m - mean)^2`` for each possible last change.
A piece of the envelope reaches from the ``high`` of the piece before it to its own.
"""

import numpy as np

from .jit import inlined, leaf
from .memory import peek, poke
from .signal import Flags, Floats, Ints, Signal, Table
from .tables import pool

PIECE = np.dtype(
    [("high", "f8"), ("weight", "f8"), ("mean", "f8"), ("cost", "f8"), ("change", "i8")]
)
#: A budgeted sweep looks at every boundary while its envelope has at most this many pieces,
CROWD = 32
#: and beyond that spends about two piece updates on each point of the signal.


@inlined
def _write(
    pieces: Table, row: int, high: float, weight: float, mean: float, cost: float, change: int
) -> None:
    piece = pieces[np.uintp(row)]
    piece.high = high
    piece.weight = weight
    piece.mean = mean
    piece.cost = cost
    piece.change = change


@inlined
def _advance(
    pieces: Table,
    first: int,
    last: int,
    out: int,
    level: float,
    change: int,
    weight: float,
    mean: float,
    rss: float,
) -> tuple[int, float, int]:
    """Cap ``pieces[first:last]`` at ``level``, add a run to all, and write them from ``out``.

    Returns the end of the new envelope, its least cost and the change that attains it.
    """
    best, argument = level + rss, change
    high, gap = -np.inf, False
    for row in range(first, last):
        piece = pieces[np.uintp(row)]
        # No branch waits for a square root: they are too often mispredicted.
        room = level - piece.cost
        below, above = piece.mean - high, piece.high - piece.mean
        high = piece.high
        left_in, right_in = below * below * piece.weight < room, above * above * piece.weight < room
        end = high
        if not (left_in & right_in):
            if not (left_in | right_in | ((below >= 0.0) & (above >= 0.0) & (room > 0.0))):
                gap = True
                continue
            radius = np.sqrt(room / piece.weight)
            if not left_in:
                _write(pieces, out, piece.mean - radius, weight, mean, level + rss, change)
                out += 1
                gap = False
            end = high if right_in else piece.mean + radius
        if gap:
            _write(pieces, out, piece.mean - below, weight, mean, level + rss, change)
            out += 1
        gap = not right_in
        pooled_weight, pooled_mean, cost = pool(piece.weight, piece.mean, weight, mean)
        cost += piece.cost + rss
        _write(pieces, out, end, pooled_weight, pooled_mean, cost, piece.change)
        out += 1
        argument = piece.change if cost <= best else argument
        best = cost if cost < best else best
    _write(pieces, out, np.inf, weight, mean, level + rss, change)
    return out + 1, best, argument


@leaf
def sweep(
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
    pieces: Table,
    tail: Table | None,
) -> bool:
    """Fill ``cost[t] = min over s of entry[s] + penalty + RSS(points[s:t])``, and ``back[t] = s``.

    Pass one array as both ``entry`` and ``cost`` for the penalised problem; ``entry[0]`` is
    finite. With ``relative``, only ``back`` is wanted. A segment must end after each point
    that is ``fixed``, if that is not empty. Returns False if ``pieces``, whose two halves
    take turns, is too short.

    With a ``min_size``, the envelope lags that far behind t, so that it only ever holds
    changes that are allowed, and pruning stays valid. The points in between are a sliding
    window, kept without subtraction: suffixes up to ``pivot`` in ``tail``, and the rest
    in one run. Without one, a ``tail`` of None leaves that code out.
    """
    half = len(pieces) >> 1
    first = last = s = t = pivot = base = 0
    opening = reached = start
    front_weight = front_mean = front_rss = 0.0
    while t < len(points):
        if peek(signal.flag):
            cost[len(points)], back[len(points)] = 0.0, 0
            break
        previous = t
        t += 1
        while budgeted and last - first > CROWD and t < len(points):
            point, following = points[t - 1], points[t]
            if (
                2 * (point.stop - reached) + CROWD >= last - first
                or 8.0 * pool(point.weight, point.mean, following.weight, following.mean)[2]
                > penalty
                or (len(fixed) and fixed[t - 1])
            ):
                break
            cost[t] = np.inf
            t += 1
        reached = points[t - 1].stop
        if (t & 1023 == 0) & (not budgeted):
            poke(signal.flag + 8, reached)

        best, argument = np.inf, 0
        while s < t and reached - opening >= signal.min_size:
            if 2 * (last - first) + 1 > half:
                return False
            change, point = s, points[s]
            weight, mean, rss = point.weight, point.mean, 0.0
            s += 1
            while s < t and entry[s] == np.inf:
                point = points[s]
                weight, mean, added = pool(weight, mean, point.weight, point.mean)
                rss += added
                s += 1
            opening = point.stop
            if tail is not None and relative and abs(entry[change]) > 1e10 * penalty > 1e-200:
                # A wild value forced into a segment would drown all later costs.
                excess = entry[change]
                for row in range(first, last):
                    pieces[row].cost -= excess
                for i in range(change, t):
                    entry[i] -= excess
            level = entry[change] + penalty
            last, best, argument = _advance(
                pieces, first, last, half - first, level, change, weight, mean, rss
            )
            first = half - first

        if tail is not None and s < t:
            if s >= pivot:
                base, pivot = s, t
                weight = rss = front_weight = front_rss = 0.0
                mean = front_mean = points[t - 1].mean
                for i in range(t - 1, s - 1, -1):
                    weight, mean, added = pool(weight, mean, points[i].weight, points[i].mean)
                    rss += added
                    _write(tail, i - base, 0.0, weight, mean, rss, 0)
            else:
                for i in range(previous, t):
                    front_weight, front_mean, added = pool(
                        front_weight, front_mean, points[i].weight, points[i].mean
                    )
                    front_rss += added
            suffix = tail[s - base]
            weight, mean, rss = pool(suffix.weight, suffix.mean, front_weight, front_mean)
            rss += suffix.cost + front_rss
            best = np.inf
            for row in range(first, last):
                piece = pieces[row]
                value = piece.cost + rss + pool(piece.weight, piece.mean, weight, mean)[2]
                if value < best:
                    best, argument = value, piece.change
        cost[t], back[t] = best, argument
        if len(fixed) and fixed[t - 1]:
            last, s, opening, cost[t] = first, t, reached, 0.0
    return True
