"""Find what a signal has besides changes: on all of a short one, and by windows in a long one."""

import functools
import math
import threading
from typing import Any, NamedTuple

import numpy as np

from .._default.explain import explain
from .._default.long import windows
from .._default.long.joining import Finding, Windowing, join
from .._default.long.windows import Report, Window
from .._default.reading import Search
from .._input.adapters import is_dask
from .._input.options import Plan
from .._input.source import NOWHERE, Source
from .._noise.series import Engine, Series, Terms
from .._support.threads import Job
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.whiteness import LEAST
from .stretches import Cut, on_windows
from .timetable import Timetable, timetable_of

#: A signal up to this long is read whole. In a longer one, the excerpt has EXCERPT points.
WHOLE, EXCERPT = 1 << 16, 1 << 15
#: Levels are learned from WHOLE points, in so many stretches.
STRETCHES = 32
#: Longer windows fall out of cache, and shorter ones spend their time in Python. With a
#: round margin, their arrays would compete for the same places in the cache.
WINDOW, MARGIN = 1 << 17, 2003
#: A window or an excerpt holds at least this many cycles of a period that is given.
CYCLES = 8
#: A glance at this many points spares a long signal a plain fit that would be thrown away.
GLANCE = 1 << 13
#: The residuals of a long signal, or of that glance, are odd beyond this correlation.
CORRELATED = 0.05
#: Levels that nobody asked for are given up if one point in so many lies at none of them.
STRAYS = 200
#: The drift of a Dask array is kept at no more than this many positions.
MOST_KNOTS = 1 << 22


class Lesson(NamedTuple):
    """What the windows of a long signal take from an excerpt."""

    search: Search
    is_noisy: bool = False


def _series_of(window: Window) -> Series:
    return window.series


def _is_doubtful(terms: Terms, window: Window) -> bool:
    if len(window.places) < LEAST:
        return False
    engine = Engine(window.series, terms._replace(min_size=1))
    fit = engine.automatic()
    return fit.correlation > CORRELATED or engine.doubts(fit.segments)


def _learn(search: Search, window: Window) -> Lesson:
    series = (window.without_fill() if search.robust else window).series
    if len(series.values) < 2:
        return Lesson(search)
    found = explain(series, search)
    periods, rate = (
        tuple(season.period for season in found.seasons),
        found.wander and found.wander.rate,
    )
    return Lesson(
        search._replace(
            periods=periods, rate=rate, tries_plain=found.is_plain, levels=False, chain=found.chain
        ),
        found.sigma > 0,
    )


def _read_whole(search: Search, window: Window) -> Report | None:
    window = window.without_fill() if search.robust else window
    return windows.report(window, explain(window.series, search), search, 1, False)


def _read_window(lesson: Lesson, stride: int, window: Window) -> tuple[Report | None, Ints]:
    """The report, or else the positions of the fill values that take up the core."""
    window = window.without_fill(lesson.is_noisy) if lesson.search.robust else window
    if not np.diff(np.searchsorted(window.places, [window.start, window.stop]))[0]:
        return None, window.filled
    reading = explain(window.series, lesson.search)
    return windows.report(window, reading, lesson.search, stride, True), NOWHERE


