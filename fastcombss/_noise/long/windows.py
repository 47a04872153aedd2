"""A signal in windows, each read on its own once an excerpt has shown what to look for.

A window reads a margin on both sides, and reports on its core. That keeps time linear and memory
small, and lets threads or workers share the windows. A short signal is one window.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._input.source import NOWHERE, Source
from ..._support.threads import Job
from ...kernels.data.signal import no_blocks
from ...kernels.machine.arrays import Floats, Ints, Table
from ...kernels.stages.measure import measured
from .. import choose
from ..cleaning import Cleaner, least_spread
from ..credibility import SHORT
from ..drift import fit_drift
from ..held import new_readings, thinned
from ..reading import Reading, Search, expanded, of_drift, of_steps
from ..seasons.profile import season_at
from ..series import Engine, Series, as_points, lengths, pooled
from ..steady import fit_steps

#: Segments are cut at least this often, which lets weak changes and slow drift be found later.
GRID = 1024
#: A window fits its seasons on this many points, or cycles if they are more.
SEASON_POINTS, SEASON_CYCLES = 8192, 24
#: One round of clipping will do while segments are this long on average, and the penalty is
#: within this factor of the excerpt's.
LONG_ENOUGH, AS_EXPECTED = 200, 2.0


class Window(NamedTuple):
    """The observed points of a window."""

    series: Series
    places: Ints  #: their positions in the signal
    start: int  #: the positions of its core
    stop: int


class Lesson(NamedTuple):
    """What the excerpt showed."""

    search: Search  #: with its periods known
    held: bool
    rate: float | None  #: of the drift, if there is one
    penalty: float | None  #: if every window needs clipping, and a running median will do for that
    quantum: float
    spiky: bool = False  #: it has spikes or uneven noise
    close: bool = False  #: its changes are so close that a walk could take them all in


class Report(NamedTuple):
    """The core of a window, cut into pieces. The outliers are left out of them."""

    pieces: Table  #: of SEGMENT, net of the baseline
    selection: Table  #: of POINT: the same, cleaned, and weighted so that a change costs 1
    firsts: Ints  #: the position at which each piece begins
    is_change: Table  #: whether the window found a change there
    outliers: Ints
    drift: Floats | None  #: at every ``stride``-th position, from 0 just before the core
    level_before: float  #: of the steps, just before the core, on the same footing
    level_after: float  #: and at its end
    overlaps: bool  #: it saw a point before its core
    reading: Reading  #: without its arrays


def _with_drift(series: Series, lesson: Lesson, clean: bool) -> Reading:
    terms = lesson.search.terms
    cleaned = Cleaner(series, lesson.quantum).around(None) if clean else None
    fitted = cleaned.series if cleaned else series
    start = Engine(fitted, terms).automatic().segments["stop"][:-1] if lesson.close else NOWHERE
    wander = fit_drift(fitted, start.copy(), terms, least_spread(series), lesson.rate)
    reading = of_drift(series, cleaned, wander, terms.n)
    # Where the excerpt had no spikes, clean only a window that turns out to have some.
    spiky = wander.n_jumps >= len(wander.stops) or lengths(wander.stops).min() < SHORT
    redo = spiky and not clean and lesson.search.robust is not False
    return _with_drift(series, lesson, True) if redo else reading


def _quickly(series: Series, lesson: Lesson) -> Reading | None:
    """The reading of a window that is like the excerpt."""
    if len(series.values) < GRID:
        return None
    if lesson.rate is not None:
        return _with_drift(series, lesson, lesson.spiky)
    if lesson.penalty is None:
        return None
    terms, cleaned = lesson.search.terms, Cleaner(series, lesson.quantum).around(None)
    steps = fit_steps(series, cleaned, terms)
    close = LONG_ENOUGH * len(steps.stops) > len(series.values)
    if close or steps.penalty > AS_EXPECTED * lesson.penalty:
        return None
    return of_steps(series, cleaned, steps, terms.n)


def read(series: Series, lesson: Lesson) -> Reading:
    """The changes in one window of a long signal."""
    search = lesson.search
    if lesson.held and (firsts := new_readings(series.values)) is not None:
        search = search._replace(terms=thinned(search.terms, firsts))
        once = read(series.take(firsts), lesson._replace(search=search, held=False))
        return expanded(once, firsts, series)
    periods, n = search.periods or (), len(series.values)
    spare = max(n - int(max(SEASON_POINTS, SEASON_CYCLES * max(periods, default=0))), 0) // 2
    seasons = choose.fit_seasons(series.take(slice(spare, n - spare)), periods if n > 2 else ())
    series = series.less(season_at(seasons, series.positions)) if seasons else series
    reading = _quickly(series, lesson) or choose.without_season(
        series, search._replace(drift=False)
    )
    return reading._replace(seasons=seasons)


def _kept(reading: Reading, values: Floats, min_size: int) -> Table:
    """Flag all but the outliers, of which the mildest stay where a segment would be too short."""
    if reading.outliers is None:
        return np.ones(len(values), bool)
    kept, sizes = ~reading.outliers, lengths(reading.stops)
    counts = sizes - np.diff(
        np.searchsorted(np.flatnonzero(reading.outliers), reading.stops), prepend=0
    )
    for row in np.flatnonzero(counts < min_size):
        own = slice(reading.stops[row] - sizes[row], reading.stops[row])
        kept[own][np.argsort(np.abs(values[own] - np.median(values[own])))[:min_size]] = True
    return kept


def _cuts(reading: Reading, low: int, high: int, grid: bool) -> Ints:
    """The stops of the pieces: the changes, and a grid that keeps clear of them."""
    changes = reading.stops[(low < reading.stops) & (reading.stops < high)]
    if grid and reading.wander is None:
        marks, edges = np.arange(low + GRID, high, GRID), np.concatenate([[low], changes, [high]])
        after = np.searchsorted(edges, marks)
        clear = np.minimum(marks - edges[after - 1], edges[after] - marks) > GRID // 4
        changes = np.union1d(changes, marks[clear])
    return np.append(changes, high)


def _measure(series: Series, stops: Ints) -> Table:
    source, job = Source(series.values, series.weights), Job(threads=1)
    points = as_points(stops, np.ones(len(stops)), series.values[stops - lengths(stops)])
    return measured(source.signal(1, job), no_blocks(), points)


def report(
    window: Window, reading: Reading, search: Search, stride: int, grid: bool
) -> Report | None:
    """Sum up the reading of a window. None if no point of its core counts."""
    series, places = window.series, window.places
    low, high = np.searchsorted(places, [window.start, window.stop]).tolist()
    net = series.less(season_at(reading.seasons, series.positions)) if reading.seasons else series
    drift, levels = None, np.zeros(2)
    if wander := reading.wander:
        zero = wander.drift[max(low - 1, 0)]
        net = net.less(wander.drift - zero)
        if stride == 1 and high - low == window.stop - window.start:
            drift = wander.drift[low:high] - zero
        else:
            drift = np.interp(
                np.arange(window.start, window.stop, stride), places, wander.drift - zero
            )
        rows = np.searchsorted(reading.stops, [max(low - 1, 0), max(high - 1, 0)], side="right")
        levels = pooled(reading.cleaned, reading.stops)["mean"][rows] + zero
    kept = _kept(reading, net.values, search.terms.min_size)[low:high]
    left_out = np.flatnonzero(~kept)
    if len(left_out) == high - low:
        return None
    cuts = _cuts(reading, low, high, grid) - low
    stops = cuts - np.searchsorted(left_out, cuts)
    filled = lengths(stops) > 0
    cuts, stops = np.append(cuts[filled][:-1], high - low), stops[filled]
    core = net.take(slice(low, high))
    selection = pooled(reading.cleaned.take(slice(low, high)), cuts)
    selection["stop"] = stops
    selection["weight"] /= max(reading.penalty, least_spread(core) ** 2)
    starts = low + cuts - lengths(cuts)
    nothing = series.take(slice(0))
    return Report(
        _measure(core.take(kept) if len(left_out) else core, stops),
        selection,
        places[starts],
        np.isin(starts, reading.stops),
        places[low + left_out],
        drift,
        float(levels[0]),
        float(levels[1]),
        low > 0,
        reading._replace(
            stops=stops[:0].copy(),
            cleaned=Series(nothing.values.copy(), None, nothing.positions.copy()),
            outliers=None,
            wander=wander and wander._replace(stops=stops[:0].copy(), drift=np.empty(0)),
        ),
    )


def lesson_of(reading: Reading, search: Search, quantum: float) -> Lesson:
    """What the windows should take from the reading of an excerpt."""
    spiky = reading.outliers is not None and reading.outliers.sum() > math.log(
        len(reading.outliers)
    )
    usual = (spiky or reading.irregular) and not reading.sharp
    return Lesson(
        search._replace(
            periods=tuple(season.period for season in reading.seasons),
            crowds=bool(reading.crowd and reading.crowd.gaussian),
            thorough=False,
        ),
        reading.hold > 1,
        reading.wander.rate if reading.wander else None,
        reading.penalty if usual else None,
        quantum,
        bool(reading.uneven or (reading.outliers is not None and reading.outliers.any())),
        LONG_ENOUGH * len(reading.stops) > reading.stops[-1],
    )
