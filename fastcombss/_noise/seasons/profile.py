"""A season's profile, for a known period: the harmonics that repeat from cycle to cycle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.machine.arrays import Floats, Ints, Table
from ..series import Series, quantile, segment_quantiles
from ..spikes import CLIP, MAD, clipped

#: A period that is not whole is tabulated at this many phases, and has at most these harmonics.
PHASES, MOST_HARMONICS = 4096, 64
#: Cycles are compared in at most this many groups. More tell the noise better, and take longer.
GROUPS = 12
#: A harmonic is shrunk by this many times the share of its power that is noise.
SHRINK = 2.0
#: The medians that guard against spikes come from at most this many cycles.
MEDIAN_CYCLES = 64
RIDGE = 1e-4


class Season(NamedTuple):
    """A profile of mean 0, at equal steps through one period from position 0."""

    period: float
    profile: Floats

    def at(self, positions: Ints) -> Floats:
        """Its value at some rising positions."""
        count, n = len(self.profile), len(positions)
        if count == self.period and n and positions[-1] - positions[0] == n - 1:
            first = positions[0] % count
            return np.tile(self.profile, n // count + 2)[first : first + n]
        return self.profile[phases(positions, self.period, len(self.profile))]


class Fold(NamedTuple):
    """What the cycles of a signal have in common."""

    season: Season
    surprise: Floats  #: for each harmonic from the first, -ln of its chance in noise
    residuals: Floats


def phases(positions: Ints, period: float, count: int) -> Ints:
    """The nearest of ``count`` phases to each position."""
    if count == period:
        return positions - positions // count * count
    cycles = positions / period + 0.5 / count
    found: Ints = ((cycles - np.floor(cycles)) * count).astype(np.int64)
    return found


def season_at(seasons: Sequence[Season], positions: Ints) -> Floats | float:
    """The sum of some seasons."""
    values = [season.at(positions) for season in seasons]
    return sum(values[1:], values[0]) if values else 0.0


def moving_average(series: Series, period: float) -> Floats:
    """The mean over one period around each point, which holds no season. Its ends go straight."""
    places = series.positions - series.positions[0]
    span, width = int(places[-1]) + 1, round(period)
    values = series.values
    if span > len(places):  # bridged, or the phases that are missing would tilt the mean
        values = np.interp(np.arange(span), places, values)
    width = max(min(width, span - 1), 1)
    sums = np.concatenate([[0.0], np.cumsum(values - values[0])])
    means = (sums[width:] - sums[:-width]) / width + values[0]
    moves = means[width::width] - means[:-width:width]
    slope = np.median(moves) / width if len(moves) else 0.0
    before, after = np.arange(-(width // 2), 0), np.arange(1, (width + 1) // 2)
    trend: Floats = np.concatenate([means[0] + slope * before, means, means[-1] + slope * after])
    return trend[places] if span > len(places) else trend


def without_spikes(series: Series, period: float) -> Series:
    """Values without a trend, clipped around the median at their phase."""
    count = round(period)
    phase, used = phases(series.positions, period, count), max(MEDIAN_CYCLES * count, 1000)
    sizes = np.bincount(phase[:used], minlength=count)
    in_order = series.values[np.argsort(phase[:used], kind="stable")]
    medians = np.zeros(count)
    medians[sizes > 0] = segment_quantiles(in_order, np.cumsum(sizes[sizes > 0]), 0.5)
    centre = medians[phase]
    distances = np.abs(series.values - centre)
    # Each median is one of the values, which says nothing of the spread.
    limit = CLIP * MAD * quantile(distances, min(0.6 + 0.4 * count / len(phase), 0.9))
    return series._replace(values=clipped(series.values, centre, limit))


def _harmonics(sums: Floats, sizes: Floats, count: int) -> Table:
    """The least-squares coefficients of exp(2 pi i h phase), for h from 0 to ``count``."""
    from scipy.linalg import solve_toeplitz

    gram = np.fft.fft(sizes)[: 2 * count + 1]
    gram[0] *= 1 + RIDGE  # some phases may never be seen
    solved: Table = solve_toeplitz(gram, np.fft.fft(sums)[np.arange(-count, count + 1)])
    return solved[count:] * (1 + RIDGE)


def fold(series: Series, period: float) -> Fold:
    """Fit a season to values that hold no trend and no spikes."""
    whole = period == round(period)
    count, n = int(period) if whole else PHASES, len(series.values)
    phase = phases(series.positions, period, count)
    weights = series.weights
    sizes = np.bincount(phase, weights, count).astype(float)
    sums = np.bincount(phase, series.values * (1.0 if weights is None else weights), count).astype(
        float
    )
    if whole:
        means = np.divide(
            sums, sizes, out=np.full(count, sums.sum() / sizes.sum()), where=sizes > 0
        )
        terms = np.fft.rfft(means) / count
    else:
        terms = _harmonics(sums, sizes, max(min(int(period / 2), MOST_HARMONICS), 1))
    raw = np.fft.irfft(terms * count, count)

    # The noise at each harmonic is how much it varies from one group of cycles to another.
    cycles = ((series.positions - series.positions[0]) / period).astype(np.int64)
    groups = int(min(max(n / period, 2), GROUPS))
    cells = np.minimum(cycles * groups // max(int(cycles[-1]), groups), groups - 1) * count + phase
    noise = (series.values - raw[phase]) * (1.0 if weights is None else weights)
    grouped = np.fft.rfft(np.bincount(cells, noise, groups * count).reshape(groups, count))
    variances = (np.abs(grouped[:, : len(terms)]) ** 2).sum(axis=0) / sizes.sum() ** 2
    variances *= groups / (groups - 1)
    ratios = np.abs(terms) ** 2 / np.maximum(variances, 1e-24 * np.abs(terms).max() ** 2 + 1e-300)

    kept = terms * (1.0 - SHRINK / np.maximum(ratios, SHRINK))
    kept[0] = 0.0
    profile = np.fft.irfft(kept * count, count)
    surprise = (groups - 1) * np.log1p(ratios[1:] / (groups - 1))
    if whole and count % 2 == 0:  # the last harmonic has no sine, and so half the freedom
        surprise[-1] /= 2
    residuals = series.values - profile[phase] - terms[0].real
    return Fold(Season(period, profile), surprise, residuals)


def detrended(series: Series, period: float) -> Series:
    """The series as ``fold`` wants it, before anything is known of its steps."""
    return without_spikes(series.less(moving_average(series, period)), period)
