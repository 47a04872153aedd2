"""PELT (Killick, Fearnhead and Eckley, 2012), eight points at a time, one in each vector lane.

Its pruning keeps every possible last change of the present segment, where FPOP keeps a handful.
But few of them come near the best. So the eight that a block of points adds go to sleep as a
group, and only their least cost is followed, plus the RSS of all that comes after the block. That
is a lower bound for them all, as cutting a run never adds to its RSS. A group is woken only for a
block in which its bound could win. Like FPOP this is exact, and it is faster until segments hold
many thousands of points.

Eight runs are stored together in an octet: their weights, their means and their costs. Eight groups
make a bundle. Only the newest bundle's bounds are extended after each block. The others lag by one
``recent`` run, which is that of the newest bundle's blocks.
"""

from typing import Any, NamedTuple

import numpy as np

from ..data.control import report
from ..machine.arrays import Floats, Ints, Table
from ..machine.compiler import kernel
from ..machine.lanes import (
    ORDINALS,
    lane,
    less_bits,
    like,
    load,
    minimum,
    smallest,
    store,
    where_less,
)
from ..machine.linking import linked
from ..machine.memory import lowest_bit, to_integer
from ..machine.room import rows_of
from ..models.mean import Run, pool
from .task import Task

WEIGHTS, MEANS, COSTS, OCTET = 0, 8, 16, 24
#: With more bundles in use FPOP is faster. Give up at half of them, unless the rest is sure to fit.
MOST_BUNDLES = 256
#: Give up too if a block takes more than this many passes over lanes on average, as where weak
#: changes leave many near ties.
MEAN_WORK, FIRST_CREDIT = 64, 2048


class _Room(NamedTuple):
    """The first two are rings."""

    groups: Floats  #: from each change to the end of its block, costed above the group's least
    bounds: Floats  #: for each group, the run since its block, costed as its bound
    rows: Floats  #: for each change in the present block, what it adds at each point
    woken: Floats  #: one group, brought up to the present block


#: The floats of a _Room: for each bundle, beside those, and at most.
BUNDLE_SPACE, FIXED_SPACE = 9 * OCTET, 64 + OCTET
MOST_SPACE = MOST_BUNDLES * BUNDLE_SPACE + FIXED_SPACE


@kernel(inline=True)
def _divided(space: Floats) -> _Room:
    size = (len(space) - FIXED_SPACE) // 9
    return _Room(
        rows_of(space, 0, 8 * size),
        rows_of(space, 8 * size, 9 * size),
        rows_of(space, 9 * size, 9 * size + 64),
        rows_of(space, 9 * size + 64, len(space)),
    )


@kernel(inline=True)
def _write(array: Floats, at: int, runs: Run) -> None:
    store(array, at + WEIGHTS, runs.weight)
    store(array, at + MEANS, runs.mean)
    store(array, at + COSTS, runs.rss)


@kernel(inline=True)
def _joined(first: Run, second: Run) -> Run:
    """An empty first run must have a mean of 0, or that would be rounded into the result."""
    weight, mean, added = pool(first.weight, first.mean, second.weight, second.mean)
    return Run(weight, mean, first.rss + second.rss + added)


@kernel(inline=True)
def _extended(array: Floats, at: int, run: Run) -> Run:
    """Eight stored runs, each followed by this one."""
    weight, mean = load(array, at + WEIGHTS, 8), load(array, at + MEANS, 8)
    return _joined(Run(weight, mean, load(array, at + COSTS, 8)), run)


@kernel(inline=True)
def _bundle(number: int) -> int:
    return OCTET * (number & (MOST_BUNDLES - 1))


@kernel(inline=True)
def _group(number: int) -> int:
    return OCTET * (number & (8 * MOST_BUNDLES - 1))


@kernel(inline=True)
def _runs_in(points: Table, start: int, size: int, rows: Floats) -> tuple[Run, Run]:
    """The runs from a block's start to each point, and from each point to its end.

    Row k gets the RSS from point k to each point.
    """
    ordinals = load(ORDINALS, 0, 8)
    weight = mean = rss = tail_weight = tail_mean = tail_rss = like(ordinals, 0.0)
    for k in range(7, -1, -1):  # a fixed count lets this be unrolled
        if k < size:
            point = points[np.uintp(start + k)]
            mean = where_less(k, ordinals, mean, point.mean)
            weight, mean, added = pool(weight, mean, point.weight, point.mean)
            weight, rss = where_less(ordinals, k, 0.0, weight), rss + added
            store(rows, 8 * k, where_less(ordinals, k, np.inf, rss))
            tail_weight = where_less(k, ordinals, tail_weight, lane(weight, 7))
            tail_mean = where_less(k, ordinals, tail_mean, lane(mean, 7))
            tail_rss = where_less(k, ordinals, tail_rss, lane(rss, 7))
    return Run(weight, mean, rss), Run(tail_weight, tail_mean, tail_rss)


@kernel(inline=True)
def _wake(room: _Room, group: int, block: int, recent: Run) -> Any:
    """Fill ``room.woken``, and return its costs."""
    bounds, at = room.bounds, _bundle(group >> 3) + (group & 7)
    since = Run(bounds[at + WEIGHTS], bounds[at + MEANS], bounds[at + COSTS])
    if group >> 3 < (block - 1) >> 3:
        since = _joined(since, recent)
    woken = _extended(room.groups, _group(group), since)
    _write(room.woken, 0, woken)
    return woken.rss


