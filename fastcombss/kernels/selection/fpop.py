"""FPOP: functional pruning (Maidstone, Hocking, Rigaill and Fearnhead, 2017).

The cost of the best segmentation, as a function of its last mean m, is the lower
envelope of one parabola ``cost + weight (m - mean)^2`` for each possible last change.
A piece of the envelope reaches from the ``high`` of the piece before it to its own.
"""

from typing import Annotated

import numpy as np

from ..data.control import cancelled, report
from ..machine.arrays import Table
from ..machine.compiler import kernel
from ..machine.linking import linked
from ..models.mean import Run, pool
from .task import Recurrence, Task

#: A piece of the envelope.
ARC = np.dtype([("high", "f8"), ("weight", "f8"), ("mean", "f8"), ("cost", "f8"), ("change", "i8")])
Arcs = Annotated[Table, ARC]
#: A budgeted task looks at every boundary while its envelope has at most this many pieces,
#: and beyond that spends about two piece updates on each point of the signal.
FREE_PIECES = 32


@kernel(inline=True)
def _write(pieces: Table, row: int, high: float, parabola: Run, change: int) -> None:
    piece = pieces[np.uintp(row)]
    piece.high, piece.change = high, change
    piece.weight, piece.mean, piece.cost = parabola


@kernel(inline=True)
def _advance(
    pieces: Table, first: int, last: int, level: float, change: int, run: Run
) -> tuple[int, float, int]:
    """Cap ``pieces[first:last]`` at ``level``, add a run to all, and write them to the other half.

    ``level`` is the cost of a new ``change``. Returns the end of the new envelope, its least
    cost and the change that attains it.
    """
    out = (len(pieces) >> 1) - first
    new = Run(run.weight, run.mean, level + run.rss)
    best, best_change = new.rss, change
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
                _write(pieces, out, piece.mean - radius, new, change)
                out += 1
                gap = False
            end = high if right_in else piece.mean + radius
        if gap:
            _write(pieces, out, piece.mean - below, new, change)
            out += 1
        gap = not right_in
        weight, mean, cost = pool(piece.weight, piece.mean, run.weight, run.mean)
        cost += piece.cost + run.rss
        _write(pieces, out, end, Run(weight, mean, cost), piece.change)
        out += 1
        best_change = piece.change if cost <= best else best_change
        best = cost if cost < best else best
    _write(pieces, out, np.inf, new, change)
    return out + 1, best, best_change


@kernel
def _fpop(task: Task, recurrence: Recurrence, pieces: Arcs, suffixes: Arcs | None) -> bool:
    """Fill the recurrence. Returns False if ``pieces``, whose two halves take turns, is too short.

    With a ``min_size``, the envelope lags that far behind t, so that it only ever holds
    changes that are allowed, and pruning stays valid. The points in between are a sliding
    window, kept without subtraction: ``suffixes`` up to ``pivot``, and the rest in one run,
    the front. Without a ``min_size``, None for the suffixes leaves that code out.
    """
    points, penalty, pinned = task.points, task.penalty, task.pinned
    entry, cost, back, back_only = recurrence
    half = len(pieces) >> 1
    first = last = s = t = pivot = base = 0
    opening = reached = task.start
    front_weight = front_mean = front_rss = 0.0
    while t < len(points):
        if cancelled(task.control):
            cost[len(points)], back[len(points)] = 0.0, 0
            break
        previous = t
        t += 1
        while task.budgeted and last - first > FREE_PIECES and t < len(points):
            point, following = points[t - 1], points[t]
            if (
                2 * (point.stop - reached) + FREE_PIECES >= last - first
                or 8.0 * pool(point.weight, point.mean, following.weight, following.mean).rss
                > penalty
                or (len(pinned) and pinned[t - 1])
            ):
                break
            cost[t] = np.inf
            t += 1
        reached = points[t - 1].stop
        if (t & 1023 == 0) & (not task.budgeted):
            report(task.control, reached)

        best, best_change = np.inf, 0
        while s < t and reached - opening >= task.min_size:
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
            if suffixes is not None and back_only and abs(entry[change]) > 1e10 * penalty > 1e-200:
                # A wild value forced into a segment would drown all later costs.
                excess = entry[change]
                for row in range(first, last):
                    pieces[row].cost -= excess
                for i in range(change, t):
                    entry[i] -= excess
            last, best, best_change = _advance(
                pieces, first, last, entry[change] + penalty, change, Run(weight, mean, rss)
            )
            first = half - first

        if suffixes is not None and s < t:
            if s >= pivot:
                base, pivot = s, t
                weight = rss = front_weight = front_rss = 0.0
                mean = front_mean = points[t - 1].mean
                for i in range(t - 1, s - 1, -1):
                    weight, mean, added = pool(weight, mean, points[i].weight, points[i].mean)
                    rss += added
                    _write(suffixes, i - base, 0.0, Run(weight, mean, rss), i)
            else:
                for i in range(previous, t):
                    front_weight, front_mean, added = pool(
                        front_weight, front_mean, points[i].weight, points[i].mean
                    )
                    front_rss += added
            suffix = suffixes[s - base]
            weight, mean, rss = pool(suffix.weight, suffix.mean, front_weight, front_mean)
            rss += suffix.cost + front_rss
            best = np.inf
            for row in range(first, last):
                piece = pieces[row]
                value = piece.cost + rss + pool(piece.weight, piece.mean, weight, mean).rss
                if value < best:
                    best, best_change = value, piece.change
        cost[t], back[t] = best, best_change
        if len(pinned) and pinned[t - 1]:
            last, s, opening, cost[t] = first, t, reached, 0.0
    return True


fpop, fpop_with_min_size = linked(_fpop, "suffixes"), linked(_fpop)
