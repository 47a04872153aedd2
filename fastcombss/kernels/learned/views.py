"""A signal in units of its noise: as it is, lightly clipped, and heavily clipped.

Statistics are means over windows, so the views are kept as weighted running sums.
"""

import math
from typing import NamedTuple

from ..machine.arrays import Floats, Singles
from ..machine.compiler import kernel
from ..machine.lanes import like, load, minimum, total

#: The columns of ``sums``: the weights, and those times the light view, the heavy view, the root
#: of the distance from the wide median, and the light view less the changes that are likely.
WEIGHT, LIGHT, HEAVY, WILD, REST = range(5)
#: The light view is clipped at so many sds from a median of five points, and the heavy one at so
#: many from a wide median. A lower limit tames spikes more, and blurs weak steps.
LIGHT_CLIP, HEAVY_CLIP = 2.5, 2.0
#: Noise within this factor of the usual counts as usual, and none as quieter than QUIETEST.
TOLERATED, QUIETEST = 1.6, 0.4
#: Windows have 1, 2, 4, ... points, in so many widths. Each is sampled at up to SAMPLED places.
WIDTHS, SAMPLED = 10, 2048
#: The rows of ``usual``: steps in the light view, the same beyond its slope, and steps in the
#: heavy view and in the rest.
STEPS, BENDS, HEAVY_STEPS, REST_STEPS = range(4)


class Views(NamedTuple):
    """All but ``times`` are in units of the usual noise, about the median."""

    values: Floats
    light: Floats
    sds: Floats  #: of the noise at each point
    times: Floats  #: in usual gaps
    sums: Floats  #: n + 1 rows of running sums
    usual: Floats  #: [row, width, 2]: the ``spread`` of such contrasts, narrow and wide


@kernel(inline=True)
def within(value: float, low: float, high: float) -> float:
    """The nearest value from low to high."""
    return low if value < low else high if value > high else value


@kernel(inline=True)
def inside(place: int, low: int, high: int) -> int:
    """The nearest place from low to high."""
    return low if place < low else high if place > high else place


@kernel(inline=True)
def _ordered(a: float, b: float) -> tuple[float, float]:
    return a if a < b else b, b if a < b else a


@kernel
def fill_views(views: Views, wide: Floats, loudness: Floats, given: Floats) -> float:
    """Fill ``light``, ``sds`` and ``sums``, and return the share of points whose noise is unusual.

    ``wide`` is a wide running median of the values. ``loudness`` is the sd of the noise around each
    boundary, as a multiple of the ``given`` sds. There are at least three points.
    """
    x, light, sds, _, sums, _ = views
    n, unusual = len(x), 0
    weights = lights = heavies = wilds = 0.0
    sums[0, WEIGHT] = sums[0, LIGHT] = sums[0, HEAVY] = sums[0, WILD] = sums[0, REST] = 0.0
    for i in range(n):
        loud = _ordered(loudness[i - 1 if i else 0], loudness[i if i < n - 1 else i - 1])[1]
        sd = given[i]
        if loud > TOLERATED or loud * TOLERATED < 1.0:
            # The factor leaves 1 smoothly, and meets the loudness at the square of TOLERATED.
            ratio = loud if loud > 1.0 else 1.0 / within(loud, QUIETEST, 1.0)
            ratio = _ordered(ratio * ratio / (TOLERATED * TOLERATED), ratio)[0]
            sd *= within(ratio, 1.0, 1e3) if loud > 1.0 else 1.0 / ratio
            unusual += ratio > TOLERATED
        # The median of five, with the ends mirrored.
        a, b = _ordered(x[abs(i - 2)], x[abs(i - 1)])
        c, d = _ordered(x[n - 1 - abs(n - 2 - i)], x[n - 1 - abs(n - 3 - i)])
        low, high = _ordered(_ordered(a, c)[1], _ordered(b, d)[0])
        near, far, weight = within(x[i], low, high), x[i] - wide[i], 1.0 / (sd * sd)
        light[i], sds[i] = near + within(x[i] - near, -LIGHT_CLIP * sd, LIGHT_CLIP * sd), sd
        weights += weight
        lights += weight * light[i]
        heavies += weight * (wide[i] + within(far, -HEAVY_CLIP * sd, HEAVY_CLIP * sd))
        wilds += weight * math.sqrt(within(abs(far) / sd, 0.0, 100.0))
        sums[i + 1, WEIGHT], sums[i + 1, LIGHT] = weights, lights
        sums[i + 1, HEAVY], sums[i + 1, WILD] = heavies, wilds
    return unusual / n


