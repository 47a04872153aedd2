"""The default for a series in memory. docs/noise.md states it.

1. Keep one of each held reading, and take out the seasons where they hold.
2. If the plain fit then leaves white Gaussian noise, it stands.
3. Otherwise the network gives each candidate its odds.
4. With the changes known, estimate the drift, the spikes and the noise. If that is just Gaussian
   noise, and the plain fit has about as many changes, the plain fit stands after all.
5. Where the signal keeps to a few levels, a hidden Markov chain takes the place of all three.
"""

import math

import numpy as np

from .._noise.drift import BLOCK, IN_SEGMENT, Fitter, in_blocks, residuals_about
from .._noise.held import new_readings, thinned
from .._noise.odds import left_out, lower_penalty, odds_in
from .._noise.seasons.fold import GROUPS, Season, season_at
from .._noise.seasons.holding import where_they_hold
from .._noise.seasons.periods import find_seasons, fit_seasons, found_again
from .._noise.series import Engine, Series, by_point, pooled
from ..kernels.machine.arrays import Floats
from ..kernels.rules.choice import Choice
from ..kernels.statistics.whiteness import LEAST
from .changes import find_changes
from .levels.choice import asked, plain_to_see
from .levels.decoding import decoded, reading_of
from .reading import Reading, Search, expanded
from .remainder import remainder
from .rounds import Rated, distinct

#: The plain fit agrees with the network if their numbers of changes differ by at most this share.
AGREEING = 0.15
#: A walk of a rate under FAINT_RATE may be a few faint steps. The k-th pays ln(n k^2) + ENTRY.
FAINT_RATE, ENTRY = 1e-3, 2.0
#: That is weighed if at most a RARE share are spikes; for a faster walk, in at least BLOCKS blocks.
RARE, BLOCKS = 2e-4, 100
#: Against that, each pays ln n + FAST_ENTRY.
FAST_ENTRY = 4.0


def _by_penalty(series: Series, engine: Engine, fit: Choice, search: Search) -> Reading:
    """A fit of the automatic rule, with odds from its gains."""
    rated = Rated(fit.segments["stop"][:-1], odds := odds_in(fit), 0 * odds)
    if fit.sigma:
        lower = engine.at(lower_penalty(fit))
        rows, odds = left_out(fit, lower, search.terms.min_size)
        rated = distinct(Rated._make(map(np.append, rated, (lower["stop"][rows], odds, 0 * odds))))
    wanted = rated.odds >= search.least_odds
    stops = np.append(rated.places[wanted], len(series.values))
    return Reading(stops, rated.odds[wanted], series, *fit[1:], rated.take(~wanted), is_plain=True)


def _overruled(series: Series, found: Reading, search: Search) -> Reading:
    """The caller has ruled out what the network would allow for, or has given the noise.

    So the automatic rule chooses the changes, in what the rest of the reading leaves.
    """
    wander = None if search.drift is False else found.wander
    if search.robust:
        net = (
            found.cleaned if wander or not found.wander else found.cleaned.less(-found.wander.drift)
        )
    else:
        net = series.less(wander.drift) if wander else series
    engine = Engine(net, search.terms)
    if wander:
        penalty = wander.penalty * max(search.terms.sigma**2 / wander.variance, 1.0)
        fit = Choice(engine.at(penalty), penalty, found.sigma, 0.0)
    else:
        fit = engine.automatic()
    reading = _by_penalty(net, engine, fit, search)._replace(wander=wander, is_plain=False)
    if not search.robust:
        return reading
    return reading._replace(outliers=found.outliers, uneven=found.uneven)


def _by_network(series: Series, recorded: Floats, search: Search) -> Reading:
    """Steps 3 and 4. Drift is judged beside the likely changes, whichever are wanted."""
    found = find_changes(series, recorded, search)
    odds = found.rated.odds
    reading = remainder(series, found, odds >= 0, search, True if search.rate else None)
    if not search.robust or search.terms.sigma or (reading.wander and search.drift is False):
        return _overruled(series, reading, search)
    if np.count_nonzero(wanted := odds >= search.least_odds) == len(reading.odds):
        return reading
    more = remainder(series, found, wanted, search, bool(reading.wander))
    more = more._replace(is_regular=reading.is_regular)
    return more if more.wander else more._replace(cleaned=reading.cleaned, penalty=reading.penalty)


