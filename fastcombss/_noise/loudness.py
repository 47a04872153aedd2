"""Uneven noise: weights for the stretches that are louder or quieter than the rest."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Table
from .series import Series, least_spread, quantiles, sample

#: Loudness is measured over this many points on each side. Fewer take clusters of spikes for it.
SIDE = 48
#: Within this factor of the usual it counts as usual, and in full only from the square of that.
TOLERATED = 1.5
#: No stretch counts as quieter than this share of the usual, or a stuck sensor would count for all.
QUIETEST = 0.5


class Loudness(NamedTuple):
    """How the size of the noise varies."""

    sds: Floats | None  #: at each point, over the usual; None if it is even
    moving: Table | slice  #: selects the points at which the signal is not stuck


EVEN = Loudness(None, slice(None))


def moves_of(series: Series) -> Floats:
    """The size of each first difference about their median, for weights of 1."""
    moves = np.diff(series.values)
    moves -= quantiles(moves, 0.5)[0]
    if series.weights is not None:
        moves *= np.sqrt(2 / (1 / series.weights[1:] + 1 / series.weights[:-1]))
    return np.abs(moves, out=moves)


def _louder_side(values: Floats, reach: int) -> Floats:
    """For each point, the larger mean of so many boundaries before it and after it."""
    sums = np.append(0.0, np.cumsum(values))
    means = (sums[reach:] - sums[:-reach]) / reach
    padded = np.pad(means, reach, "edge")
    return np.maximum(padded[:-reach], padded[reach:])  # type: ignore[no-any-return]


def find_loudness(series: Series) -> Loudness:
    """From the geometric mean of the first differences."""
    moves, reach = moves_of(series), min(SIDE, len(series.values) // 3)
    some, least = sample(moves), least_spread(series)
    if 3 * reach < SIDE or not len(steps := some[some > least]):
        return EVEN
    # The offset keeps ties finite, and stops the smallest differences from counting most.
    offset, moved = quantiles(steps, 0.1)[0], (moves > least).astype(float)
    loudness = np.exp(_louder_side(np.log(moves + offset), reach))
    loudness = np.log(loudness - offset * min(len(steps) / len(some), 0.9))
    moving = _louder_side(moved, reach) > 0
    loudness -= quantiles(loudness[moving], 0.5)[0]
    size, tolerated = np.abs(loudness), math.log(TOLERATED)
    if size.max() < 2 * tolerated and moving.all():
        return EVEN
    sds = np.exp(np.copysign(np.clip(2 * (size - tolerated), 0, size), loudness))
    return Loudness(np.maximum(sds * moving, QUIETEST), moving)
