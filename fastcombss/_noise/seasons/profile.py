"""A season's profile, for a known period: the harmonics that repeat from cycle to cycle."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...kernels.machine.arrays import Floats, Ints, Table
from ...kernels.statistics.excursions import CLIP
from ..series import Series, dot, quantiles, running_median
from ..spikes import MAD

#: A period that is not whole is tabulated at this many phases, and has at most these harmonics.
PHASES, MOST_HARMONICS = 4096, 64
#: Cycles are compared in at most this many groups. More tell the noise better, and take longer.
GROUPS = 12
#: A harmonic is shrunk by this many times the share of its power that is noise.
SHRINK = 2.0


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


def winsorised(values: Floats) -> Floats:
    """Values clipped at twice the size that 98% of them stay within: only the wildest."""
    limit = 2 * quantiles(np.abs(values), 0.98)[0]
    return np.clip(values, -limit, limit)


def tamed(values: Floats) -> Floats:
    """The values with their wildest spikes clipped, before anything is known of them."""
    centre = running_median(values, 1)
    return centre + winsorised(values - centre)


def bridged(series: Series, values: Floats) -> Floats:
    """Values for the series' points, at every position from its first, with lines across gaps."""
    places = series.positions - series.positions[0]
    return values if series.is_even else np.interp(np.arange(places[-1] + 1), places, values)


def moving_average(series: Series, period: float) -> Floats:
    """The mean over one period around each point, which holds no season; at the ends, a line."""
    values = bridged(series, tamed(series.values))
    width = max(min(round(period), len(values) - 1), 1)
    sums = np.concatenate([[0.0], np.cumsum(values - values[0])])
    means = (sums[width:] - sums[:-width]) / width + values[0]
    moves = means[width:] - means[:-width]
    slope = quantiles(moves, 0.5)[0] / width if len(moves) else 0.0
    before, after = np.arange(-(width // 2), 0), np.arange(1, (width + 1) // 2)
    trend: Floats = np.concatenate([means[0] + slope * before, means, means[-1] + slope * after])
    return trend if series.is_even else trend[series.positions - series.positions[0]]


def without_spikes(series: Series, period: float) -> Series:
    """Values that hold no trend, clipped around the median at their phase."""
    count = round(period)
    phase, ranks = phases(series.positions, period, count), np.arange(len(series.values)) // count
    table = np.full((count, ranks[-1] + 1), np.inf)
    table[phase, ranks] = series.values
    table.sort()
    sizes, rows = np.count_nonzero(table < np.inf, axis=1), np.arange(count)
    centre = (table[rows, (sizes - 1) // 2] / 2 + table[rows, sizes // 2] / 2)[phase]
    misses = series.values - centre
    # A median of few values is near one of them, which says nothing of the spread.
    limit = CLIP * MAD * quantiles(np.abs(misses), min(0.6 + 0.4 * count / len(phase), 0.9))[0]
    return series._replace(values=centre + np.clip(misses, -limit, limit))


def detrended(series: Series, period: float) -> Series:
    """The series as a Fold wants it, before anything is known of its steps."""
    return without_spikes(series.less(moving_average(series, period)), period)


class Fold:
    """The least-squares profile of values that hold no trend and no spikes."""

    def __init__(self, series: Series, period: float) -> None:
        self.series, self.period, whole = series, period, period == round(period)
        self.count = count = int(period) if whole else PHASES
        self.phase, weights = phases(series.positions, period, count), series.weights
        self.sizes = sizes = np.bincount(self.phase, weights, count).astype(float)
        sums = np.bincount(self.phase, series.values * (1.0 if weights is None else weights), count)
        if whole:
            means = np.full(count, sums.sum() / sizes.sum())
            self.terms = np.fft.rfft(np.divide(sums, sizes, out=means, where=sizes > 0)) / count
        else:
            self.terms = _harmonics(
                sums.astype(float), sizes, max(min(int(period / 2), MOST_HARMONICS), 1)
            )
        self.profile = np.fft.irfft(self.terms * count, count)
        self.residuals = series.values - self.profile[self.phase]
        self.rss = dot(self.residuals, self.residuals)
        self._groups = int(min(max(len(self.phase) / period, 2), GROUPS))

    @cached_property
    def ratios(self) -> Floats:
        """Each harmonic's power over its noise: how it varies among groups of cycles."""
        series, groups = self.series, self._groups
        cycles = ((series.positions - series.positions[0]) / self.period).astype(np.int64)
        group = np.minimum(cycles * groups // max(int(cycles[-1]), groups), groups - 1)
        noise = self.residuals * (1.0 if series.weights is None else series.weights)
        sums = np.bincount(group * self.count + self.phase, noise, groups * self.count)
        spectra = np.fft.rfft(sums.reshape(groups, -1))[:, : len(self.terms)]
        variances = (np.abs(spectra) ** 2).sum(axis=0) * groups / (groups - 1)
        powers = np.abs(self.terms * self.sizes.sum()) ** 2
        ratios: Floats = powers / np.maximum(variances, 1e-24 * powers.max() + 1e-300)
        return ratios

    @property
    def surprise(self) -> Floats:
        """For each harmonic from the first, -ln of its chance in noise."""
        surprise = (self._groups - 1) * np.log1p(self.ratios[1:] / (self._groups - 1))
        if self.count == self.period and self.count % 2 == 0:  # the last harmonic has no sine
            surprise[-1] /= 2
        return surprise

    def shrunk(self, by: float) -> Season:
        """The profile, with each harmonic shrunk by so many times the share that is noise."""
        kept = self.terms * (1.0 - by / np.maximum(self.ratios, by))
        kept[0] = 0.0
        return Season(self.period, np.fft.irfft(kept * self.count, self.count))

    @cached_property
    def season(self) -> Season:
        """The best guess at the profile."""
        return self.shrunk(SHRINK)


def _harmonics(sums: Floats, sizes: Floats, count: int) -> Table:
    """The least-squares coefficients of exp(2 pi i h phase), for h from 0 to ``count``."""
    from scipy.linalg import solve_toeplitz

    ridge = 1 + 1e-4  # some phases may never be seen
    gram, right = np.fft.rfft(sizes)[: 2 * count + 1], np.fft.rfft(sums)[: count + 1]
    gram[0] *= ridge
    solved: Table = solve_toeplitz(gram, np.append(right[:0:-1].conj(), right))
    return solved[count:] * ridge
