"""Statistics of each candidate, which no shift, scale or change of sign alters.

A row holds those of the left side, those of the right side, and those of the candidate itself. A
mirror image of the signal only swaps the first two. Heights are shares of the jump, and count as
positive in the direction away from the other side.
"""

import math

from ..machine.arrays import Floats, Ints, Singles
from ..machine.compiler import kernel
from ..machine.lanes import absolute, like, load, maximum, minimum, sqrt, store, total, where_less
from .flanks import BEST, LIKELY, NEAR, Candidates
from .places import DRAWN, WAYS, draw, propose
from .views import (
    BENDS,
    HEAVY,
    HEAVY_STEPS,
    LIGHT,
    REST_STEPS,
    STEPS,
    WEIGHT,
    WIDTHS,
    WILD,
    Views,
    inside,
    mean,
    precision,
    usual_at,
)

#: The statistics of one side and of the candidate itself: for a glance, and for a description.
GLANCE, DESCRIPTION = (8, 16), (80, 72)
#: A jump counts as this much larger when heights are divided by it.
LEAST_JUMP = 0.2
#: The candidates on each side that show what is usual nearby.
NEIGHBOURS = 8
#: The statistics, at the start of a block, whose spread over the candidates is given too.
POOLED = 8


@kernel
def _contrasts(views: Views, c: int, j: int) -> tuple[float, float, float, float, float]:
    """For windows of 2^j points: the step at c, its ``precision``, and the moves beyond each side.

    The last is the step in the heavy view.
    """
    sums, w = views.sums, 1 << j
    before, after = mean(sums, LIGHT, c - w, c), mean(sums, LIGHT, c, c + w)
    left = before - mean(sums, LIGHT, c - 2 * w, c - w) if c > w else 0.0
    right = mean(sums, LIGHT, c + w, c + 2 * w) - after if c + w < len(sums) - 1 else 0.0
    heavy = mean(sums, HEAVY, c, c + w) - mean(sums, HEAVY, c - w, c)
    return after - before, precision(sums, c - w, c, c + w), left, right, heavy


@kernel(inline=True)
def _across(views: Views, found: Candidates, i: int, kind: int) -> tuple[int, int, float, float]:
    """The flanks of this kind, and the levels between them and the candidate."""
    a, b = found.edges[found.flanks[i, kind, 0]], found.edges[found.flanks[i, kind, 1]]
    c = found.edges[i]
    return a, b, mean(views.sums, LIGHT, a, c), mean(views.sums, LIGHT, c, b)


@kernel
def glance(views: Views, found: Candidates, rows: Singles) -> None:
    """The few statistics that tell the hopeless candidates."""
    sums, usual, (sided, own) = views.sums, views.usual, GLANCE
    edges, _, gains, flanks = found
    for i in range(1, len(edges) - 1):
        c, at = edges[i], (i - 1) * (2 * sided + own)
        a, b, before, after = _across(views, found, i, BEST)
        sign, size = 1.0 if after > before else -1.0, abs(after - before) + LEAST_JUMP
        for side in range(2):
            way, k = 2 * side - 1, at + side * sided
            far, near = flanks[i, BEST, side], i + way
            rows[k], rows[k + 1] = abs(edges[far] - c) / 4, abs(edges[near] - c) / 2
            rows[k + 2], rows[k + 3] = math.sqrt(gains[far]) / 3, math.sqrt(gains[near]) / 3
            rows[k + 4] = way * sign * (2 * views.values[c - 1 + side] - before - after) / size
            rows[k + 5] = mean(sums, WILD, c, c + 16 * way)
        k, z = at + 2 * sided, math.sqrt(gains[i]) / 3
        rows[k], rows[k + 1] = size, z
        rows[k + 2] = z / usual_at(views, STEPS, 2.0 * (c - a) * (b - c) / (b - a))
        rows[k + 3] = views.times[c] - views.times[c - 1] - 1.0
        for m in range(4):
            j = 2 * m + 1
            step, sure, left, right, heavy = _contrasts(views, c, j)
            sure *= sign / 3
            rows[k + 4 + m] = step * sure / usual[STEPS, j, 0]
            rows[k + 8 + m] = (step - 0.5 * (left + right)) * sure / usual[BENDS, j, 0]
            rows[k + 12 + m] = heavy * sure / usual[HEAVY_STEPS, j, 0]
            if m < 2:
                rows[at + 6 + m] = 2 * sign * left / size
                rows[at + sided + 6 + m] = 2 * sign * right / size


