"""What a series has besides changes, and its changes once that is allowed for.

The questions come in this order. docs/noise.md gives the reasons.

1. Are the readings held? Then keep one of each.
2. Is there a season? Then take it out.
3. Do crowded changes visit a few levels? Then the levels' width is the noise.
4. Is the plain fit credible? Then keep it, unless drift is likelier.
5. Otherwise clip the spikes, and fit steps with and without drift. The likelier fit wins.
"""

import numpy as np

from ..kernels.statistics.doubts import LEAST
from .cleaning import Cleaner, least_spread
from .credibility import MANY, OUTLAST, Sharpness, is_tame, sharpness, without_short
from .crowded import LEAST_SWITCHES, LONGEST_STAY, find_crowd
from .drift import fit_drift
from .held import new_readings, thinned
from .reading import Reading, Search, expanded, of_drift, of_plain, of_steps
from .rivals import Rivals, better_drift
from .seasons.periods import find_seasons, sharpened
from .seasons.profile import Season, detrended, fold, season_at, without_spikes
from .series import Engine, Series, Terms, coarser, lengths, medians, pooled
from .steady import fit_steps


def _by_least_squares(series: Series, reading: Reading, terms: Terms) -> Reading:
    """The plain fit to all but the spikes, which is the best there is if the rest is Gaussian."""
    assert reading.outliers is not None
    kept = np.flatnonzero(~reading.outliers)
    choice = Engine(series.take(kept), terms).automatic()
    if len(kept) < terms.min_size or len(choice.segments) > len(reading.stops):
        return reading  # what is left of the tails has made changes
    stops = np.append(kept[choice.segments["stop"][:-1]], len(series.values))
    return reading._replace(stops=stops, penalty=choice.penalty, sigma=choice.sigma)


def _with_spikes(
    series: Series, search: Search, sharp: Sharpness | None, quantum: float
) -> Reading:
    """Question 5."""
    terms, cleaner = search.terms, Cleaner(series, quantum)
    start = sharp and sharp.centre_stops()
    first = cleaned = cleaner.around(start)
    steps = fit_steps(series, first, terms, start is not None)
    if search.thorough or start is None:
        cleaned = cleaner.around(without_short(steps.stops))
        steps = fit_steps(series, cleaned, terms, start is not None)
    sure = sharp is not None and sharp.sure and start is not None
    rivals = Rivals((steps.stops, steps.choice.segments["stop"]), steps.tame, sure)
    compared = cleaner.for_drift(first) if start is None else cleaned
    if (wander := better_drift(compared.series, rivals, search)) is None:
        reading = of_steps(series, cleaned, steps, terms.n)._replace(sharp=start is not None)
        gaussian = steps.tame and search.thorough and not reading.uneven
        return _by_least_squares(series, reading, terms) if gaussian else reading
    if start is not None:  # those steps were no centre to clip around after all
        compared, changes = cleaner.for_drift(cleaner.around(None)), wander.stops[:-1].copy()
        wander = fit_drift(compared.series, changes, terms, least_spread(series), None)
    return of_drift(series, compared, wander, terms.n)


def without_season(series: Series, search: Search) -> Reading:
    """Questions 3 to 5."""
    n, engine = len(series.values), Engine(series, search.terms)
    choice = engine.automatic()
    plain = of_plain(series, choice)
    if n < (LEAST // 2 if search.drift else LEAST) or not engine.noise.sigma:
        return plain
    if not (search.robust or search.drift or engine.doubts(choice.segments)):
        return plain

    sought = search.crowds and series.weights is None and search.robust is None
    crowd = find_crowd(series.values, engine.noise.sigma) if sought else None
    if crowd and crowd.gaussian:
        stops = engine.at(crowd.penalty)["stop"].copy()
        if len(stops) > LEAST_SWITCHES and np.median(lengths(stops)) <= LONGEST_STAY:
            return Reading(stops, series, crowd.penalty, crowd.sigma, 0.0, crowd=crowd)
        crowd = None  # noise alone carried the signal across the borders

    sharp = sharpness(choice.segments, choice.penalty)
    if sharp and sharp.sure and sharp.is_close and not search.drift:
        search = search._replace(drift=False)  # it has no room between such changes
    events = sharp is not None and sharp.has_no_spikes and not (search.robust and sharp.n_brief)
    many = len(plain.stops) > MANY and not search.robust
    if (
        search.robust is False
        or events
        or (many and is_tame(series, choice.segments, sharp is not None))
    ):
        rivals = Rivals((plain.stops,), True, sharp is not None and sharp.sure)
        wander = better_drift(series, rivals, search)
        return (
            of_drift(series, None, wander, search.terms.n)
            if wander
            else plain._replace(sharp=events)
        )

    reading = _with_spikes(series, search, sharp, engine.noise.quantum)
    if crowd and (
        reading.wander or crowd.n_switches < max(4 * len(reading.stops), n / LONGEST_STAY)
    ):
        crowd = None  # too few went unreported to call for a hint
    return (plain if reading.is_plain else reading)._replace(crowd=crowd)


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
    firm = coarser(pooled(reading.cleaned, reading.stops), OUTLAST * reading.penalty)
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
            tuple(find_seasons(series, search.calendar, search.terms))
            if len(series.values) >= LEAST
            else ()
        )
    if not seasons:
        return without_season(series, search)
    reading = without_season(series.less(season_at(seasons, series.positions)), search)
    seasons = _refitted(series, reading, seasons, search)
    reading = without_season(series.less(season_at(seasons, series.positions)), search)
    return reading._replace(seasons=seasons)


def explain(series: Series, search: Search) -> Reading:
    """The changes in a series that fits in memory many times over."""
    firsts = None if search.robust is False else new_readings(series.values)
    if firsts is None:
        return _with_seasons(series, search)
    search = search._replace(terms=thinned(search.terms, firsts))
    return expanded(_with_seasons(series.take(firsts), search), firsts, series)
