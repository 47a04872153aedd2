"""Changes every few points between levels that recur, as in an ion channel.

Such a signal passes for correlated noise. What gives it away is its histogram: peaks of one
width, in which it lingers. That width is the noise.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats
from .series import SAMPLE, dot

#: A histogram of fewer points, or one with fewer changes behind it, shows no levels.
LEAST_POINTS, LEAST_SWITCHES = 500, 20
MOST_LEVELS = 16
#: Bins to the sigma of the first differences, and the most bins.
FINENESS, MOST_BINS = 8, 4000
#: Between two levels the histogram falls to this share of the lower peak.
VALLEY = 0.6
#: The signal lingers if it leaves its level in one step at most this share as often as in LAG.
LINGERING, LAG = 0.7, 16
#: Levels lie at least this many sigmas apart. Slices of any one distribution lie under 3.5 apart.
APART = 4.0
#: They are no wider than first differences show, but for this factor.
WIDER = 1.25
#: Changes are crowded if half of the stays are at most this long.
LONGEST_STAY = 10


class Crowd(NamedTuple):
    """Levels that recur."""

    n_levels: int
    n_switches: int
    sigma: float
    penalty: float
    gaussian: bool  #: they are evenly spaced, in white noise of one width, and so real


def _peaks(counts: Floats) -> list[int]:
    """The bins of the peaks that a deep and significant valley keeps apart."""
    peaks, valley = [0], 0.0
    for i in np.flatnonzero((counts[1:-1] > counts[:-2]) & (counts[1:-1] >= counts[2:])) + 1:
        valley, lower = counts[peaks[-1] : i].min(), min(counts[i], counts[peaks[-1]])
        if valley < VALLEY * lower and math.sqrt(lower) - math.sqrt(valley) > 1.5:
            peaks.append(int(i))
        elif counts[i] > counts[peaks[-1]]:
            peaks[-1] = int(i)
    return peaks


def find_crowd(values: Floats, rough_sigma: float) -> Crowd | None:
    """The levels, if the signal switches between some. Close changes inflate ``rough_sigma``."""
    if len(values) < LEAST_POINTS or np.ptp(values) * FINENESS >= MOST_BINS * rough_sigma:
        return None
    width, low = rough_sigma / FINENESS, values.min()
    histogram = np.bincount(((values - low) / width).astype(np.int64))
    counts: Floats = np.convolve(np.pad(histogram, 2), np.hanning(FINENESS + 1))
    valleys = [a + np.argmin(counts[a:b]) for a, b in itertools.pairwise(_peaks(counts))]
    borders, count = low + (np.array(valleys) - FINENESS // 2 - 1.5) * width, len(valleys) + 1
    if (
        not 2 <= count <= MOST_LEVELS or len(np.unique(values[:SAMPLE])) < 10 * count
    ):  # a grid has peaks too
        return None
    levels = np.searchsorted(borders, values)
    sizes = np.maximum(np.bincount(levels, minlength=count), 1)
    switches = np.flatnonzero(levels[1:] != levels[:-1])
    in_time = np.count_nonzero(levels[LAG:] != levels[:-LAG])
    if not LEAST_SWITCHES <= len(switches) <= LINGERING * in_time:
        return None
    if np.median(np.diff(switches)) > LONGEST_STAY:
        return None
    means = np.bincount(levels, values, count) / sizes
    noise = values - means[levels]
    variance = dot(noise, noise) / len(values)
    if (
        np.median(np.abs(means[levels[switches + 1]] - means[levels[switches]])) ** 2
        < APART**2 * variance
        or variance > (WIDER * rough_sigma) ** 2
    ):
        return None
    widths = np.bincount(levels, np.abs(noise), count) / sizes / math.sqrt(variance * 2 / math.pi)
    gaussian = (
        np.ptp(np.log(np.diff(means))) < 0.5
        and np.all(np.abs(np.log(widths[sizes >= 30])) < 0.4)
        and np.mean(noise * noise > 16 * variance) < 0.005
        and dot(noise[1:], noise[:-1]) < 0.5 * variance * len(values)
    )
    penalty = variance * (2 * math.log(len(values) / len(switches)) + 2)
    return Crowd(count, len(switches), math.sqrt(variance), penalty, bool(gaussian))
