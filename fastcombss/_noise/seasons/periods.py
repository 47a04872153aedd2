"""Finding the periods of a signal's seasons.

A peak of the periodogram names a candidate. It is a season if its harmonics repeat from cycle
to cycle, and if its profile is not simply a few flat levels, which are changes.
"""

import itertools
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
from .calendar import NO_CALENDAR, Calendar
from .fold import SHRINK, Fold, Season, on_grid, season_at
from .profile import best_fold, fold_on, folded, moving_average, refined, tamed, winsorised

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
#: It takes uneven points from a grid with at most this many cells for each.
SPARSEST = 4
#: A profile of at most this many flat levels, each at least this long, is changes.
MOST_LEVELS, LEAST_LEVEL = 4, 5
#: At least this share of a season must show between steps. Steps cut into a sine leave over half.
SHOWING = 0.42


def _evidence(surprise: Floats) -> float:
    """The log-likelihood ratio of a season against none, if harmonic h has 1 chance in 2 h."""
    prior = 0.5 / np.arange(1, len(surprise) + 1)
    terms = np.logaddexp(np.log1p(-prior), np.log(prior) + surprise - np.log1p(surprise))
    return float(terms.sum())


def _main_stretch(series: Series) -> Series:
    """The side with more points, of each gap that takes up most of the time."""
    while len(series.values) > 2 * LEAST:
        gaps = np.diff(series.positions)
        if gaps[k := int(np.argmax(gaps))] < (1 - 1 / SPARSEST) * gaps.sum():
            break
        series = series.take(slice(k + 1) if 2 * k >= len(gaps) else slice(k + 1, None))
    return series