def _steps_instead(series: Series, engine: Engine, found: Reading) -> Choice | None:
    """The plain fit, if that is likelier than a walk when each change pays its way.

    A fast walk may stand for correlated noise, so it is judged on blocks, which have none.
    """
    n, wander, others = len(series.values), found.wander, found.stops[:-1]
    spikes = 0 if found.outliers is None else np.count_nonzero(found.outliers)
    if not wander or found.uneven or spikes > RARE * n:
        return None
    if (is_fast := wander.rate > FAINT_RATE) and n < BLOCKS * BLOCK:
        return None
    changes = (fit := engine.automatic()).segments["stop"][:-1]
    more = len(changes) - len(others)
    if more <= 0 or (is_fast and IN_SEGMENT * BLOCK * len(changes) > n):
        return None
    fee, least = more * (math.log(n) + ENTRY) + 2 * math.lgamma(more + 1), wander.variance / 2
    if is_fast:
        nearest = np.unique(np.searchsorted((changes[1:] + changes[:-1]) / 2, others))
        series, changes = in_blocks(series, fit.segments["stop"], BLOCK)
        fee, others = (len(changes) - len(nearest)) * (math.log(n) + FAST_ENTRY), changes[nearest]
    fitter = Fitter(series, least + 1e-300)
    rate = fitter.best_rate(others, None) if is_fast else wander.rate
    steps = fitter.n * math.log(residuals_about(series, changes)[1] / fitter.n)
    return fit if steps + fee < fitter.deviance(others, rate) else None


def _plain_if_agreeing(
    series: Series, engine: Engine, fit: Choice, found: Reading, search: Search
) -> Reading:
    """In Gaussian noise the plain fit is as good, and its penalty repeats it."""
    likely = int(np.count_nonzero(found.odds >= 0))
    if abs(len(fit.segments) - 1 - likely) > AGREEING * likely + (likely > 2):
        return found
    return _by_penalty(series, engine, fit, search)._replace(is_plain=False)


def _segmented(series: Series, recorded: Floats, search: Search, tries_plain: bool) -> Reading:
    """Steps 2 to 4."""
    engine = Engine(series, search.terms)
    ties = np.count_nonzero(series.values[1:] == series.values[:-1])  # as a grid or a rest has
    noiseless = len(series.values) < LEAST or (ties and not engine.noise.sigma)
    fit = engine.automatic() if noiseless or tries_plain else None
    if fit and (noiseless or not engine.doubts(fit.segments)):
        return _by_penalty(series, engine, fit, search)
    found = _by_network(series, recorded, search)
    if not search.robust:
        return found
    if not search.drift and (steps := _steps_instead(series, engine, found)):
        return _by_penalty(series, engine, steps, search)._replace(is_plain=False)
    if not found.is_regular:
        return found
    return _plain_if_agreeing(series, engine, fit or engine.automatic(), found, search)


def read(series: Series, recorded: Floats, search: Search, tries_plain: bool) -> Reading:
    """Steps 2 to 5, for a series without seasons that was ``recorded`` with them."""
    free = search._replace(
        terms=search.terms._replace(min_size=1, sigma=0.0), least_odds=0.0, robust=True
    )
    if chain := search.chain:
        fitted = decoded(
            series, chain, search, lambda: _segmented(series, recorded, free, False).stops
        )
        return reading_of(fitted, search)
    if search.levels:
        return reading_of(asked(series, _segmented(series, recorded, free, False), search), search)
    base = _segmented(series, recorded, search, tries_plain)
    seeks = search.levels is None and search.robust and not base.is_plain
    found = plain_to_see(series, recorded, base, search) if seeks else None
    return reading_of(found, search) if found else base


def _seasons(series: Series, search: Search) -> tuple[Season, ...]:
    given, calendar = search.periods, search.calendar
    found = (
        find_seasons(series, calendar) if given is None else fit_seasons(series, given, calendar)
    )
    if found and len(series.values) < GROUPS * max(season.period for season in found):
        # In so few cycles, a step bends the profile.
        rest = series.less(season_at(found, series.positions))
        scene, rated, _ = find_changes(
            rest, series.values, search._replace(terms=search.terms._replace(min_size=1))
        )
        stops = np.append(rated.places[rated.odds >= 0], len(series.values))
        light = Series(scene.views.light * scene.scale, None, stops)
        level = series.less(by_point(pooled(light, stops)["mean"], stops))
        again = found_again if given is None else fit_seasons
        found = again(level, [season.period for season in found], calendar)
    return where_they_hold(series, found, calendar, given is not None)


def explain(series: Series, search: Search) -> Reading:
    """The changes in a series in memory."""
    if search.robust and (firsts := new_readings(series.values)) is not None:
        once = search._replace(terms=thinned(search.terms, firsts))
        return expanded(explain(series.take(firsts), once), firsts, series)
    if not (seasons := _seasons(series, search)):
        return read(
            series,
            series.values,
            search,
            search.tries_plain and search.terms.n > 2 * len(series.values),
        )
    rest = series.less(season_at(seasons, series.positions))
    reading = read(rest, series.values, search, search.tries_plain and not search.drift)
    return reading._replace(seasons=seasons, rest=rest)
