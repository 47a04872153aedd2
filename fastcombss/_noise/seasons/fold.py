"""A season's profile, for a known period: the harmonics that repeat from cycle to cycle."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.lazy import lazy
from ...kernels.machine.arrays import Floats, Ints, Table
from ..series import Series, by_point, dot, is_even, lengths, moves_in
from .calendar import Dial
from .harmonics import RIDGE, Harmonics

#: A period that is not whole is tabulated at this many phases, and has at most these harmonics.
PHASES, MOST_HARMONICS = 4096, 64
#: Cycles are compared in at most this many groups. More tell the noise better, and take longer.
GROUPS = 12
#: A harmonic is shrunk by this many times the share of its power that is noise.
SHRINK = 2.0
#: Uneven points are folded phase by phase unless this share of the phases has only one.
LONE_PHASES = 0.1
#: Each harmonic takes this many uneven points. With fewer, the profile swings between them.
POINTS_A_HARMONIC = 12
#: A profile has mean 0 over those of so many equal arcs of its cycle that hold a point.
ARCS = 16


class Season(NamedTuple):
    """A profile of mean 0, at equal steps through one period from time 0, or one of a dial."""

    period: float
    profile: Floats
    dial: Dial | None = None
    #: Where its size varies: the times at which that changes, and a factor for each stretch.
    sizes: tuple[Table, Floats] | None = None

    def factors(self, times: Table) -> Floats | float:
        """Those on its profile at some times."""
        if self.sizes is None:
            return 1.0
        return self.sizes[1][np.searchsorted(self.sizes[0], times, side="right")]

    def at(self, times: Table) -> Floats:
        """Its value at some rising times."""
        if self.sizes is not None:
            return self._replace(sizes=None).at(times) * self.factors(times)
        count, n = len(self.profile), len(times)
        if count == self.period and n and not self.dial and is_even(times):
            first = times[0] % count
            return np.tile(self.profile, n // count + 2)[first : first + n]
        return self.profile.take(phases(*on_dial(times, self.period, self.dial), count))

    def since(self, start: int) -> "Season":
        """The same at its usual size, for times that are counted from this one."""
        dial = self.dial or Dial(self.period, np.zeros(1), None, np.zeros(1, np.int64))
        shifts = dial.shifts + start * (1 if dial.rates is None else dial.rates)
        return Season(
            self.period, self.profile, dial._replace(knots=dial.knots - start, shifts=shifts)
        )


def on_dial(times: Table, period: float, dial: Dial | None) -> tuple[Table, float]:
    """The times and the period as a dial shows them."""
    return (dial.read(times), dial.length) if dial else (times, period)


def phases(times: Table, period: float, count: int) -> Ints:
    """The nearest of ``count`` phases to each time."""
    if count == period and times.dtype.kind == "i":
        found: Ints = times // count
        found *= count
        return np.subtract(times, found, found)
    cycles = times / period
    cycles += 0.5 / count
    cycles -= np.floor(cycles)
    cycles *= count * (1 - 2**-52)  # rounding must not reach a whole cycle
    return cycles.astype(np.int64)


def season_at(seasons: Sequence[Season], times: Table) -> Floats | float:
    """The sum of some seasons."""
    values = [season.at(times) for season in seasons]
    return sum(values[1:], values[0]) if values else 0.0


def on_grid(times: Table) -> bool:
    """Whether they are whole ticks."""
    return times.dtype.kind == "i" or bool(np.all(times == np.rint(times)))


def _fills_phases(times: Table, period: float) -> bool:
    """Whether uneven points fall on whole ticks, and nearly every phase that they visit twice."""
    if period > 4 * len(times) or not on_grid(times):
        return False
    sizes = np.bincount(phases(times, period, int(period)))
    return bool(np.count_nonzero(sizes == 1) < LONE_PHASES * np.count_nonzero(sizes))


class Fold:
    """The least-squares profile of values that hold no trend and no spikes.

    Its ``terms`` are the coefficients of exp(2 pi i h phase), from h = 0. Where the points are
    uneven those overlap, so each harmonic is judged and shrunk by what it adds to the lower ones.
    """

    def __init__(self, series: Series, period: float, dial: Dial | None = None) -> None:
        self.series, self.period, self.dial = series, period, dial
        times, length = on_dial(series.positions, period, dial)
        self._even, weights = not dial and series.is_even, series.weights
        self.whole = length == round(length) and (self._even or _fills_phases(times, length))
        self.count = count = int(length) if self.whole else PHASES
        self.phase = phases(times, length, count)
        self._basis: Harmonics | None = None  # for uneven points
        self.sizes = sizes = np.bincount(self.phase, weights, count)
        self.total = float(len(times) if weights is None else weights.sum())
        sums = np.bincount(self.phase, series.values * (1.0 if weights is None else weights), count)
        if self.whole:
            self.profile = np.where(sizes, sums / (sizes + 1e-300), sums.sum() / self.total)
            self.terms = np.fft.rfft(self.profile) / count
        else:
            most = length / 2 if times.dtype.kind == "i" else MOST_HARMONICS
            most = most if self._even else min(most, len(times) / POINTS_A_HARMONIC)
            self.terms = self._harmonics(sums, int(max(min(most, MOST_HARMONICS), 1)))
            self.profile = np.fft.irfft(self.terms * count, count)
        self.residuals = series.values - self.profile[self.phase]
        self.rss = dot(self.residuals, self.residuals)

    def _harmonics(self, sums: Table, count: int) -> Table:
        """The ``terms`` up to ``count``, from the normal equations."""
        from scipy.linalg import solve_toeplitz

        gram, right = np.fft.rfft([self.sizes, sums])[:, : 2 * count + 1]
        right = right[: count + 1]
        if self._even:
            gram[0] *= 1 + RIDGE
            solved: Table = solve_toeplitz(
                gram, np.concatenate([right[:0:-1].conj(), right]), False
            )
            return solved[count:] * (1 + RIDGE)
        self._basis = Harmonics(gram, count)
        self._scores = self._basis.scores(right[None])[0]
        return self._basis.terms(self._scores)

    @lazy
    def _groups(self) -> tuple[Ints, int, float]:
        """Each point's group of cycles, their number, and how many equal ones they are worth."""
        times, n = self.series.positions, len(self.phase)
        if self._even:
            count, last = int(min(max(n / self.period, 2), GROUPS)), int((n - 1) / self.period)
            firsts = [-(-k * max(last, count) // count) for k in range(1, count)]
            stops = np.array([*(min(math.ceil(k * self.period), n) for k in firsts), n])
            return by_point(np.arange(count), stops), count, count
        cycles = ((times - times[0]) / self.period).astype(np.int64)
        stops = np.append(np.flatnonzero(moves_in(cycles)) + 1, n)
        count = min(max(len(stops) - 1, 2), GROUPS)
        group = by_point((2 * stops - lengths(stops)) * count // (2 * n), stops)
        return group, count, max(n**2 / float(np.sum(np.bincount(group) ** 2.0)), 1.01)

    @lazy
    def ratios(self) -> Floats:
        """Each harmonic's power over its noise: how it varies among groups of cycles."""
        (group, groups, worth), weights, total = self._groups, self.series.weights, self.total
        noise = self.residuals if weights is None else self.residuals * weights
        if self.whole and not self._even:  # every phase counts alike, however few points it has
            noise = noise * (total / self.count / self.sizes[self.phase])
        phase, count = self.phase, self.count
        if self._even and not self.whole:  # so few harmonics need fewer phases
            phase, count = phase >> 4, count >> 4
        sums = np.bincount(group * count + phase, noise, groups * count)
        spectra = np.fft.rfft(sums.reshape(groups, -1))[:, : len(self.terms)]
        used = int(np.count_nonzero(self.sizes)) if self.whole else 2 * len(self.terms) - 1
        left = 1 - max(1 / worth, 0 if self._even else min(used / len(noise), 0.5))
        if self._basis is None:
            variances, powers = (np.abs(spectra) ** 2).sum(axis=0), np.abs(self.terms * total) ** 2
        else:
            squares = (self._basis.scores(spectra) ** 2).sum(axis=0), self._scores**2
            variances, powers = (np.append(own[0], own[1::2] + own[2::2]) for own in squares)
            variances += 1e-12 * self.rss / len(noise)
        ratios: Floats = powers / np.maximum(variances / left, 1e-24 * powers.max() + 1e-300)
        return ratios

    @property
    def surprise(self) -> Floats:
        """For each harmonic from the first, -ln of its chance in noise."""
        freedom = self._groups[2] - 1
        surprise = freedom * np.log1p(self.ratios[1:] / freedom)
        if self.whole and self.count % 2 == 0:  # the last harmonic has no sine
            surprise[-1] /= 2
        return surprise

    def shrunk(self, by: Floats | float) -> Season:
        """The profile, with each harmonic shrunk by so many times the share that is noise."""
        shares = 1.0 - by / np.maximum(self.ratios, by)
        if self._basis is None:
            kept = self.terms * shares
        else:
            kept = self._basis.terms(self._scores * np.repeat(shares, 2)[1:])
        kept[0] = 0.0
        profile = np.fft.irfft(kept * self.count, self.count)
        if self._basis is not None:  # what it does at phases that were not seen is a guess
            profile -= profile.reshape(ARCS, -1)[self.sizes.reshape(ARCS, -1).any(axis=1)].mean()
        return Season(self.period, profile, self.dial)

    @lazy
    def season(self) -> Season:
        """The best guess at the profile."""
        return self.shrunk(SHRINK)

    def misfit(self, values: Floats) -> float:
        """The error with which that would predict these values, by generalised cross-validation."""
        used = min(2 * np.count_nonzero(self.ratios > SHRINK), np.count_nonzero(self.sizes))
        misses = values - self.season.profile[self.phase]
        return float(misses.var() / max(1 - used / len(values), 0.1) ** 2)
