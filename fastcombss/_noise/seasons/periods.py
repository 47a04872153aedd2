"""Finding the periods of a signal's seasons.

A peak of the periodogram names a candidate. It is a season if its harmonics repeat from cycle
to cycle, and if its profile is not simply a few flat levels, which are changes.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...kernels.machine.arrays import Floats, Table
from ...kernels.rules.auto import price
from ...kernels.statistics.doubts import LEAST
from ...kernels.statistics.residuals import inflation
from ..series import (
    SAMPLE,
    Engine,
    Series,
    Terms,
    about_means,
    dot,
    lag_one,
    lengths,
    quantiles,
    running_median,
)
from .profile import (
    Fold,
    Season,
    bridged,
    detrended,
    moving_average,
    season_at,
    tamed,
    winsorised,
    without_spikes,
)

#: -ln of the chance that noise passes for a season.
SURPRISE = math.log(1000)
#: With fewer cycles, a season cannot be told from steps.
LEAST_CYCLES = 3
MOST_SEASONS = 3
#: Beyond LONG points, a profile is fitted to this many cycles, or to half a SAMPLE if that is more.
LONG, ENOUGH_CYCLES = 4 * SAMPLE, 24
#: A peak may be a harmonic of the season up to this one.
MOST_MULTIPLE = 24
#: The periodogram is at least this much finer than the signal resolves.
FINER = 4
#: A profile of at most this many flat levels, each at least this long, is changes.
MOST_LEVELS, LEAST_LEVEL = 4, 5
#: At least this share of a season must show between steps. Steps cut into a sine leave over half.
SHOWING = 0.42


def _evidence(surprise: Floats) -> float:
    """The log-likelihood ratio of a season against none, if harmonic h has 1 chance in 2 h."""
    prior = 0.5 / np.arange(1, len(surprise) + 1)
    terms = np.logaddexp(np.log1p(-prior), np.log(prior) + surprise - np.log1p(surprise))
    return float(terms.sum())


class Periodogram:
    """That of the first differences, in which a step can be clipped, over its running median."""

    def __init__(self, series: Series) -> None:
        from scipy.fft import next_fast_len, rfft

        moves = np.diff(bridged(series, tamed(series.values)))
        moves = winsorised(moves - quantiles(moves, 0.5)[0])
        values, self.span = np.append(0.0, np.cumsum(moves - moves.mean())), len(moves) + 1
        self.size = FINER * 2 * next_fast_len(self.span // 2 + 1, real=True)
        x = np.linspace(-1.0, 1.0, self.span)
        spectrum = rfft(values - values.mean() - x * (dot(x, values) / dot(x, x)), self.size)
        self.power = spectrum.real**2 + spectrum.imag**2
        self.cycles = np.arange(len(self.power)) * (self.span / self.size)
        # Differencing flattens the spectrum of steps and walks, whose floor would fall too steeply.
        flat = self.power * (self.cycles + 1) ** 2
        coarse = np.ascontiguousarray(flat[FINER::FINER])
        floor = running_median(coarse, 1, max(min(5, len(coarse) // 12), 1), 1) / math.log(2)
        floor = np.append(np.full(FINER // 2 + 1, floor[0]), np.repeat(floor, FINER))[: len(flat)]
        self.ratio, self.freedom = flat / (floor + 1e-300), min(24, len(coarse) / 3)

    def surprise(self, bins: Table) -> Floats:
        """-ln of the chance that noise has this much power."""
        return self.freedom * np.log1p(self.ratio[bins] / self.freedom)  # type: ignore[no-any-return]

    def price(self, cycles: Floats | float) -> Floats:
        """The surprise that a search must find, if each octave of periods is as likely."""
        return SURPRISE + np.log(np.maximum(cycles, 1) * math.log(self.span))  # type: ignore[no-any-return]

    def peaks(self) -> list[float]:
        """The periods of the peaks that stand out with most power: beyond doubt, and roughly.

        Where few cycles fit, a peak raises its own floor, so the fold must judge it.
        """
        bins = np.flatnonzero((self.ratio > 3) & (self.cycles >= LEAST_CYCLES - 0.2))
        beside = np.maximum(self.power[bins - 1], self.power[np.minimum(bins + 1, self.size // 2)])
        bins = bins[self.power[bins] >= beside]
        shares = self.surprise(bins) / self.price(self.cycles[bins])
        lists = bins[shares > 0.75], bins[shares > np.minimum(0.2 + self.cycles[bins] / 40, 0.75)]
        best = (own[np.argmax(self.power[own] / own)] for own in lists if len(own))
        return [self.size / peak for peak in dict.fromkeys(best)]

    def multiple(self, period: float) -> int:
        """The multiple of a period whose further harmonics stand out most, or 1."""
        best, most = 1, SURPRISE
        for multiple in range(2, int(min(self.span / LEAST_CYCLES / period, MOST_MULTIPLE)) + 1):
            orders = np.arange(1, min(multiple * period / 2 + 1e-3, 4 * multiple))
            bins = np.rint(orders[orders % multiple > 0] * self.size / (multiple * period))
            bins = np.minimum(bins, self.size // 2).astype(np.int64)
            if (evidence := _evidence(self.surprise(bins)) - 2 * math.log(multiple)) > most:
                best, most = multiple, evidence
        return best


def sharpened(flat: Series, period: float, calendar: Sequence[float]) -> float:
    """The best period near this one, by Gauss-Newton. A round one wins unless it fits worse."""
    time = flat.positions - flat.positions.mean()
    exact, span = period + 1e-9, float(time[-1] - time[0])
    for _ in range(5):
        fold = Fold(flat, exact)
        # The profile's noise would flatter its slopes, and shorten the step.
        profile = fold.season.profile
        lever = (np.roll(profile, -1) - np.roll(profile, 1))[fold.phase] * (fold.count / 2) * time
        step = dot(lever, fold.residuals) / (dot(lever, lever) or 1.0)
        exact = max(1 / (1 / exact + min(max(step, -0.25 / span), 0.25 / span)), 2.0)
        if abs(step) * span < 3e-3:
            break
    allowed = fold.rss * (1 + min(12 + 0.03 * len(time), 150) / len(time))
    for rounded in [*calendar, float(round(exact))]:
        if abs(1 / rounded - 1 / exact) * span < 0.5 and Fold(flat, rounded).rss <= allowed:
            return rounded
    return exact


def _is_flat_levels(fold: Fold) -> bool:
    """Whether a few flat levels describe the profile better than its harmonics do."""
    count, n = round(fold.period), len(fold.phase)
    profile = fold.profile[np.arange(count) * fold.count // count]
    profile = np.roll(profile, -int(np.argmax(np.abs(profile - np.roll(profile, 1)))))
    variance, fee = max(fold.rss / n / max(n / count - 1, 1), 1e-300), price(count, 1)
    smooth = np.minimum(np.abs(np.fft.rfft(profile)[1:]) ** 2 * 2 / count, fee * variance).sum()
    levels = Engine(Series(profile, None, np.arange(count)), Terms(count)).at(fee * variance)
    few = len(levels) <= MOST_LEVELS and lengths(levels["stop"]).min() >= LEAST_LEVEL
    return bool(few and levels["rss"].sum() + fee * variance * (len(levels) - 1) < smooth)


def _is_steps(series: Series, fold: Fold) -> bool:
    """Whether it is flat levels, or steps add up to it, so that it does not show between them."""
    if _is_flat_levels(fold):
        return True
    # Faint harmonics are this very noise, and would show anywhere.
    season, n = fold.shrunk(2 * SURPRISE).at(series.positions), len(series.values)
    noise = series.standardised(fold.series.values - season - fold.terms[0].real)
    penalty = price(round(fold.period), 2) * dot(noise, noise) / n * inflation(lag_one(noise))
    tame = series._replace(values=tamed(series.values))
    stops = Engine(tame, Terms(n, LEAST_LEVEL)).at(penalty)["stop"]
    expected = about_means(series._replace(values=season), stops)
    return dot(about_means(tame, stops), expected) < SHOWING * dot(expected, expected)


def _fold_near(series: Series, period: float, calendar: Sequence[float]) -> Fold:
    level = series.less(moving_average(series, period))
    flat = level._replace(values=winsorised(level.values))
    period = sharpened(flat, period, calendar)
    return Fold(without_spikes(level, period), period)


def _candidates(series: Series, spectrum: Periodogram, calendar: Sequence[float]) -> Iterator[Fold]:
    """The folds at the periodogram's peaks and at the calendar's periods, if they repeat."""
    for period in spectrum.peaks():
        fold = _fold_near(series, period, calendar)
        needed = SURPRISE if fold.period in calendar else spectrum.price(spectrum.span / period)
        if _evidence(fold.surprise) > needed:
            yield fold
    for period in (each for each in calendar if spectrum.span >= LEAST_CYCLES * each):
        if _evidence((fold := Fold(detrended(series, period), period)).surprise) > SURPRISE:
            yield fold


def _whole_fold(series: Series, fold: Fold, calendar: Sequence[float]) -> tuple[Fold, Periodogram]:
    """The fold at the multiple that holds all its harmonics, and the periodogram that is left."""
    spectrum = Periodogram(series.less(fold.season.at(series.positions)))
    if (multiple := spectrum.multiple(fold.period)) == 1:
        return fold, spectrum
    longer = _fold_near(series, multiple * fold.period, calendar)
    further = np.arange(1, len(longer.surprise) + 1) % multiple > 0
    if _evidence(longer.surprise[further]) < spectrum.price(spectrum.span / longer.period):
        return fold, spectrum
    return longer, Periodogram(series.less(longer.season.at(series.positions)))


def find_seasons(series: Series, calendar: Sequence[float]) -> tuple[Season, ...]:
    """The seasons of a series, strongest first. The ``calendar`` suggests periods."""
    if len(series.values) < LEAST:
        return ()
    found, spectrum = list[Season](), Periodogram(series)
    while len(found) < MOST_SEASONS:
        for candidate in _candidates(series, spectrum, calendar):
            fold, left = _whole_fold(series, candidate, calendar)
            known = any(abs(fold.period / other.period - 1) < 0.02 for other in found)
            if not known and (fold.period in calendar or not _is_steps(series, fold)):
                break
        else:
            break
        found.append(fold.season)
        series, spectrum = series.less(fold.season.at(series.positions)), left
    return tuple(found)


def fit_seasons(series: Series, periods: Sequence[float]) -> tuple[Season, ...]:
    """The seasons of these periods, before anything is known of the steps."""
    seasons, n = list[Season](), len(series.values)
    if periods and n > LONG:
        spare = max(n - int(max(SAMPLE / 2, ENOUGH_CYCLES * max(periods))), 0) // 2
        series = series.take(slice(spare, n - spare))
    for period in periods if n > 2 else ():
        rest = series.less(season_at(seasons, series.positions))
        seasons.append(Fold(detrended(rest, period), period).season)
    return tuple(seasons)