class Survey:
    """One signal, and what its plan says to look for."""

    def __init__(self, source: Source, plan: Plan, job: Job) -> None:
        self.source, self.plan, self.job, self.n = source, plan, job, len(source.values)
        fit = plan.fit if plan.method == "exact" else Terms._field_defaults["fit"]
        self.terms = Terms(source.n_observed, plan.min_size, plan.sigma or 0.0, fit)

    @functools.cached_property
    def timetable(self) -> Timetable:
        """Its clock, and any period that was given."""

        def excerpt() -> Series:
            cuts = [self.around(None, EXCERPT)]
            return on_windows(self.source, None, cuts, _series_of, self.job)[0]

        return timetable_of(self.source, self.plan, excerpt)

    @functools.cached_property
    def _search(self) -> Search:
        plan, table = self.plan, self.timetable
        # Where only a baseline is wanted, spikes must not bend it either.
        robust = plan.robust is not False or not plan.decides
        return Search(
            self.terms,
            robust,
            plan.drift,
            table.periods,
            table.calendar,
            min(plan.least_odds, 0.0),
            plan.levels,
        )

    def around(self, centre: int | None, size: int) -> Cut:
        """A stretch with about this many observed points, by default in the middle of them."""
        source = self.source
        if len(source.holes):
            rank = (
                source.n_observed // 2
                if centre is None
                else centre - np.searchsorted(source.holes, centre)
            )
            first = int(max(min(rank - size // 2, source.n_observed - size), 0))
            start, last = source.positions(
                np.array([first, min(first + size, source.n_observed) - 1])
            )
            return Cut(int(start), int(min(last + 1, start + 8 * size)))
        start = max(min((self.n // 2 if centre is None else centre) - size // 2, self.n - size), 0)
        return Cut(start, min(start + size, self.n))

    def _cycle(self, search: Search) -> float:
        """The points in its longest period."""
        return self.timetable.in_points(max(search.periods)) if search.periods else 0.0

    def _size(self, least: int) -> int:
        cycles = CYCLES * self._cycle(self._search)
        return max(least, 1 << math.ceil(math.log2(max(cycles, CYCLES * self.terms.min_size))))

    def glance(self) -> bool:
        """Whether the plain fit to a short stretch is doubtful."""
        task = functools.partial(_is_doubtful, self.terms)
        return on_windows(self.source, None, [self.around(None, GLANCE)], task, self.job)[0]

    def learn(self, centre: int | None = None) -> Lesson:
        """What an excerpt around this position shows."""
        task, size = functools.partial(_learn, self._search), self._size(EXCERPT)
        for _ in range(2):
            cuts = [self.around(centre, size)]
            lesson = on_windows(self.source, self.timetable.clock, cuts, task, self.job)[0]
            if CYCLES * self._cycle(lesson.search) <= size:
                break
            size *= 4  # steps can add up to a few cycles by chance
        if not self.plan.levels or lesson.search.rate:
            return lesson
        sample = self._scattered()  # one stretch need not visit all the levels
        search = self._search._replace(periods=lesson.search.periods, drift=False)
        found = _learn(search, Window(sample, np.arange(len(sample.values)), 0, len(sample.values)))
        return lesson._replace(search=lesson.search._replace(chain=found.search.chain))

    def _scattered(self) -> Series:
        """WHOLE points, in STRETCHES that are spread over the signal."""
        centres = (np.arange(STRETCHES) + 0.5) * self.n / STRETCHES
        cuts = [self.around(int(centre), WHOLE // STRETCHES) for centre in centres]
        each = on_windows(self.source, self.timetable.clock, cuts, _series_of, self.job)
        fields: Any = zip(*each, strict=True)
        sample = Series._make(None if own[0] is None else np.concatenate(own) for own in fields)
        return sample.take(np.unique(sample.positions, return_index=True)[1])

    @property
    def is_short(self) -> bool:
        """Whether the signal is read whole."""
        return self.n <= self._size(EXCERPT) * (WHOLE // EXCERPT)

    def find(self, lesson: Lesson | None = None) -> Finding:
        """Read a short signal, or a long one with the lesson of an excerpt."""
        source, n, job = self.source, self.n, self.job
        if self.is_short:
            task = functools.partial(_read_whole, self._search)
            reports = on_windows(source, self.timetable.clock, [Cut(0, n)], task, job)
            frame = Windowing(n, n, 1, self.timetable.clock)
            finding = join(reports, reports[0] and reports[0].drift, frame, self._search)
        else:
            finding = self._by_windows(lesson := lesson or self.learn())
            if lesson.search.chain and not self.plan.levels and STRAYS * len(finding.outliers) > n:
                search = lesson.search._replace(
                    chain=None, rate=None
                )  # the excerpt was not typical
                finding = self._by_windows(lesson._replace(search=search))
        return finding._replace(allowance=self.timetable.described(finding.allowance))

    def _by_windows(self, lesson: Lesson) -> Finding:
        n, job, lazy = self.n, self.job, is_dask(self.source.values)
        size = self._size(WINDOW)
        stride = min(1 << (n // MOST_KNOTS).bit_length(), size) if lazy else 1
        margin = max(MARGIN, 2 * self.terms.min_size, int(self._cycle(lesson.search)))
        # The last core may be short, so it reads further back.
        cuts = [
            Cut(k, min(k + size, n), max(margin, (k + size - n) // 2)) for k in range(0, n, size)
        ]
        drifts, lock = (
            list[Floats](),
            threading.Lock(),
        )  # room for the drift, once a window has some
        task, caller = functools.partial(_read_window, lesson, stride), threading.current_thread()

        def stored(report: Report | None, start: int) -> Report | None:
            if report is None or report.drift is None:
                return report
            with lock:
                drifts.extend(() if drifts else [np.zeros(-(-n // stride))])
            drifts[0][start // stride :][: len(report.drift)] = report.drift
            return report._replace(drift=None)

        def at_once(window: Window) -> tuple[Report | None, Ints]:
            if threading.current_thread() is caller:
                job.report(0.99 * window.start / n)
            report, filled = task(window)
            return stored(report, window.start), filled

        clock = self.timetable.clock
        outcomes = on_windows(self.source, clock, cuts, task if lazy else at_once, job)
        reports = [stored(own[0], cut.start) for own, cut in zip(outcomes, cuts, strict=True)]
        finding = join(
            reports, drifts[0] if drifts else None, Windowing(n, size, stride, clock), lesson.search
        )
        filled = np.concatenate([own[1] for own in outcomes])
        return (
            finding._replace(outliers=np.union1d(finding.outliers, filled))
            if len(filled)
            else finding
        )
