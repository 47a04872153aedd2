"""The forward and backward recursions of a hidden Markov chain of levels in AR(1) noise.

Let r_i(a) = (y_i - means[a]) / (sds[a] s_i), where s_i is the point's own sd. If the level moves
from a to b at point i, the innovation is z = (r_i(b) - rho r_(i-1)(a)) / sqrt(1 - rho^2), and y_i
has the density heights[b] (1 + z^2 / width)^(-2^squarings) + stray. That is Student's t, beside a
floor for spikes. At the first point, and after a gap, rho is 0.
"""

import math
from typing import NamedTuple

from .machine.arrays import Floats
from .machine.compiler import kernel

#: The columns of the sums that expectation-maximisation needs of each level. With the expected
#: number w of its points that are no spikes, and Student's weights u, they are those of w,
#: w u / s^2, w u r / s, w u r^2, and w u r times the r before it.
COUNT, WEIGHT, PULL, SQUARE, ECHO = range(5)
#: A level whose chance, given the points so far, is less than this is followed no further. Few are
#: then left, so a point takes time in proportion to the levels and not to their square.
NEGLIGIBLE = 1e-7


class Emission(NamedTuple):
    """How the levels show in the values."""

    means: Floats
    sds: Floats
    heights: Floats
    rho: float
    width: float
    squarings: int
    stray: float


class Points(NamedTuple):
    """A series."""

    values: Floats
    sds: Floats
    lost: Floats  #: the chance that a gap before it has made the chain forget its level; 1 at first


@kernel(inline=True)
def _density(emission: Emission, b: int, square: float) -> float:
    """That of an innovation with this square, without the floor."""
    base = emission.width / (emission.width + square)
    base = base if base > 1e-8 else 0.0
    for _ in range(emission.squarings):
        base *= base
    return emission.heights[b] * base  # type: ignore[no-any-return]


@kernel(inline=True)
def _misses(points: Points, i: int, emission: Emission, room: Floats, row: int) -> None:
    for b in range(len(emission.means)):
        room[row, b] = (points.values[i] - emission.means[b]) / (emission.sds[b] * points.sds[i])


@kernel(inline=True)
def _forward(
    points: Points, emission: Emission, moves: Floats, room: Floats, chances: Floats, norms: Floats
) -> float:
    """Each point's chances given those so far, and its density given those before."""
    k, logarithm, product = len(moves), 0.0, 1.0
    root = 1.0 / math.sqrt(1.0 - emission.rho * emission.rho)
    for i in range(len(norms)):
        lost, now, whole = points.lost[i], i & 1, 0.0
        rho, gain = (emission.rho, root) if lost == 0.0 else (0.0, 1.0)
        _misses(points, i, emission, room, now)
        for b in range(k):
            chances[i, b] = 0.0
        for a in range(k):
            before = chances[i - 1, a] if i else 1.0 / k
            if before > 0.0:
                for b in range(k):
                    chance = before * ((1.0 - lost) * moves[a, b] + lost / k)
                    if rho != 0.0:
                        z = (room[now, b] - rho * room[1 - now, a]) * gain
                        chance *= gain * _density(emission, b, z * z) + emission.stray
                    chances[i, b] += chance
        for b in range(k):
            if rho == 0.0:
                z = room[now, b]
                chances[i, b] *= _density(emission, b, z * z) + emission.stray
            whole += chances[i, b]
        norms[i], inverse = whole, 1.0 / whole
        for b in range(k):
            chance = chances[i, b] * inverse
            chances[i, b] = chance if chance > NEGLIGIBLE else 0.0
        product *= whole
        if not 1e-100 < product < 1e100:
            logarithm, product = logarithm + math.log(product), 1.0
    return logarithm + math.log(product)


@kernel
def smooth(
    points: Points,
    emission: Emission,
    moves: Floats,
    room: Floats,
    out: tuple[Floats, Floats, Floats, Floats],
) -> float:
    """The log likelihood, but for the points' own sds.

    ``moves[a, b]`` is the chance of a move from a to b. ``room`` has the shape (4, k). ``out`` gets
    each point's chance of each level, its chance of being a spike, the expected number of each
    move, and the sums of each level. The last two, and ``room``, must be 0 at first.
    """
    (chances, spikes, counts, sums), n, k = out, len(points.values), len(moves)
    likelihood = _forward(points, emission, moves, room, chances, spikes)
    root = 1.0 / math.sqrt(1.0 - emission.rho * emission.rho)
    power = 2.0 * (1 << emission.squarings)
    for b in range(k):
        room[2 + ((n - 1) & 1), b] = 1.0
    # Rows 0 and 1 take turns to hold r_i, and rows 2 and 3 the scaled density of all later points.
    for i in range(n - 1, -1, -1):
        lost, now, sound = points.lost[i], i & 1, 0.0
        rho, gain = (emission.rho, root) if lost == 0.0 else (0.0, 1.0)
        _misses(points, i - 1 if i else 0, emission, room, 1 - now)
        inverse, norm = 1.0 / points.sds[i], 1.0 / spikes[i]
        for a in range(k):
            room[3 - now, a] = 0.0
        for b in range(k):
            if chances[i, b] == 0.0:
                continue
            own, later = room[now, b], room[2 + now, b] * norm
            chances[i, b] *= room[2 + now, b]
            for a in range(k):
                before = chances[i - 1, a] if i else 1.0 / k
                if before == 0.0:
                    continue
                z = (own - rho * room[1 - now, a]) * gain
                density = gain * _density(emission, b, z * z)
                move = ((1.0 - lost) * moves[a, b] + lost / k) * later
                room[3 - now, a] += move * (density + emission.stray)
                if lost == 0.0:
                    counts[a, b] += before * move * (density + emission.stray)
                pair = before * move * density
                weight = pair * power / (power - 1.0) / (1.0 + z * z / emission.width)
                sound += pair
                sums[b, COUNT] += pair
                sums[b, WEIGHT] += weight * inverse * inverse
                sums[b, PULL] += weight * own * inverse
                sums[b, SQUARE] += weight * own * own
                sums[b, ECHO] += weight * own * room[1 - now, a] * (lost == 0.0)
        spikes[i] = 1.0 - sound
    return likelihood
