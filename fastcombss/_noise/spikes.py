"""Spikes: how far out a point must lie, and in units of what."""

import math

from ..kernels.machine.arrays import Floats
from ..kernels.statistics.ranks import distance_at
from .series import at_share, ordered

#: Values are clipped this many spreads from their centre.
CLIP = 3.0
#: The sd of Gaussian noise over its median deviation, and over its range from 10% to 90%.
MAD, DECILES = 1.4826, 1 / 2.563


def outlier_limit(n: int) -> float:
    """How many spreads out a spike lies: further than n points of Gaussian noise reach."""
    return max(math.sqrt(2 * math.log(n)) + 0.6, 4.0)


def spread(residuals: Floats, least: float) -> float:
    """The sd in Gaussian noise. It counts skew, but a second mode only up to a point."""
    some = ordered(residuals)
    wide, narrow = (
        DECILES * (at_share(some, 0.9) - at_share(some, 0.1)),
        MAD * distance_at(some, 0.0, 0.5),
    )
    return max(min(wide, 4 * max(narrow, least)), least)