def _on_grid(series: Series) -> tuple[Floats, float]:
    """Even values without the wildest moves, with lines across gaps; and the ticks between them."""
    series = series if series.is_even else _main_stretch(series)
    moves = np.diff(tamed(series.values))
    moves = winsorised(moves - (usual := quantiles(moves, 0.5)[0]))
    if series.is_even:
        return np.append(0.0, np.cumsum(moves - moves.mean())), 1.0
    times, heights = series.positions - series.positions[0], np.append(0, np.cumsum(moves + usual))
    cell = max(math.ceil(times[-1] / SPARSEST / len(times)), 1)
    values = np.interp(cell * np.arange(max(times[-1] // cell + 1, LEAST)), times, heights)
    return values - np.linspace(0, values[-1], len(values)), cell


class Periodogram:
    """That of the first differences, in which a step can be clipped, over its running median."""

    def __init__(self, series: Series) -> None:
        from scipy.fft import next_fast_len, rfft

        values, self.cell = _on_grid(series)
        self.span, n = len(values) * self.cell, len(values)
        self.size = FINER * 2 * next_fast_len(n // 2 + 1, real=True)
        x = np.linspace(-1.0, 1.0, n)
        spectrum = rfft(values - values.mean() - x * (dot(x, values) / dot(x, x)), self.size)
        self.power = spectrum.real**2 + spectrum.imag**2
        self.cycles = np.arange(len(self.power)) * (n / self.size)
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
        return [self.cell * self.size / peak for peak in dict.fromkeys(best)]

    def multiple(self, period: float) -> int:
        """The multiple of a period whose further harmonics stand out most, or 1."""
        best, most = 1, SURPRISE
        highest, period = min(self.span / LEAST_CYCLES / period, MOST_MULTIPLE), period / self.cell
        for multiple in range(2, int(highest) + 1):
            orders = np.arange(1, min(multiple * period / 2 + 1e-3, 4 * multiple))
            bins = np.rint(orders[orders % multiple > 0] * self.size / (multiple * period))
            bins = np.minimum(bins, self.size // 2).astype(np.int64)
            if (evidence := _evidence(self.surprise(bins)) - 2 * math.log(multiple)) > most:
                best, most = multiple, evidence
        return best


def sharpened(flat: Series, period: float, calendar: Calendar) -> float:
    """The best period near this one, by Gauss-Newton. A round one wins unless it fits worse."""
    time = flat.positions - flat.positions.mean()
    exact, span = period + 1e-9, max(float(time[-1] - time[0]), period)
    for _ in range(5):
        fold = Fold(flat, exact)
        # The profile's noise would flatter its slopes, and shorten the step.
        profile = fold.shrunk(SHRINK if flat.is_even else SURPRISE).profile
        lever = (np.roll(profile, -1) - np.roll(profile, 1))[fold.phase] * (fold.count / 2) * time
        step = dot(lever, fold.residuals) / (dot(lever, lever) or 1.0)
        exact = max(1 / (1 / exact + min(max(step, -0.25 / span), 0.25 / span)), 2.0)
        if abs(step) * span < 3e-3:
            break
    allowed = fold.rss * (1 + min(12 + 0.03 * len(time), 150) / len(time))
    for rounded in [*calendar.periods, *[float(round(exact))] * on_grid(flat.positions)]:
        dials = (
            (None, *calendar.dials(rounded)) if abs(1 / rounded - 1 / exact) * span < 0.5 else ()
        )
        if any(Fold(flat, rounded, dial).rss <= allowed for dial in dials):
            return rounded
    return exact


def _points_in(fold: Fold) -> int:
    """The phases that its points can tell apart."""
    return max(min(round(fold.period), len(fold.phase) // 2), 2)


def _is_flat_levels(fold: Fold) -> bool:
    """Whether a few flat levels describe the profile better than its harmonics do."""
    count, n = _points_in(fold), len(fold.phase)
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
    penalty = price(_points_in(fold), 2) * dot(noise, noise) / n * inflation(lag_one(noise))
    tame = series._replace(values=tamed(series.values))
    stops = Engine(tame, Terms(n, LEAST_LEVEL)).at(penalty)["stop"]
    expected = about_means(series._replace(values=season), stops)
    return dot(about_means(tame, stops), expected) < SHOWING * dot(expected, expected)


def _fold_near(series: Series, period: float, calendar: Calendar) -> Fold:
    level = series.less(moving_average(series, period))
    flat = level._replace(values=winsorised(level.values))
    if not series.is_even and len((main := _main_stretch(flat)).values) < len(flat.values):
        period = sharpened(main, period, calendar)  # across a long gap, many periods keep in step
    return refined(series, best_fold(level, sharpened(flat, period, calendar), calendar))


def _at_peaks(series: Series, spectrum: Periodogram, calendar: Calendar) -> Iterator[Fold]:
    for period in spectrum.peaks():
        fold, price = _fold_near(series, period, calendar), spectrum.price(spectrum.span / period)
        if _evidence(fold.surprise) > (SURPRISE if fold.period in calendar.periods else price):
            yield fold


def _in_calendar(series: Series, calendar: Calendar) -> Iterator[Fold]:
    span = series.positions[-1] - series.positions[0] + 1
    for period in (each for each in calendar.periods if span >= LEAST_CYCLES * each):
        level = series.less(moving_average(series, period))
        dial = calendar.dials(period)[0] if calendar.months_in(period) == 1 else None
        if _evidence(fold_on(level, period, dial).surprise) > SURPRISE:
            yield refined(series, best_fold(level, period, calendar))


def _candidates(series: Series, spectrum: Periodogram, calendar: Calendar) -> Iterator[Fold]:
    """The folds that repeat. Gaps give a season's peak aliases, so then the calendar goes first."""
    kinds = _at_peaks(series, spectrum, calendar), _in_calendar(series, calendar)
    return itertools.chain(*kinds[:: 1 if series.is_even else -1])


def _whole_fold(series: Series, fold: Fold, calendar: Calendar) -> tuple[Fold, Periodogram]:
    """The fold at the multiple that holds all its harmonics, and the periodogram that is left."""
    spectrum = Periodogram(series.less(fold.season.at(series.positions)))
    if (multiple := spectrum.multiple(fold.period)) == 1:
        return fold, spectrum
    longer = _fold_near(series, multiple * fold.period, calendar)
    further = np.arange(1, len(longer.surprise) + 1) % multiple > 0
    if _evidence(longer.surprise[further]) < spectrum.price(spectrum.span / longer.period):
        return fold, spectrum
    return longer, Periodogram(series.less(longer.season.at(series.positions)))


def _next_season(
    series: Series, spectrum: Periodogram, calendar: Calendar, found: list[Season]
) -> tuple[Season, Periodogram] | None:
    """One that is not among those found, and the periodogram that it leaves."""
    for candidate in _candidates(series, spectrum, calendar):
        fold, left = _whole_fold(series, candidate, calendar)
        known = any(abs(fold.period / other.period - 1) < 0.02 for other in found)
        if not known and (fold.period in calendar.periods or not _is_steps(series, fold)):
            return fold.season, left
    return None


def find_seasons(series: Series, calendar: Calendar) -> tuple[Season, ...]:
    """The seasons of a series, strongest first. The ``calendar`` suggests periods."""
    if len(series.values) < LEAST:
        return ()
    found, rest, spectrum = list[Season](), series, Periodogram(series)
    for _ in range(2 * MOST_SEASONS):
        if len(found) == MOST_SEASONS or not (
            more := _next_season(rest, spectrum, calendar, found)
        ):
            break
        season, spectrum = more
        if found and season.profile.var() > max(other.profile.var() for other in found):
            # Those may only have shared some of its harmonics, so they must be found again.
            found, season = [], _fold_near(series, season.period, calendar).season
            spectrum = Periodogram(series.less(season.at(series.positions)))
        found.append(season)
        rest = series.less(season_at(found, series.positions))
    return tuple(found)


def found_again(series: Series, periods: Sequence[float], calendar: Calendar) -> tuple[Season, ...]:
    """The seasons near these periods."""
    seasons = list[Season]()
    for period in periods:
        rest = series.less(season_at(seasons, series.positions))
        seasons.append(_fold_near(rest, period, calendar).season)
    return tuple(seasons)


def fit_seasons(
    series: Series, periods: Sequence[float], calendar: Calendar = NO_CALENDAR
) -> tuple[Season, ...]:
    """The seasons of these periods, before anything is known of the steps."""
    seasons, n = list[Season](), len(series.values)
    if periods and n > LONG:
        # A clock that is set back or forward outside a shorter stretch could not be told from time.
        cycle = max(periods) * n / (series.positions[-1] - series.positions[0] + 1)
        spare = max(n - int(max(SAMPLE / 2, ENOUGH_CYCLES * cycle)), 0) // 2 * (not calendar.local)
        series = series.take(slice(spare, n - spare))
    for period in periods if n > 2 else ():
        rest = series.less(season_at(seasons, series.positions))
        seasons.append(folded(rest, period, calendar).season)
    return tuple(seasons)
