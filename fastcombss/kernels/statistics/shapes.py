"""The shape of a change: whether the segments beside it slope, and where exactly it lies."""

import math

from ..machine.arrays import Floats, Ints, Table
from ..machine.compiler import kernel
from ..machine.lanes import ORDINALS, like, load, total

#: A ramp's segments are at most this share as long as the plateau on each side of it.
RAMP_SHARE = 1 / 3
#: A change moves at most MOST_MOVE points. Each side's distribution is that of REFERENCES values
#: from the SURROUNDINGS beyond that.
MOST_MOVE, REFERENCES, SURROUNDINGS = 48, 48, 144
#: No density is below this share of the kernel's peak, so that a spike favours neither side.
LEAST_DENSITY = 3e-4


@kernel
def levers(values: Floats, sds: Floats, segments: Table, out: Floats) -> None:
    """For each segment, the weighted sums of x (y - mean) and of x^2, with x centred, as a row."""
    start = 0
    for row in range(len(segments)):
        own, scales = values[start : segments[row].stop], sds[start:]
        mean = segments[row].mean
        ordinals, whole = load(ORDINALS, 0, 8), len(own) & -8
        firsts = seconds = pulls = like(ordinals, 0.0)
        for i in range(0, whole, 8):
            shares = (ordinals + i) / (load(scales, i, 8) * load(scales, i, 8))
            firsts, seconds = firsts + shares, seconds + shares * (ordinals + i)
            pulls += shares * (load(own, i, 8) - mean)
        first, second, lever = total(firsts), total(seconds), total(pulls)
        for i in range(whole, len(own)):
            weighted = i / (scales[i] * scales[i])
            first += weighted
            second += weighted * i
            lever += weighted * (own[i] - mean)
        out[row, 0], out[row, 1] = lever, second - first * first / segments[row].weight
        start = segments[row].stop


@kernel
def find_ramps(sizes: Ints, jumps: Floats, evidence: Floats, out: Ints) -> int:
    """Fill rows of ``out`` with the segments before and after each ramp, and return their number.

    A ramp is a longest run of short segments whose jumps all go one way, and whose ``evidence`` for
    a slope sums to more than -1: segments of one point have none, and count as sloping.
    """
    count = before = 0
    while before < len(sizes) - 2:
        after, longest, summed = 0, 0, 0.0
        for inner in range(before + 1, len(sizes) - 1):
            if jumps[inner] * jumps[before] <= 0.0 or sizes[inner] > RAMP_SHARE * sizes[before]:
                break
            longest = sizes[inner] if sizes[inner] > longest else longest
            summed += evidence[inner]
            if longest <= RAMP_SHARE * sizes[inner + 1] and summed > -1.0:
                after = inner + 1
        if after:
            out[count, 0], out[count, 1] = before, after
            count += 1
        before = after if after else before + 1
    return count


@kernel(inline=True)
def _density(value: float, sample: Floats, first: int, width: float) -> float:
    """A kernel density from REFERENCES values, up to a factor. The kernel is Student's t3."""
    summed = like(load(sample, 0, 8), LEAST_DENSITY * REFERENCES / 32)
    for i in range(first, first + REFERENCES, 8):
        distance = (load(sample, i, 8) - value) * (1.0 / width)
        root = 1.0 / (distance * distance + 2.0)
        summed += root * root
    return total(summed)  # type: ignore[no-any-return]


@kernel
def place(
    values: Floats,
    cleaned: Floats,
    sds: Floats,
    segments: Table,
    figures: tuple[float, float, int],
    sample: Floats,
    out: Ints,
) -> None:
    """Move each change to where it best divides the points between its two segments.

    A point's evidence is the log ratio of their kernel densities at its value, plus half that of
    their Gaussian likelihoods at its cleaned value. ``figures`` are the kernel's width, the noise's
    variance and the least size of a segment. ``sample`` has room for 2 REFERENCES values.
    """
    width, variance, min_size = figures
    for row in range(len(segments) - 1):
        start = segments[row - 1].stop if row else 0
        change, stop = segments[row].stop, segments[row + 1].stop
        left, right = (change - start - min_size) // 2, (stop - change - min_size) // 2
        low = change - (MOST_MOVE if left > MOST_MOVE else left if left > 0 else 0)
        high = change + (MOST_MOVE if right > MOST_MOVE else right if right > 0 else 0)
        left, right = low - start, stop - high
        left, right = (
            SURROUNDINGS if left > SURROUNDINGS else left,
            SURROUNDINGS if right > SURROUNDINGS else right,
        )
        for k in range(REFERENCES):
            sample[k] = values[low - 1 - (2 * k + 1) * left // (2 * REFERENCES)]
            sample[REFERENCES + k] = values[high + (2 * k + 1) * right // (2 * REFERENCES)]
        before, after = segments[row].mean, segments[row + 1].mean
        own, summed, best = width * (sds[change - 1] + sds[change]) / 2.0, 0.0, 0.0
        out[row] = low
        for i in range(low, high):
            ratio = _density(values[i], sample, 0, own) / _density(
                values[i], sample, REFERENCES, own
            )
            lean = (before - after) * (cleaned[i] - 0.5 * (before + after))
            summed += math.log(ratio) + 0.5 * lean / (variance * sds[i] * sds[i])
            if summed > best:
                best, out[row] = summed, i + 1
