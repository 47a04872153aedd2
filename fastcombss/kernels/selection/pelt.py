"""PELT, for where changes are close: each possible last change has a vector lane.

Pruning by inequality (Killick, Fearnhead and Eckley, 2012) keeps all the candidates of
the present segment, where functional pruning keeps a handful. But it has no branch to
mispredict, so it wins until segments hold about a hundred candidates. Both are exact.
"""

import numpy as np

from ..data.control import report
from ..machine.arrays import Floats, Ints
from ..machine.compiler import kernel
from ..machine.lanes import ORDINALS, any_less, like, load, smallest, store, where_less
from ..machine.memory import to_integer
from .task import Task

#: Give up beyond this many groups of four candidates a step, on average or at once.
MEAN_GROUPS, MOST_GROUPS = 12, 128
#: A group is stored as four weights, four means and four costs.
RING = 12 * MOST_GROUPS


@kernel
def pelt(task: Task, back: Ints, ring: Floats) -> bool:
    """Fill ``back`` as ``fpop`` does for a ``min_size`` of 1, or give up and return False.

    ``ring`` is room for RING floats. ``credit`` counts the work that may still be spent.
    """
    points, penalty = task.points, task.penalty
    ordinals = load(ORDINALS, 0, 4)
    weight = mean = cost = zero = like(ordinals, 0.0)
    oldest = newest = lanes_used = origin = 0
    credit, new_change_cost = MOST_GROUPS * MEAN_GROUPS, 0.0
    for t in range(len(points)):
        pinned = len(task.pinned) > 0 and task.pinned[t] != 0
        if pinned and origin == t:
            back[t + 1], origin = t, t + 1
            continue
        point = points[t]
        best, best_group = zero + np.inf, zero
        for group in range(oldest, newest):
            at = 12 * (group & (MOST_GROUPS - 1))
            before, centre = load(ring, at, 4), load(ring, at + 4, 4)
            step = point.mean - centre
            move = step * (point.weight / (before + point.weight))
            value = load(ring, at + 8, 4) + step * before * move
            store(ring, at, before + point.weight)
            store(ring, at + 4, centre + move)
            store(ring, at + 8, value)
            best_group = where_less(value, best, group, best_group)
            best = where_less(value, best, value, best)

        # The newest group stays in registers. Its unused lanes repeat the last one used.
        before = where_less(ordinals, lanes_used, weight, 0.0)
        centre = where_less(ordinals, lanes_used, mean, point.mean)
        step = point.mean - centre
        weight = before + point.weight
        move = step * (point.weight / weight)
        mean = centre + move
        cost = where_less(ordinals, lanes_used, cost + step * before * move, new_change_cost)
        best_group = where_less(cost, best, newest, best_group) * 4.0 + ordinals
        best = where_less(cost, best, cost, best)
        least = smallest(best)
        back[t + 1] = origin + to_integer(smallest(where_less(least, best, np.inf, best_group)))
        new_change_cost = least + penalty

        lanes_used = (lanes_used + 1) & 3
        if pinned:
            oldest = newest = lanes_used = 0
            origin, new_change_cost = t + 1, 0.0
        elif lanes_used == 0:
            at = 12 * (newest & (MOST_GROUPS - 1))
            store(ring, at, weight)
            store(ring, at + 4, mean)
            store(ring, at + 8, cost)
            newest += 1
            if (newest & 0xFFFF == 0) & (not task.budgeted) and report(task.control, point.stop):
                return False
            while oldest < newest and not any_less(
                load(ring, 12 * (oldest & (MOST_GROUPS - 1)) + 8, 4), new_change_cost
            ):
                oldest += 1
            credit += 4 * (MEAN_GROUPS - (newest - oldest))
            if credit < 0 or newest - oldest >= MOST_GROUPS:
                return False
    return True
