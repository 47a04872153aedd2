"""Finding the periods of a signal's seasons.

A peak of the periodogram names a candidate. It is a season if its harmonics repeat from cycle
to cycle, and if its profile is not simply a few flat levels, which are changes.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...kernels.machine.arrays import Floats
from ...kernels.rules.auto import price
from ...kernels.statistics.residuals import inflation
from ...kernels.statistics.whiteness import LEAST
from ..series import (
    SAMPLE,
    Series,
    about_means,
    as_points,
    coarser,
    dot,
    fitted,
    lag_one,
    lengths,
    moves_in,
    pooled,
    quantile,
)
from .calendar import NO_CALENDAR, Calendar
from .fold import GROUPS, SHRINK, Fold, Season, on_grid, season_at
from .periodogram import LEAST_CYCLES, SURPRISE, Periodogram, evidence, main_stretch
from .profile import best_fold, fold_on, folded, moving_average, refined, tamed, winsorised

MOST_SEASONS = 3
#: Beyond LONG points, a profile is fitted to this many cycles, or to half a SAMPLE if that is more.
LONG, ENOUGH_CYCLES = 4 * SAMPLE, 24
#: A profile of at most this many flat levels, each at least this long, is changes.
MOST_LEVELS, LEAST_LEVEL = 4, 5
#: Most of a flat level lies within this share of the profile's range.
FLAT = 0.04
#: At least this share of a season must show between steps. Steps cut into a sine leave over half.
SHOWING = 0.42
#: A period serves for another that it keeps in step with, to this share of a cycle over the signal.
IN_STEP = 0.25


def _newton_step(fold: Fold, time: Floats) -> tuple[float, float]:
    """The change of frequency that Gauss-Newton takes, and the RSS that it expects to save."""
    # Noise in the higher harmonics would flatter the profile's slopes, and shorten the step.
    profile = fold.shrunk(SHRINK * np.maximum(np.arange(len(fold.terms)), 1)).profile
    around = np.concatenate([profile[-1:], profile, profile[:1]])
    lever = ((around[2:] - around[:-2]) * (fold.count / 2))[fold.phase] * time
    pull = dot(lever, fold.residuals)
    step = pull / (dot(lever, lever) or 1.0)
    return step, step * pull


def _round_periods(flat: Series, period: float, calendar: Calendar, slip: float) -> list[float]:
    """Those that slip by less than this share of a cycle against a period."""
    span = max(float(flat.positions[-1] - flat.positions[0]), period)
    periods = [*calendar.periods, *[float(round(period))] * on_grid(flat.positions)]
    return [own for own in periods if abs(1 / own - 1 / period) * span < slip]


def sharpened(flat: Series, period: float, calendar: Calendar) -> float:
    """The best period near this one, by Gauss-Newton. A round one wins unless it fits worse."""
    time, n = flat.positions - flat.positions.mean(), len(flat.values)
    exact, span = period + 1e-9, max(float(time[-1] - time[0]), period)
    for _ in range(3):  # round periods are quicker to fold, so go by those while they serve
        if not (near := _round_periods(flat, period, calendar, IN_STEP)):
            break
        step, saved = _newton_step(fold := Fold(flat, near[0]), time)
        if saved < (12 + 0.002 * n) / n * fold.rss:
            return near[0]
        period = 1 / (1 / near[0] + min(max(step, -IN_STEP / span), IN_STEP / span))
        if round(period) == round(near[0]):
            break
    for _ in range(5):
        step = _newton_step(fold := Fold(flat, exact), time)[0]
        exact = max(1 / (1 / exact + min(max(step, -0.25 / span), 0.25 / span)), 2.0)
        if abs(step) * span < 3e-3:
            break
    allowed = fold.rss * (1 + min(12 + 0.03 * n, 150) / n)
    for rounded in _round_periods(flat, exact, calendar, 2 * IN_STEP):
        if any(Fold(flat, rounded, own).rss <= allowed for own in (None, *calendar.dials(rounded))):
            return rounded
    return exact


def _points_in(fold: Fold) -> int:
    """The phases that its points can tell apart."""
    return max(min(round(fold.period), len(fold.phase) // 2), 2)


def _is_flat_levels(fold: Fold) -> bool:
    """Whether a few flat levels describe the profile better than its harmonics do."""
    count, n = _points_in(fold), len(fold.phase)
    profile = fold.profile[np.arange(count) * fold.count // count]
    first = int(np.abs(profile - np.concatenate([profile[-1:], profile[:-1]])).argmax())
    profile = np.concatenate([profile[first:], profile[:first]])
    # A period that is a little off blurs the edges, so levels may also be flat by the eye.
    reach = FLAT * np.ptp(profile)
    points, stops = as_points(np.arange(1, count + 1), 1.0, profile), np.array([count])
    if count > 2 * LEAST_LEVEL:
        stops = coarser(points, count * reach**2, LEAST_LEVEL)["stop"]
    if 1 < len(stops) <= MOST_LEVELS and lengths(stops).min() > LEAST_LEVEL:
        levels = np.split(profile, stops[:-1])
        if all(quantile(np.abs(own - quantile(own, 0.5)), 0.7) < reach for own in levels):
            return True
    variance, fee = max(fold.rss / n / max(n / count - 1, 1), 1e-300), price(count, 1)
    smooth = np.minimum(np.abs(np.fft.rfft(profile)[1:]) ** 2 * 2 / count, fee * variance).sum()
    stops = coarser(points, fee * variance)["stop"]
    if len(stops) > MOST_LEVELS or lengths(stops).min() < LEAST_LEVEL:
        return False
    misses = about_means(Series(profile, None, stops), stops)
    return bool(dot(misses, misses) + fee * variance * (len(stops) - 1) < smooth)


def _penalty(fee: float, noise: Floats) -> float:
    """That many long-run variances of AR(1) noise of mean 0."""
    return fee * dot(noise, noise) / len(noise) * inflation(lag_one(noise))


def is_steps(series: Series, fold: Fold) -> bool:
    """Whether it is flat levels, or steps add up to it, so that it does not show between them."""
    if _is_flat_levels(fold):
        return True
    # Faint harmonics are this very noise, and would show anywhere.
    season, n = fold.shrunk(2 * SURPRISE).profile[fold.phase], len(series.values)
    noise = series.standardised(fold.series.values - season - fold.terms[0].real)
    penalty = _penalty(price(_points_in(fold), 2), noise)
    tame = series._replace(values=tamed(series.values))
    blocks = pooled(tame, np.arange(n, LEAST_LEVEL - 1, -LEAST_LEVEL)[::-1])
    stops = coarser(blocks, penalty)["stop"]
    expected = about_means(series._replace(values=season), stops)
    return dot(about_means(tame, stops), expected) < SHOWING * dot(expected, expected)


def _sharp_fold(level: Series, period: float, calendar: Calendar, rough: Fold | None) -> Fold:
    """That at the best period near this one, which may be that of the ``rough`` fold."""
    flat = level._replace(values=winsorised(level.values))
    if len((main := main_stretch(flat)).values) < len(flat.values):
        period = sharpened(main, period, calendar)  # across a long gap, many periods keep in step
    period = sharpened(flat, period, calendar)
    if rough and rough.period == period and not calendar.dials(period):
        return rough
    return best_fold(level, period, calendar)


def _fold_near(series: Series, period: float, calendar: Calendar) -> Fold:
    level = series.less(moving_average(series, period))
    return refined(series, _sharp_fold(level, period, calendar, None))


def _without_steps(series: Series, fold: Fold) -> Series:
    """Less the steps that stand out even from the noise which they leave in this fold."""
    n = len(series.values)
    penalty = _penalty(price(n, 1), series.standardised(fold.residuals))
    rest = series._replace(values=tamed(series.values - fold.season.profile[fold.phase]))
    steps = coarser(pooled(rest, np.arange(1, n + 1)), penalty, LEAST_LEVEL)
    return series.less(fitted(steps))


def _in_best_half(fold: Fold, span: float) -> float:
    """The evidence for a season in the half where it is clearest, as it may stop in the other."""
    if span < GROUPS * fold.period or fold.surprise[0] < SURPRISE / 3:
        return 0.0
    sums, half = np.cumsum(fold.series.values * fold.profile[fold.phase]), len(fold.phase) // 2
    start = int((sums[half:] - sums[:-half]).argmax())
    own = Fold(fold.series.take(slice(start, start + half)), fold.period, fold.dial)
    return evidence(own.surprise) - SURPRISE  # which pays for the choice


def _at_peaks(series: Series, spectrum: Periodogram, calendar: Calendar) -> Iterator[Fold]:
    """A fold at a round period is quick, and dismisses most peaks that are no season."""
    for period in spectrum.peaks():
        level = series.less(moving_average(series, period))
        near = _round_periods(level, period, calendar, IN_STEP / 2)
        rough = fold_on(level, near[0], None) if near else None
        if rough and evidence(rough.surprise) < SURPRISE / 3:
            continue
        fold = refined(series, _sharp_fold(level, period, calendar, rough))
        needed = SURPRISE if fold.period in calendar.periods else spectrum.price(period)
        # Few cycles differ much by their steps. But steps could make a faint wave repeat, too.
        clear = spectrum.span < GROUPS * period and fold.surprise[0] > SURPRISE
        if clear and evidence(fold.surprise) <= needed:
            fold = _fold_near(_without_steps(series, fold), fold.period, calendar)
        if evidence(fold.surprise) > needed or _in_best_half(fold, spectrum.span) > needed:
            yield fold


def _repeats_within(surprise: Floats) -> int:
    """How often a profile with these harmonics repeats within its own period, as hours in a day."""
    orders = np.arange(1, len(surprise) + 1)
    parts = int(np.gcd.reduce(orders[surprise > SURPRISE + np.log(len(orders))]))
    return parts if parts > 1 and evidence(surprise[orders % parts > 0]) < SURPRISE else 1


def _in_calendar(series: Series, calendar: Calendar) -> Iterator[Fold]:
    gaps = moves_in(series.positions)
    for period in calendar.periods:
        if gaps[gaps < period].sum() + 1 < LEAST_CYCLES * period:  # a longer gap shows no cycle
            continue
        level = series.less(moving_average(series, period))
        dial = calendar.dials(period)[0] if calendar.months_in(period) == 1 else None
        if evidence(surprise := fold_on(level, period, dial).surprise) > SURPRISE:
            if not calendar.months_in(period) and (parts := _repeats_within(surprise)) > 1:
                level = series.less(moving_average(series, period := period / parts))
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
    if evidence(longer.surprise[further]) < spectrum.price(longer.period):
        return fold, spectrum
    return longer, Periodogram(series.less(longer.season.at(series.positions)))


def _next_season(
    series: Series, spectrum: Periodogram, calendar: Calendar, found: list[Season]
) -> tuple[Season, Periodogram] | None:
    """One that is not among those found, and the periodogram that it leaves."""
    for candidate in _candidates(series, spectrum, calendar):
        fold, left = _whole_fold(series, candidate, calendar)
        known = any(abs(fold.period / other.period - 1) < 0.02 for other in found)
        if not known and (fold.period in calendar.periods or not is_steps(series, fold)):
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
