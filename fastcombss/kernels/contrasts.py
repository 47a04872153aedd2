"""A stream's latest values: their levels, how their means wobble, and the step that stands out.

A *contrast* is the mean of some points less that of some just before them. If those of a and of b
points on each side have the variances V(a) and V(b), one of a points against b has
(V(a) + V(b)) / 2, both in white noise and in a random walk. ``edges`` run from 0 to the number of
values, with the known changes between. ``sums`` are running ones, from 0.
"""

import math

from .machine.arrays import Floats, Ints
from .machine.compiler import kernel

#: The k-th width is NARROWEST 2^k points.
NARROWEST, WIDTHS = 3, 8
#: A contrast may be a missed change, so it counts for at most WILDEST times the mean size.
#: That is found in so many PASSES.
WILDEST, PASSES = 3.5, 5
#: A slope is fitted if it exceeds this many standard errors.
SURE = 5.0
#: A step must keep this share of its size beside the slope of the points around it.
SHARP = 0.3
#: The level before a step must reach back so far, or the step is the end of a burst.
FAR = 24


@kernel
def fit_levels(values: Floats, weights: Floats, ticks: Floats, edges: Ints, out: Floats) -> float:
    """Fill ``out`` with each segment's level plus any slope that all share, and return that."""
    across = along = squares = 0.0
    for again in range(2):
        is_sure = along * along * (len(values) - len(edges) + SURE**2) > SURE**2 * across * squares
        slope = along / across if again and is_sure and across else 0.0
        for k in range(len(edges) - 1):
            first, mass, level, centre = edges[k], 0.0, 0.0, 0.0
            for i in range(first, edges[k + 1]):
                mass += weights[i]
                level += weights[i] * (values[i] - values[first])
                centre += weights[i] * ticks[i]
            level, centre = values[first] + level / mass, centre / mass
            for i in range(first, edges[k + 1]):
                time, miss = ticks[i] - centre, values[i] - level
                out[i] = level + slope * time
                across += weights[i] * time * time
                along += weights[i] * time * miss
                squares += weights[i] * miss * miss
    return slope


@kernel
def leaning(residuals: Floats, levels: Floats, edges: Ints) -> float:
    """How far the segments slope as their neighbours lie, as those cut into a curve do.

    It is Gaussian with the variance of the noise, if the changes are true steps.
    """
    along = across = 0.0
    for k in range(len(edges) - 1):
        first, stop = edges[k], edges[k + 1]
        rise = levels[stop if stop < len(levels) else first] - levels[first - 1 if first else 0]
        way = (1.0 if rise > 0.0 else -1.0 if rise < 0.0 else 0.0) / (stop - first) ** 1.5
        for i in range(first, stop):
            lever = way * (i - (first + stop - 1) / 2)
            along, across = along + lever * residuals[i], across + lever * lever
    return along / math.sqrt(across + 1e-300)


@kernel
def best_split(residuals: Floats, edges: Ints) -> tuple[int, float]:
    """Where one more change gains most, and how much; for residuals of mean 0 in each segment."""
    place, best = 0, 0.0
    for k in range(len(edges) - 1):
        first, stop, total = edges[k], edges[k + 1], 0.0
        for i in range(first + 1, stop):
            total += residuals[i - 1]
            share = (i - first) * (stop - i) / (stop - first)
            if total * total > best * share:
                place, best = i, total * total / share
    return place, best


@kernel(inline=True)
def _mean(sums: Floats, start: int, stop: int) -> float:
    return float(sums[stop] - sums[start]) / (stop - start)


@kernel
def wobble(sums: Floats, edges: Ints, out: Floats) -> None:
    """Three rows, by width: the variance of contrasts within segments, the largest, the points.

    The largest keeps away from the changes, and so from brief outages.
    """
    for k in range(WIDTHS):
        width, limit, largest, count, squares = NARROWEST << k, math.inf, 0.0, 0, 0.0
        stride = 2 + width // 3
        for _ in range(PASSES):
            sizes, squares, count = 0.0, 0.0, 0
            for j in range(len(edges) - 1):
                low, high = edges[j] + width + FAR, edges[j + 1] - width - FAR
                for i in range(edges[j] + width, edges[j + 1] - width + 1, stride):
                    size = abs(sums[i + width] - 2.0 * sums[i] + sums[i - width]) / width
                    largest, count = (
                        size if size > largest and low < i < high else largest,
                        count + 1,
                    )
                    size = size if size < limit else limit
                    sizes, squares = sizes + size, squares + size * size
            limit = WILDEST * sizes / (count + 1e-300)
        out[0, k], out[1, k], out[2, k] = squares / (count + 1e-300), largest, count * stride


@kernel(inline=True)
def _is_sharp(sums: Floats, at: int, side: int, jump: float) -> bool:
    """Whether a jump is more than the slope within so many points on each side explains."""
    half = side // 2
    rise = _mean(sums, at - half, at) - _mean(sums, at - side, at - side + half)
    rise += _mean(sums, at + side - half, at + side) - _mean(sums, at, at + half)
    contrast = _mean(sums, at, at + side) - _mean(sums, at - side, at)
    return (contrast - rise * side / (side - half) / 2) / jump > SHARP


@kernel(inline=True)
def _holds(sums: Floats, start: int, at: int, before: int, after: int, lasting: int) -> bool:
    """Whether a contrast is sharp, and the values further from it keep to their sides."""
    n, low, high = len(sums) - 1, _mean(sums, at - before, at), _mean(sums, at, at + after)
    jump, middle, far = high - low, (high + low) / 2, max(at - FAR, start)
    return (
        _is_sharp(sums, at, min(before, after), jump)
        and (_mean(sums, at + lasting // 2, at + lasting) - middle) * jump > 0.0
        and (_mean(sums, n - max(lasting, after) // 2, n) - middle) * jump > 0.0
        and (before > FAR or (middle - _mean(sums, far, (far + at + 1) // 2)) * jump > 0.0)
    )


@kernel
def best_step(
    sums: Floats, variances: Floats, start: int, first: int, lasting: int
) -> tuple[int, float]:
    """The place and the squared z-score of the clearest contrast that ``_holds``.

    It lies from ``first`` on, in the segment from ``start``, with ``lasting`` points after it.
    """
    n, place, best = len(sums) - 1, first, 0.0
    for at in range(first, n - lasting + 1):
        for j in range(WIDTHS):
            for k in range(j - 1 if j else 0, WIDTHS):
                before, after = NARROWEST << k, NARROWEST << j
                if at - before < start or at + after > n:
                    break
                jump = _mean(sums, at, at + after) - _mean(sums, at - before, at)
                score = 2.0 * jump * jump / (variances[j] + variances[k])
                if score > best and _holds(sums, start, at, before, after, lasting):
                    place, best = at, score
    return place, best
