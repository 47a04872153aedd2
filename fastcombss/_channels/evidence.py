"""How strongly many channels speak for a change, whether it is in few of them or in all.

In noise each channel's gain is chi-square with one degree of freedom. One test sums the gains.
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
def _tests(d: int) -> tuple[Floats, Floats]:
    """The thresholds, of which the first is 0, and ln E exp(s X) for each of them and each tilt."""
    from scipy.special import erfc

    shares = [6**k / d for k in range(8) if 2 * 6**k <= d]
    thresholds = np.array([0.0, *(-2 * math.log(share) for share in shares)])[:, None]
    rest = 1 - 2 * TILTS
    above = np.exp(-TILTS * thresholds) * erfc(np.sqrt(thresholds * rest / 2)) / np.sqrt(rest)
    return thresholds[:, 0], d * np.log(1 - erfc(np.sqrt(thresholds / 2)) + above)


def bounds(d: int, price: float) -> tuple[Floats, Floats]:
    """The thresholds for d channels, and the bounds that are as rare as this price is for one."""
    thresholds, cumulants = _tests(d)
    rarity = (price - 1 - math.log(price)) / 2 + math.log(len(thresholds))
    return thresholds, ((cumulants + rarity) / TILTS).min(axis=1)


def strongest(gains: Floats, thresholds: Floats, limits: Floats) -> Floats:
    """For each row of the channels' gains, the strongest test on the scale of the plain sum."""
    tests = zip(thresholds, limits[0] - limits, strict=True)
    return np.max([np.maximum(gains - low, 0).sum(axis=1) + bonus for low, bonus in tests], axis=0)


def as_one_channel(gains: Floats) -> Floats:
    """For each row of the channels' gains, the gain in a single channel that is as rare."""
    thresholds, cumulants = _tests(gains.shape[1])
    rarity = np.zeros(len(gains))
    for threshold, own in zip(thresholds, cumulants, strict=True):
        sums = np.maximum(gains - threshold, 0).sum(axis=1)
        rarity = np.maximum(rarity, (sums[:, None] * TILTS - own).max(axis=1, initial=0))
    rarity = np.maximum(rarity - math.log(len(thresholds)), 0)
    gain = 2 * rarity + 1
    for _ in range(4):
        gain = 2 * rarity + 1 + np.log(gain)
    return gain
