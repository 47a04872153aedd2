"""Where a candidate might better lie. Each way suits some signals, and the network chooses."""

import math

from ..machine.arrays import Floats, Ints, Singles
from ..machine.compiler import kernel
from ..machine.lanes import load, total, where_less
from .views import LIGHT, Views, inside, mean, within

#: Where it is; between two levels; between two lines; at the sharpest move; between two densities.
WAYS = 5
#: A side is summed up by this many values, and a candidate moves by at most MOST_MOVE points.
DRAWN, MOST_MOVE = 16, 512
#: No density is below this, so that a spike favours neither side.
LEAST_DENSITY = 2e-3


@kernel
def draw(values: Floats, a: int, b: int, origin: float, room: Singles, at: int) -> None:
    """DRAWN values from between two boundaries, less the origin, in order from ``room[at]`` on.

    They pass through the start of ``room``.
    """
    length, way = abs(b - a), 1 if b > a else -1
    for k in range(DRAWN):
        room[k] = values[a - (way < 0) + way * ((2 * k + 1) * length >> 5)] - origin
        room[at + k] = math.inf
    drawn = load(room, 0, DRAWN)
    for k in range(DRAWN):
        room[at + int(total(where_less(drawn, room[k], 1.0, 0.0)))] = room[k]
    for k in range(at + 1, at + DRAWN):  # ties have left gaps
        room[k] = room[k] if room[k] < math.inf else room[k - 1]


@kernel
def _median_place(costs: Floats, count: int) -> int:
    """That of the distribution whose -ln density these are."""
    least, whole = 0.0, 0.0
    for k in range(count):
        least = costs[k] if costs[k] < least else least
    for k in range(count):
        whole += math.exp(least - costs[k]) if costs[k] < least + 8.0 else 0.0
        costs[k] = whole
    k = 0
    while costs[k] < 0.5 * whole:
        k += 1
    return k


@kernel
def _between_lines(
    views: Views, low: int, high: int, line: tuple[int, float, float, float], costs: Floats
) -> int:
    """``line`` is a place, the height halfway between the sides there, its slope, and the jump."""
    c, middle, slope, jump = line
    costs[0] = 0.0
    for i in range(low, high):
        sd = views.sds[i]
        limit = 0.5 * abs(jump) + 2.0 * sd
        miss = within(views.light[i] - middle - slope * (i + 0.5 - c), -limit, limit)
        costs[i - low + 1] = costs[i - low] + 0.8 * jump * miss / (sd * sd)
    return low + _median_place(costs, high - low + 1)


@kernel(inline=True)
def _density(value: float, room: Singles, at: int, width: float) -> float:
    """A kernel density from DRAWN values, up to a factor. The kernel is Student's t3."""
    distance = (load(room, at, DRAWN) - value) * (1.0 / width)
    root = 1.0 / (distance * distance + 2.0)
    return total(root * root) / width  # type: ignore[no-any-return]


@kernel(inline=True)
def _bandwidth(room: Singles, at: int) -> float:
    """From the shortest run that holds 6 of the DRAWN values, which a second mode leaves alone."""
    shortest = 1e30
    for k in range(at, at + DRAWN - 5):
        shortest = room[k + 5] - room[k] if room[k + 5] - room[k] < shortest else shortest
    return shortest + 0.15


@kernel
def propose(views: Views, a: int, c: int, b: int, room: Singles, costs: Floats, out: Ints) -> None:
    """A place in each of the WAYS for the candidate c, between the flanks a and b.

    ``room`` holds 3 DRAWN values, and ``costs`` 2 MOST_MOVE + 1.
    """
    sums, sd = views.sums, 0.5 * (views.sds[c - 1] + views.sds[c])
    jump = mean(sums, LIGHT, c, b) - mean(sums, LIGHT, a, c)
    reach = int(within(12.0 + 40.0 * sd * sd / (jump * jump + 1e-9), 0.0, MOST_MOVE))
    left, right = inside(c - a, 1, 5 * reach), inside(b - c, 1, 5 * reach)
    low, high = c - inside(reach, 0, 2 * left // 3), c + inside(reach, 0, 2 * right // 3)
    before, after = mean(sums, LIGHT, c - left, c), mean(sums, LIGHT, c, c + right)
    origin = 0.5 * (before + after)
    out[0], out[1] = c, _between_lines(views, low, high, (c, origin, 0.0, after - before), costs)

    draw(views.values, low, c - left, origin, room, DRAWN)
    draw(views.values, high, c + right, origin, room, 2 * DRAWN)
    first, last = inside(low, c - 32, c), inside(high, c, c + 32)
    widths, costs[0] = (_bandwidth(room, DRAWN), _bandwidth(room, 2 * DRAWN)), 0.0
    least = LEAST_DENSITY / (widths[0] + widths[1])
    for i in range(first, last):
        value = views.values[i] - origin
        ratio = _density(value, room, 2 * DRAWN, widths[1]) + least
        ratio /= _density(value, room, DRAWN, widths[0]) + least
        costs[i - first + 1] = costs[i - first] + math.log(ratio)
    out[4] = first + _median_place(costs, last - first + 1)

    left, right = inside(left, 1, 20) >> 1, inside(right, 1, 20) >> 1
    before, after = (
        mean(sums, LIGHT, c - 2 * left - (left == 0), c),
        mean(sums, LIGHT, c, c + 2 * right),
    )
    rise = (before - mean(sums, LIGHT, c - 2 * left, c - left)) * left * left
    rise += (mean(sums, LIGHT, c + right, c + 2 * right) - after) * right * right
    slope = 2.0 * rise / (left * left * left + right * right * right + 1e-9)
    before, after = before + slope * left, after - slope * right
    first, last = inside(low, c - 8, c), inside(high, c, c + 8)
    line = c, 0.5 * (before + after), slope, after - before
    out[2] = _between_lines(views, first, last, line, costs)

    sharpest, out[3] = 0.0, c
    for i in range(inside(low, c - 6, c), inside(high, c, c + 6) + 1):
        move = views.light[i] - views.light[i - 1]
        move = abs(move + mean(sums, LIGHT, i, i + 2) - mean(sums, LIGHT, i - 2, i))
        if move > sharpest:
            sharpest, out[3] = move, i
