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
def _kernel(emission: Emission, square: float) -> float:
    base = emission.width / (emission.width + square)
    if base < 1e-8:
        return 0.0
    for _ in range(emission.squarings):
        base *= base
    return base


@kernel
def _step(points: Points, i: int, emission: Emission, moves: Floats, room: Floats) -> None:
    """Fill room[0] with each move's chance times its density, [1] with 1 less the share of that
    which is the floor, and [2] with z^2. Rows 0 and 1 of room[3] get r_i and r_(i-1)."""
    k, lost = len(moves), points.lost[i]
    rho = emission.rho if lost == 0.0 else 0.0
    gain = 1.0 / (1.0 - rho * rho)
    root = math.sqrt(gain)
    for b in range(k):
        room[3, 0, b] = (points.values[i] - emission.means[b]) / (emission.sds[b] * points.sds[i])
        room[3, 1, b] = 0.0
        if lost == 0.0:
            room[3, 1, b] = (points.values[i - 1] - emission.means[b]) / (
                emission.sds[b] * points.sds[i - 1]
            )
    for b in range(k):
        square = density = share = 0.0
        for a in range(k):
            if a == 0 or rho != 0.0:
                miss = room[3, 0, b] - rho * room[3, 1, a]
                square = miss * miss * gain
                own = emission.heights[b] * root * _kernel(emission, square)
                density = own + emission.stray
                share = own / density
            room[0, a, b] = ((1.0 - lost) * moves[a, b] + lost / k) * density
            room[1, a, b], room[2, a, b] = share, square


@kernel
def smooth(
    points: Points,
    emission: Emission,
    moves: Floats,
    room: Floats,
    out: tuple[Floats, Floats, Floats, Floats],
) -> float:
    """The log likelihood, but for the points' own sds.

    ``moves[a, b]`` is the chance of a move from a to b. ``room`` has the shape (5, k + 2, k). ``out``
    gets each point's chance of each level, its chance of being a spike, the expected number of each
    move, and the sums of each level. The last two must be 0 at first.
    """
    (chances, spikes, counts, sums), n, k = out, len(points.values), len(moves)
    logarithm, product = 0.0, 1.0
    for i in range(n):
        _step(points, i, emission, moves, room)
        whole = 0.0
        for b in range(k):
            ahead = 0.0
            for a in range(k):
                ahead += (chances[i - 1, a] if i else 1.0 / k) * room[0, a, b]
            chances[i, b], whole = ahead, whole + ahead
        for b in range(k):
            chances[i, b] /= whole
        product *= whole
        if not 1e-100 < product < 1e100:
            logarithm, product = logarithm + math.log(product), 1.0
    power = 2.0 * (1 << emission.squarings)
    for b in range(k):
        room[4, 0, b] = 1.0
    for i in range(n - 1, -1, -1):
        _step(points, i, emission, moves, room)
        whole = sound = 0.0
        for a in range(k):
            behind = 0.0
            for b in range(k):
                room[0, a, b] *= room[4, 0, b]
                behind += room[0, a, b]
            room[4, 1, a], room[3, 2, a] = behind, chances[i - 1, a] if i else 1.0 / k
            whole += behind * room[3, 2, a]
        inverse = 1.0 / points.sds[i]
        for b in range(k):
            own, chances[i, b] = room[3, 0, b], 0.0
            for a in range(k):
                pair = room[3, 2, a] / whole * room[0, a, b]
                chances[i, b] += pair
                if pair > 1e-9:
                    counts[a, b] += pair if points.lost[i] == 0.0 else 0.0
                    pair *= room[1, a, b]
                    weight = pair * power / (power - 1.0) / (1.0 + room[2, a, b] / emission.width)
                    sound += pair
                    sums[b, COUNT] += pair
                    sums[b, WEIGHT] += weight * inverse * inverse
                    sums[b, PULL] += weight * own * inverse
                    sums[b, SQUARE] += weight * own * own
                    sums[b, ECHO] += weight * own * room[3, 1, a]
        spikes[i] = 1.0 - sound
        for a in range(k):
            room[4, 0, a] = room[4, 1, a] / whole
    return logarithm + math.log(product)
