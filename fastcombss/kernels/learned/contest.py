"""How steps compare with a walk over the whole signal, which no single candidate can show."""

import math

import numpy as np

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from ..machine.lanes import lane, like, load, minimum, where_less
from .flanks import Candidates
from .views import LIGHT, REST, STEPS, WEIGHT, Views, mean, usual_at

#: The statistics of one contest.
FIGURES = 8
#: A walk is followed by exponential averages of these gains, with and without the mean slope.
GAINS = np.tile([0.0, 0.03, 0.07, 0.14, 0.25, 0.42, 0.68, 1.0], 2)
SLOPED = np.repeat([0.0, 1.0], 8)
#: A segment has about so many blocks, and the walk jumps where it misses one by so many sds.
BLOCKS, JUMP = 8, 4.5


@kernel
def contest(views: Views, found: Candidates, seen: float, out: Floats) -> None:
    """FIGURES statistics of the changes with positive odds, about which the REST has been taken.

    Four say how far segments slope, as those do that are cut into a drift. Four compare the log
    likelihoods of the steps and of the best walk, on the means of blocks. Those that grow with the
    signal's length count only the share of it that is ``seen``.
    """
    sums, n, edges = views.sums, len(views.values), found.edges
    count = start = sloped = 0
    along = square = slopes = heading = 0.0
    for i in range(1, len(edges)):
        if found.odds[i] > 0.0:
            stop, after = edges[i], i + 1
            while after < len(edges) and not found.odds[after] > 0.0:
                after += 1
            rise = 0.0
            if after < len(edges):
                rise = mean(sums, LIGHT, stop, edges[after]) - mean(sums, LIGHT, start, stop)
                rise = 1.0 if rise > 0.0 else -1.0
            if stop - start > 3:
                half = (stop - start) // 2
                lean = mean(sums, LIGHT, stop - half, stop) - mean(sums, LIGHT, start, start + half)
                lean *= 0.5 * math.sqrt(sums[stop, WEIGHT] - sums[start, WEIGHT])
                lean /= views.usual[STEPS, 2, 0]
                lean /= math.sqrt(1.0 + lean * lean / 25.0)
                along, square = along + (heading + rise) * lean, square + (heading + rise) ** 2
                slopes, sloped = slopes + lean * lean, sloped + 1
            start, heading, count = stop, rise, count + 1
    out[0], out[1] = along * math.sqrt(seen / (square + 1.0)), 5.0 * along / (square + 2.0)
    out[2], out[3] = slopes / (sloped + 1.0), 200.0 * count / n

    blocks = BLOCKS * count + 24 if BLOCKS * count + 24 < n else n
    width = n / blocks
    limit = (JUMP * usual_at(views, STEPS, width)) ** 2 / width
    first, last = mean(sums, LIGHT, 0, int(2.0 * width)), mean(sums, LIGHT, n - int(2.0 * width), n)
    gains, steps = load(GAINS, 0, 16), load(SLOPED, 0, 16) * ((last - first) / (blocks - 2))
    rest = echo = 1e-9
    misses = like(gains, 1e-9)
    for way in range(2):  # forwards and backwards, so that a mirror image has the same
        level, previous = like(gains, last if way else first), 0.0
        for k in range(blocks):
            a, b = int(k * width + 0.5), int((k + 1) * width + 0.5)
            a, b = (n - b, n - a) if way else (a, b)
            miss, own = mean(sums, LIGHT, a, b) - level, mean(sums, REST, a, b)
            misses += minimum(miss * miss, limit)
            level += miss * where_less(miss * miss, limit, gains, 1.0) + steps * (1.0 - 2.0 * way)
            own = own if own * own < limit else math.copysign(math.sqrt(limit), own)
            rest, echo, previous = rest + own * own, echo + own * previous, own
    best = 0
    for k in range(16):
        best = k if lane(misses, k) < lane(misses, best) else best
    lead = blocks * math.log(lane(misses, best) / rest) - 2.0 * (count - 1) * math.log(n / count)
    out[4], out[5] = lead / count / 2.0, lead * math.sqrt(seen / count) / 5.0
    out[6], out[7] = 4.0 * echo / rest, 2.0 * GAINS[best]
