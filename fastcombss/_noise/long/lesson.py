"""A window of a long signal makes only the fit that won in an excerpt, if it is like that."""

import math
from typing import NamedTuple

import numpy as np

from ..._input.source import NOWHERE
from ...kernels.statistics.doubts import LIMIT, SHORT
from ...kernels.statistics.residuals import residual_noise
from .. import choose
from ..credibility import echoes, leaning_of
from ..loudness import EVEN, find_loudness
from ..reading import Reading, Search
from ..seasons.periodogram import LEAST_CYCLES
from ..series import Engine, Series, lengths
from ..spikes import Cleaner
from ..steps import fit_boldly, fit_warily

#: Changes are rare if they lie this far apart.
RARE = 1024
#: A window is like the excerpt if its noise is within this factor, and even within it.
ALIKE = 1.25


class Lesson(NamedTuple):
    """What the excerpt showed."""

    search: Search  #: with its periods known
    model: Reading | None = None  #: without its arrays
    clean: bool = False  #: it has no spikes or ramps, and its noise is even and Gaussian
    shortest: int = 0  #: of its segments
    searched: bool = False  #: for seasons, in vain


def lesson_of(reading: Reading, search: Search) -> Lesson:
    """What the windows should take from the reading of an excerpt."""
    searched = search.periods is None and not reading.seasons
    search = search._replace(periods=tuple(season.period for season in reading.seasons))
    spiky = reading.outliers is not None and reading.outliers.any()
    clean = not (spiky or reading.irregular or reading.uneven or len(reading.ramps))
    sizes = lengths(reading.stops)  # the excerpt has cut the first and the last
    return Lesson(search, reading.stripped(), clean, sizes[1:-1].min(initial=sizes.max()), searched)


def _steps(cleaner: Cleaner, lesson: Lesson, model: Reading, search: Search) -> choose.Steps:
    terms, rare = search.terms, lesson.shortest >= RARE / 4
    if model.wander:
        # The walk's own search misses close changes that cancel.
        start = (
            NOWHERE if rare else Engine(cleaner.heavy.series, terms).at(model.penalty)["stop"][:-1]
        )
        return choose.drifting(cleaner, cleaner.heavy, start, terms, model.wander.rate)
    if model.kind == "wary":
        return choose.Steps("wary", cleaner.heavy, fit_warily(cleaner, terms), True)
    # Where changes are rare, a window pays for the search of the whole signal.
    dearer = max(math.log(terms.n) / math.log(len(cleaner.series.values)), 1) if rare else 1
    fit = fit_boldly(cleaner.light.series, terms, dearer * model.penalty)
    return choose.Steps("bold", cleaner.light, fit, model.irregular)


def _as_the_excerpt(
    series: Series, search: Search, lesson: Lesson, model: Reading
) -> tuple[Reading | None, bool]:
    """The reading, unless the window differs; and whether a season could be why it does.

    Where the excerpt was clean, a window is clipped only once it has proved not to be.
    """
    for robust in dict.fromkeys([lesson.search.robust and not lesson.clean, lesson.search.robust]):
        search = search._replace(robust=robust)
        loudness = find_loudness(series) if model.uneven else EVEN
        cleaner = Cleaner(series, loudness, model.quantum, search.terms.n, robust)
        steps = _steps(cleaner, lesson, model, search)
        reading = choose.finished(cleaner, steps, search)
        ratio = (reading.sigma + cleaner.least) / (model.sigma + cleaner.least)
        unevenness = residual_noise(steps.fit.segments, len(series.values))[2]
        bursts = np.count_nonzero(lengths(reading.stops)[1:-1] < min(lesson.shortest / 4, SHORT))
        leans = steps.kind == "bold" and leaning_of(steps.clipped.series, steps.fit) > LIMIT
        odd = leans or echoes(series, steps.fit, search.periods)
        alike = max(ratio, 1 / ratio, unevenness) < ALIKE and not odd
        if (alike and not bursts) or (model.wander and robust == lesson.search.robust):
            return reading, False  # drift must run on, however the window differs
    return None, bool(bursts >= LEAST_CYCLES or not alike)


def read(series: Series, lesson: Lesson) -> Reading:
    """The changes in one window."""

    def reader(rest: Series, search: Search, _: bool) -> Reading:
        model, alone = lesson.model, search._replace(drift=False)
        if not model or model.kind == "crowded" or len(rest.values) < RARE:
            return choose.read(rest, alone, True)
        reading, may_repeat = _as_the_excerpt(rest, search, lesson, model)
        if reading:
            return reading
        if may_repeat and lesson.searched:
            return choose.explain(rest, alone._replace(periods=None))
        return choose.read(rest, alone, True)

    return choose.explain(series, lesson.search, reader)
