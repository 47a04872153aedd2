"""Crowded changes: every few points, among evenly spaced levels, as in an ion channel.

Such a signal passes for correlated noise. Its histogram gives it away, and shows the true noise.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.doubts import SHORT
from .series import Engine, by_point, dot, lengths, moves_in

#: A histogram of fewer points, or with fewer changes behind it, shows no levels.
LEAST_POINTS, LEAST_CHANGES = 500, 16
#: Levels lie at least this many sigmas apart. Slices of any one distribution lie 3.5 apart.
APART = 3.8
#: The histogram's bins, the length of its transform, and the most levels that are sought.
BINS, SIZE, MOST_PEAKS = 256, 4096, 20


class Crowd(NamedTuple):
    """A fit to levels that recur."""

    stops: Ints
    n_levels: int
    sigma: float
    penalty: float
    gaussian: bool  #: the noise about them is white and Gaussian, and so they are real


def _line(x: Floats, y: Floats, weights: Floats) -> tuple[float, float]:
    """The intercept and the slope, by least squares."""
    x_mean, y_mean = dot(weights, x) / weights.sum(), dot(weights, y) / weights.sum()
    slope = dot(weights * (x - x_mean), y - y_mean) / (dot(weights, (x - x_mean) ** 2) or math.nan)
    return y_mean - slope * x_mean, slope


def lattice(values: Floats) -> tuple[float, float, float] | None:
    """A level, the step between levels and the sd about them, if the histogram has even peaks.

    They come from the strongest wave in the logarithm of its counts.
    """
    low, width = values.min(), np.ptp(values) / (BINS - 1)
    counts = np.bincount(((values - low) / width + 0.5).astype(np.int64)).astype(float)
    waves = np.fft.rfft(np.log1p(counts), SIZE)[: MOST_PEAKS * SIZE // BINS]
    if not (peak := int(np.argmax(np.abs(waves) - np.minimum.accumulate(np.abs(waves))))):
        return None
    step, origin = SIZE / peak, -np.angle(waves[peak]) / (2 * math.pi) * SIZE / peak
    bins = np.arange(float(len(counts)))
    for _ in range(2):  # the histogram's outline pulls the wave aside
        numbers = np.rint((bins - origin) / step)
        origin, step = _line(numbers, bins, np.log1p(counts))
    misses = bins - origin - step * numbers
    spread = math.sqrt(dot(misses * misses, counts) / len(values))
    return (low + width * origin, width * step, width * spread) if APART * spread < step else None


def find_crowd(values: Floats, engine: Engine) -> Crowd | None:
    """The fit for the noise about the levels, if it lingers in them, but not for long."""
    n = len(values)
    near, far = moves_in(values), values[3:] - values[:-3]
    lingers = n >= LEAST_POINTS and dot(near, near) < 0.97 * dot(far, far)
    if not (lingers and (found := lattice(values))):
        return None
    origin, step, sigma = found
    count = int(np.count_nonzero(abs(near) > step))
    if count >= 0.9 * np.count_nonzero(abs(far) > step):  # the test below, but before any fit
        return None
    for _ in range(2):
        penalty = sigma**2 * (2 * math.log(n / max(count, 1)) + 2)
        if 2 * count < LEAST_CHANGES or (count := len(fit := engine.at(penalty))) < LEAST_CHANGES:
            return None
        sizes, numbers = lengths(fit["stop"]), np.rint((fit["mean"] - origin) / step)
        levels = by_point(numbers, fit["stop"])
        # Noise that has two modes leaves its level as often in one step as in many.
        soon, late = (np.count_nonzero(levels[lag:] != levels[:-lag]) for lag in (1, 3))
        if np.median(sizes) > SHORT or soon >= 0.78 * late:
            return None
        origin, step = _line(levels, values, np.ones(n))
        noise = values - origin - step * np.rint((values - origin) / step)
        sigma = math.sqrt(dot(noise, noise) / n)
        if not 0 < APART * sigma < step:
            return None
    # The brief visits must keep to the levels too: 0 is chance, and Gaussian noise gives 0.3.
    visits = noise[by_point(sizes <= SHORT, fit["stop"])]
    wave = np.exp(visits * (2j * math.pi / step)).mean()
    if wave.real < 0.2 + 3 / math.sqrt(len(visits)):
        return None
    # The noise should have no skew, no excess kurtosis and no correlation.
    noise /= sigma
    faults = 3 * abs(wave.imag), np.mean(noise**2 * noise**2) - 3, dot(noise[1:], noise[:-1]) / n
    n_levels = np.count_nonzero(np.bincount((levels - levels.min()).astype(np.int64)) > n / 500)
    return Crowd(fit["stop"].copy(), int(n_levels), sigma, penalty, max(faults) < 0.3)
