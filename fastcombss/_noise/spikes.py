"""Spikes and bursts: clip them around a robust centre, and tell them from brief events."""

import math

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from .series import Series, lengths, quantile, runs, segment_quantiles

#: Values are clipped this many spreads from the centre. Lower tames more, and blunts brief changes.
CLIP = 3.0
#: The sd of Gaussian noise, over its median deviation, and over its range from 10% to 90%.
MAD, DECILES = 1.4826, 1 / 2.563
#: A brief excursion is flat if its sd is at most this share of its depth.
FLAT = 0.25
#: Where at most RARE other excursions occur, a flat one of PLATEAU points is an event.
RARE, PLATEAU = 2, 5
#: Changes are placed by a Student loss with these degrees of freedom, at most this far away.
FREEDOM, MOST_MOVE = 2.0, 48
#: The wide and the narrow spread are kept within this factor of each other.
APART = 4.0


def _middle_of_three(a: Floats, b: Floats, c: Floats) -> Floats:
    middle: Floats = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    return middle


def _middle_of_five(a: Floats, b: Floats, c: Floats, d: Floats, e: Floats) -> Floats:
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    return _middle_of_three(low, np.minimum(np.maximum(a, b), np.maximum(c, d)), e)


def medians_of_five(values: Floats) -> Floats:
    """The median of each five values. Up to four at the end are left over."""
    return _middle_of_five(*values[: len(values) // 5 * 5].reshape(-1, 5).T.copy())


def running_median(values: Floats) -> tuple[Floats, Floats]:
    """A running median of medians, and a centre to clip around that follows edges and slopes.

    The median spans 75 points, or less of a short signal, so a burst of 30 is a level. The centre
    is the median of three, kept between the medians ten points before and after.
    """
    medians = fives = medians_of_five(values)
    if len(fives) >= 10:
        medians = _middle_of_five(*(fives[k : len(fives) - 4 + k] for k in range(5)))
    if (lag := min(len(fives) // 8, 5)) > 1:
        medians = _middle_of_three(medians[: -2 * lag], medians[lag:-lag], medians[2 * lag :])
    reach = (len(fives) - len(medians)) // 2
    slope = quantile(np.diff(fives), 0.5) if len(fives) > 1 else 0.0
    ends = slope * np.arange(1, reach + 4)
    medians = np.concatenate([medians[0] - ends[-2::-1], medians, medians[-1] + ends])
    before, after = medians[:-4], medians[4:]
    median, low, high = (
        np.repeat(each, 5)[: len(values)]
        for each in (medians[2:-2], np.minimum(before, after), np.maximum(before, after))
    )
    centre = values.copy()
    centre[1:-1] = _middle_of_three(values[:-2], values[1:-1], values[2:])
    return median, np.minimum(np.maximum(centre, low, out=centre), high, out=centre)


def spreads(residuals: Floats, stops: Ints, least: float) -> tuple[Floats, Floats]:
    """For each stretch a wide spread, which counts skew and bursts, and a narrow one.

    Both are the sd in Gaussian noise. The wide one is from the deciles, as the median deviation
    collapses on rounded or skewed noise.
    """
    low, high = (segment_quantiles(residuals, stops, share) for share in (0.1, 0.9))
    wide, narrow = DECILES * (high - low), MAD * segment_quantiles(np.abs(residuals), stops, 0.5)
    wide = np.where(narrow > least, np.minimum(wide, APART * narrow), wide)
    wide = np.maximum(np.where(wide > least, wide, wide.max()), least)
    return wide, np.clip(narrow, wide / APART, wide)


def clipped(values: Floats, centre: Floats, limit: Floats | float) -> Floats:
    """The values, kept within a limit of the centre."""
    inside: Floats = np.maximum(values, bound := centre - limit)
    return np.minimum(inside, np.add(centre, limit, out=bound), out=inside)


def tamed(series: Series) -> Series:
    """The series with its wildest spikes clipped, before anything is known of it."""
    median, centre = running_median(series.values)
    limit = 2 * quantile(np.abs(series.values - median), 0.98)
    return series._replace(values=clipped(series.values, centre, limit))


def outlier_limit(n: int) -> float:
    """How many spreads out a spike lies: further than n points of Gaussian noise reach."""
    return max(math.sqrt(2 * math.log(n)) + 0.6, 4.0)


def brief_events(residuals: Floats, narrow: Floats | float) -> tuple[Ints, Ints]:
    """The starts and stops of excursions that are segments of their own.

    An event is flat, and more than twice as long as any excursion that is not an event.
    """
    limit = outlier_limit(len(residuals)) * narrow
    sides = (residuals > limit).view(np.int8) - (residuals < -limit).view(np.int8)
    starts, stops = runs(sides)
    sizes = stops - starts
    if not len(sizes) or sizes.max() < 3:
        return starts[:0], stops[:0]
    outside = residuals[sides != 0]
    firsts = np.cumsum(sizes) - sizes
    means = np.add.reduceat(outside, firsts) / sizes
    flat = np.add.reduceat(outside * outside, firsts) / sizes <= (1 + FLAT**2) * means**2
    if (
        np.count_nonzero(~flat | (sizes < PLATEAU)) <= RARE
        and sizes[flat].min(initial=PLATEAU) >= PLATEAU
    ):
        return starts[flat], stops[flat]
    least = 3
    while True:
        events = flat & (sizes >= least)
        needed = 2 * sizes[~events].max(initial=0) + 2
        if needed <= least:
            return starts[events], stops[events]
        least = needed


def placed(values: Floats, stops: Ints, narrow: Floats | float, min_size: int) -> Ints:
    """Move each change to where it best divides the values, by a loss that spikes cannot pull."""
    if len(stops) == 1:
        return stops
    levels, sizes, changes = segment_quantiles(values, stops, 0.5), lengths(stops), stops[:-1]
    room = np.clip((sizes - min_size) // 2, 0, MOST_MOVE)
    reach = int(min(room.max(), 4 + len(values) // len(stops) // 4))
    offsets = np.arange(-reach, reach)
    near = np.clip(changes[:, None] + offsets, 0, len(values) - 1)
    scales = np.broadcast_to(narrow, values.shape)
    losses = []
    for level, scale in (
        (levels[:-1], scales[changes - 1 - room[:-1] // 2]),
        (levels[1:], scales[changes + room[1:] // 2]),
    ):
        deviations = (values[near] - level[:, None]) / scale[:, None]
        loss = np.log1p(deviations * deviations / FREEDOM)
        losses.append(loss + 2 / (FREEDOM + 1) * np.log(scale)[:, None])
    costs = np.zeros((len(changes), 2 * reach + 1))
    np.cumsum(losses[0] - losses[1], axis=1, out=costs[:, 1:])
    moves = np.arange(-reach, reach + 1)
    costs[(moves < -room[:-1, None]) | (moves > room[1:, None])] = np.inf
    moved: Ints = np.append(
        changes + moves[np.argmin(costs + 1e-9 * np.abs(moves), axis=1)], stops[-1]
    )
    return moved