@kernel(inline=True)
def _flank(
    views: Views, found: Candidates, i: int, far: int, unit: float, rows: Singles, k: int
) -> None:
    """Seven statistics of the stretch up to another candidate. ``unit`` is 1 over the jump."""
    sums, c, e = views.sums, found.edges[i], found.edges[far]
    length, way = abs(e - c), 1 if e > c else -1
    half, brief = way * ((length + 1) // 2), way * inside(length, 1, 4)
    lean = mean(sums, LIGHT, e - half, e) - mean(sums, LIGHT, c, c + half)
    weight = abs(sums[e, WEIGHT] - sums[c, WEIGHT])
    rows[k], rows[k + 1], rows[k + 2] = length / 4, found.odds[far] / 2, 4 * unit * lean
    rows[k + 3] = math.copysign(math.sqrt(weight), unit) * lean / (2 * views.usual[STEPS, 0, 1])
    rows[k + 4] = 2 * unit * (mean(sums, LIGHT, e, 2 * e - c) - mean(sums, LIGHT, c, e))
    rows[k + 5] = 2 * unit * (mean(sums, LIGHT, e, e + 4 * way) - mean(sums, LIGHT, e - brief, e))
    rows[k + 6] = math.sqrt(found.gains[far] / (found.gains[i] + 1.0))


@kernel(inline=True)
def _share_near(typical: Singles, level: float, reach: float) -> float:
    """That of some typical values which lie near a level."""
    count = like(load(typical, 0, 16), 0.0)
    for k in range(0, len(typical), 16):
        count += where_less(absolute(load(typical, k, 16) - level), reach, 1.0, 0.0)
    return total(count) / len(typical)  # type: ignore[no-any-return]


@kernel(inline=True)
def _roughness(values: Floats, c: int, way: int, count: int) -> tuple[float, float]:
    """Over so many points on one side: the mean root of the moves, squared; the share of ties."""
    roots = ties = 0.0
    for k in range(count - 1):
        at = c + k if way > 0 else c - 2 - k
        move = abs(values[at + 1] - values[at])
        roots, ties = roots + math.sqrt(move), ties + (move < 1e-4)
    count = count - 1 if count > 1 else 1
    return (roots / count) * (roots / count), ties / count


@kernel(inline=True)
def _nearby(found: Candidates, jumps: Floats, i: int, rows: Singles, k: int) -> None:
    """Five statistics of the candidates around this one: how many, and how much stronger."""
    first, last = inside(i - NEIGHBOURS, 1, i), inside(i + NEIGHBOURS, i, len(jumps) - 2)
    expected = larger = lasting = stronger = 0.0
    for j in range(first, last + 1):
        if j != i:
            chance = 0.5 + 0.5 * found.odds[j] / math.sqrt(4.0 + found.odds[j] * found.odds[j])
            expected += chance
            larger += chance * (jumps[j] - jumps[i]) / (jumps[j] + jumps[i])
            # Gain over squared jump is about the length of its shorter flank.
            own = jumps[j] if found.gains[j] > 8.0 * jumps[j] * jumps[j] else 0.0
            lasting = own if own > lasting else lasting
            stronger += found.gains[j] > 0.5 * found.gains[i]
    rows[k], rows[k + 1] = (
        expected / 3,
        100 * expected / (found.edges[last + 1] - found.edges[first - 1]),
    )
    rows[k + 2], rows[k + 3] = 3 * larger / (expected + 0.3), lasting / jumps[i]
    rows[k + 4] = stronger / 4


@kernel
def describe(
    views: Views,
    found: Candidates,
    typical: Singles,
    room: tuple[Singles, Floats, Floats],
    places: Ints,
    rows: Singles,
) -> None:
    """All the statistics, and the ``places`` that ``propose`` gives each candidate.

    ``typical`` holds values from all over the signal, in a multiple of 16. ``room`` is that of
    ``propose``, and an item for each edge.
    """
    x, sums, usual, (sided, own) = views.values, views.sums, views.usual, DESCRIPTION
    (drawn, costs, jumps), edges, n = room, found.edges, len(views.values)
    for i in range(1, len(edges) - 1):
        _, _, before, after = _across(views, found, i, BEST)
        jumps[i] = abs(after - before) + LEAST_JUMP
    for i in range(1, len(edges) - 1):
        c, at = edges[i], (i - 1) * (2 * sided + own)
        a, b, before, after = _across(views, found, i, BEST)
        sign, size, centre = 1.0 if after > before else -1.0, jumps[i], 0.5 * (before + after)
        k = at + 2 * sided
        rows[k], rows[k + 1], rows[k + 2] = size, math.sqrt(found.gains[i]) / 3, found.odds[i] / 2
        rows[k + 3] = views.times[c] - views.times[c - 1] - 1.0
        _nearby(found, jumps, i, rows, k + 4)
        for kind in (NEAR, BEST, LIKELY):
            a, b, before, after = _across(views, found, i, kind)
            m, z = k + 9 + 4 * kind, sign * (after - before) * precision(sums, a, c, b) / 3
            rows[m], rows[m + 1] = 2 * sign * (after - before) / size, z
            rows[m + 2] = z / usual_at(views, REST_STEPS, 2.0 * (c - a) * (b - c) / (b - a))
            rows[m + 3] = 2 * sign * (mean(sums, HEAVY, c, b) - mean(sums, HEAVY, a, c)) / size
            for side in range(2):
                far, unit = found.flanks[i, kind, side], (2 * side - 1) * sign / size
                _flank(views, found, i, far, unit, rows, at + side * sided + 7 * kind)
        propose(views, a, c, b, drawn, costs, places[i - 1])
        for j in range(WIDTHS):
            step, sure, left, right, heavy = _contrasts(views, c, j)
            m, sure = k + 22 + 5 * j, sign * sure / 3
            rows[m], rows[m + 1] = 2 * sign * step / size, step * sure / usual[STEPS, j, 0]
            rows[m + 2] = step * sure / usual[REST_STEPS, j, 1]
            rows[m + 3] = (step - 0.5 * (left + right)) * sure / usual[BENDS, j, 1]
            rows[m + 4] = heavy * sure / usual[HEAVY_STEPS, j, 0]
            rows[at + 21 + j], rows[at + sided + 21 + j] = (
                2 * sign * left / size,
                2 * sign * right / size,
            )
            if j == 4:  # what the slope on both sides would make of a gap
                rows[k + 21] = sign * (left + right) / 32 * rows[k + 3] / size
        for side in range(2):
            way, m = 2 * side - 1, at + side * sided + 31
            unit, level = way * sign / size, after if side else before
            length, end = b - c if side else c - a, n - c if side else c
            for j in range(6):
                rows[m + j] = 2 * unit * (x[inside(c - 1 + side + way * j, 0, n - 1)] - centre)
            for j in range(3):
                span = inside(end, 1, 256) if j == 2 else inside(length, 1, 96 if j else 16)
                draw(x, c, c + way * span, centre, drawn, DRAWN)
                for q in range(5):  # from the value that is nearest to the other side
                    rank = (0, 2, 7, 13, 15)[q]
                    rank = rank if unit > 0.0 else DRAWN - 1 - rank
                    rows[m + 6 + 6 * j + q] = 2 * unit * drawn[DRAWN + rank]
                rows[m + 11 + 6 * j] = drawn[DRAWN + 11] - drawn[DRAWN + 4]
            for j in range(4):
                w = 2 << 2 * j
                rows[m + 24 + j] = mean(sums, WILD, c, c + way * w)
                # How far it strays again, which is the noise at this width nearby.
                further = mean(sums, LIGHT, c + 2 * way * w, c + 3 * way * w)
                again = mean(sums, LIGHT, c + 3 * way * w, c + 4 * way * w) - further
                further -= mean(sums, LIGHT, c + way * w, c + 2 * way * w)
                rows[m + 28 + j] = 2 * (abs(further) + abs(again)) / size
            rows[m + 32], rows[m + 33] = _roughness(x, c, way, inside(length, 1, 8))
            rows[m + 34], rows[m + 35] = _roughness(x, c, way, inside(end, 1, 32))
            rows[m + 36], rows[m + 37] = 4 * rows[m + 32] / size, inside(end, 1, 2000) / 10
            rows[m + 38] = math.sqrt(length / abs(sums[c + way * length, WEIGHT] - sums[c, WEIGHT]))
            rows[m + 39], rows[m + 40] = unit * level, views.sds[c - 1 + side]
            rows[m + 41] = 3 * math.sqrt(_share_near(typical, level, 0.25 * size))
            rows[m + 42] = 3 * math.sqrt(_share_near(typical, level + 1e6 * way * sign, 1e6))
            rows[m + 43] = 3 * math.sqrt(_share_near(typical, level, 1.0))
            rows[m + 44] = mean(sums, WILD, c, c + way * length)
            for j in range(1, WAYS):
                rows[m + 44 + j] = inside(way * (places[i - 1, j] - c), 0, n)


@kernel
def squash(rows: Singles, sided: int, own: int) -> None:
    """Draw large values in, to about their fourth root, and rearrange each row for the network.

    The two sides become their mean and half their difference, whose sign a mirror image changes.
    """
    for k in range(0, len(rows), 8):
        value = maximum(minimum(load(rows, k, 8), 1e4), -1e4)
        root = sqrt(sqrt(value * value + 1.0))
        store(rows, k, value / (root * sqrt(root)))
    for at in range(0, len(rows), 2 * sided + own):
        for k in range(at, at + sided, 8):
            left, right = load(rows, k, 8), load(rows, k + sided, 8)
            store(rows, k, (left + right) * 0.5)
            store(rows, k + sided, (right - left) * 0.5)


@kernel
def pool(rows: Singles, sided: int, own: int, found: Candidates, out: Singles) -> float:
    """What the strong candidates are like, which tells steps from a walk where no single one can.

    ``out`` gets weighted means of the squashed rows, without the block whose sign a mirror image
    changes; and then the sds of the first POOLED statistics of the sides, and of the candidates'
    own. Returns the number of changes that the odds expect.
    """
    whole, expected, even = 1e-9, 0.0, sided + own
    for k in range(len(out)):
        out[k] = 0.0
    for i in range(1, len(found.edges) - 1):
        strength, chance = (
            found.gains[i] / (found.gains[i] + 30.0),
            1.0 / (1.0 + math.exp(-found.odds[i])),
        )
        weight, at = strength * strength * chance, (i - 1) * (sided + even)
        whole, expected = whole + weight, expected + chance
        for k in range(0, even, 8):
            value = load(rows, at + k + sided * (k >= sided), 8)
            store(out, k, load(out, k, 8) + value * weight)
            if k == 0 or k == sided:
                squares = even + POOLED * (k > 0)
                store(out, squares, load(out, squares, POOLED) + value * value * weight)
    for k in range(len(out)):
        out[k] /= whole
        if k >= even:
            middle = out[k - even + (sided - POOLED) * (k >= even + POOLED)]
            out[k] = 2 * math.sqrt(abs(out[k] - middle * middle) + 1e-3)
    return expected
