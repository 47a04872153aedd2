"""A change at any earlier point, tested at each new one (FOCuS; Romano et al., 2023).

With W and S the running weight and sum of the values, a change after the point (w, s) gains
(s W - S w)^2 / (w (W - w) W) in RSS. That, like the Poisson deviance, is largest at a corner of
the convex hull of those points, which has about ln n corners. The values are first taken net of
the seasons and of a drift, and clipped around their mean.
"""

import math
from typing import Any

import numpy as np

from .machine.arrays import Floats, Ints, Table
from .machine.compiler import kernel

#: Only a smooth curve has more corners than this on one side, and then the oldest go.
CORNERS = 48
#: A change needs this many points after it. Fewer are spikes.
LEAST_AFTER = 3
#: The size of the noise is followed with a memory of this many points.
MEMORY = 512.0
#: The position and the time of a point, and the count, weight and sum of those before it.
CORNER = np.dtype(
    [(name, "i8") for name in ("position", "time", "count")] + [("weight", "f8"), ("total", "f8")]
)
SEASON = np.dtype([("period", "f8"), ("first", "i8"), ("size", "i8")])
WATCH = np.dtype(
    [
        ("n", "i8"),  # positions so far
        ("time", "i8"),  # of the last, as bits
        ("due", "i8"),  # stop at this n
        ("quiet", "i8"),  # and do not stop for a gain before this one
        ("counts", "i8"),  # whether the values are counts, whose baseline is a logarithm
        ("threshold", "f8"),  # on the gain
        ("reach", "f8"),  # of the clipping; for counts, in roots of the expected count
        ("base", "f8"),  # the drift so far
        ("slope", "f8"),
        ("pull", "f8"),  # the share of each residual that the drift follows
        ("origin", "i8"),  # the position or the time at which the seasons have the phase 0
        ("tick", "f8"),  # the time in a unit of their periods, or 0 if those count positions
        ("floats", "i8"),  # whether the times are the bits of floats
        ("seasons", SEASON, 3),  # each with its place among the profiles; or a size of 0
        ("loudness", "f8"),  # the mean square of the clipped residuals, over that of the reach
        ("least_loudness", "f8"),  # stop below this
        ("end", CORNER),  # of the running sums
        ("best", CORNER),
        ("gain", "f8"),  # of that corner, if it is above the threshold, or else 0
        ("ceiling", "f8"),  # on the gains of all corners, which mostly spares their test
        ("sizes", "i8", 2),
        ("corners", CORNER, (2, CORNERS)),  # the lower side of the hull, and the upper
    ]
)


@kernel(inline=True)
def _deviance(weight: float, total: float, rate: float) -> float:
    return 2.0 * total * math.log(total / (weight * rate)) if total > 0.0 else 0.0


@kernel(inline=True)
def _add_corner(watch: Any, side: int, weight: float, total: float) -> None:
    """The end of the sums becomes a corner, and those go that the next end hides."""
    corners, size = watch.corners[side], watch.sizes[side]
    if size == CORNERS:
        size -= 1
        for k in range(1, size):
            corners[k] = corners[k + 1]
    corners[size] = watch.end
    sign = 1.0 - 2.0 * side
    while size:
        last, before = corners[size], corners[size - 1]
        turn = (total - last.total) * (last.weight - before.weight)
        if sign * (turn - (last.total - before.total) * (weight - last.weight)) > 0.0:
            break
        size -= 1
    watch.sizes[side] = size + 1


@kernel(inline=True)
def _test(watch: Any) -> None:
    """Find the ``best`` corner, if its gain is above the threshold, and lower the ceiling."""
    whole, total, count = watch.end.weight, watch.end.total, watch.end.count
    watch.ceiling = 0.0
    for side in range(2):
        for k in range(1, watch.sizes[side]):
            corner = watch.corners[side, k]
            pull, after = corner.total * whole - total * corner.weight, whole - corner.weight
            gain = pull * pull / (corner.weight * after * whole)
            if watch.counts:  # twice Pearson's statistic bounds the deviance, and is quicker
                gain *= 2.0 * whole / total
                if gain > 0.5 * watch.threshold:
                    gain = _deviance(corner.weight, corner.total, total / whole)
                    gain += _deviance(after, total - corner.total, total / whole)
            watch.ceiling = gain if gain > watch.ceiling else watch.ceiling
            if gain > max(watch.threshold, watch.gain) and count - corner.count >= LEAST_AFTER:
                watch.gain, watch.best = gain, corner


@kernel(inline=True)
def _ticks(watch: Any) -> float:
    """From the origin of the seasons to the end of the sums."""
    if not watch.tick:
        return float(watch.end.position - watch.origin)
    time, origin = np.int64(watch.end.time), np.int64(watch.origin)
    if watch.floats:
        return float((time.view(np.float64) - origin.view(np.float64)) / watch.tick)
    return float(np.uint64(time - origin) / watch.tick)


@kernel(inline=True)
def _take(watch: Any, value: float, profiles: Floats) -> None:
    """Add an observed value to the sums."""
    end, baseline = watch.end, watch.base
    for season in watch.seasons:
        if season.size:
            cycles = _ticks(watch) / season.period + 0.5 / season.size
            baseline += profiles[season.first + int((cycles - math.floor(cycles)) * season.size)]
    # The base starts at the level, which so counts as a few points before the first.
    weight, centre, reach = 1.0, end.total / (end.weight + 2.0), watch.reach
    if watch.counts:
        weight, centre = math.exp(baseline), (end.total + 2.0) / (end.weight + 2.0)
        value, reach = value / weight, reach * math.sqrt(centre / weight) + 0.3 * reach**2 / weight
    else:
        value -= baseline
    miss = value - centre
    miss = reach if miss > reach else -reach if miss < -reach else miss
    watch.base += watch.pull * (miss / centre if watch.counts else miss)
    watch.loudness += ((miss / reach) ** 2 - watch.loudness) * (1 / MEMORY)
    # No gain can rise by more than this value adds to the cost without a change.
    mean = end.total / end.weight if end.count else centre + miss
    added = weight * (centre + miss - mean) ** 2
    watch.ceiling += 2.0 * added / (mean + 1e-300) if watch.counts else added
    whole, total = end.weight + weight, end.total + weight * (centre + miss)
    for side in range(2):
        _add_corner(watch, side, whole, total)
    end.count, end.weight, end.total = end.count + 1, whole, total


@kernel
def advance(
    watches: Table,
    source: int,
    target: int,
    values: Floats,
    times: Ints,
    profiles: Floats,
    past: Floats,
    past_times: Ints,
) -> int:
    """Copy one WATCH to another, and take that through values until it has reason to stop.

    Returns how many it took, or -1 minus that if it stopped. The past are rings, which it writes
    unless they are empty. ``times`` may be empty too.
    """
    if source != target:
        watches[target] = watches[source]
    watch = watches[target]
    slot = watch.n % len(past) if len(past) else 0
    for i in range(len(values)):
        watch.time = watch.end.time = times[i] if len(times) else 0
        if len(past):
            past[slot], past_times[slot] = values[i], watch.time
            slot = slot + 1 if slot + 1 < len(past) else 0
        watch.end.position, watch.n = watch.n, watch.n + 1
        watch.base += watch.slope
        if values[i] == values[i]:
            _take(watch, values[i], profiles)
            if watch.n >= watch.quiet:
                watch.gain = 0.0
                if watch.ceiling > watch.threshold:
                    _test(watch)
                odd = watch.gain > 0.0 or watch.loudness < watch.least_loudness
                if odd or watch.n >= watch.due:
                    return -2 - i
    return len(values)
