"""What a series has besides changes, and its changes once that is allowed for.

The questions come in this order. docs/noise.md gives the reasons.

1. Are the readings held? Then keep one of each.
2. Is there a season? Then take it out.
3. Is the plain fit plainly right? Then keep it.
4. Do crowded changes visit a few levels? Then the levels' width is the noise.
5. Otherwise clip the spikes, and fit steps with and without drift. The likelier fit wins.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.choice import Choice
from ..kernels.statistics.doubts import LEAST
from . import spikes, steady
from .crowded import LEAST_SWITCHES, LONGEST_STAY, Crowd, find_crowd
from .drift import Wander, fit_drift
from .held import new_readings
from .periods import find_seasons, sharpened
from .profile import Season, detrended, fold, season_at, without_spikes
from .series import SAMPLE, Engine, Series, Terms, by_point, coarser, dot, lengths, medians, pooled

#: Drift must beat steps by this much in -2 ln likelihood, or close steps would pass for it.
MARGIN = 15.0
#: Residuals wander if the means of this many blocks have a lag-1 correlation above WANDERING,
#: or if their own is above SMOOTH.
BLOCKS, WANDERING, SMOOTH = 30, 0.5, 0.97
#: No spread is below this share of the signal's range, which keeps rounding error out.
RESOLUTION = 1e-11


class Search(NamedTuple):
    """What to look for."""

    terms: Terms
    robust: bool | None  #: None if a plain fit that passes its tests will do
    drift: bool | None
    periods: tuple[float, ...] | None  #: None to find them
    calendar: tuple[float, ...] = ()
    crowds: bool = True  #: whether to look for crowded changes
    thorough: bool = True  #: whether to centre again on sharp changes, which rarely moves them


class Reading(NamedTuple):
    """Changes, and what was allowed for to find them."""

    stops: Ints
    cleaned: Series  #: what the changes were selected on: no baseline, no spikes
    penalty: float
    sigma: float
    correlation: float
    outliers: Table | None = None  #: a flag for each point
    seasons: tuple[Season, ...] = ()
    wander: Wander | None = None
    uneven: bool = False
    irregular: bool = False  #: the penalty is the timid one
    hold: float = 1.0  #: points to a reading
    crowd: Crowd | None = None
    sharp: bool = False  #: the plain fit has many sharp changes

    @property
    def is_plain(self) -> bool:
        """Whether nothing was allowed for."""
        found = self.seasons or self.wander or self.uneven or self.irregular or self.hold > 1
        crowded = self.crowd is not None and self.crowd.gaussian
        return not (found or crowded or (self.outliers is not None and self.outliers.any()))


def _plain(series: Series, choice: Choice) -> Reading:
    return Reading(choice.segments["stop"].copy(), series, *choice[1:])


class Rivals(NamedTuple):
    """The fits without drift, of which the first stands if drift does not win."""

    stops: tuple[Ints, ...]
    tame: bool
    sharp: bool = False

    def price(self, n: int, changes: int) -> float:
        """Of so many changes. Only in tame noise, or if sharp, are they cheaper for being many."""
        if self.tame or self.sharp:
            return changes * (2 * math.log(n / max(changes, 1)) + (0 if self.sharp else 4))
        return changes * (2 * math.log(n) + 2)


def _residuals(series: Series, stops: Ints) -> Floats:
    return series.standardised(series.values - by_point(pooled(series, stops)["mean"], stops))


def _steps_cost(series: Series, stops: Ints) -> float:
    """-2 ln likelihood of steps in white or AR(1) noise."""
    noise, size = _residuals(series, stops), len(series.values)
    rss = dot(noise, noise) + 1e-300
    unexplained = max(1 - (dot(noise[1:], noise[:-1]) / rss) ** 2, 1e-12)
    correlated = min(size * math.log(unexplained) + 2 * math.log(size), 0.0)
    return size * math.log(rss / size) + correlated


def _wanders(series: Series, stops: Ints) -> bool:
    noise = _residuals(series, stops)
    width = max(len(noise) // BLOCKS, 1)
    means = noise[: len(noise) // width * width].reshape(-1, width).mean(axis=1)
    smooth = dot(noise[1:], noise[:-1]) > SMOOTH * dot(noise, noise)
    return smooth or dot(means[1:], means[:-1]) > WANDERING * dot(means, means)


def better_drift(series: Series, rivals: Rivals, search: Search, least: float) -> Wander | None:
    """The fit with drift, if it is likelier than these steps and explains what they do not.

    Real noise is often more like a walk than like AR(1), and yet goes nowhere. So drift must also
    do with fewer changes, or take up a slow movement that the steps leave.
    """
    n, stops = search.terms.n, rivals.stops[0]

    def cost(wander: Wander) -> float:
        return wander.deviance + rivals.price(n, wander.n_jumps)

    wander = fit_drift(series, stops[:-1].copy(), search.terms, least, None)
    if 2 * wander.n_jumps > len(stops) > 3:  # many steps can leave the walk nothing to explain
        wander = min(wander, fit_drift(series, stops[:0], search.terms, least, None), key=cost)
    costs = (_steps_cost(series, each) + rivals.price(n, len(each) - 1) for each in rivals.stops)
    advantage = min(costs) - cost(wander)
    if search.drift:
        return wander if advantage > 2 else None
    needed = len(wander.stops) < len(stops) or _wanders(series, stops)
    return wander if needed and advantage > MARGIN else None


def with_drift(series: Series, cleaned: steady.Cleaned | None, wander: Wander, n: int) -> Reading:
    """The reading of a fit with drift, to a series that was cleaned or not."""
    net = (cleaned.series if cleaned else series).less(wander.drift)
    reading = Reading(
        wander.stops, net, wander.penalty, math.sqrt(wander.variance), 0.0, wander=wander
    )
    if cleaned is None:
        return reading
    outliers = (
        np.abs(series.values - cleaned.centre) > spikes.outlier_limit(n) * cleaned.scales.wide
    )
    return reading._replace(outliers=outliers, uneven=cleaned.scales.uneven)


def with_spikes(series: Series, cleaned: steady.Cleaned, steps: steady.Steps, n: int) -> Reading:
    """The reading of steps that were fitted to a cleaned series."""
    distances = medians(series.values, steps.stops)
    np.abs(np.subtract(series.values, distances, out=distances), out=distances)
    return Reading(
        steps.stops,
        cleaned.series,
        steps.penalty,
        steps.choice.sigma,
        steps.choice.correlation,
        outliers=distances > spikes.outlier_limit(n) * cleaned.scales.wide,
        uneven=cleaned.scales.uneven,
        irregular=not steps.tame,
    )


def least_spread(series: Series, quantum: float) -> float:
    """Values on a grid have a spread of about one step, however many of them tie."""
    size = float(
        np.ptp(series.values[:: 1 + len(series.values) // SAMPLE])
    ) * RESOLUTION + 1e-15 * abs(float(series.values[0]))
    return max(0.8 * quantum, size, 1e-140) * float(np.mean(series.roots))


def without_season(series: Series, search: Search) -> Reading:
    """Questions 3 to 5."""
    terms, engine = search.terms, Engine(series, search.terms)
    choice = engine.automatic()
    plain = _plain(series, choice)
    if len(series.values) < (LEAST // 2 if search.drift else LEAST) or not engine.noise.sigma:
        return plain
    if not (search.robust or search.drift or engine.doubts(choice.segments)):
        return plain
    floor = least_spread(series, 0.0)
    if search.robust is False:
        rivals = Rivals((plain.stops,), True)
        wander = None if search.drift is False else better_drift(series, rivals, search, floor)
        return with_drift(series, None, wander, terms.n) if wander else plain

    sought = search.crowds and series.weights is None and not search.robust
    crowd = find_crowd(series.values, engine.noise.sigma) if sought else None
    if crowd and crowd.gaussian:
        stops = engine.at(crowd.penalty)["stop"].copy()
        if len(stops) > LEAST_SWITCHES and np.median(lengths(stops)) <= LONGEST_STAY:
            return Reading(stops, series, crowd.penalty, crowd.sigma, 0.0, crowd=crowd)
        crowd = None  # noise alone carried the signal across the borders
    if not (search.robust or search.drift) and steady.has_brief_events(choice):
        return plain._replace(sharp=True)

    cleaner = steady.Cleaner(series, least_spread(series, engine.noise.quantum))
    first = cleaner.around(start := steady.sharp_stops(choice))
    cleaned, steps = first, steady.fit_steps(series, first, terms)
    if search.thorough or start is None:
        cleaned = steady.recentred(cleaner, steps)
        steps = steady.fit_steps(series, cleaned, terms)
    compared = first if start is None else cleaned
    rivals = Rivals((steps.stops, steps.choice.segments["stop"]), steps.tame, start is not None)
    if search.drift is not False and (
        wander := better_drift(compared.series, rivals, search, floor)
    ):
        if start is not None:  # those steps were no centre to clip around after all
            first = cleaner.around(None)
            wander = fit_drift(first.series, wander.stops[:-1].copy(), terms, floor, None)
        return with_drift(series, first, wander, terms.n)
    reading = with_spikes(series, cleaned, steps, terms.n)
    if crowd and crowd.n_switches < max(4 * len(steps.stops), len(series.values) / LONGEST_STAY):
        crowd = None  # too few went unreported to call for a hint
    return (plain if reading.is_plain else reading)._replace(crowd=crowd, sharp=start is not None)


def fit_seasons(series: Series, periods: tuple[float, ...]) -> tuple[Season, ...]:
    """The seasons of these periods, before anything is known of the steps."""
    seasons: list[Season] = []
    for period in periods:
        rest = series.less(season_at(tuple(seasons), series.positions))
        seasons.append(fold(detrended(rest, period), period).season)
    return tuple(seasons)


def _refitted(
    series: Series, reading: Reading, seasons: tuple[Season, ...], search: Search
) -> tuple[Season, ...]:
    """The seasons again, now that steps and drift are known."""
    rest = series.less(season_at(seasons, series.positions))
    rest = rest.less(reading.wander.drift if reading.wander else 0.0)
    # The marginal changes may come from the errors of these very seasons.
    firm = coarser(pooled(reading.cleaned, reading.stops), steady.OUTLAST * reading.penalty)
    rest = rest.less(medians(rest.values, firm["stop"]))
    better = []
    for season in seasons:
        rest = rest.less(-season.at(series.positions))
        period = season.period
        if search.periods is None:
            period = sharpened(rest, period, search.calendar).season.period
        better.append(fold(without_spikes(rest, period), period).season)
        rest = rest.less(better[-1].at(series.positions))
    return tuple(better)


def _with_seasons(series: Series, search: Search) -> Reading:
    """Questions 2 to 5."""
    if search.periods is not None:
        seasons = fit_seasons(series, search.periods)
    else:
        seasons = (
            tuple(find_seasons(series, search.calendar)) if len(series.values) >= LEAST else ()
        )
    if not seasons:
        return without_season(series, search)
    reading = without_season(series.less(season_at(seasons, series.positions)), search)
    seasons = _refitted(series, reading, seasons, search)
    reading = without_season(series.less(season_at(seasons, series.positions)), search)
    return reading._replace(seasons=seasons)


def expanded(reading: Reading, firsts: Ints, series: Series) -> Reading:
    """A reading of the first point of each hold, for all the points."""
    stops = np.append(firsts[1:], len(series.values))
    weights = 1.0 if reading.cleaned.weights is None else reading.cleaned.weights
    cleaned = Series(
        by_point(reading.cleaned.values, stops),
        by_point(weights / lengths(stops), stops),
        series.positions,
    )
    if wander := reading.wander:
        wander = wander._replace(drift=by_point(wander.drift, stops))
    return reading._replace(
        stops=stops[reading.stops - 1],
        cleaned=cleaned,
        outliers=None if reading.outliers is None else by_point(reading.outliers, stops),
        wander=wander,
        hold=len(series.values) / len(firsts),
    )


def thinned(terms: Terms, firsts: Ints) -> Terms:
    """The terms for one point of each hold."""
    holds = np.diff(firsts)
    return terms._replace(
        n=max(int(terms.n / holds.mean()), len(firsts)),
        min_size=-(-terms.min_size // int(np.median(holds))),
    )


def explain(series: Series, search: Search) -> Reading:
    """The changes in a series that fits in memory many times over."""
    firsts = None if search.robust is False else new_readings(series.values)
    if firsts is None:
        return _with_seasons(series, search)
    search = search._replace(terms=thinned(search.terms, firsts))
    return expanded(_with_seasons(series.take(firsts), search), firsts, series)
