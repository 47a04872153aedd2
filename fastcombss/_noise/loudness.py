"""Uneven noise: weights for the stretches that are louder or quieter than the rest."""

from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Table
from ..kernels.statistics.allan import side_means
from .series import Series, at_share, least_spread, moves_in, ordered, quantile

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
    least: float = 0.0  #: the ``least_spread``, if it was needed
    moves: Floats = np.empty(0)  #: likewise a sample of ``moves_of``, sorted, if the noise is even


EVEN = Loudness(None, slice(None))


def moves_of(series: Series) -> Floats:
    """The size of each first difference about their median, for weights of 1."""
    moves = moves_in(series.values)
    moves -= quantile(moves, 0.5)
    if series.weights is not None:
        moves *= np.sqrt(2 / (1 / series.weights[1:] + 1 / series.weights[:-1]))
    return np.abs(moves, out=moves)


def _louder_side(values: Floats, reach: int) -> Floats:
    """For each point, the larger mean of so many boundaries before it and after it."""
    means = np.empty(len(values) + 1 + reach)
    side_means(values, reach, means)
    return np.maximum(means[:-reach], means[reach:])  # type: ignore[no-any-return]


def find_loudness(series: Series) -> Loudness:
    """From the geometric mean of the first differences."""
    moves, reach = moves_of(series), min(SIDE, len(series.values) // 3)
    some, least = ordered(moves), least_spread(series)
    even = Loudness(None, EVEN.moving, least, some)
    if 3 * reach < SIDE or not len(steps := some[some.searchsorted(least, "right") :]):
        return even
    # The offset keeps ties finite, and stops the smallest differences from counting most.
    offset, moving = at_share(steps, 0.1), EVEN.moving
    if np.count_nonzero(moves <= least) >= reach:
        flags = _louder_side((moves > least).astype(float), reach) > 0
        moving = moving if flags.all() else flags
    moves += offset
    loudness = np.exp(_louder_side(np.log(moves, out=moves), reach))
    loudness -= offset * min(len(steps) / len(some), 0.9)
    loudness /= quantile(loudness[moving], 0.5)
    if moving is EVEN.moving and max(loudness.max(), 1 / loudness.min()) < TOLERATED**2:
        return even
    # The ratio's logarithm is 0 up to that of TOLERATED, and then rises twice as fast to meet it.
    ratios = np.maximum(loudness, 1 / loudness)
    ratios = np.minimum(np.maximum((ratios / TOLERATED) ** 2, 1), ratios)
    sds = np.where(loudness < 1, 1 / ratios, ratios)
    return Loudness(
        np.maximum(sds if moving is EVEN.moving else sds * moving, QUIETEST), moving, least
    )