@kernel
def mean(sums: Floats, column: int, a: int, b: int) -> float:
    """That of the points between two boundaries, in either order; or else of the nearest point."""
    n = len(sums) - 1
    low = inside(a if a < b else b, 0, n - 1)
    high = inside(b if a < b else a, low + 1, n)
    weight = sums[high, WEIGHT] - sums[low, WEIGHT]
    return (sums[high, column] - sums[low, column]) / weight  # type: ignore[no-any-return]


@kernel
def precision(sums: Floats, a: int, c: int, b: int) -> float:
    """1 over the sd that white noise gives the mean over c:b less that over a:c."""
    left = sums[c, WEIGHT] - sums[a if a > 0 else 0, WEIGHT]
    right = sums[b if b < len(sums) else len(sums) - 1, WEIGHT] - sums[c, WEIGHT]
    return math.sqrt(left * right / (left + right))


@kernel
def spread(sizes: Singles, count: int, reach: float) -> float:
    """The s for which the mean of min(size, reach s) is s / 1.25: nearly the sd of Gaussian noise.

    ``sizes`` has room for 16 more than their count.
    """
    for i in range(count, count + 16):
        sizes[i] = 0.0
    found = 1e30
    for _ in range(24):
        summed = like(load(sizes, 0, 16), 0.0)
        for i in range(0, count, 16):
            summed += minimum(load(sizes, i, 16), reach * found)
        found, before = 1.25 * total(summed) / count, found
        if found > 0.97 * before:
            break
    return found


@kernel
def fluctuate(views: Views, row: int, sizes: Singles) -> None:
    """Fill a row of ``usual``, on a scale where white noise gives about 1 at every width.

    A width that is too long for the signal takes the figures of the one before. The places
    lie evenly about the middle, so that a mirror image has the same.
    """
    sums, usual, n = views.sums, views.usual, len(views.values)
    column = HEAVY if row == HEAVY_STEPS else REST if row == REST_STEPS else LIGHT
    for j in range(WIDTHS):
        w = 1 << j
        reach = 2 * w if row == BENDS else w
        if j and 3 * reach > n:
            usual[row, j, 0], usual[row, j, 1] = usual[row, j - 1, 0], usual[row, j - 1, 1]
            continue
        room = n - 2 * reach
        count = 2 * inside(room // w + 1, 1, inside(n // 32, 160, SAMPLED // 2))
        stride = room / (count - 1)
        for k in range(count):
            offset = reach + int((k >> 1) * stride + 0.5)
            c = n - offset if k & 1 else offset
            left, right = (
                sums[c, WEIGHT] - sums[c - w, WEIGHT],
                sums[c + w, WEIGHT] - sums[c, WEIGHT],
            )
            step = (sums[c + w, column] - sums[c, column]) / right
            step -= (sums[c, column] - sums[c - w, column]) / left
            if row == BENDS:
                outer = mean(sums, column, c + w, c + reach) - mean(sums, column, c - reach, c - w)
                step = 1.5 * step - 0.5 * outer
            sizes[k] = abs(step) * math.sqrt(left * right / (left + right))
        usual[row, j, 0] = 1.4 * spread(sizes, count, 1.4) + 0.05
        usual[row, j, 1] = spread(sizes, count, 4.0) + 0.05


@kernel(inline=True)
def usual_at(views: Views, row: int, width: float) -> float:
    """The wide figure of ``usual`` for windows of any width."""
    j = 0
    while j < WIDTHS - 2 and (2 << j) < width:
        j += 1
    share = within(width / (1 << j) - 1.0, 0.0, 1.0)
    return (1.0 - share) * views.usual[row, j, 1] + share * views.usual[row, j + 1, 1]  # type: ignore[no-any-return]
