"""The default for a series in memory. docs/noise.md states it in formulas.

1. Keep one of each held reading, and take out the seasons.
2. Crowded changes among a few levels have a fit of their own.
3. Weigh down the loud stretches, clip the spikes, and fit steps: boldly if that is borne out, and
   otherwise warily.
4. Fit drift, which must beat those steps.
5. Join the ramps, place the changes, and list the spikes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.methods.problem import Problem
from ..kernels.rules.choice import Choice
from ..kernels.statistics.doubts import LEAST, LIMIT
from ..kernels.statistics.noise import Noise
from ..kernels.statistics.shapes import REFERENCES, place
from .credibility import LEANING, Verdict, echoes, judge, sound_part
from .drift import Fitter, Wander, fit_drift
from .held import new_readings, thinned
from .levels import find_crowd
from .loudness import EVEN, find_loudness
from .ramps import join_ramps
from .reading import Kind, Options, Reading, Search, expanded
from .rivals import CLOSE, FEE, MARGIN, beats_wary, lead_over_bold, passes_for_correlation
from .seasons.fold import GROUPS, season_at
from .seasons.periods import find_seasons, fit_seasons, found_again
from .series import Engine, Series, Terms, by_point, dot, fitted, measure
from .spikes import Cleaner, Clipped
from .steps import fit_boldly, fit_warily

#: The bold fit is believed above this credibility. Above 0 it can still refute drift, and above
#: minus this it gets a hint.
CREDIBLE = 0.8
#: Reads a series without seasons, as ``read`` does.
Reader = Callable[[Series, Search, bool], Reading]


class Steps(NamedTuple):
    """A fit, and the values that it was made to."""

    kind: Kind
    clipped: Clipped
    fit: Choice
    irregular: bool  #: the noise is not Gaussian
    wander: Wander | None = None


def drifting(
    cleaner: Cleaner, clipped: Clipped, changes: Ints, terms: Terms, rate: float | None
) -> Steps:
    """A walk with jumps, from these changes on, at this rate if it is known."""
    fitter = Fitter(clipped.series, (cleaner.least / 10) ** 2, cleaner.loudness.sds)
    # Too many steps would leave the walk nothing to explain.
    start = changes[: len(changes) * (8 * len(changes) < fitter.n)].copy()
    wander = fit_drift(fitter, start, terms, rate)
    net = clipped.series.less(wander.drift)
    fit = Choice(measure(net, wander.stops), wander.penalty, math.sqrt(wander.variance), 0.0)
    return Steps("drift", clipped._replace(series=net), fit, False, wander)


def _believed(
    cleaner: Cleaner, bold: Steps, verdict: Verdict, search: Search, noise: Noise
) -> Steps:
    """Step 3: the bold steps, the wary ones, or the sound part of the bold if that finds more."""
    # Segments that lean are left for drift to explain, if it may: in odd noise only if they lean
    # as little as true ones can by chance.
    slight = verdict.credibility == math.inf or verdict.leaning < LIMIT
    left_to_drift = slight and search.drift is not False
    if not search.robust or ((verdict.flat or left_to_drift) and verdict.credibility > CREDIBLE):
        return bold
    wary = fit_warily(cleaner, search.terms, noise)
    sound = sound_part(bold.clipped.series, bold.fit, verdict) if verdict.flat else None
    if sound and len(sound.segments) > len(wary.segments):
        return bold._replace(fit=sound)
    return Steps("wary", cleaner.heavy, wary, True)


def _sd(values: Floats) -> float:
    misses = values - values.sum() / len(values)
    return math.sqrt(dot(misses, misses) / len(values))


def _against_drift(
    cleaner: Cleaner, steps: Steps, bold: Steps, verdict: Verdict, search: Search
) -> tuple[Steps, float]:
    """Step 4: the winner, and drift's lead for each change over the bold fit, or else -inf."""
    series, fit = steps.clipped.series, steps.fit
    walk = drifting(cleaner, steps.clipped, fit.segments["stop"][:-1], search.terms, None)
    wander = walk.wander
    assert wander is not None
    needless = not search.drift and len(walk.fit.segments) >= len(fit.segments)
    if needless and _sd(wander.drift) < fit.sigma / 2:
        return steps, -math.inf  # however certain, it is of no account
    wary, walk = steps.kind == "wary", walk._replace(irregular=steps.irregular)
    if wary and not beats_wary(series, fit, wander, FEE if search.drift else MARGIN):
        return steps, -math.inf
    lead = lead_over_bold(bold.clipped.series, bold.fit, wander)
    unopposed = wary and not (verdict.flat and verdict.credibility > 0)
    wins = unopposed or lead > (-CLOSE if wary or search.drift else 0.0)
    return walk if wins else steps, lead


def _other(
    steps: Steps, bold: Steps, verdict: Verdict, lead: float, path: list[tuple[float, Table]]
) -> Options | None:
    """The options for a reading that came close. ``path`` has the rounds of the bold fit."""
    count, series, fit = len(steps.fit.segments), bold.clipped.series, bold.fit
    plausible = verdict.flat and verdict.credibility > -CREDIBLE
    # Missed changes pass for correlation, which raises the penalty, and so more are missed.
    for penalty, more in path[1:2] if plausible else ():
        if len(more) > 2 * len(fit.segments) and passes_for_correlation(series, fit, more):
            return {"penalty": penalty}
    if steps.kind == "bold":
        return {"drift": True} if count > 1 and lead > -CLOSE else None
    if steps.kind == "wary":
        close = plausible and len(fit.segments) > 2 * count
    else:
        close = lead < 2 * CLOSE and len(fit.segments) > count + 1
    return {"penalty": fit.penalty / (1 + fit.correlation)} if close else None