@kernel(inline=True)
def _costs_of(woken: Floats, k: int, heads: Run) -> Any:
    return (
        woken[COSTS + k] + pool(woken[WEIGHTS + k], woken[MEANS + k], heads.weight, heads.mean).rss
    )


@kernel(inline=True)
def _best_sleepers(
    room: _Room, oldest: int, block: int, leader: int, recent: Run, heads: Run, entry: float
) -> tuple[Any, Any, int]:
    """At each point of a block, the best last change up to its start, where one costs ``entry``.

    Returns the costs without the block's own RSS, the changes, and the work that it took.
    """
    best, change = like(heads.rss, entry), like(heads.rss, 8.0 * block)
    to_beat, work = entry, 0
    if leader >> 3 < block - 1:  # the best change so far rules out most, and here they are many
        _wake(room, leader >> 3, block, recent)
        value = _costs_of(room.woken, leader & 7, heads)
        change, best = where_less(value, best, leader, change), minimum(value, best)
        to_beat = -smallest(0.0 - best)
    for bundle in range(oldest, (block + 7) >> 3):
        lag = recent.rss if bundle < (block - 1) >> 3 else 0.0
        contenders = less_bits(load(room.bounds, _bundle(bundle) + COSTS, 8) + lag, to_beat)
        while contenders:
            group = 8 * bundle + lowest_bit(contenders)
            members = less_bits(_wake(room, group, block, recent), to_beat)
            contenders, work = contenders & (contenders - 1), work + 2
            while members:
                value = _costs_of(room.woken, lowest_bit(members), heads)
                change = where_less(value, best, 8 * group + lowest_bit(members), change)
                best = minimum(value, best)
                members, work = members & (members - 1), work + 1
    return best, change, work


@kernel(inline=True)
def _put_to_sleep(
    room: _Room, oldest: int, block: int, recent: Run, tails: Run, entries: Any
) -> Run:
    """Make a group of a block's changes, let the others follow it, and return ``recent`` anew."""
    groups, bounds, ordinals = room.groups, room.bounds, load(ORDINALS, 0, 8)
    whole = Run(lane(tails.weight, 0), lane(tails.mean, 0), lane(tails.rss, 0))
    least = smallest(entries + tails.rss)
    _write(groups, _group(block), Run(tails.weight, tails.mean, entries + tails.rss - least))
    at, k = _bundle(block >> 3), block & 7
    weight, mean, cost = _extended(bounds, at, whole)
    cost = where_less(ordinals, k, cost, where_less(k, ordinals, np.inf, least))
    weight, mean = where_less(ordinals, k, weight, 0.0), where_less(ordinals, k, mean, 0.0)
    _write(bounds, at, Run(weight, mean, cost))
    if k:
        return _joined(recent, whole)
    for bundle in range(oldest, (block >> 3) - 1):
        _write(bounds, _bundle(bundle), _extended(bounds, _bundle(bundle), recent))
    return whole


@linked
@kernel
def pelt(task: Task, back: Ints, space: Floats) -> bool:
    """Fill ``back`` as ``fpop`` does for a ``min_size`` of 1, or give up and return False.

    The ``space`` holds a bundle for every 64 points and one more, or is MOST_SPACE.
    """
    points, penalty, pinned = task.points, task.penalty, task.pinned
    room, ordinals = _divided(space), load(ORDINALS, 0, 8)
    start = origin = oldest = 0  # blocks and changes count from the origin, the last pinned change
    entry, recent, credit = 0.0, Run(0.0, 0.0, 0.0), FIRST_CREDIT
    while start < len(points):
        size = len(points) - start if len(points) - start < 8 else 8
        ends = start + size == len(points)
        for k in range(size if len(pinned) else 0):
            if pinned[start + k]:
                size, ends = k + 1, True
                break
        if size == 1 and origin == start:
            back[start + 1] = start
            start = origin = start + 1
            continue

        block = (start - origin) >> 3
        heads, tails = _runs_in(points, start, size, room.rows)
        leader = back[start] - origin if block else 0
        best, change, work = _best_sleepers(room, oldest, block, leader, recent, heads, entry)
        best, entries = best + heads.rss, like(best, entry)
        for k in range(1, 8):
            if k < size:
                value = load(room.rows, 8 * k, 8) + penalty + lane(best, k - 1)
                entries = where_less(ordinals, k, entries, lane(best, k - 1) + penalty)
                change = where_less(value, best, 8 * block + k, change)
                best = minimum(value, best)
        for k in range(8):
            if k < size:
                back[np.uintp(start + k + 1)] = origin + to_integer(lane(change, k))
        start += size
        if ends:
            origin, oldest, entry = start, 0, 0.0
            continue

        recent = _put_to_sleep(room, oldest, block, recent, tails, entries)
        entry, credit = lane(best, 7) + penalty, credit + MEAN_WORK - work
        while oldest < block >> 3 and not less_bits(
            load(room.bounds, _bundle(oldest) + COSTS, 8) + recent.rss, entry
        ):
            oldest += 1
        used, to_come = ((block + 1) >> 3) - oldest, (len(points) - start) >> 6
        if credit < 0 or (2 * used >= MOST_BUNDLES and used + to_come >= MOST_BUNDLES):
            return False
        due = ((block + 1) & 0x7FFF == 0) & (not task.budgeted)
        if due and report(task.control, points[start - 1].stop):
            return False
    return True
