"""A faster selection for where changes are close: every live last change in a vector lane.

Pruning by inequality (Killick, Fearnhead and Eckley, 2012) keeps all the candidates of
the present segment, where functional pruning keeps a handful. But it has no branch to
mispredict, so it wins until segments hold about a hundred candidates. Both are exact.
"""

import numpy as np

from .jit import leaf
from .lanes import any_less, like, load, smallest, store, where_less
from .memory import peek, poke, to_integer
from .signal import Flags, Floats, Ints, Table
from .tables import ORDINALS

#: Give up beyond this many groups of four candidates a step, on average or at once.
MEAN_GROUPS, MOST_GROUPS = 12, 128
#: A group is stored as four weights, four means and four costs.
RING = 12 * MOST_GROUPS


@leaf
def sweep_dense(
    points: Table, penalty: float, fixed: Flags, back: Ints, ring: Floats, flag: int
) -> bool:
    """Fill ``back`` as ``envelope.sweep`` does for a ``min_size`` of 1, or give up: False.

    ``flag`` is that of the signal, or 0 for a short sweep that need not look at it.
    """
    ordinals = load(ORDINALS, 0, 4)
    weight = mean = cost = zero = like(ordinals, 0.0)
    oldest = newest = opened = origin = 0
    credit, level = MOST_GROUPS * MEAN_GROUPS, 0.0
    for t in range(len(points)):
        pinned = len(fixed) > 0 and fixed[t] != 0
        if pinned and origin == t:
            back[t + 1], origin = t, t + 1
            continue
        point = points[t]
        best, argument = zero + np.inf, zero
        for group in range(oldest, newest):
            at = 12 * (group & (MOST_GROUPS - 1))
            before, centre = load(ring, at, 4), load(ring, at + 4, 4)
            step = point.mean - centre
            move = step * (point.weight / (before + point.weight))
            value = load(ring, at + 8, 4) + step * before * move
            store(ring, at, before + point.weight)
            store(ring, at + 4, centre + move)
            store(ring, at + 8, value)
            argument = where_less(value, best, group, argument)
            best = where_less(value, best, value, best)

        # The newest group stays in registers. Its unused lanes repeat the last one opened.
        before = where_less(ordinals, opened, weight, 0.0)
        centre = where_less(ordinals, opened, mean, point.mean)
        step = point.mean - centre
        weight = before + point.weight
        move = step * (point.weight / weight)
        mean = centre + move
        cost = where_less(ordinals, opened, cost + step * before * move, level)
        argument = where_less(cost, best, newest, argument) * 4.0 + ordinals
        best = where_less(cost, best, cost, best)
        least = smallest(best)
        back[t + 1] = origin + to_integer(smallest(where_less(least, best, np.inf, argument)))
        level = least + penalty

        opened = (opened + 1) & 3
        if pinned:
            oldest = newest = opened = 0
            origin, level = t + 1, 0.0
        elif opened == 0:
            at = 12 * (newest & (MOST_GROUPS - 1))
            store(ring, at, weight)
            store(ring, at + 4, mean)
            store(ring, at + 8, cost)
            newest += 1
            if (newest & 0xFFFF == 0) & (flag != 0):
                poke(flag + 8, point.stop)
                credit = -1 << 60 if peek(flag) else credit
            while oldest < newest and not any_less(
                load(ring, 12 * (oldest & (MOST_GROUPS - 1)) + 8, 4), level
            ):
                oldest += 1
            credit += 4 * (MEAN_GROUPS - (newest - oldest))
            if credit < 0 or newest - oldest >= MOST_GROUPS:
                return False
    return True
