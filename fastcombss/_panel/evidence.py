"""How strongly many channels speak for a change, whether it is in few of them or in all.

In noise each channel's gain is chi-square, with a freedom for each parameter. One test sums them.
The others sum only what they exceed a threshold by, which suits a change in fewer channels.
Each has a bound that noise passes equally rarely, by Chernoff's inequality.
"""

import functools
import math

import numpy as np

from ..kernels.machine.arrays import Floats

#: The values of s at which Chernoff's bound, E exp(s X) / exp(s x), is tried.
TILTS = 0.5 / (1 + np.geomspace(300, 0.002, 100))


@functools.cache
def _tests(d: int, freedom: int) -> tuple[Floats, Floats]:
    """The thresholds, of which the first is 0, and ln E exp(s X) for each of them and each tilt."""
    from scipy.special import chdtr, chdtrc

    shares = [6**k / d for k in range(8) if 2 * 6**k <= d]
    lows, rest = np.array([0.0, *(-2 * np.log(shares) + freedom - 1)])[:, None], 1 - 2 * TILTS
    above = np.exp(-TILTS * lows) * chdtrc(freedom, lows * rest) / rest ** (freedom / 2)
    return lows[:, 0], d * np.log(chdtr(freedom, lows) + above)


def bounds(d: int, price: float, freedom: int = 1) -> tuple[Floats, Floats]:
    """The thresholds for d channels, and the bounds that are as rare as this price is for one."""
    thresholds, cumulants = _tests(d, freedom)
    rarity = (price - freedom - freedom * math.log(price / freedom)) / 2 + math.log(len(thresholds))
    return thresholds, ((cumulants + rarity) / TILTS).min(axis=1)


def scores(gains: Floats, thresholds: Floats, limits: Floats) -> Floats:
    """Each test's score for each row of the channels' gains, on the scale of the plain sum."""
    tests = zip(thresholds, limits[0] - limits, strict=True)
    return np.array([np.maximum(gains - low, 0).sum(axis=1) + bonus for low, bonus in tests])


def as_one_channel(gains: Floats, freedom: int) -> Floats:
    """For each row of the channels' gains, the gain in a single channel that is as rare."""
    thresholds, cumulants = _tests(gains.shape[1], freedom)
    rarity = np.zeros(len(gains))
    for threshold, own in zip(thresholds, cumulants, strict=True):
        sums = np.maximum(gains - threshold, 0).sum(axis=1)
        rarity = np.maximum(rarity, (sums[:, None] * TILTS - own).max(axis=1, initial=0))
    rarity = np.maximum(rarity - math.log(len(thresholds)), 0)
    gain = 2 * rarity + freedom
    for _ in range(4):
        gain = 2 * rarity + freedom + freedom * np.log(gain / freedom)
    return gain