def _choose(cleaner: Cleaner, search: Search) -> tuple[Steps, Options | None]:
    """Steps 3 and 4: the winner, and the options that give a loser which came close."""
    light, path, noises = cleaner.light, list[tuple[float, Table]](), list[Noise]()

    def recorded(problem: Problem, penalty: float) -> Table:
        path.append((penalty, search.terms.fit(problem, penalty)))
        noises.append(problem.noise)
        return path[-1][1]

    fit = fit_boldly(light.series, search.terms._replace(fit=recorded))
    spikes = cleaner.outliers(light, fitted(fit.segments))
    verdict = judge(cleaner.series, light.series, fit, spikes)
    if echoes(cleaner.series, fit, search.periods):
        verdict = Verdict(False, LEANING, -math.inf)
    bold = Steps("bold", light, fit, not verdict.gaussian)
    steps, lead = _believed(cleaner, bold, verdict, search, noises[0]), -math.inf
    if search.drift is not False:
        steps, lead = _against_drift(cleaner, steps, bold, verdict, search)
    return steps, _other(steps, bold, verdict, lead, path)


def finished(cleaner: Cleaner, steps: Steps, search: Search) -> Reading:
    """Step 5."""
    kind, clipped, (segments, penalty, sigma, correlation), irregular, wander = steps
    net, drift, stops = clipped.series, wander.drift if wander else 0.0, segments["stop"].copy()
    reading = Reading(kind, stops, net, penalty, sigma, correlation, wander=wander)
    if not search.robust:
        return reading
    # Where the penalty shows that the noise adds up faster than its variance says, so does this.
    variance = max(sigma**2, penalty / (8 * math.log(search.terms.n)), (cleaner.least / 10) ** 2)
    stops, ramps = join_ramps(net, segments, variance)
    segments = measure(net, stops) if len(ramps) else segments
    if irregular:
        figures, room = (clipped.narrow, variance, search.terms.min_size), np.empty(2 * REFERENCES)
        place(
            cleaner.series.values - drift, net.values, cleaner.sds, segments, figures, room, stops
        )
    return reading._replace(
        stops=stops,
        ramps=ramps,
        outliers=cleaner.outliers(clipped, by_point(segments["mean"], stops) + drift),
        uneven=cleaner.loudness.sds is not None,
        irregular=irregular and not wander,
    )


def read(series: Series, search: Search, doubted: bool) -> Reading:
    """Steps 2 to 5. Unless it is ``doubted`` already, the plain fit is tested first."""
    engine = Engine(series, search.terms)
    ties = np.count_nonzero(series.values[1:] == series.values[:-1])  # as a grid or a rest has
    noiseless = len(series.values) < LEAST or (ties and not engine.noise.sigma)
    quantum = engine.noise.quantum if ties else 0.0
    if noiseless or not doubted:
        plain = engine.automatic()
        if noiseless or not engine.doubts(plain.segments):
            stops = plain.segments["stop"].copy()
            return Reading("plain", stops, series, *plain[1:], quantum=quantum)
    plain_values = series.weights is None and not quantum
    crowd = find_crowd(series.values, engine) if search.robust and plain_values else None
    if crowd and crowd.gaussian:
        return Reading("crowded", crowd.stops, series, crowd.penalty, crowd.sigma, 0.0, crowd=crowd)
    loudness = find_loudness(series) if search.robust else EVEN
    cleaner = Cleaner(series, loudness, quantum, search.terms.n, search.robust)
    steps, other = _choose(cleaner, search)
    return finished(cleaner, steps, search)._replace(crowd=crowd, other=other, quantum=quantum)


def explain(series: Series, search: Search, reader: Reader = read) -> Reading:
    """The changes in a series in memory: step 1, and then the ``reader`` on what is left."""
    if search.robust and (firsts := new_readings(series.values)) is not None:
        once = search._replace(terms=thinned(search.terms, firsts))
        return expanded(explain(series.take(firsts), once, reader), firsts, series)
    given, calendar = search.periods, search.calendar
    seasons = (
        find_seasons(series, calendar) if given is None else fit_seasons(series, given, calendar)
    )
    if not seasons:
        return reader(series, search, True)
    periods = tuple(season.period for season in seasons)
    rest = series.less(season_at(seasons, series.positions))
    if len(series.values) < GROUPS * max(periods):  # in so few cycles, a step bends the profile
        steps = fit_warily(Cleaner(rest, EVEN, 0.0, search.terms.n), search.terms).segments
        again = found_again if given is None else fit_seasons
        seasons = again(series.less(fitted(steps)), periods, calendar)
        periods = tuple(season.period for season in seasons)
        rest = series.less(season_at(seasons, series.positions))
    reading = reader(rest, search._replace(periods=periods), bool(search.drift))
    return reading._replace(seasons=seasons, rest=rest)
