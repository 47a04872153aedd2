"""The default for a series in memory. docs/noise.md states it in formulas.

1. Keep one of each held reading, and take out the seasons.
2. Crowded changes among a few levels have a fit of their own.
3. Weigh down the loud stretches, clip the spikes, and fit steps: boldly if that is borne out, and
   otherwise warily.
4. Fit drift, which must beat those steps.
5. Join the ramps, place the changes, and list the spikes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Ints
from ..kernels.rules.choice import Choice
from ..kernels.statistics.doubts import LEAST
from ..kernels.statistics.shapes import REFERENCES, place
from .credibility import LEANING, Verdict, echoes, judge, sound_part
from .drift import Fitter, Wander, fit_drift
from .held import new_readings, thinned
from .levels import find_crowd
from .loudness import EVEN, find_loudness
from .ramps import join_ramps
from .reading import Kind, Options, Reading, Search, expanded
from .rivals import FEE, MARGIN, beats_wary, lead_over_bold
from .seasons.periods import find_seasons, fit_seasons
from .seasons.profile import GROUPS, season_at
from .series import Engine, Series, Terms, by_point, fitted, measure
from .spikes import Cleaner, Clipped
from .steps import fit_boldly, fit_warily

#: The bold fit is believed above this credibility. Above 0 it can still refute drift, and above
#: minus this it gets a hint.
CREDIBLE = 0.8
#: Drift and steps are close if their -2 ln likelihoods differ by under this for each change.
CLOSE = 2.0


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


def _bold(cleaner: Cleaner, search: Search) -> tuple[Steps, Verdict]:
    light, fit = cleaner.light, fit_boldly(cleaner.light.series, search.terms)
    spikes = cleaner.outliers(light, fitted(fit.segments))
    verdict = judge(cleaner.series, light.series, fit, spikes)
    if echoes(fit, search.periods):
        verdict = Verdict(False, LEANING, -math.inf)
    verdict = verdict if search.robust else Verdict(True, verdict.leaning, math.inf)
    return Steps("bold", light, fit, not verdict.gaussian), verdict


def _believed(cleaner: Cleaner, bold: Steps, verdict: Verdict, search: Search) -> Steps:
    """Step 3: the bold steps, the wary ones, or the sound part of the bold if that finds more."""
    # In Gaussian noise, segments that lean are left for drift to explain, if it may.
    left_to_drift = verdict.credibility == math.inf and search.drift is not False
    if not search.robust or left_to_drift or (verdict.flat and verdict.credibility > CREDIBLE):
        return bold
    wary = fit_warily(cleaner, search.terms)
    sound = sound_part(bold.clipped.series, bold.fit, verdict) if verdict.flat else None
    if sound and len(sound.segments) > len(wary.segments):
        return bold._replace(fit=sound)
    return Steps("wary", cleaner.heavy, wary, True)


def _against_drift(
    cleaner: Cleaner, steps: Steps, bold: Steps, verdict: Verdict, search: Search
) -> tuple[Steps, bool]:
    """Step 4: the winner, and whether drift and the bold fit are close."""
    walk = drifting(cleaner, steps.clipped, steps.fit.segments["stop"][:-1], search.terms, None)
    assert walk.wander is not None
    slight = not search.drift and walk.wander.drift.std() < steps.fit.sigma / 2
    if slight and len(walk.fit.segments) >= len(steps.fit.segments):
        return steps, False  # however certain, it is of no account
    wary, margin = steps.kind == "wary", FEE if search.drift else MARGIN
    if wary and not beats_wary(steps.clipped.series, steps.fit, walk.wander, margin):
        return steps, False
    lead = lead_over_bold(bold.clipped.series, bold.fit, walk.wander) + max(verdict.leaning, 0) / 3
    saved = len(bold.fit.segments) - len(walk.fit.segments)
    unopposed = wary and not (verdict.flat and verdict.credibility > 0)
    if unopposed or lead > (-CLOSE if wary or search.drift else 0.0):
        return walk._replace(irregular=steps.irregular), saved > 1 and lead < 2 * CLOSE
    return steps, saved > 0 and lead > -CLOSE


def _choose(cleaner: Cleaner, search: Search) -> tuple[Steps, Options | None]:
    """Steps 3 and 4: the winner, and the options that give a loser which came close."""
    bold, verdict = _bold(cleaner, search)
    steps, close = _believed(cleaner, bold, verdict, search), False
    if search.drift is not False:
        steps, close = _against_drift(cleaner, steps, bold, verdict, search)
    if steps.kind == "wary":
        plausible = verdict.flat and verdict.credibility > -CREDIBLE
        close = plausible and len(bold.fit.segments) > 2 * len(steps.fit.segments)
    # Missed changes pass for correlation, which has raised the bold penalty.
    bolder = {"penalty": bold.fit.penalty / (1 + bold.fit.correlation)}
    return steps, ({"drift": True} if steps.kind == "bold" else bolder) if close else None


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


def read(series: Series, search: Search, doubted: bool = True) -> Reading:
    """Steps 2 to 5. Unless it is ``doubted`` already, the plain fit is tested first."""
    engine = Engine(series, search.terms)
    noiseless = len(series.values) < LEAST or not engine.noise.sigma
    if noiseless or not doubted:
        plain = engine.automatic()
        if noiseless or not engine.doubts(plain.segments):
            return Reading("plain", plain.segments["stop"].copy(), series, *plain[1:])
    crowd = find_crowd(series.values, engine) if search.robust and series.weights is None else None
    if crowd and crowd.gaussian:
        return Reading("crowded", crowd.stops, series, crowd.penalty, crowd.sigma, 0.0, crowd=crowd)
    loudness = find_loudness(series) if search.robust else EVEN
    cleaner = Cleaner(series, loudness, engine.noise.quantum, search.terms.n, search.robust)
    steps, other = _choose(cleaner, search)
    return finished(cleaner, steps, search)._replace(crowd=crowd, other=other)


def _with_seasons(series: Series, search: Search) -> Reading:
    given = search.periods
    seasons = find_seasons(series, search.calendar) if given is None else fit_seasons(series, given)
    if not seasons:
        return read(series, search)
    periods = tuple(season.period for season in seasons)
    rest, search = (
        series.less(season_at(seasons, series.positions)),
        search._replace(periods=periods),
    )
    if len(series.values) < GROUPS * max(periods):  # in so few cycles, a step bends the profile
        steps = fit_warily(Cleaner(rest, EVEN, 0.0, search.terms.n), search.terms).segments
        seasons = fit_seasons(series.less(fitted(steps)), periods)
        rest = series.less(season_at(seasons, series.positions))
    return read(rest, search, doubted=bool(search.drift))._replace(seasons=seasons)


def explain(series: Series, search: Search) -> Reading:
    """The changes in a series that fits in memory many times over."""
    firsts = new_readings(series.values) if search.robust else None
    if firsts is None:
        return _with_seasons(series, search)
    search = search._replace(terms=thinned(search.terms, firsts))
    return expanded(_with_seasons(series.take(firsts), search), firsts, series)
